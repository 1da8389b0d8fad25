//! What the formats with numbered states share.

use std::collections::BTreeSet;

use crate::error::{Message, Warnings, message};
use crate::model::{Arc, Automaton, End, StateId, StateNames, Symbols, WordId, trim_automaton};
use crate::numeric::Weight;

/// While there are at most this many possible state numbers for each line of the file, a table over all of them is
/// cheap. Sparser numbers are collected in a set.
const DENSE_NUMBERS_PER_LINE: usize = 8;

/// An automaton for a reader to fill.
pub(super) fn empty() -> Automaton {
    Automaton::new(StateNames::counted(0), Symbols::default())
}

/// A start or final state of weight 1.
pub(super) fn unweighted(state: StateId) -> End {
    End {
        state,
        weight: Weight::ONE,
    }
}

/// Numbers the states without gaps, and keeps the file's numbers as their names. If a final state has several lines,
/// the last one counts.
pub(super) fn number_states(automaton: &mut Automaton) {
    let numbers = used_numbers(automaton);
    let has_gaps = numbers
        .last()
        .is_some_and(|&largest| largest as usize >= numbers.len());
    if has_gaps {
        let rank =
            |state: StateId| StateId::from(numbers.partition_point(|&number| number < state.0));
        for arc in &mut automaton.arcs {
            arc.from = rank(arc.from);
            arc.to = rank(arc.to);
        }
        for end in automaton.starts.iter_mut().chain(&mut automaton.finals) {
            end.state = rank(end.state);
        }
    }
    let mut seen = vec![false; numbers.len()];
    let mut finals = Vec::new();
    for end in automaton.finals.drain(..).rev() {
        if !seen[end.state] && !end.weight.is_zero() {
            finals.push(end);
        }
        seen[end.state] = true;
    }
    finals.reverse();
    automaton.finals = finals;
    automaton.states = StateNames::Numbered(numbers);
}

/// The state numbers that occur, in rising order.
fn used_numbers(automaton: &Automaton) -> Vec<u32> {
    let on_arcs = automaton.arcs.iter().flat_map(|arc| [arc.from.0, arc.to.0]);
    let ends = automaton.starts.iter().chain(&automaton.finals);
    let mentions = on_arcs.chain(ends.map(|end| end.state.0));
    let size = mentions
        .clone()
        .max()
        .map_or(0, |largest| largest as usize + 1);
    let lines = automaton.arcs.len() + automaton.finals.len() + 1;
    if size > DENSE_NUMBERS_PER_LINE * lines {
        return BTreeSet::from_iter(mentions).into_iter().collect();
    }
    let mut is_used = vec![false; size];
    for arc in &automaton.arcs {
        is_used[arc.from] = true;
        is_used[arc.to] = true;
    }
    for end in automaton.starts.iter().chain(&automaton.finals) {
        is_used[end.state] = true;
    }
    (0..size as u32)
        .filter(|&number| is_used[number as usize])
        .collect()
}

pub(super) fn without_dead_ends(
    lattice: Automaton,
    place: &Message,
    warnings: &mut Warnings,
) -> Automaton {
    let trimmed = trim_automaton(&lattice);
    let nodes = lattice.states.len() - trimmed.states.len();
    let links = lattice.arcs.len() - trimmed.arcs.len();
    if nodes + links == 0 || trimmed.starts.is_empty() {
        return lattice;
    }
    warnings.push(message!(
        "{}: trimmed {nodes} nodes and {links} links that are dead ends",
        place
    ));
    trimmed
}

/// The one state, of weight 1, that stands for all the starts or for all the finals.
pub(super) struct SingleEnd {
    pub state: StateId,
    /// If the state is new, the empty arcs between it and those that it stands for.
    pub arcs: Vec<Arc>,
}

impl SingleEnd {
    /// The single start: the only one of `starts`, if it weighs 1 and is `usable`, and otherwise a new state, which is
    /// counted in `state_count`.
    pub fn start(
        starts: &[End],
        state_count: &mut usize,
        usable: impl Fn(StateId) -> bool,
    ) -> Self {
        if let [only] = starts
            && only.weight == Weight::ONE
            && usable(only.state)
        {
            return Self {
                state: only.state,
                arcs: Vec::new(),
            };
        }
        let state = StateId::from(*state_count);
        *state_count += 1;
        let arc = |end: &End| Arc {
            from: state,
            to: end.state,
            word: WordId::EMPTY,
            weight: end.weight,
        };
        Self {
            state,
            arcs: starts.iter().map(arc).collect(),
        }
    }

    /// The single final state, which no arc leaves: the automaton's only one if that will do, and otherwise a new
    /// state, which is counted in `state_count`.
    pub fn finish(automaton: &Automaton, state_count: &mut usize) -> Self {
        let has_no_exit = |state| automaton.arcs.iter().all(|arc| arc.from != state);
        let mut end = Self::start(&automaton.finals, state_count, has_no_exit);
        for arc in &mut end.arcs {
            std::mem::swap(&mut arc.from, &mut arc.to);
        }
        end
    }
}
