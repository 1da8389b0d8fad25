//! The sum of the rules that are swept seldom, all at one point, in single or double precision.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::folds::Folds;
use super::shared_endings;
use crate::intersect::dense::panel::{Operand, Panel};
use crate::intersect::dense::plan::{Component, Plan, column_blocks};
use crate::intersect::dense::point::Point;
use crate::intersect::dense::rules::Rules;
use crate::intersect::dense::sweep::{Held, pass_up};
use crate::model::{NonterminalId, Rule};
use crate::numeric::float::Float;

pub(super) struct RareRules<'a> {
    plan: &'a Plan<'a>,
    component: &'a Component,
    rules: Rules,
    folds: Folds,
}

impl<'a> RareRules<'a> {
    /// Each state must have one move on each word.
    pub fn new(plan: &'a Plan, component: &'a Component, rules: Vec<Rule>) -> Self {
        let rules = shared_endings::lay_out(plan, rules);
        Self {
            plan,
            component,
            folds: Folds::new(plan, &rules),
            rules,
        }
    }

    /// Replaces what is `held` by the rules' sum at a point. Returns the multiplications.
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
            let mut block = Block {
                rare: self,
                point,
                folded: &folded,
                stack: Panel::stack(plan, &held.columns),
                narrow: Panel::new(plan, &held.columns),
                endings,
            };
            for ending in plan.places.len()..self.rules.trie.roots.len() {
                block.evaluate(ending.into());
                block.endings.extend_from_slice(block.stack[0].values());
            }
            held.sums.clear();
            held.sums
                .reserve_exact(self.component.members.len() * block.stack[0].values().len());
            for &lhs in &self.component.members {
                block.evaluate(lhs);
                held.sums
                    .extend(block.stack[0].values().iter().map(|value| value.to_f64()));
            }
            block
                .stack
                .iter()
                .map(|panel| panel.multiplications)
                .sum::<u64>()
        };
        held.par_iter_mut().map_init(Vec::new, hold_block).sum()
    }
}

/// To hold for each member a matrix with its one of these `rows` throughout.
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
    column_blocks::<f32>(plan.states)
        .into_par_iter()
        .map(block)
        .collect()
}

/// The work on one block of columns.
struct Block<'a, P: Point> {
    rare: &'a RareRules<'a>,
    point: &'a P,
    folded: &'a [Vec<P::Entry>],
    stack: Vec<Panel<P::Entry>>,
    /// A panel's rows in the order of a fold's columns.
    narrow: Panel<P::Entry>,
    /// This block of each shared ending so far.
    endings: &'a mut Vec<P::Entry>,
}

struct Evaluate<'b, 'a, P: Point> {
    block: &'b mut Block<'a, P>,
    lhs: NonterminalId,
}

impl<P: Point> Block<'_, P> {
    /// Leaves the sum of a nonterminal's rules in the first panel.
    fn evaluate(&mut self, lhs: NonterminalId) {
        Arch::new().dispatch(Evaluate { block: self, lhs });
    }
}

impl<P: Point> WithSimd for Evaluate<'_, '_, P> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Block {
            rare,
            point,
            folded,
            stack,
            narrow,
            endings,
        } = self.block;
        let RareRules {
            plan, rules, folds, ..
        } = rare;
        let columns = stack[0].columns.clone();
        let inside = |id: NonterminalId| match id.index().checked_sub(plan.places.len()) {
            Some(ending) => Operand {
                values: &endings[ending * plan.states * columns.len()..],
                stride: columns.len(),
                first_column: columns.start,
            },
            None => point.matrix(plan, id),
        };
        stack[0].clear();
        let nodes = rules.trie.subtree(self.lhs);
        for node in (nodes.start + 1..nodes.end).rev() {
            let Some(pair) = folds.of_node[node] else {
                pass_up(simd, plan, rules, node, stack, inside);
                continue;
            };
            // The fold stands for this node and its parent, so the product goes two levels up.
            let word = &rules.trie.nodes[node];
            let depth = word.depth as usize;
            stack[depth].add_stop(rules, node);
            for (row, values) in stack[depth].live_rows() {
                narrow
                    .row_mut(folds.columns(pair)[row] as usize)
                    .copy_from_slice(values);
            }
            let rows = rules.rows(rules.trie.nodes[word.parent as usize].parent as usize);
            let fold = &folded[pair];
            stack[depth - 2].add_product(simd, rows, fold, fold.len() / plan.states, narrow);
            stack[depth].clear();
            narrow.clear();
        }
        stack[0].add_stop(rules, nodes.start);
    }
}
