//! When a result that was computed in plain `f64` can be trusted.
//!
//! Sums over derivations are tried in `f64`, which is fast. If the result is so small that terms which underflowed
//! could matter to it, the work is repeated in [`Weight`](super::Weight), which does not underflow.

use super::scalar::Real;

/// The least result of `f64` arithmetic that underflow has cost no digit.
///
/// A term underflows below about 1e-308, and iteration stops refining one below 1e-280. So such terms are at least 30
/// orders of magnitude below a trusted result, which covers its 16 digits and 10¹⁴ terms. A higher threshold would make
/// long sentences slow: at ten bits a word, this one is reached after 83 words.
const SMALLEST_TRUSTED: f64 = 1e-250;

/// Whether a `result` that was computed in `T` has lost no digit to underflow or overflow. In `Weight` none ever has.
///
/// The computation must have no factors above 1, since those could make a term matter after it has underflowed.
#[inline]
pub(crate) fn is_trusted<T: Real>(result: f64) -> bool {
    !T::HAS_NARROW_RANGE || (SMALLEST_TRUSTED..f64::INFINITY).contains(&result)
}
