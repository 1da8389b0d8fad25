//! A *point* is a value for every inside matrix, at which rules are evaluated. It is either the iterate itself, or a
//! copy in single precision.

use super::panel::Operand;
use super::plan::Plan;
use crate::model::NonterminalId;
use crate::numeric::float::Float;
use crate::numeric::kernel::Aligned;
use crate::numeric::parallel;

/// Entries below this become zero in single precision, since their products would be subnormal, and so slow.
pub(super) const SMALLEST_SINGLE: f64 = 1e-20;

/// Inside matrices at which rules are evaluated.
pub(super) trait Point: Sync {
    type Entry: Float;

    fn matrix(&self, plan: &Plan, id: NonterminalId) -> Operand<'_, Self::Entry>;
}

/// The matrices in double precision, in place: those of the `finished` components, and the current component's `own`.
pub(super) struct Double<'a> {
    pub finished: &'a [f64],
    pub own: &'a [f64],
}

impl Point for Double<'_> {
    type Entry = f64;

    #[inline(always)]
    fn matrix(&self, plan: &Plan, id: NonterminalId) -> Operand<'_, f64> {
        let start = plan.places[id] * plan.matrix_size();
        let matrix = match start.checked_sub(self.finished.len()) {
            Some(start) => &self.own[start..],
            None => &self.finished[start..],
        };
        Operand::whole(&matrix[..plan.matrix_size()], plan.width)
    }
}

/// A copy of the matrices in single precision, with which products take half the time.
pub(super) struct Single {
    values: Aligned<f32>,
    /// The length of a row.
    stride: usize,
}

impl Single {
    /// Room for `count` matrices.
    pub fn zeros(plan: &Plan, count: usize) -> Self {
        let stride = plan.states.next_multiple_of(f32::LANES);
        Self {
            values: Aligned::zeros(count * plan.states * stride),
            stride,
        }
    }

    /// Overwrites the matrices from `place` on with `matrices`.
    pub fn copy(&mut self, plan: &Plan, place: usize, matrices: &[f64]) {
        /// The fewest rows that are worth waking a thread for.
        const ROWS_PER_TASK: usize = 128;
        let stride = self.stride;
        let copies = self.values[place * plan.states * stride..].chunks_mut(ROWS_PER_TASK * stride);
        let runs = copies.zip(matrices.chunks(ROWS_PER_TASK * plan.width));
        parallel::for_each(runs, |(copies, rows)| {
            for (copy, row) in copies
                .chunks_exact_mut(stride)
                .zip(rows.chunks_exact(plan.width))
            {
                for (copy, &value) in copy.iter_mut().zip(row) {
                    *copy = if value < SMALLEST_SINGLE {
                        0.0
                    } else {
                        value as f32
                    };
                }
            }
        });
    }
}

impl Point for Single {
    type Entry = f32;

    #[inline(always)]
    fn matrix(&self, plan: &Plan, id: NonterminalId) -> Operand<'_, f32> {
        let size = plan.states * self.stride;
        Operand::whole(&self.values[plan.places[id] * size..][..size], self.stride)
    }
}
