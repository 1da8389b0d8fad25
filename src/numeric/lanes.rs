//! Long sums that compile to vector instructions.
//!
//! The compiler may not reorder floating-point additions, so in a plain sum each one waits for the one before it. These
//! sums keep a running total for each of eight lanes, and add up the totals at the end. The order of the additions is
//! fixed, so a result has the same bits on every machine.

use std::iter::Sum;
use std::ops::{Add, AddAssign};

/// The number of running totals. Eight doubles fill the widest vector.
const LANES: usize = 8;

/// `Σ term(left[i], right[i])`, for two slices of one length.
#[inline(always)]
pub(crate) fn sum_of_terms<A: Copy, B: Copy, T>(
    left: &[A],
    right: &[B],
    term: impl Fn(A, B) -> T,
) -> T
where
    T: Copy + Default + Add<Output = T> + AddAssign + Sum,
{
    debug_assert_eq!(left.len(), right.len());
    let (left_chunks, left_tail) = left.as_chunks::<LANES>();
    let (right_chunks, right_tail) = right.as_chunks::<LANES>();
    let mut totals = [T::default(); LANES];
    for (left, right) in left_chunks.iter().zip(right_chunks) {
        for lane in 0..LANES {
            totals[lane] += term(left[lane], right[lane]);
        }
    }
    let tail = left_tail.iter().zip(right_tail);
    totals.iter().copied().sum::<T>() + tail.map(|(&left, &right)| term(left, right)).sum::<T>()
}

/// `Σ values[i]`.
#[inline(always)]
pub(crate) fn sum(values: &[f64]) -> f64 {
    sum_of_terms(values, values, |value, _| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_of_every_length_have_their_closed_forms() {
        for length in 0..=3 * LANES as u32 {
            let counts: Vec<u32> = (1..=length).collect();
            let values: Vec<f64> = (1..=length).map(f64::from).collect();
            let squares = sum_of_terms(&counts, &values, |count, value| f64::from(count) * value);
            let n = f64::from(length);
            assert_eq!(sum(&values), n * (n + 1.0) / 2.0);
            assert_eq!(squares, n * (n + 1.0) * (2.0 * n + 1.0) / 6.0);
        }
    }
}
