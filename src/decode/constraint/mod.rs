//! Everything that a text must satisfy, and what it scores beyond the matrix, as one automaton that is built as it is walked.
//!
//! The automaton is a composition (Algorithm 2). A label goes through the labels' transducer, if they have one; the
//! bytes that come out make characters; and the pattern, the words and the phrases each read those characters. A state
//! has a field for each of these parts.

mod alphabet;
pub(crate) mod language;
pub(crate) mod pattern;
pub(crate) mod phrases;
pub(crate) mod prior;
mod subsets;
pub(crate) mod vocabulary;
pub(crate) mod words;

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexMap;

use super::LOG_ZERO;
use super::automaton::{Limit, LogAutomaton, Move};
use super::search::simple_searches::keep_best;
use crate::model::labels::Labels;
use crate::model::script::{Unfinished, Utf8};
use crate::numeric::Map;
use language::Language;
use pattern::Pattern;
use phrases::{PhraseState, Phrases};
use prior::CharacterPrior;
use vocabulary::Vocabulary;
use words::{Edge, WordState, Words};

/// A pattern that allows more characters than this is taken to allow any, which saves listing them.
const MOST_LISTED_CHARACTERS: usize = 30_000;
/// The most paths that [`Constraint::reading`] keeps after each character. Only a model with an unbounded number of
/// contexts comes near it.
const MOST_READINGS: usize = 10_000;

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

/// A set of characters with which a label may begin, as a bit mask. Characters whose codes agree modulo 64 share a bit,
/// so two sets may seem to meet when they do not, but never the reverse.
#[derive(Clone, Copy)]
pub(super) struct Initials(u64);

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

/// The best path of a whole text through a constraint.
pub(super) struct Reading {
    /// The path's weight, which is what the text scores beyond the matrix.
    pub weight: f64,
    /// The byte offsets at which one word ends and the next begins with no space between them.
    pub joints: Vec<usize>,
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

    /// The first character that a label spells. `None` if it begins with only a part of one.
    fn first_character(&self, label: u32) -> Option<char> {
        self.labels
            .spelling(label)
            .utf8_chunks()
            .next()?
            .valid()
            .chars()
            .next()
    }

    pub(super) fn initial_of(&self, label: u32) -> Initials {
        self.first_character(label)
            .map_or(Initials::ANY, Initials::of)
    }

    /// The characters that a state may read next. It can read a label only if these meet the label's initial, a cheap
    /// test that rules out most labels under a vocabulary.
    #[inline]
    pub(super) fn next_initials(&self, state: State) -> Initials {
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

    /// A whole text's best path, by Viterbi's algorithm. The labels' transducer is no part of it.
    pub(super) fn reading(&self, text: &str) -> Reading {
        /// A path through the characters read so far. `joint` is the index in `joints` of its latest word boundary
        /// without a space.
        #[derive(Clone, Copy)]
        struct Path {
            state: State,
            ln: f64,
            joint: Option<usize>,
        }
        struct Joint {
            byte: usize,
            previous: Option<usize>,
        }
        let mut joints = Vec::<Joint>::new();
        let mut paths = vec![Path {
            state: self.start(),
            ln: 0.0,
            joint: None,
        }];
        let mut longer = IndexMap::<State, Path, foldhash::fast::RandomState>::default();
        for (at, c) in text.char_indices() {
            for path in &paths {
                self.read(path.state, c, |state, ln| {
                    let new = Path {
                        state,
                        ln: path.ln + ln,
                        ..*path
                    };
                    let known = longer.entry(state).or_insert(new);
                    if known.ln < new.ln {
                        *known = new;
                    }
                });
            }
            paths.clear();
            paths.extend(longer.drain(..).map(|(_, path)| path));
            keep_best(&mut paths, MOST_READINGS, |path| path.ln);
            for path in paths.iter_mut().filter(|path| path.state.word.is_joint()) {
                joints.push(Joint {
                    byte: at + c.len_utf8(),
                    previous: path.joint,
                });
                path.joint = Some(joints.len() - 1);
            }
        }
        let ended = paths.iter().map(|path| Path {
            ln: path.ln + self.stop_text(path.state),
            ..*path
        });
        let best = ended.max_by(|a, b| a.ln.total_cmp(&b.ln));
        let back = std::iter::successors(best.and_then(|best| best.joint), |&joint| {
            joints[joint].previous
        });
        let mut bytes: Vec<usize> = back.map(|joint| joints[joint].byte).collect();
        bytes.reverse();
        Reading {
            weight: best.map_or(LOG_ZERO, |best| best.ln),
            joints: bytes,
        }
    }

    /// The characters that a text may hold; `None` if they are too many to list.
    fn characters(&self) -> Option<BTreeSet<char>> {
        let of_words = self.words.as_ref().and_then(Words::characters).cloned();
        of_words.or_else(|| self.pattern.as_ref()?.characters(MOST_LISTED_CHARACTERS))
    }

    /// The labels that a text may be spelt with, in order. Searches look at no others.
    pub(super) fn usable_labels(&self) -> Vec<u32> {
        if let Some(speller) = &self.labels.speller {
            let read: BTreeSet<u32> = speller.arcs.items().iter().map(|arc| arc.label).collect();
            return read.into_iter().collect();
        }
        let characters = self.characters();
        // Any character may stand around a keyword, but following every character that pieces of single bytes can make
        // would take seconds. So of such bytes, only the keyword's own are used.
        let required = self
            .phrases
            .as_ref()
            .and_then(|phrases| phrases.required_characters());
        let bytes_of = |characters: &BTreeSet<char>| {
            BTreeSet::from_iter(String::from_iter(characters).bytes())
        };
        let bytes = characters.as_ref().or(required.as_ref()).map(bytes_of);
        let may_hold = |c: char| c == ' ' || characters.as_ref().is_none_or(|all| all.contains(&c));
        let may_use = |byte: &u8| bytes.as_ref().is_none_or(|all| all.contains(byte));
        let is_usable = |spelling: &[u8]| {
            let mut chunks = spelling.utf8_chunks();
            chunks.all(|chunk| {
                chunk.valid().chars().all(may_hold) && chunk.invalid().iter().all(may_use)
            })
        };
        let usable = self
            .labels
            .spoken()
            .filter(|(_, spelling)| is_usable(spelling));
        usable.map(|(label, _)| label).collect()
    }

    /// The whole constraint as an automaton over the `usable` labels. `None` if that takes more than `limit` states.
    pub(super) fn written_out(&self, usable: &[u32], limit: usize) -> Option<LogAutomaton> {
        // Under a back-off model every word can follow every context, so a hopeless size is known without building
        // anything.
        if let Some(words) = &self.words
            && let Some(contexts) = words.vocabulary.language().and_then(Language::ngram_count)
            && !words.single
            && self.pattern.is_none()
        {
            let lexicon = &words.vocabulary.lexicon;
            if lexicon
                .len()
                .saturating_mul(contexts.min(lexicon.words.len()))
                > limit
            {
                return None;
            }
        }
        // The labels by their first character. Those that begin with only a part of a character are under `None`.
        let mut beginning_with = Map::<Option<char>, Vec<u32>>::default();
        for &label in usable {
            beginning_with
                .entry(self.first_character(label))
                .or_default()
                .push(label);
        }
        let moves = |state: State| {
            let mut moves = Vec::new();
            for label in self.labels_to_try(state, usable, &beginning_with) {
                self.add_moves(state, label, &mut moves);
            }
            moves.retain(|step| self.lookahead(step.to).is_some());
            moves
        };
        let stop = |state| self.stop(state);
        let (automaton, _) =
            LogAutomaton::explore(self.start(), moves, stop, Limit::of_states(limit))?;
        Some(automaton)
    }

    /// A sorted superset of the labels that a state can read.
    fn labels_to_try(
        &self,
        state: State,
        usable: &[u32],
        beginning_with: &Map<Option<char>, Vec<u32>>,
    ) -> Vec<u32> {
        if let Some(speller) = &self.labels.speller {
            let arcs = speller.arcs[state.speller as usize].chunk_by(|a, b| a.label == b.label);
            return arcs.map(|alike| alike[0].label).collect();
        }
        let mut firsts = Vec::new();
        let is_listed = state.unfinished != Unfinished::NONE
            || self
                .words
                .as_ref()
                .is_some_and(|words| words.next_characters(state.word, |c| firsts.push(c)));
        if !is_listed {
            return usable.to_vec();
        }
        let firsts = firsts.into_iter().map(Some).chain([None]);
        let mut labels: Vec<u32> = firsts
            .filter_map(|first| beginning_with.get(&first))
            .flatten()
            .copied()
            .collect();
        labels.sort_unstable();
        labels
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
