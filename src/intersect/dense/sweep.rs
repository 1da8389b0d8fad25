//! One Gauss-Seidel sweep over a component's equations.

use std::ops::Range;

use super::horner::{self, Factors};
use super::panel::{Operand, Panel};
use super::plan::{Component, Plan, column_blocks};
use super::point::{Double, Point, Single};
use super::rules::Rules;
use crate::model::NonterminalId;
use crate::numeric::float::Float;
use crate::numeric::{lanes, parallel};

/// The least work, as trie nodes times matrix entries, for which an equation is evaluated on several threads. Waking a
/// thread costs as much as a small product.
const LEAST_PARALLEL_WORK: usize = 100_000;
/// The fewest entries for which a matrix is gathered from its blocks on several threads.
const LEAST_PARALLEL_ENTRIES: usize = 20_000;

/// One block of columns of the sum of the rules that a sweep leaves out. The members' blocks are stored one after
/// another.
pub(super) struct Held {
    pub columns: Range<usize>,
    pub sums: Vec<f64>,
}

/// Working space for sweeps in one precision.
pub(super) struct Sweeper<'a, T = f64> {
    pub plan: &'a Plan<'a>,
    /// A stack of panels for each block of columns.
    stacks: Vec<Vec<Panel<T>>>,
}

impl Sweeper<'_, f64> {
    /// Replaces each member's matrix in `own` by the sum of its `rules` and of what is `held`.
    pub fn sweep(
        &mut self,
        rules: &Rules,
        component: &Component,
        held: &[Held],
        finished: &[f64],
        own: &mut [f64],
    ) {
        for (position, &lhs) in component.members.iter().enumerate() {
            self.evaluate(rules, lhs, &Double { finished, own });
            self.gather(held, position, own);
        }
    }
}

impl Sweeper<'_, f32> {
    /// Replaces each member's matrix in `own` by the sum of its `rules` and of what is `held`. The products are taken
    /// in the single-precision `copy`, which is kept up to date.
    pub fn sweep(
        &mut self,
        rules: &Rules,
        component: &Component,
        held: &[Held],
        copy: &mut Single,
        own: &mut [f64],
    ) {
        let plan = self.plan;
        for (position, &lhs) in component.members.iter().enumerate() {
            self.evaluate(rules, lhs, copy);
            self.gather(held, position, own);
            let matrix = &own[position * plan.matrix_size()..][..plan.matrix_size()];
            copy.copy(plan, plan.places[lhs], matrix);
        }
    }
}

impl<'a, T: Float> Sweeper<'a, T> {
    pub fn new(plan: &'a Plan) -> Self {
        let blocks = column_blocks::<T>(plan.states);
        let stacks = blocks.iter().map(|columns| Panel::stack(plan, columns));
        Self {
            plan,
            stacks: stacks.collect(),
        }
    }

    pub fn multiplications(&self) -> u64 {
        self.stacks
            .iter()
            .flatten()
            .map(|panel| panel.multiplications)
            .sum()
    }

    /// Leaves the sum of a nonterminal's rules in the first panel of each stack.
    fn evaluate(&mut self, rules: &Rules, lhs: NonterminalId, point: &impl Point<Entry = T>) {
        let plan = self.plan;
        let run = |stack: &mut Vec<Panel<T>>| {
            horner::sum_rules(plan, rules, lhs, &mut AtPoint { plan, point }, stack)
        };
        let work = rules.trie.subtree(lhs).len() * plan.matrix_size();
        if self.stacks.len() == 1 || work < LEAST_PARALLEL_WORK {
            self.stacks.iter_mut().for_each(run);
        } else {
            parallel::for_each(&mut self.stacks, run);
        }
    }

    /// Sets the matrix of the member at `position` to the first panels of the stacks, plus what is `held`.
    ///
    /// If the rows must sum to 1, they are scaled to do so. The least fixed point is the only one with such rows, and
    /// scaling removes the error that plain iteration is slowest to lose: the missing mass.
    fn gather(&self, held: &[Held], position: usize, own: &mut [f64]) {
        let plan = self.plan;
        // A block in single precision may reach past the end of a row, so each `zip` stops at the row's end.
        let gather_row = |(state, row): (usize, &mut [f64])| {
            for root in self.stacks.iter().map(|stack| &stack[0]) {
                let values = &root.values()[state * root.width()..][..root.width()];
                for (sum, value) in row[root.columns.start..].iter_mut().zip(values) {
                    *sum = value.to_f64();
                }
            }
            for Held { columns, sums } in held {
                let values =
                    &sums[(position * plan.states + state) * columns.len()..][..columns.len()];
                for (sum, value) in row[columns.start..].iter_mut().zip(values) {
                    *sum += value;
                }
            }
            let sum = lanes::sum(row);
            if plan.stochastic && sum > 0.0 {
                let scale = 1.0 / sum;
                for value in row.iter_mut() {
                    *value *= scale;
                }
            }
        };
        let matrix = &mut own[position * plan.matrix_size()..][..plan.matrix_size()];
        if matrix.len() < LEAST_PARALLEL_ENTRIES {
            matrix
                .chunks_exact_mut(plan.width)
                .enumerate()
                .for_each(gather_row);
        } else {
            let rows_per_task = plan.states.div_ceil(rayon::current_num_threads());
            let runs = matrix.chunks_mut(rows_per_task * plan.width).enumerate();
            parallel::for_each(runs, |(run, rows)| {
                let states = run * rows_per_task..;
                states
                    .zip(rows.chunks_exact_mut(plan.width))
                    .for_each(gather_row);
            });
        }
    }
}

/// The factors of an ordinary sweep: each nonterminal's matrix at a point, with no shortcuts.
struct AtPoint<'a, P> {
    plan: &'a Plan<'a>,
    point: &'a P,
}

impl<P: Point> Factors for AtPoint<'_, P> {
    type Entry = P::Entry;

    #[inline(always)]
    fn matrix(&self, id: NonterminalId) -> Operand<'_, P::Entry> {
        self.point.matrix(self.plan, id)
    }
}
