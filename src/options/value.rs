//! The values that clients give options, and the kinds of value that options take.

use std::fmt;
use std::path::PathBuf;

use super::Choice;
use crate::error::Error;

/// A value from a command line, a config or Python, before it is held against an option's type.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// True or false.
    Switch(bool),
    /// A whole number.
    Integer(i128),
    /// Any other number.
    Number(f64),
    /// A string.
    Text(String),
    /// A path, which may be no valid Unicode.
    Path(PathBuf),
    /// Values in order.
    List(Vec<Value>),
    /// Values by name.
    Table(Vec<(String, Value)>),
    /// Something that no option takes, as the client shows it.
    Other(String),
}

impl Value {
    /// The value as a number, if it is one.
    pub fn as_number(&self) -> Option<f64> {
        match *self {
            Self::Integer(number) => Some(number as f64),
            Self::Number(number) => Some(number),
            _ => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(is_on) => write!(out, "{is_on}"),
            Self::Integer(number) => write!(out, "{number}"),
            Self::Number(number) if number.abs() >= 1e15 => write!(out, "{number:e}"),
            Self::Number(number) => write!(out, "{number}"),
            Self::Text(text) | Self::Other(text) => write!(out, "{text}"),
            Self::Path(path) => write!(out, "{}", path.display()),
            Self::List(values) => {
                let values: Vec<String> = values.iter().map(Self::to_string).collect();
                write!(out, "[{}]", values.join(", "))
            }
            Self::Table(entries) => {
                let entries = entries
                    .iter()
                    .map(|(name, value)| format!("{name} = {value}"));
                write!(out, "{{{}}}", entries.collect::<Vec<_>>().join(", "))
            }
        }
    }
}

/// What an option takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// True or false.
    Switch,
    /// A whole number that is not negative.
    Count,
    /// Any number.
    Number,
    /// A string.
    Text,
    /// The path of a file or a folder.
    Path,
    /// A list of strings, or one string with commas between them.
    Names,
    /// One of some names.
    Choice {
        /// The name of the Rust enum.
        type_name: &'static str,
        /// Its variants.
        choices: &'static [Choice],
    },
    /// A number of words, or a range of them with both of its ends.
    Lengths,
    /// Numbers by name.
    Assignments,
    /// A share of a run, as `I/N`.
    Shard,
}

impl Kind {
    /// What a value of this kind is, to follow "must be" in a message.
    pub(crate) fn description(self) -> String {
        let fixed = match self {
            Self::Switch => "true or false",
            Self::Count => "a whole number",
            Self::Number => "a number",
            Self::Text => "a string",
            Self::Path => "a path",
            Self::Names => "a list of names",
            Self::Lengths => {
                "a number of words, or a range such as 5..10, which has both of its ends"
            }
            Self::Assignments => "names with finite numbers, such as x=0.5",
            Self::Shard => "I/N with I from 1 to N, such as 2/8",
            Self::Choice { choices, .. } => {
                let names: Vec<&str> = choices.iter().map(|choice| choice.name).collect();
                return format!("one of {}", names.join(", "));
            }
        };
        fixed.into()
    }

    /// The error for a `text` that is no value of this kind.
    pub(crate) fn refuse(self, text: &str) -> Error {
        Error::invalid(format!("expected {}, not {text:?}", self.description()))
    }

    /// The value that a command line's `text` stands for. Text that is no number stays text, for the option to refuse.
    pub fn parse(self, text: &str) -> Value {
        let as_text = || Value::Text(text.into());
        match self {
            Self::Count => text.parse().map_or_else(|_| as_text(), Value::Integer),
            Self::Number => text.parse().map_or_else(|_| as_text(), Value::Number),
            _ => as_text(),
        }
    }
}
