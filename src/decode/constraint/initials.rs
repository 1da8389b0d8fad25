//! A quick test of whether a state may read a label, by the label's first character.

use super::{Constraint, State};
use crate::model::script::Unfinished;

/// A set of characters with which a label may begin, as a bit mask. Characters whose codes agree modulo 64 share a bit,
/// so two sets may seem to meet when they do not, but never the reverse.
#[derive(Clone, Copy)]
pub(in crate::decode) struct Initials(u64);

impl Initials {
    const ANY: Self = Self(u64::MAX);

    #[inline]
    fn of(c: char) -> Self {
        Self(1 << (u32::from(c) % u64::BITS))
    }

    /// Whether the two sets may have a character in common.
    #[inline]
    pub fn meet(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl Constraint {
    /// The first character that a label spells. `None` if it begins with only a part of one.
    pub(super) fn first_character(&self, label: u32) -> Option<char> {
        self.labels
            .spelling(label)
            .utf8_chunks()
            .next()?
            .valid()
            .chars()
            .next()
    }

    /// The set of the first character that a label spells, or of all characters if it begins with only a part of one.
    pub(in crate::decode) fn initial_of(&self, label: u32) -> Initials {
        self.first_character(label)
            .map_or(Initials::ANY, Initials::of)
    }

    /// The characters that a state may read next. It can read a label only if these meet the label's initial, a cheap
    /// test that rules out most labels under a vocabulary.
    #[inline]
    pub(in crate::decode) fn next_initials(&self, state: State) -> Initials {
        let mut initials = Initials(0);
        let add = |c| initials.0 |= Initials::of(c).0;
        let is_listed = self.labels.speller.is_none()
            && state.unfinished == Unfinished::NONE
            && self
                .words
                .as_ref()
                .is_some_and(|words| words.next_characters(state.word, add));
        if is_listed { initials } else { Initials::ANY }
    }
}
