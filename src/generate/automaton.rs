//! Random automata.

use rand::Rng;
use rand::seq::index;

use super::{random_shares, word_name};
use crate::error::{Error, Result, message, option};
use crate::model::automaton::Slot;
use crate::model::{Automaton, StateId, StateNames, Symbols, WordId};
use crate::numeric::Weight;

/// The probability that a state reads a given word, and that it is final.
const DENSITY: f64 = 0.5;

/// An automaton that starts in state 0, which is final. A cycle leads through all states, so each is used, and any
/// mean length is possible.
#[derive(Debug, Clone)]
pub(crate) struct RandomAutomaton {
    pub states: usize,
    pub words: usize,
    /// The most states that a word leads to from one state.
    pub targets: usize,
    pub mean_length: f64,
}

impl RandomAutomaton {
    /// The most arcs that the automaton can have, or an error if there is no such automaton.
    pub fn checked_size(&self) -> Result<f64> {
        let Self {
            states,
            words,
            targets,
            mean_length,
        } = *self;
        if targets > states {
            return Err(Error::invalid(message!(
                "{} must be from 1 to {states}, the number of states, not {targets}",
                option("targets")
            )));
        }
        if !(mean_length > 0.0 && mean_length.is_finite()) {
            return Err(Error::invalid(message!(
                "{} must be finite and above 0, not {mean_length}",
                option("mean_length")
            )));
        }
        Ok(states as f64 * words as f64 * targets as f64)
    }

    /// A proper automaton, which does not have the mean length yet.
    pub fn draw(&self, rng: &mut impl Rng) -> Automaton {
        let mut words = Symbols::default();
        for word in 0..self.words {
            words.intern(&word_name(word));
        }
        let mut automaton = Automaton::new(StateNames::counted(self.states), words);
        automaton.push(Slot {
            from: None,
            to: Some(StateId(0)),
            word: WordId::EMPTY,
            weight: Weight::ONE,
        });
        // Each word has one state that is sure to read it.
        let mut sure_readers = vec![0; self.words];
        sure_readers.fill_with(|| rng.random_range(0..self.states));
        for state in 0..self.states {
            let mut choices = self.arcs_from(state, &sure_readers, rng);
            if state == 0 || rng.random_bool(DENSITY) {
                choices.push((WordId::EMPTY, None));
            }
            let shares = random_shares(choices.len(), rng);
            for ((word, to), weight) in choices.into_iter().zip(shares) {
                automaton.push(Slot {
                    from: Some(state.into()),
                    to,
                    word,
                    weight,
                });
            }
        }
        automaton
    }

    /// The words and targets of a state's arcs, one of which leads to the next state of the cycle.
    fn arcs_from(
        &self,
        state: usize,
        sure_readers: &[usize],
        rng: &mut impl Rng,
    ) -> Vec<(WordId, Option<StateId>)> {
        let next_state = (state + 1) % self.states;
        let onward_word = rng.random_range(0..self.words);
        let mut arcs = Vec::new();
        for (word, &sure_reader) in sure_readers.iter().enumerate() {
            if word != onward_word && sure_reader != state && !rng.random_bool(DENSITY) {
                continue;
            }
            let count = rng.random_range(1..=self.targets);
            let mut targets = index::sample(rng, self.states, count).into_vec();
            if word == onward_word && !targets.contains(&next_state) {
                targets[0] = next_state;
            }
            arcs.extend(
                targets
                    .into_iter()
                    .map(|target| (word.into(), Some(target.into()))),
            );
        }
        arcs
    }
}
