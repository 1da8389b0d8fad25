//! A complete deterministic automaton over word classes, as one table.

use super::classes::Classes;
use super::corpus::Corpus;
use crate::model::{Acceptor, StateId, Step};
use crate::numeric::Numbering;
use crate::numeric::graph::Groups;

/// The nats by which fitting one weight to a sample raises that sample's log-likelihood by chance, on average.
pub(super) const NATS_PER_WEIGHT: f64 = 0.5;

/// A complete deterministic automaton over word classes, without weights. An arc is numbered `state · classes + class`.
/// The last class is the end of a sentence, and its arcs all lead to state 0, the start.
#[derive(Clone, PartialEq)]
pub(super) struct Machine {
    pub classes: usize,
    /// The target of each arc.
    pub next: Vec<u32>,
}

/// `x · ln x`, which is 0 at 0.
#[inline]
fn x_ln_x(x: f64) -> f64 {
    if x > 0.0 { x * x.ln() } else { 0.0 }
}

/// The total nats of events with these counts, if each has its relative frequency for its probability.
pub(super) fn nats(counts: impl Iterator<Item = u32>) -> f64 {
    let mut total = 0.0;
    let mut sum = 0.0;
    for count in counts.map(f64::from) {
        total += count;
        sum += x_ln_x(count);
    }
    x_ln_x(total) - sum
}

impl Machine {
    pub fn one_state(classes: usize) -> Self {
        Self {
            classes,
            next: vec![0; classes],
        }
    }

    /// The machine for a deterministic acceptor that starts in state 0. Where a state has no arc for a class, it gets
    /// the target of the acceptor's last arc for that class.
    pub fn of(acceptor: &Acceptor, classes: &Classes) -> Self {
        let class_of = |step: &Step| classes.of_word[step.word] as usize;
        let mut usual = vec![0; classes.count];
        for (_, step) in acceptor.arcs() {
            usual[class_of(step)] = step.to.0;
        }
        let mut next = usual.repeat(acceptor.len());
        for (from, step) in acceptor.arcs() {
            next[from.index() * classes.count + class_of(step)] = step.to.0;
        }
        Self {
            classes: classes.count,
            next,
        }
    }

    /// The machine as an acceptor over words. It is complete and all of its states are final, so it accepts every
    /// string.
    pub fn acceptor(&self, classes: &Classes) -> Acceptor {
        let mut steps = Groups::empty();
        for row in self.next.chunks(self.classes) {
            steps.push(
                classes
                    .of_word
                    .iter()
                    .enumerate()
                    .map(|(word, &class)| Step::new(word.into(), StateId(row[class as usize]))),
            );
        }
        Acceptor::unslotted(steps, vec![true; self.len()])
    }

    pub fn len(&self) -> usize {
        self.next.len() / self.classes
    }

    /// The number of arcs that leave [hubs](super::hubs), if the classes have these `sizes`: one for each word of a
    /// class and each target of that class. A class of a single word needs no hub.
    pub fn hub_arcs(&self, sizes: &[usize]) -> usize {
        let of_class = |(class, &size): (usize, &usize)| {
            let targets: foldhash::HashSet<&u32> =
                self.next[class..].iter().step_by(self.classes).collect();
            size * targets.len()
        };
        sizes
            .iter()
            .enumerate()
            .filter(|(_, size)| **size > 1)
            .map(of_class)
            .sum()
    }

    pub fn is_end(&self, arc: usize) -> bool {
        arc % self.classes == self.classes - 1
    }

    /// The arcs that a text takes.
    #[inline]
    pub fn path(&self, text: &[u16]) -> impl Iterator<Item = usize> {
        let states = self.states(text).into_iter();
        states
            .zip(text)
            .map(|(state, &class)| state as usize * self.classes + class as usize)
    }

    /// The state before each word of a text.
    ///
    /// Each step needs the result of the one before it, which leaves the processor idle. So the text is cut into pieces
    /// at sentences' ends, and their steps are interleaved.
    pub fn states(&self, text: &[u16]) -> Vec<u32> {
        const PIECES: usize = 6;
        let end = self.classes as u16 - 1;
        let begin_of = |piece: usize| {
            let before = &text[..text.len() * piece / PIECES];
            before
                .iter()
                .rposition(|&class| class == end)
                .map_or(0, |at| at + 1)
        };
        let begins: [usize; PIECES] = std::array::from_fn(begin_of);
        let length_of = |piece: usize| begins.get(piece + 1).unwrap_or(&text.len()) - begins[piece];
        let shortest = (0..PIECES).map(length_of).min().unwrap_or(0);

        let mut states = vec![0; text.len()];
        let mut current = [0; PIECES];
        let mut step = |piece: usize, offset: usize| {
            let at = begins[piece] + offset;
            states[at] = current[piece];
            current[piece] = self.next[current[piece] as usize * self.classes + text[at] as usize];
        };
        for offset in 0..shortest {
            for piece in 0..PIECES {
                step(piece, offset);
            }
        }
        for piece in 0..PIECES {
            for offset in shortest..length_of(piece) {
                step(piece, offset);
            }
        }
        states
    }

    /// How often the corpus takes each arc.
    pub fn counts(&self, corpus: &Corpus) -> Vec<u32> {
        corpus.sum(self.next.len(), |text, counts| {
            for arc in self.path(text) {
                counts[arc] += 1;
            }
        })
    }

    /// The nats of a corpus under the weights fitted to it, plus a penalty of [`NATS_PER_WEIGHT`] for each free weight.
    pub fn loss(&self, corpus: &Corpus) -> f64 {
        Self::fitted_loss(&self.counts(corpus), self.classes)
    }

    /// [`Machine::loss`], given the counts of the arcs.
    pub fn fitted_loss(counts: &[u32], classes: usize) -> f64 {
        let weights = |row: &[u32]| {
            row.iter()
                .filter(|&&count| count > 0)
                .count()
                .saturating_sub(1) as f64
        };
        counts
            .chunks(classes)
            .map(|row| nats(row.iter().copied()) + weights(row) * NATS_PER_WEIGHT)
            .sum()
    }

    /// The machine of the states that can be reached from `start`, where `step` gives the target for a state and a
    /// class.
    pub fn explore<S: Copy + Eq + std::hash::Hash>(
        classes: usize,
        start: S,
        step: impl Fn(S, usize) -> S,
    ) -> Self {
        let mut states = Numbering::from_iter([start]);
        let mut next = Vec::new();
        while let Some(&state) = states.get_index(next.len() / classes) {
            for class in 0..classes - 1 {
                let (target, _) = states.insert_full(step(state, class));
                next.push(target as u32);
            }
            // The end of a sentence.
            next.push(0);
        }
        Self { classes, next }
    }

    /// The machine without the states that cannot be reached.
    pub fn reachable(&self) -> Self {
        self.renamed(|state| state)
    }

    /// The machine with each state replaced by its `substitute`, and without the states that then cannot be reached.
    pub fn renamed(&self, substitute: impl Fn(u32) -> u32) -> Self {
        Self::explore(self.classes, substitute(0), |state, class| {
            substitute(self.next[state as usize * self.classes + class])
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn pieces_read_side_by_side_give_the_states_of_one_reading() {
        let mut rng = rng(1);
        let moves: Vec<u32> = (0..40).map(|_| rng.random_range(0..10)).collect();
        let machine = Machine::explore(4, 0, |state, class| moves[state as usize * 4 + class]);
        for (length, classes) in [(0, 4), (3, 4), (200, 4), (200, 3)] {
            let text: Vec<u16> = (0..length).map(|_| rng.random_range(0..classes)).collect();
            let mut state = 0;
            for (&got, &class) in machine.states(&text).iter().zip(&text) {
                assert_eq!(got, state);
                state = machine.next[state as usize * 4 + class as usize];
            }
        }
    }
}
