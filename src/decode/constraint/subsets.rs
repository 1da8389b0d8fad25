//! An automaton with several paths for a sentence, determinised only as far as a search goes.
//!
//! Weighted determinising need not end, so it cannot be done beforehand.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::decode::LOG_ZERO;
use crate::error::Result;
use crate::model::{Automaton, StateId, WordId};
use crate::numeric::star::Accumulator;
use crate::numeric::{Map, Weight};
use crate::sentences::parse::forward::{Forward, Frontier};
use crate::transform::{Normalization, WeightedSubsets};

/// A weighted subset construction whose states and arcs are built on first use, and shared by all threads.
pub(crate) struct Subsets {
    forward: Forward,
    /// The automaton's word for each of the lexicon's.
    words: Vec<Option<WordId>>,
    /// The number of the start subset.
    pub(super) start: u32,
    /// The logarithm of the factor that was taken out of the start subset.
    ln_start: f64,
    found: Mutex<Found>,
}

/// The part of the deterministic automaton that has been built.
struct Found {
    subsets: WeightedSubsets,
    /// The cached results of [`Subsets::step`], by subset and word.
    steps: Map<(u32, usize), Option<(f64, u32)>>,
    scratch: Accumulator<Weight>,
}

impl Found {
    /// The logarithm of the frontier's greatest weight, and the number of its subset. `None` if the subset is empty.
    fn number(&mut self, frontier: Frontier, forward: &Forward) -> Option<(f64, u32)> {
        let factored = self.subsets.insert(&forward.acceptor, frontier);
        (!factored.factor.is_zero()).then(|| (factored.factor.ln(), factored.subset as u32))
    }

    /// A subset's states with their shares. These are the rounded ones, so that no result depends on which thread
    /// found the subset first.
    fn frontier(&self, subset: u32) -> Frontier {
        self.subsets
            .rounded_ln_shares(subset as usize)
            .map(|(state, ln)| (state, Weight::from_ln(ln)))
            .collect()
    }
}

impl Subsets {
    /// `words` has the automaton's word for each of the lexicon's. `None` if the automaton has no start.
    pub(super) fn new(automaton: &Automaton, words: Vec<Option<WordId>>) -> Result<Option<Self>> {
        let forward = Forward::new(automaton)?;
        let mut found = Found {
            subsets: WeightedSubsets::new(Normalization::Greatest),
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

    /// The weight of reading a word of the lexicon, and the next subset. `None` if no member can read the word.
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

    /// The weight of stopping in a subset, including the factor that was taken out of the start.
    pub(super) fn stop(&self, subset: u32) -> f64 {
        self.ln_start + self.forward.stop(&self.found().frontier(subset)).ln()
    }

    /// The greatest sum of a member's `value` and the logarithm of its share. `None` if no member has a value.
    pub(super) fn best(&self, subset: u32, value: impl Fn(StateId) -> Option<f64>) -> Option<f64> {
        let found = self.found();
        let values = found
            .subsets
            .rounded_ln_shares(subset as usize)
            .filter_map(|(state, ln)| Some(value(state)? + ln));
        values.reduce(f64::max).filter(|&best| best > LOG_ZERO)
    }
}
