//! The numbers that sums over derivations are taken in.

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::Weight;

/// A loop whose weight is within this of 1 is taken to diverge, since rounding cannot tell it from one of weight 1.
const LOOP_MARGIN: f64 = 1e-14;

/// A commutative semiring with a partial star.
pub(crate) trait Scalar: Clone + Send + Sync {
    fn zero() -> Self;
    fn one() -> Self;
    fn vanishes(&self) -> bool;
    fn accumulate(&mut self, other: &Self);
    fn times(&self, other: &Self) -> Self;
    /// `1 + x + x² + …`. If the series diverges, the result is infinity, or `None` for a type that has no infinity.
    fn star(&self) -> Option<Self>;
}

/// A scalar that stands for a [`Weight`]: `f64` for speed, or `Weight` itself for range.
pub(crate) trait Real: Scalar + Copy {
    /// Whether a long product can underflow.
    const HAS_NARROW_RANGE: bool;
    fn from_weight(weight: Weight) -> Self;
    fn weight(self) -> Weight;
    /// The nearest `f64`.
    fn plain(self) -> f64;
    /// `self / divisor`.
    fn over(self, divisor: Self) -> Self;
}

impl Scalar for f64 {
    fn zero() -> Self {
        0.0
    }
    fn one() -> Self {
        1.0
    }
    #[inline]
    fn vanishes(&self) -> bool {
        *self == 0.0
    }
    #[inline]
    fn accumulate(&mut self, other: &Self) {
        *self += other;
    }
    #[inline]
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn star(&self) -> Option<Self> {
        Some(if *self < 1.0 - LOOP_MARGIN {
            1.0 / (1.0 - self)
        } else {
            f64::INFINITY
        })
    }
}

impl Real for f64 {
    const HAS_NARROW_RANGE: bool = true;
    #[inline]
    fn plain(self) -> f64 {
        self
    }
    #[inline]
    fn over(self, divisor: Self) -> Self {
        self / divisor
    }
    fn from_weight(weight: Weight) -> Self {
        weight.to_f64()
    }
    fn weight(self) -> Weight {
        Weight::new(self)
    }
}

impl Scalar for Weight {
    fn zero() -> Self {
        Self::ZERO
    }
    fn one() -> Self {
        Self::ONE
    }
    #[inline]
    fn vanishes(&self) -> bool {
        self.is_zero()
    }
    #[inline]
    fn accumulate(&mut self, other: &Self) {
        *self += *other;
    }
    #[inline]
    fn times(&self, other: &Self) -> Self {
        *self * *other
    }
    fn star(&self) -> Option<Self> {
        self.to_f64().star().map(Self::new)
    }
}

impl Real for Weight {
    const HAS_NARROW_RANGE: bool = false;
    #[inline]
    fn plain(self) -> f64 {
        self.to_f64()
    }
    #[inline]
    fn over(self, divisor: Self) -> Self {
        self / divisor
    }
    fn from_weight(weight: Weight) -> Self {
        weight
    }
    fn weight(self) -> Weight {
        self
    }
}

impl Scalar for BigRational {
    fn zero() -> Self {
        Zero::zero()
    }
    fn one() -> Self {
        One::one()
    }
    fn vanishes(&self) -> bool {
        self.is_zero()
    }
    fn accumulate(&mut self, other: &Self) {
        *self += other;
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn star(&self) -> Option<Self> {
        let one: Self = One::one();
        (*self < one).then(|| (one - self).recip())
    }
}
