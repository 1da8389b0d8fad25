//! A block of columns of one trie node's matrix, in which most rows may be zero.

use std::ops::Range;

use pulp::Simd;

use super::plan::Plan;
use super::rules::Rules;
use crate::model::{NonterminalId, Symbol};
use crate::numeric::float::Float;
use crate::numeric::kernel::{self, Aligned, Multiplication};

/// A view of a nonterminal's matrix. If the nonterminal comes only last in rules, the view may hold just the block of
/// columns that begins at `first_column`.
pub(super) struct Operand<'a, T> {
    pub values: &'a [T],
    /// The length of a row.
    pub stride: usize,
    pub first_column: usize,
}

impl<'a, T> Operand<'a, T> {
    #[inline(always)]
    pub fn whole(values: &'a [T], stride: usize) -> Self {
        Self {
            values,
            stride,
            first_column: 0,
        }
    }
}

/// The `columns` of a matrix over states, with a list of the rows that are in use.
pub(super) struct Panel<T = f64> {
    values: Aligned<T>,
    pub columns: Range<usize>,
    /// The *live* rows: those that may have a nonzero entry. All other rows are zero.
    pub live: Vec<u32>,
    is_live: Vec<bool>,
    /// The multiplications of all products that have been added to this panel.
    pub multiplications: u64,
}

impl<T: Float> Panel<T> {
    pub fn new(plan: &Plan, columns: &Range<usize>) -> Self {
        Self {
            values: Aligned::zeros(plan.states * columns.len()),
            columns: columns.clone(),
            live: Vec::new(),
            is_live: vec![false; plan.states],
            multiplications: 0,
        }
    }

    /// One panel for each depth of the trie.
    pub fn stack(plan: &Plan, columns: &Range<usize>) -> Vec<Self> {
        (0..=plan.depth).map(|_| Self::new(plan, columns)).collect()
    }

    #[inline(always)]
    pub fn width(&self) -> usize {
        self.columns.end - self.columns.start
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> Option<&[T]> {
        self.is_live[row].then(|| &self.values[row * self.width()..][..self.width()])
    }

    #[inline(always)]
    pub fn live_rows(&self) -> impl Iterator<Item = (usize, &[T])> {
        self.live.iter().map(|&row| {
            (
                row as usize,
                &self.values[row as usize * self.width()..][..self.width()],
            )
        })
    }

    #[inline(always)]
    fn mark_live(&mut self, row: usize) {
        if !self.is_live[row] {
            self.is_live[row] = true;
            self.live.push(row as u32);
        }
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [T] {
        self.mark_live(row);
        let width = self.width();
        &mut self.values[row * width..][..width]
    }

    #[inline(always)]
    pub fn add_entry(&mut self, row: usize, column: usize, value: T) {
        if self.columns.contains(&column) {
            let at = column - self.columns.start;
            self.row_mut(row)[at] += value;
        }
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        let width = self.width();
        if 2 * self.live.len() > self.is_live.len() {
            self.values.fill(T::default());
            self.is_live.fill(false);
            self.live.clear();
        }
        for row in self.live.drain(..).map(|row| row as usize) {
            self.values[row * width..][..width].fill(T::default());
            self.is_live[row] = false;
        }
    }

    /// `self[rows] += left[rows] · right`, for a `left` with rows of `left_width`.
    #[inline(always)]
    pub fn add_product<S: Simd>(
        &mut self,
        simd: S,
        rows: &[u32],
        left: &[T],
        left_width: usize,
        right: &Self,
    ) {
        if right.live.is_empty() {
            return;
        }
        if self.live.len() < self.is_live.len() {
            for &row in rows.iter() {
                self.mark_live(row as usize);
            }
        }
        let width = self.width();
        self.multiplications += (rows.len() * right.live.len() * width) as u64;
        Multiplication {
            rows,
            inner: &right.live,
            left,
            left_width,
            right: &right.values,
            width,
        }
        .add_to(simd, &mut self.values);
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Adds the weight of the rules that end at `node` to the diagonal, since the empty end of a rule does not change
    /// the state.
    #[inline(always)]
    pub fn add_stop(&mut self, rules: &Rules, node: usize) {
        let stop = rules.trie.nodes[node].stop.to_f64();
        if stop > 0.0 {
            let rows = rules.rows(node);
            let first = rows.partition_point(|&row| (row as usize) < self.columns.start);
            for &row in rows[first..].iter().take(self.width()) {
                self.add_entry(row as usize, row as usize, T::from_f64(stop));
            }
        }
    }

    /// Adds to this panel, a parent's value, the matrix of the symbol of its child `node` times the child's value. That
    /// value is `below`, except for a leaf, whose value is its rules' weight times the identity.
    #[inline(always)]
    pub fn add_child<'m, S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        rules: &Rules,
        node: usize,
        below: &Self,
        inside: impl Fn(NonterminalId) -> Operand<'m, T>,
    ) {
        let child = &rules.trie.nodes[node];
        let rows = rules.rows(child.parent as usize);
        let stop = T::from_f64(child.stop.to_f64());
        match (child.symbol, rules.trie.is_leaf(node)) {
            (Symbol::Word(word), true) => {
                for row in rows.iter().map(|&row| row as usize) {
                    for step in plan.transitions.moves(word, row) {
                        self.add_entry(row, step.to as usize, stop);
                    }
                }
            }
            (Symbol::Word(word), false) => {
                for row in rows.iter().map(|&row| row as usize) {
                    for step in plan.transitions.moves(word, row) {
                        if let Some(values) = below.row(step.to as usize) {
                            kernel::add_scaled(simd, self.row_mut(row), T::ONE, values);
                        }
                    }
                }
            }
            (Symbol::Nonterminal(id), true) => {
                let Operand {
                    values,
                    stride,
                    first_column,
                } = inside(id);
                let width = self.width();
                let matrix = &values[self.columns.start - first_column..];
                for row in rows.iter().map(|&row| row as usize) {
                    kernel::add_scaled(
                        simd,
                        self.row_mut(row),
                        stop,
                        &matrix[row * stride..][..width],
                    );
                }
            }
            (Symbol::Nonterminal(id), false) => {
                let Operand { values, stride, .. } = inside(id);
                self.add_product(simd, rows, values, stride, below)
            }
        }
    }
}
