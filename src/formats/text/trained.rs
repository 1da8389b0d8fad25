//! The JSON files of trained models and of an experiment's parts: a format version, a kind, a checksum, and the model.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::excerpt;
use super::output;
use crate::error::{Error, Result, file_place, message};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct File<'a> {
    format_version: u32,
    kind: &'a str,
    /// The checksum of the model's text without its white space, so that reformatting the file does no harm.
    crc32: u32,
    #[serde(borrow)]
    model: &'a RawValue,
}

fn checksum(model: &RawValue) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(
        &model
            .get()
            .bytes()
            .filter(|byte| !byte.is_ascii_whitespace())
            .collect::<Vec<u8>>(),
    );
    crc.sum()
}

pub(crate) fn write(path: &Path, kind: &str, model: &impl Serialize) -> Result<()> {
    let model = serde_json::value::to_raw_value(model)
        .map_err(|cause| Error::unusable_file(path, cause))?;
    let file = serde_json::to_string(&File {
        format_version: FORMAT_VERSION,
        kind,
        crc32: checksum(&model),
        model: &model,
    })
    .map_err(|cause| Error::unusable_file(path, cause))?;
    output::write_file(path, (file + "\n").as_bytes())
}

/// Reads a model, which must be of one of these `kinds`.
pub(crate) fn read<T: DeserializeOwned>(path: &Path, kinds: &[&str]) -> Result<T> {
    #[derive(Deserialize)]
    struct Version {
        format_version: u32,
    }
    let fail = |cause: String| Error::syntax(message!("{}: {cause}", file_place(path)));
    let damaged = |cause: serde_json::Error| {
        fail(format!(
            "this is no model from `train`, or it is damaged ({})",
            excerpt(&cause.to_string(), 120)
        ))
    };
    let bytes = super::read_bytes(path)?;
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let Version { format_version } = serde_json::from_slice(bytes).map_err(damaged)?;
    if format_version != FORMAT_VERSION {
        return Err(fail(format!(
            "its format version is {format_version}, and this gramata reads version {FORMAT_VERSION}; upgrade gramata"
        )));
    }
    let file: File = serde_json::from_slice(bytes).map_err(damaged)?;
    if !kinds.contains(&file.kind) {
        return Err(fail(format!(
            "this is a model of the kind {}, and this command needs {}",
            file.kind,
            kinds.join(" or ")
        )));
    }
    if checksum(file.model) != file.crc32 {
        return Err(fail(
            "the model is damaged: its checksum does not match".into(),
        ));
    }
    serde_json::from_str(file.model.get()).map_err(damaged)
}
