//! The files of the models that a run builds.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use serde::Deserialize;
use tempfile::TempDir;

use super::parts::PARTS;
use crate::analysis::conversion::{ConvertOptions, convert};
use crate::error::{Error, Message, Result, Warnings};
use crate::formats::Format;
use crate::formats::text::output::cannot_write;
use crate::model::{Body, Model};
use crate::numeric::Map;
use crate::report::{File, MODELS};

/// The number of arcs above which a model's text, of some 50 MB, is compressed. A back-off model that would expand to
/// more arcs is not expanded.
const MANY_ARCS: usize = 1_000_000;
/// The most bytes of a name that go into a file's stem. A file name has at most 255.
const LONGEST_STEM: usize = 200;
/// The file names that Windows reserves for devices. It reserves `com` and `lpt` with a digit after them.
const DEVICES: [&str; 6] = ["con", "prn", "aux", "nul", "com", "lpt"];

/// A config's `model_format`.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ModelFormat {
    #[default]
    Native,
    Pfa,
    Arpa,
    Fst,
    FstBinary,
    Fsg,
    Slf,
    Dot,
    Pcfg,
    Jsgf,
}

/// How one model is written.
struct Form {
    format: Format,
    ending: &'static str,
}

impl ModelFormat {
    fn form(self, is_backoff: bool) -> Form {
        let (format, ending) = match self {
            Self::Native if is_backoff => (Format::Arpa, "arpa"),
            Self::Native | Self::Pfa => (Format::Pfa, "pfa"),
            Self::Arpa => (Format::Arpa, "arpa"),
            Self::Fst if is_backoff => (Format::FstBackoff, "fst.txt"),
            Self::Fst => (Format::Fst, "fst.txt"),
            Self::FstBinary => (Format::FstBinary, "fst"),
            Self::Fsg => (Format::Fsg, "fsg"),
            Self::Slf => (Format::Slf, "slf"),
            Self::Dot => (Format::Dot, "dot"),
            Self::Pcfg => (Format::Pcfg, "pcfg"),
            Self::Jsgf => (Format::Jsgf, "gram"),
        };
        Form { format, ending }
    }

    /// The reason why `model` cannot be written in this format, or `None` if it can.
    fn objection(self, model: &Model) -> Option<&'static str> {
        let keeps_backoff = matches!(
            self,
            Self::Native | Self::Arpa | Self::Fst | Self::FstBinary
        );
        match &model.body {
            Body::Ngrams(ngrams) => {
                let is_large =
                    ngrams.context_count().saturating_mul(ngrams.words.len()) > MANY_ARCS;
                (is_large && !keeps_backoff)
                    .then_some("without back-off arcs it would take over a million arcs")
            }
            Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => (self == Self::Arpa).then_some(
                "ARPA holds only back-off models, as `order` builds with `arcs` or `unknown = 0.0`",
            ),
        }
    }
}

/// Writes each model to a temporary folder as soon as it is built. The files are moved into place with the report.
pub(crate) struct ModelFiles {
    format: ModelFormat,
    /// Where the temporary folder is made, so that it is on the report's disk.
    parent: PathBuf,
    staging: Mutex<Option<Arc<TempDir>>>,
    /// Each stem that is in use, with the last number that was put after it to make another.
    stems: Map<String, usize>,
}

impl ModelFiles {
    pub fn new(report: &Path, format: ModelFormat) -> Self {
        Self {
            format,
            parent: report.join(PARTS),
            staging: Mutex::default(),
            stems: Map::default(),
        }
    }

    /// Writes a model under a `stem` from [`Self::unused_stem`], and returns its file's name within the report's folder.
    pub fn write(&self, stem: &str, model: &Model, warnings: &mut Warnings) -> Result<String> {
        let objection = self.format.objection(model);
        let format = objection.map_or(self.format, |_| ModelFormat::Native);
        let is_backoff = match model.body {
            Body::Ngrams(_) => true,
            Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => false,
        };
        let Form { format, ending } = format.form(is_backoff);
        let mut name = format!("{MODELS}/{stem}.{ending}");
        if model.size().arcs > Some(MANY_ARCS) && format != Format::FstBinary {
            name += ".gz";
        }
        if let Some(objection) = objection {
            warnings.push(format!(
                "{name}: it is not in the format that `model_format` names, since {objection}"
            ));
        }

        // Messages name the file as the report does, which is the same in every run.
        let staging = self.staging()?;
        let path = staging.path().join(&name);
        let as_reported = |message: Message| message.with_file_renamed(&path, Path::new(&name));
        let mut own = Warnings::default();
        let written = convert(model, &path, &ConvertOptions { to: Some(format) }, &mut own);
        for warning in own.messages() {
            warnings.push(as_reported(warning.clone()));
        }
        written.map_err(|error| error.map_message(as_reported))?;
        Ok(name)
    }

    /// Every file that was written, including symbol tables.
    pub fn finish(self) -> Result<Vec<File>> {
        let Some(staging) = self
            .staging
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
        else {
            return Ok(Vec::new());
        };
        let folder = staging.path().join(MODELS);
        let unreadable = |cause| Error::io(&folder, &cause);
        let mut files = Vec::new();
        for entry in std::fs::read_dir(&folder).map_err(unreadable)? {
            let name = entry.map_err(unreadable)?.file_name();
            files.push(File::staged(
                format!("{MODELS}/{}", name.display()),
                staging.clone(),
            )?);
        }
        Ok(files)
    }

    fn staging(&self) -> Result<Arc<TempDir>> {
        let mut known = self.staging.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(staging) = &*known {
            return Ok(staging.clone());
        }
        let made = std::fs::create_dir_all(&self.parent)
            .and_then(|()| tempfile::tempdir_in(&self.parent))
            .map_err(|cause| cannot_write(&self.parent, &cause))?;
        Ok(known.insert(Arc::new(made)).clone())
    }

    /// Reserves a stem for the file of the model with this name.
    pub fn unused_stem(&mut self, name: &str) -> String {
        let wanted = stem(name);
        let mut stem = wanted.clone();
        while self.stems.contains_key(&stem) {
            let copy = self.stems.entry(wanted.clone()).or_default();
            *copy += 1;
            stem = format!("{wanted}-{copy}");
        }
        self.stems.insert(stem.clone(), 1);
        stem
    }
}

/// A file stem that is safe in any file system and link: the name's runs of letters and digits, in lower case, joined
/// by hyphens.
fn stem(name: &str) -> String {
    let mut name = name.to_lowercase();
    while name.len() > LONGEST_STEM {
        name.pop();
    }
    let runs = name.split(|c: char| !c.is_alphanumeric());
    let mut runs: Vec<&str> = runs.filter(|run| !run.is_empty()).collect();
    let is_device =
        |run: &str| DEVICES.contains(&run.trim_end_matches(|c: char| c.is_ascii_digit()));
    if runs.is_empty() || (runs.len() == 1 && is_device(runs[0])) {
        runs.push("model");
    }
    runs.join("-")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_gives_a_plain_stem_of_its_own() {
        let mut files = ModelFiles::new(Path::new(""), ModelFormat::Native);
        for (name, stem) in [
            (
                "3-gram in 700 arcs, unknown 0.02",
                "3-gram-in-700-arcs-unknown-0-02",
            ),
            ("../Mine?", "mine"),
            ("mine 2", "mine-2"),
            ("MINE", "mine-3"),
            ("模型 #1", "模型-1"),
            ("", "model"),
            ("COM1", "com1-model"),
            (&"x".repeat(300), &"x".repeat(LONGEST_STEM)),
        ] {
            assert_eq!(files.unused_stem(name), stem);
        }
    }
}
