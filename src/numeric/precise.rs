//! Numbers of about 32 digits, as the sum of two [`Weight`]s.
//!
//! Near a critical point, an error in the equations is divided by the margin `1 − ρ` once in the fixed point, and once
//! more in the expected counts. So Newton's method evaluates such equations in these double-double numbers. The exact
//! sums and products are Knuth's and Dekker's.

use std::ops::{Add, Div, Mul, Sub};

use num_rational::BigRational;

use super::{Weight, rational};

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Precise {
    high: Weight,
    low: Weight,
}

impl Precise {
    pub fn of_fraction(value: &BigRational) -> Self {
        let high = rational::to_weight(value);
        Self {
            high,
            low: rational::to_weight(&(value - rational::from_weight(high))),
        }
    }

    pub fn rounded(self) -> Weight {
        self.high
    }

    fn exact_sum(left: Weight, right: Weight) -> Self {
        let high = left + right;
        if !high.is_finite() {
            return high.into();
        }
        let right_part = high - left;
        Self {
            high,
            low: (left - (high - right_part)) + (right - right_part),
        }
    }

    fn exact_product(left: Weight, right: Weight) -> Self {
        let high = left * right;
        if !high.is_finite() || high.is_zero() {
            return high.into();
        }
        let left = Self::halves(left);
        let right = Self::halves(right);
        let low = (left.high * right.high - high)
            + left.high * right.low
            + left.low * right.high
            + left.low * right.low;
        Self { high, low }
    }

    /// Splits a value into two parts of 26 bits each, so that products of parts are exact.
    fn halves(value: Weight) -> Self {
        const SPLITTER: f64 = ((1 << 27) + 1) as f64;
        let scaled = value * Weight::new(SPLITTER);
        let high = scaled - (scaled - value);
        Self {
            high,
            low: value - high,
        }
    }
}

impl From<Weight> for Precise {
    fn from(high: Weight) -> Self {
        Self {
            high,
            low: Weight::ZERO,
        }
    }
}

impl Add for Precise {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = Self::exact_sum(self.high, other.high);
        Self::exact_sum(sum.high, sum.low + self.low + other.low)
    }
}

impl Sub for Precise {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(Self {
            high: Weight::ZERO - other.high,
            low: Weight::ZERO - other.low,
        })
    }
}

impl Mul for Precise {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = Self::exact_product(self.high, other.high);
        if !product.high.is_finite() {
            return product;
        }
        Self::exact_sum(
            product.high,
            product.low + self.high * other.low + self.low * other.high,
        )
    }
}

impl Div for Precise {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let quotient = self.high / other.high;
        let remainder = self - other * Self::from(quotient);
        Self::exact_sum(quotient, remainder.high / other.high)
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn arithmetic_agrees_with_fractions_to_thirty_digits() {
        let mut rng = rng(1);
        for _ in 0..200 {
            let scale = BigRational::from_integer(7.into()).pow(rng.random_range(-400..400));
            let mut fraction = || {
                BigRational::new(rng.random_range(1..1u64 << 60).into(), 999_983.into()) * &scale
            };
            let left = fraction();
            let right = fraction();
            let [one, other] = [&left, &right].map(Precise::of_fraction);
            for (got, want) in [
                (one + other, &left + &right),
                (one * other, &left * &right),
                (one / other, &left / &right),
            ] {
                let error = (rational::from_weight(got.high) + rational::from_weight(got.low)
                    - &want)
                    / want;
                assert!(rational::to_weight(&error).to_f64().abs() < 1e-30);
            }
        }
    }
}
