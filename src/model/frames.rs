//! A network's output: a distribution over labels for each frame.

use crate::error::Error;

/// A network's output for one utterance: a distribution over the [`Labels`](crate::Labels) for each frame.
///
/// Build one with [`Matrix::new`] or [`Matrix::read`].
#[derive(Debug, Clone)]
pub struct Matrix {
    /// The number of columns.
    pub(crate) labels: usize,
    /// The natural logarithms of the probabilities, with one row for each frame.
    pub(crate) values: Vec<f64>,
}

/// A borrowed view of consecutive frames of a matrix.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    labels: usize,
    values: &'a [f64],
}

impl<'a> Rows<'a> {
    pub fn frames(self) -> usize {
        self.values.len() / self.labels
    }

    #[inline]
    pub fn row(self, frame: usize) -> &'a [f64] {
        &self.values[frame * self.labels..][..self.labels]
    }
}

/// A matrix with a name, and perhaps with the text that it should give.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Utterance {
    /// The utterance's name in results.
    pub name: String,
    /// The network's output.
    pub matrix: Matrix,
    /// The transcript to measure against. Error rates and measures of a ranking count only utterances that have one.
    pub truth: Option<String>,
    /// Why its matrix could not be read. It then has no frames, and a batch reports this in its place and goes on.
    pub error: Option<Error>,
}

impl Utterance {
    /// An utterance with no transcript.
    pub fn new(name: impl Into<String>, matrix: Matrix) -> Self {
        Self {
            name: name.into(),
            matrix,
            truth: None,
            error: None,
        }
    }

    /// An utterance whose matrix could not be read. It keeps its place in a batch, with this error as its result.
    pub fn unreadable(name: impl Into<String>, error: Error) -> Self {
        // No set of labels has a single column, so this matrix cannot be decoded as silence by mistake.
        let nothing = Matrix {
            labels: 1,
            values: Vec::new(),
        };
        Self {
            error: Some(error),
            ..Self::new(name, nothing)
        }
    }
}

impl Matrix {
    /// The number of columns: one for each label, the blank included.
    pub fn columns(&self) -> usize {
        self.labels
    }

    /// The number of rows.
    pub fn frames(&self) -> usize {
        self.values.len() / self.labels
    }

    #[inline]
    pub(crate) fn row(&self, frame: usize) -> &[f64] {
        &self.values[frame * self.labels..][..self.labels]
    }

    pub(crate) fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.labels)
    }

    pub(crate) fn view(&self) -> Rows<'_> {
        self.view_of(0..self.frames())
    }

    pub(crate) fn view_of(&self, frames: std::ops::Range<usize>) -> Rows<'_> {
        Rows {
            labels: self.labels,
            values: &self.values[frames.start * self.labels..frames.end * self.labels],
        }
    }

    pub(crate) fn part(&self, frames: std::ops::Range<usize>) -> Self {
        Self {
            labels: self.labels,
            values: self.view_of(frames).values.to_vec(),
        }
    }

    /// Applies log-softmax to each row, so that its probabilities sum to 1. Every row must have a finite score.
    pub(crate) fn normalize(&mut self) {
        for row in self.values.chunks_exact_mut(self.labels) {
            let top = row.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let ln_total = row
                .iter()
                .map(|score| (score - top).exp())
                .sum::<f64>()
                .ln();
            for score in row {
                *score = *score - top - ln_total;
            }
        }
    }

    /// The likeliest label of each frame; of equals, the first.
    pub(crate) fn best_path(&self) -> Vec<u32> {
        self.rows()
            .map(|row| {
                (0..row.len()).fold(
                    0,
                    |best, label| if row[label] > row[best] { label } else { best },
                ) as u32
            })
            .collect()
    }

    /// The logarithm of the probability of a path that has one label for each frame from `first` on.
    pub(crate) fn along(&self, first: usize, path: &[u32]) -> f64 {
        path.iter()
            .zip(first..)
            .map(|(&label, frame)| self.row(frame)[label as usize])
            .sum()
    }
}
