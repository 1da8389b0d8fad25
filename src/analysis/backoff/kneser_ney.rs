//! A back-off model estimated from sentences.

use crate::model::ngram::{BEGIN, END};
use crate::model::{Ngrams, Symbols, WordId};

/// The words seen after a context: the sum of their counts, and how many distinct ones there are.
#[derive(Clone, Copy, Default)]
struct Followers {
    total: f64,
    distinct: f64,
}

/// An interpolated Kneser-Ney model, which gives every string over `words` some probability.
pub(crate) fn kneser_ney<'a>(
    words: &Symbols<WordId>,
    order: usize,
    sentences: impl Iterator<Item = &'a [WordId]>,
) -> Ngrams {
    let mut model = Ngrams::new(words.clone(), order);
    let begin = model.words.fresh(BEGIN);
    let end = model.words.fresh(END);
    for word in 0..model.words.len() {
        model.entry(&[word.into()]);
    }
    let counts = list_and_count(&mut model, begin, end, sentences);
    model.link();
    let discounts = discounts(&model, &counts);
    let mut followers = vec![Followers::default(); counts.len()];
    for (gram, &count) in model.grams.iter().zip(&counts) {
        if count > 0.0 {
            let seen = &mut followers[gram.context as usize];
            seen.total += count;
            seen.distinct += 1.0;
        }
    }
    // Unigrams are interpolated with the uniform distribution over the words and the end of a sentence.
    let uniform = 1.0 / (words.len() + 1) as f64;
    for at in model.by_length().into_iter().map(|gram| gram as usize) {
        let gram = model.grams[at];
        let Followers { total, distinct } = followers[gram.context as usize];
        let discount = discounts[gram.length as usize];
        let mut discounted = 0.0;
        let mut backoff = 1.0;
        if total > 0.0 {
            discounted = (counts[at] - discount).max(0.0) / total;
            backoff = discount * distinct / total;
        }
        let lower_order = model.grams[gram.suffix as usize]
            .ln_probability
            .map_or(uniform, f64::exp);
        let probability = if gram.word == begin {
            0.0
        } else {
            discounted + backoff * lower_order
        };
        model.grams[at].ln_probability = Some(probability.ln());
        if gram.length > 1 {
            model.grams[gram.context as usize].ln_backoff = backoff.ln();
        }
    }
    model
}

/// Enters the sentences' n-grams in the model, and returns a count for each. An n-gram of the full order, or one that
/// begins with `<s>`, gets its number of occurrences. Any other gets its continuation count: the number of different
/// words seen before it.
fn list_and_count<'a>(
    model: &mut Ngrams,
    begin: WordId,
    end: WordId,
    sentences: impl Iterator<Item = &'a [WordId]>,
) -> Vec<f64> {
    let mut counts = vec![0.0; model.grams.len()];
    let mut framed = Vec::new();
    for sentence in sentences {
        framed.clear();
        framed.push(begin);
        framed.extend_from_slice(sentence);
        framed.push(end);
        for last in 1..framed.len() {
            for first in (last + 1).saturating_sub(model.order)..=last {
                let gram = model.entry(&framed[first..=last]) as usize;
                counts.resize(model.grams.len(), 0.0);
                counts[gram] += 1.0;
                // Only an n-gram's first occurrence adds to the continuation count of its suffix.
                if counts[gram] > 1.0 {
                    break;
                }
            }
        }
    }
    counts
}

/// For each length, the discount `n₁ / (n₁ + 2n₂)` of Ney, Essen and Kneser, where `nₖ` n-grams have the count `k`.
/// Both `n₁` and `n₂` start at 1, which keeps a small sample's discount away from 0 and from 1.
fn discounts(model: &Ngrams, counts: &[f64]) -> Vec<f64> {
    let mut once = vec![1.0; model.order + 1];
    let mut twice = vec![1.0; model.order + 1];
    for (gram, &count) in model.grams.iter().zip(counts) {
        if count == 1.0 {
            once[gram.length as usize] += 1.0;
        } else if count == 2.0 {
            twice[gram.length as usize] += 1.0;
        }
    }
    once.iter()
        .zip(twice)
        .map(|(once, twice)| once / (once + 2.0 * twice))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    /// Checks the probabilities of `a`, `b` and the end after each history, in a model estimated from `a b` and
    /// `a a b`.
    fn assert_rows(order: usize, rows: &[(&str, [f64; 3])]) {
        let mut words = Symbols::default();
        let a = words.intern("a");
        let b = words.intern("b");
        let model = kneser_ney(&words, order, [&[a, b][..], &[a, a, b]].into_iter());
        let id = |word: &str| model.words.get(word).unwrap();
        for (history, probabilities) in rows {
            let mut context = 0;
            for word in history.split_whitespace() {
                context = model.child(context, id(word)).unwrap();
            }
            for (word, &want) in ["a", "b", END].into_iter().zip(probabilities) {
                let (ln_probability, _) = model.step(context, id(word));
                assert_close(ln_probability.exp(), want, 1e-14);
            }
        }
    }

    #[test]
    fn a_bigram_model_has_the_probabilities_worked_out_by_hand() {
        // `a` follows two different words, `b` and the end one each. So the unigrams' discount is 3 / (3 + 2·2), and
        // P(a) = (2 − 3/7)/4 + (3·3/7)/4 · 1/3 = 1/2.
        // `a a` occurs once; `<s> a`, `a b` and `b </s>` twice. So the bigrams' discount is 2 / (2 + 2·4), and
        // P(b | a) = (2 − 1/5)/3 + (2·1/5)/3 · 1/4 = 19/30.
        assert_rows(
            2,
            &[
                ("", [1.0 / 2.0, 1.0 / 4.0, 1.0 / 4.0]),
                ("<s>", [19.0 / 20.0, 1.0 / 40.0, 1.0 / 40.0]),
                ("a", [1.0 / 3.0, 19.0 / 30.0, 1.0 / 30.0]),
                ("b", [1.0 / 20.0, 1.0 / 40.0, 37.0 / 40.0]),
            ],
        );
    }

    #[test]
    fn under_a_trigram_the_bigrams_count_the_words_before_them() {
        // `a b` follows two words, `a a` and `b </s>` one; `<s> a` keeps its two occurrences. So the bigrams' discount
        // is 3 / (3 + 2·3), and P(end | b) = (1 − 1/3) + 1/3 · 1/4 = 3/4.
        // `a b </s>` occurs twice and three other trigrams once. So their discount is 4 / (4 + 2·2), and
        // P(end | a b) = (2 − 1/2)/2 + (1/2)/2 · 3/4 = 15/16.
        assert_rows(
            3,
            &[
                ("<s>", [11.0 / 12.0, 1.0 / 24.0, 1.0 / 24.0]),
                ("b", [1.0 / 6.0, 1.0 / 12.0, 3.0 / 4.0]),
                ("a b", [1.0 / 24.0, 1.0 / 48.0, 15.0 / 16.0]),
            ],
        );
    }
}
