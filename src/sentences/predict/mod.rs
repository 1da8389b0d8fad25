//! The exact distribution of the next word, after any prefix.
//!
//! A distribution is a *row*, with a *column* for each of the source's words and a last one for the sentence's end.

mod cursor;
mod dotted;
mod earley;
pub(crate) mod next_word;
pub(crate) mod predictions;
pub(crate) mod predictor;

#[cfg(test)]
mod tests;
