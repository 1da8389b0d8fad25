//! A trained tagger of either kind, as it is stored and used.

use std::fmt;
use std::path::Path;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::chain::Chain;
use super::crf::Crf;
use super::hmm::{Emitter, Hmm};
use crate::error::{Error, Result, file_place, message};
use crate::formats::corpus::columns::{TaggedText, Token};
use crate::formats::text::{self, trained};
use crate::numeric::{Stage, parallel};

/// The number of sentences that are tagged between two reports of progress.
const BATCH: usize = 4_096;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Emissions {
    Crf(Crf),
    Hmm(Hmm),
}

/// What a tagger's file holds.
#[derive(Serialize, Deserialize)]
pub(super) struct StoredTagger {
    /// The number of columns of a token, without its tag.
    pub columns: usize,
    /// Whether the tags are the training text's, and not states that the model found itself.
    pub supervised: bool,
    /// Each state's tag.
    pub tags: Vec<String>,
    /// The logarithms of the transitions' weights: a row for each state, one for the starts, and one for the stops.
    pub transitions: Vec<Vec<f64>>,
    pub emissions: Emissions,
}

impl StoredTagger {
    fn is_whole(&self) -> bool {
        let states = self.tags.len();
        let (Emissions::Crf(Crf(table)) | Emissions::Hmm(Hmm(table))) = &self.emissions;
        states > 0
            && self.columns > 0
            && self.transitions.len() == states + 2
            && self.transitions.iter().all(|row| row.len() == states)
            && table.values().flatten().all(|&(state, _)| state < states)
    }
}

/// A CRF or an HMM that gives each token of a sentence a tag. It comes from [`train_crf`](crate::train_crf), from
/// [`train_hmm`](crate::train_hmm), or from a file.
///
/// ```
/// use gramata::{CrfOptions, TaggedText, Warnings};
///
/// let text = TaggedText::new(&[
///     [["the", "DET"], ["dog", "NOUN"], ["barks", "VERB"]],
///     [["a", "DET"], ["cat", "NOUN"], ["sleeps", "VERB"]],
/// ]);
/// let (tagger, _) = gramata::train_crf(&text, &CrfOptions::default(), &mut Warnings::default())?;
/// assert_eq!(tagger.tag_words(&["a", "dog", "sleeps"])?, ["DET", "NOUN", "VERB"]);
/// # Ok::<(), gramata::Error>(())
/// ```
pub struct Tagger {
    stored: StoredTagger,
    chain: Chain,
    /// An HMM's model of unknown words, which is built when the tagger is first used. A CRF has none.
    emitter: OnceLock<Emitter>,
}

/// The result of [`Tagger::tag`]. It displays as the text with its new tags.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Tagging {
    /// The number of tokens.
    pub tokens: usize,
    /// Among the tokens that came with a tag, the share to which the tagger gave that tag. `None` if no token came with
    /// one, or the tagger was trained without tags.
    pub accuracy: Option<f64>,
    /// For each sentence, each token's tag.
    pub tags: Vec<Vec<String>>,
    #[serde(skip)]
    text: String,
}

impl fmt::Display for Tagging {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Tagger {
    pub(super) fn new(stored: StoredTagger) -> Self {
        Self {
            chain: Chain::new(stored.tags.len(), |row, to| {
                stored.transitions[row][to].exp()
            }),
            emitter: OnceLock::new(),
            stored,
        }
    }

    /// Reads a file that [`Tagger::write`] or the command `train` wrote.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be read; [`Error::Syntax`] or [`Error::Invalid`] if it is no tagger, or is damaged.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let stored: StoredTagger = trained::read(path.as_ref(), &["crf", "hmm"])?;
        if !stored.is_whole() {
            return Err(Error::invalid(message!(
                "{}: the model is damaged: its tables do not fit its tags",
                file_place(path)
            )));
        }
        Ok(Self::new(stored))
    }

    /// Writes the tagger as JSON. A failure leaves any old file whole.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        trained::write(path.as_ref(), self.kind(), &self.stored)
    }

    fn kind(&self) -> &'static str {
        match self.stored.emissions {
            Emissions::Crf(_) => "crf",
            Emissions::Hmm(_) => "hmm",
        }
    }

    /// The likeliest tags of each sentence, measured against any that the text has.
    ///
    /// # Errors
    /// [`Error::Syntax`] for a file, and [`Error::Invalid`] for tokens in memory, if there are no tokens or they lack
    /// the columns that the tagger was trained with.
    pub fn tag(&self, text: &TaggedText) -> Result<Tagging> {
        let corpus = text.corpus(Some(self.stored.columns))?;
        let stage = Stage::new("tagging", corpus.sentences.len().div_ceil(BATCH));
        let mut tags: Vec<Vec<String>> = Vec::new();
        for batch in corpus.sentences.chunks(BATCH) {
            tags.extend(parallel::map(batch, |sentence| self.viterbi(sentence)));
            stage.step()?;
        }
        let mut answered = 0_usize;
        let mut right = 0_usize;
        for (token, tag) in corpus.sentences.iter().flatten().zip(tags.iter().flatten()) {
            if let Some(answer) = token.tag {
                answered += 1;
                right += usize::from(answer == tag);
            }
        }
        Ok(Tagging {
            tokens: corpus.token_count(),
            accuracy: (self.stored.supervised && answered > 0)
                .then(|| right as f64 / answered as f64),
            text: corpus.with_tags(tags.iter().flatten().map(String::as_str)),
            tags,
        })
    }

    /// The likeliest tags of one sentence.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the tagger was trained with more columns than the word; use [`Tagger::tag`] then.
    pub fn tag_words(&self, words: &[impl AsRef<str>]) -> Result<Vec<String>> {
        if self.stored.columns > 1 {
            return Err(Error::invalid(format!(
                "the tagger was trained with {} columns for each token, and words alone are given",
                self.stored.columns
            )));
        }
        let words: Vec<String> = words
            .iter()
            .map(|word| text::tidy(word.as_ref().into()))
            .collect();
        let sentence: Vec<Token> = words
            .iter()
            .map(|word| Token::new(vec![word], None))
            .collect();
        Ok(self.viterbi(&sentence))
    }

    fn viterbi(&self, sentence: &[Token]) -> Vec<String> {
        if sentence.is_empty() {
            return Vec::new();
        }
        let states = self.chain.states;
        let emissions = match &self.stored.emissions {
            Emissions::Crf(crf) => crf.emissions(sentence, states),
            Emissions::Hmm(hmm) => {
                let emitter = self.emitter.get_or_init(|| Emitter::new(hmm, states));
                emitter.emissions(hmm, sentence)
            }
        };
        let path = self.chain.viterbi(&emissions);
        path.into_iter()
            .map(|state| self.stored.tags[state].clone())
            .collect()
    }
}

impl fmt::Debug for Tagger {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Tagger")
            .field("kind", &self.kind())
            .field("states", &self.chain.states)
            .finish_non_exhaustive()
    }
}
