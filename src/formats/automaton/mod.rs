//! The formats of automata, lattices, back-off models and HMMs, one module for each. Four modules serve several
//! formats: `lattice` for numbered states, `word_table` for numbered labels, `hfst` for special labels, and `backoff`
//! for back-off arcs.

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
