//! Parts: the finished rows of a comparison, cached on disk under a hash of all that they depend on.
//!
//! A part is written whole or not at all, and is the same whoever writes it, so runs may share a folder with no lock.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::Result;
use crate::formats;
use crate::formats::text::{output, trained};
use crate::model::Model;
use crate::numeric::job::require_not_cancelled;

/// The name of the folder of parts, within the report's folder.
pub(super) const PARTS: &str = ".parts";

/// The kind that a part's JSON file declares, which tells it from a trained model's file.
const KIND: &str = "part";
const MODEL_ENDING: &str = "model";

/// The number of bytes of a hash that name a part. 128 bits are ample against a chance collision.
const NAME_BYTES: usize = 16;

/// A row, and the model that was built for it, if one was.
pub(super) struct Part<T> {
    pub row: T,
    pub built: Option<Model>,
}

/// The content of a part's JSON file. The model has a file of its own, which `model_hash` verifies.
#[derive(Serialize, Deserialize)]
struct Stored<T> {
    row: T,
    model_hash: Option<String>,
}

pub(super) struct Parts {
    folder: PathBuf,
    /// The hash of what every part depends on: gramata's source, the settings, and perhaps a source.
    common: Sha256,
}

impl Parts {
    /// The cache in the folder `report`.
    pub fn new(report: &Path, settings: &str) -> Self {
        let common = Sha256::new()
            .chain_update(env!("GRAMATA_SOURCE_HASH"))
            .chain_update(settings);
        Self {
            folder: report.join(PARTS),
            common,
        }
    }

    /// The parts of one source. Parsed models are hashed rather than their files, so a change in an imported grammar or
    /// a symbol table invalidates a part too.
    pub fn of_source(&self, source: &Model) -> Self {
        let common = self.common.clone().chain_update(source.name());
        Self {
            folder: self.folder.clone(),
            common: common.chain_update(formats::canonical(source)),
        }
    }

    /// The part with this key and input, if it is kept and whole.
    pub fn recall<T: DeserializeOwned>(&self, key: &str, input: Option<&Model>) -> Option<Part<T>> {
        read(&self.path_of(key, input))
    }

    pub fn keep<T: Serialize>(
        &self,
        key: &str,
        input: Option<&Model>,
        part: &Part<T>,
    ) -> Result<()> {
        require_not_cancelled()?;
        let path = self.path_of(key, input);
        let model = part.built.as_ref().map(Model::to_bytes);
        if let Some(bytes) = &model {
            output::write_file(&path.with_extension(MODEL_ENDING), bytes)?;
        }
        let stored = Stored {
            row: &part.row,
            model_hash: model.map(|bytes| short(&Sha256::digest(bytes))),
        };
        trained::write(&path, KIND, &stored)
    }

    fn path_of(&self, key: &str, input: Option<&Model>) -> PathBuf {
        let digest = self
            .common
            .clone()
            .chain_update(key)
            .chain_update(input.map(formats::canonical).unwrap_or_default())
            .finalize();
        self.folder.join(short(&digest) + ".json")
    }
}

/// Reads a part. Returns `None` if its JSON file or its model's file is missing or damaged.
fn read<T: DeserializeOwned>(path: &Path) -> Option<Part<T>> {
    let Stored { row, model_hash } = trained::read(path, &[KIND]).ok()?;
    let Some(hash) = model_hash else {
        return Some(Part { row, built: None });
    };
    let bytes = std::fs::read(path.with_extension(MODEL_ENDING)).ok()?;
    if short(&Sha256::digest(&bytes)) != hash {
        return None;
    }
    let built = Some(Model::from_bytes(&bytes).ok()?);
    Some(Part { row, built })
}

/// The hash of a regular file, which is read a block at a time.
pub(super) fn file_hash(path: &Path) -> Option<String> {
    /// The bytes in a block.
    const BLOCK_BYTES: usize = 1 << 16;
    let mut file = path.is_file().then(|| std::fs::File::open(path).ok())??;
    let mut hash = Sha256::new();
    let mut block = vec![0; BLOCK_BYTES];
    while let length @ 1.. = file.read(&mut block).ok()? {
        hash.update(&block[..length]);
    }
    Some(short(&hash.finalize()))
}

fn short(digest: &[u8]) -> String {
    let bytes = digest[..NAME_BYTES].iter();
    bytes.map(|byte| format!("{byte:02x}")).collect()
}
