//! Sentences that a model gives and its source does not.

use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};

use super::draws::{Purpose, WORDS_FOLLOWED, affordable_sentences, next_word};
use crate::error::Result;
use crate::model::ngram::END;
use crate::numeric::{Sorting, Stage, parallel};
use crate::sentences::predict::predictor::Predictor;

/// The most sentences that are drawn. A share measured on this number has a standard error of at most 3.5%.
const MOST_DRAWN: usize = 200;
const EXAMPLES: usize = 3;
/// Examples of up to this number of words are taken in the order drawn. Longer ones, which are harder to read, are
/// taken only if there are too few short ones.
const READABLE_WORDS: usize = 12;

/// A sample of a model's sentences, checked against the source.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct OwnSentences {
    pub drawn: usize,
    /// The number of drawn sentences that the source rejects within their first `words_followed` words.
    pub rejected: usize,
    pub words_followed: usize,
    pub examples: Vec<Rejected>,
}

/// A sentence that the source rejects, split at the first word that the source cannot read.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rejected {
    /// The longest prefix with which some sentence of the source begins too.
    pub prefix: String,
    /// The word that cannot follow `prefix` in the source, or `</s>` if a sentence cannot end there.
    pub word: String,
    /// The words after `word`.
    pub rest: String,
    /// Whether the sentence was cut off at [`WORDS_FOLLOWED`] words.
    pub is_cut: bool,
}

impl OwnSentences {
    pub(super) fn of(source: &Predictor, model: &Predictor, seed: u64) -> Result<Self> {
        let drawn = affordable_sentences(source).min(MOST_DRAWN);
        let stage = Stage::new("parsing the model's sentences", drawn);
        let try_one = |number: usize| {
            stage.step()?;
            let words = draw(model, &mut Purpose::OwnSentences.rng(seed, number))?;
            Ok(Rejected::by(source, &words)?.map(|rejected| (words.len(), rejected)))
        };
        let tried: Vec<_> = parallel::try_map(0..drawn, try_one)?;
        let mut by_length: Vec<(usize, Rejected)> = tried.into_iter().flatten().collect();
        by_length.sort_with_key(|(length, _)| READABLE_WORDS.max(*length));

        let rejected = by_length.len();
        let mut examples = Vec::new();
        for (_, example) in by_length {
            if examples.len() < EXAMPLES && !examples.contains(&example) {
                examples.push(example);
            }
        }
        Ok(Self {
            drawn,
            rejected,
            words_followed: WORDS_FOLLOWED,
            examples,
        })
    }
}

/// Draws a sentence. A long one is cut off one word past [`WORDS_FOLLOWED`], which shows that it goes on.
fn draw<'a>(model: &'a Predictor, rng: &mut Pcg64Mcg) -> Result<Vec<&'a str>> {
    let mut prefix = model.start();
    let mut words = Vec::new();
    while words.len() <= WORDS_FOLLOWED
        && let Some(word) = next_word(&prefix, rng)
    {
        words.push(model.words()[word.index()].as_str());
        prefix.probability(word.index())?;
        prefix.read(word)?;
    }
    Ok(words)
}

impl Rejected {
    /// Where the source rejects a sentence, or `None` if it finds no fault within the first [`WORDS_FOLLOWED`] words.
    fn by(source: &Predictor, words: &[&str]) -> Result<Option<Self>> {
        let is_cut = words.len() > WORDS_FOLLOWED;
        let words = &words[..words.len().min(WORDS_FOLLOWED)];
        let mut possible = 0;
        source.follow(words, |position| {
            possible += usize::from(position.surprisal_bits().is_finite());
        })?;
        let needed = words.len() + usize::from(!is_cut);
        Ok((possible < needed).then(|| Self {
            prefix: words[..possible].join(" "),
            word: words.get(possible).copied().unwrap_or(END).to_owned(),
            rest: words.get(possible + 1..).unwrap_or_default().join(" "),
            is_cut,
        }))
    }
}
