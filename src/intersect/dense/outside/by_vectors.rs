//! The outside pass when every string is accepted.
//!
//! What follows a nonterminal then does not matter, and its outside value is a vector: how often it begins in each state.

use pulp::{Arch, Simd, WithSimd};

use super::equations::{self, Backpropagate};
use crate::error::Result;
use crate::intersect::dense::plan::Plan;
use crate::intersect::dense::vectors::{Levels, Scratch};
use crate::model::{NonterminalId, Symbol};
use crate::numeric::kernel;

/// Adds the arcs' expected counts to `counts`, and returns the residual of the iteration.
pub(in crate::intersect::dense) fn add_counts(
    plan: &Plan,
    inside: &[f64],
    counts: &mut [f64],
) -> Result<f64> {
    let mut pending = vec![0.0; plan.places.len() * plan.width];
    let (start_state, _) = plan.acceptor.starts[0];
    pending[plan.places[plan.source.grammar.start] * plan.width + start_state.index()] = 1.0;
    let levels = Levels::new(plan);
    let mut vectors = Vectors {
        plan,
        inside,
        scratch: levels.scratch(),
        levels,
    };
    equations::solve(plan, plan.width, &mut pending, &mut vectors, counts)
}

struct Vectors<'a> {
    plan: &'a Plan<'a>,
    inside: &'a [f64],
    levels: Levels<'a>,
    scratch: Scratch,
}

impl Backpropagate for Vectors<'_> {
    fn backpropagate(
        &mut self,
        lhs: NonterminalId,
        outside: &mut [f64],
        first_place: usize,
        pending: &mut [f64],
        counts: Option<&mut [f64]>,
    ) {
        // The vector must sum to the nonterminal's expected count. Scaling it to that removes the part of the error
        // that fades slowly near criticality.
        let sum: f64 = outside.iter().sum();
        let scale = if sum > 0.0 {
            self.plan.source.visits[lhs].to_f64() / sum
        } else {
            0.0
        };
        for value in outside.iter_mut() {
            *value *= scale;
        }
        Arch::new().dispatch(VectorPass {
            vectors: self,
            lhs,
            outside,
            first_place,
            pending,
            counts,
        });
    }
}

struct VectorPass<'a, 'b> {
    vectors: &'a mut Vectors<'b>,
    lhs: NonterminalId,
    outside: &'a [f64],
    first_place: usize,
    pending: &'a mut [f64],
    counts: Option<&'a mut [f64]>,
}

impl WithSimd for VectorPass<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Vectors {
            plan,
            inside,
            levels,
            scratch,
        } = self.vectors;
        levels.descend(
            simd,
            self.lhs,
            self.outside,
            scratch,
            |id| (plan.matrix(inside, id), None),
            #[inline(always)]
            |at, before| {
                let node = &plan.rules.trie.nodes[at];
                match (node.symbol, &mut self.counts) {
                    (Symbol::Word(word), Some(counts)) => {
                        for row in plan
                            .rules
                            .rows(node.parent as usize)
                            .iter()
                            .map(|&row| row as usize)
                        {
                            counts[plan.transitions.moves(word, row)[0].slot as usize] +=
                                node.below.to_f64() * before[row];
                        }
                    }
                    (Symbol::Nonterminal(id), _) if plan.places[id] >= self.first_place => {
                        let pending =
                            &mut self.pending[plan.places[id] * plan.width..][..plan.width];
                        kernel::add_scaled(simd, pending, node.below.to_f64(), before);
                    }
                    _ => {}
                }
            },
        );
    }
}
