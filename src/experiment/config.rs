//! Reading an experiment's TOML file.

use std::path::{Path, PathBuf};

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};

use crate::error::{Argument, Error, Result, Warnings, Wording, file_place, message};
use crate::formats::ModelFile;
use crate::formats::text::{Text, read_bytes};

/// The variable that names the folder of outside corpora. It is the only one that a path may use.
const DATA_VARIABLE: &str = "GRAMATA_DATA";

/// An unknown key is taken for a misspelling of a known one that is at most this number of edits away.
const MOST_EDITS: usize = 2;

pub(super) const KEYS_HELP: &str = "docs/experiments.md lists the keys";

/// Names options as a config's keys, which have the names of the library's fields.
pub(super) struct AsKeys;

impl Wording for AsKeys {
    fn setting(&self, name: &str, value: &str) -> String {
        match (name, value) {
            ("to", "fst-backoff") => "set `model_format` to fst".into(),
            _ => format!("set `{name}` to {value}"),
        }
    }
}

/// A config's text and path. Errors name its lines, and the paths in it are relative to its folder.
pub(super) struct ConfigFile {
    text: Text,
}

impl ConfigFile {
    pub fn read(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        Ok(Self {
            text: Text::read(path, warnings)?,
        })
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        toml::from_str(&self.text.content).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            self.toml_error(offset, &error)
        })
    }

    /// The error for what TOML or serde has refused at `offset`.
    pub fn toml_error(&self, offset: usize, error: &toml::de::Error) -> Error {
        let message = error.message().trim_end();
        let line = self.text.line_at(offset);
        let help = if line.text.contains(['“', '”', '‘', '’']) {
            "TOML needs straight quotes".into()
        } else {
            help_for_unknown_name(message)
        };
        self.error_at(offset, message, &help)
    }

    pub fn error_at(&self, offset: usize, cause: impl Argument, help: &str) -> Error {
        self.text.line_at(offset).error(cause, help)
    }

    pub fn error(&self, cause: impl Argument) -> Error {
        self.text.error(cause)
    }

    pub fn require_noise(&self, noise: f64) -> Result<()> {
        if (0.0..=100.0).contains(&noise) {
            Ok(())
        } else {
            Err(self.error("the noise must lie between 0 and 100"))
        }
    }

    /// The config's name without its extension.
    pub fn stem(&self) -> String {
        let name = self
            .text
            .path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        name.trim_end_matches(".toml").to_owned()
    }

    /// The file that a path in the config names. The path is relative to the config, unless it begins with
    /// `$GRAMATA_DATA`.
    pub fn resolve(&self, written: &str) -> Result<PathBuf> {
        let prefixes = [
            format!("${DATA_VARIABLE}/"),
            format!("${{{DATA_VARIABLE}}}/"),
        ];
        let in_data = prefixes
            .iter()
            .find_map(|prefix| written.strip_prefix(prefix.as_str()));
        let Some(in_data) = in_data else {
            let folder = self.text.path.parent().unwrap_or(Path::new(""));
            return Ok(folder.join(written));
        };
        match std::env::var_os(DATA_VARIABLE) {
            Some(folder) if !folder.is_empty() => Ok(Path::new(&folder).join(in_data)),
            _ => Err(Error::file(message!(
                "{}: set {DATA_VARIABLE} to the folder that holds the corpora",
                file_place(written)
            ))),
        }
    }

    /// Reads a text file that the config names. Messages give its path as the config writes it, so that a report is the
    /// same from any working folder.
    pub fn text(&self, written: &str, warnings: &mut Warnings) -> Result<Text> {
        let file = self.open(written)?;
        let mut text = Text::decode(&file.path, file.bytes, warnings)?;
        text.folder = file.folder;
        Ok(text)
    }

    /// Reads the bytes of a file that the config names, from which a model of any format can be parsed.
    pub fn open(&self, written: &str) -> Result<ModelFile> {
        let path = self.resolve(written)?;
        let as_written = |error: Error| {
            error.map_message(|message| message.with_file_renamed(&path, Path::new(written)))
        };
        Ok(ModelFile {
            path: written.into(),
            folder: path.parent().unwrap_or(Path::new("")).to_owned(),
            bytes: read_bytes(&path).map_err(as_written)?,
        })
    }
}

/// The help for serde's "unknown field `x`, expected one of `a`, `b`", or for any other of its messages.
fn help_for_unknown_name(message: &str) -> String {
    let quoted = message.strip_prefix("unknown ").unwrap_or_default();
    let mut names = quoted.split('`').skip(1).step_by(2);
    let wrong = names.next().unwrap_or_default();
    did_you_mean(wrong, names)
}

/// Help that suggests the `known` name nearest to the `wrong` one. If none is close, it points to the manual.
pub(super) fn did_you_mean<'a>(wrong: &str, known: impl Iterator<Item = &'a str>) -> String {
    let distances = known.map(|name| (strsim::damerau_levenshtein(wrong, name), name));
    match distances.min() {
        Some((edits, nearest)) if edits <= MOST_EDITS => format!("did you mean `{nearest}`?"),
        _ => KEYS_HELP.into(),
    }
}

/// The values of a key that takes one value, or a list of values to try in turn. It is empty if the key is left out.
#[derive(Debug, Clone)]
pub(super) struct Sweep<T>(pub Vec<T>);

impl<T> Sweep<T> {
    pub fn is_given(&self) -> bool {
        !self.0.is_empty()
    }

    /// Each value, or `None` once if the key is left out.
    pub fn each(&self) -> Vec<Option<T>>
    where
        T: Copy,
    {
        if self.is_given() {
            self.0.iter().copied().map(Some).collect()
        } else {
            vec![None]
        }
    }
}

impl<T> Default for Sweep<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Sweep<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let values = match toml::Value::deserialize(input)? {
            toml::Value::Array(values) if values.is_empty() => {
                return Err(D::Error::custom("the list is empty"));
            }
            toml::Value::Array(values) => values,
            value => vec![value],
        };
        values
            .into_iter()
            .map(|value| {
                value
                    .try_into()
                    .map_err(|error| D::Error::custom(error.message()))
            })
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
