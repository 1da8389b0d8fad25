//! Any model in the form of a grammar or of an automaton, with its weights as written.

use std::borrow::Cow;

use crate::error::Result;
use crate::model::{Automaton, Body, Grammar, Model};
use crate::transform::ngrams_as_automaton;

/// The model as a grammar. An automaton gets one rule for each *slot*: each start state, arc and final state.
pub(crate) fn as_grammar(model: &Model) -> Result<Cow<'_, Grammar>> {
    match &model.body {
        Body::Grammar(grammar) => Ok(Cow::Borrowed(grammar)),
        Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) => {
            Ok(Cow::Owned(as_automaton(model)?.to_grammar()))
        }
    }
}

/// The model as an automaton. A back-off model becomes an unambiguous one without back-off arcs; a grammar is refused.
pub(crate) fn as_automaton(model: &Model) -> Result<Cow<'_, Automaton>> {
    match &model.body {
        Body::Ngrams(ngrams) => ngrams_as_automaton(ngrams).map(Cow::Owned),
        Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
            model.automaton().map(Cow::Borrowed)
        }
    }
}
