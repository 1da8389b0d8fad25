//! The best few texts exactly, by best-first search over prefixes.
//!
//! A prefix holds its weight at every frame, so no alignment counts twice. It is expanded only while an upper bound on
//! its completions beats the texts in hand. For a vocabulary, that bound is the one of section 5.3.2.

use std::collections::BinaryHeap;

use crate::decode::automaton::{LogAutomaton, Move};
use crate::decode::trellis::Collapse;
use crate::decode::{LOG_ZERO, Sum};
use crate::model::frames::Matrix;
use crate::model::labels::Labels;
use crate::model::script::{Unfinished, Utf8};
use crate::numeric::Ranked;
use crate::sentences::error_rates as edits;

/// The number of moves that count as one more expansion against the budget. An expansion computes a bound for each
/// move, which is costly with thousands of labels.
const MOVES_PER_EXPANSION: usize = 128;

/// How prefixes are weighed. `Node` is what a prefix must remember.
pub(super) trait Measure {
    type Node;
    fn root(&self) -> Self::Node;
    /// An upper bound on the weight of any text that begins with `parent` and then takes `step`.
    fn bound(&self, parent: &Self::Node, step: &Move) -> f64;
    fn child(&self, parent: &Self::Node, step: &Move) -> Self::Node;
    /// The weight of the text that ends at `node`, with the final weight `stop`. If a trailing space may follow,
    /// `space` has its move and the final weight after it.
    fn finish(&self, node: &Self::Node, stop: f64, space: Option<(&Move, f64)>) -> f64;
}

/// A node of the search tree.
struct Prefix<Node> {
    node: Node,
    /// The number of the prefix that is one label shorter. The empty one has number 0.
    parent: usize,
    last: Move,
}

/// What may follow a prefix. Of equals on the agenda, the newest comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Continuation {
    prefix: usize,
    /// Which of its moves to take. With none, the text ends there.
    step: Option<usize>,
}

/// The best `count` texts; `None` if that takes more than `budget` expansions.
pub(super) fn best_texts<M: Measure>(
    measure: &M,
    automaton: &LogAutomaton,
    labels: &Labels,
    count: usize,
    budget: usize,
) -> Option<Vec<String>> {
    let root = Prefix {
        node: measure.root(),
        parent: 0,
        last: Move::new(labels.space.unwrap_or(labels.blank), 0, 0.0),
    };
    let mut prefixes = vec![root];
    let mut agenda = BinaryHeap::new();
    let mut texts = indexmap::IndexSet::new();
    let mut spent = 0;
    while spent < budget {
        let prefix = prefixes.len() - 1;
        let Prefix { node, last, .. } = &prefixes[prefix];
        let moves = &automaton.moves[last.to as usize];
        spent += 1 + moves.len() / MOVES_PER_EXPANSION;
        let ends_in_space = Some(last.label) == labels.space;
        if prefix == 0 || !ends_in_space {
            let space = moves
                .iter()
                .filter(|step| !ends_in_space && Some(step.label) == labels.space)
                .map(|step| (step, automaton.stops[step.to as usize]))
                .max_by_key(|&(step, stop)| Ranked(step.ln + stop, ()));
            let weight = measure.finish(node, automaton.stops[last.to as usize], space);
            agenda.push(Ranked(weight, Continuation { prefix, step: None }));
        }
        for (number, step) in moves.iter().enumerate() {
            if ends_in_space && step.label == last.label {
                continue;
            }
            let bound = measure.bound(node, step);
            if bound > LOG_ZERO {
                agenda.push(Ranked(
                    bound,
                    Continuation {
                        prefix,
                        step: Some(number),
                    },
                ));
            }
        }
        // Take finished texts off the agenda, until a prefix to expand comes up.
        loop {
            let Continuation {
                prefix: parent,
                step,
            } = match agenda.pop() {
                Some(Ranked(weight, next)) if weight > LOG_ZERO && texts.len() < count => next,
                _ => return Some(texts.into_iter().collect()),
            };
            if let Some(number) = step {
                let last = automaton.moves[prefixes[parent].last.to as usize][number];
                let node = measure.child(&prefixes[parent].node, &last);
                prefixes.push(Prefix { node, parent, last });
                break;
            }
            texts.insert(labels.text(backtrace(&prefixes, parent)));
        }
    }
    None
}

fn backtrace<Node>(prefixes: &[Prefix<Node>], mut at: usize) -> Vec<u32> {
    let mut pieces = Vec::new();
    while at > 0 {
        pieces.push(prefixes[at].last.piece);
        at = prefixes[at].parent;
    }
    pieces.reverse();
    pieces
}

/// The measure of the objectives that weigh a text by its alignments with the frames.
pub(super) struct Frames<'a, F> {
    pub matrix: &'a Matrix,
    pub labels: &'a Labels,
    pub collapse: Collapse,
    pub sum: Sum,
    /// For a move, a table and its stride. Entry `t · stride` bounds the weight of all that follows, if the move's
    /// label is read at the last of `t` frames.
    pub rest: F,
}

/// The forward variables of one prefix.
pub(super) struct Forward {
    last: u32,
    /// Its weight after each number of frames: ending in its last label, and ending in a blank.
    weights: Vec<[f64; 2]>,
}

impl<F> Frames<'_, F> {
    /// For each frame, the weight of first reading the move's label there.
    fn entries(
        &self,
        Forward { last, weights }: &Forward,
        step: &Move,
    ) -> impl Iterator<Item = f64> {
        let follows = self.collapse.may_emit(*last, step.label, self.labels.blank);
        let before = weights.iter().map(move |&[letter, blank]| {
            if follows {
                self.sum.of(letter, blank)
            } else {
                blank
            }
        });
        before
            .zip(self.matrix.rows())
            .map(|(before, row)| before + step.ln + row[step.label as usize])
    }

    /// The forward variables of a prefix that ends in `label`, given those before any frame and the weight of first
    /// reading `label` at each frame.
    fn grown(&self, label: u32, first: [f64; 2], entries: impl Iterator<Item = f64>) -> Forward {
        let resumes = Some(label) == self.labels.space || self.collapse == Collapse::IgnoredBlank;
        let mut weights = vec![first];
        for (entry, row) in entries.zip(self.matrix.rows()) {
            let [letter, blank] = weights[weights.len() - 1];
            let either = self.sum.of(letter, blank);
            let held = if label == self.labels.blank {
                LOG_ZERO
            } else {
                row[label as usize] + if resumes { either } else { letter }
            };
            weights.push([
                self.sum.of(entry, held),
                either + row[self.labels.blank as usize],
            ]);
        }
        Forward {
            last: label,
            weights,
        }
    }
}

impl<'a, F: Fn(&Move) -> (&'a [f64], usize)> Measure for Frames<'a, F> {
    type Node = Forward;

    fn root(&self) -> Forward {
        self.grown(
            self.labels.space.unwrap_or(self.labels.blank),
            [LOG_ZERO, 0.0],
            std::iter::repeat(LOG_ZERO),
        )
    }

    fn bound(&self, parent: &Forward, step: &Move) -> f64 {
        let (table, stride) = (self.rest)(step);
        self.entries(parent, step)
            .zip(table.iter().step_by(stride).skip(1))
            .fold(LOG_ZERO, |total, (entry, rest)| {
                self.sum.of(total, entry + rest)
            })
    }

    fn child(&self, parent: &Forward, step: &Move) -> Forward {
        self.grown(step.label, [LOG_ZERO; 2], self.entries(parent, step))
    }

    fn finish(&self, node: &Forward, stop: f64, space: Option<(&Move, f64)>) -> f64 {
        let total = |node: &Forward| {
            node.weights
                .last()
                .map_or(LOG_ZERO, |&[letter, blank]| self.sum.of(letter, blank))
        };
        self.sum.of(
            total(node) + stop,
            space
                .filter(|&(_, stop)| stop > LOG_ZERO)
                .map_or(LOG_ZERO, |(step, stop)| {
                    total(&self.child(node, step)) + stop
                }),
        )
    }
}

/// The measure that weighs a text by minus its Levenshtein distance from `target`. The automaton must have no positive
/// log weight.
pub(super) struct Edits<'a> {
    pub target: Vec<char>,
    pub labels: &'a Labels,
}

/// What a prefix remembers of its edits.
#[derive(Clone)]
pub(super) struct Distances {
    /// The edit distance from the prefix to each prefix of the target.
    row: Vec<usize>,
    /// The automaton's weight so far.
    ln: f64,
    /// Whether a character other than a space has been read.
    has_begun: bool,
    /// Whether a space is pending, which counts only if another word follows.
    owes_space: bool,
    unfinished: Unfinished,
}

impl Measure for Edits<'_> {
    type Node = Distances;

    fn root(&self) -> Distances {
        Distances {
            row: (0..=self.target.len()).collect(),
            ln: 0.0,
            has_begun: false,
            owes_space: false,
            unfinished: Unfinished::NONE,
        }
    }

    fn bound(&self, parent: &Distances, step: &Move) -> f64 {
        let Distances { row, ln, .. } = self.child(parent, step);
        ln - row.into_iter().min().unwrap_or(0) as f64
    }

    fn child(&self, parent: &Distances, step: &Move) -> Distances {
        let mut child = parent.clone();
        child.ln += step.ln;
        for &byte in self.labels.spelling(step.piece) {
            match std::mem::take(&mut child.unfinished).then(byte) {
                Utf8::Whole(' ') => child.owes_space = child.has_begun,
                Utf8::Whole(c) => {
                    if child.owes_space {
                        child.row = edits::next_row(&child.row, &' ', &self.target);
                    }
                    child.row = edits::next_row(&child.row, &c, &self.target);
                    child.has_begun = true;
                    child.owes_space = false;
                }
                Utf8::Partial(unfinished) => child.unfinished = unfinished,
                Utf8::Invalid => {}
            }
        }
        child
    }

    fn finish(&self, node: &Distances, stop: f64, _: Option<(&Move, f64)>) -> f64 {
        node.ln + stop - node.row[self.target.len()] as f64
    }
}
