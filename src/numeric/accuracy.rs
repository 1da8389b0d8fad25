//! How many significant digits of a computed figure are correct.

/// A number of significant digits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Accuracy(pub u32);

impl Accuracy {
    /// The digits that floating point leaves to a long sum. A figure that has them is reported without remark.
    pub const FULL: Self = Self(12);
    /// The digits that every figure has, unless a warning says otherwise.
    pub const PROMISED: Self = Self(8);

    pub fn of_relative_error(error: f64) -> Self {
        // An error of exactly 1e-8 gives eight digits, however its logarithm is rounded.
        const SLACK: f64 = 1e-6;
        Self((SLACK - error.log10()).max(1.0) as u32).min(Self::FULL)
    }

    /// The accuracy of a model's expectations, given its spectral radius `ρ`. Rounding the weights moves them by about
    /// `ε / (1 − ρ)`.
    pub fn at_radius(radius: f64) -> Self {
        Self::of_relative_error(f64::EPSILON / (1.0 - radius).max(f64::EPSILON))
    }

    /// The number of digits, or `None` if it is [`Accuracy::FULL`].
    pub fn digits(self) -> Option<u32> {
        (self < Self::FULL).then_some(self.0)
    }

    /// The power of ten of the last correct digit in a figure of this `size`, or `None` at full accuracy.
    pub fn last_place(self, size: f64) -> Option<i32> {
        (self < Self::FULL && size.is_normal())
            .then(|| size.abs().log10().floor() as i32 + 1 - self.0 as i32)
    }

    /// `value`, rounded to the last correct place of a figure of this `size`. It is left as it is if the accuracy is at
    /// least [`Accuracy::PROMISED`].
    pub fn rounded_like(self, value: f64, size: f64) -> f64 {
        match self
            .last_place(size)
            .filter(|_| self < Self::PROMISED && value.is_finite())
        {
            Some(place) => format!("{:.0}e{place}", value / 10f64.powi(place))
                .parse()
                .unwrap_or(value),
            None => value,
        }
    }

    pub fn rounded(self, value: f64) -> f64 {
        self.rounded_like(value, value)
    }

    /// What to tell the user if there are fewer digits than promised.
    pub fn warning(self) -> Option<String> {
        (self < Self::PROMISED).then(|| {
            format!(
                "the distribution is so nearly critical that only {} digits hold, \
                 and no more are given",
                self.0
            )
        })
    }
}
