//! Any model in the form of a grammar or of an automaton, with its weights as written.

use std::borrow::Cow;

use crate::error::Result;
use crate::model::{Automaton, Body, Grammar, Model};
use crate::transform::ngrams_as_automaton;

/// A grammar as it is, or an automaton as a grammar with a rule for each slot.
pub(crate) fn as_grammar(model: &Model) -> Result<Cow<'_, Grammar>> {
    match &model.body {
        Body::Grammar(grammar) => Ok(Cow::Borrowed(grammar)),
        Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) => {
            Ok(Cow::Owned(as_automaton(model)?.to_grammar()))
        }
    }
}

/// An automaton as it is, or a back-off model as an unambiguous one without back-off arcs.
pub(crate) fn as_automaton(model: &Model) -> Result<Cow<'_, Automaton>> {
    match &model.body {
        Body::Ngrams(ngrams) => ngrams_as_automaton(ngrams).map(Cow::Owned),
        Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
            model.automaton().map(Cow::Borrowed)
        }
    }
}
