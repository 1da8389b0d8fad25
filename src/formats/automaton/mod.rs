//! The formats of automata, lattices, back-off models and HMMs, one module for each.

pub(crate) mod arpa;
pub(crate) mod backoff;
pub(crate) mod dot;
pub(crate) mod fa;
pub(crate) mod fsg;
mod hfst;
pub(crate) mod kaldi;
mod lattice;
pub(crate) mod mmf;
pub(crate) mod openfst;
pub(crate) mod pautomac;
pub(crate) mod pfa;
pub(crate) mod slf;
pub(crate) mod word_table;
