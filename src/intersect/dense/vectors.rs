//! A distribution over states, sent down a nonterminal's trie in a complete deterministic automaton.
//!
//! A single product of a vector and a matrix is limited by the speed of memory. So the nodes of one depth that have the
//! same nonterminal are multiplied by its matrix together.

use pulp::Simd;

use super::plan::Plan;
use crate::model::{NonterminalId, Symbol};
use crate::numeric::kernel::{Aligned, Multiplication};

/// The trie's nodes in breadth-first order, arranged for batched products.
pub(super) struct Levels<'a> {
    plan: &'a Plan<'a>,
    /// For each nonterminal, its nodes sorted by depth. Within a depth, inner nodes come before leaves, and are grouped
    /// by their nonterminal.
    order: Vec<Vec<u32>>,
    /// Each inner node's position among the inner nodes of its depth.
    slots: Vec<u32>,
    /// The most inner nodes at one depth of one nonterminal.
    widest: usize,
    /// The numbers 0, 1, 2 and so on, for the kernel's lists of rows and columns.
    indices: Vec<u32>,
}

/// Working space for a descent.
pub(super) struct Scratch {
    /// The vectors of the depth that is done.
    above: Aligned,
    /// The vectors of the depth that is being computed.
    below: Aligned,
    /// The left factors of a product.
    left: Aligned,
}

/// The most vectors that are multiplied by a matrix in one product.
const BATCH: usize = 48;

impl<'a> Levels<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let trie = &plan.rules.trie;
        let mut slots = vec![0; trie.nodes.len()];
        let mut widest = 1;
        let mut order = Vec::with_capacity(plan.places.len());
        for lhs in 0..plan.places.len() {
            let mut nodes: Vec<u32> = trie
                .subtree(lhs.into())
                .skip(1)
                .map(|at| at as u32)
                .collect();
            let key = |at: usize| {
                (
                    trie.nodes[at].depth,
                    trie.is_leaf(at),
                    trie.nodes[at].symbol.nonterminal(),
                )
            };
            nodes.sort_by_cached_key(|&at| key(at as usize));
            for level in nodes
                .chunk_by(|&a, &b| trie.nodes[a as usize].depth == trie.nodes[b as usize].depth)
            {
                for (&at, slot) in level
                    .iter()
                    .take_while(|&&at| !trie.is_leaf(at as usize))
                    .zip(0..)
                {
                    slots[at as usize] = slot;
                    widest = widest.max(slot as usize + 1);
                }
            }
            order.push(nodes);
        }
        Self {
            plan,
            order,
            slots,
            widest,
            indices: (0..plan.states.max(BATCH) as u32).collect(),
        }
    }

    pub fn scratch(&self) -> Scratch {
        let vectors = |count: usize| Aligned::zeros(count * self.plan.width);
        Scratch {
            above: vectors(self.widest),
            below: vectors(self.widest),
            left: vectors(BATCH),
        }
    }

    /// Calls `visit` with each node under `lhs` and the distribution before its symbol. `inside` gives a nonterminal's
    /// matrix, and a row to add to each product with it.
    #[inline(always)]
    pub fn descend<'m, S: Simd>(
        &self,
        simd: S,
        lhs: NonterminalId,
        root: &[f64],
        Scratch { above, below, left }: &mut Scratch,
        inside: impl Fn(NonterminalId) -> (&'m [f64], Option<&'m [f64]>),
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let plan = self.plan;
        let trie = &self.plan.rules.trie;
        let width = self.plan.width;
        let node = |at: u32| &trie.nodes[at as usize];
        above[..width].copy_from_slice(root);
        for level in self.order[lhs].chunk_by(|&a, &b| node(a).depth == node(b).depth) {
            let before =
                |at: u32| &above[self.slots[node(at).parent as usize] as usize * width..][..width];
            for &at in level {
                visit(at as usize, before(at));
            }
            let inner = &level[..level.partition_point(|&at| !trie.is_leaf(at as usize))];
            let kinds = inner
                .chunk_by(|&a, &b| node(a).symbol.nonterminal() == node(b).symbol.nonterminal());
            for batch in kinds.flat_map(|kind| kind.chunks(BATCH)) {
                let out = &mut below[self.slots[batch[0] as usize] as usize * width..]
                    [..batch.len() * width];
                out.fill(0.0);
                let matrix = node(batch[0]).symbol.nonterminal().map(&inside);
                for ((&at, after), left) in batch
                    .iter()
                    .zip(out.chunks_exact_mut(width))
                    .zip(left.chunks_exact_mut(width))
                {
                    if let Symbol::Word(word) = node(at).symbol {
                        plan.transitions.push_over(
                            word,
                            plan.rules.rows(node(at).parent as usize),
                            before(at),
                            1.0,
                            after,
                        );
                    } else {
                        left.copy_from_slice(before(at));
                        if let Some((_, Some(shift))) = matrix {
                            after.copy_from_slice(shift);
                        }
                    }
                }
                if let Some((right, _)) = matrix {
                    let inner = match *batch {
                        [only] => plan.rules.rows(node(only).parent as usize),
                        _ => &self.indices[..plan.states],
                    };
                    Multiplication {
                        rows: &self.indices[..batch.len()],
                        inner,
                        left,
                        left_width: width,
                        right,
                        width,
                    }
                    .add_to(simd, out);
                }
            }
            std::mem::swap(above, below);
        }
    }
}
