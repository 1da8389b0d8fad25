//! Reading an experiment's TOML file.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use crate::error::{
    Argument, Error, Message, Result, Warnings, Wording, file_place, message, option,
};
use crate::formats::text::{Text, read_bytes};
use crate::formats::{ModelFile, ReadOptions};
use crate::model::Model;
use crate::options::{Declaration, Options};

/// The variable that names the folder of outside corpora. It is the only one that a path may use.
const DATA_VARIABLE: &str = "GRAMATA_DATA";

/// An unknown key is taken for a misspelling of a known one that is at most this number of edits away.
const MOST_EDITS: usize = 2;

/// How serde names the types in its errors, and how a config's author would.
const TYPE_NAMES: [(&str, &str); 4] = [
    ("expected usize", "expected a whole number, at least 0"),
    ("expected u64", "expected a whole number, at least 0"),
    ("expected f64", "expected a number"),
    ("type: sequence", "type: list"),
];

pub(super) const KEYS_HELP: &str = "docs/experiments.md and docs/studies.md list the keys";

/// Names options as a config's keys, which have the names of the library's fields.
pub(super) struct AsKeys;

impl Wording for AsKeys {
    fn setting(&self, name: &str, value: &str) -> String {
        match (name, value) {
            ("at", _) => format!("add `at = {{ {} }}`", value.replace('=', " = ")),
            ("to", "fst-backoff") => "set `model_format` to fst".into(),
            _ => format!("set `{name}` to {value}"),
        }
    }
}

/// The warnings as text that names options as keys.
pub(super) fn in_keys(warnings: &Warnings) -> Vec<String> {
    warnings
        .messages()
        .map(|message| message.worded(&AsKeys))
        .collect()
}

/// A TOML table as it is written, with the byte offsets of its keys for error messages.
pub(super) type WrittenTable = Spanned<IndexMap<Spanned<String>, toml::Value>>;

/// A config's text and path. Errors name its lines, and the paths in it are relative to its folder.
pub(super) struct ConfigFile {
    text: Text,
    /// The models that stand in for files, by the paths that the config writes.
    pub given: IndexMap<String, Model>,
}

impl ConfigFile {
    pub fn new(text: Text) -> Self {
        Self {
            text,
            given: IndexMap::new(),
        }
    }

    pub fn content(&self) -> &str {
        &self.text.content
    }

    pub fn place(&self) -> Message {
        self.text.place()
    }

    /// The keys at the top of the config.
    pub fn top_table(&self) -> Result<WrittenTable> {
        Ok(Spanned::new(0..0, self.parse()?))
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
        let mut cause = message.to_owned();
        for (rust_name, plain_name) in TYPE_NAMES {
            cause = cause.replace(rust_name, plain_name);
        }
        self.error_at(offset, cause, &help)
    }

    pub fn error_at(&self, offset: usize, cause: impl Argument, help: &str) -> Error {
        self.text.line_at(offset).error(cause, help)
    }

    /// An error at the first line that has `text` and is no comment.
    pub fn error_about(&self, text: &str, cause: impl Argument, help: &str) -> Error {
        match self.text.statements().find(|line| line.text.contains(text)) {
            Some(line) => line.error(cause, help),
            None => self.error(cause),
        }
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

    /// Fails if a path names no file and no given model.
    pub fn require(&self, written: &str) -> Result<()> {
        if self.given.contains_key(written) {
            return Ok(());
        }
        let found = std::fs::metadata(self.resolve(written)?);
        found
            .map(drop)
            .map_err(|cause| Error::io(Path::new(written), &cause))
    }

    /// The size of the file that a path names, unless it is compressed or not there.
    pub fn bytes_in(&self, written: &str) -> Option<u64> {
        let path = self
            .resolve(written)
            .ok()
            .filter(|_| !written.ends_with(".gz"))?;
        Some(std::fs::metadata(path).ok()?.len())
    }

    /// The model that a path names.
    pub fn model(
        &self,
        written: &str,
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> Result<Model> {
        let Some(given) = self.given.get(written) else {
            return self.open(written)?.model(options, warnings);
        };
        let is_inherited = |name: &str| name == "at" && options.may_lack_parameters;
        let is_set = |option: &Declaration| {
            options.get(option.name) != option.default && !is_inherited(option.name)
        };
        match ReadOptions::declarations().into_iter().find(is_set) {
            Some(set) => Err(Error::invalid(message!(
                "{written}: {} says how to read a file, and this model is in memory",
                option(set.name)
            ))),
            None => Ok(given.clone()),
        }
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
    nearest(wrong, known).map_or(KEYS_HELP.into(), |nearest| {
        format!("did you mean `{nearest}`?")
    })
}

/// The `known` name that `wrong` is likeliest to be a misspelling of, if any.
pub(super) fn nearest<'a>(wrong: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let distances = known.map(|name| (strsim::damerau_levenshtein(wrong, name), name));
    let (edits, nearest) = distances.min()?;
    (edits <= MOST_EDITS).then_some(nearest)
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
