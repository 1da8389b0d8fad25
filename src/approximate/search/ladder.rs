//! One machine, grown through a fixed sequence of sizes. Each size with its best machine is a *rung*, and the sequence
//! of rungs is the *ladder*. Each rung is found from the one below by [rounds](super::local_search) of splitting and
//! merging states.
//!
//! No rung depends on the budget. So a larger budget passes through all that a smaller one finds, and a sweep over
//! sizes builds the ladder only once.

use super::classes::Classes;
use super::local_search::{MOST_STATES_FOR_FLAGS, SampleSize, Search};
use super::machine::Machine;
use super::starts::StartingPoints;
use crate::analysis::source::Source;
use crate::approximate::Effort;
use crate::error::Result;
use crate::numeric::Stage;

/// Every number of states up to this is a rung, since in a small machine each state matters.
const EVERY_SIZE_UP_TO: usize = 16;
/// The sizes of the higher rungs, in hundredths of a power of ten. They are about an eighth apart, and include the
/// round numbers that users ask for.
const RUNGS_IN_A_DECADE: [usize; 20] = [
    100, 112, 125, 140, 160, 180, 200, 224, 250, 280, 320, 360, 400, 450, 500, 560, 640, 710, 800,
    900,
];
/// A rung gets one round for every `STEPS_PER_ROUND` of the effort's steps, which makes one round at the default
/// effort.
const STEPS_PER_ROUND: usize = 40;
/// A rung of up to [`EVERY_SIZE_UP_TO`] states gets `LOW_ROUNDS_FACTOR · steps / size` rounds instead, since such rungs
/// are cheap and have many local optima.
const LOW_ROUNDS_FACTOR: usize = 2;
/// The most words that the samples of a low rung's rounds may total, for each of the effort's steps. It bounds the time
/// where samples are large.
const LOW_WORDS_PER_STEP: usize = 12_000;
/// The number of rounds in a row without significant gain after which a rung ends. A third of its rounds is used
/// instead if that is more.
const FRUITLESS_ROUNDS: usize = 3;
/// The nats that a machine must save on a sample for its gain to be significant, since chance alone saves a few.
const SIGNIFICANT_NATS: f64 = 5.0;
/// The number of rungs in a row without gain after which the search has *stalled*, and draws larger samples to see
/// rarer contexts.
const FRUITLESS_RUNGS_TO_STALL: usize = 2;
/// The number of rungs in a row without gain after which the search stops.
const FRUITLESS_RUNGS_TO_END: usize = 4;
/// The classic automata are tried each time that the size passes a power of two, until they have failed to help this
/// number of times in a row.
const FRUITLESS_CLASSICS: usize = 4;
/// For a grammar with at most this number of rules the classic automata are quick to build, so they are also tried at
/// every rung up to [`EVERY_SIZE_UP_TO`].
const FEW_RULES: usize = 100;

/// The number of words sampled for each arc that is in use, when a rung is built.
const WORDS_PER_ARC: usize = 240;
/// The fewest words in a sample, since a small machine's arcs would ask for too few to show a gain.
const FEWEST_WORDS: usize = 30_000;
/// The fewest words in a sample once the search has stalled.
const FEWEST_WORDS_IF_STALLED: usize = 200_000;
/// The most words in a sample, which bounds the time and memory of a large rung.
const MOST_WORDS: usize = 10_000_000;
/// The factor by which the sample is enlarged for the last round or the last splits of a machine that is to be fitted.
const LAST_ROUND_FACTOR: usize = 5;
/// The factors by which the sample is enlarged for each retargeting after the last round, so that rare arcs are seen.
const RETARGETING_FACTORS: [usize; 2] = [6, 12];

/// One size of the ladder, with the best machine found for it.
#[derive(Clone)]
pub(super) struct Rung {
    /// The most states that the machine may have.
    pub size: usize,
    pub machine: Machine,
    /// The mean number of a state's arcs that a sample takes.
    used_arcs: f64,
    /// The number of rungs in a row, up to this one, that gained nothing significant.
    fruitless: usize,
    /// Whether the search has stalled at this rung or a lower one.
    has_stalled: bool,
    /// The number of times in a row that trying the classic automata gained nothing significant.
    fruitless_classics: usize,
}

impl Rung {
    fn lowest(classes: &Classes) -> Self {
        Self {
            size: 1,
            machine: Machine::one_state(classes.count),
            used_arcs: classes.count as f64,
            fruitless: 0,
            has_stalled: false,
            fruitless_classics: 0,
        }
    }
}

/// The rungs so far, for one source and effort.
#[derive(Clone, Default)]
pub(super) struct Ladder {
    pub rungs: Vec<Rung>,
}

/// The size of the rung above one of this `size`.
pub(super) fn size_above(size: usize) -> usize {
    if size < EVERY_SIZE_UP_TO {
        return size + 1;
    }
    let decade = 10usize.pow(size.ilog10());
    let mut sizes = RUNGS_IN_A_DECADE
        .iter()
        .map(|hundredths| decade * hundredths / 100);
    sizes.find(|&above| above > size).unwrap_or(10 * decade)
}

/// Builds the rungs of a ladder, and improves their machines for fitting.
pub(super) struct Climber<'a> {
    source: &'a Source,
    classes: &'a Classes,
    effort: &'a Effort,
    search: Search<'a>,
}

/// The purpose for which a rung's machine is worked on. Each has its own stream of random numbers.
#[derive(Clone, Copy)]
enum Use {
    Climbing,
    Finishing,
    Extending,
}

impl<'a> Climber<'a> {
    pub fn new(source: &'a Source, classes: &'a Classes, effort: &'a Effort) -> Self {
        let search = Search::new(classes, sample_size(&Rung::lowest(classes), 1), effort.seed);
        Self {
            source,
            classes,
            effort,
            search,
        }
    }

    /// Adds the rungs up to the `budget`, or until nothing is left to gain.
    pub fn climb(&mut self, ladder: &mut Ladder, budget: usize) -> Result<()> {
        if ladder.rungs.is_empty() {
            ladder.rungs.push(Rung::lowest(self.classes));
        }
        let stage = Stage::new("adding states", 1);
        while let Some(top) = ladder.rungs.last()
            && size_above(top.size) <= budget
            && top.fruitless < FRUITLESS_RUNGS_TO_END
        {
            // A rung's time grows faster than its size.
            stage.reach((top.size as f64 / budget as f64).powf(1.5))?;
            let above = self.above(top)?;
            ladder.rungs.push(above);
        }
        Ok(())
    }

    fn above(&mut self, below: &Rung) -> Result<Rung> {
        let size = size_above(below.size);
        self.begin(below, Use::Climbing, 1);
        let mut best = self.best_of_rounds(below, size)?;

        let mut fruitless_classics = below.fruitless_classics;
        let has_doubled = size.ilog2() > below.size.ilog2();
        if has_doubled && fruitless_classics < FRUITLESS_CLASSICS {
            let saving = self.try_classic_automata(&mut best, size)?;
            fruitless_classics = in_a_row(fruitless_classics, saving);
        } else if size <= EVERY_SIZE_UP_TO && self.source.proper().grammar.rules.len() <= FEW_RULES
        {
            self.try_classic_automata(&mut best, size)?;
        }

        let mut machine = below.machine.clone();
        let saving = self.keep_better(&mut machine, best);
        let fruitless = in_a_row(below.fruitless, saving);
        let counts = machine.counts(&self.search.corpus);
        let used_arcs = counts.iter().filter(|&&count| count > 0).count();
        Ok(Rung {
            size,
            used_arcs: used_arcs as f64 / machine.len() as f64,
            machine,
            fruitless,
            has_stalled: below.has_stalled || fruitless >= FRUITLESS_RUNGS_TO_STALL,
            fruitless_classics,
        })
    }

    fn best_of_rounds(&mut self, below: &Rung, size: usize) -> Result<Machine> {
        let is_low = size <= EVERY_SIZE_UP_TO && !below.has_stalled;
        let has_flags = size <= MOST_STATES_FOR_FLAGS && !below.has_stalled;
        let fewest_rounds = 1 + usize::from(has_flags);
        let steps = self.effort.steps;
        let rounds = if is_low {
            let affordable = steps.saturating_mul(LOW_WORDS_PER_STEP) / self.search.words(size);
            affordable.min(steps.saturating_mul(LOW_ROUNDS_FACTOR) / size)
        } else {
            steps.div_ceil(STEPS_PER_ROUND)
        };
        let rounds = rounds.max(fewest_rounds);

        let mut best = self.search.round(&below.machine, size)?;
        let mut fruitless = 0;
        for round in 1..rounds {
            let trial = if has_flags && round % 2 == 1 {
                self.search.round_with_flag(&best, size)?
            } else {
                self.search.further_round(&best, size)?
            };
            let saving = self.keep_better(&mut best, trial);
            fruitless = in_a_row(fruitless, saving);
            if fruitless >= FRUITLESS_ROUNDS.max(rounds / 3) {
                break;
            }
        }
        Ok(best)
    }

    /// Tries the classic automata of about this `size`. Each that beats `best` as it stands is merged down to the size
    /// and given a round, and replaces `best` if it is still better. Returns the nats that this saves.
    fn try_classic_automata(&mut self, best: &mut Machine, size: usize) -> Result<f64> {
        let mut saving = 0.0;
        for acceptor in StartingPoints::new(self.source, size, self.effort.max_states)?.acceptors {
            let start = Machine::of(&acceptor, self.classes).reachable();
            if self.search.saving(&start, best) > SIGNIFICANT_NATS {
                let smaller = self.search.merged(start, size)?;
                let trial = self.search.round(&smaller, size)?;
                saving += self.keep_better(best, smaller).max(0.0);
                saving += self.keep_better(best, trial).max(0.0);
            }
        }
        Ok(saving)
    }

    /// Replaces `best` by `trial` if that does better on a fresh sample. Returns the nats that `trial` saves, which are
    /// negative if it does worse.
    fn keep_better(&mut self, best: &mut Machine, trial: Machine) -> f64 {
        let saving = self.search.saving(&trial, best);
        if saving > 0.0 {
            *best = trial;
        }
        saving
    }

    /// A rung's machine, improved on larger samples than would be affordable at every rung.
    pub fn finished(&mut self, rung: &Rung) -> Result<Machine> {
        let stage = Stage::new(
            "splitting and merging states",
            1 + RETARGETING_FACTORS.len(),
        );
        let mut machine = rung.machine.clone();
        if self.effort.steps > 0 {
            self.begin(rung, Use::Finishing, LAST_ROUND_FACTOR);
            let trial = self.search.round(&machine, rung.size)?;
            self.search.sample_size = sample_size(rung, 1);
            self.keep_better(&mut machine, trial);
            stage.step()?;
            for factor in RETARGETING_FACTORS {
                self.search.sample_size = sample_size(rung, factor);
                machine = self.search.retargeted(&machine, rung.size)?;
                stage.step()?;
            }
        }
        Ok(machine)
    }

    /// A rung's `machine`, extended to at most `budget` states by splits alone. A larger budget only adds splits, so
    /// between two rungs the loss cannot rise.
    pub fn extended(&mut self, rung: &Rung, machine: Machine, budget: usize) -> Machine {
        if budget <= rung.size {
            return machine;
        }
        self.begin(rung, Use::Extending, LAST_ROUND_FACTOR);
        self.search.split(&machine, budget - rung.size, rung.size)
    }

    fn begin(&mut self, rung: &Rung, purpose: Use, sample_factor: usize) {
        const USES: usize = 3;
        self.search.restart(USES * rung.size + purpose as usize);
        self.search.sample_size = sample_size(rung, sample_factor);
    }
}

/// The number of tries in a row without significant gain, after one more try with this `saving`.
fn in_a_row(fruitless: usize, saving: f64) -> usize {
    if saving > SIGNIFICANT_NATS {
        0
    } else {
        fruitless + 1
    }
}

/// The size of the samples for building on this rung, multiplied by `factor`.
fn sample_size(rung: &Rung, factor: usize) -> SampleSize {
    let words_per_state = (rung.used_arcs * WORDS_PER_ARC as f64) as usize;
    let fewest_words = if rung.has_stalled {
        FEWEST_WORDS_IF_STALLED
    } else {
        FEWEST_WORDS
    };
    SampleSize {
        words_per_state: factor * words_per_state,
        fewest_words: factor * fewest_words,
        most_words: factor * MOST_WORDS,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rungs_are_close_and_include_the_round_numbers() {
        let sizes: Vec<usize> = std::iter::successors(Some(1), |&size| Some(size_above(size)))
            .take(60)
            .collect();
        assert!(
            sizes
                .windows(2)
                .all(|pair| pair[1] > pair[0] && pair[1] <= pair[0] + 1 + pair[0] / 7)
        );
        assert!(
            [10, 20, 32, 50, 64, 100, 200, 500, 1000]
                .iter()
                .all(|size| sizes.contains(size))
        );
    }
}
