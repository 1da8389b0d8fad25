//! What a comparison finds out about a source.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::analysis::inspect::Inspection;
use crate::divergence::compare::Reference;
use crate::error::{Result, Warnings};
use crate::experiment::config::in_keys;
use crate::model::Model;
use crate::report::{Detail, drawing, tables};
use crate::sentences::lengths;

/// The key of the part that holds a source's figures.
pub(super) const KEY: &str = "source";

/// Probabilities of sentence lengths are reported up to this multiple of the mean length, which shows most of the tail.
const MEANS_FOLLOWED: f64 = 4.0;
/// The number of words added to the longest reported length, so that the tail shows even if the mean is small.
const EXTRA_LENGTH: f64 = 6.0;
/// The cap on the longest reported length, since the work grows faster than the length.
const MOST_LENGTH: f64 = 100.0;
/// The longest reported length if the source's mean length is not known.
const USUAL_LENGTH: usize = 30;

#[derive(Serialize, Deserialize)]
pub(super) struct SourceFigures {
    pub inspection: Inspection,
    /// The probability of each sentence length, from 0.
    pub lengths: Vec<f64>,
    /// The warnings that preparing the source gave.
    pub warnings: Vec<String>,
    #[serde(skip)]
    drawing: Option<String>,
}

impl SourceFigures {
    pub fn of(reference: &Reference, warnings: &Warnings) -> Result<Self> {
        Ok(Self {
            inspection: reference.inspection.clone(),
            lengths: lengths::of_source(&reference.source, longest_length(&reference.inspection))?,
            warnings: in_keys(warnings),
            drawing: None,
        })
    }

    /// The longest sentence length whose probability is reported.
    pub fn longest_length(&self) -> usize {
        longest_length(&self.inspection)
    }

    /// These figures with a drawing of the `source`, if one `is_wanted` and it is a small automaton.
    pub fn drawing_if(self, is_wanted: bool, source: &Model) -> Self {
        let automaton = source.automaton().ok().filter(|_| is_wanted);
        Self {
            drawing: automaton.and_then(drawing::whole),
            ..self
        }
    }

    /// The source's entry in `results.json`.
    pub fn json(&self) -> Value {
        let mut source = json!(self.inspection);
        source["length_probabilities"] = json!(self.lengths);
        source
    }

    /// The source's section of the page.
    pub fn detail(&self, name: &str) -> Detail {
        Detail {
            title: format!("The source: {name}"),
            notes: self.inspection.notes.clone(),
            drawing: self.drawing.clone(),
            table: Some(tables::inspection(&self.inspection)),
            ..Detail::default()
        }
    }
}

fn longest_length(source: &Inspection) -> usize {
    match source.expected_sentence_length {
        Some(mean) => (MEANS_FOLLOWED * mean + EXTRA_LENGTH).min(MOST_LENGTH) as usize,
        None => USUAL_LENGTH,
    }
}
