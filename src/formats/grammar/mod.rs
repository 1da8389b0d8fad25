//! The formats of grammars, one module for each.

pub(crate) mod gr;
pub(crate) mod jsgf;
pub(crate) mod nltk;
pub(crate) mod pcfg;
pub(crate) mod rule_lists;
