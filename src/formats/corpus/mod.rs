//! The formats of corpora: plain sentences, tagged tokens in columns, pairs of noisy and clean text, and treebanks.

pub(crate) mod columns;
pub(crate) mod pairs;
pub(crate) mod sentences;
pub(crate) mod treebank;
