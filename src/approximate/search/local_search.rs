//! The moves of the search, put together in *rounds*. A round splits states until the machine is well past its target
//! size, moves arcs to better targets, and merges states until it is back at that size.

use std::ops::Range;

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::classes::Classes;
use super::corpus::{Corpus, Pool};
use super::lookahead::Lookahead;
use super::machine::Machine;
use super::{flags, splitting};
use crate::error::Result;
use crate::numeric::job::require_not_cancelled;
use crate::numeric::seeded;

/// The share by which a round's splits take the machine past its target size.
const OVERSHOOT: f64 = 0.7;
/// The number of waves in which a round's splits are made. A wave can split the states that the one before it added.
const WAVES: usize = 4;
/// The range from which the overshoot of a further round at the same size is drawn, so that it does not repeat the
/// first.
const OTHER_OVERSHOOTS: Range<f64> = 0.2..2.5;
/// The factor by which the sample is enlarged while new states get their arcs, since a state that begins badly is
/// merged away.
const NEW_STATES_FACTOR: usize = 2;
/// A pass merges one pair of states, and one more for every `STATES_PER_MERGE` states. It merges no more because each
/// merge's cost is estimated as if it were the only one.
const STATES_PER_MERGE: usize = 6;
/// The largest machine for which [`flags`] are tried. Larger machines find such memories by splits.
pub(super) const MOST_STATES_FOR_FLAGS: usize = 32;
/// The size of the sample on which two machines are compared, as a multiple of that from which moves are proposed.
const JUDGING_FACTOR: usize = 2;

/// How much text a move is proposed from.
#[derive(Clone, Copy)]
pub(super) struct SampleSize {
    pub words_per_state: usize,
    pub fewest_words: usize,
    pub most_words: usize,
}

/// What the moves share: a sample, and a stream of random numbers.
pub(super) struct Search<'a> {
    pool: Pool<'a>,
    seed: u64,
    pub rng: Pcg64Mcg,
    pub sample_size: SampleSize,
    /// The current sample. It is picked afresh for each move, so that no move builds on the noise that another has
    /// fitted.
    pub corpus: Corpus,
    /// For each class, whether it is *tied*: its arcs may lead only to states that it leads to already.
    pub is_tied: Vec<bool>,
}

impl<'a> Search<'a> {
    pub fn new(classes: &'a Classes, sample_size: SampleSize, seed: u64) -> Self {
        Self {
            pool: Pool::new(classes, seed),
            seed,
            rng: seeded(seed, usize::MAX),
            sample_size,
            corpus: Corpus::default(),
            is_tied: vec![false; classes.count],
        }
    }

    /// Switches to this `stream` of random numbers, so that later moves do not depend on earlier ones.
    pub fn restart(&mut self, stream: usize) {
        // The pool's streams count up from zero.
        self.rng = seeded(self.seed, usize::MAX - stream);
    }

    /// The number of words to sample for a machine with this number of `states`.
    pub fn words(&self, states: usize) -> usize {
        let SampleSize {
            words_per_state,
            fewest_words,
            most_words,
        } = self.sample_size;
        states
            .saturating_mul(words_per_state)
            .clamp(fewest_words, most_words)
    }

    pub fn redraw(&mut self, states: usize) {
        self.corpus = self.pool.pick(self.words(states), &mut self.rng);
    }

    /// The nats that `trial` saves over `incumbent`, on a sample of its own.
    pub fn saving(&mut self, trial: &Machine, incumbent: &Machine) -> f64 {
        let words = JUDGING_FACTOR * self.words(incumbent.len());
        let corpus = self.pool.pick(words, &mut self.rng);
        incumbent.loss(&corpus) - trial.loss(&corpus)
    }

    /// The machine with its arcs moved to better targets, on a sample sized for a machine with `states` states.
    pub fn retargeted(&mut self, machine: &Machine, states: usize) -> Result<Machine> {
        require_not_cancelled()?;
        self.redraw(states);
        let lookahead = Lookahead::new(machine, &self.corpus, &self.is_tied, &mut self.rng);
        Ok(lookahead.retargeted(&self.corpus, &mut self.rng))
    }

    /// The machine with up to `count` more states, split on a sample sized for a machine with `states` states.
    pub fn split(&mut self, machine: &Machine, count: usize, states: usize) -> Machine {
        self.redraw(states);
        let seed = self.rng.random();
        splitting::split(machine, &self.corpus, count, &self.is_tied, seed)
    }

    /// The machine merged down to at most `size` states, and then retargeted.
    pub fn merged(&mut self, mut machine: Machine, size: usize) -> Result<Machine> {
        while machine.len() > size {
            let pairs = (machine.len() - size).min(1 + machine.len() / STATES_PER_MERGE);
            require_not_cancelled()?;
            self.redraw(size);
            machine = Lookahead::among_targets_in_use(&machine, &self.corpus).merged(pairs);
        }
        self.retargeted(&machine, size)
    }

    /// The machine after one round. It has `size` states, or fewer if no further split gains.
    pub fn round(&mut self, machine: &Machine, size: usize) -> Result<Machine> {
        self.round_past(machine, size, OVERSHOOT)
    }

    /// A round with a random overshoot, for a machine that has had a round at this size already.
    pub fn further_round(&mut self, machine: &Machine, size: usize) -> Result<Machine> {
        let overshoot = self.rng.random_range(OTHER_OVERSHOOTS);
        self.round_past(machine, size, overshoot)
    }

    fn round_past(&mut self, machine: &Machine, size: usize, overshoot: f64) -> Result<Machine> {
        let largest = size + (overshoot * size as f64).ceil() as usize;
        let mut larger = machine.clone();
        for waves_left in (1..=WAVES).rev() {
            require_not_cancelled()?;
            let before = larger.len();
            let count = largest.saturating_sub(before).div_ceil(waves_left);
            if count > 0 {
                larger = self.split(&larger, count, NEW_STATES_FACTOR * size);
            }
            if larger.len() == before {
                break;
            }
        }
        let larger = self.retargeted(&larger, NEW_STATES_FACTOR * size)?;
        self.merged(larger, size)
    }

    /// A round that goes past the size by adding a flag, which doubles the machine. A flag gives every class further
    /// targets, so if any class is tied this is a plain round.
    pub fn round_with_flag(&mut self, machine: &Machine, size: usize) -> Result<Machine> {
        if self.is_tied.contains(&true) {
            return self.round(machine, size);
        }
        self.redraw(size);
        let doubled = flags::with_flag(machine, &self.corpus, &mut self.rng);
        let doubled = self.retargeted(&doubled, size)?;
        self.merged(doubled, size)
    }
}
