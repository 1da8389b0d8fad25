//! KL divergence as the difference of a cross-entropy and an entropy, with only the digits that those leave it.

use crate::error::Warnings;
use crate::numeric::Accuracy;

/// A difference below this share of the cross-entropy is rounding error, and is reported as 0.
const ROUNDING: f64 = 1e-12;
/// A divergence that rounds to 0 is reported only if its last correct place is at most this power of ten.
const COARSEST_PLACE_OF_ZERO: i32 = -1;

/// A cross-entropy in bits, from which a source's entropy is to be subtracted.
pub(super) struct Difference {
    pub cross_entropy: f64,
    pub accuracy: Accuracy,
    /// The most bits that the model can gain because its weights were rounded up. `None` if its weights total more than
    /// rounding explains, so that its divergence may be negative.
    pub gain_by_weights: Option<f64>,
}

impl Difference {
    /// The cross-entropy less `entropy`, or `None` if both are infinite.
    pub fn to(&self, entropy: f64) -> Option<f64> {
        let loss = self.cross_entropy - entropy;
        if loss.is_nan() {
            return None;
        }
        if loss.abs() < ROUNDING * self.cross_entropy.abs() {
            return Some(0.0);
        }
        // Adding 0 turns -0 into 0.
        Some(self.accuracy.rounded_like(loss, self.cross_entropy) + 0.0)
    }

    /// The KL divergence from a source of this `entropy`, or `None` if no digit of it holds.
    pub fn divergence(&self, entropy: f64, warnings: &mut Warnings) -> Option<f64> {
        let mut loss = self.to(entropy)?;
        if let Some(gain) = self.gain_by_weights.filter(|_| loss < 0.0) {
            if -loss <= gain + self.error() {
                loss = 0.0;
            } else {
                warnings.push(format!(
                    "its KL divergence came out as {loss:.3e} bits, which is below 0 by more than rounding explains; \
                     do not rely on its figures"
                ));
            }
        }
        let last_place = self.accuracy.last_place(self.cross_entropy);
        if let Some(place) =
            last_place.filter(|&place| loss == 0.0 && place > COARSEST_PLACE_OF_ZERO)
        {
            warnings.push(format!(
                "its KL divergence is unknown, since it is less than the cross-entropy's last correct place, \
                 1e{place} bits"
            ));
            return None;
        }
        Some(loss)
    }

    /// A bound on the error of the difference, as far as the two terms' digits are promised.
    fn error(&self) -> f64 {
        let digits = self.accuracy.min(Accuracy::PROMISED);
        digits
            .last_place(self.cross_entropy)
            .map_or(0.0, |place| 10f64.powi(place))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The divergence of a proper model, and the warnings about it.
    fn divergence(cross_entropy: f64, entropy: f64, accuracy: Accuracy) -> (Option<f64>, String) {
        let difference = Difference {
            cross_entropy,
            accuracy,
            gain_by_weights: Some(1e-8),
        };
        let mut warnings = Warnings::default();
        let bits = difference.divergence(entropy, &mut warnings);
        (bits, warnings.iter().collect())
    }

    #[test]
    fn a_negative_divergence_is_zero_only_if_rounding_explains_it() {
        assert_eq!(
            divergence(4.0, 4.0 + 1e-9, Accuracy::FULL),
            (Some(0.0), String::new())
        );
        let (bits, said) = divergence(4.0, 4.25, Accuracy::FULL);
        assert_eq!(bits, Some(-0.25));
        assert!(said.contains("below 0"), "{said}");
    }

    #[test]
    fn a_divergence_with_no_correct_digit_is_unknown() {
        let (bits, said) = divergence(1e9 + 30.0, 1e9, Accuracy(6));
        assert_eq!(bits, None);
        assert!(said.contains("1e4 bits"), "{said}");
        assert_eq!(
            divergence(1e9 + 50_030.0, 1e9, Accuracy(6)).0,
            Some(50_000.0)
        );
        assert_eq!(divergence(100.0, 100.0, Accuracy(6)).0, Some(0.0));
    }
}
