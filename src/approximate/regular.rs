//! The classic approximations: a regular superset of the grammar's language, made deterministic and fitted.

use super::fit::Fitted;
use crate::analysis::forward::{Forward, Frontier};
use crate::analysis::source::Source;
use crate::error::{Error, Result, Warnings};
use crate::model::{Acceptor, Automaton, Body, Model, StateId, Step, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Numbering, Weight};
use crate::transform::recursion::is_strongly_regular;
use crate::transform::{Exit, determinize, flatten, minimize};

const DEEPEST: usize = 1_000;
/// Weighted determinising need not end. It gets so many times the states of the plain subset construction.
const WEIGHTED_GROWTH: usize = 8;

/// A deterministic automaton for the source's language or a superset, as yet without weights.
pub(super) struct Superset {
    pub acceptor: Acceptor,
    /// The source as an automaton, if it is one or is strongly regular.
    exact: Option<Automaton>,
}

impl Superset {
    pub fn new(source: &Source, exit: Exit, limit: usize) -> Result<Self> {
        if matches!(exit, Exit::BelowDepth(depth) if depth > DEEPEST) {
            return Err(Error::Invalid(format!("the depth must be at most {DEEPEST}")));
        }
        let grammar = &source.proper().grammar;
        if !is_strongly_regular(grammar) {
            let paths = flatten(grammar, exit, limit)?;
            return Ok(Self { acceptor: minimize(determinize(&Acceptor::of(&paths), limit)?), exact: None });
        }
        // States with one language may differ in their probabilities, so here they are not merged before fitting.
        let paths = source.automaton.clone().map_or_else(|| flatten(grammar, exit, limit), Ok)?;
        let subsets = determinize(&Acceptor::of(&paths), limit)?;
        let weighted = weighted_subsets(&paths, limit.min(WEIGHTED_GROWTH * subsets.len() + 100));
        Ok(Self { acceptor: weighted.unwrap_or(subsets), exact: Some(paths) })
    }

    pub fn fitted(self, source: &Source) -> Result<Fitted> {
        source.proper().require_finite_counts()?;
        let shape = self.acceptor.to_automaton(source.words());
        let exact = self
            .exact
            .map(|paths| Source::new(&Model::new("", Body::Automaton(paths)), &mut Warnings::default()))
            .transpose()?;
        Fitted::new(exact.as_ref().unwrap_or(source), &shape)?.compacted()
    }
}

/// The subset construction in which a subset also holds its states' shares of the weight. Where it ends within `limit`
/// states, the fitted result has the automaton's own distribution.
fn weighted_subsets(automaton: &Automaton, limit: usize) -> Option<Acceptor> {
    /// Members of all subsets together.
    const MOST_MEMBERS: usize = 20_000_000;
    let forward = Forward::new(automaton).ok()?;
    let (acceptor, scratch) = (&forward.acceptor, &mut forward.scratch());
    let (mut keys, mut subsets, mut members) = (Numbering::<Vec<(StateId, i64)>>::default(), Vec::<Frontier>::new(), 0);
    let mut number = |mut frontier: Frontier, subsets: &mut Vec<Frontier>| {
        frontier.retain(|&(state, _)| acceptor.matters(state));
        frontier.sort_unstable_by_key(|member| member.0);
        let total: Weight = frontier.iter().map(|member| member.1).sum();
        let (number, is_new) =
            keys.insert_full(frontier.iter().map(|&(state, weight)| (state, (weight / total).rounded_ln())).collect());
        members += frontier.len() + acceptor.len() / 256;
        subsets.extend(is_new.then_some(frontier));
        (number < limit && members < MOST_MEMBERS).then_some(StateId::from(number))
    };
    number(forward.start(scratch), &mut subsets)?;
    let (mut steps, mut finals) = (Groups::empty(), Vec::new());
    while let Some(subset) = subsets.get_mut(finals.len()).map(std::mem::take) {
        let mut moves: Vec<(WordId, usize)> = subset
            .iter()
            .enumerate()
            .flat_map(|(at, member)| acceptor.from(member.0).iter().map(move |step| (step.word, at)))
            .collect();
        moves.sort_unstable();
        moves.dedup();
        let row = moves.chunk_by(|a, b| a.0 == b.0).filter(|same| same[0].0 != WordId::EMPTY).map(|same| {
            let from: Frontier = same.iter().map(|&(_, at)| subset[at]).collect();
            Some(Step::new(same[0].0, number(forward.step(scratch, &from, Some(same[0].0)), &mut subsets)?))
        });
        steps.push(row.collect::<Option<Vec<_>>>()?);
        finals.push(!forward.stop(&subset).is_zero());
    }
    Some(Acceptor::unslotted(steps, finals))
}
