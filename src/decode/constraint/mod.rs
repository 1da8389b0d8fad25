//! Everything that a text must satisfy, and what it scores beyond the matrix, as one automaton that is built on demand.
//!
//! The automaton is a composition (Algorithm 2). A label goes through the labels' transducer, if they have one; the
//! bytes that come out make characters; and the pattern, the words and the phrases each read those characters. A state
//! has a field for each of these parts.
//!
//! [`pattern`], [`words`], [`phrases`] and [`prior`] are the parts, and a [`vocabulary`] with its [`language`] model
//! supplies the words. This file steps through the composition; [`written_out`] builds all of it, and [`reading`]
//! follows one text through it.

mod alphabet;
pub(super) mod initials;
pub(super) mod language;
pub(crate) mod pattern;
pub(super) mod phrases;
pub(super) mod prior;
mod reading;
mod subsets;
pub(crate) mod vocabulary;
pub(super) mod words;
mod written_out;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::LOG_ZERO;
use super::automaton::Move;
use crate::model::labels::Labels;
use crate::model::script::{Unfinished, Utf8};
use pattern::Pattern;
use phrases::{PhraseState, Phrases};
use prior::CharacterPrior;
use vocabulary::Vocabulary;
use words::{Edge, WordState, Words};

/// The texts that are allowed, each with what it scores beyond the matrix.
#[derive(Clone)]
pub(crate) struct Constraint {
    pub(super) labels: Labels,
    pub(super) pattern: Option<Arc<Pattern>>,
    pub(super) words: Option<Words>,
    pub(super) phrases: Option<Arc<Phrases>>,
    /// The nats that are added to the score for each word.
    pub(super) bonus: f64,
    pub(super) prior: Option<Arc<CharacterPrior>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct State {
    speller: u32,
    unfinished: Unfinished,
    pattern: u32,
    word: WordState,
    phrase: PhraseState,
}

/// A beam hashes a state for each hypothesis, so the fields other than `word` are skipped while they have their
/// defaults.
impl Hash for State {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.word.hash(hasher);
        let words_alone = Self {
            word: self.word,
            ..Self::default()
        };
        if *self != words_alone {
            (self.speller, self.unfinished, self.pattern, self.phrase).hash(hasher);
        }
    }
}

impl Constraint {
    pub fn none(labels: &Labels) -> Self {
        Self {
            labels: labels.clone(),
            pattern: None,
            words: None,
            phrases: None,
            bonus: 0.0,
            prior: None,
        }
    }

    pub fn of_pattern(labels: &Labels, pattern: Arc<Pattern>) -> Self {
        Self {
            pattern: Some(pattern),
            ..Self::none(labels)
        }
    }

    /// The constraint that a text is any sequence of the vocabulary's words, weighted by its model to the power 1.
    pub fn of_vocabulary(labels: &Labels, vocabulary: Vocabulary) -> Self {
        Self {
            words: Some(Words::new(vocabulary, labels)),
            ..Self::none(labels)
        }
    }

    /// The constraint that a text is exactly one word of the vocabulary. The vocabulary's model plays no part.
    pub fn of_single_word(labels: &Labels, vocabulary: &Vocabulary) -> Self {
        let mut words = Words::new(vocabulary.without_model(), labels);
        words.single = true;
        Self {
            words: Some(words),
            ..Self::none(labels)
        }
    }

    pub(super) fn is_none(&self) -> bool {
        self.labels.speller.is_none()
            && self.pattern.is_none()
            && self.words.is_none()
            && self.phrases.is_none()
            && self.bonus == 0.0
            && self.prior.is_none()
    }

    pub(super) fn start(&self) -> State {
        State {
            word: self.words.as_ref().map(Words::start).unwrap_or_default(),
            ..State::default()
        }
    }

    /// Calls `next` with each state that a character leads to, and its weight.
    #[inline]
    fn read(&self, mut state: State, c: char, mut next: impl FnMut(State, f64)) {
        if c == ' ' && state.word.is_after_space() {
            return next(state, 0.0);
        }
        if let Some(pattern) = &self.pattern {
            let Some(after) = pattern.read(state.pattern, c) else {
                return;
            };
            state.pattern = after;
        }
        let correction = self.prior.as_ref().map_or(0.0, |prior| prior.correction(c));
        let mut after_words = |word: WordState, ln: f64| match &self.phrases {
            Some(phrases) => phrases.read(state.phrase, c, |phrase, earned| {
                next(
                    State {
                        word,
                        phrase,
                        ..state
                    },
                    ln + correction + earned,
                );
            }),
            None => next(State { word, ..state }, ln + correction),
        };
        match &self.words {
            Some(words) => words.read(state.word, c, self.bonus, after_words),
            None => after_words(
                WordState::of_any_word(c),
                if c == ' ' { self.bonus } else { 0.0 },
            ),
        }
    }

    /// Extends `step` by one byte of its piece, and adds each move that results to `moves`.
    #[inline]
    fn read_byte(&self, step: Move<State>, byte: u8, moves: &mut Vec<Move<State>>) {
        match step.to.unfinished.then(byte) {
            Utf8::Whole(c) => {
                let state = State {
                    unfinished: Unfinished::NONE,
                    ..step.to
                };
                self.read(state, c, |to, ln| {
                    moves.push(Move {
                        to,
                        ln: step.ln + ln,
                        ..step
                    })
                });
            }
            Utf8::Partial(unfinished) => moves.push(step.leading_to(State {
                unfinished,
                ..step.to
            })),
            Utf8::Invalid => {}
        }
    }

    /// Adds the moves that `first` becomes once its piece has been read.
    #[inline]
    fn spell(&self, first: Move<State>, moves: &mut Vec<Move<State>>) {
        let start = moves.len();
        let Some((&byte, rest)) = self.labels.spelling(first.piece).split_first() else {
            return moves.push(first);
        };
        self.read_byte(first, byte, moves);
        for &byte in rest {
            let end = moves.len();
            if end == start {
                return;
            }
            for at in start..end {
                self.read_byte(moves[at], byte, moves);
            }
            moves.drain(start..end);
            keep_best_of_each_state(moves, start);
        }
    }

    /// Adds to `moves` those of a state that read this label.
    #[inline]
    pub(super) fn add_moves(&self, state: State, label: u32, moves: &mut Vec<Move<State>>) {
        let Some(speller) = &self.labels.speller else {
            return self.spell(Move::new(label, state, 0.0), moves);
        };
        for arc in speller.on(state.speller, label) {
            let to = State {
                speller: arc.to,
                ..state
            };
            self.spell(
                Move {
                    label,
                    piece: arc.piece,
                    to,
                    ln: arc.ln,
                },
                moves,
            );
        }
    }

    /// The final weight of a text, which is read with a space after it.
    fn stop_text(&self, state: State) -> f64 {
        let mut best = LOG_ZERO;
        self.read(state, ' ', |end, ln| {
            let matches = self
                .pattern
                .as_ref()
                .is_none_or(|pattern| pattern.accepts(end.pattern));
            let has_phrase = self
                .phrases
                .as_ref()
                .is_none_or(|phrases| phrases.may_stop(end.phrase));
            if matches && has_phrase {
                best = best.max(
                    ln + self
                        .words
                        .as_ref()
                        .map_or(0.0, |words| words.stop(end.word)),
                );
            }
        });
        best
    }

    pub(super) fn stop(&self, state: State) -> f64 {
        if state.unfinished != Unfinished::NONE {
            return LOG_ZERO;
        }
        let speller = self.labels.speller.as_ref();
        speller.map_or(0.0, |speller| speller.stops[state.speller as usize]) + self.stop_text(state)
    }

    /// An estimate of what the unfinished word and phrase will score. `None` if they cannot be finished.
    #[inline]
    pub(super) fn lookahead(&self, state: State) -> Option<f64> {
        let mut ln = self
            .phrases
            .as_ref()
            .map_or(0.0, |phrases| phrases.lookahead(state.phrase));
        if state.word.edge == Edge::Letter {
            ln += self.bonus;
            if let Some(words) = &self.words {
                ln += words.lookahead(state.word)?;
            }
        } else if state.speller != 0
            && let Some(words) = &self.words
            && let Some(best) = words.vocabulary.spelling_lookahead(state.speller)
        {
            if best == LOG_ZERO {
                return None;
            }
            ln += self.bonus + words.lm_weight * best;
        }
        Some(ln)
    }
}

/// Among the moves from index `start` on, keeps only the best into each state. Without this they would multiply, since
/// a long piece can be cut into words in many ways.
fn keep_best_of_each_state(moves: &mut Vec<Move<State>>, start: usize) {
    for at in (start + 1..moves.len()).rev() {
        let step = moves[at];
        if let Some(twin) = moves[start..at]
            .iter_mut()
            .find(|other| other.to == step.to)
        {
            twin.ln = twin.ln.max(step.ln);
            moves.swap_remove(at);
        }
    }
}
