//! The formats of grammars, one module for each.

pub(super) mod gr;
pub(super) mod jsgf;
pub(super) mod nltk;
pub(crate) mod pcfg;
pub(super) mod rule_lists;
