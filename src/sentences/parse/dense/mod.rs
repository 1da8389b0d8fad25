//! Parsing by matrix products, for grammars in which most pairs of symbols have a rule, as neural PCFGs have.
//!
//! A span is a vector over the nonterminals, with a scale of its own. Spans of one word and longer spans have different
//! nonterminals, the *leaves* and the *phrases*, so the rules form four tensors, and the largest serves only at width 2.

mod chart;
mod grammar;
mod normal_form;
mod outside;
mod prefixes;

pub(crate) use chart::inside_weight;
pub(crate) use grammar::DenseGrammar;
pub(crate) use outside::{DenseOutside, DenseUses};
pub(crate) use prefixes::{DenseParser, DensePrefixes};

#[cfg(test)]
mod tests;
