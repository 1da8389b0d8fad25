//! The sum of the rare rules, in single or double precision. All are evaluated at one point, not by Gauss-Seidel, so
//! they can share endings and folds.

use std::ops::Range;

use pulp::Simd;

use super::folds::Folds;
use super::shared_endings;
use crate::intersect::dense::horner::{self, Factors};
use crate::intersect::dense::panel::{Operand, Panel};
use crate::intersect::dense::plan::{Component, Plan, column_blocks};
use crate::intersect::dense::point::Point;
use crate::intersect::dense::rules::Rules;
use crate::intersect::dense::sweep::Held;
use crate::model::{NonterminalId, Rule};
use crate::numeric::float::Float;
use crate::numeric::parallel;

pub(super) struct RareRules<'a> {
    plan: &'a Plan<'a>,
    component: &'a Component,
    rules: Rules,
    folds: Folds,
}

impl<'a> RareRules<'a> {
    /// Lays out the `rules`, with the folds that save more than `folding_columns`. The automaton must be complete and
    /// deterministic.
    pub fn new(
        plan: &'a Plan,
        component: &'a Component,
        rules: Vec<Rule>,
        folding_columns: f64,
    ) -> Self {
        let rules = shared_endings::lay_out(plan, rules);
        Self {
            plan,
            component,
            folds: Folds::new(plan, &rules, folding_columns),
            rules,
        }
    }

    /// Replaces `held` by the sum of the rules at `point`. Returns the number of multiplications.
    pub fn hold<P: Point>(&self, point: &P, held: &mut Vec<Held>) -> u64 {
        let plan = self.plan;
        let folded = self.folds.matrices(plan, point);
        let blocks = column_blocks::<P::Entry>(plan.states);
        if !held.iter().map(|held| &held.columns).eq(&blocks) {
            held.clear();
            held.extend(blocks.into_iter().map(|columns| Held {
                columns,
                sums: Vec::new(),
            }));
        }
        let hold_block = |endings: &mut Vec<P::Entry>, held: &mut Held| {
            endings.clear();
            let mut stack = Panel::stack(plan, &held.columns);
            let mut block = Block {
                rare: self,
                point,
                folded: &folded,
                narrow: Panel::new(plan, &held.columns),
                endings,
            };
            for ending in plan.places.len()..self.rules.trie.roots.len() {
                horner::sum_rules(plan, &self.rules, ending.into(), &mut block, &mut stack);
                block.endings.extend_from_slice(stack[0].values());
            }
            held.sums.clear();
            held.sums
                .reserve_exact(self.component.members.len() * stack[0].values().len());
            for &lhs in &self.component.members {
                horner::sum_rules(plan, &self.rules, lhs, &mut block, &mut stack);
                held.sums
                    .extend(stack[0].values().iter().map(|value| value.to_f64()));
            }
            stack.iter().map(|panel| panel.multiplications).sum::<u64>()
        };
        parallel::map_with(held, Vec::new, hold_block).iter().sum()
    }
}

/// Held sums in which every row of member `i`'s matrix is `rows[i]`.
pub(super) fn equal_rows(plan: &Plan, rows: &[Vec<f64>]) -> Vec<Held> {
    let block = |columns: Range<usize>| {
        let mut sums = Vec::with_capacity(rows.len() * plan.states * columns.len());
        for row in rows {
            let part = columns
                .clone()
                .map(|column| row.get(column).copied().unwrap_or(0.0));
            sums.extend(Vec::from_iter(part).repeat(plan.states));
        }
        Held { columns, sums }
    };
    parallel::map(column_blocks::<f32>(plan.states), block)
}

/// The factors of the rare rules, for one block of columns.
struct Block<'a, P: Point> {
    rare: &'a RareRules<'a>,
    point: &'a P,
    /// The matrix of each fold at `point`.
    folded: &'a [Vec<P::Entry>],
    /// Working space for a node's value, with its rows renumbered to match the columns of a fold.
    narrow: Panel<P::Entry>,
    /// This block of the matrix of each shared ending that has been summed so far.
    endings: &'a mut Vec<P::Entry>,
}

impl<P: Point> Factors for Block<'_, P> {
    type Entry = P::Entry;

    #[inline(always)]
    fn matrix(&self, id: NonterminalId) -> Operand<'_, P::Entry> {
        let plan = self.rare.plan;
        let columns = &self.narrow.columns;
        match id.index().checked_sub(plan.places.len()) {
            Some(ending) => Operand {
                values: &self.endings[ending * plan.states * columns.len()..],
                stride: columns.len(),
                first_column: columns.start,
            },
            None => self.point.matrix(plan, id),
        }
    }

    /// Multiplies by a fold, if the node has one. A fold stands for the node's word and its parent's nonterminal
    /// together, so the product goes two levels up.
    #[inline(always)]
    fn try_shortcut<S: Simd>(
        &mut self,
        simd: S,
        node: usize,
        stack: &mut [Panel<P::Entry>],
    ) -> bool {
        let RareRules {
            plan, rules, folds, ..
        } = self.rare;
        let Some(pair) = folds.of_node[node] else {
            return false;
        };
        let narrow = &mut self.narrow;
        let word = &rules.trie.nodes[node];
        let depth = word.depth as usize;
        stack[depth].add_stop(rules, node);
        for (row, values) in stack[depth].live_rows() {
            narrow
                .row_mut(folds.columns(pair)[row] as usize)
                .copy_from_slice(values);
        }
        let rows = rules.rows(rules.trie.nodes[word.parent as usize].parent as usize);
        let fold = &self.folded[pair];
        stack[depth - 2].add_product(simd, rows, fold, fold.len() / plan.states, narrow);
        stack[depth].clear();
        narrow.clear();
        true
    }
}
