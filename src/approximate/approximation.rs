//! A model that was built or fitted for a source, with what is known of it.

use std::path::Path;

use serde::Serialize;

use super::backoff::FittedNgrams;
use super::fitted::Fitted;
use super::unknown::Room;
use crate::analysis::distribution::Distribution;
use crate::error::Warnings;
use crate::formats::Format;
use crate::intersect::expected_counts::ExpectedCounts;
use crate::intersect::rejection::Rejection;
use crate::model::{Body, Model};
use crate::numeric::{Accuracy, Weight};

/// A model with the best weights for a source. Entropies are in bits a sentence.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The model that was built or fitted.
    #[serde(skip)]
    pub model: Model,
    /// The model's cross-entropy under the source, if it accepts every sentence of the source.
    pub cross_entropy_bits: Option<f64>,
    /// The source's probability of the sentences that the model accepts, if it rejects some.
    pub coverage: Option<f64>,
    /// The cross-entropy given that the sentence is accepted, if the model rejects some.
    pub covered_cross_entropy_bits: Option<f64>,
    /// The number of significant digits in the cross-entropy, if that is fewer than twelve.
    pub significant_digits: Option<u32>,
    /// The share of each word's probability that the model reserves for unknown words, if the option `unknown` asked
    /// for any. It may be less than was asked for.
    pub unknown_share: Option<f64>,
    /// The cross-entropy that reserving `unknown_share` adds.
    pub unknown_cost_bits: Option<f64>,
}

/// A model that was built or fitted, before it becomes a [`Fit`]: its figures are not rounded, and it keeps the counts
/// that experiments need.
pub(crate) struct Approximation {
    pub body: Body,
    pub coverage: Weight,
    pub rejection: Rejection,
    /// The cross-entropy given that the sentence is accepted.
    pub cross_entropy_bits: f64,
    /// The probability that is reserved for unknown words, if any is.
    pub room: Option<Room>,
    /// For an automaton, the expected counts of its slots: its starts, arcs and final states.
    pub expected: Option<ExpectedCounts>,
}

impl Approximation {
    /// The public result, with its cross-entropy rounded to the digits that are significant for this `source`.
    pub fn into_fit(self, name: &str, source: &Distribution, warnings: &mut Warnings) -> Fit {
        let of_source = source.accuracy();
        let accuracy: Accuracy = self
            .expected
            .as_ref()
            .map_or(of_source, |expected| expected.accuracy(of_source));
        if let Some(warning) = accuracy.warning() {
            warnings.push(warning);
        }
        let bits = accuracy.rounded(self.cross_entropy_bits);
        let covers = self.rejection == Rejection::None;
        Fit {
            model: Model::new(name, self.body),
            cross_entropy_bits: covers.then_some(bits),
            coverage: (!covers).then(|| self.coverage.to_f64()),
            covered_cross_entropy_bits: (!covers).then_some(bits),
            significant_digits: accuracy.digits(),
            unknown_share: self.room.map(|room| room.share),
            unknown_cost_bits: self.room.map(|room| room.cost_bits),
        }
    }
}

impl From<Fitted> for Approximation {
    fn from(fitted: Fitted) -> Self {
        Self {
            cross_entropy_bits: fitted.cross_entropy(),
            body: Body::Automaton(fitted.automaton),
            coverage: fitted.expected.coverage,
            rejection: fitted.expected.rejection.clone(),
            room: None,
            expected: Some(fitted.expected),
        }
    }
}

impl From<FittedNgrams> for Approximation {
    fn from(fitted: FittedNgrams) -> Self {
        let FittedNgrams {
            model,
            coverage,
            rejection,
            cross_entropy_bits,
            room,
        } = fitted;
        Self {
            body: Body::Ngrams(model),
            coverage,
            rejection,
            cross_entropy_bits,
            room,
            expected: None,
        }
    }
}

impl Fit {
    /// The format in which to write the model to `path`, if the extension names one. For a back-off model, an OpenFst
    /// file gets the form with back-off arcs, since without them it would have many more arcs than were asked for.
    pub fn format_for(&self, path: &Path) -> Option<Format> {
        let named = Format::by_name(path);
        match self.model.body {
            Body::Ngrams(_) if named == Some(Format::Fst) => Some(Format::FstBackoff),
            Body::Grammar(_) | Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) => named,
        }
    }
}
