//! The sum of one nonterminal's rules for one block of columns, by Horner's rule over the trie of their right sides.
//!
//! The *value* of a trie node is the weighted sum, over the rules that pass through it, of the product of the matrices
//! of the symbols after it. So a node's value is its own rules' weight times the identity, plus, for each child, the
//! matrix of the child's symbol times the child's value. Rules with a common prefix thus share that prefix's products.

use pulp::{Arch, Simd, WithSimd};

use super::panel::{Operand, Panel};
use super::plan::Plan;
use super::rules::Rules;
use crate::model::NonterminalId;
use crate::numeric::float::Float;

/// The matrices that Horner's rule multiplies. Implementations must be `#[inline(always)]`, so that they are compiled
/// with the vector instructions that [`sum_rules`] chooses.
pub(super) trait Factors {
    type Entry: Float;

    /// The inside matrix of a nonterminal on a right side.
    fn matrix(&self, id: NonterminalId) -> Operand<'_, Self::Entry>;

    /// Passes the value of `node` up the `stack` in a cheaper way, if there is one, and returns whether it did.
    #[inline(always)]
    fn try_shortcut<S: Simd>(
        &mut self,
        _simd: S,
        _node: usize,
        _stack: &mut [Panel<Self::Entry>],
    ) -> bool {
        false
    }
}

/// Leaves the sum of the rules for `lhs` in `stack[0]`. The stack has a panel for each depth of the trie, and all but
/// the first are zero before and after.
pub(super) fn sum_rules<F: Factors>(
    plan: &Plan,
    rules: &Rules,
    lhs: NonterminalId,
    factors: &mut F,
    stack: &mut [Panel<F::Entry>],
) {
    Arch::new().dispatch(Horner {
        plan,
        rules,
        lhs,
        factors,
        stack,
    });
}

/// The arguments of [`sum_rules`], in the form that `pulp` dispatches.
struct Horner<'a, F: Factors> {
    plan: &'a Plan<'a>,
    rules: &'a Rules,
    lhs: NonterminalId,
    factors: &'a mut F,
    stack: &'a mut [Panel<F::Entry>],
}

impl<F: Factors> WithSimd for Horner<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            plan,
            rules,
            lhs,
            factors,
            stack,
        } = self;
        stack[0].clear();
        let nodes = rules.trie.subtree(lhs);
        // The trie is in preorder, so in reverse each node comes after all of its children.
        for node in (nodes.start + 1..nodes.end).rev() {
            if factors.try_shortcut(simd, node, stack) {
                continue;
            }
            let (above, below) = stack.split_at_mut(rules.trie.nodes[node].depth as usize);
            let parent = &mut above[above.len() - 1];
            let child = &mut below[0];
            if !rules.trie.is_leaf(node) {
                child.add_stop(rules, node);
            }
            parent.add_child(simd, plan, rules, node, child, |id| factors.matrix(id));
            child.clear();
        }
        stack[0].add_stop(rules, nodes.start);
    }
}
