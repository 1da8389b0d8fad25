//! Hidden Markov models with Gaussian mixtures for emissions.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Automaton;
use crate::numeric::gaussian::Gaussian;

/// A mixture's Gaussians, with weights that sum to 1. They are behind `Arc` because the models of one file may share
/// Gaussians and states.
pub(crate) type Mixture = Vec<(f64, Arc<Gaussian>)>;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Hmm {
    /// The automaton of the state sequences. An arc into an emitting state reads a word that names that state.
    pub states: Automaton,
    /// For each word of `states`, the emission density of the state that it names: a mixture for each independent
    /// stream.
    pub emissions: Vec<Arc<Vec<Mixture>>>,
}
