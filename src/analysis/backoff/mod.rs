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
    let of_unigrams = listed[0].own;
    let mut sums = vec![of_unigrams; listed.len()];
    let mut least = of_unigrams;
    let mut greatest = of_unigrams;
    let contexts = model
        .by_length()
        .into_iter()
        .filter(|&gram| model.is_context(gram));
    for context in contexts.map(|gram| gram as usize) {
        let gram = &model.grams[context];
        let unlisted = (sums[gram.suffix as usize] - listed[context].in_suffix).max(0.0);
        sums[context] = listed[context].own + gram.backoff() * unlisted;
        least = least.min(sums[context]);
        greatest = greatest.max(sums[context]);
    }
    (least, greatest)
}

#[cfg(test)]
mod tests;
