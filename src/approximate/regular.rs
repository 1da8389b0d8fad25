//! The classic approximations: a regular superset of the grammar's language, made deterministic and fitted.

use super::fitted::Fitted;
use crate::analysis::source::Source;
use crate::error::{Error, Result, Warnings};
use crate::intersect::expected_counts::expected_counts_in_superset;
use crate::model::{Acceptor, Automaton, Body, Model};
use crate::sentences::determinize::determinize_weighted;
use crate::transform::recursion::is_strongly_regular;
use crate::transform::{Exit, determinize, flatten, minimal_acceptor};

/// The greatest depth of unfolding that is allowed. A greater one is taken for a mistake.
const DEEPEST: usize = 1_000;
/// Weighted determinisation need not terminate, so it may build only this multiple of the states that the unweighted
/// subset construction has, plus [`SPARE_STATES`].
const WEIGHTED_GROWTH: usize = 8;
/// The further states that weighted determinisation may build, since even a few subsets may have many weightings.
const SPARE_STATES: usize = 100;

/// A deterministic automaton for the source's language or a superset, as yet without weights.
pub(super) struct Superset {
    pub acceptor: Acceptor,
    /// The source as an automaton, if it is one or is strongly regular.
    exact: Option<Automaton>,
}

impl Superset {
    /// Builds the superset that `exit` chooses. Neither it nor any intermediate automaton may have more than `limit`
    /// states.
    pub fn new(source: &Source, exit: Exit, limit: usize) -> Result<Self> {
        if matches!(exit, Exit::BelowDepth(depth) if depth > DEEPEST) {
            return Err(Error::invalid(format!(
                "the depth must be at most {DEEPEST}"
            )));
        }
        let grammar = &source.proper().grammar;
        if !is_strongly_regular(grammar) {
            let paths = flatten(grammar, exit, limit)?;
            return Ok(Self {
                acceptor: minimal_acceptor(&Acceptor::of(&paths), limit)?,
                exact: None,
            });
        }
        // States with one language may differ in their probabilities, so here they are not merged before fitting.
        let paths = match &source.automaton {
            Some(automaton) => automaton.clone(),
            None => flatten(grammar, exit, limit)?,
        };
        let subsets = determinize(&Acceptor::of(&paths), limit)?;
        let weighted = determinize_weighted(
            &paths,
            limit.min(WEIGHTED_GROWTH * subsets.len() + SPARE_STATES),
        );
        Ok(Self {
            acceptor: weighted.map_or(subsets, |weighted| Acceptor::of(&weighted)),
            exact: Some(paths),
        })
    }

    /// The automaton with the weights that minimise KL from the source.
    pub fn fitted(self, source: &Source) -> Result<Fitted> {
        source.proper().require_finite_counts()?;
        let shape = self.acceptor.to_automaton(source.words());
        let Some(exact) = self.exact else {
            let expected = expected_counts_in_superset(source, &shape)?;
            return Fitted::with_counts(&shape, expected)?.compacted();
        };
        let exact = Source::new(
            &Model::new("", Body::Automaton(exact)),
            &mut Warnings::default(),
        )?;
        Fitted::new(&exact, &shape)?.compacted()
    }
}
