//! The probability of a label sequence under connectionist temporal classification.

use super::LOG_ZERO;
use super::automaton::{LogAutomaton, Move};
use super::trellis::{Band, Collapse, Trellis};
use crate::error::{Error, Result};
use crate::model::frames::Matrix;
use crate::numeric::graph::Groups;
use crate::numeric::memory;

/// The bytes for each frame and label: a label has two states in the trellis, and a state has an `f64` in each of two
/// tables.
const BYTES_PER_FRAME_AND_LABEL: f64 = 32.0;

/// The sums over the alignments of one label sequence.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Alignments {
    /// The natural logarithm of the best alignment's probability.
    pub ln_path_probability: f64,
    /// The natural logarithm of the sum over all alignments.
    pub ln_probability: f64,
    /// The derivative of `ln_probability` by each entry of the matrix.
    pub gradient: Vec<Vec<f64>>,
}

/// Aligns `labels` with a matrix of probabilities that has a row for each frame, in time `O(frames · labels)`.
///
/// # Errors
/// [`Error::Invalid`] if the rows are ragged, an entry is no probability, or a label is the blank or no column;
/// [`Error::EmptyLanguage`] if no alignment has a positive probability.
pub fn align(matrix: &[Vec<f64>], blank: usize, labels: &[usize]) -> Result<Alignments> {
    let columns = matrix.first().map_or(blank.saturating_add(1), Vec::len);
    let is_sound =
        |row: &Vec<f64>| row.len() == columns && row.iter().all(|p| p.is_finite() && *p >= 0.0);
    if !matrix.iter().all(is_sound)
        || blank >= columns
        || labels
            .iter()
            .any(|&label| label >= columns || label == blank)
    {
        return Err(Error::invalid(
            "CTC needs rows of probabilities of one length, and labels that are columns other than the blank",
        ));
    }
    memory::require(
        BYTES_PER_FRAME_AND_LABEL * matrix.len() as f64 * labels.len() as f64,
        || "this alignment".into(),
    )?;
    let matrix = Matrix {
        labels: columns,
        values: matrix.iter().flatten().map(|p| p.ln()).collect(),
    };
    let mut automaton = LogAutomaton {
        moves: Groups::empty(),
        stops: vec![LOG_ZERO; labels.len()],
    };
    for (&label, to) in labels.iter().zip(1..) {
        automaton.moves.push([Move::new(label as u32, to, 0.0)]);
    }
    automaton.moves.push([]);
    automaton.stops.push(0.0);
    let trellis = Trellis::new(&automaton, Collapse::Strict, blank as u32);
    let (_, ln_path_probability) =
        trellis
            .viterbi(matrix.view(), &Band::Whole)
            .ok_or(Error::EmptyLanguage(
                "the labels do not fit the frames".into(),
            ))?;
    let (ln_probability, gradient) = trellis.gradient(&matrix);
    Ok(Alignments {
        ln_path_probability,
        ln_probability,
        gradient,
    })
}
