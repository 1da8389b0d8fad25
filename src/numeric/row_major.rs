//! Dense row-major matrices, with rows that are padded to whole SIMD vectors, and their products.

use std::cell::RefCell;
use std::ops::{Index, IndexMut, Range};

use super::kernel::{LANES, MANY_ROWS, Multiplication};

thread_local! {
    /// The numbers 0, 1, 2 and so on. The kernel takes lists of rows and columns, and these lists name all of them.
    static COUNTING: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

/// `width`, rounded up to a whole number of vectors, and to at least one.
pub(crate) fn padded(width: usize) -> usize {
    width.max(1).next_multiple_of(LANES)
}

/// A matrix that is indexed by row.
#[derive(Debug, Clone)]
pub(crate) struct RowMajor {
    pub width: usize,
    pub values: Vec<f64>,
}

impl RowMajor {
    pub fn zeros(rows: usize, width: usize) -> Self {
        Self {
            width,
            values: vec![0.0; rows * width],
        }
    }

    /// A matrix of zeros with the shape of this one.
    pub fn zeros_like(&self) -> Self {
        Self::zeros(self.row_count(), self.width)
    }

    pub fn row_count(&self) -> usize {
        self.values.len() / self.width
    }

    /// Adds rows of zeros until the matrix has `rows` rows.
    pub fn grow(&mut self, rows: usize) {
        self.values.resize(rows * self.width, 0.0);
    }

    pub fn rows(&self, rows: Range<usize>) -> &[f64] {
        &self.values[rows.start * self.width..rows.end * self.width]
    }

    pub fn rows_mut(&mut self, rows: Range<usize>) -> &mut [f64] {
        &mut self.values[rows.start * self.width..rows.end * self.width]
    }

    pub fn transposed(&self) -> Self {
        let mut transposed = Self::zeros(self.width, self.row_count());
        for (row, values) in self.values.chunks_exact(self.width).enumerate() {
            for (column, &value) in values.iter().enumerate() {
                transposed[column][row] = value;
            }
        }
        transposed
    }

    /// `self · right`.
    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::zeros(self.row_count(), right.width);
        product.add_product(self, right);
        product
    }

    /// `self += left · right`.
    pub fn add_product(&mut self, left: &Self, right: &Self) {
        add_product(&mut self.values, &left.values, &right.values, right.width);
    }

    pub fn add(&mut self, other: &Self) {
        add_multiple(&mut self.values, 1.0, &other.values);
    }
}

impl Index<usize> for RowMajor {
    type Output = [f64];
    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }
}

impl IndexMut<usize> for RowMajor {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.width..][..self.width]
    }
}

/// `out += factor · values`, up to the end of the shorter slice.
#[inline]
pub(crate) fn add_multiple(out: &mut [f64], factor: f64, values: &[f64]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out += factor * value;
    }
}

/// `out += left · right`, where `out` and `right` have this [`padded`] `width`. The rows of `left` may be longer than
/// `right` is high; their ends are not read.
pub(crate) fn add_product(out: &mut [f64], left: &[f64], right: &[f64], width: usize) {
    let rows = out.len() / width;
    let inner = right.len() / width;
    if rows == 0 || inner == 0 {
        return;
    }
    COUNTING.with_borrow_mut(|counting| {
        if counting.len() < rows.max(inner) {
            *counting = (0..rows.max(inner) as u32).collect();
        }
        let (row_block, inner_block) = blocks(rows, inner, width);
        for inner in counting[..inner].chunks(inner_block) {
            for own_rows in counting[..rows].chunks(row_block) {
                let product = Multiplication {
                    rows: own_rows,
                    inner,
                    left,
                    left_width: left.len() / rows,
                    right,
                    width,
                };
                product.dispatch(out);
            }
        }
    });
}

/// How many rows of `left`, and how many of `right`, go to the kernel at a time. The kernel walks down narrow strips of
/// `right`. So a block must either stay in the L1 cache, or be short enough for the processor to prefetch every row.
fn blocks(rows: usize, inner: usize, width: usize) -> (usize, usize) {
    const CACHED_ENTRIES: usize = 2048;
    const STREAMS: usize = 8;
    const ROWS_OF_A_TILE: usize = 6;
    match CACHED_ENTRIES / width {
        ..STREAMS => (ROWS_OF_A_TILE, STREAMS),
        _ if rows >= MANY_ROWS => (rows, inner),
        cached_rows => (rows, cached_rows),
    }
}
