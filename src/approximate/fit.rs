//! The weights that bring a model closest to a source.

use super::approximation::{Approximation, Fit};
use super::backoff;
use super::fitted::Fitted;
use crate::analysis::distribution::Distribution;
use crate::divergence::vocabulary::{warn_of_unknown_words, warn_of_vocabulary, with_spaces_of};
use crate::error::{Result, Warnings};
use crate::intersect::rejection::Rejection;
use crate::model::{Body, Model, Ngrams};
use crate::options::options;

/// Gives the arcs of an unambiguous automaton the proper weights that minimise KL from `source`: their expected
/// relative frequencies. A back-off model keeps its n-grams. If the model rejects some sentences, it is fitted to those
/// that it accepts, with a warning.
///
/// # Errors
/// As [`compare`](crate::compare()); and an error if no sentence is accepted or the expected counts are infinite.
pub fn fit(source: &Model, automaton: &Model, warnings: &mut Warnings) -> Result<Model> {
    Ok(fit_with(source, automaton, &FitOptions::default(), warnings)?.model)
}

options! {
    /// The options of [`fit_with`]. There are none yet.
    pub struct FitOptions {}
}

/// [`fit`], with the fitted model's cross-entropy.
///
/// # Errors
/// As [`fit`].
pub fn fit_with(
    source: &Model,
    model: &Model,
    _options: &FitOptions,
    warnings: &mut Warnings,
) -> Result<Fit> {
    let source = Distribution::new(source, warnings)?;
    Ok(fit_to(&source, model, warnings)?.into_fit(&model.name, &source, warnings))
}

pub(crate) fn fit_to(
    source: &Distribution,
    model: &Model,
    warnings: &mut Warnings,
) -> Result<Approximation> {
    let mut own = Warnings::default();
    let fitted = fit_quietly(source, &with_spaces_of(source.words(), model), &mut own);
    if let Ok(Approximation {
        coverage,
        rejection: Rejection::Sentence(example),
        ..
    }) = &fitted
    {
        own.push(format!(
            "it rejects \"{example}\" and covers {:.6} of the source; it is fitted to what it accepts",
            coverage.to_f64()
        ));
    }
    warnings.absorb(&model.name, &own);
    fitted
}

fn fit_quietly(
    source: &Distribution,
    model: &Model,
    warnings: &mut Warnings,
) -> Result<Approximation> {
    match &model.body {
        Body::Ngrams(ngrams) => fit_ngrams(source, ngrams, warnings),
        Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
            let automaton = model.automaton()?;
            warn_of_vocabulary(source.words(), &automaton.words, warnings);
            Ok(Fitted::new(source.rules()?, automaton)?.into())
        }
    }
}

fn fit_ngrams(
    source: &Distribution,
    ngrams: &Ngrams,
    warnings: &mut Warnings,
) -> Result<Approximation> {
    warn_of_vocabulary(source.words(), &ngrams.words, warnings);
    warn_of_unknown_words(source.words(), ngrams, warnings);
    let fitted = backoff::refitted(source, ngrams)?;
    let added = fitted.model.listed_count() - ngrams.listed_count();
    if added > 0 {
        warnings.push(format!(
            "missing contexts, suffixes and markers are added to its n-grams ({added} in all)"
        ));
    }
    Ok(fitted.into())
}
