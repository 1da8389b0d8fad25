//! The formats of automata, lattices, back-off models and HMMs, one module for each.

pub(super) mod arpa;
pub(super) mod backoff;
pub(super) mod dot;
pub(crate) mod fa;
pub(super) mod fsg;
mod hfst;
pub(super) mod kaldi;
mod lattice;
pub(super) mod mmf;
pub(super) mod openfst;
pub(super) mod pautomac;
pub(super) mod pfa;
pub(super) mod slf;
pub(super) mod word_table;
