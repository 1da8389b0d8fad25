//! A line that knows its place, and errors that show it.

use std::path::Path;

use crate::error::{Argument, Error, Message, line_place, message};

/// The number of a line's characters that an error shows: two rows of a narrow terminal.
const SHOWN_CHARACTERS: usize = 160;

/// A line without the spaces at its ends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line<'a> {
    pub(super) path: &'a Path,
    /// The line's number in its file, counted from 1.
    pub number: usize,
    pub text: &'a str,
}

impl Line<'_> {
    /// Whether the line is neither blank nor a `#` comment.
    pub fn is_statement(&self) -> bool {
        !self.text.is_empty() && !self.text.starts_with('#')
    }

    /// The line's place, which a message shows as `file:line`.
    pub fn place(&self) -> Message {
        line_place(self.path, self.number)
    }

    /// The error for this line, which shows its text and the `help`.
    pub fn error(&self, cause: impl Argument, help: impl Argument) -> Error {
        self.error_of(&cause, &help)
    }

    /// The body of [`Line::error`]. It is not generic, so that it is compiled only once.
    fn error_of(&self, cause: &dyn Argument, help: &dyn Argument) -> Error {
        let number = self.number;
        let text = excerpt(self.text, SHOWN_CHARACTERS);
        Error::syntax(message!(
            "{}: {}\n  {number} | {text}\n  help: {}",
            self.place(),
            cause,
            help
        ))
    }
}

/// The first `length` characters of `text`, with spaces for control characters, and `…` if more follow.
pub(crate) fn excerpt(text: &str, length: usize) -> String {
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let mut shown: String = text.chars().take(length).map(printable).collect();
    if text.chars().nth(length).is_some() {
        shown.push('…');
    }
    shown
}

/// The first six fields of a line, padded with empty ones, and their number. No valid line of an automaton has more
/// than five, so a sixth shows that the line is too long.
#[inline]
pub(crate) fn fields(line: &str) -> ([&str; 6], usize) {
    let mut fields = [""; 6];
    let mut count = 0;
    for (place, field) in fields.iter_mut().zip(line.split_ascii_whitespace()) {
        *place = field;
        count += 1;
    }
    (fields, count)
}
