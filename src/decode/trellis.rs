//! An automaton composed with the collapse transducer (Corollary 6.1), so that it reads one label a frame, and the sums
//! over frames and its states.
//!
//! A state of the trellis pairs a state of the automaton, called its *inner* state, with the last label read. The
//! trellis states of one inner state share its moves, except those that would repeat their last label, so the moves are
//! stored and summed once. A frame then costs the number of the automaton's moves, and not that times the number of
//! labels.

use std::ops::Range;

use super::automaton::{LogAutomaton, Move};
use super::{LOG_ZERO, Sum};
use crate::model::frames::{Matrix, Rows};
use crate::numeric::graph::Groups;

/// The most entries, 64 MB, of a table that Viterbi's algorithm keeps whole. A larger one is computed twice to save
/// memory.
const VITERBI_TABLE_ENTRIES: usize = 1 << 23;

/// Which runs of one label may stand for several letters (section 5.1.1).
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Collapse {
    /// CTC's own rule: two equal labels are two letters exactly if a blank stands between them.
    Strict,
    /// The thesis's G: a run of one label may also be several letters, with no blank between them.
    OptionalBlank,
    /// The thesis's H: as G, and equal labels with a blank between them may also be one letter.
    IgnoredBlank,
}

impl Collapse {
    /// Whether the transducer may put out a new letter when it reads `label` after `last`.
    #[inline]
    pub fn may_emit(self, last: u32, label: u32, blank: u32) -> bool {
        label != blank && (label != last || self != Self::Strict)
    }
}

struct State {
    inner: u32,
    /// The last label read.
    last: u32,
    /// The positions, among the inner state's `letters`, of the moves that the collapse forbids after `last`.
    barred: Range<u32>,
}

pub(super) struct Trellis {
    /// For each inner state its moves, sorted by label, into states of the trellis.
    letters: Groups<Move>,
    stops: Vec<f64>,
    /// The states, grouped by inner state. In each group the state after a blank is first, and the others are sorted by
    /// label.
    states: Vec<State>,
    /// The index in `states` at which each inner state's group begins, and at the end the number of states.
    firsts: Vec<u32>,
    collapse: Collapse,
    blank: u32,
}

/// The inner states that a path may be in, after each number of frames.
pub(super) enum Band {
    Whole,
    Within(Vec<Range<usize>>),
}

/// The backward weights at one frame: for each state, the weight of reading the remaining frames and stopping. Only the
/// states from `first` on that `weights` covers are stored, and all others have `LOG_ZERO`.
#[derive(Clone, Default)]
struct Row {
    first: usize,
    weights: Vec<f64>,
}

impl Row {
    #[inline]
    fn get(&self, state: u32) -> f64 {
        let at = (state as usize).wrapping_sub(self.first);
        self.weights.get(at).copied().unwrap_or(LOG_ZERO)
    }
}

/// Prefix and suffix sums over one inner state's letters, which give the sum without any range of them in constant
/// time.
#[derive(Default)]
struct PartialSums {
    /// For each position, the sum of the letters before it.
    before: Vec<f64>,
    /// For each position, the sum of the letters from it on.
    after: Vec<f64>,
}

impl PartialSums {
    #[inline]
    fn fill(&mut self, weights: impl Iterator<Item = f64>, sum: Sum) {
        self.before.clear();
        self.after.clear();
        let mut total = LOG_ZERO;
        for weight in weights {
            self.before.push(total);
            self.after.push(weight);
            total = sum.of(total, weight);
        }
        self.after.push(LOG_ZERO);
        for at in (1..self.after.len() - 1).rev() {
            self.after[at] = sum.of(self.after[at], self.after[at + 1]);
        }
        self.after[0] = total;
    }

    #[inline]
    fn without(&self, barred: &Range<u32>, sum: Sum) -> f64 {
        if barred.is_empty() {
            return self.after[0];
        }
        sum.of(
            self.before[barred.start as usize],
            self.after[barred.end as usize],
        )
    }
}

impl Trellis {
    pub fn new(inner: &LogAutomaton, collapse: Collapse, blank: u32) -> Self {
        let entering = inner
            .moves
            .items()
            .iter()
            .map(|step| (step.to as usize, step.label));
        let mut entering = Groups::new(inner.stops.len(), entering);
        entering.sort_each_by_key(|&label| label);
        let mut letters = inner.moves.clone();
        letters.sort_each_by_key(|step| (step.label, step.to, step.piece));

        let mut states = Vec::new();
        let mut firsts = vec![0];
        for ((labels, own), inner) in entering.iter().zip(letters.iter()).zip(0..) {
            let distinct = labels.chunk_by(|a, b| a == b).map(|run| run[0]);
            for last in [blank].into_iter().chain(distinct) {
                let start = own.partition_point(|step| step.label < last);
                let repeats = own[start..]
                    .iter()
                    .take_while(|step| !collapse.may_emit(last, step.label, blank));
                let barred = start as u32..(start + repeats.count()) as u32;
                states.push(State {
                    inner,
                    last,
                    barred,
                });
            }
            firsts.push(states.len() as u32);
        }
        let mut trellis = Self {
            letters: Groups::empty(),
            stops: inner.stops.clone(),
            states,
            firsts,
            collapse,
            blank,
        };
        for step in letters.items_mut() {
            step.to = trellis.state_after(step) as u32;
        }
        trellis.letters = letters;
        trellis
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// The trellis states that belong to a range of inner states.
    #[inline]
    fn states_of(&self, inner: Range<usize>) -> Range<usize> {
        self.firsts[inner.start] as usize..self.firsts[inner.end] as usize
    }

    /// The state that a move of the automaton leads to.
    pub fn state_after(&self, step: &Move) -> usize {
        let Range { start, end } = self.states_of(step.to as usize..step.to as usize + 1);
        start + 1 + self.states[start + 1..end].partition_point(|state| state.last < step.label)
    }

    pub fn stop(&self, state: u32) -> f64 {
        self.stops[self.states[state as usize].inner as usize]
    }

    /// The state that reading a blank leads to.
    #[inline]
    fn paused(&self, state: u32) -> u32 {
        match self.collapse {
            Collapse::IgnoredBlank => state,
            _ => self.firsts[self.states[state as usize].inner as usize],
        }
    }

    /// The ways to read a frame: a blank, the last label again, or a new letter.
    pub fn steps(&self, state: u32) -> impl Iterator<Item = Step> + '_ {
        let State {
            inner,
            last,
            barred,
        } = &self.states[state as usize];
        let idle = |label, to| Step {
            label,
            piece: None,
            to,
            ln: 0.0,
        };
        let pause = idle(self.blank, self.paused(state));
        let hold = (*last != self.blank).then(|| idle(*last, state));
        let own = &self.letters[*inner as usize];
        let letters = own[..barred.start as usize]
            .iter()
            .chain(&own[barred.end as usize..]);
        let letters = letters.map(
            |&Move {
                 label,
                 piece,
                 to,
                 ln,
             }| Step {
                label,
                piece: Some(piece),
                to,
                ln,
            },
        );
        [pause].into_iter().chain(hold).chain(letters)
    }

    /// The number of terms that one pass over the matrix adds up.
    pub fn moves_of_pass(&self, matrix: &Matrix) -> f64 {
        (matrix.frames() as f64 + 1.0) * (self.letters.item_count() + 3 * self.state_count()) as f64
    }

    /// The bytes of [`Trellis::backward`]'s table.
    pub fn table_bytes(&self, matrix: &Matrix) -> f64 {
        8.0 * (matrix.frames() as f64 + 1.0) * self.state_count() as f64
    }

    fn window(&self, band: &Band, frames_read: usize) -> Range<usize> {
        match band {
            Band::Whole => 0..self.stops.len(),
            Band::Within(windows) => windows[frames_read].clone(),
        }
    }

    fn last_row(&self, matrix: Rows, band: &Band) -> Row {
        let states = self.states_of(self.window(band, matrix.frames()));
        Row {
            first: states.start,
            weights: states.map(|state| self.stop(state as u32)).collect(),
        }
    }

    /// Runs the backward recursion over `frames`, starting from the row `after` them. Calls `visit` with the row before
    /// each frame, from the last frame to the first, and returns the row before the first.
    fn sweep(
        &self,
        matrix: Rows,
        frames: Range<usize>,
        after: &Row,
        band: &Band,
        sum: Sum,
        mut visit: impl FnMut(&Row),
    ) -> Row {
        let mut later = after.clone();
        let mut here = Row::default();
        let mut sums = PartialSums::default();
        for frame in frames.rev() {
            let window = self.window(band, frame);
            match sum {
                // Passing the semiring as a constant lets the compiler specialise the inlined loop for it.
                Sum::Best => self.step_back(
                    matrix.row(frame),
                    &later,
                    window,
                    Sum::Best,
                    &mut sums,
                    &mut here,
                ),
                Sum::All => self.step_back(
                    matrix.row(frame),
                    &later,
                    window,
                    Sum::All,
                    &mut sums,
                    &mut here,
                ),
            }
            visit(&here);
            std::mem::swap(&mut here, &mut later);
        }
        later
    }

    #[inline(always)]
    fn step_back(
        &self,
        row: &[f64],
        later: &Row,
        window: Range<usize>,
        sum: Sum,
        sums: &mut PartialSums,
        here: &mut Row,
    ) {
        here.first = self.firsts[window.start] as usize;
        here.weights.clear();
        let weight = |step: &Move| row[step.label as usize] + step.ln + later.get(step.to);
        for inner in window {
            let states = self.states_of(inner..inner + 1);
            let own = &self.states[states.clone()];
            let letters = self.letters[inner].iter().map(weight);
            let has_repeats = own.iter().any(|state| !state.barred.is_empty());
            let mut all_letters = LOG_ZERO;
            if has_repeats {
                sums.fill(letters, sum);
            } else {
                all_letters = letters.fold(LOG_ZERO, |total, weight| sum.of(total, weight));
            }
            for (state, number) in own.iter().zip(states.start as u32..) {
                let mut total = row[self.blank as usize] + later.get(self.paused(number));
                if state.last != self.blank {
                    total = sum.of(total, row[state.last as usize] + later.get(number));
                }
                let onward = if has_repeats {
                    sums.without(&state.barred, sum)
                } else {
                    all_letters
                };
                here.weights.push(sum.of(total, onward));
            }
        }
    }

    /// The backward table: for each number of frames read and each state, the weight of reading the remaining frames
    /// and stopping. Its first entry is the total weight.
    pub fn backward(&self, matrix: Rows, sum: Sum) -> Vec<f64> {
        let size = self.state_count();
        let mut table = vec![0.0; size * (matrix.frames() + 1)];
        let mut rows = table.chunks_exact_mut(size).rev();
        let mut keep = |row: &Row| {
            rows.next()
                .expect("the table has a row for each number of frames")
                .copy_from_slice(&row.weights)
        };
        let last = self.last_row(matrix, &Band::Whole);
        keep(&last);
        self.sweep(matrix, 0..matrix.frames(), &last, &Band::Whole, sum, keep);
        table
    }

    /// The weight of the best path in the band, or the sum over all its paths, as `sum` says.
    pub fn total(&self, matrix: Rows, band: &Band, sum: Sum) -> f64 {
        let last = self.last_row(matrix, band);
        self.sweep(matrix, 0..matrix.frames(), &last, band, sum, |_| {})
            .get(0)
    }

    /// The most states that the band holds at one frame.
    fn widest(&self, band: &Band) -> usize {
        match band {
            Band::Whole => self.state_count(),
            Band::Within(windows) => {
                let widths = windows
                    .iter()
                    .map(|window| self.states_of(window.clone()).len());
                widths.fold(1, usize::max)
            }
        }
    }

    /// The number of frames in each stretch of Viterbi's algorithm: as many as fit in a table of `table_entries`, but
    /// at least the square root of all frames, at which the memory is least.
    fn stretch(&self, matrix: Rows, band: &Band, table_entries: usize) -> usize {
        (table_entries / self.widest(band))
            .clamp(matrix.frames().isqrt(), matrix.frames())
            .max(1)
    }

    /// The bytes that [`Trellis::viterbi`] holds at once: one stretch's table, and a row for the end of each stretch.
    pub fn viterbi_bytes(&self, matrix: Rows, band: &Band) -> f64 {
        let stretch = self.stretch(matrix, band, VITERBI_TABLE_ENTRIES);
        8.0 * self.widest(band) as f64 * (stretch + 1 + matrix.frames().div_ceil(stretch)) as f64
    }

    /// The best path in the band, with one step for each frame, and its weight. `None` if there is no path.
    pub fn viterbi(&self, matrix: Rows, band: &Band) -> Option<(Vec<Step>, f64)> {
        self.viterbi_within(matrix, band, VITERBI_TABLE_ENTRIES)
    }

    /// As [`Trellis::viterbi`], with checkpoints if the table has more than `table_entries` entries: only the rows at
    /// the ends of *stretches* of frames are kept, and each stretch is computed again when the path reaches it.
    pub fn viterbi_within(
        &self,
        matrix: Rows,
        band: &Band,
        table_entries: usize,
    ) -> Option<(Vec<Step>, f64)> {
        let stretch = self.stretch(matrix, band, table_entries);
        let stretches = (0..matrix.frames())
            .step_by(stretch)
            .map(|start| start..matrix.frames().min(start + stretch));
        let mut ends = vec![self.last_row(matrix, band)];
        for frames in stretches.clone().skip(1).rev() {
            ends.push(self.sweep(
                matrix,
                frames,
                &ends[ends.len() - 1],
                band,
                Sum::Best,
                |_| {},
            ));
        }
        let mut path = Vec::new();
        let mut state = 0;
        let mut weight = ends[0].get(0);
        for (frames, after) in stretches.zip(ends.iter().rev()) {
            let mut table = vec![after.clone()];
            let first = self.sweep(matrix, frames.clone(), after, band, Sum::Best, |row| {
                table.push(row.clone())
            });
            if frames.start == 0 {
                weight = first.get(0);
            }
            for (frame, later) in frames.zip(table.iter().rev().skip(1)) {
                let row = matrix.row(frame);
                let worth = |step: &Step| row[step.label as usize] + step.ln + later.get(step.to);
                let best = self
                    .steps(state)
                    .reduce(|best, step| {
                        if worth(&step) > worth(&best) {
                            step
                        } else {
                            best
                        }
                    })
                    .expect("a blank can always be read");
                path.push(best);
                state = best.to;
            }
        }
        (weight > LOG_ZERO).then_some((path, weight))
    }

    /// The logarithm of the sum over all paths, and its derivative by each probability of the matrix: forward-backward.
    pub fn gradient(&self, matrix: &Matrix) -> (f64, Vec<Vec<f64>>) {
        let size = self.state_count();
        let backward = self.backward(matrix.view(), Sum::All);
        let ln_total = backward[0];
        let mut forward = vec![LOG_ZERO; size];
        forward[0] = 0.0;
        let mut gradient = Vec::new();
        for (frame, row) in matrix.rows().enumerate() {
            let mut next = vec![LOG_ZERO; size];
            let mut derivatives = vec![0.0; row.len()];
            for (before, state) in forward.iter().zip(0..) {
                for step in self.steps(state) {
                    let to = step.to as usize;
                    let label = step.label as usize;
                    let after = backward[(frame + 1) * size + to];
                    derivatives[label] += (before + step.ln + after - ln_total).exp();
                    next[to] = Sum::All.of(next[to], before + step.ln + row[label]);
                }
            }
            forward = next;
            gradient.push(derivatives);
        }
        (ln_total, gradient)
    }
}

/// One frame of a path through the trellis.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Step {
    pub label: u32,
    /// The piece that the step writes, if it begins a new letter.
    pub piece: Option<u32>,
    pub to: u32,
    pub ln: f64,
}
