//! The weights of a back-off model that minimise KL, given its n-grams and their expected counts.
//!
//! They are not relative frequencies, since a shorter context serves only what backs off to it. The problem falls apart
//! into one of [`Choices`] for each context: see Suresh, Roark, Riley and Schogol, "Approximating Probabilistic Models
//! as Weighted Finite Automata".

use super::choices::{Choices, Precision};
use crate::analysis::backoff::{Leftovers, NgramCounts};
use crate::model::Ngrams;
use crate::model::ngram::{BEGIN, GRAMS_PER_TASK};
use crate::numeric::graph::Groups;
use crate::numeric::{Sorting, parallel};

/// The contexts that a thread solves at a time. They are few because their costs differ widely.
const CONTEXTS_PER_TASK: usize = 16;

/// The precision of the final weights.
pub(super) const FINE: Precision = Precision {
    gain: 1e-14,
    most_rounds: 500,
};
/// The precision of weights that only guide the choice of n-grams.
pub(super) const ROUGH: Precision = Precision {
    gain: 1e-6,
    most_rounds: 5,
};

/// A pseudo-count, as a share of a context's occurrences: the context is taken to be the longest match this much more
/// often, and to back off this much more often. So its weights stay sensible where longer contexts take all of its
/// counts, and every word stays possible. It costs about 1e-10 bits a word.
const PRIOR: f64 = 1e-10;
/// The least relative frequency that a listed word is taken to have in its context, so that no probability is zero.
const RAREST: f64 = 1e-60;
/// A context with a lower expected count than this is treated as never occurring, since its counts may have
/// underflowed. It copies the probabilities of the shorter context.
const RAREST_CONTEXT: f64 = 1e-200;

/// The best probabilities for one context.
struct Solution {
    /// The probability of each word that the context lists.
    probabilities: Vec<f64>,
    /// The total probability of the words that the context does not list.
    unlisted: f64,
    /// For each longer context, the probability here of the words that it does not list.
    remainders: Vec<f64>,
}

/// Gives the listed n-grams their best weights. Their contexts and suffixes must be listed too, and every word. Returns
/// the expected uses of each probability and back-off weight, which do not depend on the weights.
pub(super) fn fit_weights(
    model: &mut Ngrams,
    counts: &NgramCounts,
    precision: Precision,
) -> Leftovers {
    let layout = Layout::new(model, counts);
    let solve = |&context: &u32| layout.solve(context as usize, precision);
    let solutions: Vec<Option<Solution>> =
        parallel::map_in_runs(layout.contexts.len(), CONTEXTS_PER_TASK, |at| {
            solve(&layout.contexts[at])
        });
    let Layout {
        contexts,
        listed,
        longer,
        leftovers,
        ..
    } = layout;

    parallel::for_each(model.grams.chunks_mut(GRAMS_PER_TASK), |grams| {
        for gram in grams {
            gram.ln_backoff = 0.0;
        }
    });
    let mut remainders = vec![0.0; model.grams.len()];
    for (context, solution) in contexts
        .into_iter()
        .map(|context| context as usize)
        .zip(solutions)
    {
        let Some(solution) = solution else {
            for gram in listed[context].iter().map(|&gram| gram as usize) {
                model.grams[gram].ln_probability =
                    model.grams[model.grams[gram].suffix as usize].ln_probability;
            }
            continue;
        };
        for (&gram, probability) in listed[context].iter().zip(solution.probabilities) {
            model.grams[gram as usize].ln_probability = Some(probability.ln());
        }
        if solution.unlisted > 0.0 && remainders[context] > 0.0 {
            model.grams[context].ln_backoff = (solution.unlisted / remainders[context]).ln();
        }
        for (&longer, remainder) in longer[context].iter().zip(solution.remainders) {
            remainders[longer as usize] = remainder;
        }
    }
    if let Some(begin) = model
        .words
        .get(BEGIN)
        .and_then(|word| model.child(Ngrams::ROOT, word))
    {
        model.grams[begin as usize].ln_probability = Some(f64::NEG_INFINITY);
    }
    leftovers
}

/// A model and its counts, indexed so that each context can be solved by itself.
struct Layout<'a> {
    model: &'a Ngrams,
    counts: &'a NgramCounts,
    leftovers: Leftovers,
    /// The contexts that list at least one word, shortest first.
    contexts: Vec<u32>,
    /// For each context, the n-grams that it lists.
    listed: Groups<u32>,
    /// Where each listed n-gram is among those of its context.
    positions: Vec<u32>,
    /// For each context, the longer contexts that list a word and back off to it.
    longer: Groups<u32>,
}

impl<'a> Layout<'a> {
    fn new(model: &'a Ngrams, counts: &'a NgramCounts) -> Self {
        let (listed, leftovers) =
            parallel::join(|| model.listed_by_context(), || counts.leftovers(model));
        let mut contexts: Vec<u32> = (0..listed.len() as u32)
            .filter(|&gram| !listed[gram as usize].is_empty())
            .collect();
        contexts.sort_by_number(|&context| model.grams[context as usize].length as usize);
        let mut positions = vec![0; model.grams.len()];
        for grams in listed.iter() {
            for (&gram, position) in grams.iter().zip(0..) {
                positions[gram as usize] = position;
            }
        }
        let backoffs = contexts[1..]
            .iter()
            .map(|&context| (model.grams[context as usize].suffix as usize, context));
        let longer = Groups::new(model.grams.len(), backoffs);
        Self {
            model,
            counts,
            leftovers,
            contexts,
            listed,
            positions,
            longer,
        }
    }

    fn lists_every_word(&self, context: usize) -> bool {
        self.listed[context].len() == self.listed[Ngrams::ROOT as usize].len()
    }

    /// The best probabilities for a context, or `None` if it does not occur.
    fn solve(&self, context: usize, precision: Precision) -> Option<Solution> {
        let occurrences = self.counts.histories[context];
        if occurrences < RAREST_CONTEXT {
            return None;
        }
        let mut wins = Vec::new();
        let mut guess = Vec::new();
        for gram in self.listed[context].iter().map(|&gram| gram as usize) {
            let frequency = (self.counts.occurrences[gram] / occurrences).max(RAREST);
            wins.push(self.leftovers.read[gram] / occurrences + PRIOR * frequency);
            guess.push(frequency);
        }
        let backs_off = !self.lists_every_word(context);
        if backs_off {
            let share = self.leftovers.backed_off[context] / occurrences + PRIOR;
            wins.push(share);
            guess.push(share);
        }
        let mut restricted = Vec::new();
        let mut excluded = Groups::empty();
        for longer in self.longer[context].iter().map(|&longer| longer as usize) {
            let count = if self.lists_every_word(longer) {
                0.0
            } else {
                self.leftovers.backed_off[longer]
            };
            restricted.push(count / occurrences);
            let suffixes = self.listed[longer]
                .iter()
                .map(|&gram| self.model.grams[gram as usize].suffix);
            excluded.push(suffixes.map(|suffix| self.positions[suffix as usize]));
        }
        excluded.sort_each_by_key(|&position| position);
        let unrestricted = (wins.iter().sum::<f64>() - restricted.iter().sum::<f64>()).max(PRIOR);
        let choices = Choices {
            wins,
            unrestricted,
            restricted,
            excluded,
        };
        let mut probabilities = choices.solve(guess, precision);
        let remainders = choices
            .excluded
            .iter()
            .map(|excluded| Choices::remainder(&probabilities, excluded))
            .collect();
        let unlisted = probabilities.pop_if(|_| backs_off).unwrap_or(0.0);
        Some(Solution {
            probabilities,
            unlisted,
            remainders,
        })
    }
}
