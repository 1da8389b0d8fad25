//! Functional automata, which are acyclic and have functions of parameters for weights, and the models that they train.
//!
//! `grammar` trains a grammar's weights by inside-outside. Every other model here is a functional automaton, and there
//! are two forward-backward passes over them:
//! - [`acyclic`] takes any arcs in topological order, with weights that may be negative or past the range of floats. A
//!   [`functional`] automaton, which has an expression on each arc, and a corrector's lattice ([`log_linear`]), which has
//!   features on each, are both evaluated as one.
//! - [`chain`] takes the layered automata of taggers. Their arcs are never written out, and a layer is one matrix
//!   product.

mod acyclic;
mod attributes;
mod chain;
pub(crate) mod corrector;
mod crf;
pub(crate) mod evaluate;
pub(crate) mod functional;
pub(crate) mod functional_training;
pub(crate) mod grammar;
mod hmm;
mod log_linear;
pub(crate) mod optimize;
pub(crate) mod tagger;
pub(crate) mod tagger_training;

#[cfg(test)]
mod tests;
