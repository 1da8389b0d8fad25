//! *Room*: probability that a model reserves for what the source never says, namely other words, and its own words in
//! other orders.
//!
//! In every context a share of the next word's probability goes to a *background* distribution, which gives half of it
//! to `<unk>`, and half to the source's words and the sentence's end by their frequencies. So the cost is at most
//! `log₂ 1/(1 − share)` bits a word.

/// The background distribution's probability of `<unk>`.
pub(super) const UNKNOWN_WORD_SHARE: f64 = 0.5;

/// The probability that a model reserves for unknown words, and its cost.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Room {
    /// The share of each word's probability that is reserved. It may be less than was asked for.
    pub share: f64,
    /// The bits a sentence that reserving the share adds to the model's cross-entropy.
    pub cost_bits: f64,
}

/// The background's probability of one of the source's words, or of the end, that has this relative frequency.
pub(super) fn background(frequency: f64) -> f64 {
    (1.0 - UNKNOWN_WORD_SHARE) * frequency
}
