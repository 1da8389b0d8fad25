//! Choosing which candidates to list: keep those that gain most, refit, and choose again.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::candidates::Pool;
use super::gain::nats;
use super::weights::{ROUGH, fit_weights};
use crate::analysis::backoff::Leftovers;
use crate::error::Result;
use crate::model::Ngrams;
use crate::model::ngram::GRAMS_PER_TASK;
use crate::numeric::{Stage, parallel};

/// The weight of an n-gram's gain in the previous round, in the running average by which it is ranked. Without it,
/// n-grams that can replace each other are all taken in one round and all dropped in the next.
const MEMORY: f64 = 0.3;
/// A gain below this share of a count is rounding.
const NOISE: f64 = 1e-12;

/// Lists in the pool's model the best set of at most `budget` n-grams that is found in `rounds` rounds, with rough
/// weights. Every word stays listed. Returns the price of a place in the budget: about the nats saved by the last
/// n-gram that got one.
///
/// The pool's n-grams must be in order of length.
pub(super) fn select(pool: &mut Pool, budget: usize, rounds: usize) -> Result<f64> {
    let stage = Stage::new("choosing n-grams", rounds);
    let mut leftovers = fit_weights(&mut pool.model, &pool.counts, ROUGH);
    let mut best = Best::default();
    let mut remembered: Option<Vec<f64>> = None;
    let mut price = 0.0;
    for _ in 0..rounds {
        let (mut gains, ()) = parallel::join(
            || gains(pool, &leftovers),
            || best.offer(&pool.model, &leftovers),
        );
        for (gain, earlier) in gains.iter_mut().zip(remembered.iter().flatten()) {
            *gain += MEMORY * (earlier - *gain);
        }
        let Pool { model, counts } = pool;
        if remembered.is_none() {
            let within_budget = highest(model, &gains, budget).into_iter();
            let values = within_budget.map(|contender| contender.value);
            price = values.reduce(f64::min).unwrap_or(0.0);
        }
        let priorities = priorities(model, &gains, price);
        price = admit(model, &priorities, budget);
        remembered = Some(gains);
        leftovers = fit_weights(model, counts, ROUGH);
        stage.step()?;
    }
    best.offer(&pool.model, &leftovers);
    best.restore(&mut pool.model);
    Ok(price)
}

/// The set of listed n-grams with the least cross-entropy so far, with their weights.
#[derive(Default)]
struct Best {
    loss: Option<f64>,
    listed: Vec<Listed>,
}

struct Listed {
    gram: usize,
    ln_probability: f64,
    ln_backoff: f64,
}

impl Best {
    fn offer(&mut self, model: &Ngrams, leftovers: &Leftovers) {
        let loss = leftovers.cross_entropy(model);
        if self.loss.is_none_or(|least| loss < least) {
            let listed = model.grams.iter().enumerate().filter_map(|(at, gram)| {
                Some(Listed {
                    gram: at,
                    ln_probability: gram.ln_probability?,
                    ln_backoff: gram.ln_backoff,
                })
            });
            self.loss = Some(loss);
            self.listed.clear();
            self.listed.extend(listed);
        }
    }

    fn restore(self, model: &mut Ngrams) {
        for gram in model.grams.iter_mut().skip(1) {
            gram.ln_probability = None;
            gram.ln_backoff = 0.0;
        }
        for listed in self.listed {
            let gram = &mut model.grams[listed.gram];
            gram.ln_probability = Some(listed.ln_probability);
            gram.ln_backoff = listed.ln_backoff;
        }
    }
}

/// What a model predicts after its contexts.
struct Predictions {
    /// For each n-gram, listed or not, the probability of its last word in its context.
    probabilities: Vec<f64>,
    /// For each context, the probability that its shorter context gives to the words that it lists.
    taken_out: Vec<f64>,
}

fn predictions(model: &Ngrams) -> Predictions {
    let mut probabilities = vec![0.0; model.grams.len()];
    let mut taken_out = vec![0.0; model.grams.len()];
    for (at, gram) in model.grams.iter().enumerate().skip(1) {
        let shorter = probabilities[gram.suffix as usize];
        if gram.is_listed() {
            probabilities[at] = gram.probability();
            taken_out[gram.context as usize] += shorter;
        } else {
            probabilities[at] = model.grams[gram.context as usize].backoff() * shorter;
        }
    }
    Predictions {
        probabilities,
        taken_out,
    }
}

/// Each context's *exposure*: the number which, times a word's probability in the context, gives the count that the
/// model predicts for the word there, provided that no longer context lists it.
fn exposures(Pool { model, counts }: &Pool) -> Vec<f64> {
    let mut exposures = counts.histories.clone();
    for (at, gram) in model.grams.iter().enumerate().skip(1).rev() {
        exposures[gram.suffix as usize] += gram.backoff() * exposures[at] - counts.histories[at];
    }
    exposures
}

/// For each n-gram, the nats that listing it saves, if only its context's back-off weight adapts.
fn gains(pool: &Pool, leftovers: &Leftovers) -> Vec<f64> {
    let grams = &pool.model.grams;
    let counts = &pool.counts;
    let (predictions, exposures) = parallel::join(|| predictions(&pool.model), || exposures(pool));
    let Predictions {
        probabilities,
        taken_out,
    } = predictions;
    let gain = |at: usize| {
        let context = grams[at].context as usize;
        let count = leftovers.read[at];
        let mut unlisted = leftovers.backed_off[context];
        let mut predicted = exposures[context].max(0.0) * probabilities[at];
        if grams[at].is_listed() {
            unlisted += count;
            let own = count / probabilities[at] * probabilities[grams[at].suffix as usize];
            let others = exposures[context].max(0.0) * (1.0 - taken_out[context]).max(0.0);
            predicted = unlisted * own / (own + others).max(f64::MIN_POSITIVE);
        }
        let rounding = NOISE * counts.histories[context];
        let gain =
            nats(count, predicted) + nats(unlisted - count, (unlisted - predicted).max(rounding));
        if gain > NOISE * count.max(predicted) {
            gain
        } else {
            0.0
        }
    };
    parallel::map_in_runs(grams.len(), GRAMS_PER_TASK, gain)
}

/// Each n-gram's priority for a place. It is the n-gram's gain, plus what the n-grams that extend it gain beyond the
/// `price` of a place, minus what its suffix falls short of that price, since the suffix must be listed too. No n-gram
/// ranks above its context.
fn priorities(model: &Ngrams, gains: &[f64], price: f64) -> Vec<f64> {
    let mut priorities = gains.to_vec();
    for (at, gram) in model.grams.iter().enumerate().skip(1).rev() {
        priorities[gram.context as usize] += (priorities[at] - price).max(0.0);
    }
    for (at, gram) in model.grams.iter().enumerate() {
        priorities[at] = if gram.length <= 1 {
            f64::INFINITY
        } else {
            let charge = (price - priorities[gram.suffix as usize].max(0.0)).max(0.0);
            (priorities[at] - charge).min(priorities[gram.context as usize])
        };
    }
    priorities
}

/// An n-gram that competes for a place in the budget.
struct Contender {
    value: f64,
    gram: u32,
    /// The n-gram's context and suffix, which must be listed with it.
    parts: [u32; 2],
}

impl Contender {
    /// A sort key that puts the highest value first. Positive floats are ordered as their bit patterns are.
    fn rank(&self) -> (Reverse<u64>, u32) {
        (Reverse(self.value.to_bits()), self.gram)
    }
}

/// The n-grams of two words or more with the highest positive values, in no order. There are at most as many as the
/// budget allows beside the unigrams.
fn highest(model: &Ngrams, values: &[f64], budget: usize) -> Vec<Contender> {
    let room = budget - model.words.len();
    let mut contenders = Vec::with_capacity(values.len());
    for ((gram, &value), number) in model.grams.iter().zip(values).zip(0..) {
        if gram.length > 1 && value > 0.0 {
            contenders.push(Contender {
                value,
                gram: number,
                parts: [gram.context, gram.suffix],
            });
        }
    }
    if contenders.len() > room {
        contenders.select_nth_unstable_by_key(room, Contender::rank);
        contenders.truncate(room);
    }
    contenders
}

/// Lists n-grams by priority, each with its contexts and suffixes, while they fit. Returns the priority of the one that
/// fills the budget, or zero if it is not filled.
fn admit(model: &mut Ngrams, priorities: &[f64], budget: usize) -> f64 {
    let ranked = || {
        let mut contenders = highest(model, priorities, budget);
        contenders.par_sort_unstable_by_key(Contender::rank);
        contenders
    };
    let words = || Vec::from_iter(model.grams.iter().map(|gram| gram.length <= 1));
    let (contenders, mut is_admitted) = parallel::join(ranked, words);
    let mut size = model.words.len();
    let mut price = 0.0;
    let mut needed = Vec::new();
    let mut stack = Vec::new();
    for contender in contenders {
        needed.clear();
        if !is_admitted[contender.gram as usize] {
            is_admitted[contender.gram as usize] = true;
            needed.push(contender.gram as usize);
            stack.extend(contender.parts);
        }
        while let Some(gram) = stack.pop().map(|gram| gram as usize) {
            if !is_admitted[gram] {
                is_admitted[gram] = true;
                needed.push(gram);
                stack.extend([model.grams[gram].context, model.grams[gram].suffix]);
            }
        }
        if size + needed.len() <= budget {
            size += needed.len();
        } else {
            for &gram in &needed {
                is_admitted[gram] = false;
            }
        }
        if size == budget {
            price = contender.value;
            break;
        }
    }
    let runs = model
        .grams
        .chunks_mut(GRAMS_PER_TASK)
        .zip(is_admitted.chunks(GRAMS_PER_TASK));
    parallel::for_each(runs, |(grams, is_admitted)| {
        for (gram, is_admitted) in grams.iter_mut().zip(is_admitted) {
            if gram.length > 1 {
                gram.ln_probability = is_admitted.then_some(0.0);
            }
        }
    });
    price
}
