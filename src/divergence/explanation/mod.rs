//! Where a model loses its bits.
//!
//! By the chain rule, KL is the sum over all prefixes `u` of `P(u) · KL(p(·|u) ‖ q(·|u))`, where `P(u)` is the source's
//! probability that a sentence begins with `u`, and `p` and `q` are the next word's distributions under source and model.
//! Each term is exact. A bounded number of prefixes is examined: the likeliest, and those of a sample.
//!
//! As in any prediction, a model's weights are divided by their total.

mod draws;
mod gaps;
mod own_sentences;
mod positions;
mod prefix_tree;
mod states;
#[cfg(test)]
mod tests;
mod worst_prefixes;

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::comparison::{Comparison, PositionLoss};
use super::per_word::Rival;
use super::vocabulary::with_spaces_of;
use crate::analysis::distribution::Distribution;
use crate::analysis::json::{number, optional_number};
use crate::error::{Result, Warnings};
use crate::model::{Automaton, Model};
use crate::numeric::Weight;
use crate::numeric::cancel::get_or_make;
use crate::sentences::predict::predictor::Predictor;
pub(crate) use own_sentences::OwnSentences;
use prefix_tree::PrefixTree;
use states::Corpus;
pub(crate) use states::StateSummary;
pub(crate) use worst_prefixes::PrefixLoss;

/// Where a model loses its bits against its source: after which prefixes, at which positions, and on which sentences.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Explanation {
    pub prefixes_examined: usize,
    /// The exact sum of the examined prefixes' terms, which is a part of the KL divergence.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub examined_kl_bits: Option<f64>,
    /// The short prefixes with the largest terms.
    pub prefixes: Vec<PrefixLoss>,
    /// The mean loss at each position, estimated from a sample. Entry `n` is for the prediction after `n` words. The
    /// list is empty if the KL divergence is infinite.
    pub positions: Vec<PositionLoss>,
    pub own_sentences: OwnSentences,
    /// What the states stand for. Only a searched automaton's states are described, since other models' states have
    /// names that say what they are.
    pub states: Vec<StateSummary>,
}

/// A source, ready to have any number of models explained. It does no work until the first model comes.
pub(crate) struct Explainer<'a> {
    source: &'a Distribution,
    seed: u64,
    tree: OnceLock<PrefixTree>,
    corpus: OnceLock<Corpus>,
}

impl<'a> Explainer<'a> {
    pub fn new(source: &'a Distribution, seed: u64) -> Self {
        Self {
            source,
            seed,
            tree: OnceLock::new(),
            corpus: OnceLock::new(),
        }
    }

    /// Explains a model whose comparison is `row`, but leaves `states` empty. It takes some thousands of predictions by
    /// the model.
    ///
    /// # Errors
    /// If the model defines no distribution.
    pub fn explain(&self, model: &Model, row: &Comparison) -> Result<Explanation> {
        let tree = get_or_make(&self.tree, || {
            PrefixTree::new(Predictor::of_source("", self.source)?, self.seed)
        })?;
        let model = with_spaces_of(self.source.words(), model);
        let distribution = Distribution::new(&model, &mut Warnings::default())?;
        let rival = Rival::new(&tree.source, Predictor::of_source("", &distribution)?);

        let gaps = gaps::of(tree, &rival)?;
        let examined_kl_bits = gaps::weighted_sum(tree, &gaps);
        let is_infinite = [Some(examined_kl_bits), row.kl_bits].contains(&Some(f64::INFINITY));
        Ok(Explanation {
            prefixes_examined: gaps.iter().flatten().count(),
            examined_kl_bits: Some(examined_kl_bits),
            prefixes: worst_prefixes::of(tree, &rival, &gaps)?,
            positions: if is_infinite {
                Vec::new()
            } else {
                positions::of(tree, &gaps)
            },
            own_sentences: OwnSentences::of(&tree.source, &rival.predictor, self.seed)?,
            states: Vec::new(),
        })
    }

    /// Describes the states of a proper automaton whose slots have these expected `counts`, the most visited first.
    pub fn states(&self, automaton: &Automaton, counts: &[Weight]) -> Result<Vec<StateSummary>> {
        let corpus = get_or_make(&self.corpus, || {
            Ok(Corpus::draw(self.source.rules()?, self.seed))
        })?;
        corpus.describe(automaton, counts)
    }
}
