//! Parsing by matrix products, for grammars in which most pairs of symbols have a rule, as neural PCFGs have.
//!
//! A span is a vector over the nonterminals, with a scale of its own. The nonterminals that derive one word are the
//! *leaves*, and those that derive several are the *phrases*. Each child of a binary rule is one or the other, so the
//! rules form four tensors. The largest, that of two leaves, is needed only for spans of two words.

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
