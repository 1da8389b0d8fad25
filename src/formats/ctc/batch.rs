//! The matrices of one file, and how a padded batch is cut into them.

use crate::error::{Message, Result, message, option};
use crate::model::frames::Matrix;

/// One matrix of a file.
pub(super) struct Entry {
    pub key: Key,
    pub matrix: Result<Matrix>,
}

/// What tells a matrix from the others in its file.
#[derive(Debug, Clone)]
pub(super) enum Key {
    Alone,
    Named(String),
    /// The matrix's position in a batch, counted from 0.
    Numbered(usize),
}

impl Entry {
    pub fn alone(matrix: Matrix) -> Self {
        Self {
            key: Key::Alone,
            matrix: Ok(matrix),
        }
    }
}

impl Key {
    /// The name of an utterance in a file of this stem.
    pub fn name(&self, stem: &str) -> String {
        match self {
            Self::Alone => stem.into(),
            Self::Named(name) => name.clone(),
            Self::Numbered(number) => format!("{stem}_{number}"),
        }
    }
}

/// An array of any shape, with its last axis running fastest.
pub(super) struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Array {
    /// Cuts the array into a matrix for each utterance. Three axes are utterances, frames and labels, unless the number
    /// of `lengths` shows that frames come first. Two axes are frames and labels, and then several `lengths` are those
    /// of utterances that follow each other.
    pub fn into_matrices(
        self,
        lengths: Option<&[usize]>,
        mut warn: impl FnMut(Message),
    ) -> Result<Vec<Matrix>, String> {
        let Self {
            shape: declared,
            values,
        } = self;
        let mut shape = declared.clone();
        while shape.len() > 2
            && let Some(axis) = shape.iter().position(|&size| size == 1)
            && (shape.len() > 3 || lengths.is_none_or(|lengths| lengths.len() == 1))
        {
            shape.remove(axis);
        }
        if values.is_empty() {
            return Err("the matrix is empty".into());
        }
        match (&shape[..], lengths) {
            (&[_, labels], None) => Ok(vec![Matrix { labels, values }]),
            (&[_, labels], Some(lengths)) => in_a_row(&Matrix { labels, values }, lengths),
            (&[count, frames, labels], None) => {
                warn(message!(
                    "it is read as {count} utterances of {frames} frames, less any frames at \
                     their ends that give every label the same score; {} says where they end",
                    option("lengths")
                ));
                let each = values.chunks_exact(frames * labels);
                Ok(each.map(|values| without_padding(values, labels)).collect())
            }
            (&[first, second, labels], Some(lengths)) => {
                padded(&values, [first, second], labels, lengths)
            }
            _ => Err(format!(
                "the array has the shape {declared:?}, and frames × labels is needed, or utterances × frames × labels"
            )),
        }
    }
}

fn without_padding(values: &[f64], labels: usize) -> Matrix {
    let is_padding = |row: &&[f64]| row.iter().all(|value| *value == row[0]);
    let padding = values
        .chunks_exact(labels)
        .rev()
        .take_while(is_padding)
        .count();
    Matrix {
        labels,
        values: values[..values.len() - padding * labels].to_vec(),
    }
}

fn in_a_row(whole: &Matrix, lengths: &[usize]) -> Result<Vec<Matrix>, String> {
    let total = lengths
        .iter()
        .fold(0, |total: usize, &length| total.saturating_add(length));
    if total > whole.frames() || (lengths.len() != 1 && total < whole.frames()) {
        return Err(format!(
            "the {} lengths add up to {total}, but the matrix has {} frames",
            lengths.len(),
            whole.frames()
        ));
    }
    let mut matrices = Vec::new();
    let mut start = 0;
    for length in lengths {
        matrices.push(whole.part(start..start + length));
        start += length;
    }
    Ok(matrices)
}

fn padded(
    values: &[f64],
    [first, second]: [usize; 2],
    labels: usize,
    lengths: &[usize],
) -> Result<Vec<Matrix>, String> {
    let utterances_come_first = first == lengths.len();
    if !utterances_come_first && second != lengths.len() {
        return Err(format!(
            "there are {} lengths for a batch of the shape {:?}",
            lengths.len(),
            [first, second, labels]
        ));
    }
    let frames = if utterances_come_first { second } else { first };
    if let Some(length) = lengths.iter().find(|&&length| length > frames) {
        return Err(format!(
            "a length is {length}, but the batch has {frames} frames; give the lengths of the \
             network's output, not of its input"
        ));
    }
    let row = |utterance: usize, frame: usize| {
        let number = if utterances_come_first {
            utterance * second + frame
        } else {
            frame * second + utterance
        };
        &values[number * labels..][..labels]
    };
    let matrix = |(utterance, &length): (usize, &usize)| Matrix {
        labels,
        values: (0..length)
            .flat_map(|frame| row(utterance, frame))
            .copied()
            .collect(),
    };
    Ok(lengths.iter().enumerate().map(matrix).collect())
}

/// The matrices of one array, with keys that are their places if there are several.
pub(super) fn numbered(matrices: Vec<Matrix>) -> Vec<Entry> {
    let is_alone = matrices.len() == 1;
    let entry = |(number, matrix)| Entry {
        key: if is_alone {
            Key::Alone
        } else {
            Key::Numbered(number)
        },
        matrix: Ok(matrix),
    };
    matrices.into_iter().enumerate().map(entry).collect()
}

/// The numbers as counts of frames, or the reason why one of them cannot be that.
pub(super) fn lengths(numbers: &[f64]) -> Result<Vec<usize>, String> {
    match numbers
        .iter()
        .find(|&&number| !(number >= 0.0 && number.fract() == 0.0))
    {
        Some(number) => Err(format!("the length {number} is no whole number of frames")),
        None => Ok(numbers.iter().map(|&number| number as usize).collect()),
    }
}
