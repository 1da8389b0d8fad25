//! The starter experiment, whose files ship in the library.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use crate::error::Error;
use crate::formats::text::output::write_file;

/// Each file's name and content, the config first.
const FILES: [(&str, &str); 3] = [
    ("starter.toml", include_str!("starter.toml")),
    (
        "arithmetic.pcfg",
        include_str!("../../grammars/arithmetic.pcfg"),
    ),
    (
        "arithmetic_flat.pfa",
        include_str!("../../grammars/arithmetic_flat.pfa"),
    ),
];

/// What [`example`] wrote.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ExampleResult {
    /// The config, and then the models that it names.
    #[serde(serialize_with = "as_text")]
    pub files: Vec<PathBuf>,
    #[serde(skip)]
    config: PathBuf,
}

impl ExampleResult {
    /// The config, to give to [`run`](crate::run).
    pub fn config(&self) -> &Path {
        &self.config
    }
}

impl fmt::Display for ExampleResult {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("wrote a starter experiment")
    }
}

/// Serialises paths as lossy text, since serde fails on a path that is not UTF-8.
fn as_text<S: Serializer>(paths: &[PathBuf], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

/// Writes a starter experiment into a folder: a config, a grammar and an automaton. See [`run`](crate::run) for an
/// example.
///
/// # Errors
/// [`Error::Io`] if a file cannot be written, or if one of the three is there with other content; nothing is written in
/// that second case.
pub fn example(folder: impl AsRef<Path>) -> Result<ExampleResult, Error> {
    let folder = folder.as_ref();
    for (name, content) in FILES {
        let path = folder.join(name);
        if std::fs::read(&path).is_ok_and(|old| old != content.as_bytes()) {
            return Err(Error::unusable_file(
                &path,
                "the file exists with other content; choose another folder",
            ));
        }
    }
    let mut files = Vec::new();
    for (name, content) in FILES {
        let path = folder.join(name);
        write_file(&path, content.as_bytes())?;
        files.push(path);
    }
    Ok(ExampleResult {
        config: files[0].clone(),
        files,
    })
}
