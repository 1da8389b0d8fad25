//! Drawing sentences word by word, so that they can be cut off at any length, and the limits on how much is drawn.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::model::WordId;
use crate::numeric::{index_at, seeded};
use crate::sentences::predict::predictor::{Predictor, Prefix};

/// The most words of a sentence that are examined, since a parse takes time cubic in their number.
pub(super) const WORDS_FOLLOWED: usize = 40;
/// The largest vocabulary for which [`MOST_SENTENCES`] are drawn. A prediction takes time linear in the vocabulary, so
/// a larger one gets proportionally fewer.
const SMALL_VOCABULARY: usize = 1000;
/// The number of sentences that are drawn for a small vocabulary.
const MOST_SENTENCES: usize = 400;
/// The fewest sentences that are drawn however large the vocabulary, so that the first positions have standard errors.
const FEWEST_SENTENCES: usize = 100;

/// What a stream of random numbers is for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Positions = 1,
    OwnSentences,
    States,
}

impl Purpose {
    /// The number of streams for each purpose. Purposes count from 1, which keeps them clear of the first streams,
    /// which other parts of a run use.
    const STREAMS: usize = 1 << 20;

    pub fn rng(self, seed: u64, number: usize) -> Pcg64Mcg {
        seeded(seed, self as usize * Self::STREAMS + number)
    }
}

pub(super) fn affordable_sentences(source: &Predictor) -> usize {
    (MOST_SENTENCES * SMALL_VOCABULARY / source.words().len())
        .clamp(FEWEST_SENTENCES, MOST_SENTENCES)
}

/// Draws the word after `prefix`, or `None` for the end of the sentence.
pub(super) fn next_word(prefix: &Prefix, rng: &mut Pcg64Mcg) -> Option<WordId> {
    let probabilities = prefix.probabilities();
    let point = rng.random::<f64>() * probabilities.iter().sum::<f64>();
    let column = index_at(probabilities, point).expect("the point lies below the sum");
    (column != prefix.next().end()).then(|| column.into())
}
