//! The part of the inside matrices that is the same in every row: where a nonterminal leads whatever the state before it.
//!
//! Write a matrix whose rows sum to 1 as `1·πᵀ + E`, with `π` its mean row. Since `E·1 = 0`, a product of such matrices
//! is a matrix with equal rows plus the product of their `E`s. So a sweep's `E` does not depend on any `π`, and given the
//! `E`s the mean rows solve a linear system in vectors.

use std::sync::{Mutex, PoisonError};

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

use crate::intersect::dense::plan::{Component, Plan};
use crate::intersect::dense::vectors::{Levels, Scratch};
use crate::model::{NonterminalId, Symbol};
use crate::numeric::kernel::{self, Aligned, Multiplication};
use crate::numeric::parallel;

/// The most passes over the rules in one solve for the mean rows.
const MOST_PASSES: usize = 12;
/// The most that a column may fall, as a multiple of its least entry. That entry thus keeps a tenth of its size.
const LARGEST_FALL: f64 = 0.9;
/// The most that a column may rise, as a multiple of its least entry. That entry thus grows at most tenfold.
const LARGEST_RISE: f64 = 9.0;

/// The least entry of each column.
pub(super) fn column_minima(plan: &Plan, matrix: &[f64]) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; plan.width];
    for row in matrix.chunks_exact(plan.width) {
        for (least, &value) in least.iter_mut().zip(row) {
            *least = if value < *least { value } else { *least };
        }
    }
    least
}

fn mean_row(plan: &Plan, matrix: &[f64]) -> Vec<f64> {
    let mut mean = vec![0.0; plan.width];
    for row in matrix.chunks_exact(plan.width) {
        for (mean, value) in mean.iter_mut().zip(row) {
            *mean += value;
        }
    }
    mean.into_iter()
        .map(|sum| sum / plan.states as f64)
        .collect()
}

/// The root mean square length of a row of `E`: about the factor by which the matrix shrinks a difference between rows.
pub(super) fn contraction(plan: &Plan, matrix: &[f64]) -> f64 {
    let mean = mean_row(plan, matrix);
    let square = |row: &[f64]| {
        row.iter()
            .zip(&mean)
            .map(|(value, mean)| (value - mean).powi(2))
            .sum::<f64>()
    };
    (matrix.chunks_exact(plan.width).map(square).sum::<f64>() / plan.states as f64).sqrt()
}

/// The linear system for the mean rows of one component.
pub(super) struct MeanRows<'a> {
    plan: &'a Plan<'a>,
    component: &'a Component,
    levels: Levels<'a>,
    /// For each two members of the component, the total weight of the chains of last children that lead from the first
    /// to the second. A change in a mean row passes undiminished through a rule's last symbol, and fades through any
    /// other, so this matrix solves the slow part of the system at once.
    endings: DMatrix<f64>,
}

impl<'a> MeanRows<'a> {
    /// Sets up the system. `None` if it is singular.
    pub fn new(plan: &'a Plan, component: &'a Component) -> Option<Self> {
        let mut ends = DMatrix::identity(component.members.len(), component.members.len());
        for rule in &plan.source.grammar.rules {
            let last = rule.rhs.last().and_then(|symbol| symbol.nonterminal());
            if let Some(pair) = plan
                .position(component, rule.lhs)
                .zip(last.and_then(|id| plan.position(component, id)))
            {
                ends[pair] -= rule.weight.to_f64();
            }
        }
        Some(Self {
            plan,
            component,
            levels: Levels::new(plan),
            endings: ends.try_inverse()?,
        })
    }

    /// Solves for the mean rows until their residual has fallen to `share` of its first value, and adds each member's
    /// correction to every row of its matrix in `own`.
    pub fn settle(&self, finished: &[f64], own: &mut [f64], share: f64) {
        let plan = self.plan;
        let shifts = self.shifts(finished, own, share);
        let matrices = own.chunks_exact_mut(plan.matrix_size());
        let pairs = matrices.zip(shifts.as_slice().chunks_exact(plan.width));
        parallel::for_each(pairs, |(matrix, shift)| shift_rows(plan, matrix, shift));
    }

    /// The corrections to the mean rows, with a column for each member.
    fn shifts(&self, finished: &[f64], own: &[f64], share: f64) -> DMatrix<f64> {
        let plan = self.plan;
        let members = &self.component.members;
        let as_columns =
            |rows: Vec<Vec<f64>>| DMatrix::from_vec(plan.width, members.len(), rows.concat());
        let matrices = own.chunks_exact(plan.matrix_size());
        let means = as_columns(parallel::map(matrices, |matrix| mean_row(plan, matrix)));
        let mut shifts = DMatrix::zeros(plan.width, members.len());
        let mut first_residual = None;
        let pool = Mutex::new(Vec::new());
        let spares = || pool.lock().unwrap_or_else(PoisonError::into_inner);
        for _ in 0..MOST_PASSES {
            let pass = |&lhs: &NonterminalId| {
                let spare = spares().pop();
                let mut scratch = spare.unwrap_or_else(|| self.levels.scratch());
                let image = Arch::new().dispatch(Pass {
                    rows: self,
                    lhs,
                    finished,
                    own,
                    shifts: shifts.as_slice(),
                    scratch: &mut scratch,
                });
                spares().push(scratch);
                image
            };
            let images = parallel::map(members.iter(), pass);
            let residual = as_columns(images) - &means - &shifts;
            shifts += &residual * self.endings.transpose();
            let largest = residual.amax();
            let first = *first_residual.get_or_insert(largest);
            if largest <= share * first {
                break;
            }
        }
        shifts
    }
}

/// Adds about `wanted` to every row, and keeps the rows' sums. A column's shift is bounded by a multiple of its least
/// entry, so zeros stay zero and tiny entries stay tiny.
fn shift_rows(plan: &Plan, matrix: &mut [f64], wanted: &[f64]) {
    let minima = column_minima(plan, matrix);
    let mut shifts: Vec<f64> = wanted
        .iter()
        .zip(&minima)
        .map(|(shift, least)| shift.clamp(-LARGEST_FALL * least, LARGEST_RISE * least))
        .collect();
    let shifted_minima: f64 = minima.iter().chain(&shifts).sum();
    let excess = shifts.iter().sum::<f64>() / shifted_minima.max(f64::MIN_POSITIVE);
    for (shift, least) in shifts.iter_mut().zip(&minima) {
        *shift -= excess * (*shift + least);
    }
    for row in matrix.chunks_exact_mut(plan.width) {
        for (value, shift) in row.iter_mut().zip(&shifts) {
            *value += shift;
        }
    }
}

/// Computes the mean row of the sum of the rules for `lhs`, as if `shifts` had been added to the members' rows.
struct Pass<'a> {
    rows: &'a MeanRows<'a>,
    lhs: NonterminalId,
    finished: &'a [f64],
    own: &'a [f64],
    shifts: &'a [f64],
    scratch: &'a mut Scratch,
}

impl WithSimd for Pass<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let MeanRows {
            plan, component, ..
        } = *self.rows;
        let trie = &plan.rules.trie;
        let width = plan.width;
        let size = plan.matrix_size();
        let inside = |id: NonterminalId| match plan.position(component, id) {
            Some(at) => (
                &self.own[at * size..][..size],
                Some(&self.shifts[at * width..][..width]),
            ),
            None => (plan.matrix(self.finished, id), None),
        };
        let mut uniform = Aligned::zeros(width);
        let mut sum = Aligned::zeros(width);
        uniform[..plan.states].fill(1.0 / plan.states as f64);
        kernel::add_scaled(
            simd,
            &mut sum,
            trie.nodes[trie.subtree(self.lhs).start].stop.to_f64(),
            &uniform,
        );
        // The rules that end in one nonterminal share its product.
        let mut lasts = indexmap::IndexMap::<
            NonterminalId,
            (f64, Aligned),
            foldhash::fast::RandomState,
        >::default();
        self.rows.levels.descend(
            simd,
            self.lhs,
            &uniform,
            self.scratch,
            inside,
            #[inline(always)]
            |at, before| {
                let node = &trie.nodes[at];
                let stop = trie.nodes[at].stop.to_f64();
                match node.symbol {
                    _ if stop == 0.0 => {}
                    Symbol::Word(word) => plan.transitions.push_over(
                        word,
                        plan.rules.rows(node.parent as usize),
                        before,
                        stop,
                        &mut sum,
                    ),
                    Symbol::Nonterminal(id) => {
                        let (weight, last) = lasts
                            .entry(id)
                            .or_insert_with(|| (0.0, Aligned::zeros(width)));
                        *weight += stop;
                        kernel::add_scaled(simd, last, stop, before);
                    }
                }
            },
        );
        let inner: Vec<u32> = (0..plan.states as u32).collect();
        for (id, (weight, left)) in &lasts {
            let (right, shift) = inside(*id);
            Multiplication {
                rows: &[0],
                inner: &inner,
                left,
                left_width: width,
                right,
                width,
            }
            .add_to(simd, &mut sum);
            kernel::add_scaled(simd, &mut sum, *weight, shift.unwrap_or_default());
        }
        sum.to_vec()
    }
}
