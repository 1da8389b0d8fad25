//! Back-off models for a source: choosing their n-grams within a budget, and giving them the best weights.
//!
//! A budget of `K` n-grams has `K` *places*. The *price* of a place is the gain in nats of the least useful n-gram that
//! gets one, and so what any other has to beat.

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

/// The number of candidate bigrams for each place in the budget. Longer n-grams get one for each place; bigrams get
/// more because their gains change most as the unigrams are refitted.
const BIGRAMS_PER_PLACE: usize = 3;
/// The number of candidates that each order may have however small the budget, since this number is quickly handled.
const FEWEST_CANDIDATES: usize = 20_000;
/// A candidate's estimated gain must exceed this share of the price of a place among the shorter n-grams. It is below 1
/// because the estimate is rough.
const LEAST_SHARE_OF_PRICE: f64 = 0.5;
/// The rounds of selection after each order but the last is added. They only set the price for the next order.
const ROUNDS_PER_ORDER: usize = 2;
/// The rounds of the final selection, among the candidates of all orders.
const LAST_ROUNDS: usize = 5;
/// If the share for unknown words costs more bits than its bound allows, it is cut to this fraction of the share that
/// would just meet the bound, since the cost is not quite proportional to the share.
const UNDERSHOOT: f64 = 0.9;
/// The most times that the model is fitted in search of a share for unknown words that meets its bound.
const MOST_REFITS: usize = 20;
/// A cross-entropy that exceeds its bound by less than this does so by rounding alone.
const ROUNDING_BITS: f64 = 1e-9;
/// Bytes for a candidate in the pool and in the vectors of a round.
const CANDIDATE_BYTES: f64 = 250.0;

/// A back-off model with the best weights.
pub(crate) struct FittedNgrams {
    pub model: Ngrams,
    pub coverage: Weight,
    pub rejection: Rejection,
    /// The cross-entropy given that the sentence is accepted.
    pub cross_entropy_bits: f64,
    /// The probability that is reserved for unknown words, if any is.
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

/// The model that lists every n-gram of the source, and reserves the share `unknown` for unknown words.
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
            "a budget of {budget} n-grams is too small for the vocabulary: it must be at least {}, \
             one for each word and marker{}",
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

/// Collects a grammar's candidate n-grams, order by order. A selection among the shorter ones sets the price that a
/// longer one has to approach.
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

/// Fits a pool in which every n-gram is listed, and reserves up to the share `unknown` for unknown words.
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
        // A model with few n-grams cannot represent the mixture with the background exactly, and its best fit may cost
        // more than the mixture's bound. The share is then lowered until the bound holds.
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

/// The expected counts if, in every context, this `share` of the words came from the [background](super::unknown).
///
/// After a word from the background, the longer contexts no longer apply. So the counts of each shorter order are
/// raised by that share, as direct visits, which lets the model recover and predict the source's words again.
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
