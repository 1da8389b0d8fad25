//! The search for the best automaton within a budget of arcs.
//!
//! It runs over [classes](super::clusters) of words. The budget pays for two kinds of arcs: those of the *table*, one
//! for each state and each class that it reads, and those that leave the [hubs](super::hubs), one for each word of the
//! hub's class. More states leave arcs for fewer hubs, so the machine grows only until that stops paying.

use super::classes::Classes;
use super::clusters::Clusters;
use super::corpus::{Corpus, Pool};
use super::hubs;
use super::local_search::{MOST_STATES_FOR_FLAGS, SampleSize, Search};
use super::lookahead::Lookahead;
use super::machine::Machine;
use super::starts::StartingPoints;
use crate::analysis::source::Source;
use crate::approximate::fitted::Fitted;
use crate::approximate::regular::Superset;
use crate::approximate::unknown::Room;
use crate::approximate::{Approximation, Effort};
use crate::error::{Error, Result};
use crate::intersect::Digits;
use crate::intersect::expected_counts::expected_counts_with;
use crate::model::ngram::UNKNOWN;
use crate::model::{Acceptor, Automaton, Symbols, trim_automaton};
use crate::numeric::{Stage, seeded};
use crate::transform::Exit;
use crate::transform::recursion::is_strongly_regular;

/// The ratio of the states in each size that is tried to those in the size before.
const GROWTH: f64 = 1.4;
/// The number of sizes in a row without gain after which the machine stops growing.
const PATIENCE: usize = 2;
/// The share of the loss that a size or a round must save to count as a gain.
const LEAST_GAIN: f64 = 1e-5;
/// The number of rounds in a row without gain after which splitting and merging stops.
const FRUITLESS_STEPS: usize = 6;
/// A classic automaton is grown further if its loss exceeds that of the best machine so far by less than this share.
const PROMISING_START: f64 = 0.02;
/// The limit on the rules times the cube of the states, to which the time for exact counts is proportional.
const MOST_PRODUCTS: f64 = 1e11;
/// The most states that a machine may have, however small the grammar.
const MOST_STATES: usize = 600;
/// The limit on the states times the words, to which the memory for exact counts is proportional.
const MOST_STATE_WORD_PAIRS: usize = 6_000_000;
/// The largest share of the hubs' arcs that one pass removes, since its estimates hold only for small changes.
const LARGEST_CUT: f64 = 0.2;
/// Once the budget is spent, a class with at least this number of words is *tied*: it gets no further target while
/// states are split and merged, since each target costs an arc for every word.
const COSTLY_CLASS: usize = 100;
/// The fewest states of a *crowded* machine: one that uses nearly all of its table. Such a machine is taken to need the
/// whole table as it grows, which spares the exact counts that would tell.
const CROWDED_STATES: usize = 24;
/// The share of its table that a machine must use to be crowded.
const CROWDED_SHARE: f64 = 0.95;
/// The number of words sampled for each arc of the table, to propose moves from.
const WORDS_PER_ARC: usize = 200;
/// The fewest words in a sample, since a small table would ask for too few to show a gain.
const FEWEST_WORDS: usize = 200_000;
/// The most words in a sample, which bounds the time of a round.
const MOST_WORDS: usize = 3_000_000;
/// One round of splitting and merging in this number adds a [flag](super::flags), which takes longer than splits do.
const STEPS_PER_FLAG: usize = 4;
/// The number of words in the held-out sample on which machines are compared.
const HELD_OUT_WORDS: usize = 4_000_000;
/// The states that determinising a regular source may build for each arc of the budget. It is above 1 because fitting
/// merges many of those states.
const STATES_PER_ARC: usize = 4;
/// A gain in cross-entropy below this share of it is rounding.
const ROUNDING: f64 = 1e-10;

/// The best automaton found with at most `budget` arcs. It reserves the share `unknown` for unknown words.
pub(in crate::approximate) fn best_within_arcs(
    source: &Source,
    budget: usize,
    unknown: f64,
    effort: &Effort,
) -> Result<Approximation> {
    source.proper().require_finite_counts()?;
    let words = source.words();
    let loops = usize::from(unknown > 0.0 && words.get(UNKNOWN).is_none());
    if budget < words.len() + loops {
        return Err(Error::invalid(format!(
            "a budget of {budget} arcs is too small for the vocabulary: it must be at least {}, one for each word{}",
            words.len() + loops,
            if loops > 0 { " and for <unk>" } else { "" }
        )));
    }

    let clusters = Clusters::new(source.proper());
    let over_classes =
        source.with_words(Symbols::numbered(clusters.members.len()), &clusters.of_word);
    let classes = Classes::one_for_each_word(over_classes.proper());
    let mut sizes = vec![1; classes.count];
    for (members, &class) in clusters.members.iter().zip(&classes.of_word) {
        sizes[class as usize] = members.len();
    }
    let problem = Problem {
        source: &over_classes,
        clusters: &clusters,
        classes: &classes,
        sizes,
        budget,
        is_complete: unknown > 0.0,
        loops,
    };
    let best = problem.solve(effort)?;

    let _stage = Stage::new("fitting over words", 1);
    let mut shape = hubs::spelt_out(&best, &clusters, words);
    if unknown == 0.0 {
        let fitted = Fitted::with_counts(
            &shape,
            expected_counts_with(source, &shape, Digits::ForFitting)?,
        )?;
        let counts = fitted
            .expected
            .counts
            .expect("a fitted automaton has counts");
        return Ok(Fitted::from_counts(&trim_automaton(&shape.reweighted(counts)))?.into());
    }
    shape = hubs::with_unknown_loops(shape, best.states.len());
    let mut fitted = Fitted::with_counts(
        &shape,
        expected_counts_with(source, &shape, Digits::ForFitting)?,
    )?;
    let least_bits = fitted.cross_entropy();
    hubs::mix_in_background(&mut fitted, &clusters, unknown);
    Ok(Approximation {
        room: Some(Room {
            share: unknown,
            cost_bits: fitted.cross_entropy() - least_bits,
        }),
        ..fitted.into()
    })
}

/// The machine grown to `size` states by splits, and then by a flag if it is small and the flag does better.
fn larger(search: &mut Search, machine: &Machine, size: usize) -> Result<Machine> {
    let split = search.round(machine, size)?;
    if size > MOST_STATES_FOR_FLAGS {
        return Ok(split);
    }
    let flagged = search.round_with_flag(&split, size)?;
    let is_better = search.saving(&flagged, &split) > 0.0;
    Ok(if is_better { flagged } else { split })
}

struct Problem<'a> {
    /// The source with each word replaced by its class.
    source: &'a Source,
    clusters: &'a Clusters,
    classes: &'a Classes,
    /// The number of words in each of the machine's classes.
    sizes: Vec<usize>,
    budget: usize,
    /// Whether each state must read every class, as it must if probability is reserved for unknown words.
    is_complete: bool,
    /// The number of `<unk>` loops that each state gets: 0 or 1.
    loops: usize,
}

/// An automaton over classes, with its exact figures.
struct ClassAutomaton {
    shape: Automaton,
    /// The cross-entropy over classes, with the best weights.
    bits: f64,
    /// The number of arcs once the classes are spelt out in words.
    arcs: usize,
    /// The number of arcs in the table over classes, with any `<unk>` loops.
    table_arcs: usize,
}

/// A machine that is known to fit the budget.
#[derive(Clone)]
struct Fitting {
    machine: Machine,
    table_arcs: usize,
    /// The machine's loss in nats on the held-out sample.
    loss: f64,
}

impl ClassAutomaton {
    fn beats(&self, other: &Self) -> bool {
        self.bits < other.bits * (1.0 - ROUNDING)
            || (self.bits <= other.bits * (1.0 + ROUNDING) && self.arcs < other.arcs)
    }
}

impl Problem<'_> {
    /// The best automaton over classes that is found.
    fn solve(&self, effort: &Effort) -> Result<Automaton> {
        let source = self.source;
        if is_strongly_regular(&source.proper().grammar)
            && let Ok(superset) = Superset::new(
                source,
                Exit::WhereEntered,
                effort
                    .max_states
                    .min(self.budget.saturating_mul(STATES_PER_ARC)),
            )
            && let Ok(exact) = superset.fitted(source).map(|fitted| self.measured(fitted))
            && exact.arcs <= self.budget
        {
            return Ok(exact.shape);
        }
        let mut search = self.search(effort);
        let other_seed = !effort.seed;
        let held_out = Pool::new(self.classes, other_seed)
            .pick(HELD_OUT_WORDS, &mut seeded(other_seed, usize::MAX));
        let one_state = Machine::one_state(self.classes.count);
        let one_state = Fitting {
            loss: one_state.loss(&held_out),
            machine: one_state,
            table_arcs: self.full_row(),
        };
        let mut best = self.grown(one_state, &mut search, &held_out, effort)?;
        // Where most words can follow each other, the classic automata have nothing to offer.
        let mut others = Vec::new();
        if !self.is_crowded(&best) {
            let row = best.table_arcs.div_ceil(best.machine.len()).max(1);
            let states = (self.table_room() / row).clamp(1, self.most_states(effort));
            let mut starts = StartingPoints::new(source, states, effort.max_states)?;
            let acceptors = std::mem::take(&mut starts.acceptors);
            let fitted = starts.fitted(source)?;
            others.extend(fitted.into_iter().map(|fitted| self.measured(fitted)));
            for start in &acceptors {
                let mut search = self.search(effort);
                let machine = search.merged(Machine::of(start, self.classes), states)?;
                let (machine, automaton) = self.within_budget(&mut search, machine, 0)?;
                let start = Fitting {
                    loss: machine.loss(&held_out),
                    machine,
                    table_arcs: automaton.table_arcs,
                };
                if start.loss < best.loss * (1.0 + PROMISING_START) {
                    best = std::cmp::min_by(
                        best,
                        self.grown(start, &mut search, &held_out, effort)?,
                        |one, other| one.loss.total_cmp(&other.loss),
                    );
                }
            }
        }
        let polished = self.polished(&best, &mut search, &held_out, effort)?;
        if self.is_crowded(&best) && best.table_arcs == best.machine.len() * self.full_row() {
            // The whole table fits, so no exact counts are needed to tell its size.
            return Ok(polished.acceptor(self.classes).to_automaton(source.words()));
        }
        let (machine, mut result) = self.within_budget(&mut search, polished, best.table_arcs)?;
        if machine.loss(&held_out) > best.loss {
            let (_, unpolished) = self.within_budget(&mut search, best.machine, best.table_arcs)?;
            others.push(unpolished);
        }
        for other in others {
            if other.arcs <= self.budget && other.beats(&result) {
                result = other;
            }
        }
        Ok(result.shape)
    }

    fn search(&self, effort: &Effort) -> Search<'_> {
        let sample_size = SampleSize {
            words_per_state: WORDS_PER_ARC * self.classes.count,
            fewest_words: FEWEST_WORDS,
            most_words: MOST_WORDS,
        };
        Search::new(self.classes, sample_size, effort.seed)
    }

    /// The machine after the search's rounds of splitting and merging states.
    fn polished(
        &self,
        start: &Fitting,
        search: &mut Search,
        held_out: &Corpus,
        effort: &Effort,
    ) -> Result<Machine> {
        let mut machine = start.machine.clone();
        let mut least = start.loss;
        let mut failures = 0;
        let size = machine.len();
        let stage = Stage::new("splitting and merging states", effort.steps);
        for step in 0..effort.steps {
            let trial = if (step + 1).is_multiple_of(STEPS_PER_FLAG) {
                search.round_with_flag(&machine, size)?
            } else {
                search.round(&machine, size)?
            };
            let trial = self.with_fewer_hubs(search, trial, start.table_arcs);
            let loss = trial.loss(held_out);
            failures = if loss < least * (1.0 - LEAST_GAIN) {
                0
            } else {
                failures + 1
            };
            if loss < least {
                least = loss;
                machine = trial;
            }
            if failures == FRUITLESS_STEPS {
                break;
            }
            stage.step()?;
        }
        Ok(machine)
    }

    /// The number of arcs in the table for a state that reads every class.
    fn full_row(&self) -> usize {
        self.classes.count - 1 + self.loops
    }

    fn is_crowded(&self, fitting: &Fitting) -> bool {
        let states = fitting.machine.len();
        states >= CROWDED_STATES
            && fitting.table_arcs as f64 >= CROWDED_SHARE * (states * self.full_row()) as f64
    }

    fn most_states(&self, effort: &Effort) -> usize {
        let by_time =
            (MOST_PRODUCTS / self.source.proper().grammar.rules.len() as f64).cbrt() as usize;
        let by_memory = MOST_STATE_WORD_PAIRS / self.clusters.of_word.len().max(1);
        by_time
            .min(by_memory)
            .min(MOST_STATES)
            .min(effort.max_states)
            .max(1)
    }

    /// Grows a machine through ever larger sizes while that gains, and returns the best.
    fn grown(
        &self,
        start: Fitting,
        search: &mut Search,
        held_out: &Corpus,
        effort: &Effort,
    ) -> Result<Fitting> {
        let full_row = self.full_row();
        let most_states = self.most_states(effort);
        let mut best = start.clone();
        let mut latest = start;
        let mut failures = 0;
        let mut size = latest.machine.len();
        while failures < PATIENCE && size < most_states {
            size = ((GROWTH * size as f64).ceil() as usize).min(most_states);
            let _stage = Stage::new(format!("trying {} states", size), 1);
            let is_crowded = self.is_crowded(&latest);
            let Fitting {
                mut machine,
                mut table_arcs,
                ..
            } = latest;
            let row = table_arcs.div_ceil(machine.len());
            if machine.hub_arcs(&self.sizes) + row * size > self.budget {
                search.is_tied = self
                    .sizes
                    .iter()
                    .map(|&size| size >= COSTLY_CLASS)
                    .collect();
            }
            if is_crowded {
                size = size.min(self.table_room() / full_row).max(1);
                let larger = larger(search, &machine, size)?;
                table_arcs = full_row * larger.len();
                machine = self.with_fewer_hubs(search, larger, table_arcs);
            } else {
                let larger = larger(search, &machine, size)?;
                let guess = row * larger.len();
                let (fitting, automaton) = self.within_budget(search, larger, guess)?;
                machine = fitting;
                table_arcs = automaton.table_arcs;
            }
            latest = Fitting {
                loss: machine.loss(held_out),
                machine,
                table_arcs,
            };
            if latest.loss < best.loss * (1.0 - LEAST_GAIN) {
                best = latest.clone();
                failures = 0;
            } else {
                failures += 1;
            }
        }
        Ok(best)
    }

    /// The most arcs that the table can have: what the budget leaves when each class has only one hub.
    fn table_room(&self) -> usize {
        self.budget - self.sizes.iter().map(|size| size - 1).sum::<usize>()
    }

    /// Brings a machine within the budget by closing hubs, and if need be by merging states. Returns it with its
    /// exactly fitted automaton. `table_arcs` is a first guess at the size of its table.
    fn within_budget(
        &self,
        search: &mut Search,
        mut machine: Machine,
        mut table_arcs: usize,
    ) -> Result<(Machine, ClassAutomaton)> {
        let words = self.source.words();
        search.redraw(machine.len());
        for attempt in 0.. {
            machine = self.with_fewer_hubs(search, machine, table_arcs);
            let fitted = Fitted::new(
                self.source,
                &machine.acceptor(self.classes).to_automaton(words),
            )?
            .compacted()?;
            let automaton = self.measured(fitted);
            if automaton.arcs <= self.budget {
                return Ok((machine, automaton));
            }
            let room = self.table_room();
            table_arcs = automaton
                .table_arcs
                .max(table_arcs + automaton.arcs - self.budget);
            if table_arcs > room || attempt > 1 {
                let states = (machine.len() * room / table_arcs.max(room + 1))
                    .clamp(1, machine.len().max(2) - 1);
                table_arcs = table_arcs * states / machine.len();
                machine = search.merged(machine, states)?;
            }
        }
        unreachable!("one state fits the budget")
    }

    /// Closes the hubs that gain least for their words, until the others fit in the budget beside `table_arcs` arcs of
    /// the table.
    fn with_fewer_hubs(
        &self,
        search: &mut Search,
        mut machine: Machine,
        table_arcs: usize,
    ) -> Machine {
        let fewest = Machine::one_state(self.classes.count).hub_arcs(&self.sizes);
        let room = self.budget.saturating_sub(table_arcs).max(fewest);
        if machine.hub_arcs(&self.sizes) <= room {
            return machine;
        }
        while machine.hub_arcs(&self.sizes) > room {
            let goal =
                room.max(((1.0 - LARGEST_CUT) * machine.hub_arcs(&self.sizes) as f64) as usize);
            machine = Lookahead::among_targets_in_use(&machine, &search.corpus)
                .with_hubs_within(goal, &self.sizes);
        }
        Lookahead::among_targets_in_use(&machine, &search.corpus)
            .retargeted(&search.corpus, &mut search.rng)
    }

    /// The cross-entropy and the numbers of arcs of a fitted automaton over classes. It is first made complete if each
    /// state must read every class.
    fn measured(&self, fitted: Fitted) -> ClassAutomaton {
        let bits = fitted.cross_entropy();
        let mut shape = fitted.automaton;
        if self.is_complete {
            shape = Machine::of(&Acceptor::of(&shape), self.classes)
                .acceptor(self.classes)
                .to_automaton(self.source.words());
        }
        let loops = self.loops * shape.states.len();
        ClassAutomaton {
            bits,
            arcs: hubs::arc_count(&shape, self.clusters) + loops,
            table_arcs: shape.arcs.len() + loops,
            shape,
        }
    }
}
