//! Algorithms 8 and 9, which keep three paths into each state, and try only the three likeliest labels of each edge.
//!
//! By Theorem 6.6 the search is exact if the best path holds no letter for more than two frames, and the blank is
//! always among the three likeliest labels. The proof needs two things that the pseudocode leaves open: all edges into
//! a state read one set of labels, as in Thompson's automaton, and a letter that is less likely than the blank is not
//! held.

use crate::decode::LOG_ZERO;
use crate::decode::automaton::{Limit, LogAutomaton, Move};
use crate::decode::transcript::Letter;
use crate::model::frames::Matrix;
use crate::numeric::Numbering;

/// An automaton with the moves between two states gathered into edges.
pub(super) struct Edges {
    /// The automaton of the edges. The label of each move is the index of its labels in `sets`.
    automaton: LogAutomaton,
    sets: Numbering<Vec<u32>>,
    /// For each state, whether more letters lead into it than the two for which it keeps paths.
    crowded: Vec<bool>,
}

/// The best path into a state that ends in `label`.
#[derive(Clone, Copy)]
struct Value {
    ln: f64,
    label: u32,
    /// The index in the list of [`Trail`]s of the path's latest recorded letter.
    trail: usize,
    /// Whether `label` is a new letter that has no [`Trail`] yet.
    is_new: bool,
}

/// A backpointer: a letter of a path, and the index of the letter before it. Index 0 is the start.
struct Trail {
    label: u32,
    frame: u32,
    previous: usize,
}

/// The three paths that a state keeps: two that end in a letter, and the best that ends in a blank.
#[derive(Clone, Copy)]
struct Values {
    /// The best two paths that end in different letters, the better first.
    letters: [Value; 2],
    blank: Value,
}

impl Value {
    const NONE: Self = Self {
        ln: LOG_ZERO,
        label: u32::MAX,
        trail: 0,
        is_new: false,
    };

    /// The better of the two; of equals, `other`.
    #[inline]
    fn or_better(self, other: Self) -> Self {
        if self.ln > other.ln { self } else { other }
    }
}

impl Values {
    const NONE: Self = Self {
        letters: [Value::NONE; 2],
        blank: Value::NONE,
    };

    #[inline]
    fn best(&self) -> Value {
        self.letters[0].or_better(self.blank)
    }

    #[inline]
    fn offer_letter(&mut self, new: Value) {
        let [first, second] = &mut self.letters;
        if new.ln > first.ln {
            if new.label != first.label {
                *second = *first;
            }
            *first = new;
        } else if new.ln > second.ln && new.label != first.label {
            *second = new;
        }
    }

    /// Reads a frame without leaving the state: a blank, or a letter that is held.
    #[inline]
    fn stay(&self, row: &[f64], blank: u32, is_crowded: bool, next: &mut Self) {
        let best = self.best();
        next.blank = Value {
            ln: best.ln + row[blank as usize],
            label: blank,
            ..best
        };
        for held in &self.letters {
            if held.ln > LOG_ZERO
                && (!is_crowded || row[held.label as usize] >= row[blank as usize])
            {
                next.offer_letter(Value {
                    ln: held.ln + row[held.label as usize],
                    ..*held
                });
            }
        }
    }

    /// Adds a [`Trail`] for each path whose letter is new.
    #[inline]
    fn record(&mut self, frame: usize, trails: &mut Vec<Trail>) {
        for value in self.letters.iter_mut().chain([&mut self.blank]) {
            if value.is_new {
                trails.push(Trail {
                    label: value.label,
                    frame: frame as u32,
                    previous: value.trail,
                });
                value.trail = trails.len() - 1;
                value.is_new = false;
            }
        }
    }
}

/// A set of labels, whose three likeliest are moved to the front at most once a frame.
struct Likeliest {
    labels: Vec<u32>,
    sorted_at: usize,
}

impl Likeliest {
    #[inline]
    fn three(&mut self, frame: usize, row: &[f64]) -> impl Iterator<Item = &u32> {
        if self.labels.len() > 3 && self.sorted_at != frame {
            self.sorted_at = frame;
            self.labels
                .select_nth_unstable_by(2, |&a, &b| row[b as usize].total_cmp(&row[a as usize]));
        }
        self.labels.iter().take(3)
    }
}

impl Edges {
    pub fn new(inner: &LogAutomaton) -> Self {
        // A state is one of `inner`, with the set of labels that leads into it.
        let mut sets = Numbering::from_iter([Vec::new()]);
        let edges = |(state, _): (u32, u32)| {
            let mut moves = inner.moves[state as usize].to_vec();
            moves.sort_by_key(|step| (step.to, step.ln.to_bits()));
            let mut edges = Vec::new();
            for alike in moves.chunk_by(|a, b| a.to == b.to && a.ln == b.ln) {
                let labels = alike.iter().map(|step| step.label).collect();
                let set = sets.insert_full(labels).0 as u32;
                edges.push(Move::new(set, (alike[0].to, set), alike[0].ln));
            }
            edges
        };
        let stop = |(state, _): (u32, u32)| inner.stops[state as usize];
        let (automaton, states) =
            LogAutomaton::explore((0, 0), edges, stop, Limit::NONE).expect("there is no limit");
        let is_crowded =
            |&(_, set): &(u32, u32)| sets[set as usize].len() > Values::NONE.letters.len();
        let crowded = states.iter().map(is_crowded).collect();
        Self {
            automaton,
            sets,
            crowded,
        }
    }

    /// The letters of the best path found, with at most `width` states alive at a frame.
    pub fn search(&self, matrix: &Matrix, blank: u32, width: usize) -> Option<Vec<Letter>> {
        let mut values = vec![Values::NONE; self.crowded.len()];
        let mut next = values.clone();
        values[0].blank = Value {
            ln: 0.0,
            label: blank,
            ..Value::NONE
        };
        let mut alive = vec![0];
        let mut woken = Vec::new();
        let mut trails = vec![Trail {
            label: blank,
            frame: 0,
            previous: 0,
        }];
        let unsorted = |set: &Vec<u32>| Likeliest {
            labels: set.clone(),
            sorted_at: usize::MAX,
        };
        let mut likeliest: Vec<Likeliest> = self.sets.iter().map(unsorted).collect();
        for (frame, row) in matrix.rows().enumerate() {
            for state in alive.drain(..) {
                let own = std::mem::replace(&mut values[state], Values::NONE);
                let best = own.best();
                woken.push(state);
                own.stay(row, blank, self.crowded[state], &mut next[state]);
                for edge in &self.automaton.moves[state] {
                    for &label in likeliest[edge.label as usize].three(frame, row) {
                        // A letter cannot follow itself without a blank.
                        let before = if best.label != label {
                            best
                        } else {
                            own.letters[1].or_better(own.blank)
                        };
                        let ln = before.ln + edge.ln + row[label as usize];
                        next[edge.to as usize].offer_letter(Value {
                            ln,
                            label,
                            trail: before.trail,
                            is_new: true,
                        });
                    }
                    woken.push(edge.to as usize);
                }
            }
            for state in woken.drain(..) {
                if next[state].best().ln > LOG_ZERO {
                    values[state] = std::mem::replace(&mut next[state], Values::NONE);
                    alive.push(state);
                }
            }
            if alive.len() > width {
                prune(&mut alive, &mut values, width);
            }
            for &state in &alive {
                values[state].record(frame, &mut trails);
            }
        }
        let ended = |&state: &usize| {
            let best = values[state].best();
            Value {
                ln: best.ln + self.automaton.stops[state],
                ..best
            }
        };
        let best = alive
            .iter()
            .map(ended)
            .max_by(|a, b| a.ln.total_cmp(&b.ln))?;
        (best.ln > LOG_ZERO).then(|| backtrace(&trails, best.trail))
    }
}

/// Keeps the best `width` states alive, and empties the others.
fn prune(alive: &mut Vec<usize>, values: &mut [Values], width: usize) {
    alive.select_nth_unstable_by(width, |&a, &b| {
        values[b].best().ln.total_cmp(&values[a].best().ln)
    });
    for state in alive.drain(width..) {
        values[state] = Values::NONE;
    }
}

fn backtrace(trails: &[Trail], mut at: usize) -> Vec<Letter> {
    let mut letters = Vec::new();
    while at > 0 {
        let Trail {
            label,
            frame,
            previous,
        } = trails[at];
        letters.push(Letter::near(label, frame as usize));
        at = previous;
    }
    letters.reverse();
    letters
}
