//! A network's output, as probabilities, their logarithms or logits: telling a file's format, and reading CSV and JSON.

use std::path::Path;

use serde_json::Value;

use super::arrays::{self, Contents, ZIP_MAGIC};
use super::batch::{self, Array, Entry, Key};
use super::kaldi_matrices;
use crate::error::{Error, Result, Warnings, file_place, message};
use crate::formats::text::bytes::NUMPY_MAGIC;
use crate::formats::text::{self, Line, Text, excerpt};
use crate::model::frames::Matrix;

/// The greatest score that is accepted. No network gives a greater one, and sums of greater ones could overflow.
const GREATEST_SCORE: f64 = 1e100;
/// A score below this is a masked logit, such as -3e38. It means probability zero, and as a number it would swamp any
/// sum.
const MASKED_SCORE: f64 = -1e30;
/// The values that are taken for probabilities. Rounding may leave them a little below 0 or above 1.
const PROBABILITIES: std::ops::RangeInclusive<f64> = -1e-6..=1.001;
/// How far from 1 a sum of probabilities may be, when they are saved in half precision.
const SUM_TOLERANCE: f64 = 1e-3;

impl Matrix {
    /// A matrix from its values, frame after frame. `columns` is the number of values in a frame.
    ///
    /// If all values lie from 0 to 1 they are probabilities, and otherwise log probabilities or logits. Each frame is
    /// normalised.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the values fill no whole number of frames, one is NaN or infinitely large, a frame gives
    /// every label probability zero, or the matrix is plainly transposed.
    pub fn new(
        values: &[impl Into<f64> + Copy],
        columns: usize,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        if values.len().checked_rem(columns) != Some(0) {
            return Err(Error::invalid(format!(
                "{} values do not fill frames of {columns} columns",
                values.len()
            )));
        }
        let scores = Self {
            labels: columns,
            values: values.iter().map(|&value| value.into()).collect(),
        };
        log_probabilities(scores, |doubt| warnings.push(doubt)).map_err(Error::invalid)
    }

    /// As [`Matrix::new`], from a file of one matrix with a row for each frame: `.npy`, `.npz`, CSV, JSON or Kaldi's
    /// text. [`RecognitionFiles`](crate::RecognitionFiles) reads files of many.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read; [`Error::Syntax`] if it holds no matrix that [`Matrix::new`] would take,
    /// or several.
    pub fn read(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        let path = path.as_ref();
        match <[Entry; 1]>::try_from(read_all(path, None, warnings)?) {
            Ok([only]) => only.matrix,
            Err(all) => Err(Error::syntax(message!(
                "{}: the file has {} matrices, and one is needed",
                file_place(path),
                all.len()
            ))),
        }
    }
}

/// Every matrix of a file, normalised. One that cannot be used has an error in its place.
pub(super) fn read_all(
    path: &Path,
    lengths: Option<&[usize]>,
    warnings: &mut Warnings,
) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for Entry { key, matrix } in scores(path, lengths, warnings)? {
        let in_file = |message: String| match &key {
            Key::Alone => message!("{}: {message}", file_place(path)),
            Key::Named(name) => message!("{}: {name}: {message}", file_place(path)),
            Key::Numbered(number) => {
                message!("{}: matrix {number} (from 0): {message}", file_place(path))
            }
        };
        let matrix = matrix.and_then(|scores| {
            log_probabilities(scores, |doubt| warnings.push(in_file(doubt)))
                .map_err(|cause| Error::syntax(in_file(cause)))
        });
        entries.push(Entry { key, matrix });
    }
    Ok(entries)
}

/// Every matrix of a file, as it is written.
fn scores(path: &Path, lengths: Option<&[usize]>, warnings: &mut Warnings) -> Result<Vec<Entry>> {
    let bytes = text::read_bytes(path)?;
    if bytes.starts_with(NUMPY_MAGIC) {
        return arrays::read_one(path, &bytes, lengths, warnings);
    }
    if bytes.starts_with(ZIP_MAGIC) {
        return arrays::read_archive(path, &bytes, lengths, warnings);
    }
    if kaldi_matrices::is_binary(&bytes) {
        return Err(Error::unusable_file(
            path,
            "this is a binary archive of Kaldi's; make it text with `copy-matrix ark:IN ark,t:OUT`",
        ));
    }
    let text = Text::decode(path, bytes, warnings)?;
    let entries = if kaldi_matrices::is_text(&text) {
        kaldi_matrices::read(&text)?
    } else if text.content.trim_start().starts_with(['[', '{']) {
        batch::numbered(json(&text)?)
    } else {
        vec![Entry::alone(csv(&text)?)]
    };
    match lengths {
        Some(lengths) => cut(entries, lengths).map_err(|cause| text.error(cause)),
        None => Ok(entries),
    }
}

/// The matrices of a text file, cut to these lengths.
fn cut(mut entries: Vec<Entry>, lengths: &[usize]) -> Result<Vec<Entry>, String> {
    let parts = |matrix: &Matrix, lengths: &[usize]| {
        let array = Array {
            shape: vec![matrix.values.len() / matrix.labels.max(1), matrix.labels],
            values: matrix.values.clone(),
        };
        array.into_matrices(Some(lengths), drop)
    };
    if let [
        Entry {
            matrix: Ok(whole), ..
        },
    ] = &entries[..]
        && lengths.len() != 1
    {
        return parts(whole, lengths).map(batch::numbered);
    }
    if entries.len() != lengths.len() {
        return Err(format!(
            "there are {} lengths for {} matrices",
            lengths.len(),
            entries.len()
        ));
    }
    for (entry, &length) in entries.iter_mut().zip(lengths) {
        if let Ok(matrix) = &mut entry.matrix {
            *matrix = parts(matrix, &[length])?.remove(0);
        }
    }
    Ok(entries)
}

/// Reads the number of frames in each utterance of a batch, from a `.npy` file or from numbers as text.
pub(super) fn read_lengths(path: &Path, warnings: &mut Warnings) -> Result<Vec<usize>> {
    let bytes = text::read_bytes(path)?;
    let mut numbers = Vec::new();
    if bytes.starts_with(NUMPY_MAGIC) {
        match arrays::contents(&bytes).map_err(|cause| Error::unusable_file(path, cause))? {
            Contents::Floats(array) | Contents::Integers(array) => numbers = array.values,
            Contents::Strings(_) => {
                return Err(Error::unusable_file(path, "the lengths are strings"));
            }
        }
    } else {
        for line in Text::decode(path, bytes, warnings)?.statements() {
            let fields = line.text.split([' ', '\t', ',', ';', '[', ']', '"']);
            for field in fields.filter(|field| !field.is_empty()) {
                numbers.push(field.parse().map_err(|_| {
                    line.error(
                        format_args!("\"{}\" is not a number", excerpt(field, 30)),
                        "write each utterance's number of frames",
                    )
                })?);
            }
        }
    }
    batch::lengths(&numbers).map_err(|cause| Error::unusable_file(path, cause))
}

/// Checks a network's scores, and turns each frame into the logarithms of a distribution.
fn log_probabilities(mut matrix: Matrix, warn: impl FnOnce(String)) -> Result<Matrix, String> {
    if matrix.values.is_empty() {
        return Err("the matrix is empty".into());
    }
    let is_unusable = |value: &f64| value.is_nan() || *value > GREATEST_SCORE;
    if let Some(at) = matrix.values.iter().position(is_unusable) {
        return Err(format!(
            "frame {}, column {} (both from 0) is {:e}",
            at / matrix.labels,
            at % matrix.labels,
            matrix.values[at]
        ));
    }
    let is_linear = matrix
        .values
        .iter()
        .all(|value| PROBABILITIES.contains(value));
    let probability = |value: &f64| if is_linear { *value } else { value.exp() };
    let is_one = |sum: f64| (sum - 1.0).abs() < SUM_TOLERANCE;
    let row_sums_to_one = |row: &[f64]| is_one(row.iter().map(probability).sum());
    let column_sums_to_one = |column: usize| {
        let values = matrix.values[column..].iter().step_by(matrix.labels);
        is_one(values.map(probability).sum())
    };
    if !matrix.rows().all(row_sums_to_one)
        && matrix.frames() > 1
        && (0..matrix.labels).all(column_sums_to_one)
    {
        return Err(format!(
            "the {} columns sum to 1 and the {} rows do not, so the matrix is transposed; save it \
             with a row for each frame",
            matrix.labels,
            matrix.frames()
        ));
    }
    let is_padding =
        |row: &&[f64]| row.iter().all(|value| *value == row[0]) && !row_sums_to_one(row);
    let padding = matrix.rows().rev().take_while(is_padding).count();
    if (1..matrix.frames()).contains(&padding) {
        warn(format!(
            "the last {padding} frames give every label the same score; if they pad a batch, cut them off"
        ));
    }
    for value in &mut matrix.values {
        if is_linear {
            *value = value.max(0.0).ln();
        } else if *value < MASKED_SCORE {
            *value = f64::NEG_INFINITY;
        }
    }
    let is_impossible = |row: &[f64]| !row.iter().any(|value| value.is_finite());
    if let Some(frame) = matrix.rows().position(is_impossible) {
        return Err(format!(
            "frame {frame} (from 0) gives every label probability zero"
        ));
    }
    matrix.normalize();
    Ok(matrix)
}

fn ragged(found: usize, first: usize) -> String {
    format!("ragged rows: this one has {found} values, and the first has {first}")
}

/// Whether a line of CSV is more than a comment, a declaration or separators.
fn has_values(line: &Line) -> bool {
    /// A spreadsheet's errors, such as #N/A, begin as a comment does.
    const SPREADSHEET_ERRORS: [&str; 6] = ["N/A", "DIV/", "VALUE!", "NUM!", "REF!", "NAME?"];
    let is_comment = line
        .text
        .trim_start_matches('"')
        .strip_prefix('#')
        .is_some_and(|rest| {
            !SPREADSHEET_ERRORS
                .iter()
                .any(|error| rest.starts_with(error))
        });
    !is_comment && !line.text.starts_with("sep=") && line.text.contains(|c| !" \t,;\"".contains(c))
}

fn csv(text: &Text) -> Result<Matrix> {
    let mut matrix = Matrix {
        labels: 0,
        values: Vec::new(),
    };
    // pandas writes a header that numbers the columns. If its first field is empty, each row begins with its number
    // too.
    let mut index_fields = 0;
    let lines = text.lines().filter(has_values);
    for (row, line) in lines.clone().enumerate() {
        let before = matrix.values.len();
        let separator = [';', '\t', ',']
            .into_iter()
            .find(|&c| line.text.contains(c))
            .unwrap_or(' ');
        let fields = line
            .text
            .trim_end_matches(separator)
            .split(separator)
            .map(str::trim)
            .filter(|field| separator != ' ' || !field.is_empty());
        if row == 0 {
            let empty = usize::from(line.text.starts_with(separator));
            let counts_columns = fields
                .clone()
                .skip(empty)
                .zip(0..)
                .all(|(field, column)| field.trim_matches('"').parse() == Ok(column));
            let decimals_follow = lines
                .clone()
                .nth(1)
                .is_some_and(|next| next.text.contains('.'));
            if fields.clone().count() > 2 && counts_columns && decimals_follow {
                index_fields = empty;
                continue;
            }
        }
        for field in fields.skip(index_fields) {
            let value = field
                .trim_matches('"')
                .replace(',', ".")
                .parse()
                .ok()
                .filter(|value: &f64| !value.is_nan());
            matrix.values.push(value.ok_or_else(|| {
                line.error(
                    format_args!("\"{}\" is not a number (NaN)", excerpt(field, 30)),
                    "a line has one number for each label, and there is no header",
                )
            })?);
        }
        let found = matrix.values.len() - before;
        if before == 0 {
            matrix.labels = found;
        } else if found != matrix.labels {
            return Err(line.error(
                ragged(found, matrix.labels),
                "a line has one number for each label",
            ));
        }
    }
    Ok(matrix)
}

/// Reads JSON that is one matrix, as a list of frames, or a list of such matrices.
fn json(text: &Text) -> Result<Vec<Matrix>> {
    // Python writes these, though JSON has no such numbers.
    let content = text
        .content
        .replace("-Infinity", "-1e300")
        .replace("NaN", "null");
    let mut value: Value = serde_json::from_str(&content).map_err(|cause| text.error(cause))?;
    while value[0][0].is_array() && value.get(1).is_none() {
        value = value[0].take();
    }
    match value.as_array() {
        Some(batch) if value[0][0].is_array() => {
            batch.iter().map(|one| json_matrix(one, text)).collect()
        }
        _ => Ok(vec![json_matrix(&value, text)?]),
    }
}

fn json_matrix(value: &Value, text: &Text) -> Result<Matrix> {
    let rows = value
        .as_array()
        .filter(|rows| rows.iter().all(Value::is_array))
        .ok_or_else(|| text.error("expected a list of frames, each a list of numbers"))?;
    let mut matrix = Matrix {
        labels: value[0].as_array().map_or(0, Vec::len),
        values: Vec::new(),
    };
    for (frame, row) in rows.iter().filter_map(Value::as_array).enumerate() {
        if row.len() != matrix.labels {
            return Err(text.error(format_args!(
                "frame {frame} (from 0): {}",
                ragged(row.len(), matrix.labels)
            )));
        }
        matrix
            .values
            .extend(row.iter().map(|value| value.as_f64().unwrap_or(f64::NAN)));
    }
    Ok(matrix)
}
