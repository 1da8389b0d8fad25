//! The outside pass in general, where an outside value is a matrix: the adjoint of the inside matrix.

use pulp::{Arch, Simd, WithSimd};

use super::equations::{self, Backpropagate};
use crate::error::Result;
use crate::intersect::dense::panel::{Operand, Panel};
use crate::intersect::dense::plan::Plan;
use crate::model::{NonterminalId, Symbol};
use crate::numeric::kernel::{self, Aligned, Multiplication};
use crate::numeric::{Map, parallel};

/// Column blocks are dealt to this many workers whatever the number of threads, so that sums keep their order.
const WORKERS: usize = 4;

/// Adds the arcs' expected counts to `counts`, and returns the residual of the iteration.
pub(in crate::intersect::dense) fn add_counts(
    plan: &Plan,
    inside: &[f64],
    counts: &mut [f64],
) -> Result<f64> {
    let size = plan.matrix_size();
    let width = plan.width;
    let acceptor = plan.acceptor;
    let mut pending = vec![0.0; inside.len()];
    for (start, _) in &acceptor.starts {
        let row =
            &mut pending[plan.places[plan.source.grammar.start] * size + start.index() * width..];
        for (value, slot) in row.iter_mut().zip(&acceptor.finals) {
            *value = f64::from(slot.is_some());
        }
    }
    let worker = |first: usize| Worker {
        stacks: plan
            .blocks
            .iter()
            .skip(first)
            .step_by(WORKERS)
            .map(|block| Stacks {
                values: Panel::stack(plan, block),
                adjoints: Panel::stack(plan, block),
            })
            .collect(),
        pending: Map::default(),
        counts: vec![0.0; counts.len()],
    };
    let mut matrices = Matrices {
        plan,
        inside,
        transposed: transposes(plan, inside),
        workers: (0..WORKERS.min(plan.blocks.len())).map(worker).collect(),
    };
    let residual = equations::solve(plan, size, &mut pending, &mut matrices, counts)?;
    for worker in &matrices.workers {
        for (sum, part) in counts.iter_mut().zip(&worker.counts) {
            *sum += part;
        }
    }
    Ok(residual)
}

fn transposes(plan: &Plan, matrices: &[f64]) -> Vec<f64> {
    let size = plan.matrix_size();
    let width = plan.width;
    let mut transposed = vec![0.0; matrices.len()];
    for (to, from) in transposed
        .chunks_exact_mut(size)
        .zip(matrices.chunks_exact(size))
    {
        for p in 0..plan.states {
            for q in 0..plan.states {
                to[q * width + p] = from[p * width + q];
            }
        }
    }
    transposed
}

struct Matrices<'a> {
    plan: &'a Plan<'a>,
    inside: &'a [f64],
    transposed: Vec<f64>,
    workers: Vec<Worker>,
}

/// The values and the adjoints of the nodes on one path down the trie, for one block of columns.
struct Stacks {
    values: Vec<Panel>,
    adjoints: Vec<Panel>,
}

struct Worker {
    /// The stacks for each of the worker's blocks of columns.
    stacks: Vec<Stacks>,
    /// What the worker has to add to each nonterminal's outside value, by the nonterminal's place.
    pending: Map<usize, Aligned>,
    counts: Vec<f64>,
}

impl Backpropagate for Matrices<'_> {
    fn backpropagate(
        &mut self,
        lhs: NonterminalId,
        outside: &mut [f64],
        first_place: usize,
        pending: &mut [f64],
        counts: Option<&mut [f64]>,
    ) {
        let Self {
            plan,
            inside,
            transposed,
            workers,
        } = self;
        for (value, &inside) in outside.iter_mut().zip(plan.matrix(inside, lhs)) {
            if inside == 0.0 {
                *value = 0.0;
            }
        }
        let pass = MatrixPass {
            plan,
            inside,
            transposed,
            lhs,
            outside,
            first_place,
            counting: counts.is_some(),
        };
        parallel::for_each(workers.iter_mut(), |worker| {
            for block in 0..worker.stacks.len() {
                Arch::new().dispatch(Block {
                    pass: &pass,
                    worker,
                    block,
                });
            }
        });
        for (place, part) in workers.iter_mut().flat_map(|worker| worker.pending.drain()) {
            for (sum, part) in pending[place * part.len()..].iter_mut().zip(part.iter()) {
                *sum += part;
            }
        }
    }
}

struct MatrixPass<'a> {
    plan: &'a Plan<'a>,
    inside: &'a [f64],
    transposed: &'a [f64],
    lhs: NonterminalId,
    outside: &'a [f64],
    first_place: usize,
    counting: bool,
}

/// One worker's part of a pass, for one of its blocks.
struct Block<'a> {
    pass: &'a MatrixPass<'a>,
    worker: &'a mut Worker,
    block: usize,
}

impl WithSimd for Block<'_> {
    type Output = ();

    /// Walks the trie depth first. Adjoints go down and values come back up, and each node's symbol is credited with
    /// the product of the adjoint before it and the value after it.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            pass,
            worker,
            block,
        } = self;
        let Worker {
            stacks,
            pending,
            counts,
        } = worker;
        let Stacks { values, adjoints } = &mut stacks[block];
        let plan = pass.plan;
        for (state, row) in pass.outside.chunks_exact(plan.width).enumerate() {
            let row = &row[adjoints[0].columns.clone()];
            if row.iter().any(|&value| value != 0.0) {
                adjoints[0].row_mut(state).copy_from_slice(row);
            }
        }
        let nodes = plan.rules.trie.subtree(pass.lhs);
        let mut path = Vec::<usize>::new();
        for next in nodes.start + 1..=nodes.end {
            while let Some(done) =
                path.pop_if(|&mut open| plan.rules.trie.nodes[open].end as usize <= next)
            {
                let (above, below) = values.split_at_mut(path.len() + 1);
                let parent = &mut above[path.len()];
                let child = &mut below[0];
                if !plan.rules.trie.is_leaf(done) {
                    child.add_stop(&plan.rules, done);
                }
                pass.credit(simd, done, &adjoints[path.len()], child, pending, counts);
                if !path.is_empty() {
                    parent.add_child(simd, plan, &plan.rules, done, child, |id| {
                        Operand::whole(plan.matrix(pass.inside, id), plan.width)
                    });
                }
                child.clear();
                adjoints[path.len() + 1].clear();
            }
            if next < nodes.end && !plan.rules.trie.is_leaf(next) {
                let (above, below) = adjoints.split_at_mut(path.len() + 1);
                pass.descend(simd, next, &above[path.len()], &mut below[0]);
            }
            path.push(next);
        }
        adjoints[0].clear();
    }
}

impl MatrixPass<'_> {
    #[inline(always)]
    fn descend<S: Simd>(&self, simd: S, node: usize, parent: &Panel, child: &mut Panel) {
        let plan = self.plan;
        match plan.rules.trie.nodes[node].symbol {
            Symbol::Nonterminal(id) => child.add_product(
                simd,
                plan.rules.rows(node),
                plan.matrix(self.transposed, id),
                plan.width,
                parent,
            ),
            Symbol::Word(word) => {
                for (row, adjoint) in parent.live_rows() {
                    for step in plan.transitions.moves(word, row) {
                        kernel::add_scaled(simd, child.row_mut(step.to as usize), 1.0, adjoint);
                    }
                }
            }
        }
    }

    /// Credits the symbol of `node` with the product of its parent's `adjoint` and its own `value`. A word's credit
    /// goes to the `counts` of its arcs, and a nonterminal's to its `pending` outside value.
    #[inline(always)]
    fn credit<S: Simd>(
        &self,
        simd: S,
        node: usize,
        adjoint: &Panel,
        value: &Panel,
        pending: &mut Map<usize, Aligned>,
        counts: &mut [f64],
    ) {
        let plan = self.plan;
        let columns = &adjoint.columns;
        let stop = plan.rules.trie.nodes[node].stop.to_f64();
        let leaf = plan.rules.trie.is_leaf(node);
        match plan.rules.trie.nodes[node].symbol {
            Symbol::Word(word) if self.counting => {
                for (row, adjoint) in adjoint.live_rows() {
                    for step in plan.transitions.moves(word, row) {
                        if let Some(value) = value.row(step.to as usize) {
                            counts[step.slot as usize] += kernel::dot(simd, adjoint, value);
                        } else if leaf && columns.contains(&(step.to as usize)) {
                            counts[step.slot as usize] +=
                                stop * adjoint[step.to as usize - columns.start];
                        }
                    }
                }
            }
            Symbol::Nonterminal(id) if plan.places[id] >= self.first_place => {
                let out = pending
                    .entry(plan.places[id])
                    .or_insert_with(|| Aligned::zeros(plan.matrix_size()));
                if leaf {
                    for (row, adjoint) in adjoint.live_rows() {
                        kernel::add_scaled(
                            simd,
                            &mut out[row * plan.width..][columns.clone()],
                            stop,
                            adjoint,
                        );
                    }
                } else if !value.live.is_empty() {
                    let mut flipped = Aligned::zeros(columns.len() * plan.width);
                    for (row, values) in value.live_rows() {
                        for (column, &value) in values.iter().enumerate() {
                            flipped[column * plan.width + row] = value;
                        }
                    }
                    let inner: Vec<u32> = (0..columns.len() as u32).collect();
                    Multiplication {
                        rows: &adjoint.live,
                        inner: &inner,
                        left: adjoint.values(),
                        left_width: columns.len(),
                        right: &flipped,
                        width: plan.width,
                    }
                    .add_to(simd, out);
                }
            }
            _ => {}
        }
    }
}
