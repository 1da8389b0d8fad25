//! One model and strings: charts, scores, best trees, next words, substring counts, sampling, and errors against a reference.

pub(crate) mod determinize;
pub(crate) mod entropy;
pub(crate) mod error_rates;
pub(crate) mod lengths;
pub(crate) mod ngram_counts;
pub(crate) mod parse;
pub(crate) mod predict;
pub(crate) mod sample;
pub(crate) mod scores;

#[cfg(test)]
mod tests;
