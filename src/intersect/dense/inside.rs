//! The inside matrices, by accelerated Gauss-Seidel sweeps over each recursive component.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::panel::Panel;
use super::plan::Plan;
use crate::error::Result;
use crate::model::NonterminalId;
use crate::numeric::anderson;
use crate::numeric::kernel::Aligned;

/// All matrices, in the plan's order, and the largest residual.
pub(super) fn solve(plan: &Plan) -> Result<(Aligned, f64)> {
    let size = plan.matrix_size();
    let mut inside = Aligned::zeros(plan.places.len() * size);
    let mut stacks: Vec<Vec<Panel>> = plan.blocks.iter().map(|columns| Panel::stack(plan, columns)).collect();
    let mut residual = 0f64;
    for component in &plan.components {
        let (finished, own) = inside[..component.places.end * size].split_at_mut(component.places.start * size);
        let mut sweep = |own: &mut [f64]| {
            for (position, &lhs) in component.members.iter().enumerate() {
                let shared = &*own;
                let run =
                    |stack: &mut Vec<Panel>| Arch::new().dispatch(Evaluate { plan, lhs, finished, own: shared, stack });
                match &mut stacks[..] {
                    [only] => run(only),
                    many => many.par_iter_mut().for_each(run),
                }
                gather(plan, &mut stacks, &mut own[position * size..][..size]);
            }
        };
        if component.recursive {
            residual = residual.max(anderson::fixed_point(own, plan.tolerance(), sweep)?);
        } else {
            sweep(own);
        }
    }
    Ok((inside, residual))
}

/// Moves the roots' panels into a matrix.
///
/// Rows that must sum to 1 are made to. The least fixed point is the only one with such rows, and the slowest mode of
/// plain iteration, the missing mass, is gone.
fn gather(plan: &Plan, stacks: &mut [Vec<Panel>], matrix: &mut [f64]) {
    for (state, row) in matrix.chunks_exact_mut(plan.width).enumerate() {
        for root in stacks.iter().map(|stack| &stack[0]) {
            row[root.columns.clone()].copy_from_slice(&root.values()[state * root.width()..][..root.width()]);
        }
        let sum: f64 = row.iter().sum();
        if plan.stochastic && sum > 0.0 {
            row.iter_mut().for_each(|value| *value /= sum);
        }
    }
    stacks.iter_mut().for_each(|stack| stack[0].clear());
}

/// One block of one nonterminal's equation, by Horner's rule over its trie.
struct Evaluate<'a> {
    plan: &'a Plan<'a>,
    lhs: NonterminalId,
    finished: &'a [f64],
    own: &'a [f64],
    stack: &'a mut [Panel],
}

impl WithSimd for Evaluate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { plan, lhs, finished, own, stack } = self;
        let inside = |id: NonterminalId| {
            let start = plan.places[id] * plan.matrix_size();
            let matrix = if start < finished.len() { &finished[start..] } else { &own[start - finished.len()..] };
            &matrix[..plan.matrix_size()]
        };
        let nodes = plan.trie.subtree(lhs);
        for node in (nodes.start + 1..nodes.end).rev() {
            let (above, below) = stack.split_at_mut(plan.trie.nodes[node].depth as usize);
            let (parent, child) = (&mut above[above.len() - 1], &mut below[0]);
            if !plan.trie.is_leaf(node) {
                child.add_stop(plan, node);
            }
            parent.add_child(simd, plan, node, child, inside);
            child.clear();
        }
        stack[0].add_stop(plan, nodes.start);
    }
}
