//! A grammar's exact expected counts of n-grams.

pub(crate) mod contexts;
mod last_word;
pub(crate) mod ngram_counter;
mod preterminals;
