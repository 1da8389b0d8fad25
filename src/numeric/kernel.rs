//! Vector kernels for products that touch only some rows and columns.
//!
//! A general matrix library would first copy those rows and columns out, which at these sizes costs as much as the
//! product. Instructions are chosen at run time; all widths are multiples of [`LANES`].

use std::ops::{Deref, DerefMut};

use pulp::Simd;

use super::float::{Float, VECTOR_BYTES};

/// The number of `f64`s in the widest vector.
pub(crate) const LANES: usize = f64::LANES;
/// The number of rows from which it pays to pack the right factor into contiguous memory first.
pub(crate) const MANY_ROWS: usize = 24;

/// A buffer of numbers that begins on a cache line.
pub(crate) struct Aligned<T = f64> {
    storage: Vec<T>,
    offset: usize,
}

impl<T: Float> Aligned<T> {
    pub fn zeros(length: usize) -> Self {
        let mut storage = vec![T::default(); length + T::LANES];
        let offset = storage.as_ptr().align_offset(VECTOR_BYTES).min(T::LANES);
        storage.truncate(offset + length);
        Self { storage, offset }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.offset..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.offset..]
    }
}

/// `out += scale · x`.
#[inline(always)]
pub(crate) fn add_scaled<T: Float, S: Simd>(simd: S, out: &mut [T], scale: T, x: &[T]) {
    let scale = scale.splat(simd);
    for (out, &x) in T::vectors_mut::<S>(out).iter_mut().zip(T::vectors::<S>(x)) {
        *out = T::mul_add(simd, scale, x, *out);
    }
}

#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    let (left, _) = S::as_simd_f64s(left);
    let (right, _) = S::as_simd_f64s(right);
    for (&left, &right) in left.iter().zip(right) {
        sum = simd.mul_add_e_f64s(left, right, sum);
    }
    simd.reduce_sum_f64s(sum)
}

/// Replaces each value by `exp(value − top)`, kept between e⁻⁷⁰⁰ and 1. Unlike `f64::exp`, it compiles to vectors.
#[inline(always)]
pub(crate) fn exp_below(values: &mut [f64], top: f64) {
    /// Adding this constant rounds a number to an integer, and leaves that integer in the lowest bits of the sum.
    const ROUND: f64 = (3u64 << 51) as f64;
    /// The leading bits of ln 2, which are few enough for its integer multiples to be exact.
    const LN_2_HIGH: f64 = 0.693_145_751_953_125;
    /// `ln 2 − LN_2_HIGH`.
    const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
    /// The Taylor series ends at this power, past which a term is below rounding.
    const DEGREE: i32 = 13;
    const DEGREE_FACTORIAL: f64 = 6_227_020_800.0;
    /// The least exponent that is used. A little below it, the result would be subnormal.
    const LEAST_EXPONENT: f64 = -700.0;
    for value in values {
        let x = (*value - top).clamp(LEAST_EXPONENT, 0.0);
        let rounded = x * std::f64::consts::LOG2_E + ROUND;
        let rest = x - (rounded - ROUND) * LN_2_HIGH - (rounded - ROUND) * LN_2_LOW;
        let mut series = 0.0;
        let mut coefficient = 1.0 / DEGREE_FACTORIAL;
        for power in (0..DEGREE + 1).rev() {
            series = series * rest + coefficient;
            coefficient *= f64::from(power);
        }
        *value = series * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    }
}

/// `out[r, :] += Σ left[r, k] · right[k, :]`, for `r` in `rows` and `k` in `inner`. All are row-major.
#[derive(Clone, Copy)]
pub(crate) struct Multiplication<'a, T = f64> {
    pub rows: &'a [u32],
    pub inner: &'a [u32],
    pub left: &'a [T],
    pub left_width: usize,
    pub right: &'a [T],
    /// The length of a row of `right`, and of `out`.
    pub width: usize,
}

struct Call<'a, T> {
    product: Multiplication<'a, T>,
    out: &'a mut [T],
}

impl<T: Float> pulp::WithSimd for Call<'_, T> {
    type Output = ();
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { product, out } = self;
        let out = T::vectors_mut::<S>(out);
        let mut done = 0;
        let vectors = product.stride::<S>();
        let widest_tile = if S::REGISTER_COUNT >= 32 { 4 } else { 2 };
        while done < vectors {
            // A single row needs a wide tile, or each addition would wait for the one before it.
            done += match (product.rows.len(), vectors - done) {
                (1, 6..) => product.single_row::<S, 6>(simd, done, out),
                (1, 4..) => product.single_row::<S, 4>(simd, done, out),
                (_, 4..) if widest_tile == 4 => product.strips::<S, 4>(simd, done, out),
                (_, 3) if widest_tile == 4 => product.strips::<S, 3>(simd, done, out),
                (_, 2..) => product.strips::<S, 2>(simd, done, out),
                _ => product.strips::<S, 1>(simd, done, out),
            };
        }
    }
}

/// The rows `inner` of the right factor, copied into contiguous memory strip after strip. A *strip* is a few adjacent
/// columns of vectors, and the first strip begins at the column `first`.
struct Packed<'a, V> {
    inner: &'a [u32],
    strips: &'a [V],
    first: usize,
}

impl<T: Float> Multiplication<'_, T> {
    /// Adds the product to `out`, with the vector instructions that the caller has chosen.
    #[inline(always)]
    pub fn add_to<S: Simd>(self, simd: S, out: &mut [T]) {
        // A separate function keeps the caller's values out of the registers that the tiles need.
        #[inline(never)]
        fn call<T: Float, S: Simd>(simd: S, call: Call<T>) {
            simd.vectorize(call);
        }
        call(simd, Call { product: self, out });
    }

    /// Adds the product to `out`, with the best vector instructions that the processor has.
    pub fn dispatch(self, out: &mut [T]) {
        pulp::Arch::new().dispatch(Call { product: self, out });
    }

    /// The number of vectors in a row of `right`.
    #[inline(always)]
    fn stride<S: Simd>(&self) -> usize {
        self.width * size_of::<T>() / size_of::<T::Vector<S>>()
    }

    /// Each `k` in `inner`, with `VECTORS` vectors of row `k` of `right`, from the column `first` on.
    #[inline(always)]
    fn factors<S: Simd, const VECTORS: usize>(
        &self,
        first: usize,
    ) -> impl Iterator<Item = (u32, [T::Vector<S>; VECTORS])> + Clone {
        let right = T::vectors::<S>(self.right);
        let stride = self.stride::<S>();
        self.inner.iter().map(
            #[inline(always)]
            move |&k| {
                let (vectors, _) = right[k as usize * stride + first..][..VECTORS].as_chunks();
                (k, vectors[0])
            },
        )
    }

    /// Computes `VECTORS` columns of vectors of a product that has one row, and returns `VECTORS`.
    #[inline(always)]
    fn single_row<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        first: usize,
        out: &mut [T::Vector<S>],
    ) -> usize {
        let factors = self.factors::<S, VECTORS>(first);
        self.tile::<S, 1, VECTORS>(simd, &[self.rows[0]], factors, first, out);
        VECTORS
    }

    /// Computes one or more strips of the product, each `VECTORS` vectors wide, from the column `first` on. Returns the
    /// number of columns of vectors that it has done.
    ///
    /// A large right factor is packed in pieces that stay in the L2 cache, so the rows of `left` are read only once for
    /// all of a piece's strips.
    #[inline(always)]
    fn strips<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        first: usize,
        out: &mut [T::Vector<S>],
    ) -> usize {
        const PACKED_ROWS: usize = 256;
        const PACKED_ROW_BYTES: usize = 512;
        let (sixes, rest) = self.rows.as_chunks::<6>();
        let (twos, rest) = rest.as_chunks::<2>();
        if self.rows.len() < MANY_ROWS || self.inner.len() < MANY_ROWS {
            let factors = self.factors::<S, VECTORS>(first);
            for rows in sixes {
                self.tile::<S, 6, VECTORS>(simd, rows, factors.clone(), first, out);
            }
            for rows in twos {
                self.tile::<S, 2, VECTORS>(simd, rows, factors.clone(), first, out);
            }
            for &row in rest {
                self.tile::<S, 1, VECTORS>(simd, &[row], factors.clone(), first, out);
            }
            return VECTORS;
        }
        let most_strips = PACKED_ROW_BYTES / size_of::<[T::Vector<S>; VECTORS]>();
        let count = most_strips.min((self.stride::<S>() - first) / VECTORS);
        let piece = self
            .inner
            .len()
            .div_ceil(self.inner.len().div_ceil(PACKED_ROWS));
        let mut strips = Vec::with_capacity(count * piece);
        for inner in self.inner.chunks(piece) {
            strips.clear();
            for strip in 0..count {
                let piece = Self { inner, ..*self };
                let factors = piece.factors::<S, VECTORS>(first + strip * VECTORS);
                strips.extend(factors.map(
                    #[inline(always)]
                    |(_, vectors)| vectors,
                ));
            }
            let packed = Packed {
                inner,
                strips: &strips,
                first,
            };
            for rows in sixes {
                self.packed_tiles::<S, 6, VECTORS>(simd, rows, &packed, out);
            }
            for rows in twos {
                self.packed_tiles::<S, 2, VECTORS>(simd, rows, &packed, out);
            }
            for &row in rest {
                self.packed_tiles::<S, 1, VECTORS>(simd, &[row], &packed, out);
            }
        }
        count * VECTORS
    }

    #[inline(always)]
    fn packed_tiles<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        rows: &[u32; ROWS],
        packed: &Packed<[T::Vector<S>; VECTORS]>,
        out: &mut [T::Vector<S>],
    ) {
        for (at, strip) in packed.strips.chunks_exact(packed.inner.len()).enumerate() {
            let factors = packed.inner.iter().copied().zip(strip.iter().copied());
            self.tile::<S, ROWS, VECTORS>(simd, rows, factors, packed.first + at * VECTORS, out);
        }
    }

    /// Computes a *tile* of the product: `ROWS` rows by `VECTORS` vectors, whose sums stay in registers.
    #[inline(always)]
    fn tile<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        rows: &[u32; ROWS],
        factors: impl Iterator<Item = (u32, [T::Vector<S>; VECTORS])>,
        first: usize,
        out: &mut [T::Vector<S>],
    ) {
        let stride = self.stride::<S>();
        let mut left = [&self.left[..self.left_width]; ROWS];
        let mut sums = [[T::default().splat(simd); VECTORS]; ROWS];
        for r in 0..ROWS {
            left[r] = &self.left[rows[r] as usize * self.left_width..][..self.left_width];
        }
        for (k, factors) in factors {
            for r in 0..ROWS {
                let scale = left[r][k as usize].splat(simd);
                for v in 0..VECTORS {
                    sums[r][v] = T::mul_add(simd, scale, factors[v], sums[r][v]);
                }
            }
        }
        for r in 0..ROWS {
            let out = &mut out[rows[r] as usize * stride + first..][..VECTORS];
            for v in 0..VECTORS {
                out[v] = T::add(simd, out[v], sums[r][v]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::{assert_close, rng};

    #[test]
    fn every_shape_of_product_agrees_with_three_loops() {
        let mut rng = rng(1);
        for (size, width, share) in [
            (3, 56, 0.4),
            (1, 104, 1.0),
            (20, 24, 0.8),
            (45, 40, 0.9),
            (300, 8, 0.95),
        ] {
            let [left, right] = [size, width]
                .map(|row| Vec::from_iter((0..size * row).map(|_| rng.random::<f64>())));
            let [rows, inner] = [(); 2]
                .map(|()| Vec::from_iter((0..size as u32).filter(|_| rng.random_bool(share))));
            let product = Multiplication {
                rows: &rows,
                inner: &inner,
                left: &left,
                left_width: size,
                right: &right,
                width,
            };
            let mut out = vec![1.0; size * width];
            product.dispatch(&mut out);
            for (row, column) in
                (0..size).flat_map(|row| (0..width).map(move |column| (row, column)))
            {
                let terms = inner
                    .iter()
                    .map(|&k| left[row * size + k as usize] * right[k as usize * width + column]);
                let sum: f64 = terms.filter(|_| rows.contains(&(row as u32))).sum();
                assert_close(out[row * width + column], 1.0 + sum, 1e-13);
            }
        }
    }

    #[test]
    fn the_vector_exponential_agrees_with_the_standard_one() {
        let mut values: Vec<f64> = (0..8000)
            .map(|step| 3.0 - 0.0871 * f64::from(step))
            .collect();
        let wanted: Vec<f64> = values.iter().map(|value| (value - 3.0).exp()).collect();
        exp_below(&mut values, 3.0);
        for (got, want) in values.iter().zip(wanted) {
            assert!((got / want - 1.0).abs() < 1e-15);
        }
    }
}
