//! The n-grams that may be worth listing, with their exact expected counts.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::analysis::backoff::NgramCounts;
use crate::analysis::distribution::BackoffSource;
use crate::analysis::source::Proper;
use crate::error::Result;
use crate::model::ngram::{BEGIN, END, GRAMS_PER_TASK};
use crate::model::{Ngrams, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Stage, parallel};
use crate::sentences::ngram_counts::ngram_counter::{BATCH, NextWords, NgramCounter};

/// Listing an n-gram gains about its count times the log ratio of its true and backed-off probabilities. The search for
/// candidates assumes that the log ratio is at most this, so that it can skip rare contexts and words.
const USUAL_LOG_RATIO: f64 = 4.0;

/// The nats added to an n-gram's promise for each expected occurrence. A common n-gram that gains nothing against the
/// complete shorter model may still gain against the pruned one, or as the context of longer n-grams.
const CREDIT_PER_COUNT: f64 = 0.25;

/// The candidate n-grams, which include the context and the suffix of each. Those chosen so far are listed in `model`;
/// the others are in it without a probability.
pub(super) struct Pool {
    pub model: Ngrams,
    pub counts: NgramCounts,
}

impl Pool {
    /// The pool of a back-off source's own n-grams, up to `order`. No other n-gram is a candidate, since the source
    /// gives it just the probability that backing off does.
    pub fn of_backoff(source: &BackoffSource, order: usize) -> Self {
        let own = &source.proper.model;
        let mut model = Ngrams::new(own.words.clone(), order.min(own.order));
        let mut numbers = vec![Ngrams::ROOT; own.grams.len()];
        let mut occurrences = vec![0.0];
        for at in own.by_length().into_iter().map(|number| number as usize) {
            let gram = &own.grams[at];
            if gram.length as usize <= order {
                numbers[at] = model.extension(numbers[gram.context as usize], gram.word);
                occurrences.push(source.counts.occurrences[at]);
            }
        }
        model.link();
        Self::with_unigrams_listed(model, occurrences)
    }

    /// The pool of a grammar's unigrams: its words and the two markers, numbered as the counter has them.
    pub fn of_words(source: &Proper, counter: &mut NgramCounter) -> Result<Self> {
        let mut model = Ngrams::new(source.grammar.words.clone(), 1);
        model.words.intern(BEGIN);
        model.words.intern(END);
        let model = model.closed();
        let occurrences = counter.counts_of(&model)?.occurrences;
        Ok(Self::with_unigrams_listed(model, occurrences))
    }

    fn with_unigrams_listed(mut model: Ngrams, occurrences: Vec<f64>) -> Self {
        for gram in model.grams.iter_mut().filter(|gram| gram.length == 1) {
            gram.ln_probability = Some(0.0);
        }
        Self {
            counts: NgramCounts::new(&model, occurrences),
            model,
        }
    }

    /// Adds up to `most` n-grams of the next order: those with the highest *promise*, or estimated gain, provided that
    /// it is above `least`. Returns the number added.
    ///
    /// An n-gram's promise is at most a few times its context's count. So contexts are taken from the commonest down,
    /// and the search ends at the first that cannot beat the candidates found.
    pub fn grow(
        &mut self,
        counter: &mut NgramCounter,
        most: usize,
        mut least: f64,
    ) -> Result<usize> {
        let length = self.model.order as u32;
        self.model.order += 1;
        self.counts = NgramCounts::new(&self.model, std::mem::take(&mut self.counts.occurrences));
        let model = &self.model;
        let counts = &self.counts;
        let (contexts, shorter) = parallel::join(
            || self.commonest_first(length),
            || Shorter::new(self, length),
        );

        let mut found: Vec<PromisingNgram> = Vec::new();
        let mut rest = &contexts[..];
        let mut batch_size = 16;
        let stage = Stage::new(format!("counting {}-grams", model.order), 1);
        loop {
            let open = rest.partition_point(|&context| {
                USUAL_LOG_RATIO * counts.histories[context as usize] > least
            });
            let (batch, later) = rest.split_at(open.min(batch_size));
            if batch.is_empty() {
                break;
            }
            let done = contexts.len() - rest.len();
            stage.reach(done as f64 / (done + open) as f64)?;
            let histories: Vec<Vec<WordId>> =
                parallel::map_in_runs(batch.len(), GRAMS_PER_TASK, |at| model.spelling(batch[at]));
            let rows = counter.map(&histories, |at, next| {
                self.candidates(batch[at], next, &shorter, least)
            })?;
            found.extend(rows.into_iter().flatten());
            if found.len() > most {
                found.select_nth_unstable_by(most, |one, other| {
                    other.promise.total_cmp(&one.promise)
                });
                least = found[most].promise;
                found.truncate(most);
            }
            rest = later;
            batch_size = BATCH.min(batch_size + batch_size / 2);
        }
        found.par_sort_unstable_by_key(|candidate| (candidate.context, candidate.suffix));
        self.model.reserve(found.len());
        let mut occurrences = std::mem::take(&mut self.counts.occurrences);
        for candidate in &found {
            let gram = self.model.extension(candidate.context, candidate.word);
            self.model.grams[gram as usize].suffix = candidate.suffix;
            occurrences.push(candidate.count);
        }
        self.counts = NgramCounts::new(&self.model, occurrences);
        Ok(found.len())
    }

    /// The n-grams of one length, in falling order of their expected count as a context.
    fn commonest_first(&self, length: u32) -> Vec<u32> {
        let numbered = self.model.grams.iter().zip(&self.counts.histories).zip(0..);
        let mut ranks: Vec<(Reverse<u64>, u32)> = numbered
            .filter(|((gram, _), _)| gram.length == length)
            .map(|((_, count), number)| (Reverse(count.to_bits()), number))
            .collect();
        ranks.par_sort_unstable();
        ranks.into_iter().map(|(_, number)| number).collect()
    }

    /// The n-grams that extend `context` and whose promise is above `least`. Only two kinds of word are looked at:
    /// those that are common after the context, and those that the shorter context predicts to be.
    fn candidates(
        &self,
        context: u32,
        next: &NextWords,
        shorter: &Shorter,
        least: f64,
    ) -> Vec<PromisingNgram> {
        let model = &self.model;
        let counts = &self.counts;
        let shorter_context = model.grams[context as usize].suffix;
        let share = counts.histories[context as usize] / counts.histories[shorter_context as usize];
        let expected = shorter.by_count[shorter_context as usize]
            .iter()
            .take_while(|suffix| share * suffix.count > least)
            .map(|suffix| suffix.word);
        let mut words = next.above(least / USUAL_LOG_RATIO);
        words.extend(expected);
        words.sort_unstable();
        words.dedup();

        let mut candidates = Vec::new();
        let mut suffixes = &shorter.by_word[shorter_context as usize];
        for word in words {
            suffixes = from_word(suffixes, word);
            let Some(suffix) = suffixes.first().filter(|suffix| suffix.word == word) else {
                continue;
            };
            let count = next.count(word);
            let predicted = share * suffix.count;
            let gain = super::gain::nats(count, predicted) - count + predicted;
            let promise = gain + CREDIT_PER_COUNT * count;
            if promise > least {
                candidates.push(PromisingNgram {
                    context,
                    suffix: suffix.gram,
                    word,
                    count,
                    promise,
                });
            }
        }
        candidates
    }

    /// The pool without its unlisted n-grams. The model's order becomes the length of the longest that is left.
    pub fn into_listed(self) -> Self {
        let mut model = Ngrams::new(self.model.words.clone(), 1);
        model.reserve(self.model.listed_count());
        let mut numbers = vec![Ngrams::ROOT; self.model.grams.len()];
        let mut occurrences = vec![0.0];
        for (at, gram) in self
            .model
            .grams
            .iter()
            .enumerate()
            .filter(|(_, gram)| gram.is_listed())
        {
            numbers[at] = model.extension(numbers[gram.context as usize], gram.word);
            let own = &mut model.grams[numbers[at] as usize];
            own.ln_probability = gram.ln_probability;
            own.suffix = numbers[gram.suffix as usize];
            model.order = model.order.max(gram.length as usize);
            occurrences.push(self.counts.occurrences[at]);
        }
        Self {
            counts: NgramCounts::new(&model, occurrences),
            model,
        }
    }
}

/// An n-gram that a candidate may end in.
#[derive(Clone, Copy, Default)]
struct Suffix {
    word: WordId,
    gram: u32,
    count: f64,
}

/// The n-grams of one length, grouped by context, so that those of one context are adjacent in memory as they are not
/// in the model's table.
struct Shorter {
    /// Each context's n-grams, in the order of their last words.
    by_word: Groups<Suffix>,
    /// Each context's n-grams, the commonest first.
    by_count: Groups<Suffix>,
}

impl Shorter {
    fn new(Pool { model, counts }: &Pool, length: u32) -> Self {
        let begin = model.words.get(BEGIN);
        let numbered = model.grams.iter().zip(0..);
        let wanted = numbered.filter(|(gram, _)| gram.length == length && Some(gram.word) != begin);
        let by_context = wanted.map(|(gram, number)| {
            let suffix = Suffix {
                word: gram.word,
                gram: number,
                count: counts.occurrences[number as usize],
            };
            (gram.context as usize, suffix)
        });
        let mut by_word = Groups::new(model.grams.len(), by_context);
        by_word.sort_each_by_key(|suffix| suffix.word);
        let mut by_count = by_word.clone();
        by_count.sort_each_by_key(|suffix| Reverse(suffix.count.to_bits()));
        Self { by_word, by_count }
    }
}

/// Skips the sorted `suffixes` whose words come before `word`. Usually few do, so this is a galloping search.
fn from_word(suffixes: &[Suffix], word: WordId) -> &[Suffix] {
    let mut reach = 1;
    while reach < suffixes.len() && suffixes[reach].word < word {
        reach *= 2;
    }
    let near = &suffixes[reach / 2..reach.min(suffixes.len())];
    &suffixes[reach / 2 + near.partition_point(|suffix| suffix.word < word)..]
}

/// An n-gram of the next order that may join the pool.
struct PromisingNgram {
    context: u32,
    suffix: u32,
    word: WordId,
    count: f64,
    /// A generous estimate of the nats that listing the n-gram would save.
    promise: f64,
}
