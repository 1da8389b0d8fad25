//! A model of any kind as a source: the distribution that other models are compared with.

use std::sync::OnceLock;

use super::backoff::{self, NgramCounts, ProperNgrams, SUM_TOLERANCE};
use super::source::{Source, warn_of_total};
use crate::error::{Error, Result, Warnings};
use crate::model::{Body, Model, Ngrams, Symbols, WordId};
use crate::numeric::Accuracy;
use crate::numeric::cancel::get_or_make;

/// A source's distribution. A back-off model is expanded into an automaton only when a job needs that; any other model
/// is a [`Source`] from the start.
#[allow(clippy::large_enum_variant, reason = "a job has one or two")]
pub(crate) enum Distribution {
    Rules(Source),
    Backoff(BackoffSource),
}

/// A normalised back-off model, with the expected counts of its n-grams.
pub(crate) struct BackoffSource {
    pub proper: ProperNgrams,
    pub counts: NgramCounts,
    /// The words that sentences can have, without the markers `<s>` and `</s>`.
    words: Symbols<WordId>,
    /// The model expanded into an automaton, which is made when it is first asked for.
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

    /// The significant digits of the expectations. They come from an iteration, whose relative error is about its
    /// residual times the mean sentence length.
    pub fn accuracy(&self) -> Accuracy {
        let length = self.counts.sentence_length(&self.proper.model);
        Accuracy::of_relative_error(backoff::TOLERANCE * length.max(1.0))
    }

    pub fn entropy_bits(&self) -> f64 {
        self.counts.cross_entropy(&self.proper.model)
    }
}

impl Distribution {
    pub fn new(model: &Model, warnings: &mut Warnings) -> Result<Self> {
        match &model.body {
            Body::Ngrams(ngrams) => match BackoffSource::new(ngrams) {
                // Where iteration does not converge, Gaussian elimination on the expanded automaton still succeeds.
                Err(Error::NotConverged(_)) => Source::new(model, warnings).map(Self::Rules),
                source => Ok(Self::of_backoff(&model.name, source?, warnings)),
            },
            Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
                Source::new(model, warnings).map(Self::Rules)
            }
        }
    }

    /// The distribution of a back-off source, with a warning if its weights had to be normalised.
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

    /// The significant digits of the distribution's expectations.
    pub fn accuracy(&self) -> Accuracy {
        match self {
            Self::Rules(source) => source.accuracy(),
            Self::Backoff(source) => source.accuracy(),
        }
    }

    /// The distribution as a grammar or an automaton. Its words may be numbered differently from [`Self::words`].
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
