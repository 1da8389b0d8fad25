//! One model and strings: parsing, scores, next words, n-gram counts, sampling, the distribution of lengths, the
//! entropy of sentences (with the weighted determinisation that it needs), and error rates against a reference.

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
