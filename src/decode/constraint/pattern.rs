//! Regular expressions over a network's characters, with named groups.
//!
//! A text is read with one space after it. A literal space in a pattern may be absent at either end of the text or after
//! another, since such spaces are free; a space that only a wider class allows must stand between two other characters.

use std::collections::BTreeSet;
use std::ops::Range;

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use super::alphabet::{Alphabet, CharacterSet};
use crate::error::{Error, Result, message, option};
use crate::model::labels::Labels;
use crate::model::{Acceptor, Lexicon, StateId, Step, WordId};
use crate::numeric::Numbering;
use crate::numeric::graph::Groups;
use crate::transform::{determinize, minimize};

/// In a pattern, any one word of the vocabulary. It is no valid regular expression, so it can mean nothing else.
pub(crate) const VOCABULARY: &str = "{vocabulary}";
/// The private-use character that stands for [`VOCABULARY`] while the pattern is parsed.
const PLACEHOLDER: char = '\u{10fffd}';
const SPACE: WordId = WordId(' ' as u32);
/// The start state of Thompson's automaton.
const START: usize = 0;
/// The final state of Thompson's automaton.
const FINAL: usize = 1;
/// The state in which the expression has been matched, and only the end of the text may follow.
const MATCHED: usize = 2;
/// The number of arcs that Thompson's automaton may have for each state of the limit. It needs many, since it has an
/// arc for each representative character of a class.
const ARCS_PER_STATE: usize = 50;

/// What an arc of Thompson's automaton does.
#[derive(Clone, Copy)]
enum Action {
    Read(char),
    /// A literal space.
    Gap,
    Pass,
    AtStart,
    AtEnd,
    /// Opens or closes a group.
    Mark {
        group: usize,
        closes: bool,
    },
}

/// What the text so far ends in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum After {
    Nothing,
    Letter,
    Gap,
    Space,
    End,
}

impl Action {
    /// The character that the action reads, or `WordId::EMPTY`, and what the text then ends in. `None` if the action
    /// cannot follow `before`.
    fn after(self, before: After) -> Option<(WordId, After)> {
        Some(match (self, before) {
            (Self::Read(' '), After::Letter) => (SPACE, After::Space),
            (Self::Gap, After::Letter) => (SPACE, After::Gap),
            (Self::AtEnd, After::Letter) => (SPACE, After::End),
            (Self::Read(' '), _) | (Self::Read(_), After::End) | (Self::AtEnd, After::Space) => {
                return None;
            }
            (Self::Read(c), _) => (WordId(c.into()), After::Letter),
            (Self::AtEnd, _) => (WordId::EMPTY, After::End),
            (Self::AtStart, _) if before != After::Nothing => return None,
            _ => (WordId::EMPTY, before),
        })
    }
}

pub(crate) struct Pattern {
    /// Thompson's automaton, with each state's arcs in order of preference.
    arcs: Vec<Vec<(Action, usize)>>,
    pub groups: Vec<String>,
    alphabet: Alphabet,
    /// The pattern's minimal acceptor, whose words are the codes of the alphabet's representatives.
    acceptor: Acceptor,
}

/// A point in the search for a text's path through Thompson's automaton.
struct Visit {
    state: usize,
    before: After,
    /// The number of bytes of the text that have been read.
    at: usize,
    /// How many marks were made on the way here.
    marks: usize,
    /// The action that leads here.
    action: Action,
}

/// The byte at which a group opens or closes.
struct Mark {
    group: usize,
    closes: bool,
    at: usize,
}

struct Builder<'a> {
    arcs: Vec<Vec<(Action, usize)>>,
    groups: Numbering<String>,
    /// The representatives of the pattern's classes of characters.
    alphabet: BTreeSet<char>,
    vocabulary: Option<&'a Acceptor>,
    /// The number of arcs that may still be added.
    room: usize,
    /// The caller's limit on states, from which `room` was derived.
    limit: usize,
}

impl Pattern {
    /// Compiles an expression that the whole text must match. Letter case is ignored if the labels have only one.
    pub fn new(
        expression: &str,
        labels: &Labels,
        vocabulary: Option<&Lexicon>,
        limit: usize,
    ) -> Result<Self> {
        let mut parser = regex_syntax::ParserBuilder::new()
            .case_insensitive(labels.has_one_case())
            .build();
        let composed: String =
            unicode_normalization::UnicodeNormalization::nfc(expression).collect();
        let tree = parser
            .parse(&composed.replace(VOCABULARY, &PLACEHOLDER.to_string()))
            .map_err(|cause| Error::syntax(cause.to_string()))?;
        let words = vocabulary
            .filter(|_| expression.contains(VOCABULARY))
            .map(Lexicon::minimal_automaton);
        let mut sets = Numbering::default();
        collect_sets(&tree, &mut sets);
        let word_arcs = words.iter().flat_map(|words| words.steps.items());
        sets.extend(
            word_arcs
                .filter_map(|step| char::from_u32(step.word.0))
                .map(|c| vec![c..=c]),
        );
        let alphabet = Alphabet::new(sets.into_iter().collect(), labels);
        let mut builder = Builder {
            arcs: vec![Vec::new(); MATCHED + 1],
            groups: Numbering::default(),
            alphabet: alphabet.representatives(),
            vocabulary: words.as_ref(),
            room: limit.saturating_mul(ARCS_PER_STATE),
            limit,
        };
        builder.add(&tree, START, MATCHED)?;
        builder.arc(MATCHED, Action::AtEnd, FINAL)?;

        let acceptor = minimize(determinize(&builder.acceptor(), limit)?);
        if acceptor.finals.iter().all(Option::is_none) {
            return Err(Error::EmptyLanguage(
                "the labels can spell nothing that matches the pattern".into(),
            ));
        }
        Ok(Self {
            arcs: builder.arcs,
            groups: builder.groups.into_iter().collect(),
            alphabet,
            acceptor,
        })
    }

    /// The state after one more character, or `None` if the pattern rejects it. The start is state 0.
    #[inline]
    pub(crate) fn read(&self, state: u32, c: char) -> Option<u32> {
        let word = WordId(self.alphabet.representative(c)?.into());
        Some(self.acceptor.on(StateId(state), word).first()?.to.0)
    }

    pub(super) fn accepts(&self, state: u32) -> bool {
        self.acceptor.finals[state as usize].is_some()
    }

    /// The characters that a match may hold, if they are at most `limit`.
    pub(crate) fn characters(&self, limit: usize) -> Option<BTreeSet<char>> {
        let read: BTreeSet<u32> = self
            .acceptor
            .steps
            .items()
            .iter()
            .map(|step| step.word.0)
            .collect();
        let members = self.alphabet.members(|c| read.contains(&c.into()));
        let characters: Vec<char> = members.take(limit + 1).collect();
        (characters.len() <= limit).then(|| characters.into_iter().collect())
    }

    /// Every match of a named group in a text that matches the pattern, as the group's number and its range of bytes.
    pub(crate) fn captures(&self, text: &str) -> Vec<(usize, Range<usize>)> {
        let padded = if text.is_empty() {
            String::new()
        } else {
            format!("{text} ")
        };
        // The search is depth first and takes arcs in order of preference, so the first path that it finds is the one
        // wanted.
        let mut stack = vec![Visit {
            state: START,
            before: After::Nothing,
            at: 0,
            marks: 0,
            action: Action::Pass,
        }];
        let mut seen = foldhash::HashSet::default();
        let mut marks = Vec::new();
        while let Some(visit) = stack.pop() {
            let Visit {
                state, before, at, ..
            } = visit;
            let is_new = seen.insert((state, before, at));
            if !is_new {
                continue;
            }
            marks.truncate(visit.marks);
            if let Action::Mark { group, closes } = visit.action {
                marks.push(Mark {
                    group,
                    closes,
                    at: at.min(text.len()),
                });
            }
            if state == FINAL && at == padded.len() {
                return self.spans(&marks);
            }
            let next = padded[at..].chars().next();
            for &(action, to) in self.arcs[state].iter().rev() {
                let Some((word, after)) = action.after(before) else {
                    continue;
                };
                let length = match next {
                    _ if word == WordId::EMPTY => 0,
                    Some(c) if self.alphabet.representative(c) == char::from_u32(word.0) => {
                        c.len_utf8()
                    }
                    _ => continue,
                };
                stack.push(Visit {
                    state: to,
                    before: after,
                    at: at + length,
                    marks: marks.len(),
                    action,
                });
            }
        }
        Vec::new()
    }

    /// Pairs each mark that closes a group with the one that opened it.
    fn spans(&self, marks: &[Mark]) -> Vec<(usize, Range<usize>)> {
        let mut opened = vec![0; self.groups.len()];
        let mut spans = Vec::new();
        for &Mark { group, closes, at } in marks {
            if closes {
                spans.push((group, opened[group]..at));
            } else {
                opened[group] = at;
            }
        }
        spans
    }

    /// The texts that match, if they are at most `limit`.
    pub fn texts(&self, labels: &Labels, limit: usize) -> Option<Vec<String>> {
        let mut texts = Vec::new();
        let mut stack = vec![(0, String::new())];
        while let Some((state, text)) = stack.pop() {
            let last_space = [' '].into_iter().filter(|_| !labels.has_space());
            for c in labels.characters().iter().copied().chain(last_space) {
                stack.extend(self.read(state, c).map(|to| (to, format!("{text}{c}"))));
            }
            if self.accepts(state) {
                texts.push(text.trim_end().to_owned());
            }
            if texts.len() > limit || text.len() > limit {
                return None;
            }
        }
        Some(texts)
    }
}

fn ranges_of(class: &Class) -> CharacterSet {
    match class {
        Class::Unicode(class) => class
            .iter()
            .map(|range| range.start()..=range.end())
            .collect(),
        Class::Bytes(class) => class
            .iter()
            .map(|range| range.start().into()..=range.end().into())
            .collect(),
    }
}

/// Adds each class of the tree, and each of its literal characters as a set of one.
fn collect_sets(tree: &Hir, sets: &mut Numbering<CharacterSet>) {
    match tree.kind() {
        HirKind::Literal(literal) => sets.extend(
            String::from_utf8_lossy(&literal.0)
                .chars()
                .map(|c| vec![c..=c]),
        ),
        HirKind::Class(class) => sets.extend([ranges_of(class)]),
        other => {
            for part in other.subs() {
                collect_sets(part, sets);
            }
        }
    }
}

impl Builder<'_> {
    /// The automaton with the rules on spaces applied: a state also remembers what the text so far ends in.
    fn acceptor(&self) -> Acceptor {
        let mut states = Numbering::from_iter([(START, After::Nothing)]);
        let mut steps = Groups::empty();
        let mut own = Vec::new();
        while let Some(&(state, before)) = states.get_index(steps.len()) {
            for &(action, to) in &self.arcs[state] {
                if let Some((word, after)) = action.after(before) {
                    let (number, _) = states.insert_full((to, after));
                    own.push(Step::new(word, number.into()));
                }
            }
            steps.push(own.drain(..));
        }
        Acceptor::unslotted(steps, states.iter().map(|&(state, _)| state == FINAL))
    }

    fn state(&mut self) -> usize {
        self.arcs.push(Vec::new());
        self.arcs.len() - 1
    }

    fn arc(&mut self, from: usize, action: Action, to: usize) -> Result<()> {
        let Some(room) = self.room.checked_sub(1) else {
            let message = message!(
                "the pattern is past the limit of size; raise it with {}",
                option("max_states")
            );
            return Err(Error::too_large(
                message.with_limit(self.limit as f64, "states"),
            ));
        };
        self.room = room;
        self.arcs[from].push((action, to));
        Ok(())
    }

    /// Adds an arc with this action from `from` to a new state, and returns that state.
    fn then(&mut self, from: usize, action: Action) -> Result<usize> {
        let to = self.state();
        self.arc(from, action, to).map(|()| to)
    }

    /// Adds paths that match `tree` from `from`, which has no arcs yet, to `to`. The parser limits the depth of the
    /// tree, and so of this recursion.
    fn add(&mut self, tree: &Hir, mut from: usize, to: usize) -> Result<()> {
        match tree.kind() {
            HirKind::Empty => {}
            HirKind::Literal(literal) => {
                for c in String::from_utf8_lossy(&literal.0).chars() {
                    from = match c {
                        PLACEHOLDER => self.word(from)?,
                        ' ' => self.then(from, Action::Gap)?,
                        _ if self.alphabet.contains(&c) => self.then(from, Action::Read(c))?,
                        // The labels cannot spell it, so nothing leads on.
                        _ => self.state(),
                    };
                }
            }
            HirKind::Class(class) => return self.add_class(class, from, to),
            HirKind::Look(Look::Start | Look::StartLF | Look::StartCRLF) => {
                from = self.then(from, Action::AtStart)?
            }
            HirKind::Look(Look::End | Look::EndLF | Look::EndCRLF) => {
                from = self.then(from, Action::AtEnd)?
            }
            HirKind::Look(_) => {
                return Err(Error::invalid(
                    "a pattern cannot use \\b or other word boundaries; write the space or punctuation itself",
                ));
            }
            HirKind::Capture(capture) => {
                let group = capture
                    .name
                    .as_ref()
                    .map(|name| self.groups.insert_full(name.to_string()).0);
                let mark =
                    |closes| group.map_or(Action::Pass, |group| Action::Mark { group, closes });
                let opened = self.then(from, mark(false))?;
                let inside = self.through(&capture.sub, opened)?;
                from = self.then(inside, mark(true))?;
            }
            HirKind::Concat(parts) => {
                for part in parts {
                    from = self.through(part, from)?;
                }
            }
            HirKind::Alternation(branches) => {
                for branch in branches {
                    let own = self.then(from, Action::Pass)?;
                    self.add(branch, own, to)?;
                }
                return Ok(());
            }
            HirKind::Repetition(repetition) => return self.add_repetition(repetition, from, to),
        }
        self.arc(from, Action::Pass, to)
    }

    fn add_class(&mut self, class: &Class, from: usize, to: usize) -> Result<()> {
        let ranges = ranges_of(class);
        // The parser turns `a|{vocabulary}` into a class.
        if ranges.contains(&(PLACEHOLDER..=PLACEHOLDER)) {
            let after = self.word(from)?;
            self.arc(after, Action::Pass, to)?;
        }
        let within = ranges
            .into_iter()
            .flat_map(|range| self.alphabet.range(range));
        let members: Vec<char> = within.copied().collect();
        if members == [' '] {
            return self.arc(from, Action::Gap, to);
        }
        for c in members {
            self.arc(from, Action::Read(c), to)?;
        }
        Ok(())
    }

    fn add_repetition(
        &mut self,
        repetition: &Repetition,
        mut from: usize,
        to: usize,
    ) -> Result<()> {
        for _ in 0..repetition.min {
            from = self.through(&repetition.sub, from)?;
        }
        // With no upper bound, there is one optional copy, which loops.
        let optional_copies = repetition.max.map_or(1, |max| max - repetition.min);
        for _ in 0..optional_copies {
            let fork = self.then(from, Action::Pass)?;
            let body = self.state();
            let ways = if repetition.greedy {
                [body, to]
            } else {
                [to, body]
            };
            for way in ways {
                self.arc(fork, Action::Pass, way)?;
            }
            from = self.through(&repetition.sub, body)?;
            if repetition.max.is_none() {
                return self.arc(from, Action::Pass, fork);
            }
        }
        self.arc(from, Action::Pass, to)
    }

    /// Adds paths that match `tree` from `from` to a new state, and returns that state.
    fn through(&mut self, tree: &Hir, from: usize) -> Result<usize> {
        let to = self.state();
        self.add(tree, from, to).map(|()| to)
    }

    /// Adds paths for any one word of the vocabulary from `from` to a new state, and returns that state.
    fn word(&mut self, from: usize) -> Result<usize> {
        let words = self.vocabulary.ok_or(Error::invalid(message!(
            "the pattern names {VOCABULARY}, so it needs {}",
            option("vocabulary")
        )))?;
        let after = self.state();
        let first = self.arcs.len();
        self.arcs.resize(first + words.len(), Vec::new());
        for (state, step) in words.arcs() {
            self.arc(
                first + state.index(),
                Action::Read(char::from_u32(step.word.0).unwrap_or_default()),
                first + step.to.index(),
            )?;
        }
        for state in (0..words.len()).filter(|&state| words.finals[state].is_some()) {
            self.arc(first + state, Action::Pass, after)?;
        }
        self.arc(from, Action::Pass, first).map(|()| after)
    }
}
