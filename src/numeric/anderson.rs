//! Anderson acceleration for fixed points of monotone maps on non-negative vectors.
//!
//! See Walker and Ni, "Anderson Acceleration for Fixed-Point Iterations". Residuals are relative, entry by entry, so a
//! probability of 10⁻³⁰ gets as many digits as one of ½, and an entry that is zero by structure stays zero.

use nalgebra::{DMatrix, DVector};

use super::job::Convergence;
use super::lanes;
use crate::error::{Error, Result};

/// The fewest earlier steps that are kept for mixing, however large they are.
const LEAST_WINDOW: usize = 4;
/// The most earlier steps that are kept for mixing. Each one costs a pass over the unknowns at every step.
const LARGEST_WINDOW: usize = 14;
/// The memory that the kept steps may take, unless [`LEAST_WINDOW`] of them need more.
const HISTORY_BYTES: f64 = 1e9;
/// The number of steps without the residual halving after which the iteration fails.
const PATIENCE: usize = 150;
/// The largest relative residual that is nearly linear in the entries. Above it, mixing can go round in circles.
const LINEAR_RESIDUAL: f64 = 1e-2;
/// The number of mixed steps without progress, above [`LINEAR_RESIDUAL`], after which as many unmixed steps are taken.
const STALL: usize = 20;
/// Entries below this are on their way to underflow and have no relative precision to ask for.
pub(crate) const NEGLIGIBLE: f64 = 1e-280;
/// What is added to the diagonal of the residuals' matrix of cosines, so that it can be factored even if two residuals
/// are parallel.
const RIDGE: f64 = 1e-13;
/// Mixing leaves an entry at least this share of the newest image, which keeps it positive.
const LEAST_SHARE_KEPT: f64 = 0.1;
/// The number of entries that are mixed at a time. They stay in the L1 cache while each earlier image is added.
const CHUNK: usize = 2048;
/// The bytes that an unknown takes for each kept step: an image, and a residual in single precision.
const BYTES_PER_STEP: f64 = (size_of::<f64>() + size_of::<f32>()) as f64;
/// The bytes that an unknown takes apart from the kept steps: its value before the step, and its newest residual.
const WORKING_BYTES: f64 = 2.0 * size_of::<f64>() as f64;

/// The number of earlier steps that are kept for this number of unknowns.
fn window(unknowns: f64) -> usize {
    ((HISTORY_BYTES / (BYTES_PER_STEP * unknowns)) as usize).clamp(LEAST_WINDOW, LARGEST_WINDOW)
}

/// The bytes that the iteration needs, apart from the unknowns themselves.
pub(crate) fn bytes(unknowns: f64) -> f64 {
    unknowns * (BYTES_PER_STEP * window(unknowns) as f64 + WORKING_BYTES)
}

/// Iterates `step`, which overwrites its argument, until it moves no entry by more than `tolerance` of its size.
/// Leaves the last image in `x` and returns its residual.
pub(crate) fn fixed_point(
    x: &mut [f64],
    tolerance: f64,
    mut step: impl FnMut(&mut [f64]),
) -> Result<f64> {
    let convergence = Convergence::new("iterating", tolerance);
    let mut history = History::default();
    let mut before = x.to_vec();
    let mut best = f64::INFINITY;
    let mut waited = 0;
    loop {
        step(x);
        let residual = Residual::between(&before, x);
        if residual.is_finite && residual.largest <= tolerance {
            return Ok(residual.largest);
        }
        if residual.support_grew || residual.largest < best / 2.0 {
            best = residual.largest;
            waited = 0;
        } else {
            waited += 1;
        }
        convergence.reach(best)?;
        if !residual.is_finite || waited > PATIENCE {
            return Err(Error::NotConverged(best));
        }
        let is_misled = best > LINEAR_RESIDUAL && waited % (2 * STALL) >= STALL;
        // While the support grows, earlier steps say nothing about the new entries.
        if residual.support_grew || is_misled {
            history = History::default();
        } else {
            history.mix(x, residual.changes);
        }
        before.copy_from_slice(x);
    }
}

/// How one step moved the entries, each relative to its size.
struct Residual {
    changes: Vec<f32>,
    largest: f64,
    /// Whether an entry that was zero no longer is.
    support_grew: bool,
    is_finite: bool,
}

impl Residual {
    fn between(before: &[f64], after: &[f64]) -> Self {
        let mut changes = vec![0.0; after.len()];
        let mut largest = 0f64;
        let mut support_grew = false;
        let mut is_finite = true;
        for ((&old, &new), stored) in before.iter().zip(after).zip(&mut changes) {
            let change = if new > NEGLIGIBLE {
                (new - old) / new.max(old)
            } else {
                0.0
            };
            largest = largest.max(change.abs());
            support_grew |= old == 0.0 && new > NEGLIGIBLE;
            is_finite &= new.is_finite();
            *stored = change as f32;
        }
        Self {
            changes,
            largest,
            support_grew,
            is_finite,
        }
    }
}

/// The latest *images*, the results of the map, with their residuals. The residuals only choose how to mix the images,
/// so single precision is enough for them.
#[derive(Default)]
struct History {
    images: Vec<Vec<f64>>,
    residuals: Vec<Vec<f32>>,
    /// Inner products of the residuals: row `i` has those with residuals `0..=i`.
    gram: Vec<Vec<f64>>,
}

impl History {
    /// Replaces the newest image `x` by the affine combination of images whose combined residual is least.
    fn mix(&mut self, x: &mut [f64], residual: Vec<f32>) {
        self.remember(x, residual);
        let Some(shares) = self.shares() else { return };
        let Some((newest, earlier)) = self.images.split_last() else {
            return;
        };
        for (index, chunk) in x.chunks_mut(CHUNK).enumerate() {
            let newest = &newest[index * CHUNK..];
            for (image, share) in earlier.iter().zip(&shares) {
                for ((mixed, old), new) in chunk.iter_mut().zip(&image[index * CHUNK..]).zip(newest)
                {
                    *mixed += share * (old - new);
                }
            }
            for (mixed, new) in chunk.iter_mut().zip(newest) {
                *mixed = mixed.max(LEAST_SHARE_KEPT * new);
            }
        }
    }

    /// Adds a step, in place of the oldest if the window is full.
    fn remember(&mut self, x: &[f64], residual: Vec<f32>) {
        let mut image = Vec::new();
        if self.images.len() == window(x.len() as f64) {
            image = self.images.remove(0);
            self.residuals.remove(0);
            self.gram.remove(0);
            for row in &mut self.gram {
                row.remove(0);
            }
        }
        x.clone_into(&mut image);
        self.images.push(image);
        let all = self.residuals.iter().chain([&residual]);
        self.gram
            .push(all.map(|other| dot(other, &residual)).collect());
        self.residuals.push(residual);
    }

    /// The share of each image, by the normal equations of residuals scaled to length 1. `None` if those are singular.
    fn shares(&self) -> Option<DVector<f64>> {
        let count = self.images.len();
        let lengths = DVector::from_fn(count, |i, _| self.gram[i][i].sqrt());
        let cosines = DMatrix::from_fn(count, count, |i, j| {
            let ridge = if i == j { RIDGE } else { 0.0 };
            self.gram[i.max(j)][i.min(j)] / (lengths[i] * lengths[j]) + ridge
        });
        let shares = cosines
            .cholesky()?
            .solve(&lengths.map(f64::recip))
            .component_div(&lengths);
        let shares = &shares / shares.sum();
        shares
            .iter()
            .all(|share| share.is_finite())
            .then_some(shares)
    }
}

/// The inner product of two residuals, summed in double precision.
fn dot(left: &[f32], right: &[f32]) -> f64 {
    lanes::sum_of_terms(left, right, |left, right| {
        f64::from(left) * f64::from(right)
    })
}
