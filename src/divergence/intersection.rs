//! The intersection of two models, as a model.

use super::vocabulary::with_spaces_of;
use crate::analysis::forms::{as_automaton, as_grammar};
use crate::error::Result;
use crate::intersect::written::{self, ArcWeights};
use crate::model::{Body, Model};
use crate::options::options;

options! {
    /// The options of [`intersect`].
    pub struct IntersectOptions {
        /// Multiply in the automaton's weights; without this, every arc weighs 1.
        #[option()]
        pub weighted: bool,
    }
}

/// The trimmed Bar-Hillel grammar, whose derivations are the pairs of a derivation and a path with one yield. Its size
/// is at most cubic in the states. The automaton may be ambiguous and have empty arcs.
///
/// # Errors
/// [`Error::EmptyLanguage`](crate::Error::EmptyLanguage) if they share no sentence;
/// [`Error::TooLarge`](crate::Error::TooLarge) if the result does not fit in memory.
pub fn intersect(grammar: &Model, automaton: &Model, options: &IntersectOptions) -> Result<Model> {
    let automaton = with_spaces_of(grammar.words(), automaton);
    let weights = if options.weighted {
        ArcWeights::Multiplied
    } else {
        ArcWeights::Ignored
    };
    let both = written::intersect(&*as_grammar(grammar)?, &*as_automaton(&automaton)?, weights)?;
    Ok(Model::new("intersection", Body::Grammar(both)))
}
