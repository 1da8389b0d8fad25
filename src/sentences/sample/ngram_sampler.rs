//! Drawing sentences from a back-off model.

use std::ops::RangeInclusive;

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::analysis::backoff::Remainders;
use crate::error::{Error, Result};
use crate::model::ngram::{BEGIN, END};
use crate::model::{Ngrams, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Weight, drawn_index, index_at};

/// A sentence of more words than this is refused.
const LONGEST: usize = 10_000_000;
/// The most times that a draw which backs off is repeated because the longer context lists the word. After that, the
/// unlisted words are weighed one by one, which takes time linear in the vocabulary.
const MOST_REJECTIONS: usize = 32;

/// Draws each word in proportion to its probability in its context.
///
/// A draw that backs off is repeated in the shorter context until it gives a word that the longer one lacks. The mean
/// number of repeats is about the back-off weight, so a word takes time logarithmic in the vocabulary.
pub(crate) struct NgramSampler<'a> {
    model: &'a Ngrams,
    listed: Groups<u32>,
    /// For each context, the running sums of its listed probabilities.
    running_sums: Groups<f64>,
    /// For each context, the sum of the probabilities of all words, listed or not.
    totals: Vec<f64>,
}

impl<'a> NgramSampler<'a> {
    /// Prepares a model, which must be [closed](Ngrams::closed).
    pub fn new(model: &'a Ngrams) -> Self {
        let listed = model.listed_by_context();
        let mut running_sums = Groups::empty();
        let mut totals = Vec::with_capacity(listed.len());
        for grams in listed.iter() {
            let mut sums = Vec::with_capacity(grams.len());
            let mut sum = 0.0;
            for &gram in grams {
                sum += model.grams[gram as usize].probability();
                sums.push(sum);
            }
            running_sums.push(sums);
            totals.push(sum);
        }
        for context in model
            .by_length()
            .into_iter()
            .map(|context| context as usize)
        {
            let own = &model.grams[context];
            if listed[context].len() < listed[Ngrams::ROOT as usize].len() {
                let suffixes = listed[context]
                    .iter()
                    .map(|&gram| model.grams[gram as usize].suffix);
                let taken_out: f64 = suffixes
                    .map(|suffix| model.grams[suffix as usize].probability())
                    .sum();
                totals[context] +=
                    own.ln_backoff.exp() * (totals[own.suffix as usize] - taken_out).max(0.0);
            }
        }
        Self {
            model,
            listed,
            running_sums,
            totals,
        }
    }

    pub fn sentence(&self, rng: &mut Pcg64Mcg) -> Result<Vec<WordId>> {
        let end = self.model.words.get(END);
        let mut words = Vec::new();
        let mut context = self.model.start();
        while words.len() < LONGEST {
            let Some(word) = self.word(context, rng) else {
                break;
            };
            if Some(word) == end {
                return Ok(words);
            }
            words.push(word);
            context = self.model.step(context, word).1;
        }
        Err(Error::invalid(format!(
            "a drawn sentence found no end within {LONGEST} words"
        )))
    }

    /// Draws the word after `context`. `None` if no word has a positive probability.
    fn word(&self, context: u32, rng: &mut Pcg64Mcg) -> Option<WordId> {
        let point = rng.random::<f64>() * self.totals[context as usize];
        let position = self.running_sums[context as usize].partition_point(|&sum| sum <= point);
        if let Some(&gram) = self.listed[context as usize].get(position) {
            return Some(self.model.grams[gram as usize].word);
        }
        if context == Ngrams::ROOT {
            return None;
        }
        let shorter = self.model.grams[context as usize].suffix;
        let is_unlisted = |word: &WordId| self.model.child(context, *word).is_none();
        for _ in 0..MOST_REJECTIONS {
            let word = self.word(shorter, rng)?;
            if is_unlisted(&word) {
                return Some(word);
            }
        }
        let words = self.listed[Ngrams::ROOT as usize]
            .iter()
            .map(|&gram| self.model.grams[gram as usize].word);
        let unlisted: Vec<WordId> = words.filter(is_unlisted).collect();
        let weights: Vec<f64> = unlisted
            .iter()
            .map(|&word| self.model.step(shorter, word).0.exp())
            .collect();
        let point = rng.random::<f64>() * weights.iter().sum::<f64>();
        index_at(&weights, point).map(|index| unlisted[index])
    }
}

/// Draws from a back-off model's sentences, given that their length is in some range. A word takes time linear in the
/// vocabulary.
pub(crate) struct NgramLengthSampler<'a> {
    model: &'a Ngrams,
    remainders: Remainders,
    lengths: RangeInclusive<usize>,
    /// The model's words, without `<s>` and `</s>`.
    words: Vec<WordId>,
}

impl<'a> NgramLengthSampler<'a> {
    /// The model must be closed and [positive](Ngrams::is_positive). `None` if no sentence has such a length.
    pub fn new(model: &'a Ngrams, lengths: RangeInclusive<usize>) -> Result<Option<Self>> {
        let remainders = Remainders::new(model, *lengths.end())?;
        if lengths
            .clone()
            .all(|length| remainders.weight(model.start(), length).is_zero())
        {
            return Ok(None);
        }
        let words = (0..model.words.len()).map(WordId::from);
        let words = words
            .filter(|&word| ![BEGIN, END].contains(&&model.words[word]))
            .collect();
        Ok(Some(Self {
            model,
            remainders,
            lengths,
            words,
        }))
    }

    pub fn sentence(&self, rng: &mut Pcg64Mcg) -> Vec<WordId> {
        let mut context = self.model.start();
        let of_lengths: Vec<Weight> = self
            .lengths
            .clone()
            .map(|length| self.remainders.weight(context, length))
            .collect();
        let length = self.lengths.start() + drawn_index(&of_lengths, rng);
        let mut sentence = Vec::with_capacity(length);
        for remaining in (0..length).rev() {
            let weight = |&word: &WordId| {
                let (ln_probability, next) = self.model.step(context, word);
                Weight::from_ln(ln_probability) * self.remainders.weight(next, remaining)
            };
            let weights: Vec<Weight> = self.words.iter().map(weight).collect();
            let word = self.words[drawn_index(&weights, rng)];
            sentence.push(word);
            (_, context) = self.model.step(context, word);
        }
        sentence
    }
}
