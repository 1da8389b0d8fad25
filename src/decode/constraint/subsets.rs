//! An automaton with several paths for a sentence, determinised only as far as a search goes.
//!
//! Weighted determinising need not end, so it cannot be done beforehand.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::decode::LOG_ZERO;
use crate::error::Result;
use crate::model::{Automaton, StateId, WordId};
use crate::numeric::star::Accumulator;
use crate::numeric::{Map, Numbering, Weight};
use crate::sentences::parse::forward::{Forward, Frontier};

/// Logarithms are kept as whole multiples of one over this, so that a subset that recurs is recognised, and is the same
/// whichever thread found it first.
const GRAIN: f64 = 1e11;

pub(crate) struct Subsets {
    forward: Forward,
    /// The automaton's word for each of the lexicon's.
    words: Vec<Option<WordId>>,
    /// The first subset, and the weight that was taken out of it.
    pub(super) start: u32,
    ln_start: f64,
    found: Mutex<Found>,
}

struct Found {
    /// States, each with the logarithm of its weight over the greatest.
    members: Numbering<Vec<(StateId, i64)>>,
    steps: Map<(u32, usize), Option<(f64, u32)>>,
    scratch: Accumulator<Weight>,
}

impl Found {
    /// The logarithm of the frontier's greatest weight, and the number of its subset.
    fn number(&mut self, mut frontier: Frontier, forward: &Forward) -> Option<(f64, u32)> {
        frontier.retain(|&(state, weight)| forward.acceptor.matters(state) && !weight.is_zero());
        frontier.sort_unstable_by_key(|&(state, _)| state);
        let top = frontier
            .iter()
            .map(|(_, weight)| weight.ln())
            .reduce(f64::max)?;
        let key = frontier
            .iter()
            .map(|&(state, weight)| (state, ((weight.ln() - top) * GRAIN).round() as i64));
        Some((top, self.members.insert_full(key.collect()).0 as u32))
    }

    fn frontier(&self, subset: u32) -> Frontier {
        self.members[subset as usize]
            .iter()
            .map(|&(state, ln)| (state, Weight::from_ln(ln as f64 / GRAIN)))
            .collect()
    }
}

impl Subsets {
    /// `None` if the automaton has no start.
    pub(super) fn new(automaton: &Automaton, words: Vec<Option<WordId>>) -> Result<Option<Self>> {
        let forward = Forward::new(automaton)?;
        let mut found = Found {
            members: Numbering::default(),
            steps: Map::default(),
            scratch: forward.scratch(),
        };
        let first = forward.start(&mut found.scratch);
        Ok(found.number(first, &forward).map(|(ln_start, start)| Self {
            forward,
            words,
            start,
            ln_start,
            found: found.into(),
        }))
    }

    fn found(&self) -> MutexGuard<'_, Found> {
        self.found.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn step(&self, subset: u32, word: usize) -> Option<(f64, u32)> {
        let own = self.words[word]?;
        let found = &mut *self.found();
        if let Some(&known) = found.steps.get(&(subset, word)) {
            return known;
        }
        let from = found.frontier(subset);
        let to = self.forward.step(&mut found.scratch, &from, Some(own));
        let step = found.number(to, &self.forward);
        found.steps.insert((subset, word), step);
        step
    }

    pub(super) fn stop(&self, subset: u32) -> f64 {
        self.ln_start + self.forward.stop(&self.found().frontier(subset)).ln()
    }

    /// The best of the members' values, each with its share.
    pub(super) fn best(&self, subset: u32, value: impl Fn(StateId) -> Option<f64>) -> Option<f64> {
        let found = self.found();
        let values = found.members[subset as usize]
            .iter()
            .filter_map(|&(state, ln)| Some(value(state)? + ln as f64 / GRAIN));
        values.reduce(f64::max).filter(|&best| best > LOG_ZERO)
    }
}
