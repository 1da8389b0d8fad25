//! The outside pass, which turns the inside matrices into the expected counts of the arcs.

pub(super) mod by_matrices;
pub(super) mod by_vectors;
mod equations;
