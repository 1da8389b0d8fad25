//! What all formats share. This file has [`Text`], a file that has been decompressed and decoded, and cut into lines.
//!
//! `bytes`, `encoding` and `line` are the steps of reading, within the sizes in `limits`. `number`, `expressions`,
//! `parameters`, `native`,
//! `htk_strings` and `spelling` read and write single fields. `output` puts files in place, and `trained` is the JSON
//! wrapper of trained models.

pub(super) mod bytes;
pub(super) mod encoding;
pub(super) mod expressions;
pub(super) mod htk_strings;
pub(super) mod limits;
pub(super) mod line;
pub(crate) mod native;
pub(super) mod number;
pub(crate) mod output;
pub(super) mod parameters;
pub(super) mod spelling;
pub(crate) mod trained;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use crate::error::{Argument, Error, Message, Result, Warnings, file_place, message};
pub(crate) use bytes::read_bytes;
use encoding::BYTE_ORDER_MARK;
pub(crate) use encoding::{decode, tidy};
pub(crate) use line::{Line, excerpt};

/// A file's text: composed Unicode, with `\n` for every line end.
///
/// In a file that people type, a no-break space or the like is an accident, so the text is *tidied*: such a space
/// becomes a plain one. Tools part their fields by ASCII alone, so their files are taken *as written*, and there such a
/// space is part of a word.
#[derive(Debug, Clone)]
pub(crate) struct Text {
    pub path: PathBuf,
    /// The folder in which the files that this one refers to are looked for.
    pub folder: PathBuf,
    pub content: String,
}

impl Text {
    /// Reads and tidies a file.
    pub fn read(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        Self::decode(path, read_bytes(path)?, warnings)
    }

    /// Reads and tidies a table of tab-separated fields, and removes any quotes that surround all of its fields.
    pub fn read_table(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        let mut text = Self::read(path, warnings)?;
        text.content = unquoted(text.content);
        Ok(text)
    }

    pub fn decode(path: &Path, bytes: Vec<u8>, warnings: &mut Warnings) -> Result<Self> {
        Ok(Self::tidied(path, decode(path, bytes, warnings)?))
    }

    /// Tidies text that people may have typed. The strings in a JSON text are left as written.
    pub fn tidied(path: &Path, content: String) -> Self {
        let text = Self::as_written(path, content);
        let is_json = is_json_of_strings(&text.content);
        match encoding::with_plain_spaces(&text.content, |place| {
            is_json && place.is_in_double_quotes
        }) {
            Some(plain) => text.with_content(plain),
            None => text,
        }
    }

    pub fn read_as_written(path: &Path, warnings: &mut Warnings) -> Result<Self> {
        let content = decode(path, read_bytes(path)?, warnings)?;
        Ok(Self::as_written(path, content))
    }

    pub fn as_written(path: &Path, content: String) -> Self {
        Self {
            path: path.to_owned(),
            folder: path.parent().unwrap_or(path).to_owned(),
            content: encoding::normalized(content),
        }
    }

    /// Another text from the same file.
    pub fn with_content(&self, content: String) -> Self {
        Self {
            path: self.path.clone(),
            folder: self.folder.clone(),
            content,
        }
    }

    /// This text with every unusual space made plain, unless a backslash escapes it.
    pub fn as_typed(&self) -> Cow<'_, Self> {
        match encoding::with_plain_spaces(&self.content, |place| place.is_escaped) {
            Some(plain) => Cow::Owned(self.with_content(plain)),
            None => Cow::Borrowed(self),
        }
    }

    /// This text as written, if it has any of the `separators` that its format needs between fields. If it has none, an
    /// editor has replaced them by unusual spaces, so those are made plain.
    pub fn parted_by(&self, separators: &[char]) -> Cow<'_, Self> {
        if self.content.contains(separators) {
            Cow::Borrowed(self)
        } else {
            self.as_typed()
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        Lines {
            path: &self.path,
            rest: &self.content,
            next_number: 1,
        }
    }

    /// The text cut at line ends into pieces of about `size` bytes.
    pub fn pieces(&self, size: usize) -> Vec<Piece<'_>> {
        let mut pieces = Vec::new();
        let mut rest = &self.content[..];
        let mut next_number = 1;
        while !rest.is_empty() {
            let beyond = rest.as_bytes().get(size..).unwrap_or_default();
            let end = memchr::memchr(b'\n', beyond).map_or(rest.len(), |at| size + at + 1);
            let line_count = memchr::memchr_iter(b'\n', &rest.as_bytes()[..end - 1]).count() + 1;
            let lines = Lines {
                path: &self.path,
                rest: &rest[..end],
                next_number,
            };
            pieces.push(Piece { lines, line_count });
            rest = &rest[end..];
            next_number += line_count;
        }
        pieces
    }

    /// The lines that are neither blank nor a `#` comment.
    pub fn statements(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.lines().filter(Line::is_statement)
    }

    /// The line that holds the byte at `offset`.
    pub fn line_at(&self, offset: usize) -> Line<'_> {
        let offset = offset.min(self.content.trim_end().len());
        let before = memchr::memchr_iter(b'\n', &self.content.as_bytes()[..offset]).count();
        self.lines().nth(before).unwrap_or(Line {
            path: &self.path,
            number: 1,
            text: "",
        })
    }

    /// The last line that is not blank.
    pub fn last_line(&self) -> Line<'_> {
        self.line_at(self.content.len())
    }

    pub fn file_name(&self) -> Cow<'_, str> {
        self.path.file_name().unwrap_or_default().to_string_lossy()
    }

    /// Whether the file's name has this extension, in any case and perhaps before `.gz`.
    pub fn has_extension(&self, extension: &str) -> bool {
        let name = self.file_name().to_lowercase();
        let parts = name.trim_end_matches(".gz").rsplit_once('.');
        parts.is_some_and(|(_, ending)| ending == extension)
    }

    /// The file, for a message to name.
    pub fn place(&self) -> Message {
        file_place(&self.path)
    }

    /// An error about the file as a whole.
    pub fn error(&self, cause: impl Argument) -> Error {
        Error::syntax(message!("{}: {}", self.place(), cause))
    }
}

/// The characters that part the fields of most tools' files.
pub(super) const SPACE_OR_TAB: &[char] = &[' ', '\t'];

/// Whether the text is a JSON object or list that opens with a string.
fn is_json_of_strings(content: &str) -> bool {
    let inside = content
        .trim()
        .strip_prefix(['{', '['])
        .and_then(|rest| rest.strip_suffix(['}', ']']));
    inside.is_some_and(|inside| inside.trim_start().starts_with('"'))
}

/// Some whole lines of a text.
pub(crate) struct Piece<'a> {
    lines: Lines<'a>,
    pub line_count: usize,
}

impl<'a> Piece<'a> {
    pub fn lines(&self) -> impl Iterator<Item = Line<'a>> {
        self.lines.clone()
    }
}

#[derive(Clone)]
struct Lines<'a> {
    path: &'a Path,
    rest: &'a str,
    next_number: usize,
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    #[inline]
    fn next(&mut self) -> Option<Line<'a>> {
        if self.rest.is_empty() {
            return None;
        }
        let end = memchr::memchr(b'\n', self.rest.as_bytes()).unwrap_or(self.rest.len());
        let line = Line {
            path: self.path,
            number: self.next_number,
            text: self.rest[..end].trim_ascii(),
        };
        self.rest = self.rest.get(end + 1..).unwrap_or_default();
        self.next_number += 1;
        Some(line)
    }
}

/// A table of tab-separated fields without the quotes that R and spreadsheets may put around every one of them.
pub(crate) fn unquoted(table: String) -> String {
    if !table.contains("\"\t\"") {
        return table;
    }
    let rows = table.trim_start_matches(BYTE_ORDER_MARK).lines();
    let plain: Option<String> = rows.map(unquoted_row).collect();
    plain.unwrap_or(table)
}

/// A row without the quotes around its fields. `None` if some field is neither empty nor in quotes.
fn unquoted_row(row: &str) -> Option<String> {
    let mut fields = Vec::new();
    for field in row.split('\t') {
        let inside = match field {
            "" => "",
            _ => field.strip_prefix('"')?.strip_suffix('"')?,
        };
        fields.push(inside.replace("\"\"", "\""));
    }
    Some(fields.join("\t") + "\n")
}

#[cfg(test)]
mod tests {
    use encoding_rs::WINDOWS_1252;

    use super::*;

    fn decoded(bytes: impl Into<Vec<u8>>) -> Result<String> {
        Text::decode(Path::new("f"), bytes.into(), &mut Warnings::default())
            .map(|text| text.content)
    }

    #[test]
    fn every_way_of_saving_gives_the_clean_text() {
        let clean = "S -> 'café'\nS -> 'x'\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        for bytes in [
            format!("\u{feff}{clean}").into_bytes(),
            utf16(&format!("\u{feff}{clean}"), u16::to_le_bytes),
            utf16(&format!("\u{feff}{clean}"), u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            WINDOWS_1252.encode(clean).0.into_owned(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            clean.replace(' ', "\u{a0}").into_bytes(),
            clean.replace('é', "e\u{301}").into_bytes(),
        ] {
            assert_eq!(decoded(bytes).unwrap(), clean);
        }
    }

    #[test]
    fn binary_files_are_refused() {
        assert!(
            decoded(*b"\xd6\xfd\xb2\x7e\x06\0\0\0vector")
                .unwrap_err()
                .to_string()
                .contains("binary")
        );
    }
}
