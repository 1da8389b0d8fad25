//! The states of the weighted subset construction.
//!
//! After some words, the forward algorithm has a *frontier*: the states that those words lead to, each with the weight
//! of the paths into it. Taking a common factor out of those weights leaves a *weighted subset*, whose weights are
//! called *shares*. Frontiers that differ only in that factor have the same future, so they become one state of the
//! deterministic automaton, and the factor goes on the arc into it.

use crate::model::{Acceptor, StateId};
use crate::numeric::{Numbering, Weight};

/// The logarithms of shares are compared in steps of `1 / STEPS_PER_NAT`. That is coarse enough to recognise a subset
/// that recurs with other rounding errors, and identifying two subsets changes a share by at most one part in 10¹¹.
const STEPS_PER_NAT: f64 = 1e11;

/// The factor that is taken out of a frontier.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Normalization {
    /// The sum of its weights, so that the shares sum to 1.
    Sum,
    /// Its greatest weight, so that the greatest share is 1.
    Greatest,
}

/// A frontier, written as a factor times a weighted subset.
pub(crate) struct Factored {
    /// Zero if the subset is empty.
    pub factor: Weight,
    /// The subset's number.
    pub subset: usize,
    /// If the subset is new, its states in order with their shares, which are not rounded.
    pub new_shares: Option<Vec<(StateId, Weight)>>,
}

/// The weighted subsets that have been reached, numbered in order of discovery.
pub(crate) struct WeightedSubsets {
    normalization: Normalization,
    /// Each subset's states in order, with the logarithms of their shares in whole steps.
    keys: Numbering<Vec<(StateId, i64)>>,
}

impl WeightedSubsets {
    pub fn new(normalization: Normalization) -> Self {
        Self {
            normalization,
            keys: Numbering::default(),
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Normalises a frontier of `acceptor` and finds its subset, which is added if it is new.
    ///
    /// The frontier must be closed under empty arcs. Its states that have only empty arcs are then left out.
    pub fn insert(
        &mut self,
        acceptor: &Acceptor,
        mut frontier: Vec<(StateId, Weight)>,
    ) -> Factored {
        frontier.retain(|&(state, weight)| acceptor.matters(state) && !weight.is_zero());
        frontier.sort_unstable_by_key(|&(state, _)| state);
        let weights = frontier.iter().map(|&(_, weight)| weight);
        let factor: Weight = match self.normalization {
            Normalization::Sum => weights.sum(),
            Normalization::Greatest => weights.fold(Weight::ZERO, Weight::max),
        };
        for (_, weight) in &mut frontier {
            *weight = *weight / factor;
        }
        let key = frontier
            .iter()
            .map(|&(state, share)| (state, (share.ln() * STEPS_PER_NAT).round() as i64));
        let (subset, is_new) = self.keys.insert_full(key.collect());
        Factored {
            factor,
            subset,
            new_shares: is_new.then_some(frontier),
        }
    }

    /// A subset's states, with the logarithms of their shares as rounded for comparison. Unlike the unrounded shares,
    /// these do not depend on which frontier reached the subset first.
    pub fn rounded_ln_shares(&self, subset: usize) -> impl Iterator<Item = (StateId, f64)> {
        self.keys[subset]
            .iter()
            .map(|&(state, steps)| (state, steps as f64 / STEPS_PER_NAT))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sentences::determinize::determinize_weighted;
    use crate::sentences::parse::forward::Forward;
    use crate::testing::{
        assert_close, assert_same_language, automaton, enumerate, random_automaton, rng,
    };

    #[test]
    fn factors_and_rounded_shares_give_each_sentence_the_sum_over_its_paths() {
        for seed in 0..20 {
            let automaton = random_automaton(&mut rng(seed), 4);
            let language = enumerate(&automaton.to_grammar(), 3);
            let forward = Forward::new(&automaton).unwrap();
            let scratch = &mut forward.scratch();
            for normalization in [Normalization::Sum, Normalization::Greatest] {
                let mut subsets = WeightedSubsets::new(normalization);
                let mut factor_out = |frontier| {
                    let Factored { factor, subset, .. } =
                        subsets.insert(&forward.acceptor, frontier);
                    let shares = subsets.rounded_ln_shares(subset);
                    (
                        factor,
                        Vec::from_iter(shares.map(|(state, ln)| (state, Weight::from_ln(ln)))),
                    )
                };
                for (sentence, want) in &language {
                    let (mut weight, mut shares) = factor_out(forward.start(scratch));
                    for word in sentence.split_whitespace() {
                        let next = forward.step(scratch, &shares, automaton.words.get(word));
                        let (factor, next_shares) = factor_out(next);
                        weight = weight * factor;
                        shares = next_shares;
                    }
                    assert_close((weight * forward.stop(&shares)).to_f64() / want, 1.0, 1e-9);
                }
            }
        }
    }

    #[test]
    fn frontiers_are_one_subset_only_if_they_are_proportional() {
        let acceptor = Acceptor::of(&automaton("start p\np -> q 'a'\nfinal q"));
        for (normalization, factor) in [(Normalization::Sum, 0.4), (Normalization::Greatest, 0.3)] {
            let mut subsets = WeightedSubsets::new(normalization);
            let mut insert = |p: f64, q: f64| {
                let frontier = vec![(StateId(1), Weight::new(q)), (StateId(0), Weight::new(p))];
                subsets.insert(&acceptor, frontier)
            };
            assert_close(insert(0.1, 0.3).factor.to_f64(), factor, 1e-15);
            assert_eq!(insert(0.7, 2.1).subset, 0);
            assert_eq!(insert(0.1, 0.3 + 1e-9).subset, 1);
        }
    }

    #[test]
    fn determinising_with_weights_agrees_with_enumeration() {
        let mut checked = 0;
        for seed in 0..40 {
            let automaton = random_automaton(&mut rng(seed), 4);
            if let Some(result) = determinize_weighted(&automaton, 20) {
                assert!(Acceptor::of(&result).is_deterministic());
                assert_same_language(
                    &enumerate(&result.to_grammar(), 3),
                    &enumerate(&automaton.to_grammar(), 3),
                );
                checked += 1;
            }
        }
        assert!(checked >= 10, "{checked}");
    }
}
