//! What the rest of the text would cost if an arc led elsewhere, and the two moves that follow from it: retargeting
//! arcs, and merging states. Looking to the sentence's end is what lets a state keep a memory that pays off only later.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::corpus::Corpus;
use super::machine::{Machine, nats};

/// Beside the states that a class leads to already, so many others are tried at random.
const STRANGERS: usize = 16;
/// An arc moves only to save this many nats, which chance alone seldom offers.
const SIGNIFICANT: f64 = 5.0;
/// Each state is considered for a merge with at most about so many others.
const MOST_PARTNERS: usize = 400;

pub(super) struct Prospects<'a> {
    machine: &'a Machine,
    counts: Vec<u32>,
    /// For each class, the targets that are tried; and by arc number, each state's position among them.
    targets: Vec<Vec<u32>>,
    positions: Vec<u32>,
    /// Where each class's block of `extra` begins. A block has a row for each state and a column for each target.
    blocks: Vec<usize>,
    /// The nats that the corpus would cost beyond what it does, at the present weights.
    extra: Vec<f32>,
}

impl<'a> Prospects<'a> {
    pub fn new(machine: &'a Machine, corpus: &Corpus, rng: &mut Pcg64Mcg) -> Self {
        let (states, classes, counts) = (machine.len(), machine.classes, machine.counts(corpus));
        let (mut targets, mut positions, mut blocks) = (Vec::new(), vec![0; counts.len()], vec![0]);
        for class in 0..classes {
            let mut own: Vec<u32> = machine.next[class..].iter().step_by(classes).copied().collect();
            own.extend((0..STRANGERS).filter(|_| !machine.is_end(class)).map(|_| rng.random_range(0..states as u32)));
            own.sort_unstable();
            own.dedup();
            own.iter().zip(0..).for_each(|(&state, at)| positions[state as usize * classes + class] = at);
            blocks.push(blocks[class] + states * own.len());
            targets.push(own);
        }
        // By class, then by state: the arc's cost, and its target's position.
        let mut moves = vec![(0f32, 0u32); counts.len()];
        for (state, row) in counts.chunks(classes).enumerate() {
            let (total, prior) = (row.iter().sum::<u32>() as f32, 1.0 / classes as f32);
            for (class, &count) in row.iter().enumerate() {
                let target = machine.next[state * classes + class] as usize;
                moves[class * states + state] =
                    (((total + 1.0) / (count as f32 + prior)).ln(), positions[target * classes + class]);
            }
        }
        let extra = corpus.sum(blocks[classes], |text, extra: &mut [f32]| {
            let path: Vec<u32> = machine.path(text).map(|arc| (arc / classes) as u32).collect();
            // The cost of the rest from each target of the word at hand, less that from the target which is taken.
            let (mut later, mut here) = (vec![0f32; states], vec![0f32; states]);
            for at in (1..text.len()).rev() {
                let (before, moves) = (text[at - 1] as usize, &moves[text[at] as usize * states..][..states]);
                let (taken, tried) = (moves[path[at] as usize].0, &targets[before]);
                let row = &mut extra[blocks[before] + path[at - 1] as usize * tried.len()..][..tried.len()];
                for ((value, sum), &state) in here.iter_mut().zip(row).zip(tried) {
                    let (cost, onward) = moves[state as usize];
                    *value = cost - taken + later[onward as usize];
                    *sum += *value;
                }
                std::mem::swap(&mut later, &mut here);
            }
        });
        Self { machine, counts, targets, positions, blocks, extra }
    }

    fn row(&self, state: usize, class: usize) -> &[f32] {
        let width = self.targets[class].len();
        &self.extra[self.blocks[class] + state * width..][..width]
    }

    /// The machine with arcs moved to their best targets. Moves can spoil each other, so fewer are tried until the
    /// corpus does cost less.
    pub fn retargeted(&self, corpus: &Corpus, rng: &mut Pcg64Mcg) -> Machine {
        let (machine, classes) = (self.machine, self.machine.classes);
        let best = (0..self.counts.len()).filter_map(|arc| {
            let (extra, target) = self
                .row(arc / classes, arc % classes)
                .iter()
                .zip(&self.targets[arc % classes])
                .min_by(|a, b| a.0.total_cmp(b.0))?;
            (f64::from(-extra) > SIGNIFICANT).then_some((arc, *target))
        });
        let (mut moves, loss): (Vec<(usize, u32)>, f64) = (best.collect(), machine.loss(corpus));
        while !moves.is_empty() {
            let mut trial = machine.clone();
            moves.iter().for_each(|&(arc, target)| trial.next[arc] = target);
            if trial.loss(corpus) < loss {
                return trial.renamed(|state| state);
            }
            moves.retain(|_| rng.random_bool(0.4));
        }
        machine.clone()
    }

    /// The extra nats if the arc of `state` for `class` led where that of `other` does.
    fn yielding(&self, state: usize, other: usize, class: usize) -> f32 {
        let classes = self.machine.classes;
        let target = self.machine.next[other * classes + class] as usize;
        self.row(state, class)[self.positions[target * classes + class] as usize]
    }

    /// The machine with up to so many pairs of states merged, the cheapest first.
    pub fn merged(&self, pairs: usize) -> Machine {
        let (states, classes) = (self.machine.len(), self.machine.classes);
        let rows: Vec<&[u32]> = self.counts.chunks(classes).collect();
        let own: Vec<f64> = rows.iter().map(|row| nats(row.iter().copied())).collect();
        let cost = |p: usize, q: usize| {
            let onward: f32 =
                (0..classes).map(|class| self.yielding(p, q, class).min(self.yielding(q, p, class)).max(0.0)).sum();
            nats(rows[p].iter().zip(rows[q]).map(|(a, b)| a + b)) - own[p] - own[q] + f64::from(onward)
        };
        // States that one class mostly leads to are the likely partners, so they are put side by side.
        let mut entries = vec![(0, 0); states];
        self.machine
            .next
            .iter()
            .enumerate()
            .for_each(|(arc, &to)| entries[to as usize] = entries[to as usize].max((self.counts[arc], arc % classes)));
        let mut order: Vec<usize> = (0..states).collect();
        order.sort_by_key(|&state| entries[state].1);
        let partners = |at: usize| {
            order[at + 1..]
                .iter()
                .take(MOST_PARTNERS)
                .map(|&other| (cost(order[at], other), order[at], other))
                .collect::<Vec<_>>()
        };
        let mut candidates: Vec<(f64, usize, usize)> = (0..states).into_par_iter().flat_map_iter(partners).collect();
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));

        let (mut result, mut substitutes) = (self.machine.clone(), Vec::from_iter(0..states as u32));
        let mut used = vec![false; states];
        // A state takes part in one merge a round, which must not push the round to costly pairs.
        let free = candidates
            .into_iter()
            .take(8 * pairs)
            .filter(|&(_, p, q)| !used[p] && !used[q] && ((used[p], used[q]) = (true, true), true).1);
        for (_, p, q) in free.take(pairs) {
            substitutes[q] = p as u32;
            for (class, (of_p, of_q)) in rows[p].iter().zip(&rows[q][..classes]).enumerate() {
                if (self.yielding(p, q, class), of_p) < (self.yielding(q, p, class), of_q) {
                    result.next[p * classes + class] = result.next[q * classes + class];
                }
            }
        }
        result.renamed(|state| substitutes[state as usize])
    }
}
