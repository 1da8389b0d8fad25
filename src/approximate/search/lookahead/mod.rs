//! What the rest of the text would cost if an arc led elsewhere, and the moves that follow from it: retargeting arcs,
//! [merging] states and [closing] hubs. Looking to the sentence's end is what lets a state keep a memory that pays off
//! only later.

mod closing;
mod merging;
mod prices;

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::corpus::Corpus;
use super::machine::Machine;
use prices::{LANES, Prices};

/// The number of random states that are tried as a class's targets, beside those that it leads to already.
const RANDOM_TARGETS: usize = 16;
/// The nats that a new target must save for an arc to move there. Chance alone seldom saves as much.
const SIGNIFICANT_NATS: f64 = 5.0;
/// If a set of moves together raises the loss, each is kept for the next try with this probability, so that few tries
/// are needed.
const RETRY_PROBABILITY: f64 = 0.4;

/// For each arc of a machine and some other targets, what a corpus would cost if the arc led there.
pub(super) struct Lookahead<'a> {
    machine: &'a Machine,
    /// How often the corpus takes each arc.
    counts: Vec<u32>,
    /// For each class, the targets that are tried.
    targets: Vec<Vec<u32>>,
    /// At `state · classes + class`, the state's position among the class's targets.
    positions: Vec<u32>,
    /// Where each class's block of `extra_nats` begins. A block has a row for each state and a column for each target.
    blocks: Vec<usize>,
    /// For each arc and each target tried, the nats that the corpus would cost beyond its present loss, at the present
    /// weights.
    extra_nats: Vec<f32>,
}

/// A new target for an arc.
#[derive(Clone, Copy)]
struct Move {
    arc: usize,
    target: u32,
}

impl<'a> Lookahead<'a> {
    /// The lookahead for each class's present targets and some random others. A class that `is_tied` gets no others.
    pub fn new(
        machine: &'a Machine,
        corpus: &Corpus,
        is_tied: &[bool],
        rng: &mut Pcg64Mcg,
    ) -> Self {
        let mut new_targets = vec![Vec::new(); machine.classes];
        // The last class ends the sentence, and always leads to the start.
        for class in (0..machine.classes - 1).filter(|&class| !is_tied[class]) {
            for _ in 0..RANDOM_TARGETS {
                new_targets[class].push(rng.random_range(0..machine.len() as u32));
            }
        }
        Self::with_targets(machine, corpus, new_targets)
    }

    /// The lookahead for only those targets that each class has already.
    pub fn among_targets_in_use(machine: &'a Machine, corpus: &Corpus) -> Self {
        Self::with_targets(machine, corpus, vec![Vec::new(); machine.classes])
    }

    /// Tries each class with these `targets`, and with those that it has.
    fn with_targets(machine: &'a Machine, corpus: &Corpus, mut targets: Vec<Vec<u32>>) -> Self {
        let classes = machine.classes;
        let mut positions = vec![0; machine.next.len()];
        let mut blocks = vec![0];
        for (class, own) in targets.iter_mut().enumerate() {
            own.extend(machine.next[class..].iter().step_by(classes));
            own.sort_unstable();
            own.dedup();
            for (&state, position) in own.iter().zip(0..) {
                positions[state as usize * classes + class] = position;
            }
            blocks.push(blocks[class] + machine.len() * own.len().next_multiple_of(LANES));
        }
        let mut lookahead = Self {
            machine,
            counts: machine.counts(corpus),
            targets,
            positions,
            blocks,
            extra_nats: Vec::new(),
        };
        let prices = Prices::new(&lookahead);
        let add = |text: &[u16], sums: &mut [f32]| {
            pulp::Arch::new().dispatch(
                #[inline(always)]
                || prices.add_extra_nats(text, sums),
            )
        };
        lookahead.extra_nats = corpus.sum(lookahead.blocks[classes], add);
        lookahead
    }

    /// The extra nats for each target that an arc is tried with.
    fn row(&self, state: usize, class: usize) -> &[f32] {
        let width = self.targets[class].len();
        &self.extra_nats[self.blocks[class] + state * width.next_multiple_of(LANES)..][..width]
    }

    /// Where an arc's present target stands among those of its class.
    fn target_position(&self, state: usize, class: usize) -> usize {
        let classes = self.machine.classes;
        let target = self.machine.next[state * classes + class] as usize;
        self.positions[target * classes + class] as usize
    }

    /// The best new target for an arc, if it saves a significant number of nats.
    fn best_move(&self, arc: usize) -> Option<Move> {
        let state = arc / self.machine.classes;
        let class = arc % self.machine.classes;
        let options = self.row(state, class).iter().zip(&self.targets[class]);
        let (extra_nats, &target) = options.min_by(|(one, _), (other, _)| one.total_cmp(other))?;
        (f64::from(-extra_nats) > SIGNIFICANT_NATS).then_some(Move { arc, target })
    }

    /// The machine with arcs moved to their best targets. Moves can spoil each other, so fewer are tried until the
    /// corpus does cost less.
    pub fn retargeted(&self, corpus: &Corpus, rng: &mut Pcg64Mcg) -> Machine {
        let loss = Machine::fitted_loss(&self.counts, self.machine.classes);
        let mut moves: Vec<Move> = (0..self.counts.len())
            .filter_map(|arc| self.best_move(arc))
            .collect();
        while !moves.is_empty() {
            let mut trial = self.machine.clone();
            for &Move { arc, target } in &moves {
                trial.next[arc] = target;
            }
            if trial.loss(corpus) < loss {
                return trial.reachable();
            }
            moves.retain(|_| rng.random_bool(RETRY_PROBABILITY));
        }
        self.machine.clone()
    }
}
