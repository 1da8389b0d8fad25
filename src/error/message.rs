//! The words of an error or a warning, with the files, options and limits that they speak of.

use std::io;
use std::path::{Path, PathBuf};

/// What an error or a warning says. The file, line, options, limit and I/O kind that it speaks of are data, so that a
/// client can act on them, or name them in its own way.
///
/// ```
/// use std::io::ErrorKind;
/// use std::path::Path;
///
/// use gramata::{Job, Model, Warnings};
///
/// let job = Job::default().detailed_errors();
/// let error = job.run(|| Model::read("absent.pcfg", &mut Warnings::default())).unwrap_err();
/// assert_eq!(error.message().path(), Some(Path::new("absent.pcfg")));
/// assert_eq!(error.message().io_kind(), Some(ErrorKind::NotFound));
/// ```
// It is not `Display`, so that formatting it into another message cannot silently lose its data.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Message {
    parts: Vec<Part>,
    limit: Option<Limit>,
    io_kind: Option<io::ErrorKind>,
}

#[derive(Debug, Clone, PartialEq)]
enum Part {
    Text(String),
    Place { path: PathBuf, line: Option<usize> },
    Option(&'static str),
    Setting { option: &'static str, value: String },
}

/// A limit of size or memory that a file or a job has passed.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Limit {
    /// The most that is allowed.
    pub amount: f64,
    /// What is counted, in the plural, such as "bytes" or "states".
    pub unit: &'static str,
}

/// How a client names the library's options to its users. The provided methods give the library's own words.
pub trait Wording {
    /// The words for the option that is the field `name`.
    fn option(&self, name: &str) -> String {
        format!("the option `{name}`")
    }

    /// The words that tell the user to give the option `name` this `value`.
    fn setting(&self, name: &str, value: &str) -> String {
        format!("set {} to {value}", self.option(name))
    }
}

struct LibraryWording;

impl Wording for LibraryWording {}

/// A mention of a file.
pub(crate) fn file_place(path: impl AsRef<Path>) -> Message {
    Message::of(Part::Place {
        path: path.as_ref().to_owned(),
        line: None,
    })
}

/// A mention of a line of a file, as `path:line`.
pub(crate) fn line_place(path: &Path, line: usize) -> Message {
    Message::of(Part::Place {
        path: path.to_owned(),
        line: Some(line),
    })
}

/// A mention of an option, by the name of its field.
pub(crate) fn option(name: &'static str) -> Message {
    Message::of(Part::Option(name))
}

/// The advice to give an option a value.
pub(crate) fn set_option(name: &'static str, value: impl ToString) -> Message {
    Message::of(Part::Setting {
        option: name,
        value: value.to_string(),
    })
}

impl Message {
    /// The first file that the message names.
    pub fn path(&self) -> Option<&Path> {
        self.first_place().map(|(path, _)| path)
    }

    /// The line of that file, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.first_place()?.1
    }

    /// The options that the message blames or advises, by the names of their fields.
    pub fn options(&self) -> impl Iterator<Item = &'static str> {
        self.parts.iter().filter_map(|part| match part {
            Part::Option(option) | Part::Setting { option, .. } => Some(*option),
            Part::Text(_) | Part::Place { .. } => None,
        })
    }

    /// The limit that was passed.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }

    /// Why the system could not read or write the file.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.io_kind
    }

    /// The message in the library's words.
    pub fn text(&self) -> String {
        self.worded(&LibraryWording)
    }

    /// The message in a client's words.
    pub fn worded(&self, wording: &dyn Wording) -> String {
        self.parts.iter().map(|part| part.worded(wording)).collect()
    }

    /// The message with the name of its subject, such as a model or an utterance, before it.
    pub fn about(&self, subject: &str) -> Self {
        let mut whole = Self::from(format!("{subject}: "));
        whole.append(self);
        whole
    }

    fn of(part: Part) -> Self {
        Self {
            parts: vec![part],
            ..Self::default()
        }
    }

    fn first_place(&self) -> Option<(&Path, Option<usize>)> {
        self.parts.iter().find_map(|part| match part {
            Part::Place { path, line } => Some((path.as_path(), *line)),
            Part::Text(_) | Part::Option(_) | Part::Setting { .. } => None,
        })
    }

    pub(super) fn push_text(&mut self, text: &str) {
        match self.parts.last_mut() {
            Some(Part::Text(last)) => last.push_str(text),
            _ => self.parts.push(Part::Text(text.into())),
        }
    }

    pub(super) fn append(&mut self, other: &Self) {
        for part in &other.parts {
            match part {
                Part::Text(text) => self.push_text(text),
                _ => self.parts.push(part.clone()),
            }
        }
        self.limit = self.limit.or(other.limit);
        self.io_kind = self.io_kind.or(other.io_kind);
    }

    pub(crate) fn with_limit(self, amount: f64, unit: &'static str) -> Self {
        Self {
            limit: Some(Limit { amount, unit }),
            ..self
        }
    }

    pub(crate) fn with_io_kind(self, kind: io::ErrorKind) -> Self {
        Self {
            io_kind: Some(kind),
            ..self
        }
    }

    /// The message with the file at `actual` called by the name `shown`.
    pub(crate) fn with_file_renamed(mut self, actual: &Path, shown: &Path) -> Self {
        for part in &mut self.parts {
            if let Part::Place { path, .. } = part
                && path == actual
            {
                shown.clone_into(path);
            }
        }
        self
    }

    /// The message with its options put into words for good, so that no later client names them otherwise.
    pub(crate) fn reworded(mut self, wording: &dyn Wording) -> Self {
        for part in &mut self.parts {
            if matches!(part, Part::Option(_) | Part::Setting { .. }) {
                *part = Part::Text(part.worded(wording));
            }
        }
        self
    }
}

impl Part {
    fn worded(&self, wording: &dyn Wording) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Place { path, line: None } => path.display().to_string(),
            Self::Place {
                path,
                line: Some(line),
            } => format!("{}:{line}", path.display()),
            Self::Option(name) => wording.option(name),
            Self::Setting { option, value } => wording.setting(option, value),
        }
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self::of(Part::Text(text))
    }
}

impl From<&String> for Message {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}
