//! The two searches that section 6.3 compares with dynamic programming: A*, and a beam that never merges hypotheses.

use std::collections::BinaryHeap;

use crate::decode::pruning::keep_best;
use crate::decode::trellis::{Step, Trellis};
use crate::decode::{LOG_ZERO, Sum};
use crate::model::frames::Matrix;
use crate::numeric::{Map, Ranked};

/// The best path by A* (Algorithm 6). The heuristic gives each remaining frame its likeliest label, and no state is
/// expanded twice at one frame. No move or stop may have a positive log weight.
pub(super) fn a_star(trellis: &Trellis, matrix: &Matrix) -> Option<Vec<Step>> {
    /// A state after `frame` frames, and how it is reached. A `frame` beyond the matrix's number of frames marks a
    /// finished path.
    #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
    struct Item {
        frame: usize,
        state: u32,
        previous: u32,
        /// Which of the previous state's steps leads here.
        step: u32,
    }
    let bounds = unconstrained_bounds(matrix, Sum::Best);
    let mut agenda = BinaryHeap::from([Ranked(bounds[0], Item::default())]);
    let mut closed = Map::<(usize, u32), Item>::default();
    while let Some(Ranked(worth, item)) = agenda.pop() {
        let Item { frame, state, .. } = item;
        if frame > matrix.frames() {
            let mut path = Vec::new();
            let mut state = item.previous;
            for frame in (1..frame).rev() {
                let Item { previous, step, .. } = closed[&(frame, state)];
                path.extend(trellis.steps(previous).nth(step as usize));
                state = previous;
            }
            path.reverse();
            return Some(path);
        }
        if closed.contains_key(&(frame, state)) {
            continue;
        }
        closed.insert((frame, state), item);
        let mut offer = |gain: f64, to: u32, step: u32| {
            if gain > LOG_ZERO {
                let next = Item {
                    frame: frame + 1,
                    state: to,
                    previous: state,
                    step,
                };
                agenda.push(Ranked(worth + gain, next));
            }
        };
        if frame == matrix.frames() {
            offer(trellis.stop(state), 0, 0);
            continue;
        }
        let row = matrix.row(frame);
        for (step, number) in trellis.steps(state).zip(0..) {
            let gain = row[step.label as usize] + step.ln + bounds[frame + 1] - bounds[frame];
            offer(gain, step.to, number);
        }
    }
    None
}

/// The best path that a beam of `width` unmerged paths finds (Algorithm 7). It may well end with no complete path.
pub(super) fn plain_beam(trellis: &Trellis, matrix: &Matrix, width: usize) -> Option<Vec<Step>> {
    #[derive(Clone, Copy, Default)]
    struct Hypothesis {
        ln: f64,
        /// The index of the hypothesis that this one extends, among those of the frame before.
        previous: usize,
        step: Step,
    }
    let mut frames = vec![vec![Hypothesis::default()]];
    for row in matrix.rows() {
        let mut longer = Vec::new();
        for (previous, old) in frames[frames.len() - 1].iter().enumerate() {
            longer.extend(trellis.steps(old.step.to).map(|step| Hypothesis {
                ln: old.ln + row[step.label as usize] + step.ln,
                previous,
                step,
            }));
        }
        keep_best(&mut longer, width, |new| new.ln);
        longer.shrink_to_fit();
        frames.push(longer);
    }
    let ends = frames[frames.len() - 1]
        .iter()
        .enumerate()
        .map(|(at, end)| Ranked(end.ln + trellis.stop(end.step.to), at));
    let Ranked(_, mut best) = ends.max().filter(|&Ranked(ln, _)| ln > LOG_ZERO)?;
    let mut path = Vec::new();
    for hypotheses in frames[1..].iter().rev() {
        let Hypothesis { previous, step, .. } = hypotheses[best];
        path.push(step);
        best = previous;
    }
    path.reverse();
    Some(path)
}

/// For each number of frames read, the weight of the remaining frames if any labels may follow. No constrained path
/// weighs more there.
pub(super) fn unconstrained_bounds(matrix: &Matrix, sum: Sum) -> Vec<f64> {
    let mut bounds = vec![0.0; matrix.frames() + 1];
    for (frame, row) in matrix.rows().enumerate().rev() {
        bounds[frame] =
            bounds[frame + 1] + row.iter().fold(LOG_ZERO, |total, &ln| sum.of(total, ln));
    }
    bounds
}
