//! The formats of text: sentences, tagged columns, noisy and clean pairs, and treebanks.

pub(crate) mod columns;
pub(crate) mod pairs;
pub(crate) mod sentences;
pub(crate) mod treebank;
