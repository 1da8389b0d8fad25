//! Adding probabilities that are held as natural logarithms.

/// The logarithm of zero.
pub(super) const LOG_ZERO: f64 = f64::NEG_INFINITY;

/// A term that is more than 40 nats below another is less than 2⁻⁵⁷ of it, and is lost in rounding their sum.
const NEGLIGIBLE_NATS: f64 = 40.0;

/// How the probabilities of a text's alignments combine.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Sum {
    /// The Viterbi semiring.
    Best,
    /// The log semiring.
    All,
}

impl Sum {
    #[inline]
    pub fn of(self, a: f64, b: f64) -> f64 {
        let (high, low) = if a > b { (a, b) } else { (b, a) };
        if self == Self::Best || high - low > NEGLIGIBLE_NATS || low == LOG_ZERO {
            high
        } else {
            high + (low - high).exp().ln_1p()
        }
    }
}
