//! The results of comparing models with a source.

use serde::{Deserialize, Serialize};

use crate::analysis::inspect::Inspection;
use crate::analysis::json::{any_number, number, numbers, optional_number};
use crate::error::{Error, Message};
use crate::numeric::regression::Estimate;

/// The comparison of one model with a source. Entropies and divergences are in bits a sentence unless a field says
/// otherwise. A figure that cannot be known is `None`.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The model's name.
    pub name: String,
    /// The number of the model's states, or of a back-off model's contexts.
    pub states: Option<usize>,
    /// The number of the model's arcs, or of a back-off model's listed n-grams.
    pub arcs: Option<usize>,
    /// Whether the model has one start state, no empty arc, and at most one arc for each state and word.
    pub deterministic: Option<bool>,
    /// The source's probability of the sentences that the model accepts.
    pub coverage: Option<f64>,
    /// The model's cross-entropy under the source. It is infinite if the model rejects any sentence, however rare.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub cross_entropy_bits: Option<f64>,
    /// The cross-entropy given that the sentence is accepted.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub covered_cross_entropy_bits: Option<f64>,
    /// The model's perplexity per word, with a sentence's end counted as a word.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub perplexity: Option<f64>,
    /// The exact KL divergence from the source to the model. It is known if the entropy of the source's sentences is
    /// known, or if the divergence is infinite.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub kl_bits: Option<f64>,
    /// A lower bound on the KL divergence: the cross-entropy minus the source's derivational entropy, and never below
    /// 0.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub kl_lower_bound_bits: Option<f64>,
    /// An estimate of the KL divergence, from a sample if one was drawn, or from the text that a network predicts.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub kl_estimate_bits: Option<f64>,
    /// The standard error of `kl_estimate_bits`.
    pub kl_standard_error_bits: Option<f64>,
    /// A shortest sentence of the source that the model rejects.
    pub rejected_example: Option<String>,
    /// The largest relative change that one more step would make to any inside value, if the figures come from
    /// iteration.
    pub residual: Option<f64>,
    /// The number of multiplications in the inside pass, if the figures come from iteration.
    pub multiplications: Option<u64>,
    /// The number of significant digits in the cross-entropy, if that is fewer than twelve. The KL divergence is
    /// accurate to the same decimal place.
    #[serde(default)]
    pub significant_digits: Option<u32>,
    /// The error message, if this is one of many models and it could not be compared.
    pub error: Option<String>,
    #[serde(skip)]
    pub(crate) cause: Option<Error>,
    /// For a network, the KL divergence of the next word's distribution, averaged over the words and sentence ends of
    /// the text.
    #[serde(
        default,
        serialize_with = "number",
        deserialize_with = "optional_number"
    )]
    pub kl_per_word_bits: Option<f64>,
    /// The standard error of `kl_per_word_bits`.
    #[serde(default)]
    pub kl_per_word_standard_error_bits: Option<f64>,
    /// For a network, the mean probability that it gives to labels which are not words of the source.
    #[serde(default)]
    pub lost_mass: Option<f64>,
    /// For a network, its mean loss at each position of a sentence. Entry `n` is for the prediction after `n` words.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub positions: Vec<PositionLoss>,
    /// For a network, its loss along each sentence of the text.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    pub sentences: Vec<SentenceLoss>,
}

/// A model's loss at one position, over the sentences that reach it.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PositionLoss {
    /// The number of sentences that reach the position.
    pub sentences: usize,
    /// The KL divergence of the next word's distribution at the position, averaged over the sentences that reach it.
    #[serde(serialize_with = "number", deserialize_with = "any_number")]
    pub kl_bits: f64,
    /// The standard error of `kl_bits`, if at least two sentences reach the position.
    pub standard_error_bits: Option<f64>,
}

/// A network's loss along one sentence.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SentenceLoss {
    /// The sentence's loss: the sum of `word_kl_bits`.
    #[serde(serialize_with = "number")]
    pub kl_bits: f64,
    /// The exact KL divergence of the next word's distribution before each word, and before the end.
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

    /// The [`Error`] whose message is in the field `error`.
    pub fn cause(&self) -> Option<&Error> {
        self.cause.as_ref()
    }

    /// The error message with the model's name in it, if the model could not be compared.
    pub fn failure(&self) -> Option<String> {
        Some(self.failure_message()?.text())
    }

    /// The message of [`Comparison::failure`], with the files, lines and options that it names as data.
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

/// The comparisons of many models with one source.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Comparisons {
    /// The source's own figures.
    pub source: Inspection,
    /// One comparison for each model, in the order given. That of a model that failed has its `error` set.
    pub models: Vec<Comparison>,
}

/// Gives the source, and every model with an exact cross-entropy, one common estimate of the source's entropy, so that
/// the models' KL estimates differ by exact amounts. Each such model's cross-entropy minus its estimated KL is an
/// estimate of that entropy; the one with the least standard error is taken, if it beats the source's own.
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
