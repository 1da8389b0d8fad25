//! Finding the labels that a constraint can use, and writing the whole constraint out as an automaton over them.

use std::collections::BTreeSet;

use super::language::Language;
use super::words::Words;
use super::{Constraint, State};
use crate::decode::automaton::{Limit, LogAutomaton};
use crate::model::script::Unfinished;
use crate::numeric::Map;

/// A pattern that allows more characters than this is taken to allow any, which saves listing them.
const MOST_LISTED_CHARACTERS: usize = 30_000;

impl Constraint {
    /// The characters that a text may hold; `None` if they are too many to list.
    fn characters(&self) -> Option<BTreeSet<char>> {
        let of_words = self.words.as_ref().and_then(Words::characters).cloned();
        of_words.or_else(|| self.pattern.as_ref()?.characters(MOST_LISTED_CHARACTERS))
    }

    /// The labels that a text may be spelt with, in order. Searches look at no others.
    pub(in crate::decode) fn usable_labels(&self) -> Vec<u32> {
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
    pub(in crate::decode) fn written_out(
        &self,
        usable: &[u32],
        limit: usize,
    ) -> Option<LogAutomaton> {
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
