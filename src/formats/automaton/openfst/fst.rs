//! What the readers of text and of binary files both give.

use crate::error::{Warnings, message};
use crate::formats::automaton::word_table::Spellings;
use crate::formats::text::Text;
use crate::model::Automaton;

/// The automaton in an OpenFst file, before its back-off arcs are interpreted.
pub(in crate::formats) struct Fst {
    pub automaton: Automaton,
    /// The label that marks the automaton's back-off arcs, if it has any.
    pub backoff_label: String,
}

impl Fst {
    pub(super) fn new(automaton: Automaton, given_label: &str, backoff: Spellings) -> Self {
        let backoff_label = match automaton.words.get(given_label) {
            Some(_) => given_label.into(),
            None => backoff.name,
        };
        Self {
            automaton,
            backoff_label,
        }
    }
}

pub(super) fn warn_of_transducer(text: &Text, warnings: &mut Warnings) {
    warnings.push(message!(
        "{}: this is a transducer; its output labels are taken as the words",
        text.place()
    ));
}
