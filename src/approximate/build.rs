//! Building a model for a source by any method.

use super::approximation::{Approximation, Fit};
use super::method::Method;
use super::options::{ApproximateOptions, Effort};
use super::regular::Superset;
use super::search::Grown;
use super::{backoff, ngram, search};
use crate::analysis::distribution::Distribution;
use crate::error::{Result, Warnings};
use crate::model::Model;
use crate::options::Options;
use crate::transform::Exit;

impl ApproximateOptions {
    pub(super) fn build(
        &self,
        source: &Distribution,
        grown: &Grown,
        warnings: &mut Warnings,
    ) -> Result<Fit> {
        let method = self.to_method()?;
        Ok(method.build_on(source, &self.effort(), grown)?.into_fit(
            &method.name(),
            source,
            warnings,
        ))
    }
}

impl Method {
    pub(crate) fn build(&self, source: &Distribution, effort: &Effort) -> Result<Approximation> {
        self.build_on(source, effort, &Grown::default())
    }

    /// Builds the model. A search for a number of states reuses what earlier searches have `grown` for this source.
    pub(crate) fn build_on(
        &self,
        source: &Distribution,
        effort: &Effort,
        grown: &Grown,
    ) -> Result<Approximation> {
        ApproximateOptions::from(self.clone()).check()?;
        let superset =
            |exit| Superset::new(source.rules()?, exit, effort.max_states)?.fitted(source.rules()?);
        Ok(match *self {
            Self::Ngram(order) => {
                ngram::automaton(ngram::source_for_order(source, order)?, order)?.into()
            }
            Self::StronglyRegular => superset(Exit::Anywhere)?.into(),
            Self::Rtn => superset(Exit::WhereEntered)?.into(),
            Self::Unfold(depth) => superset(Exit::BelowDepth(depth))?.into(),
            Self::States(states) => search::best(source.rules()?, states, effort, grown)?.into(),
            Self::Backoff {
                order,
                arcs: None,
                unknown,
            } => backoff::complete(source, order, unknown)?.into(),
            Self::Backoff {
                order,
                arcs: Some(arcs),
                unknown,
            } => backoff::within_budget(source, order, arcs, unknown)?.into(),
            Self::Arcs { arcs, unknown } => {
                search::best_within_arcs(source.rules()?, arcs, unknown, effort)?
            }
        })
    }
}

/// Builds an unambiguous model for `source`, with the weights that minimise KL.
///
/// # Errors
/// [`crate::Error::TooLarge`] if the result would pass 100,000 states or not fit in memory; an error too if the source defines
/// no distribution or is critical, or if a budget is too small for its vocabulary.
pub fn approximate(source: &Model, method: &Method, warnings: &mut Warnings) -> Result<Model> {
    let built = method.build(&Distribution::new(source, warnings)?, &Effort::default())?;
    Ok(Model::new(method.name(), built.body))
}

/// [`approximate`], with options, and with the model's cross-entropy.
///
/// ```
/// use gramata::{ApproximateOptions, Model, Warnings};
///
/// let mut warnings = Warnings::default();
/// let grammar = Model::parse("g.pcfg", "S -> 'a' S 'b' [2/5] | 'c' [3/5]", &mut warnings)?;
/// let mut options = ApproximateOptions::default();
/// options.order = Some(3);
/// options.arcs = Some(12);
/// let trigram = gramata::approximate_with(&grammar, &options, &mut warnings)?;
/// assert!(trigram.model.ngrams().count() <= 12);
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// As [`approximate`] and [`ApproximateOptions::to_method`].
pub fn approximate_with(
    source: &Model,
    options: &ApproximateOptions,
    warnings: &mut Warnings,
) -> Result<Fit> {
    options.build(
        &Distribution::new(source, warnings)?,
        &Grown::default(),
        warnings,
    )
}
