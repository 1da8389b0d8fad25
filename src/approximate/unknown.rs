//! Room for what the source never says: other words, and its own words in other orders.
//!
//! In every context a share of the next word's probability goes to a *background*, which gives half of it to `<unk>`
//! and half to the source's words and the sentence's end by their frequencies. So the cost is at most `log₂ 1/(1 − share)`
//! bits a word.

/// What the background gives to `<unk>`.
pub(super) const UNKNOWN_WORD_SHARE: f64 = 0.5;

/// The room that a model leaves.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Room {
    /// Of each word's probability. It may be less than was asked for.
    pub share: f64,
    /// Of the model's cross-entropy.
    pub cost_bits: f64,
}

/// The background's probability of one of the source's words, or of the end, that has this relative frequency.
pub(super) fn background(frequency: f64) -> f64 {
    (1.0 - UNKNOWN_WORD_SHARE) * frequency
}
