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

/// Nats for a word outside the vocabulary, beyond its characters and its model's `<unk>`. It was chosen on development
/// sentences, as `docs/decoding.md` tells.
pub(crate) const LN_UNKNOWN_WORD: f64 = -4.0;
/// The node of such a word.
const UNKNOWN: u32 = u32::MAX;

/// The words of a text come from a vocabulary.
#[derive(Clone)]
pub(crate) struct Words {
    pub(crate) vocabulary: Vocabulary,
    /// Exactly one word, where otherwise there may be any number.
    pub(crate) single: bool,
    /// The power of the model's probabilities.
    pub(crate) lm_weight: f64,
    /// If any spelling is a word, the nats off each of its characters.
    unknown_penalty: Option<f64>,
    joining: Joining,
}

/// Where one word may follow another with no space.
#[derive(Clone, Copy, PartialEq)]
enum Joining {
    Nowhere,
    BesideUnspacedScript,
    /// The labels have no space, and a model says how words follow one another.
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
    /// A word that has ended, and that another must follow at once.
    Joint,
    /// The same, if that one is in a script without spaces.
    JointToUnspaced,
    /// The space after a single word.
    End,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct WordState {
    /// In the vocabulary's tree, or with no model in its minimal automaton; 0 between words.
    node: u32,
    context: u32,
    pub edge: Edge,
}

impl WordState {
    /// With no vocabulary, a word is whatever stands between spaces.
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
    /// Any sequence of the vocabulary's words, with its model's probabilities as they are.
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

    /// The same, with any other spelling as the model's `<unk>`, at so many nats a character.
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

    /// The model's share for one more word, and the context after it.
    #[inline]
    fn weigh(&self, context: u32, word: usize) -> Option<(f64, u32)> {
        match self.vocabulary.language() {
            Some(language) => language
                .step(context, word)
                .map(|(ln, next)| (self.lm_weight * ln, next)),
            None => Some((0.0, 0)),
        }
    }

    /// The same for the word under way, if it can end here. An unknown word was weighed when it began.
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

    /// Calls `next` with each state that a character leads to, and its weight with `bonus` for a word that ends.
    /// The character is no space after a space.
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
            // Whatever its weight, the model cannot allow what it rejects.
            Some(LOG_ZERO) => LOG_ZERO,
            Some(ln) => self.lm_weight * ln,
            None => 0.0,
        }
    }

    /// A guess at the model's share for the word under way; `None` if it cannot be finished.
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

    /// All the characters of its words; `None` if it allows any.
    pub(crate) fn characters(&self) -> Option<&BTreeSet<char>> {
        self.unknown_penalty
            .is_none()
            .then_some(&self.vocabulary.characters)
    }

    /// Calls `visit` with each character that may come next. False if any may.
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
