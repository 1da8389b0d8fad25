//! Where in the frames each part of a text lies, and how likely it is there.
//!
//! Considering every alignment of a text takes time in proportion to frames times characters. A long recording is
//! therefore aligned only in a band around the frame at which the search read each character, in time linear in its
//! frames.

use std::ops::Range;

use super::automaton::{Limit, LogAutomaton, Move};
use super::transcript::Transcript;
use super::trellis::{Band, Collapse, Step, Trellis};
use super::{LOG_ZERO, Sum};
use crate::error::Result;
use crate::model::frames::{Matrix, Rows};
use crate::model::labels::Labels;
use crate::numeric::graph::Groups;
use crate::numeric::{Map, Sorting, memory};

/// A table of up to this size in bytes is built without asking the system how much memory is left, which is not worth
/// its cost.
const UNCHECKED_BYTES: f64 = 1e8;
/// If frames times bytes of text is at most this, about a minute of speech, every alignment is considered and no band
/// is used.
pub(super) const WHOLE_TABLE: usize = 1 << 21;
/// The half-width of the band in bytes of text, some fifteen words: how far an alignment may stray from the search's
/// own.
const BAND_BYTES: usize = 100;

/// One path through the frames.
pub(super) struct Alignment {
    pub transcript: Transcript,
    /// The label of each frame.
    pub path: Vec<u32>,
}

/// Whether a transducer's weights count.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Weighing {
    MatrixAlone,
    WithTransducer,
}

/// Every way for labels to spell one text, prepared for aligning with matrices that have a given number of frames.
pub(super) struct Aligner<'a> {
    labels: &'a Labels,
    text_bytes: usize,
    trellis: Trellis,
    band: Band,
}

/// A state of the automaton of a text.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Place {
    /// The number of bytes of the text that have been written.
    at: usize,
    speller: u32,
}

impl<'a> Aligner<'a> {
    pub fn new(
        transcript: &Transcript,
        labels: &'a Labels,
        frames: usize,
        collapse: Collapse,
        weighing: Weighing,
    ) -> Self {
        let text = transcript.text.as_bytes();
        let (automaton, positions) = spellings(text, labels, weighing);
        let is_long = frames.saturating_mul(text.len()) > WHOLE_TABLE;
        let band = if is_long && !transcript.frames.is_empty() {
            band_around(transcript, &positions, frames)
        } else {
            Band::Whole
        };
        Self {
            labels,
            text_bytes: text.len(),
            trellis: Trellis::new(&automaton, collapse, labels.blank),
            band,
        }
    }

    /// The logarithm of the text's probability.
    pub fn ln_probability(&self, matrix: Rows, sum: Sum) -> f64 {
        match self.trellis.total(matrix, &self.band, sum) {
            LOG_ZERO if !matches!(self.band, Band::Whole) => {
                self.trellis.total(matrix, &Band::Whole, sum)
            }
            ln => ln,
        }
    }

    /// The text's best alignment, if it has one.
    pub fn best(&self, matrix: &Matrix) -> Result<Option<Alignment>> {
        match self.best_in(&self.band, matrix)? {
            None if !matches!(self.band, Band::Whole) => self.best_in(&Band::Whole, matrix),
            best => Ok(best),
        }
    }

    fn best_in(&self, band: &Band, matrix: &Matrix) -> Result<Option<Alignment>> {
        let bytes = self.trellis.viterbi_bytes(matrix.view(), band);
        if bytes > UNCHECKED_BYTES {
            memory::require(bytes, || {
                format!(
                    "aligning {} characters with {} frames",
                    self.text_bytes,
                    matrix.frames()
                )
            })?;
        }
        let best = self.trellis.viterbi(matrix.view(), band);
        Ok(best.map(|(path, _)| Alignment::of_steps(&path, self.labels)))
    }
}

/// The logarithm of a text's probability under CTC's own collapse.
pub(super) fn ln_probability(
    transcript: &Transcript,
    labels: &Labels,
    matrix: Rows,
    sum: Sum,
) -> f64 {
    Aligner::new(
        transcript,
        labels,
        matrix.frames(),
        Collapse::Strict,
        Weighing::MatrixAlone,
    )
    .ln_probability(matrix, sum)
}

/// The automaton of every spelling of a text, and for each state the number of bytes that it has written. The states
/// are sorted by that number. Spaces at the text's ends are free, and a run of spaces counts as one.
fn spellings(text: &[u8], labels: &Labels, weighing: Weighing) -> (LogAutomaton, Vec<usize>) {
    let space_is_free = |at: usize| at == 0 || at == text.len() || text[at - 1] == b' ';
    let read = |at: usize, &byte: &u8| {
        if text.get(at) == Some(&byte) {
            Some(at + 1)
        } else {
            (byte == b' ' && space_is_free(at)).then_some(at)
        }
    };
    let after = |at: usize, piece: u32| labels.spelling(piece).iter().try_fold(at, read);
    let weighed = |ln: f64| {
        if weighing == Weighing::MatrixAlone && ln > LOG_ZERO {
            0.0
        } else {
            ln
        }
    };
    let mut fitting = Map::<usize, Vec<u32>>::default();
    let moves = |Place { at, speller: state }| -> Vec<Move<Place>> {
        let Some(speller) = &labels.speller else {
            let own = |label| {
                Some(Move::new(
                    label,
                    Place {
                        at: after(at, label)?,
                        speller: 0,
                    },
                    0.0,
                ))
            };
            return labels
                .pieces_that_begin(&text[at..])
                .into_iter()
                .filter_map(own)
                .collect();
        };
        let mut moves = Vec::new();
        for arc in &speller.arcs[state as usize] {
            let Some(at) = after(at, arc.piece) else {
                continue;
            };
            // Most of a lexicon's tree leads to other words, so only arcs that may lead to the text's next pieces are
            // followed.
            let next_pieces = fitting
                .entry(at)
                .or_insert_with(|| labels.pieces_that_begin(&text[at..]));
            if speller.may_lead_to(arc.to, next_pieces) {
                let to = Place {
                    at,
                    speller: arc.to,
                };
                moves.push(Move {
                    label: arc.label,
                    piece: arc.piece,
                    to,
                    ln: weighed(arc.ln),
                });
            }
        }
        moves
    };
    let stop = |place: Place| match &labels.speller {
        _ if place.at < text.len() => LOG_ZERO,
        Some(speller) => weighed(speller.stops[place.speller as usize]),
        None => 0.0,
    };
    let (found, places) = LogAutomaton::explore(Place::default(), moves, stop, Limit::NONE)
        .expect("there is no limit");

    let mut order: Vec<usize> = (0..places.len()).collect();
    order.sort_with_key(|&state| places[state]);
    let mut ranks = vec![0; order.len()];
    for (&state, rank) in order.iter().zip(0..) {
        ranks[state] = rank;
    }
    let mut moves = Groups::empty();
    for &state in &order {
        moves.push(
            found.moves[state]
                .iter()
                .map(|step| step.leading_to(ranks[step.to as usize])),
        );
    }
    let stops = order.iter().map(|&state| found.stops[state]).collect();
    let positions = order.iter().map(|&state| places[state].at).collect();
    (LogAutomaton { moves, stops }, positions)
}

/// The band that holds, after each number of frames, the states within [`BAND_BYTES`] of what the transcript has
/// written by then.
fn band_around(transcript: &Transcript, positions: &[usize], frames: usize) -> Band {
    let window = |frames_read: usize| {
        let written = transcript
            .frames
            .partition_point(|own| own.start < frames_read);
        let start = positions.partition_point(|&at| at + BAND_BYTES < written);
        let end = positions.partition_point(|&at| at <= written + BAND_BYTES);
        start..end
    };
    Band::Within((0..=frames).map(window).collect())
}

impl Alignment {
    pub fn of_steps(path: &[Step], labels: &Labels) -> Self {
        Self {
            transcript: Transcript::of_path(path, labels),
            path: path.iter().map(|step| step.label).collect(),
        }
    }

    /// The alignment of a path under CTC's own collapse, in which each label spells its own piece.
    pub fn of_path(path: &[u32], labels: &Labels) -> Self {
        let step = |(frame, &label): (usize, &u32)| {
            let is_new = label != labels.blank && (frame == 0 || path[frame - 1] != label);
            Step {
                label,
                piece: is_new.then_some(label),
                ..Step::default()
            }
        };
        Self::of_steps(&Vec::from_iter(path.iter().enumerate().map(step)), labels)
    }

    pub fn text(&self) -> &str {
        &self.transcript.text
    }

    /// The frames of these bytes of the text, from their first to one past their last.
    pub fn frames(&self, bytes: Range<usize>) -> Range<usize> {
        let frames = &self.transcript.frames;
        let start = frames
            .get(bytes.start)
            .map_or(self.path.len(), |span| span.start);
        start..if bytes.is_empty() {
            start
        } else {
            frames[bytes.end - 1].end
        }
    }

    /// The frames of these bytes of the text, with the blank frames on either side.
    pub fn surroundings(&self, bytes: Range<usize>, blank: u32) -> Range<usize> {
        let Range { start, end } = self.frames(bytes);
        let is_blank = |label: &&u32| **label == blank;
        let before = self.path[..start].iter().rev().take_while(is_blank).count();
        let after = self.path[end..].iter().take_while(is_blank).count();
        start - before..end + after
    }

    /// The logarithm of the probability of these bytes on their [surroundings](Self::surroundings). Bytes that cut
    /// through a piece cannot be spelt alone, and get the probability of this path on their own frames.
    pub fn ln_probability_of(
        &self,
        bytes: Range<usize>,
        labels: &Labels,
        matrix: &Matrix,
        sum: Sum,
    ) -> f64 {
        let around = self.surroundings(bytes.clone(), labels.blank);
        let excerpt = self.transcript.excerpt(bytes.clone(), around.start);
        let own = self.frames(bytes);
        let spelt_alone = ln_probability(&excerpt, labels, matrix.view_of(around.clone()), sum);
        match spelt_alone {
            LOG_ZERO => matrix.along(own.start, &self.path[own]),
            _ => spelt_alone.max(matrix.along(around.start, &self.path[around])),
        }
    }
}
