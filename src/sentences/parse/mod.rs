//! Parsing a sentence: its weight, its best derivation, and the rules that its derivations use.

pub(crate) mod chart;
pub(crate) mod chart_tables;
pub(crate) mod dense;
pub(crate) mod forward;
pub(crate) mod rule_counts;
pub(crate) mod trees;
pub(crate) mod viterbi;
pub(crate) mod weigher;
