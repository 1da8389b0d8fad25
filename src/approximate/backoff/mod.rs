//! Back-off models for a source: choosing their n-grams within a budget, and giving them the best weights.

mod candidates;
mod choices;
mod gain;
mod selection;
mod weights;

use super::ngram;
use super::unknown::{Room, UNKNOWN_WORD_SHARE, background};
use crate::analysis::backoff::NgramCounts;
use crate::analysis::distribution::Distribution;
use crate::analysis::source::{Proper, infinite_counts};
use crate::divergence::backoff::{ExpectedNgrams, expected_ngrams};
use crate::error::{Error, Result};
use crate::intersect::rejection::Rejection;
use crate::model::Ngrams;
use crate::model::ngram::UNKNOWN;
use crate::numeric::{Weight, memory};
use crate::sentences::ngram_counts::ngram_counter::NgramCounter;
use candidates::Pool;
use selection::select;
use weights::{FINE, fit_weights};

/// Bigrams, whose worth changes most as unigrams are refitted, have so many candidates for each place in the budget.
/// Longer n-grams have one, and no order fewer than the second number.
const BIGRAMS_PER_PLACE: usize = 3;
const FEWEST_CANDIDATES: usize = 20_000;
/// A longer candidate must promise this share of the price that a place has among the shorter ones.
const LEAST_SHARE_OF_PRICE: f64 = 0.5;
/// Rounds of choosing after each order is added, and at the end.
const ROUNDS_PER_ORDER: usize = 2;
const LAST_ROUNDS: usize = 5;
/// If room for unknown words costs more than its share allows, the share is cut to this part of what would just do, and
/// the model refitted, at most so many times.
const UNDERSHOOT: f64 = 0.9;
const MOST_REFITS: usize = 20;
const ROUNDING_BITS: f64 = 1e-9;
/// Bytes for a candidate in the pool and in the vectors of a round.
const CANDIDATE_BYTES: f64 = 250.0;

/// A back-off model with the best weights.
pub(crate) struct FittedNgrams {
    pub model: Ngrams,
    pub coverage: Weight,
    pub rejection: Rejection,
    /// Of the accepted sentences.
    pub cross_entropy_bits: f64,
    /// For unknown words.
    pub room: Option<Room>,
}

/// The best weights for a model's n-grams. Contexts and suffixes that it leaves out are added.
pub(crate) fn refitted(source: &Distribution, model: &Ngrams) -> Result<FittedNgrams> {
    let ExpectedNgrams {
        model,
        coverage,
        rejection,
        counts,
    } = expected_ngrams(source, model)?;
    if coverage.is_zero() {
        return Err(Error::EmptyLanguage(
            "the model accepts no sentence of the source, so there is nothing to fit".into(),
        ));
    }
    let pool = Pool {
        model,
        counts: counts.ok_or_else(infinite_counts)?,
    };
    Ok(FittedNgrams {
        coverage,
        rejection,
        ..fitted(pool, 0.0)
    })
}

/// The model that lists every n-gram of the source, with this share for `unknown` words.
pub(super) fn complete(source: &Distribution, order: usize, unknown: f64) -> Result<FittedNgrams> {
    let model = ngram::backoff_model(ngram::source_for_order(source, order)?, order)?;
    let ExpectedNgrams {
        model,
        coverage,
        rejection,
        counts,
    } = expected_ngrams(source, &model)?;
    let counts = counts.ok_or_else(infinite_counts)?;
    if unknown > 0.0 {
        return Ok(fitted(Pool { model, counts }, unknown));
    }
    Ok(FittedNgrams {
        cross_entropy_bits: counts.cross_entropy(&model),
        model,
        coverage,
        rejection,
        room: None,
    })
}

/// The best model found that lists at most `budget` n-grams of up to `order` words.
pub(super) fn within_budget(
    source: &Distribution,
    order: usize,
    budget: usize,
    unknown: f64,
) -> Result<FittedNgrams> {
    ngram::require_order(order)?;
    ngram::require_no_markers(source.words())?;
    let extra_words = usize::from(unknown > 0.0 && source.words().get(UNKNOWN).is_none());
    let unigrams = match source {
        Distribution::Backoff(source) => source.proper.model.words.len(),
        Distribution::Rules(source) => source.words().len() + 2,
    };
    if budget < unigrams + extra_words {
        return Err(Error::invalid(format!(
            "a budget of {budget} n-grams is too small for the vocabulary: it must be at least {}, one for each word and marker{}",
            unigrams + extra_words,
            if extra_words > 0 {
                " and for <unk>"
            } else {
                ""
            }
        )));
    }
    let budget = budget - extra_words;
    let mut pool = match source {
        Distribution::Backoff(source) => Pool::of_backoff(source, order),
        Distribution::Rules(source) => grown(source.proper(), order, budget)?,
    };

    select(&mut pool, budget, LAST_ROUNDS)?;
    Ok(fitted(pool.into_listed(), unknown))
}

/// A grammar's candidates, order by order. The choice among the shorter ones tells what a longer one has to beat.
fn grown(source: &Proper, order: usize, budget: usize) -> Result<Pool> {
    let mut counter = NgramCounter::new(source)?;
    let mut pool = Pool::of_words(source, &mut counter)?;
    let mut price = 0.0;
    let mut newest = pool.model.words.len();
    for length in 2..=order {
        let possible = newest.saturating_mul(pool.model.words.len());
        let per_place = if length == 2 { BIGRAMS_PER_PLACE } else { 1 };
        let most = budget
            .saturating_mul(per_place)
            .max(FEWEST_CANDIDATES)
            .min(possible);
        let bytes = (pool.model.grams.len() + most) as f64 * CANDIDATE_BYTES;
        memory::require(bytes, || {
            format!("choosing {budget} n-grams of up to {length} words")
        })?;
        newest = pool.grow(&mut counter, most, LEAST_SHARE_OF_PRICE * price)?;
        if newest == 0 {
            break;
        }
        if length < order {
            price = select(&mut pool, budget, ROUNDS_PER_ORDER)?;
        }
    }
    Ok(pool)
}

/// All of the pool's n-grams are listed.
fn fitted(
    Pool {
        mut model,
        mut counts,
    }: Pool,
    unknown: f64,
) -> FittedNgrams {
    let least_bits = fit_weights(&mut model, &counts, FINE).cross_entropy(&model);
    let mut share = unknown;
    if unknown > 0.0 {
        model.words.intern(UNKNOWN);
        model = model.closed();
        counts.occurrences.resize(model.grams.len(), 0.0);
        counts.histories.resize(model.grams.len(), 0.0);
        // Where few n-grams are listed the mixture is beyond the model, and its best fit may cost more than it does.
        let most_bits =
            least_bits - counts.histories[Ngrams::ROOT as usize] * (1.0 - unknown).log2();

        for _ in 0..MOST_REFITS {
            let mixed = with_background(&model, &counts, share);
            fit_weights(&mut model, &mixed, FINE);
            let bits = counts.cross_entropy(&model);
            if bits <= most_bits + ROUNDING_BITS {
                break;
            }
            share *= UNDERSHOOT * (most_bits - least_bits) / (bits - least_bits);
        }
    }
    let cross_entropy_bits = counts.cross_entropy(&model);
    let room = (unknown > 0.0).then_some(Room {
        share,
        cost_bits: cross_entropy_bits - least_bits,
    });
    FittedNgrams {
        model,
        coverage: Weight::ONE,
        rejection: Rejection::None,
        cross_entropy_bits,
        room,
    }
}

/// The counts if in every context this `share` of the words came from the [background](super::unknown).
///
/// After such a word the longer contexts no longer apply. So each shorter order gets that share more, as visits of its
/// own, and the model finds its way back into the grammar.
fn with_background(model: &Ngrams, counts: &NgramCounts, share: f64) -> NgramCounts {
    let all_words = counts.histories[Ngrams::ROOT as usize];
    let mut backgrounds = vec![0.0; model.words.len()];
    for (gram, count) in model
        .grams
        .iter()
        .zip(&counts.occurrences)
        .filter(|(gram, _)| gram.length == 1)
    {
        let is_unknown = &model.words[gram.word] == UNKNOWN;
        backgrounds[gram.word] =
            background(count / all_words) + if is_unknown { UNKNOWN_WORD_SHARE } else { 0.0 };
    }
    let visits = |length: u32| (1.0 + share).powi(model.order as i32 - length as i32);
    let mut mixed = counts.clone();
    for (at, gram) in model.grams.iter().enumerate() {
        mixed.histories[at] *= visits(gram.length + 1);
        if gram.length > 0 {
            let from_background = counts.histories[gram.context as usize] * backgrounds[gram.word];
            mixed.occurrences[at] = visits(gram.length)
                * ((1.0 - share) * counts.occurrences[at] + share * from_background);
        }
    }
    mixed
}

#[cfg(test)]
mod tests;
