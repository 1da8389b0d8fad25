//! A model that is given by its predictions on some text, as a neural network is.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, Warnings};
use crate::formats::ctc::column_names;
use crate::formats::ctc::npy::ArrayReader;

/// How far a row of probabilities may sum from 1 without a warning. Those saved in half precision are within this.
const SUM_TOLERANCE: f64 = 1e-2;
/// Values that all lie from 0 to 1 are taken for probabilities if the mean sum of their rows is in this range.
const PLAUSIBLE_SUMS: std::ops::Range<f64> = 0.5..1.5;
/// A logit below this is a mask, such as -3e38, and stands for probability zero.
const MASKED_LOGIT: f64 = -1e30;

type Function<'a> = Box<dyn FnMut(&[Vec<String>]) -> Result<Vec<f64>> + Send + 'a>;

/// A network's scores for the next word: a row before each word of each sentence, and one before its end.
///
/// The scores are logits, log probabilities or probabilities. Each row is normalised.
pub struct Logits<'a> {
    name: String,
    labels: Vec<String>,
    origin: Origin<'a>,
}

enum Origin<'a> {
    File(PathBuf),
    Values(Vec<f64>),
    Function(Function<'a>),
}

/// Reads the names of a network's columns: one a line, a JSON list, or a Hugging Face `vocab.json`.
///
/// # Errors
/// [`Error::Io`] or [`Error::Syntax`] if the file cannot be read.
pub fn read_labels(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Vec<String>> {
    column_names::read(path.as_ref(), warnings)
}

impl<'a> Logits<'a> {
    /// Logits in a `.npy` file, which is read a little at a time during the comparison. The array is either a matrix of
    /// all sentences' rows, or has a first axis for the sentences, each padded at its end.
    pub fn from_file(path: impl AsRef<Path>, labels: &[impl AsRef<str>]) -> Self {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Self::new(&name, labels, Origin::File(path.to_owned()))
    }

    /// Logits in memory: `values` has all the rows, one after another.
    pub fn from_values(name: &str, labels: &[impl AsRef<str>], values: Vec<f64>) -> Self {
        Self::new(name, labels, Origin::Values(values))
    }

    /// Logits from a function that returns the rows for a batch of sentences. It is called on the text in order.
    pub fn from_function(
        name: &str,
        labels: &[impl AsRef<str>],
        function: impl FnMut(&[Vec<String>]) -> Result<Vec<f64>> + Send + 'a,
    ) -> Self {
        Self::new(name, labels, Origin::Function(Box::new(function)))
    }

    /// Whether the file's name ends in `.npy`, `.npy.gz` or `.npz`, and so stands for logits and not for a model.
    pub fn is_file_name(path: impl AsRef<Path>) -> bool {
        let name = path.as_ref().to_string_lossy().to_lowercase();
        [".npy", ".npy.gz", ".npz"]
            .iter()
            .any(|ending| name.ends_with(ending))
    }

    /// These logits under another name, which tables will show.
    pub fn named(self, name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..self
        }
    }

    fn new(name: &str, labels: &[impl AsRef<str>], origin: Origin<'a>) -> Self {
        Self {
            name: name.to_owned(),
            labels: labels
                .iter()
                .map(|label| label.as_ref().to_owned())
                .collect(),
            origin,
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn labels(&self) -> &[String] {
        &self.labels
    }

    /// # Errors
    /// If the number of rows does not fit the text, or the number of columns does not fit the labels.
    pub(super) fn open(self, text: &[Vec<String>]) -> Result<LogitRows<'a>> {
        let mut labels = self.labels;
        let supply = match self.origin {
            Origin::File(path) => {
                let reader = ArrayReader::open(&path)?;
                // Blank labels are dropped if the other labels alone match the number of columns.
                let is_named = |label: &String| !label.trim().is_empty();
                if reader.shape.last()
                    == Some(&labels.iter().filter(|label| is_named(label)).count())
                {
                    labels.retain(is_named);
                }
                let padded_length = require_shape(&reader.shape, labels.len(), text)?;
                Supply::File {
                    reader,
                    padded_length,
                }
            }
            Origin::Values(values) => {
                require_values(values.len(), labels.len(), text)?;
                Supply::Values(values.into_iter())
            }
            Origin::Function(function) => Supply::Function(function),
        };
        Ok(LogitRows {
            supply,
            labels,
            are_probabilities: None,
            doubts: Warnings::default(),
        })
    }
}

impl fmt::Debug for Logits<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Logits")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

enum Supply<'a> {
    File {
        reader: ArrayReader,
        padded_length: Option<usize>,
    },
    Values(std::vec::IntoIter<f64>),
    Function(Function<'a>),
}

/// Logits that are being read.
pub(super) struct LogitRows<'a> {
    supply: Supply<'a>,
    pub labels: Vec<String>,
    /// Whether the values are probabilities and not logits. The first batch decides it.
    are_probabilities: Option<bool>,
    /// Warnings about how the values were interpreted.
    pub doubts: Warnings,
}

impl LogitRows<'_> {
    /// The rows of the next sentences, as logits.
    pub fn next(&mut self, batch: &[Vec<String>]) -> Result<Vec<f64>> {
        let columns = self.labels.len();
        let size = row_count(batch) * columns;
        let mut values = match &mut self.supply {
            Supply::File {
                reader,
                padded_length,
            } => {
                let mut values = Vec::with_capacity(size);
                for sentence in batch {
                    let end = values.len() + (sentence.len() + 1) * columns;
                    reader.read(
                        padded_length.unwrap_or(sentence.len() + 1) * columns,
                        &mut values,
                    )?;
                    values.truncate(end);
                }
                values
            }
            Supply::Values(values) => values.take(size).collect(),
            Supply::Function(function) => function(batch)?,
        };
        require_values(values.len(), columns, batch)?;
        self.tell_kind(&values)?;
        for value in &mut values {
            if self.are_probabilities == Some(true) {
                *value = value.ln();
            } else if *value < MASKED_LOGIT {
                *value = f64::NEG_INFINITY;
            }
        }
        Ok(values)
    }

    /// Decides from the first batch whether the values are probabilities, and checks each batch against that decision.
    fn tell_kind(&mut self, values: &[f64]) -> Result<()> {
        let rows = values.chunks_exact(self.labels.len());
        let sums: Vec<f64> = rows
            .map(|row| row.iter().sum())
            .filter(|sum: &f64| !sum.is_nan())
            .collect();
        let mean_sum = sums.iter().sum::<f64>() / sums.len() as f64;
        let are_in_range = !values
            .iter()
            .any(|&value| !value.is_nan() && !(0.0..=1.0 + SUM_TOLERANCE).contains(&value));
        let are_probabilities = *self
            .are_probabilities
            .get_or_insert(are_in_range && PLAUSIBLE_SUMS.contains(&mean_sum));
        if are_probabilities && !are_in_range {
            return Err(Error::invalid(
                "its first rows are probabilities, but later ones are not",
            ));
        }
        if are_probabilities && sums.iter().any(|sum| (sum - 1.0).abs() > SUM_TOLERANCE) {
            self.doubts.push(
                "its values are taken for probabilities, but some rows do not sum to 1; \
                 each is divided by its sum",
            );
        }
        if !are_probabilities && are_in_range && values.iter().any(|&value| value != values[0]) {
            self.doubts.push(
                "its values lie from 0 to 1, but are taken for logits, \
                 since the sums of its rows are far from 1",
            );
        }
        Ok(())
    }
}

fn row_count(text: &[Vec<String>]) -> usize {
    text.iter().map(|sentence| sentence.len() + 1).sum()
}

/// Checks an array's shape against the labels and the text. Returns the number of rows for each sentence, if the array
/// is padded.
fn require_shape(shape: &[usize], labels: usize, text: &[Vec<String>]) -> Result<Option<usize>> {
    match *shape {
        [rows, columns] if columns != labels && rows == labels => Err(Error::invalid(format!(
            "it has {columns} columns, but there are {labels} labels; its rows would fit, so it may be transposed"
        ))),
        [_, columns] | [_, _, columns] if columns != labels => Err(Error::invalid(format!(
            "it has {columns} columns, but there are {labels} labels; \
             every column needs a label, including those for the end and any padding"
        ))),
        [rows, _] => require_rows(rows, text).map(|()| None),
        [sentences, _, _] if sentences != text.len() => Err(Error::invalid(format!(
            "it has the rows of {sentences} sentences, but the text has {}",
            text.len()
        ))),
        [_, length, _] => match text.iter().position(|sentence| sentence.len() >= length) {
            Some(at) => Err(Error::invalid(format!(
                "it has {length} rows a sentence, but sentence {} needs {}: one for each word, and one for the end",
                at + 1,
                text[at].len() + 1
            ))),
            None => Ok(Some(length)),
        },
        _ => Err(Error::invalid(format!(
            "its shape is {shape:?}; it must be rows by labels, or sentences by rows by labels"
        ))),
    }
}

fn require_values(values: usize, labels: usize, text: &[Vec<String>]) -> Result<()> {
    if values.checked_rem(labels) != Some(0) {
        return Err(Error::invalid(format!(
            "its {values} values do not fill rows of {labels} columns, one for each label"
        )));
    }
    require_rows(values / labels, text)
}

fn require_rows(rows: usize, text: &[Vec<String>]) -> Result<()> {
    let needed = row_count(text);
    if rows == needed {
        return Ok(());
    }
    let hint = if rows + text.len() == needed {
        "; each sentence lacks one, for its first word or for its end"
    } else if rows == needed + text.len() {
        "; each sentence has one too many, perhaps the row after its end"
    } else {
        "; are they this text's rows, with a token for each word?"
    };
    Err(Error::invalid(format!(
        "it has {rows} rows, but the text needs {needed}: one for each of {} words, and one for each of {} ends{hint}",
        needed - text.len(),
        text.len()
    )))
}
