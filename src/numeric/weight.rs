//! A floating-point number that does not underflow.

use std::cmp::Ordering;
use std::f64::consts::{LN_2, LN_10};
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use serde::{Deserialize, Serialize};

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// The factor that one unit of a weight's scale stands for.
const STEP: f64 = power_of_two(512);
const LN_STEP: f64 = 512.0 * LN_2;
/// The bound above a mantissa's magnitude. It keeps the product of two mantissas from overflowing.
const HIGH: f64 = power_of_two(256);
/// The least magnitude of a nonzero mantissa. It keeps the product of two mantissas from underflowing.
const LOW: f64 = power_of_two(-256);

/// `mantissa · 2^(512·scale)`: the precision of an `f64` with the range of a logarithm.
///
/// Ordinary values have scale 0 and give the same bits as `f64` arithmetic, so a weight of 0.3 is written back as 0.3,
/// and a lattice that weighs e^-6000 needs no `exp` or `ln` in its sums. Zero times infinity is zero.
#[derive(Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[repr(C, packed(4))]
pub(crate) struct Weight {
    mantissa: f64,
    scale: i32,
}

impl Weight {
    pub const ZERO: Self = Self {
        mantissa: 0.0,
        scale: 0,
    };
    pub const ONE: Self = Self {
        mantissa: 1.0,
        scale: 0,
    };
    pub const INFINITY: Self = Self {
        mantissa: f64::INFINITY,
        scale: 0,
    };
    /// Readers refuse a logarithm beyond this, which leaves room for long products.
    pub const MAX_LN: f64 = 1e10;

    #[inline]
    pub fn new(value: f64) -> Self {
        Self::scaled(value, 0)
    }

    #[inline]
    fn scaled(mantissa: f64, scale: i32) -> Self {
        if (LOW..HIGH).contains(&mantissa.abs()) {
            Self { mantissa, scale }
        } else {
            Self::rescaled(mantissa, scale)
        }
    }

    #[cold]
    fn rescaled(mut mantissa: f64, mut scale: i32) -> Self {
        if mantissa == 0.0 || mantissa.is_nan() {
            return Self::ZERO;
        }
        if mantissa.is_infinite() {
            return Self { mantissa, scale: 0 };
        }
        while mantissa.abs() >= HIGH {
            (mantissa, scale) = (mantissa / STEP, scale.saturating_add(1));
        }
        while mantissa.abs() < LOW {
            (mantissa, scale) = (mantissa * STEP, scale.saturating_sub(1));
        }
        Self { mantissa, scale }
    }

    #[inline]
    pub fn from_ln(ln: f64) -> Self {
        if ln.abs() < 700.0 || !ln.is_finite() {
            return Self::new(ln.exp());
        }
        let scale = (ln / LN_STEP).round();
        Self::scaled((ln - scale * LN_STEP).exp(), scale as i32)
    }

    #[inline]
    pub fn ln(self) -> f64 {
        self.mantissa.ln() + f64::from(self.scale) * LN_STEP
    }

    #[inline]
    pub fn log2(self) -> f64 {
        self.mantissa.log2() + f64::from(self.scale) * 512.0
    }

    /// The nearest `f64`, which may be zero or infinite.
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self.scale {
            0 => self.mantissa,
            1.. => (0..self.scale.min(3)).fold(self.mantissa, |value, _| value * STEP),
            _ => (self.scale.max(-3)..0).fold(self.mantissa, |value, _| value / STEP),
        }
    }

    /// The mantissa and the power of two that multiplies it.
    pub fn parts(self) -> (f64, i64) {
        (self.mantissa, 512 * i64::from(self.scale))
    }

    pub fn from_parts(mantissa: f64, exponent: i64) -> Self {
        Self::new(mantissa)
            * Self::scaled(
                power_of_two(exponent.rem_euclid(512)),
                exponent.div_euclid(512) as i32,
            )
    }

    #[inline]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    #[inline]
    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    /// A key for hashing, which is equal for equal weights.
    pub fn key(self) -> (u64, i64) {
        let (mantissa, exponent) = self.parts();
        (mantissa.to_bits(), exponent)
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    #[inline]
    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    /// The weight as text of a few digits, for a label in a drawing.
    pub fn short(self) -> String {
        match self.to_f64() {
            _ if self.is_zero() => "0".into(),
            value @ 1e-3..1e4 => format!("{value:.3}")
                .trim_end_matches('0')
                .trim_end_matches('.')
                .to_owned(),
            value if value.is_normal() => format!("{value:.0e}"),
            _ => format!("e^{:.0}", self.ln()),
        }
    }

    /// The logarithm in units of 1e-9, as a key that weights usually share if they agree to more than nine digits.
    pub fn rounded_ln(self) -> i64 {
        (self.ln() * 1e9).round() as i64
    }

    /// Whether this is within `tolerance` of 1.
    pub fn is_near_one(self, tolerance: f64) -> bool {
        (self.to_f64() - 1.0).abs() <= tolerance
    }

    /// The sum of two weights of different scales.
    fn add_apart(self, other: Self) -> Self {
        if self.is_zero() || !other.is_finite() {
            return other;
        }
        if other.is_zero() || !self.is_finite() {
            return self;
        }
        let (large, small) = if self.scale > other.scale {
            (self, other)
        } else {
            (other, self)
        };
        if large.scale - 1 == small.scale {
            Self::scaled(large.mantissa + small.mantissa / STEP, large.scale)
        } else {
            large
        }
    }
}

impl Add for Weight {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        if self.scale == other.scale {
            Self::scaled(self.mantissa + other.mantissa, self.scale)
        } else {
            self.add_apart(other)
        }
    }
}

impl AddAssign for Weight {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Weight {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add(Self {
            mantissa: -other.mantissa,
            scale: other.scale,
        })
    }
}

impl Mul for Weight {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::scaled(
            self.mantissa * other.mantissa,
            self.scale.saturating_add(other.scale),
        )
    }
}

/// Zero over zero is zero: an event in a context that never occurs has no weight.
impl Div for Weight {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::scaled(
            self.mantissa / other.mantissa,
            self.scale.saturating_sub(other.scale),
        )
    }
}

impl Sum for Weight {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Product for Weight {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::ONE, Mul::mul)
    }
}

impl PartialOrd for Weight {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self.scale == other.scale {
            { self.mantissa }.partial_cmp(&{ other.mantissa })
        } else {
            { (*self - *other).mantissa }.partial_cmp(&0.0)
        }
    }
}

/// The shortest decimal that reads back as the same value; past the range of `f64`, thirteen digits.
impl fmt::Display for Weight {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_f64();
        if value.is_normal() || self.scale == 0 {
            let mut buffer = zmij::Buffer::new();
            let text = buffer.format(value);
            return out.write_str(text.strip_suffix(".0").unwrap_or(text));
        }
        let exponent = (Self {
            mantissa: self.mantissa.abs(),
            ..*self
        }
        .ln()
            / LN_10)
            .floor();
        write!(
            out,
            "{:.12}e{exponent}",
            (*self / Self::from_ln(exponent * LN_10)).to_f64()
        )
    }
}

impl fmt::Debug for Weight {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_agrees_with_logarithms_far_outside_the_range_of_f64() {
        let logs = [
            -6000.0, -5999.0, -710.0, -178.0, -177.0, 0.0, 177.0, 178.0, 900.0,
        ];
        for (a, b) in logs.iter().flat_map(|&a| logs.map(|b: f64| (a, b))) {
            let x = Weight::from_ln(a);
            let y = Weight::from_ln(b);
            assert!(((x * y).ln() - (a + b)).abs() < 1e-10);
            assert!(((x / y).ln() - (a - b)).abs() < 1e-10);
            assert!(((x + y).ln() - (a.max(b) + (-(a - b).abs()).exp().ln_1p())).abs() < 1e-10);
            assert_eq!(x < y, a < b);
        }
    }

    #[test]
    fn zero_and_infinity_absorb_as_sums_of_weights_need() {
        let tiny = Weight::from_ln(-6000.0);
        assert_eq!(Weight::ZERO + tiny, tiny);
        assert_eq!(Weight::ZERO * Weight::INFINITY, Weight::ZERO);
        assert_eq!(tiny * Weight::INFINITY, Weight::INFINITY);
        assert!(Weight::ZERO < tiny && Weight::from_ln(6000.0) < Weight::INFINITY);
    }
}
