//! The closure `I + A + A² + …` of a sparse non-negative matrix, by elimination.
//!
//! `I − A` is an M-matrix, so elimination needs no pivoting and subtracts only on the diagonal: every entry of a
//! solution is accurate relative to its own size, and a pivot that is not positive proves divergence.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cancel::LazyStage;
use super::graph::{Graph, Groups};
use super::{Scalar, memory};
use crate::error::{Error, Result};
use crate::numeric::Sorting;

/// The size of the factors, in bytes, up to which they are not checked against the memory limit.
const UNCHECKED_BYTES: usize = 16 << 20;
/// The number of rows that are eliminated between two checks of the memory limit.
const ROWS_PER_MEMORY_CHECK: usize = 64;
/// The factor by which the capacity of a growing `Vec` may exceed its length.
const GROWTH_SLACK: f64 = 2.0;
/// The multiplications between two checks for cancellation. They take some hundredths of a second.
const MULTIPLICATIONS_PER_CHECK: usize = 1 << 23;
/// Nodes are eliminated in order of the logarithm of their Markowitz count, which is in-degree times out-degree. All
/// counts up to this one rank alike, so that chains and trees keep their depth-first order.
const SMALL_MARKOWITZ_COUNT: usize = 16;

/// A sparse vector with dense storage, cheap to fill and to empty in order.
#[derive(Debug, Clone)]
pub(crate) struct Accumulator<T> {
    values: Vec<T>,
    /// A bit for each index, which is set if something has been added there.
    touched: Vec<u64>,
}

impl<T: Scalar> Accumulator<T> {
    pub fn new(size: usize) -> Self {
        Self {
            values: vec![T::zero(); size],
            touched: vec![0; size.div_ceil(64)],
        }
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: &T) {
        self.values[index].accumulate(value);
        self.touched[index / 64] |= 1 << (index % 64);
    }

    #[inline]
    pub fn get(&self, index: usize) -> &T {
        &self.values[index]
    }

    /// The first touched index from `start` on.
    #[inline]
    pub fn next(&self, start: usize) -> Option<usize> {
        let first = self.touched.get(start / 64)? >> (start % 64);
        if first != 0 {
            return Some(start + first.trailing_zeros() as usize);
        }
        let later = start / 64 + 1;
        let word = later + self.touched[later..].iter().position(|&bits| bits != 0)?;
        Some(word * 64 + self.touched[word].trailing_zeros() as usize)
    }

    /// Removes and returns an entry.
    #[inline]
    pub fn take(&mut self, index: usize) -> T {
        self.touched[index / 64] &= !(1 << (index % 64));
        std::mem::replace(&mut self.values[index], T::zero())
    }

    /// Visits the touched entries in ascending order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(usize, &T)) {
        for (word, mut bits) in self.touched.iter().copied().enumerate() {
            while bits != 0 {
                let index = word * 64 + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                visit(index, &self.values[index]);
            }
        }
    }

    /// Empties the vector in ascending order.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, T)) {
        for (word, bits) in self.touched.iter_mut().enumerate() {
            while *bits != 0 {
                let index = word * 64 + bits.trailing_zeros() as usize;
                *bits &= *bits - 1;
                visit(index, std::mem::replace(&mut self.values[index], T::zero()));
            }
        }
    }
}

/// Why there is no closure.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum NoStar {
    /// The sum diverges, and the scalar has no infinity.
    Divergent,
    OverBudget,
    /// The job was cancelled. Only [`Star::cancellable`] checks for that.
    Cancelled,
}

/// The factors of `I − A`, for solving `x[to] = b[to] + Σ weight · x[from]`.
#[derive(Debug, Clone)]
pub(crate) struct Star<T> {
    /// The nodes in order of elimination.
    order: Vec<u32>,
    /// Each node's position in `order`.
    rank: Vec<u32>,
    /// For each position, the earlier positions that it flows to, with the weights.
    lower: Groups<(u32, T)>,
    /// For each position, the later positions that it flows to, with the weights.
    upper: Groups<(u32, T)>,
    /// For each position, the star of its cycles through earlier ones: the inverse of the pivot.
    loops: Vec<T>,
}

impl<T: Scalar> Star<T> {
    /// Factors the matrix with entries `(from, to, weight)`, in at most `budget` multiplications.
    pub fn new(size: usize, entries: &[(u32, u32, T)], budget: usize) -> Result<Self, NoStar> {
        Self::factor(size, entries, budget, |_| Ok(()))
    }

    /// Factors a matrix as [`Star::new`] does, but checks for cancellation, as a large `budget` needs. `None` if there
    /// is no closure within the budget; the only error is a cancellation.
    pub fn cancellable(
        size: usize,
        entries: &[(u32, u32, T)],
        budget: usize,
    ) -> Result<Option<Self>> {
        let mut stage = LazyStage::new("eliminating", MULTIPLICATIONS_PER_CHECK);
        let report = |spent| stage.reach(spent).map_err(|_| NoStar::Cancelled);
        match Self::factor(size, entries, budget, report) {
            Ok(star) => Ok(Some(star)),
            Err(NoStar::Divergent | NoStar::OverBudget) => Ok(None),
            Err(NoStar::Cancelled) => Err(Error::Cancelled),
        }
    }

    /// Eliminates row by row, and after each row calls `report` with the number of multiplications so far.
    fn factor(
        size: usize,
        entries: &[(u32, u32, T)],
        budget: usize,
        mut report: impl FnMut(usize) -> Result<(), NoStar>,
    ) -> Result<Self, NoStar> {
        let mut left = budget;
        let graph = Graph::from_pairs(
            size,
            entries
                .iter()
                .map(|&(from, to, _)| (from as usize, to as usize)),
        );
        let order = elimination_order(&graph);
        let mut rank = vec![0; size];
        for (position, &node) in order.iter().enumerate() {
            rank[node as usize] = position as u32;
        }
        let mut lower = Groups::empty();
        let mut upper = Groups::<(u32, T)>::empty();
        let mut loops: Vec<T> = Vec::with_capacity(size);
        let mut row = Row {
            values: vec![None; size],
            columns: BinaryHeap::new(),
        };
        let mut before = Vec::new();
        let mut after = Vec::new();
        for (position, &node) in order.iter().enumerate() {
            for edge in &graph[node as usize] {
                let (_, _, weight) = &entries[edge.id as usize];
                row.add(rank[edge.to as usize], weight.clone());
            }
            let mut diagonal = T::zero();
            while let Some((column, value)) = row.pop() {
                match (column as usize).cmp(&position) {
                    std::cmp::Ordering::Less => {
                        let through = value.times(&loops[column as usize]);
                        left = left
                            .checked_sub(upper[column as usize].len())
                            .ok_or(NoStar::OverBudget)?;
                        for (to, weight) in &upper[column as usize] {
                            row.add(*to, through.times(weight));
                        }
                        before.push((column, through));
                    }
                    std::cmp::Ordering::Equal => diagonal = value,
                    std::cmp::Ordering::Greater => after.push((column, value)),
                }
            }
            loops.push(diagonal.star().ok_or(NoStar::Divergent)?);
            lower.push(before.drain(..));
            upper.push(after.drain(..));
            let bytes = (lower.item_count() + upper.item_count()) * size_of::<(u32, T)>();
            if bytes > UNCHECKED_BYTES
                && position.is_multiple_of(ROWS_PER_MEMORY_CHECK)
                && GROWTH_SLACK * bytes as f64 > memory::limit()
            {
                return Err(NoStar::OverBudget);
            }
            report(budget - left)?;
        }
        Ok(Self {
            order,
            rank,
            lower,
            upper,
            loops,
        })
    }

    /// Adds `value` to the right-hand side that is being gathered in `scratch`.
    #[inline]
    pub fn seed(&self, scratch: &mut Accumulator<T>, node: usize, value: &T) {
        scratch.add(self.rank[node] as usize, value);
    }

    /// Solves for the right-hand side seeded in `scratch`, emptying it. Touches only what the seeds reach.
    pub fn close(&self, scratch: &mut Accumulator<T>, mut visit: impl FnMut(usize, T)) {
        let mut cursor = 0;
        while let Some(position) = scratch.next(cursor) {
            let value = scratch.values[position].times(&self.loops[position]);
            for (to, weight) in &self.upper[position] {
                scratch.add(*to as usize, &value.times(weight));
            }
            scratch.values[position] = value;
            cursor = position + 1;
        }
        for word in (0..scratch.touched.len()).rev() {
            while scratch.touched[word] != 0 {
                let position = word * 64 + scratch.touched[word].ilog2() as usize;
                let value = scratch.take(position);
                for (to, weight) in &self.lower[position] {
                    scratch.add(*to as usize, &value.times(weight));
                }
                visit(self.order[position] as usize, value);
            }
        }
    }

    pub fn solve(&self, right: &[T]) -> Vec<T> {
        let mut scratch = Accumulator::new(right.len());
        let mut solution = vec![T::zero(); right.len()];
        for (node, value) in right
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.vanishes())
        {
            self.seed(&mut scratch, node, value);
        }
        self.close(&mut scratch, |node, value| solution[node] = value);
        solution
    }
}

/// The row under elimination.
struct Row<T> {
    values: Vec<Option<T>>,
    columns: BinaryHeap<Reverse<u32>>,
}

impl<T: Scalar> Row<T> {
    #[inline]
    fn add(&mut self, column: u32, value: T) {
        match &mut self.values[column as usize] {
            Some(sum) => sum.accumulate(&value),
            empty => {
                *empty = Some(value);
                self.columns.push(Reverse(column));
            }
        }
    }

    fn pop(&mut self) -> Option<(u32, T)> {
        let Reverse(column) = self.columns.pop()?;
        Some((column, self.values[column as usize].take()?))
    }
}

/// An order of elimination that keeps the factors sparse. Components come in topological order. Within one, nodes of
/// high degree come last and the others come leaves first, which causes no fill-in in chains and trees.
fn elimination_order(graph: &Graph) -> Vec<u32> {
    let mut entering = vec![0usize; graph.len()];
    for edge in graph.iter().flatten() {
        entering[edge.to as usize] += 1;
    }
    let mut order = Vec::with_capacity(graph.len());
    for members in graph.components().members.iter().rev() {
        let start = order.len();
        order.extend_from_slice(members);
        order[start..].sort_by_number(|&node| {
            (entering[node as usize] * graph[node as usize].len())
                .max(SMALL_MARKOWITZ_COUNT)
                .ilog2() as usize
        });
    }
    order
}
