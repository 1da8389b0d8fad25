//! Single and double precision behind one name, with their vector instructions.

use std::ops::AddAssign;

use pulp::Simd;

/// The bytes in the widest SIMD vector, which is also the size of a cache line.
pub(crate) const VECTOR_BYTES: usize = 64;

/// `f32` or `f64`.
pub(crate) trait Float: Copy + Default + AddAssign + Send + Sync + 'static {
    type Vector<S: Simd>: Copy;

    /// How many numbers of this type the widest vector holds.
    const LANES: usize = VECTOR_BYTES / size_of::<Self>();
    const ONE: Self;

    fn from_f64(value: f64) -> Self;
    fn to_f64(self) -> f64;
    fn splat<S: Simd>(self, simd: S) -> Self::Vector<S>;
    /// A slice as SIMD vectors, without any numbers that are left over at its end.
    fn vectors<S: Simd>(values: &[Self]) -> &[Self::Vector<S>];
    fn vectors_mut<S: Simd>(values: &mut [Self]) -> &mut [Self::Vector<S>];
    fn add<S: Simd>(simd: S, one: Self::Vector<S>, other: Self::Vector<S>) -> Self::Vector<S>;
    /// `one · other + sum`.
    fn mul_add<S: Simd>(
        simd: S,
        one: Self::Vector<S>,
        other: Self::Vector<S>,
        sum: Self::Vector<S>,
    ) -> Self::Vector<S>;
}

macro_rules! implement_float {
    ($float:ty, $vector:ident, $splat:ident, $vectors:ident, $vectors_mut:ident, $add:ident, $mul_add:ident) => {
        impl Float for $float {
            type Vector<S: Simd> = S::$vector;

            const ONE: Self = 1.0;

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as Self
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }

            #[inline(always)]
            fn vectors<S: Simd>(values: &[Self]) -> &[S::$vector] {
                let (vectors, _) = S::$vectors(values);
                vectors
            }

            #[inline(always)]
            fn vectors_mut<S: Simd>(values: &mut [Self]) -> &mut [S::$vector] {
                let (vectors, _) = S::$vectors_mut(values);
                vectors
            }

            #[inline(always)]
            fn add<S: Simd>(simd: S, one: S::$vector, other: S::$vector) -> S::$vector {
                simd.$add(one, other)
            }

            #[inline(always)]
            fn mul_add<S: Simd>(
                simd: S,
                one: S::$vector,
                other: S::$vector,
                sum: S::$vector,
            ) -> S::$vector {
                simd.$mul_add(one, other, sum)
            }
        }
    };
}

implement_float!(
    f32,
    f32s,
    splat_f32s,
    as_simd_f32s,
    as_mut_simd_f32s,
    add_f32s,
    mul_add_e_f32s
);
implement_float!(
    f64,
    f64s,
    splat_f64s,
    as_simd_f64s,
    as_mut_simd_f64s,
    add_f64s,
    mul_add_e_f64s
);
