//! The prior over texts that a network is taken to have learnt, by which its posteriors are divided before a language
//! model takes that prior's place (Strauß, Theorem 7.1).

use super::vocabulary::Vocabulary;
use crate::error::{Error, Result, message, option};
use crate::model::labels::Labels;
use crate::numeric::Map;

/// A prior that is the product of a text's character frequencies, raised to a power.
pub(crate) struct CharacterPrior {
    /// For each character that was counted, minus the logarithm of its factor in the prior.
    corrections: Map<char, f64>,
    /// The correction for a character that was not counted.
    unseen: f64,
}

impl CharacterPrior {
    /// Counts the characters of `text`, or without one those of the vocabulary's words. Each word of a vocabulary with
    /// a back-off model is weighted by its unigram probability.
    pub(crate) fn estimate(
        text: Option<&str>,
        vocabulary: Option<&Vocabulary>,
        labels: &Labels,
        power: f64,
    ) -> Result<Self> {
        if let Some(text) = text {
            let text = labels.fold(text);
            let words = text.split_whitespace().map(|word| (word, 1.0));
            return Ok(Self::new(words, power));
        }
        let vocabulary = vocabulary.ok_or(Error::invalid(message!(
            "the character prior needs {}, {} or {}",
            option("prior_text"),
            option("vocabulary"),
            option("model")
        )))?;
        let weight = |word: usize| {
            vocabulary
                .language()
                .and_then(|language| language.unigram(word))
                .map_or(1.0, f64::exp)
        };
        let words = vocabulary.lexicon.words.iter().enumerate();
        Ok(Self::new(
            words.map(|(number, word)| (&**word, weight(number))),
            power,
        ))
    }

    /// The prior from the character counts of weighted words. A character that they lack counts as their rarest.
    pub(crate) fn new<'a>(words: impl Iterator<Item = (&'a str, f64)>, power: f64) -> Self {
        let mut counts = Map::<char, f64>::default();
        let mut total = 0.0;
        for (word, weight) in words.filter(|&(_, weight)| weight > 0.0) {
            for c in word.chars() {
                *counts.entry(c).or_default() += weight;
                total += weight;
            }
        }
        let rarest = counts.values().copied().fold(total, f64::min);
        let correction = |count: f64| {
            if total > 0.0 {
                power * (total / count).ln()
            } else {
                0.0
            }
        };
        let seen = counts.into_iter().map(|(c, count)| (c, correction(count)));
        Self {
            corrections: seen.chain([(' ', 0.0)]).collect(),
            unseen: correction(rarest),
        }
    }

    /// What dividing by the prior adds to the logarithm of a text's probability, for one of its characters.
    pub(crate) fn correction(&self, c: char) -> f64 {
        self.corrections.get(&c).copied().unwrap_or(self.unseen)
    }
}
