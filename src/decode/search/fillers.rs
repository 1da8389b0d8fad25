//! The best path over thousands of labels, at the cost of only the few classes that a constraint tells apart.
//!
//! Labels that have the same moves everywhere are a class. It is a *filler* if reading it twice is the same as reading it
//! once, as with the letters of `.*`. A run of frames in a filler then has the same effect whichever members it takes, so
//! the best path takes the likeliest at each frame, and the class can be one column of a narrower matrix.

use std::sync::OnceLock;

use indexmap::IndexMap;

use crate::decode::automaton::{LogAutomaton, Move};
use crate::decode::pruning::keep_best;
use crate::decode::trellis::{Band, Collapse, Step, Trellis};
use crate::model::frames::Matrix;
use crate::model::labels::Labels;
use crate::numeric::graph::Groups;

/// The number of likeliest labels that are listed for each frame. A large filler nearly always has a member among them,
/// which saves scanning it.
const SHORTLIST: usize = 16;
/// The blank's column in the narrower matrix.
const BLANK: u32 = 0;

/// Each frame's likeliest labels, best first. They are found on first use, and serve every constraint on that matrix.
#[derive(Default)]
pub(crate) struct Shortlists(OnceLock<Groups<u32>>);

impl Shortlists {
    fn at(&self, matrix: &Matrix, frame: usize) -> &[u32] {
        let find = || {
            let mut lists = Groups::empty();
            for row in matrix.rows() {
                let mut labels: Vec<u32> = (0..row.len() as u32).collect();
                keep_best(&mut labels, SHORTLIST, |&label| row[label as usize]);
                labels
                    .sort_by(|&a, &b| row[b as usize].total_cmp(&row[a as usize]).then(a.cmp(&b)));
                lists.push(labels);
            }
            lists
        };
        &self.0.get_or_init(find)[frame]
    }
}

/// A trellis over the columns of the narrower matrix.
pub(super) struct Narrowed {
    pub trellis: Trellis,
    /// The labels of each column, in order.
    members: Vec<Vec<u32>>,
}

/// What a label does in one state.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Effect {
    from: u32,
    to: u32,
    ln_bits: u64,
}

impl Narrowed {
    /// Merges each filler's labels into one column. The automaton's moves must write their own labels' pieces.
    pub fn new(automaton: &LogAutomaton, labels: &Labels) -> Self {
        let effects = automaton.moves.iter().zip(0..).flat_map(|(moves, from)| {
            moves.iter().map(move |step| {
                let effect = Effect {
                    from,
                    to: step.to,
                    ln_bits: step.ln.to_bits(),
                };
                (step.label as usize, effect)
            })
        });
        let effects = Groups::new(labels.columns(), effects);
        let mut classes = IndexMap::<&[Effect], Vec<u32>, foldhash::fast::RandomState>::default();
        for (own, label) in effects.iter().zip(0..).filter(|(own, _)| !own.is_empty()) {
            classes.entry(own).or_default().push(label);
        }
        let mut members = vec![vec![labels.blank]];
        for (effects, class) in classes {
            if is_filler(effects) {
                members.push(class);
            } else {
                members.extend(class.into_iter().map(|label| vec![label]));
            }
        }
        // Columns are sorted so that a tie between paths goes to the lower labels.
        members[1..].sort_unstable();
        let moves = members.iter().zip(0..).flat_map(|(class, column)| {
            effects[class[0] as usize].iter().map(move |effect| {
                let step = Move::new(column, effect.to, f64::from_bits(effect.ln_bits));
                (effect.from as usize, step)
            })
        });
        let narrowed = LogAutomaton {
            moves: Groups::new(automaton.stops.len(), moves),
            stops: automaton.stops.clone(),
        };
        Self {
            trellis: Trellis::new(&narrowed, Collapse::Strict, BLANK),
            members,
        }
    }

    /// The best path, in the labels of the whole matrix.
    pub fn best_path(&self, matrix: &Matrix, shortlists: &Shortlists) -> Option<Vec<u32>> {
        let likeliest = |frame: usize, class: &[u32]| {
            let is_member = |label: &&u32| class.binary_search(label).is_ok();
            let listed = (class.len() > 2 * SHORTLIST)
                .then(|| shortlists.at(matrix, frame).iter().find(is_member));
            let row = matrix.row(frame);
            let better = |best: u32, &label: &u32| {
                if row[label as usize] > row[best as usize] {
                    label
                } else {
                    best
                }
            };
            listed
                .flatten()
                .copied()
                .unwrap_or_else(|| class.iter().fold(class[0], better))
        };
        let mut narrow = Matrix {
            labels: self.members.len(),
            values: Vec::with_capacity(matrix.frames() * self.members.len()),
        };
        for (frame, row) in matrix.rows().enumerate() {
            let classes = self.members.iter();
            narrow
                .values
                .extend(classes.map(|class| row[likeliest(frame, class) as usize]));
        }
        let (path, _) = self.trellis.viterbi(narrow.view(), &Band::Whole)?;
        let label =
            |(frame, step): (usize, &Step)| likeliest(frame, &self.members[step.label as usize]);
        Some(path.iter().enumerate().map(label).collect())
    }
}

/// Whether each state that a label leads to reads it again in one way alone, by a loop of weight 1.
fn is_filler(effects: &[Effect]) -> bool {
    effects.iter().all(|effect| {
        let again = &effects[effects.partition_point(|other| other.from < effect.to)..];
        let again = &again[..again.partition_point(|other| other.from == effect.to)];
        matches!(again, [only] if only.to == effect.to && f64::from_bits(only.ln_bits) == 0.0)
    })
}
