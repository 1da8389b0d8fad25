//! Kaldi's matrices as text: a key, `[`, a line for each frame, and `]`. A file of one matrix may have no key.

use super::batch::{Entry, Key};
use crate::error::Result;
use crate::formats::text::{Line, Text, excerpt};
use crate::model::frames::Matrix;

const HELP: &str = "a matrix is its key, [, a line of numbers for each frame, and ]";

/// Whether the bytes are a binary matrix, or an archive that begins with one.
pub(super) fn is_binary(bytes: &[u8]) -> bool {
    let after_key = bytes
        .iter()
        .position(|&byte| byte == b' ')
        .map_or(0, |space| space + 1);
    bytes.starts_with(b"\0B") || bytes[after_key..].starts_with(b"\0B")
}

/// Whether the text begins with `[`, perhaps after a key, and is not JSON's list of lists.
pub(super) fn is_text(text: &Text) -> bool {
    text.content.split_once('[').is_some_and(|(key, rest)| {
        key.split_ascii_whitespace().count() <= 1
            && !key.contains(['{', '#'])
            && !rest.trim_start().starts_with(['[', ']'])
            && !rest.lines().take(2).any(|line| line.contains(','))
    })
}

/// Reads every matrix. One that is malformed becomes an entry with an error, and reading goes on at the next key.
pub(super) fn read(text: &Text) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut open: Option<Entry> = None;
    let cut_short = |entry: Entry, line: &Line| Entry {
        matrix: Err(line.error("a matrix is not closed with ]", "the file may be cut short")),
        ..entry
    };
    for line in text.lines().filter(|line| !line.text.is_empty()) {
        let mut numbers = line.text;
        if let Some((key, rest)) = line.text.split_once('[') {
            entries.extend(open.take().map(|entry| cut_short(entry, &line)));
            let key = key.trim();
            open = Some(Entry {
                key: if key.is_empty() {
                    Key::Alone
                } else {
                    Key::Named(key.into())
                },
                matrix: Ok(Matrix {
                    labels: 0,
                    values: Vec::new(),
                }),
            });
            numbers = rest;
        }
        let Some(entry) = &mut open else {
            return Err(line.error("this line is in no matrix", HELP));
        };
        if let Ok(matrix) = &mut entry.matrix
            && let Err(error) = add_row(matrix, numbers.trim_end_matches(']'), &line)
        {
            entry.matrix = Err(error);
        }
        if numbers.ends_with(']') {
            entries.extend(open.take());
        }
    }
    entries.extend(open.map(|entry| cut_short(entry, &text.last_line())));
    Ok(entries)
}

fn add_row(matrix: &mut Matrix, numbers: &str, line: &Line) -> Result<()> {
    let before = matrix.values.len();
    for field in numbers.split_ascii_whitespace() {
        let value = fast_float2::parse(field).map_err(|_| {
            line.error(
                format_args!("\"{}\" is not a number", excerpt(field, 30)),
                HELP,
            )
        })?;
        matrix.values.push(value);
    }
    let found = matrix.values.len() - before;
    if before == 0 {
        matrix.labels = found;
    } else if found > 0 && found != matrix.labels {
        let cause = format_args!(
            "ragged rows: this one has {found} values, and the first has {}",
            matrix.labels
        );
        return Err(line.error(cause, HELP));
    }
    Ok(())
}
