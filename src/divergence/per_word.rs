//! Control variates from exact next-word distributions.
//!
//! At each position of a drawn sentence, the drawn word has some log ratio between source and model. The mean of that
//! ratio over all possible next words is known exactly: it is the KL divergence of the two distributions there. So the
//! sum over positions of the ratio minus its mean has mean zero, and holds most of the noise in the sentence's log
//! ratio.
//!
//! A *column* is an index into a next-word distribution: one for each word, and a last one for the sentence's end.

use crate::error::Result;
use crate::model::WordId;
use crate::sentences::predict::next_word::NextWord;
use crate::sentences::predict::predictor::{Predictor, Prefix};

/// The number of positions at the beginning of a sentence that enter the control variate. The limit bounds the work,
/// and leaves the mean at zero.
const POSITIONS: usize = 300;

/// The source's next-word distribution at one position, stored sparsely.
pub(super) struct Row {
    pub entropy_bits: f64,
    /// The columns that have a positive probability.
    columns: Vec<u32>,
    probabilities: Vec<f64>,
}

impl Row {
    pub fn new(next: &NextWord) -> Self {
        let possible = (0..)
            .zip(&next.probabilities)
            .filter(|(_, probability)| **probability > 0.0);
        let (columns, probabilities) = possible
            .map(|(column, &probability): (u32, &f64)| (column, probability))
            .unzip();
        Self {
            entropy_bits: next.entropy_bits(),
            columns,
            probabilities,
        }
    }

    pub fn bytes(&self) -> usize {
        Self::bytes_for(self.columns.len())
    }

    fn bytes_for(columns: usize) -> usize {
        size_of::<Self>() + columns * (size_of::<u32>() + size_of::<f64>())
    }

    /// Each possible column with its probability.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        let columns = self.columns.iter().map(|&column| column as usize);
        columns.zip(self.probabilities.iter().copied())
    }
}

/// The source's next-word distributions along one of its sentences, at up to [`POSITIONS`] positions.
pub(super) struct Rows {
    rows: Vec<Row>,
    /// The sum over those positions of the drawn word's surprisal minus the distribution's entropy.
    excess_surprisal: f64,
}

/// How much of a sentence is parsed: all of it, or only the first [`POSITIONS`] words.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Whole,
    FirstPositions,
}

impl Rows {
    /// The source's distributions along `words`, and the total surprisal in bits of the part that was parsed.
    pub fn of(source: &Predictor, words: &[WordId], reach: Reach) -> Result<(Self, f64)> {
        let followed = match reach {
            Reach::Whole => words,
            Reach::FirstPositions => &words[..words.len().min(POSITIONS)],
        };
        let mut rows = Vec::new();
        let mut excess_surprisal = 0.0;
        let mut bits = 0.0;
        source.follow_words(followed.iter().copied().map(Some), |position| {
            bits += position.surprisal_bits();
            if rows.len() < POSITIONS {
                let row = Row::new(position.next);
                excess_surprisal += position.surprisal_bits() - row.entropy_bits;
                rows.push(row);
            }
        })?;
        let rows = Self {
            rows,
            excess_surprisal,
        };
        Ok((rows, bits))
    }

    /// An upper bound on the bytes of the rows for a sentence of this number of `words`.
    pub fn bytes_for(words: usize, columns: usize) -> usize {
        (words + 1).min(POSITIONS) * Row::bytes_for(columns)
    }

    pub fn excess_surprisal(&self) -> f64 {
        self.excess_surprisal
    }
}

/// The model that is compared with the source, with its next-word distributions indexed by the source's columns.
pub(super) struct Rival {
    pub predictor: Predictor,
    /// For each of the source's columns, the model's, if it has one.
    pub columns: Vec<Option<usize>>,
}

/// The result of following a sentence with a [`Rival`].
pub(super) enum Along {
    /// The sum of the model's surprisals at the drawn words, minus their expected values under the source.
    ExcessSurprisal(f64),
    /// After the sentence's first `words` words, the source can go on with `column` and the model cannot.
    Rejects { words: usize, column: usize },
}

impl Rival {
    pub fn new(source: &Predictor, model: Predictor) -> Self {
        let (_, words) = source.words().split_last().expect("the end is a column");
        let columns = words.iter().map(|word| model.word(word).map(WordId::index));
        Self {
            columns: columns.chain([Some(model.words().len() - 1)]).collect(),
            predictor: model,
        }
    }

    /// The model's surprisal at one of the source's columns after `prefix`. It is infinite if the model lacks the word.
    #[inline]
    pub fn surprisal_bits(&self, prefix: &mut Prefix, column: usize) -> Result<f64> {
        match self.columns[column] {
            Some(own) => prefix.surprisal_bits(own),
            None => Ok(f64::INFINITY),
        }
    }

    /// Follows a sentence with the model, given the source's distributions along it.
    pub fn along(&self, words: &[WordId], rows: &Rows) -> Result<Along> {
        let mut prefix = self.predictor.start();
        let mut excess = 0.0;
        for (at, row) in rows.rows.iter().enumerate() {
            let came = words
                .get(at)
                .map_or(self.columns.len() - 1, |word| word.index());
            // The drawn word's probability may have underflowed, and it is then none of the row's columns.
            let weighted = row
                .entries()
                .map(|(column, probability)| (column, -probability));
            for (column, weight) in weighted.chain([(came, 1.0)]) {
                let bits = self.surprisal_bits(&mut prefix, column)?;
                if bits == f64::INFINITY {
                    return Ok(Along::Rejects { words: at, column });
                }
                excess += weight * bits;
            }
            if let Some(own) = self.columns[came].filter(|_| at + 1 < rows.rows.len()) {
                prefix.read(own.into())?;
            }
        }
        Ok(Along::ExcessSurprisal(excess))
    }
}
