//! The result of inspecting one model.

use serde::{Deserialize, Deserializer, Serialize};

use super::json::{number, optional_number};

/// The name of a kind of model. The alias keeps serde from borrowing it from its input.
type KindName = &'static str;

fn kind_name<'de, D: Deserializer<'de>>(input: D) -> Result<KindName, D::Error> {
    const KINDS: [KindName; 4] = ["grammar", "automaton", "ngram", "hmm"];
    let name = String::deserialize(input)?;
    let known = KINDS.into_iter().find(|kind| *kind == name);
    known.ok_or_else(|| serde::de::Error::unknown_variant(&name, &KINDS))
}

/// The figures of one model. A figure that is unknown, or has no meaning for the model's kind, is `None`.
///
/// Expectations and entropies are per sentence, under the distribution in which each derivation has its weight divided
/// by the total mass.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The model's name.
    pub name: String,
    /// The model's kind: `grammar`, `automaton`, `ngram` or `hmm`.
    #[serde(deserialize_with = "kind_name")]
    pub kind: KindName,
    /// The number of a grammar's rules.
    pub rules: Option<usize>,
    /// The number of a grammar's nonterminals.
    pub nonterminals: Option<usize>,
    /// The number of distinct words in the model.
    pub terminals: Option<usize>,
    /// The number of an automaton's states, or of a back-off model's contexts.
    pub states: Option<usize>,
    /// The number of an automaton's arcs, or of a back-off model's listed n-grams.
    pub arcs: Option<usize>,
    /// A back-off model's order: the most words in one of its n-grams.
    pub order: Option<usize>,
    /// The number of n-grams of each length that a back-off model lists, unigrams first.
    pub ngrams: Option<Vec<usize>>,
    /// Whether the weights of each nonterminal's rules, or out of each state, sum to 1.
    pub proper: Option<bool>,
    /// Whether the total mass is 1.
    pub consistent: Option<bool>,
    /// Whether some nonterminal derives itself with words on both sides. If none does, the language is regular.
    pub self_embedding: Option<bool>,
    /// Whether an automaton has one start state, no empty arc, and at most one arc for each state and word.
    pub deterministic: Option<bool>,
    /// Whether every sentence has only one derivation. It is `None` if neither that nor the opposite was proved.
    pub unambiguous: Option<bool>,
    /// Whether an automaton's only cycles are self-loops.
    pub left_to_right: Option<bool>,
    /// The sum of all derivations' weights: zero for an empty language, infinite if it diverges.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub total_mass: Option<f64>,
    /// The natural logarithm of the total mass. It is given even where the mass is outside the range of an `f64`.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub ln_total_mass: Option<f64>,
    /// The spectral radius of the Jacobian of the model's equations at their least fixed point; for an automaton, that
    /// of its transition matrix. At 1 the model is critical.
    pub spectral_radius: Option<f64>,
    /// The expected number of words in a sentence.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub expected_sentence_length: Option<f64>,
    /// The expected number of rules in a derivation, or of arcs on a path.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub expected_derivation_length: Option<f64>,
    /// The entropy of derivations, which is an upper bound on the entropy of sentences.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub derivational_entropy_bits: Option<f64>,
    /// For a hidden Markov model, the entropy of its state sequences alone.
    pub state_entropy_bits: Option<f64>,
    /// For a hidden Markov model, a lower bound on the derivational entropy. With Gaussian mixtures that entropy is
    /// only estimated.
    pub derivational_entropy_lower_bits: Option<f64>,
    /// For a hidden Markov model, an upper bound on the derivational entropy.
    pub derivational_entropy_upper_bits: Option<f64>,
    /// For a hidden Markov model, the standard error of the derivational entropy. It is 0 without mixtures.
    pub derivational_entropy_standard_error_bits: Option<f64>,
    /// The words of an automaton's likeliest path.
    pub best_path: Option<String>,
    /// The weight of an automaton's likeliest path, divided by the total mass.
    pub best_path_probability: Option<f64>,
    /// The natural logarithm of the likeliest path's probability. It is given even where that probability underflows.
    pub best_path_ln_probability: Option<f64>,
    /// The entropy of sentences, if it is known exactly.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub entropy_bits: Option<f64>,
    /// The number of significant digits in the expectations and entropies, if rounding leaves fewer than twelve.
    pub significant_digits: Option<u32>,
    /// An estimate of the entropy of a source's sentences, if a sample was drawn.
    pub entropy_estimate_bits: Option<f64>,
    /// The standard error of `entropy_estimate_bits`.
    pub entropy_standard_error_bits: Option<f64>,
    /// The total mass and the expected lengths as fractions, if the option `exact` asked for them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<ExactFigures>,
    /// Remarks on the model, such as why a figure is infinite or missing.
    pub notes: Vec<String>,
}

/// Figures of an [`Inspection`] as fractions, such as `7/3`. If a figure cannot be given as a fraction, it is `None`
/// and one of the inspection's notes says why.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExactFigures {
    /// The sum of all derivations' weights.
    pub total_mass: Option<String>,
    /// The expected number of words in a sentence.
    pub expected_sentence_length: Option<String>,
    /// The expected number of rules in a derivation, or of arcs on a path.
    pub expected_derivation_length: Option<String>,
}
