//! A back-off model as a distribution over sentences: its weights divided by their total.

use super::chain::Chain;
use super::counts::NgramCounts;
use crate::error::{Error, Result};
use crate::model::ngram::{BEGIN, END};
use crate::model::{Ngrams, WordId};
use crate::numeric::{Weight, memory};

/// A context whose back-off weight is above this is *steep*, and is made to list every word instead. The weight
/// multiplies the rounding error of a difference, so this bounds the digits that are lost.
const STEEPEST_BACKOFF: f64 = 1e4;
/// The longest mean sentence length for which iteration is trusted. Its error is its residual times the mean length,
/// which past this leaves fewer than eight digits.
const LONGEST_MEAN: f64 = 1e5;
/// Bytes for an n-gram, in the model and in the vectors of an iteration.
const NGRAM_BYTES: f64 = 250.0;

/// A closed, proper and consistent back-off model.
#[derive(Debug, Clone)]
pub(crate) struct ProperNgrams {
    pub model: Ngrams,
    /// The total weight before normalising.
    pub total: Weight,
}

impl ProperNgrams {
    /// Normalises a model. Each word's probability is multiplied by the weight of all ways to finish after it, and
    /// divided by the weight of all ways to finish before it. Those factors fold into the listed probabilities and the
    /// back-off weights, so the n-grams stay the same.
    ///
    /// # Errors
    /// [`Error::EmptyLanguage`] if the total is zero; [`Error::Divergent`] if it is infinite.
    pub fn of(model: Ngrams) -> Result<Self> {
        let mut model = model.closed();
        let backward = Chain::new(&*without_steep_contexts(&model)?).backward()?;
        let total = Weight::new(backward[model.start() as usize]);
        if total.is_zero() {
            return Err(Error::EmptyLanguage(
                "no sentence of the back-off model ever ends".into(),
            ));
        }
        let ratio = |above: f64, below: f64| {
            (Weight::new(above) / Weight::new(below.max(f64::MIN_POSITIVE))).ln()
        };
        let begin = model.words.get(BEGIN);
        for at in 1..model.grams.len() {
            let is_context = model.is_context(at as u32);
            let gram = &mut model.grams[at];
            let factor = ratio(backward[at], backward[gram.context as usize]);
            gram.ln_probability = gram.ln_probability.map(|ln| {
                if Some(gram.word) == begin {
                    ln
                } else {
                    ln + factor
                }
            });
            if is_context && backward[at] > 0.0 {
                gram.ln_backoff += ratio(backward[gram.suffix as usize], backward[at]);
            }
        }
        Ok(Self { model, total })
    }

    /// The expected counts of the model's own n-grams.
    pub fn counts(&self) -> Result<NgramCounts> {
        Ok(NgramCounts::new(&self.model, occurrences(&self.model)?))
    }

    /// The distribution of the sentences that have only words for which `is_kept` holds. Its `total` is the probability
    /// of those sentences.
    pub fn restricted(&self, is_kept: impl Fn(WordId) -> bool) -> Result<Self> {
        let mut model = self.model.clone();
        for gram in model
            .grams
            .iter_mut()
            .skip(1)
            .filter(|gram| !is_kept(gram.word))
        {
            gram.ln_probability = Some(f64::NEG_INFINITY);
        }
        Self::of(model)
    }

    /// The expected counts of another closed model's n-grams. `meanings` has, for each of that model's words, the words
    /// of this one that it stands for.
    ///
    /// The other model's n-grams are added to a copy of this one, at the probabilities that backing off gives them
    /// anyway. The copy's own counts then include those that are wanted.
    pub fn counts_of(&self, other: &Ngrams, meanings: &[Vec<WordId>]) -> Result<NgramCounts> {
        let by_length = other.by_length();
        let mut sizes = vec![1.0; other.grams.len()];
        for &number in &by_length {
            let gram = &other.grams[number as usize];
            sizes[number as usize] =
                sizes[gram.context as usize] * meanings[gram.word.index()].len() as f64;
        }
        let size = sizes.iter().sum::<f64>() + self.model.grams.len() as f64;
        memory::require(size * NGRAM_BYTES, || {
            format!("joining two back-off models into {size:.1e} n-grams")
        })?;

        let mut union = self.model.clone();
        union.order = union.order.max(other.order);
        let mut spellings = vec![Vec::new(); other.grams.len()];
        spellings[Ngrams::ROOT as usize].push(Ngrams::ROOT);
        for number in by_length {
            let gram = &other.grams[number as usize];
            let mut own = Vec::new();
            for &context in &spellings[gram.context as usize] {
                for &word in &meanings[gram.word.index()] {
                    own.push(union.extension(context, word));
                }
            }
            spellings[number as usize] = own;
        }
        union.link();
        let counts = occurrences(&union.closed())?;
        let count = |spellings: &Vec<u32>| {
            spellings
                .iter()
                .map(|&number| counts[number as usize])
                .sum()
        };
        Ok(NgramCounts::new(
            other,
            spellings.iter().map(count).collect(),
        ))
    }

    /// The words that sentences can have, without the markers.
    pub fn vocabulary(&self) -> Vec<WordId> {
        let mut is_used = vec![false; self.model.words.len()];
        for gram in self
            .model
            .grams
            .iter()
            .filter(|gram| gram.ln_probability.is_some_and(f64::is_finite))
        {
            is_used[gram.word] = true;
        }
        let words = (0..is_used.len()).map(WordId::from);
        words
            .filter(|&word| is_used[word] && ![BEGIN, END].contains(&&self.model.words[word]))
            .collect()
    }
}

/// How often each n-gram of a closed, proper and consistent model is expected in a sentence.
fn occurrences(model: &Ngrams) -> Result<Vec<f64>> {
    let mut occurrences = Chain::new(&*without_steep_contexts(model)?).occurrences()?;
    occurrences.truncate(model.grams.len());
    let unigrams = model
        .grams
        .iter()
        .zip(&occurrences)
        .filter(|(gram, _)| gram.length == 1);
    let mean_length: f64 = unigrams.map(|(_, count)| count).sum();
    if mean_length > LONGEST_MEAN {
        return Err(Error::NotConverged(mean_length * f64::EPSILON));
    }
    Ok(occurrences)
}

/// An equivalent closed model in which each context with a steep back-off weight lists every word.
pub(super) fn without_steep_contexts(model: &Ngrams) -> Result<std::borrow::Cow<'_, Ngrams>> {
    let is_steep = |&number: &u32| model.grams[number as usize].ln_backoff > STEEPEST_BACKOFF.ln();
    let steep: Vec<u32> = (1..model.grams.len() as u32)
        .filter(|&number| model.is_context(number))
        .filter(is_steep)
        .collect();
    if steep.is_empty() {
        return Ok(std::borrow::Cow::Borrowed(model));
    }
    let job = || {
        format!(
            "summing {} contexts with back-off weights above {STEEPEST_BACKOFF}",
            steep.len()
        )
    };
    memory::require((steep.len() * model.words.len()) as f64 * NGRAM_BYTES, job)?;
    let mut listed = model.clone();
    for context in steep {
        for word in 0..model.words.len() {
            listed.extension(context, word.into());
        }
    }
    listed.link();
    Ok(std::borrow::Cow::Owned(listed.closed()))
}
