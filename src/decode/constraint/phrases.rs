//! Words and phrases that earn a reward wherever they stand in a text: boosted names, and keywords.
//!
//! At the start of a word the automaton may enter a tree of the phrases, or not. It must then finish one, so its best
//! path takes the occurrences that earn most without overlapping.

use std::collections::BTreeSet;

use crate::model::Lexicon;
use crate::model::labels::Labels;
use crate::model::script::is_unspaced;

/// The punctuation that may stand next to a word.
pub(crate) const USUAL_SEPARATORS: &str = "-()\".,;:!?";

/// Where a phrase may begin and end.
#[derive(Clone)]
pub(crate) struct Boundaries {
    /// The characters, besides a space, that may stand next to a phrase.
    separators: String,
    /// Whether a phrase may begin and end anywhere, because labels with no space cannot show where words part.
    anywhere: bool,
}

impl Boundaries {
    pub fn new(separators: &str, labels: &Labels) -> Self {
        Self {
            separators: separators.into(),
            anywhere: !labels.has_space(),
        }
    }

    /// Whether a phrase that begins or ends in this character may have anything beside it.
    pub fn is_free(&self, edge: char) -> bool {
        self.anywhere || is_unspaced(edge)
    }

    fn separates(&self, neighbour: char) -> bool {
        neighbour == ' ' || self.is_free(neighbour) || self.separators.contains(neighbour)
    }

    /// The byte offsets at which a phrase occurs in a text, found from the left and without overlaps.
    pub fn occurrences(&self, phrase: &str, text: &str) -> Vec<usize> {
        let parts = |edge: Option<char>, neighbour: Option<char>| {
            edge.is_some_and(|edge| self.is_free(edge))
                || neighbour.is_none_or(|c| self.separates(c))
        };
        let mut starts = Vec::new();
        let mut free_from = 0;
        for (at, _) in text.char_indices() {
            if at >= free_from
                && let Some(rest) = text[at..].strip_prefix(phrase)
                && parts(phrase.chars().next(), text[..at].chars().next_back())
                && parts(phrase.chars().next_back(), rest.chars().next())
            {
                starts.push(at);
                free_from = at + phrase.len();
            }
        }
        starts
    }
}

pub(crate) struct Phrases {
    tree: Lexicon,
    boundaries: Boundaries,
    /// The reward for each phrase, in nats.
    rewards: Vec<f64>,
    /// For each node, the part of a phrase's reward that is in proportion to the characters read, so that the reward
    /// guides a beam before the phrase ends.
    lookahead: Vec<f64>,
    /// Whether the text must hold one of the phrases.
    is_required: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct PhraseState {
    /// The node of the unfinished phrase in the tree, or 0 outside a phrase.
    node: u32,
    /// Outside a phrase, whether the last character belongs to a word rather than separating words.
    is_in_word: bool,
    /// Whether a phrase that is required has been read.
    is_found: bool,
}

impl Phrases {
    /// Phrases that earn `weight` nats for each of their words. They must be in the labels' normal form, and not empty.
    pub(crate) fn boosted(phrases: Vec<String>, weight: f64, labels: &Labels) -> Self {
        let reward = |phrase: &str| weight * phrase.split(' ').count() as f64;
        Self::new(
            phrases,
            reward,
            Boundaries::new(USUAL_SEPARATORS, labels),
            false,
        )
    }

    /// A keyword that the text must hold, and that earns `reward` nats for each occurrence.
    pub(crate) fn keyword(keyword: &str, reward: f64, boundaries: Boundaries) -> Self {
        Self::new(vec![keyword.into()], |_| reward, boundaries, true)
    }

    fn new(
        phrases: Vec<String>,
        reward: impl Fn(&str) -> f64,
        boundaries: Boundaries,
        is_required: bool,
    ) -> Self {
        let tree = Lexicon::new(phrases);
        let rewards: Vec<f64> = tree.words.iter().map(|phrase| reward(phrase)).collect();
        let mut lookahead = vec![0.0; tree.len()];
        for (phrase, reward) in tree.words.iter().zip(&rewards) {
            let length = phrase.chars().count() as f64;
            let mut node = 0;
            for (c, read) in phrase.chars().zip(1..) {
                node = tree.child(node, c).expect("the tree holds the phrase");
                let earned = reward * f64::from(read) / length;
                lookahead[node as usize] = earned.max(lookahead[node as usize]);
            }
        }
        Self {
            tree,
            boundaries,
            rewards,
            lookahead,
            is_required,
        }
    }

    /// Calls `next` with each state that a character leads to, and what it earns.
    #[inline]
    pub(crate) fn read(&self, state: PhraseState, c: char, mut next: impl FnMut(PhraseState, f64)) {
        if state.node == 0 {
            return self.read_outside(state, c, 0.0, next);
        }
        if let Some(node) = self.tree.child(state.node, c) {
            next(PhraseState { node, ..state }, 0.0);
        }
        if let Some(phrase) = self.tree.word_at(state.node)
            && let Some(last) = self.tree.words[phrase].chars().next_back()
            && (self.boundaries.is_free(last) || self.boundaries.separates(c))
        {
            let after = PhraseState {
                node: 0,
                is_in_word: !self.boundaries.separates(last),
                is_found: self.is_required,
            };
            self.read_outside(after, c, self.rewards[phrase], next);
        }
    }

    #[inline]
    fn read_outside(
        &self,
        state: PhraseState,
        c: char,
        earned: f64,
        mut next: impl FnMut(PhraseState, f64),
    ) {
        let is_in_word = !self.boundaries.separates(c);
        next(
            PhraseState {
                is_in_word,
                ..state
            },
            earned,
        );
        if (!state.is_in_word || self.boundaries.is_free(c))
            && let Some(node) = self.tree.child(0, c)
        {
            next(
                PhraseState {
                    node,
                    is_in_word: false,
                    ..state
                },
                earned,
            );
        }
    }

    /// Whether a text may end here, after its closing space.
    pub(super) fn may_stop(&self, state: PhraseState) -> bool {
        state.node == 0 && state.is_found == self.is_required
    }

    #[inline]
    pub(super) fn lookahead(&self, state: PhraseState) -> f64 {
        self.lookahead[state.node as usize]
    }

    /// The characters of the phrases, if the text must hold one.
    pub(super) fn required_characters(&self) -> Option<BTreeSet<char>> {
        let characters = self.tree.words.iter().flat_map(|phrase| phrase.chars());
        self.is_required.then(|| characters.collect())
    }
}
