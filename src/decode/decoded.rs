//! What a decoder says of one matrix: the texts, and where their words and groups lie.

use std::ops::Range;

use serde::{Serialize, Serializer};

use super::Sum;
use super::alignment::Alignment;
use super::constraint::Constraint;
use crate::analysis::json::number;
use crate::model::Model;
use crate::model::frames::Matrix;
use crate::model::labels::Labels;

/// The best text for one matrix.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Decoded {
    /// The text, in the labels' letter case and with single spaces between words.
    pub text: String,
    /// The natural logarithm of the probability that the matrix alone gives the text.
    #[serde(serialize_with = "number")]
    pub ln_probability: f64,
    /// The value of the objective, plus the model's weighted log probability, bonuses and penalties.
    pub score: f64,
    /// Whether the texts are sure to be the best.
    pub exact: bool,
    /// The text's words, in order.
    pub words: Vec<Span>,
    /// The name and the last match of each group of the pattern that matched.
    #[serde(serialize_with = "as_map")]
    pub captures: Vec<(String, Span)>,
    /// The best texts in order, of which the first is `text`.
    pub alternatives: Vec<Alternative>,
    /// With the option `segment`, the confusion network: an automaton whose arcs weigh what the matrix gives their words.
    #[serde(skip)]
    pub network: Option<Model>,
}

/// One of the best texts for a matrix.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Alternative {
    /// The text, in the labels' letter case and with single spaces between words.
    pub text: String,
    /// The natural logarithm of the probability that the matrix alone gives the text.
    #[serde(serialize_with = "number")]
    pub ln_probability: f64,
    /// The value of the objective, plus the model's weighted log probability, bonuses and penalties.
    pub score: f64,
}

/// A word or a named group of a decoded text.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Span {
    /// Its characters.
    pub text: String,
    /// Its first frame, and the one after its last.
    pub frames: [usize; 2],
    /// The natural logarithm of `probability`.
    #[serde(serialize_with = "number")]
    pub ln_probability: f64,
    /// The probability of the best alignment's labels on these frames.
    pub probability: f64,
    /// The sum over all alignments of this text, on these frames and the blanks around them.
    pub confidence: f64,
}

fn as_map<S: Serializer>(captures: &[(String, Span)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(captures.iter().map(|(name, span)| (name, span)))
}

impl Decoded {
    /// The last match of the pattern's group of this name, if it matched.
    pub fn capture(&self, name: &str) -> Option<&Span> {
        self.captures
            .iter()
            .find(|(group, _)| group == name)
            .map(|(_, span)| span)
    }

    /// The result whose best text is the first of `alternatives`, which must not be empty. `alignment` is that text's,
    /// and its words part at spaces and at the byte offsets `joints`.
    pub(super) fn new(
        alternatives: Vec<Alternative>,
        exact: bool,
        alignment: Option<Alignment>,
        joints: &[usize],
        constraint: &Constraint,
        matrix: &Matrix,
    ) -> Self {
        let mut words = Vec::new();
        let mut captures = indexmap::IndexMap::new();
        if let Some(alignment) = &alignment {
            let span = |bytes| Span::new(bytes, alignment, &constraint.labels, matrix);
            words = words_of(alignment.text(), joints)
                .into_iter()
                .map(span)
                .collect();
            if let Some(pattern) = &constraint.pattern {
                for (group, bytes) in pattern.captures(alignment.text()) {
                    captures.insert(pattern.groups[group].clone(), span(bytes));
                }
            }
        }
        let Alternative {
            text,
            ln_probability,
            score,
        } = alternatives[0].clone();
        Self {
            text,
            ln_probability,
            score,
            exact,
            words,
            captures: captures.into_iter().collect(),
            alternatives,
            network: None,
        }
    }
}

/// The range of bytes of each word of a text that parts at spaces and at `joints`.
fn words_of(text: &str, joints: &[usize]) -> Vec<Range<usize>> {
    let spaces = text.match_indices(' ').flat_map(|(at, _)| [at, at + 1]);
    let mut cuts: Vec<usize> = spaces
        .chain([0, text.len()])
        .chain(joints.iter().copied())
        .collect();
    cuts.sort_unstable();
    let between = cuts.windows(2).map(|ends| ends[0]..ends[1]);
    between
        .filter(|bytes| !text[bytes.clone()].trim_ascii().is_empty())
        .collect()
}

impl Span {
    fn new(bytes: Range<usize>, alignment: &Alignment, labels: &Labels, matrix: &Matrix) -> Self {
        let text = &alignment.text()[bytes.clone()];
        let frames = alignment.frames(bytes.clone());
        let ln_probability = matrix.along(frames.start, &alignment.path[frames.clone()]);
        let ln_confidence = alignment.ln_probability_of(bytes, labels, matrix, Sum::All);
        Self {
            text: text.into(),
            frames: [frames.start, frames.end],
            ln_probability,
            probability: ln_probability.exp(),
            confidence: ln_confidence.exp().min(1.0),
        }
    }
}
