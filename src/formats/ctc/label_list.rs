//! A file of labels: one a line, a table of numbers or counts, one line of characters, or JSON.
//!
//! Any character may be a label, so nothing is tidied away here but the ends of lines.

use std::path::Path;

use indexmap::IndexMap;
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Message, Result, Warnings, file_place, message};
use crate::formats::text::{self, encoding};

/// The most labels in a table of numbers. No network has more, and it bounds the memory that a stray number can claim.
const MOST_LABELS: usize = 1 << 22;
/// Hugging Face keeps the tokens that were added to a `vocab.json` in this file beside it.
const ADDED_TOKENS: &str = "added_tokens.json";

/// The names that a user gives, which may be fewer or more than the columns.
pub(super) struct LabelList {
    pub names: Vec<String>,
    pub kind: ListKind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ListKind {
    Plain,
    /// One line of characters, of which a letter and its accents may be one label or several.
    Characters,
    /// Each name came with its column's number.
    Numbered,
    /// Each name came with a count, as in fairseq's dictionaries, or with a score.
    Counted,
}

impl LabelList {
    pub fn of(names: &[impl AsRef<str>]) -> Self {
        Self {
            names: names.iter().map(|name| name.as_ref().into()).collect(),
            kind: ListKind::Plain,
        }
    }

    pub fn read(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        let content = verbatim(path, warnings)?;
        let in_file = |cause: Message| Error::syntax(message!("{}: {}", file_place(path), cause));
        // An object after a comment is no valid JSON, but it must get JSON's error, and not be read as plain labels.
        let opens_object = |text: &str| {
            let inside = text.trim_start().strip_prefix('{');
            inside.is_some_and(|rest| rest.trim_start().starts_with('"')) && text.contains("\":")
        };
        let is_object = opens_object(&content) || content.lines().any(opens_object);
        let list = if is_object {
            let mut table = json_table(&content).map_err(in_file)?;
            let added = path.with_file_name(ADDED_TOKENS);
            if path.ends_with("vocab.json") && added.is_file() {
                let more = json_table(&verbatim(&added, warnings)?).unwrap_or_default();
                let listed = table.len();
                table.extend(more.into_iter().filter(|&(_, number)| number >= listed));
            }
            Self::numbered(table).map_err(in_file)?
        } else if let Ok(names) = serde_json::from_str::<Vec<String>>(&content) {
            Self::of(&names)
        } else {
            Self::of_lines(&content)
        };
        if list.names.is_empty() {
            return Err(in_file("the file has no labels".into()));
        }
        Ok(list)
    }

    /// The list read with each letter and its accents as one label. `None` unless the list is one line of characters.
    pub fn composed(&self) -> Option<Self> {
        let line = (self.kind == ListKind::Characters).then(|| self.names.concat())?;
        Some(Self::of(&Vec::from_iter(line.nfc().map(String::from))))
    }

    /// The list in which each name stands at its number. A number that the table skips gets an empty name.
    fn numbered(table: Vec<(String, usize)>) -> Result<Self, Message> {
        let mut names = Vec::<Option<String>>::new();
        for (name, number) in table {
            if number >= MOST_LABELS {
                return Err(message!(
                    "the label {name} has the number {number}, past the limit of {MOST_LABELS}"
                )
                .with_limit(MOST_LABELS as f64, "labels"));
            }
            names.resize(names.len().max(number + 1), None);
            if let Some(other) = &names[number] {
                return Err(message!(
                    "the labels {other} and {name} both have the number {number}"
                ));
            }
            names[number] = Some(name);
        }
        Ok(Self {
            names: names.into_iter().map(Option::unwrap_or_default).collect(),
            kind: ListKind::Numbered,
        })
    }

    fn of_lines(content: &str) -> Self {
        let lines: Vec<&str> = content.trim_end_matches('\n').split('\n').collect();
        let is_alone = lines[1..].iter().all(|line| line.trim_ascii().is_empty());
        if lines.len() == 1 || (is_alone && lines[0].chars().count() > 2) {
            return Self::of_characters(lines[0]);
        }
        let filled = lines.iter().filter(|line| !line.trim_ascii().is_empty());
        let fields: Option<Vec<(&str, &str)>> = filled.map(|line| name_and_number(line)).collect();
        match fields.filter(|fields| !fields.is_empty()) {
            Some(fields) => Self::of_table(&fields),
            None => {
                let alone = |line: &&str| match line.trim_ascii() {
                    "" => line.chars().take(1).collect(),
                    name => name.to_owned(),
                };
                Self::of(&Vec::from_iter(lines.iter().map(alone)))
            }
        }
    }

    fn of_characters(line: &str) -> Self {
        let kept = line.trim_ascii_end();
        let mut names: Vec<String> = kept.chars().map(String::from).collect();
        // A space at the end is a label, but only once.
        if kept != line && !kept.contains(' ') {
            names.push(" ".into());
        }
        Self {
            names,
            kind: ListKind::Characters,
        }
    }

    /// The list for a table of names and numbers. The numbers are columns if they run from 0 in any order, or in order
    /// from 1, which leaves column 0 to the blank. Otherwise they are counts or scores.
    fn of_table(fields: &[(&str, &str)]) -> Self {
        let whole = |&(name, number): &(&str, &str)| Some((name.to_owned(), number.parse().ok()?));
        let table: Option<Vec<(String, usize)>> = fields.iter().map(whole).collect();
        if let Some(table) = table {
            let numbers = || table.iter().map(|&(_, number)| number);
            let are_columns =
                numbers().all(|number| number < table.len()) || numbers().eq(1..=table.len());
            if are_columns && let Ok(list) = Self::numbered(table) {
                return list;
            }
        }
        Self {
            names: fields.iter().map(|&(name, _)| name.into()).collect(),
            kind: ListKind::Counted,
        }
    }
}

/// A line's name and the number after it. In a table, a space is named by itself or by nothing.
fn name_and_number(line: &str) -> Option<(&str, &str)> {
    // fairseq marks a line that redefines one of its own symbols.
    let line = line
        .trim_ascii_end()
        .trim_end_matches(" #fairseq:overwrite");
    let (name, number) = line.rsplit_once([' ', '\t'])?;
    let name = match name.trim_ascii() {
        "" => " ",
        name => name,
    };
    number.parse::<f64>().is_ok().then_some((name, number))
}

/// A file's characters, with `\n` for every line end.
fn verbatim(path: &Path, warnings: &mut Warnings) -> Result<String> {
    let content = text::decode(path, text::read_bytes(path)?, warnings)?;
    let content = content
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\x1a');
    Ok(content
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// The names and numbers of a `vocab.json` or a `tokenizer.json`.
fn json_table(content: &str) -> Result<Vec<(String, usize)>, Message> {
    let plain = encoding::with_plain_spaces(content, |place| place.is_in_double_quotes);
    let content = plain.as_deref().unwrap_or(content);
    let whole: Value = serde_json::from_str(content).map_err(|cause| cause.to_string())?;
    let mut table = IndexMap::<String, usize>::new();
    let vocabulary = whole.pointer("/model/vocab").unwrap_or(&whole);
    if let Ok(pieces) = serde_json::from_value::<Vec<(String, f64)>>(vocabulary.clone()) {
        table.extend(pieces.into_iter().map(|(name, _)| name).zip(0..));
    } else {
        table = serde_json::from_value(vocabulary.clone()).map_err(|cause| {
            format!("{cause}; expected one table from labels to numbers, and for a multilingual model, one language's")
        })?;
    }
    for token in whole["added_tokens"].as_array().into_iter().flatten() {
        if let Some((name, number)) = token["content"].as_str().zip(token["id"].as_u64()) {
            table.insert(name.into(), number as usize);
        }
    }
    Ok(table.into_iter().collect())
}
