//! Expected counts of a back-off model's n-grams, and the cross-entropy that follows from them.

use std::f64::consts::LN_2;

use crate::model::Ngrams;
use crate::model::ngram::{BEGIN, END};

/// Expected counts per sentence, indexed by the numbers of a [closed](Ngrams::closed) model's n-grams.
#[derive(Debug, Clone)]
pub(crate) struct NgramCounts {
    /// How often each n-gram occurs with its last word as the one predicted. That is 0 for `<s>`, which is never
    /// predicted.
    pub occurrences: Vec<f64>,
    /// How often a word, or the end, is predicted after each n-gram.
    pub histories: Vec<f64>,
}

/// The counts that are left to each n-gram and context once the longer listed n-grams have taken theirs. They are the
/// expected uses of the model's probabilities and back-off weights.
pub(crate) struct Leftovers {
    /// How often each n-gram's probability is used, because it is the longest listed n-gram that matches.
    pub read: Vec<f64>,
    /// How often each context's back-off weight is used, because it does not list the next word.
    pub backed_off: Vec<f64>,
}

impl NgramCounts {
    /// Derives the counts of histories from those of the n-grams. The count of `<s>` in `occurrences` is ignored.
    pub fn new(model: &Ngrams, mut occurrences: Vec<f64>) -> Self {
        let begin = model
            .words
            .get(BEGIN)
            .and_then(|word| model.child(Ngrams::ROOT, word));
        let begin = begin.expect("a closed model has the markers") as usize;
        occurrences[begin] = 0.0;
        let mut histories = vec![0.0; occurrences.len()];
        for (at, gram) in model.grams.iter().enumerate().skip(1) {
            if model.is_context(at as u32) {
                histories[at] = occurrences[at];
            }
            if gram.length == 1 {
                histories[Ngrams::ROOT as usize] += occurrences[at];
            }
        }
        histories[begin] = f64::from(model.order > 1);
        Self {
            occurrences,
            histories,
        }
    }

    /// The mean number of words in a sentence. It is a sum over the words, since taking the one end from the count of
    /// the empty history would leave a tiny mean no digits.
    pub fn sentence_length(&self, model: &Ngrams) -> f64 {
        let end = model.words.get(END);
        let counted = model.grams.iter().zip(&self.occurrences);
        counted
            .filter(|(gram, _)| gram.length == 1 && Some(gram.word) != end)
            .map(|(_, count)| count)
            .sum()
    }

    /// Splits the counts among the model's listed n-grams. The context and the suffix of each must be listed too.
    pub fn leftovers(&self, model: &Ngrams) -> Leftovers {
        let mut read = self.occurrences.clone();
        let mut backed_off = self.histories.clone();
        for (gram, count) in model
            .grams
            .iter()
            .zip(&self.occurrences)
            .filter(|(gram, _)| gram.is_listed())
        {
            backed_off[gram.context as usize] -= count;
            read[gram.suffix as usize] -= count;
        }
        for count in read.iter_mut().chain(&mut backed_off) {
            *count = count.max(0.0);
        }
        Leftovers { read, backed_off }
    }

    /// The cross-entropy of the model in bits a sentence. An n-gram or a back-off of weight zero must have the count
    /// zero.
    pub fn cross_entropy(&self, model: &Ngrams) -> f64 {
        self.leftovers(model).cross_entropy(model)
    }
}

impl Leftovers {
    /// As [`NgramCounts::cross_entropy`]. The `model` must list the n-grams that these leftovers were computed for.
    pub fn cross_entropy(&self, model: &Ngrams) -> f64 {
        let Self { read, backed_off } = self;
        let nats = |count: f64, ln: f64| if ln.is_finite() { -count * ln } else { 0.0 };
        let mut sum = 0.0;
        for (at, gram) in model.grams.iter().enumerate() {
            if let Some(ln_probability) = gram.ln_probability {
                sum += nats(read[at], ln_probability) + nats(backed_off[at], gram.ln_backoff);
            }
        }
        sum / LN_2
    }
}
