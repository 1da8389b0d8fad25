//! Vector kernels for products that touch only some rows and columns.
//!
//! A general matrix library would first copy those rows and columns out, which at these sizes costs as much as the
//! product. Instructions are chosen at run time; all widths are multiples of [`LANES`].

use std::ops::{Deref, DerefMut};

use pulp::Simd;

/// Numbers in the widest vector.
pub(crate) const LANES: usize = 8;

/// Zeros that begin on a cache line.
pub(crate) struct Aligned {
    storage: Vec<f64>,
    offset: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        let mut storage = vec![0.0; length + LANES];
        let offset = storage.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
        storage.truncate(offset + length);
        Self { storage, offset }
    }
}

impl Deref for Aligned {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.offset..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.offset..]
    }
}

/// `out += scale · x`.
#[inline(always)]
pub(crate) fn add_scaled<S: Simd>(simd: S, out: &mut [f64], scale: f64, x: &[f64]) {
    let scale = simd.splat_f64s(scale);
    for (out, &x) in S::as_mut_simd_f64s(out).0.iter_mut().zip(S::as_simd_f64s(x).0) {
        *out = simd.mul_add_e_f64s(scale, x, *out);
    }
}

#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    for (&left, &right) in S::as_simd_f64s(left).0.iter().zip(S::as_simd_f64s(right).0) {
        sum = simd.mul_add_e_f64s(left, right, sum);
    }
    simd.reduce_sum_f64s(sum)
}

/// `out[r, :] += Σ left[r, k] · right[k, :]`, for `r` in `rows` and `k` in `inner`. All are row-major.
#[derive(Clone, Copy)]
pub(crate) struct Multiplication<'a> {
    pub rows: &'a [u32],
    pub inner: &'a [u32],
    pub left: &'a [f64],
    pub left_width: usize,
    pub right: &'a [f64],
    /// Of `right` and of `out`.
    pub width: usize,
}

impl Multiplication<'_> {
    #[inline(always)]
    pub fn add_to<S: Simd>(self, simd: S, out: &mut [f64]) {
        struct Call<'a>(Multiplication<'a>, &'a mut [f64]);
        impl pulp::WithSimd for Call<'_> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let (Self(product, out), mut done) = (self, 0);
                let (vectors, most) = (product.width / S::F64_LANES, if S::REGISTER_COUNT >= 32 { 4 } else { 2 });
                while done < vectors {
                    done += match (vectors - done).min(most) {
                        1 => product.strip::<S, 1>(simd, done, out),
                        2 => product.strip::<S, 2>(simd, done, out),
                        3 => product.strip::<S, 3>(simd, done, out),
                        _ => product.strip::<S, 4>(simd, done, out),
                    };
                }
            }
        }
        // A call of its own keeps the tiles' registers apart from the caller's.
        #[inline(never)]
        fn call<S: Simd>(simd: S, call: Call) {
            simd.vectorize(call);
        }
        call(simd, Call(self, out));
    }

    #[inline(always)]
    fn strip<S: Simd, const VECTORS: usize>(&self, simd: S, first: usize, out: &mut [f64]) -> usize {
        let (sixes, rest) = self.rows.as_chunks::<6>();
        let (twos, rest) = rest.as_chunks::<2>();
        for rows in sixes {
            self.tile::<S, 6, VECTORS>(simd, rows, first, out);
        }
        for rows in twos {
            self.tile::<S, 2, VECTORS>(simd, rows, first, out);
        }
        for &row in rest {
            self.tile::<S, 1, VECTORS>(simd, &[row], first, out);
        }
        VECTORS
    }

    #[inline(always)]
    fn tile<S: Simd, const ROWS: usize, const VECTORS: usize>(
        &self,
        simd: S,
        rows: &[u32; ROWS],
        first: usize,
        out: &mut [f64],
    ) {
        let (right, out) = (S::as_simd_f64s(self.right).0, S::as_mut_simd_f64s(out).0);
        let stride = self.width / S::F64_LANES;
        let mut left = [&self.left[..self.left_width]; ROWS];
        let mut sums = [[simd.splat_f64s(0.0); VECTORS]; ROWS];
        for r in 0..ROWS {
            left[r] = &self.left[rows[r] as usize * self.left_width..][..self.left_width];
        }
        for &k in self.inner {
            let factors = &right[k as usize * stride + first..][..VECTORS];
            for r in 0..ROWS {
                let scale = simd.splat_f64s(left[r][k as usize]);
                for v in 0..VECTORS {
                    sums[r][v] = simd.mul_add_e_f64s(scale, factors[v], sums[r][v]);
                }
            }
        }
        for r in 0..ROWS {
            let out = &mut out[rows[r] as usize * stride + first..][..VECTORS];
            for v in 0..VECTORS {
                out[v] = simd.add_f64s(out[v], sums[r][v]);
            }
        }
    }
}
