//! Any model as the distribution that others are held against.

use std::sync::OnceLock;

use super::backoff::{self, NgramCounts, ProperNgrams, SUM_TOLERANCE};
use super::source::{Source, warn_of_total};
use crate::error::{Error, Result, Warnings};
use crate::model::{Body, Model, Ngrams, Symbols, WordId};
use crate::numeric::Accuracy;
use crate::numeric::cancel::get_or_make;

/// A back-off model stays one for as long as the job allows. Any other model is a [`Source`] from the start.
#[allow(clippy::large_enum_variant, reason = "a job has one or two")]
pub(crate) enum Distribution {
    Rules(Source),
    Backoff(BackoffSource),
}

/// A normalised back-off model, with the expected counts of its n-grams.
pub(crate) struct BackoffSource {
    pub proper: ProperNgrams,
    pub counts: NgramCounts,
    /// Without the markers.
    words: Symbols<WordId>,
    as_automaton: OnceLock<Box<Source>>,
}

impl BackoffSource {
    pub fn new(model: &Ngrams) -> Result<Self> {
        let proper = ProperNgrams::of(model.clone())?;
        let mut words = Symbols::default();
        for word in proper.vocabulary() {
            words.intern(&proper.model.words[word]);
        }
        Ok(Self {
            counts: proper.counts()?,
            proper,
            words,
            as_automaton: OnceLock::new(),
        })
    }

    /// An iteration's error is about its residual times the mean length.
    pub fn accuracy(&self) -> Accuracy {
        Accuracy::of_relative_error(backoff::TOLERANCE * self.counts.sentence_length().max(1.0))
    }

    pub fn entropy_bits(&self) -> f64 {
        self.counts.cross_entropy(&self.proper.model)
    }
}

impl Distribution {
    pub fn new(model: &Model, warnings: &mut Warnings) -> Result<Self> {
        match &model.body {
            Body::Ngrams(ngrams) => match BackoffSource::new(ngrams) {
                // Elimination, on the model as an automaton, succeeds where iteration does not.
                Err(Error::NotConverged(_)) => Source::new(model, warnings).map(Self::Rules),
                source => Ok(Self::of_backoff(&model.name, source?, warnings)),
            },
            Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
                Source::new(model, warnings).map(Self::Rules)
            }
        }
    }

    pub fn of_backoff(name: &str, source: BackoffSource, warnings: &mut Warnings) -> Self {
        warn_of_total(name, source.proper.total, SUM_TOLERANCE, warnings);
        Self::Backoff(source)
    }

    pub fn words(&self) -> &Symbols<WordId> {
        match self {
            Self::Rules(source) => source.words(),
            Self::Backoff(source) => &source.words,
        }
    }

    /// The digits that its expectations have.
    pub fn accuracy(&self) -> Accuracy {
        match self {
            Self::Rules(source) => source.accuracy(),
            Self::Backoff(source) => source.accuracy(),
        }
    }

    /// The distribution as a grammar or an automaton, whose words may be numbered otherwise.
    pub fn rules(&self) -> Result<&Source> {
        match self {
            Self::Rules(source) => Ok(source),
            Self::Backoff(source) => {
                let convert = || {
                    let model = Model::new("", Body::Ngrams(source.proper.model.clone()));
                    Source::new(&model, &mut Warnings::default()).map(Box::new)
                };
                get_or_make(&source.as_automaton, convert).map(Box::as_ref)
            }
        }
    }
}
