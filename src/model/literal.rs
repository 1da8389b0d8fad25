//! A weight as it was written, kept for exact arithmetic and for writing it back unchanged.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Zero;
use serde::{Deserialize, Serialize};

/// A decimal with an exponent beyond this is given no exact value, since its integers would be huge.
const LARGEST_EXPONENT: u32 = 5_000;

/// A decimal, or a quotient of two decimals.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Literal(pub Box<str>);

impl Literal {
    pub fn of(value: &BigRational) -> Self {
        Self(value.to_string().into())
    }

    pub fn value(&self) -> Option<BigRational> {
        match self.0.split_once('/') {
            Some((above, below)) => {
                Some(decimal(above)? / decimal(below).filter(|value| !value.is_zero())?)
            }
            None => decimal(&self.0),
        }
    }

    pub fn product(left: Option<&Self>, right: Option<&Self>) -> Option<Self> {
        match (left?, right?) {
            (one, other) | (other, one) if &*one.0 == "1" => Some(other.clone()),
            (left, right) => Some(Self::of(&(left.value()? * right.value()?))),
        }
    }

    pub fn sum(left: Option<&Self>, right: Option<&Self>) -> Option<Self> {
        Some(Self::of(&(left?.value()? + right?.value()?)))
    }
}

fn decimal(text: &str) -> Option<BigRational> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let exponent = exponent
        .parse::<i32>()
        .ok()?
        .checked_sub(fraction.len() as i32)?;
    if exponent.unsigned_abs() > LARGEST_EXPONENT {
        return None;
    }
    let power = BigInt::from(10).pow(exponent.unsigned_abs());
    let digits = BigRational::from(format!("{whole}{fraction}").parse::<BigInt>().ok()?);
    Some(if exponent >= 0 {
        digits * power
    } else {
        digits / power
    })
}
