//! Scoring a given text under a constraint, and finding where its words part.

use indexmap::IndexMap;

use super::{Constraint, State};
use crate::decode::LOG_ZERO;
use crate::decode::pruning::keep_best;

/// The most paths that [`Constraint::reading`] keeps after each character. Only a model with an unbounded number of
/// contexts comes near it.
const MOST_READINGS: usize = 10_000;

/// The best path of a whole text through a constraint.
pub(in crate::decode) struct Reading {
    /// The path's weight, which is what the text scores beyond the matrix.
    pub weight: f64,
    /// The byte offsets at which one word ends and the next begins with no space between them.
    pub joints: Vec<usize>,
}

impl Constraint {
    /// A whole text's best path, by Viterbi's algorithm. The labels' transducer is no part of it.
    pub(in crate::decode) fn reading(&self, text: &str) -> Reading {
        /// A path through the characters read so far. `joint` is the index in `joints` of its latest word boundary
        /// without a space.
        #[derive(Clone, Copy)]
        struct Path {
            state: State,
            ln: f64,
            joint: Option<usize>,
        }
        struct Joint {
            byte: usize,
            previous: Option<usize>,
        }
        let mut joints = Vec::<Joint>::new();
        let mut paths = vec![Path {
            state: self.start(),
            ln: 0.0,
            joint: None,
        }];
        let mut longer = IndexMap::<State, Path, foldhash::fast::RandomState>::default();
        for (at, c) in text.char_indices() {
            for path in &paths {
                self.read(path.state, c, |state, ln| {
                    let new = Path {
                        state,
                        ln: path.ln + ln,
                        ..*path
                    };
                    let known = longer.entry(state).or_insert(new);
                    if known.ln < new.ln {
                        *known = new;
                    }
                });
            }
            paths.clear();
            paths.extend(longer.drain(..).map(|(_, path)| path));
            keep_best(&mut paths, MOST_READINGS, |path| path.ln);
            for path in paths.iter_mut().filter(|path| path.state.word.is_joint()) {
                joints.push(Joint {
                    byte: at + c.len_utf8(),
                    previous: path.joint,
                });
                path.joint = Some(joints.len() - 1);
            }
        }
        let ended = paths.iter().map(|path| Path {
            ln: path.ln + self.stop_text(path.state),
            ..*path
        });
        let best = ended.max_by(|a, b| a.ln.total_cmp(&b.ln));
        let back = std::iter::successors(best.and_then(|best| best.joint), |&joint| {
            joints[joint].previous
        });
        let mut bytes: Vec<usize> = back.map(|joint| joints[joint].byte).collect();
        bytes.reverse();
        Reading {
            weight: best.map_or(LOG_ZERO, |best| best.ln),
            joints: bytes,
        }
    }
}
