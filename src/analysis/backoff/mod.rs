//! Questions about a back-off model, answered in time linear in its n-grams: it is never expanded.

mod chain;
mod counts;
mod kneser_ney;
mod proper;
mod remainders;

pub(crate) use chain::TOLERANCE;
pub(crate) use counts::{Leftovers, NgramCounts};
pub(crate) use kneser_ney::kneser_ney;
pub(crate) use proper::ProperNgrams;
pub(crate) use remainders::{Remainders, length_weights};

use crate::model::Ngrams;
use crate::model::ngram::{BEGIN, GRAMS_PER_TASK, Gram};
use crate::numeric::parallel;

/// How far a context's probabilities may sum from 1 in a proper model, since files round their logarithms to four
/// digits or so.
pub(crate) const SUM_TOLERANCE: f64 = 1e-3;

/// The total probability of the words that a context lists.
#[derive(Clone, Copy, Default)]
struct Listed {
    /// Their probability in the context itself.
    own: f64,
    /// Their probability in the shorter context that it backs off to.
    in_suffix: f64,
}

/// The least and the greatest sum of the next word's probabilities, over all contexts.
pub(crate) fn sum_range(model: &Ngrams) -> (f64, f64) {
    let sums = context_sums(model);
    let least = sums.iter().copied().fold(f64::INFINITY, f64::min);
    let greatest = sums.iter().copied().fold(0.0, f64::max);
    (least, greatest)
}

/// The model in which each context's probabilities are divided by their sum. A context with none is left as it is.
pub(crate) fn shared_in_contexts(model: &Ngrams) -> Ngrams {
    let sums = context_sums(model);
    let ln_sum = |gram: u32| match sums[gram as usize] {
        0.0 => 0.0,
        sum => sum.ln(),
    };
    let begin = model.words.get(BEGIN);
    let mut shared = model.clone();
    for (gram, number) in shared.grams.iter_mut().zip(0..).skip(1) {
        if Some(gram.word) != begin {
            gram.ln_probability = gram.ln_probability.map(|ln| ln - ln_sum(gram.context));
        }
        gram.ln_backoff += ln_sum(gram.suffix) - ln_sum(number);
    }
    shared
}

/// For each n-gram, the sum of the probabilities of the words that may follow it.
fn context_sums(model: &Ngrams) -> Vec<f64> {
    let begin = model.words.get(BEGIN);
    let mut listed = vec![Listed::default(); model.grams.len()];
    let of_gram = |gram: &Gram| {
        if !gram.is_listed() || Some(gram.word) == begin {
            return Listed::default();
        }
        let shorter = model.grams[gram.context as usize].suffix;
        let in_suffix = (gram.length > 1).then(|| model.step(shorter, gram.word).0.exp());
        Listed {
            own: gram.probability(),
            in_suffix: in_suffix.unwrap_or(0.0),
        }
    };
    let terms: Vec<Listed> = parallel::map_in_runs(model.grams.len(), GRAMS_PER_TASK, |at| {
        of_gram(&model.grams[at])
    });
    for (gram, term) in model.grams.iter().zip(terms) {
        listed[gram.context as usize].own += term.own;
        listed[gram.context as usize].in_suffix += term.in_suffix;
    }
    let mut sums = vec![listed[0].own; listed.len()];
    for number in model.by_length() {
        let context = number as usize;
        let gram = &model.grams[context];
        let of_suffix = sums[gram.suffix as usize];
        sums[context] = if model.is_context(number) {
            let unlisted = (of_suffix - listed[context].in_suffix).max(0.0);
            listed[context].own + gram.backoff() * unlisted
        } else {
            of_suffix
        };
    }
    sums
}

#[cfg(test)]
mod tests;
