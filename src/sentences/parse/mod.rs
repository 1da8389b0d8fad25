//! Parsing a sentence: its weight under any model, its best derivation and that derivation's tree, and the expected
//! counts of the rules that its derivations use.

pub(super) mod chart;
pub(super) mod chart_tables;
pub(super) mod dense;
pub(crate) mod forward;
pub(crate) mod rule_counts;
pub(super) mod trees;
pub(super) mod viterbi;
pub(crate) mod weigher;
