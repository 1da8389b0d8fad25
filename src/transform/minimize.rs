//! Merging the states of a deterministic acceptor that no string tells apart.
//!
//! Hopcroft's partition refinement, in `O(m log n)` steps for `m` arcs and `n` states. Missing arcs need no sink.

use std::hash::Hash;
use std::ops::Range;

use crate::model::{Acceptor, StateId, Step, WordId, trim_acceptor};
use crate::numeric::graph::Groups;
use crate::numeric::{Numbering, Sorting};

/// The smallest deterministic acceptor of the same language. It starts in state 0.
pub(crate) fn minimize(acceptor: Acceptor) -> Acceptor {
    let acceptor = trim_acceptor(acceptor);
    if acceptor.starts.is_empty() {
        let mut steps = Groups::empty();
        steps.push([]);
        return Acceptor::unslotted(steps, [false]);
    }
    let classes = equivalent_states(&acceptor, |state| acceptor.finals[state].is_some());
    // Classes are numbered breadth first from the start, and the first member that is met represents each.
    let (start, _) = acceptor.starts[0];
    let mut representatives = vec![start];
    let mut order = Numbering::from_iter([classes[start]]);
    let mut steps = Groups::empty();
    let mut finals = Vec::new();
    let mut row = Vec::new();
    while let Some(&state) = representatives.get(finals.len()) {
        for step in acceptor.from(state) {
            let (number, is_new) = order.insert_full(classes[step.to]);
            if is_new {
                representatives.push(step.to);
            }
            row.push(Step::new(step.word, number.into()));
        }
        steps.push(row.drain(..));
        finals.push(acceptor.finals[state].is_some());
    }
    Acceptor::unslotted(steps, finals)
}

/// For each state, the number of its class. The states of a class have the same `kind`, and for each word their arcs
/// lead into the same class.
pub(crate) fn equivalent_states<K: Hash + Eq>(
    acceptor: &Acceptor,
    kind: impl Fn(StateId) -> K,
) -> Vec<u32> {
    let mut kinds = Numbering::default();
    let mut classes = Vec::with_capacity(acceptor.len());
    for state in 0..acceptor.len() {
        let (class, _) = kinds.insert_full(kind(state.into()));
        classes.push(class as u32);
    }
    let mut partition = Partition::new(classes);
    let entering = Groups::new(
        acceptor.len(),
        acceptor
            .arcs()
            .map(|(from, step)| (step.to.index(), (step.word, from.0))),
    );
    // The smaller part of a split gets the next number, so each class is used once to split the others.
    let mut splitter = 0;
    let mut arcs: Vec<(WordId, u32)> = Vec::new();
    while let Some(range) = partition.ranges.get(splitter) {
        arcs.clear();
        arcs.extend(
            partition.states[range.clone()]
                .iter()
                .flat_map(|&state| &entering[state as usize]),
        );
        arcs.sort_unstable();
        for same_word in arcs.chunk_by(|(one, _), (other, _)| one == other) {
            partition.split(same_word.iter().map(|&(_, from)| from));
        }
        splitter += 1;
    }
    partition.classes
}

struct Partition {
    /// Each state's class.
    classes: Vec<u32>,
    /// All states, sorted by class.
    states: Vec<u32>,
    /// Where each state is in `states`.
    positions: Vec<usize>,
    /// Where each class is in `states`.
    ranges: Vec<Range<usize>>,
    /// How many states at the front of each class are marked.
    marked: Vec<usize>,
}

impl Partition {
    fn new(classes: Vec<u32>) -> Self {
        let mut states: Vec<u32> = (0..classes.len() as u32).collect();
        states.sort_by_number(|&state| classes[state as usize] as usize);
        let mut positions = vec![0; states.len()];
        for (at, &state) in states.iter().enumerate() {
            positions[state as usize] = at;
        }
        let mut ranges = Vec::new();
        let mut start = 0;
        for class in states.chunk_by(|&a, &b| classes[a as usize] == classes[b as usize]) {
            ranges.push(start..start + class.len());
            start += class.len();
        }
        Self {
            marked: vec![0; classes.len()],
            classes,
            states,
            positions,
            ranges,
        }
    }

    /// Splits each class into its `chosen` states and the others.
    fn split(&mut self, chosen: impl Iterator<Item = u32>) {
        let mut touched = Vec::new();
        for state in chosen.map(|state| state as usize) {
            let class = self.classes[state] as usize;
            let from = self.positions[state];
            let to = self.ranges[class].start + self.marked[class];
            self.positions.swap(state, self.states[to] as usize);
            self.states.swap(from, to);
            if self.marked[class] == 0 {
                touched.push(class);
            }
            self.marked[class] += 1;
        }
        for class in touched {
            let Range { start, end } = self.ranges[class];
            let middle = start + self.marked[class];
            self.marked[class] = 0;
            let (small, large) = if middle - start <= end - middle {
                (start..middle, middle..end)
            } else {
                (middle..end, start..middle)
            };
            if !small.is_empty() {
                for &state in &self.states[small.clone()] {
                    self.classes[state as usize] = self.ranges.len() as u32;
                }
                self.ranges[class] = large;
                self.ranges.push(small);
            }
        }
    }
}
