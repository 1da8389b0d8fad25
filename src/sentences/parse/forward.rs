//! The forward algorithm: where the words read so far can have led in a weighted automaton.

use super::chart_tables::{self, Flow};
use crate::error::Result;
use crate::model::{Acceptor, Automaton, StateId, WordId};
use crate::numeric::Weight;
use crate::numeric::closure::Closure;
use crate::numeric::star::Accumulator;

/// States with the weights of the paths into them.
pub(crate) type Frontier = Vec<(StateId, Weight)>;

/// An automaton, prepared for reading.
pub(crate) struct Forward {
    pub acceptor: Acceptor,
    /// The weight of each slot: of each start state, arc and final state.
    weights: Vec<Weight>,
    /// Sums over empty paths, if there are empty arcs.
    closure: Option<Closure<Weight>>,
}

impl Forward {
    pub fn new(automaton: &Automaton) -> Result<Self> {
        let acceptor = Acceptor::of(automaton);
        let empty = automaton
            .arcs
            .iter()
            .filter(|arc| arc.word == WordId::EMPTY)
            .map(|arc| Flow {
                from: arc.from.index(),
                to: arc.to.index(),
                weight: arc.weight,
            });
        let closure = acceptor
            .has_empty_arcs()
            .then(|| chart_tables::closure(acceptor.len(), empty))
            .transpose()?;
        Ok(Self {
            acceptor,
            weights: automaton.slots().map(|slot| slot.weight).collect(),
            closure,
        })
    }

    /// Working space, which each call leaves empty.
    pub fn scratch(&self) -> Accumulator<Weight> {
        Accumulator::new(self.acceptor.len())
    }

    /// The frontier before any word is read.
    pub fn start(&self, scratch: &mut Accumulator<Weight>) -> Frontier {
        for &(state, slot) in &self.acceptor.starts {
            self.enter(scratch, state, self.weights[slot as usize]);
        }
        self.closed(scratch)
    }

    /// The frontier that `word` leads to `from` another. If `word` is `None`, it is the sum over all words.
    pub fn step(
        &self,
        scratch: &mut Accumulator<Weight>,
        from: &[(StateId, Weight)],
        word: Option<WordId>,
    ) -> Frontier {
        for &(state, weight) in from {
            let steps = match word {
                Some(word) => self.acceptor.on(state, word),
                None => self.acceptor.from(state),
            };
            for step in steps.iter().filter(|step| step.word != WordId::EMPTY) {
                self.enter(scratch, step.to, weight * self.weights[step.slot as usize]);
            }
        }
        self.closed(scratch)
    }

    /// The total weight of the frontier's paths, each times its state's final weight.
    pub fn stop(&self, frontier: &[(StateId, Weight)]) -> Weight {
        let stopped = |&(state, weight): &(StateId, Weight)| {
            let slot = self.acceptor.finals[state]?;
            Some(weight * self.weights[slot as usize])
        };
        frontier.iter().filter_map(stopped).sum()
    }

    /// For each word of a vocabulary of size `words`, the weight with which it is read next; and last, the weight of
    /// stopping.
    pub fn next_words(&self, frontier: &[(StateId, Weight)], words: usize) -> Vec<Weight> {
        let mut next = vec![Weight::ZERO; words];
        for &(state, weight) in frontier {
            let steps = self.acceptor.from(state).iter();
            for step in steps.filter(|step| step.word != WordId::EMPTY) {
                next[step.word] += weight * self.weights[step.slot as usize];
            }
        }
        next.push(self.stop(frontier));
        next
    }

    /// The sum over all paths for a sentence.
    pub fn weight(&self, words: &[WordId]) -> Weight {
        let scratch = &mut self.scratch();
        let mut frontier = self.start(scratch);
        for &word in words {
            frontier = self.step(scratch, &frontier, Some(word));
        }
        self.stop(&frontier)
    }

    #[inline]
    fn enter(&self, scratch: &mut Accumulator<Weight>, state: StateId, weight: Weight) {
        match &self.closure {
            Some(closure) => closure.seed(scratch, state.index(), &weight),
            None => scratch.add(state.index(), &weight),
        }
    }

    /// The states that were entered, and those to which empty arcs lead from them.
    fn closed(&self, scratch: &mut Accumulator<Weight>) -> Frontier {
        let mut frontier = Vec::new();
        let keep = |state: usize, weight| frontier.push((state.into(), weight));
        match &self.closure {
            Some(closure) => closure.close(scratch, keep),
            None => scratch.drain(keep),
        }
        frontier
    }
}
