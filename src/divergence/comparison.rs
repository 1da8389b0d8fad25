//! The figures of models against a source.

use serde::{Deserialize, Serialize};

use crate::analysis::inspect::Inspection;
use crate::analysis::json::{number, numbers, optional_number};
use crate::error::{Error, Message};
use crate::numeric::regression::Estimate;

/// One model against a source. Entropies are in bits a sentence; what cannot be known is `None`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The model's name.
    pub name: String,
    /// The model's states.
    pub states: Option<usize>,
    /// The model's arcs.
    pub arcs: Option<usize>,
    /// Whether it has one start, no empty arc, and at most one arc for a state and a word.
    pub deterministic: Option<bool>,
    /// The source's probability of the sentences that the model accepts.
    pub coverage: Option<f64>,
    /// Infinite if any sentence is rejected, however rare.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub cross_entropy_bits: Option<f64>,
    /// The cross-entropy given that the sentence is accepted.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub covered_cross_entropy_bits: Option<f64>,
    /// Per word, with a sentence's end counted as a word.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub perplexity: Option<f64>,
    /// Known if the entropy of the source's sentences is, or if it is infinite.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub kl_bits: Option<f64>,
    /// Cross-entropy less derivational entropy, and never below 0.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub kl_lower_bound_bits: Option<f64>,
    /// KL from a sample, if one was drawn, or from the text that a network predicts.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub kl_estimate_bits: Option<f64>,
    /// That estimate's standard error.
    pub kl_standard_error_bits: Option<f64>,
    /// A shortest sentence of the source that the model rejects.
    pub rejected_example: Option<String>,
    /// If the figures come from iteration: the largest relative change that one more step would make to any inside value.
    pub residual: Option<f64>,
    /// The work of that iteration's inside pass.
    pub multiplications: Option<u64>,
    /// How many digits the cross-entropy has, if that is fewer than twelve. KL holds to the same decimal place.
    #[serde(default)]
    pub significant_digits: Option<u32>,
    /// Why there are no figures, for one of many models.
    pub error: Option<String>,
    #[serde(skip)]
    pub(crate) cause: Option<Error>,
    /// For a network: the mean divergence of the next word's distribution, over the words and ends of its text.
    #[serde(
        default,
        serialize_with = "number",
        deserialize_with = "optional_number"
    )]
    pub kl_per_word_bits: Option<f64>,
    /// That mean's standard error.
    #[serde(default)]
    pub kl_per_word_standard_error_bits: Option<f64>,
    /// For a network: its mean probability of the labels that the source lacks.
    #[serde(default)]
    pub lost_mass: Option<f64>,
    /// For a network: its loss given so many words, from none.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    pub positions: Vec<PositionLoss>,
    /// For a network: its loss along each sentence of its text.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    pub sentences: Vec<SentenceLoss>,
}

/// A model's loss at one position, over the sentences that reach it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PositionLoss {
    /// How many those are.
    pub sentences: usize,
    /// Their mean divergence there.
    #[serde(serialize_with = "number")]
    pub kl_bits: f64,
    /// That mean's standard error, if there are two sentences or more.
    pub standard_error_bits: Option<f64>,
}

/// A network's loss along one sentence.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SentenceLoss {
    /// The sum over its positions.
    #[serde(serialize_with = "number")]
    pub kl_bits: f64,
    /// The exact divergence of the distribution before each word, and before the end.
    #[serde(serialize_with = "numbers")]
    pub word_kl_bits: Vec<f64>,
}

impl Comparison {
    pub(crate) fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    pub(crate) fn failed(name: &str, error: &Error) -> Self {
        Self {
            error: Some(error.to_string()),
            cause: Some(error.clone()),
            ..Self::named(name)
        }
    }

    /// The error behind `error`.
    pub fn cause(&self) -> Option<&Error> {
        self.cause.as_ref()
    }

    /// The message for a model that failed, with its name.
    pub fn failure(&self) -> Option<String> {
        Some(self.failure_message()?.text())
    }

    /// [`Comparison::failure`] with its details.
    pub fn failure_message(&self) -> Option<Message> {
        let reason = self.error.as_deref()?;
        let message = self.cause().map_or_else(|| reason.into(), Error::message);
        let (subject, _) = reason.split_once(':').unwrap_or((reason, ""));
        let names_model = subject.ends_with(&self.name) || reason.starts_with(&self.name);
        Some(if names_model {
            message
        } else {
            message.about(&self.name)
        })
    }
}

/// Many models against one source.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Comparisons {
    /// The source's own figures.
    pub source: Inspection,
    /// In order. A model that failed has its `error`.
    pub models: Vec<Comparison>,
}

/// A model's exact cross-entropy, less its estimated KL, estimates the source's entropy. The surest such estimate is given to
/// the source and to every model with an exact cross-entropy, so that their KLs differ by exact amounts.
pub(crate) fn share_best_estimate(source: &mut Inspection, rows: &mut [&mut Comparison]) {
    let entropy_by = |row: &Comparison| {
        let cross_entropy = row.cross_entropy_bits.filter(|bits| bits.is_finite())?;
        Some(Estimate {
            value: cross_entropy - row.kl_estimate_bits?,
            standard_error: row.kl_standard_error_bits?,
        })
    };
    let estimates = rows.iter().filter_map(|row| entropy_by(row));
    let best = estimates.min_by(|one, other| one.standard_error.total_cmp(&other.standard_error));
    let Some(best) =
        best.filter(|best| Some(best.standard_error) < source.entropy_standard_error_bits)
    else {
        return;
    };
    source.entropy_estimate_bits = Some(best.value);
    source.entropy_standard_error_bits = Some(best.standard_error);
    for row in rows.iter_mut().filter(|row| entropy_by(row).is_some()) {
        row.kl_estimate_bits = row.cross_entropy_bits.map(|bits| bits - best.value);
        row.kl_standard_error_bits = Some(best.standard_error);
    }
}
