//! Parts: the finished rows of a comparison, cached on disk under a hash of all that they depend on.
//!
//! A part is written whole or not at all, and is the same whoever writes it, so runs may share a folder with no lock.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::Result;
use crate::formats;
use crate::formats::text::{output, trained};
use crate::model::Model;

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
    /// The hash of what every part depends on: the program, the source and the settings.
    common: Sha256,
}

impl Parts {
    /// The cache in the folder `report`. It hashes parsed models rather than their files, so a change in an imported
    /// grammar or a symbol table invalidates a part too.
    pub fn new(report: &Path, source: &Model, settings: &str) -> Self {
        // The version is hashed too, since the running program may be an interpreter that has loaded the library.
        let program = std::env::current_exe()
            .and_then(std::fs::read)
            .unwrap_or_default();
        let common = Sha256::new()
            .chain_update(env!("CARGO_PKG_VERSION"))
            .chain_update(program)
            .chain_update(formats::canonical(source))
            .chain_update(settings);
        Self {
            folder: report.join(PARTS),
            common,
        }
    }

    /// The cached part for this recipe and input, or else the result of `compute`, which is cached unless it fails.
    pub fn get<T: Serialize + DeserializeOwned>(
        &self,
        recipe: &str,
        input: Option<&Model>,
        compute: impl FnOnce() -> Result<Part<T>>,
    ) -> Result<Part<T>> {
        let path = self.path_of(recipe, input);
        if let Some(part) = read(&path) {
            return Ok(part);
        }
        let part = compute()?;
        let model = part.built.as_ref().map(Model::to_bytes);
        if let Some(bytes) = &model {
            output::write_file(&path.with_extension(MODEL_ENDING), bytes)?;
        }
        let stored = Stored {
            row: &part.row,
            model_hash: model.map(|bytes| short(&Sha256::digest(bytes))),
        };
        trained::write(&path, KIND, &stored)?;
        Ok(part)
    }

    fn path_of(&self, recipe: &str, input: Option<&Model>) -> PathBuf {
        let digest = self
            .common
            .clone()
            .chain_update(recipe)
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

fn short(digest: &[u8]) -> String {
    let bytes = digest[..NAME_BYTES].iter();
    bytes.map(|byte| format!("{byte:02x}")).collect()
}
