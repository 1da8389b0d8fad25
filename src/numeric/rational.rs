//! Conversions between exact fractions and floating point.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::Weight;

/// `value · 2^bits`.
fn shifted(value: BigRational, bits: i64) -> BigRational {
    let power = BigInt::from(1) << bits.unsigned_abs();
    if bits >= 0 {
        value * power
    } else {
        value / power
    }
}

/// The exact value of a finite weight, as a fraction.
pub(crate) fn from_weight(weight: Weight) -> BigRational {
    let (mantissa, exponent) = weight.parts();
    shifted(
        BigRational::from_float(mantissa).unwrap_or_else(BigRational::zero),
        exponent,
    )
}

pub(crate) fn to_weight(value: &BigRational) -> Weight {
    let exponent = value.numer().bits() as i64 - value.denom().bits() as i64;
    Weight::from_parts(
        shifted(value.clone(), -exponent).to_f64().unwrap_or(0.0),
        exponent,
    )
}

/// The logarithm of a positive fraction, with all of its digits even next to 1.
pub(crate) fn log2(value: &BigRational) -> f64 {
    /// Further from 1 than this, the plain logarithm loses no digit.
    const NEAR_ONE: f64 = 0.5;
    let excess = to_weight(&(value - BigRational::from_integer(1.into()))).to_f64();
    if excess.abs() < NEAR_ONE {
        excess.ln_1p() / std::f64::consts::LN_2
    } else {
        to_weight(value).log2()
    }
}

/// A convergent of a continued fraction. Both of its terms are whole numbers.
#[derive(Clone, Copy)]
struct Convergent {
    numerator: f64,
    denominator: f64,
}

/// The first convergent of `value`'s continued fraction that is within a relative `tolerance` of it. `None` if that
/// needs a denominator above `largest_denominator`.
pub(crate) fn simple_fraction(
    value: f64,
    tolerance: f64,
    largest_denominator: f64,
) -> Option<BigRational> {
    /// Above this value, floating point has too few digits after the point to tell one fraction from another.
    const LARGEST_VALUE: f64 = 1e12;
    if !(f64::MIN_POSITIVE..LARGEST_VALUE).contains(&value) {
        return None;
    }
    let mut previous = Convergent {
        numerator: 0.0,
        denominator: 1.0,
    };
    let mut current = Convergent {
        numerator: 1.0,
        denominator: 0.0,
    };
    let mut rest = value;
    loop {
        let whole = rest.floor();
        let numerator = whole * current.numerator + previous.numerator;
        let denominator = whole * current.denominator + previous.denominator;
        if denominator > largest_denominator {
            return None;
        }
        if (numerator / denominator - value).abs() <= tolerance * value {
            return Some(BigRational::new(
                (numerator as i64).into(),
                (denominator as i64).into(),
            ));
        }
        previous = current;
        current = Convergent {
            numerator,
            denominator,
        };
        rest = 1.0 / (rest - whole);
    }
}
