//! A text as a sequence of words: how its characters walk the vocabulary, and where a word ends.
//!
//! A space always ends a word. In a script without spaces a word may end at any character, so a text has a path for each
//! way to cut it into words, and the best of them counts.

use std::collections::BTreeSet;

use super::vocabulary::Vocabulary;
use crate::decode::LOG_ZERO;
use crate::model::labels::Labels;
use crate::model::script::is_unspaced;
use crate::model::{StateId, WordId};

/// The nats that are added for a word outside the vocabulary, besides the penalty for its characters and the model's
/// weight for `<unk>`. The value was chosen on development sentences; see `docs/decoding.md`.
pub(crate) const LN_UNKNOWN_WORD: f64 = -4.0;
/// The value of [`WordState::node`] inside a word that is not in the vocabulary.
const UNKNOWN: u32 = u32::MAX;

/// The part of a constraint that takes a text's words from a vocabulary.
#[derive(Clone)]
pub(crate) struct Words {
    pub(crate) vocabulary: Vocabulary,
    /// Whether the text must be exactly one word, rather than any number.
    pub(crate) single: bool,
    /// The power to which the model's probabilities are raised.
    pub(crate) lm_weight: f64,
    /// The nats taken off for each character of a word outside the vocabulary. `None` if such words are not allowed.
    unknown_penalty: Option<f64>,
    joining: Joining,
}

/// Where one word may follow another with no space.
#[derive(Clone, Copy, PartialEq)]
enum Joining {
    Nowhere,
    BesideUnspacedScript,
    /// Between any two words. This holds where the labels have no space, and a model says how words follow one another.
    Anywhere,
}

/// What the text so far ends in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Edge {
    /// A space, or nothing.
    #[default]
    Space,
    /// A word that may go on.
    Letter,
    /// A *joint*: a word that has ended, and that another must follow with no space.
    Joint,
    /// A joint after which the next word must begin in a script without spaces.
    JointToUnspaced,
    /// The space after the only word that the text may have.
    End,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct WordState {
    /// The node of the unfinished word in the vocabulary's trie, or with no model in its minimal automaton. It is 0
    /// between words.
    node: u32,
    /// The language model's context.
    context: u32,
    pub edge: Edge,
}

impl WordState {
    /// The state after `c` where there is no vocabulary, so that a word is whatever stands between spaces.
    #[inline]
    pub fn of_any_word(c: char) -> Self {
        Self {
            edge: if c == ' ' { Edge::Space } else { Edge::Letter },
            ..Self::default()
        }
    }

    /// Whether one more space changes nothing.
    #[inline]
    pub fn is_after_space(self) -> bool {
        matches!(self.edge, Edge::Space | Edge::End)
    }

    pub fn is_joint(self) -> bool {
        matches!(self.edge, Edge::Joint | Edge::JointToUnspaced)
    }
}

impl Words {
    /// Allows any sequence of the vocabulary's words, weighted by its model to the power 1.
    pub(crate) fn new(vocabulary: Vocabulary, labels: &Labels) -> Self {
        let joining = if !labels.has_space() && vocabulary.language().is_some() {
            Joining::Anywhere
        } else if vocabulary.characters.iter().copied().any(is_unspaced) {
            Joining::BesideUnspacedScript
        } else {
            Joining::Nowhere
        };
        Self {
            vocabulary,
            single: false,
            lm_weight: 1.0,
            unknown_penalty: None,
            joining,
        }
    }

    /// Also allows any other spelling, as the model's `<unk>` with `penalty` nats taken off for each character.
    pub(crate) fn opened(mut self, penalty: f64, labels: &Labels) -> Self {
        self.unknown_penalty = Some(penalty);
        if self.joining == Joining::Nowhere && labels.characters().iter().copied().any(is_unspaced)
        {
            self.joining = Joining::BesideUnspacedScript;
        }
        self
    }

    pub(crate) fn start(&self) -> WordState {
        WordState {
            context: self
                .vocabulary
                .language()
                .map_or(0, |language| language.start()),
            ..WordState::default()
        }
    }

    #[inline]
    fn child(&self, node: u32, c: char) -> Option<u32> {
        if self.vocabulary.language().is_some() {
            return self.vocabulary.lexicon.child(node, c);
        }
        let steps = self
            .vocabulary
            .minimal()
            .on(StateId(node), WordId(c.into()));
        steps.first().map(|step| step.to.0)
    }

    /// The model's weight for one more word, times `lm_weight`, and the context after it. `None` if the model rejects
    /// the word.
    #[inline]
    fn weigh(&self, context: u32, word: usize) -> Option<(f64, u32)> {
        match self.vocabulary.language() {
            Some(language) => language
                .step(context, word)
                .map(|(ln, next)| (self.lm_weight * ln, next)),
            None => Some((0.0, 0)),
        }
    }

    /// The weight of ending the unfinished word here, and the context after it. `None` if it cannot end here. An
    /// unknown word adds nothing, since it was weighed when it began.
    #[inline]
    fn finish(&self, state: WordState) -> Option<(f64, u32)> {
        if state.node == UNKNOWN {
            Some((0.0, state.context))
        } else if self.vocabulary.language().is_some() {
            self.weigh(state.context, self.vocabulary.lexicon.word_at(state.node)?)
        } else {
            self.vocabulary.minimal().finals[state.node as usize].map(|_| (0.0, 0))
        }
    }

    /// Calls `next` with each state that `c` leads to and its weight, which includes `bonus` if a word ends. The caller
    /// must not pass a space after a space.
    #[inline]
    pub(crate) fn read(
        &self,
        state: WordState,
        c: char,
        bonus: f64,
        mut next: impl FnMut(WordState, f64),
    ) {
        if c == ' ' {
            if state.edge == Edge::Letter
                && let Some((ln, context)) = self.finish(state)
            {
                let edge = if self.single { Edge::End } else { Edge::Space };
                next(
                    WordState {
                        node: 0,
                        context,
                        edge,
                    },
                    ln + bonus,
                );
            }
            return;
        }
        if state.edge == Edge::End || (state.edge == Edge::JointToUnspaced && !is_unspaced(c)) {
            return;
        }
        let mut enter = |node: u32, context: u32, ln: f64| {
            let inside = WordState {
                node,
                context,
                edge: Edge::Letter,
            };
            next(inside, ln);
            if let Some(edge) = self.joint_after(c)
                && let Some((ln_word, context)) = self.finish(inside)
            {
                next(
                    WordState {
                        node: 0,
                        context,
                        edge,
                    },
                    ln + ln_word + bonus,
                );
            }
        };
        if state.node != UNKNOWN
            && let Some(node) = self.child(state.node, c)
        {
            enter(node, state.context, 0.0);
        }
        let Some(penalty) = self.unknown_penalty else {
            return;
        };
        if state.node == UNKNOWN {
            enter(UNKNOWN, state.context, -penalty);
        } else if state.node == 0
            && let Some((ln, context)) = self.weigh(state.context, self.vocabulary.unknown_word())
        {
            enter(UNKNOWN, context, ln + LN_UNKNOWN_WORD - penalty);
        }
    }

    #[inline]
    fn joint_after(&self, c: char) -> Option<Edge> {
        match self.joining {
            Joining::Nowhere => None,
            _ if self.single => None,
            Joining::BesideUnspacedScript if !is_unspaced(c) => Some(Edge::JointToUnspaced),
            _ => Some(Edge::Joint),
        }
    }

    /// The final weight, after the text's closing space.
    pub(crate) fn stop(&self, state: WordState) -> f64 {
        if self.single != (state.edge == Edge::End) {
            return LOG_ZERO;
        }
        match self
            .vocabulary
            .language()
            .map(|language| language.stop(state.context))
        {
            // What the model rejects stays rejected, even if `lm_weight` is zero or negative.
            Some(LOG_ZERO) => LOG_ZERO,
            Some(ln) => self.lm_weight * ln,
            None => 0.0,
        }
    }

    /// An estimate of the model's weight for the unfinished word, times `lm_weight`. `None` if the word cannot be
    /// finished.
    #[inline]
    pub(super) fn lookahead(&self, state: WordState) -> Option<f64> {
        match self.vocabulary.language() {
            Some(language) if state.node != UNKNOWN => {
                let best =
                    language.lookahead(state.context, &self.vocabulary.lexicon, state.node)?;
                Some(self.lm_weight * best)
            }
            _ => Some(0.0),
        }
    }

    /// The characters of the vocabulary's words. `None` if unknown words are allowed, since those may have any.
    pub(crate) fn characters(&self) -> Option<&BTreeSet<char>> {
        self.unknown_penalty
            .is_none()
            .then_some(&self.vocabulary.characters)
    }

    /// Calls `visit` with each character that may come next, and returns true. If any character may, it only returns
    /// false.
    #[inline]
    pub(super) fn next_characters(&self, state: WordState, mut visit: impl FnMut(char)) -> bool {
        if self.unknown_penalty.is_some() {
            return false;
        }
        let node = state.node as usize;
        let is_word = if self.vocabulary.language().is_some() {
            let lexicon = &self.vocabulary.lexicon;
            lexicon.children[node].iter().for_each(|&(c, _)| visit(c));
            lexicon.word_at(state.node).is_some()
        } else {
            let minimal = self.vocabulary.minimal();
            minimal.steps[node]
                .iter()
                .filter_map(|step| char::from_u32(step.word.0))
                .for_each(&mut visit);
            minimal.finals[node].is_some()
        };
        if is_word || state.is_after_space() {
            visit(' ');
        }
        true
    }
}
