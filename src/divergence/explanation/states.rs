//! What an automaton's states stand for, told by the source's prefixes that lead to them.

use std::cmp::Reverse;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::draws::{Purpose, WORDS_FOLLOWED};
use crate::analysis::source::Source;
use crate::error::Result;
use crate::model::ngram::END;
use crate::model::{Automaton, Symbols, WordId};
use crate::numeric::{Sorting, Stage, Weight};
use crate::sentences::parse::forward::{Forward, Frontier};
use crate::sentences::predict::next_word::NextWord;
use crate::sentences::sample::derivations::Sampler;

/// The number of sentences that are drawn. It can be large, since the source does not parse them.
const SENTENCES: usize = 3000;
/// The number of rules after which a derivation is broken off, which leaves a prefix of its sentence.
const MOST_RULES: usize = 10_000;
/// The most states that are described. The most visited ones are taken.
const MOST_STATES: usize = 500;
/// The number of prefixes, of last words and of next words that are listed for a state.
const LISTED: usize = 3;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct StateSummary {
    pub state: String,
    /// The exact expected number of visits to the state in a sentence.
    pub visits: f64,
    /// The commonest prefixes that lead to the state in a sample. There are none if the sample does not reach it.
    pub prefixes: Vec<String>,
    /// The commonest words by which the sample enters the state.
    pub last_words: Vec<String>,
    /// The likeliest words after the first of `prefixes`, with the automaton's probabilities.
    pub next: IndexMap<String, f64>,
}

/// Beginnings of sentences that are drawn from a source.
pub(super) struct Corpus {
    words: Symbols<WordId>,
    sentences: Vec<Vec<WordId>>,
}

/// How often a corpus leads to one state, by prefix and by last word.
#[derive(Clone, Default)]
struct Arrivals<'a> {
    prefixes: Tally<'a>,
    last_words: Tally<'a>,
}

type Tally<'a> = IndexMap<&'a [WordId], usize, foldhash::fast::RandomState>;

/// The [`LISTED`] commonest strings of a tally. Among equally common ones, the shorter come first.
fn commonest<'a>(tally: &Tally<'a>) -> Vec<&'a [WordId]> {
    let mut all: Vec<(&[WordId], usize)> = tally
        .iter()
        .map(|(&words, &count)| (words, count))
        .collect();
    all.sort_with_key(|&(words, count)| (Reverse(count), words.len()));
    all.iter().take(LISTED).map(|&(words, _)| words).collect()
}

impl Corpus {
    pub fn draw(source: &Source, seed: u64) -> Self {
        let grammar = &source.proper().grammar;
        let sampler = Sampler::new(grammar);
        let mut rng = Purpose::States.rng(seed, 0);
        let mut sentences = Vec::with_capacity(SENTENCES);
        let mut words = Vec::new();
        for _ in 0..SENTENCES {
            words.clear();
            sampler.draw_within(MOST_RULES, &mut rng, &mut words);
            sentences.push(words[..words.len().min(WORDS_FOLLOWED)].to_vec());
        }
        Self {
            words: grammar.words.clone(),
            sentences,
        }
    }

    /// Describes the automaton's states, the most visited first. A state that only empty arcs enter has no prefix of
    /// its own, and is left out.
    pub fn describe(&self, automaton: &Automaton, counts: &[Weight]) -> Result<Vec<StateSummary>> {
        let reader = Reader {
            automaton,
            forward: Forward::new(automaton)?,
            own_words: self.words.within(&automaton.words),
        };
        let mut is_entered = vec![false; automaton.states.len()];
        for slot in automaton.slots() {
            if let Some(to) = slot.to {
                is_entered[to] |= slot.from.is_none() || slot.word != WordId::EMPTY;
            }
        }
        let arrivals = self.arrivals(&reader, &is_entered)?;
        let visits = automaton.sums_by_state(counts.iter().copied());
        let mut states: Vec<usize> = (0..is_entered.len())
            .filter(|&state| is_entered[state])
            .collect();
        states.sort_descending(|&state| visits[state].ln());

        let texts =
            |all: &[&[WordId]]| all.iter().map(|words| self.words.sentence(words)).collect();
        let summary = |&state: &usize| {
            let prefixes = commonest(&arrivals[state].prefixes);
            StateSummary {
                state: automaton.states.name(state.into()).into_owned(),
                visits: visits[state].to_f64(),
                prefixes: texts(&prefixes),
                last_words: texts(&commonest(&arrivals[state].last_words)),
                next: prefixes
                    .first()
                    .and_then(|prefix| reader.likeliest_after(prefix))
                    .unwrap_or_default(),
            }
        };
        Ok(states.iter().take(MOST_STATES).map(summary).collect())
    }

    fn arrivals(&self, reader: &Reader, is_entered: &[bool]) -> Result<Vec<Arrivals<'_>>> {
        let stage = Stage::new("describing the states", self.sentences.len());
        let mut arrivals = vec![Arrivals::default(); is_entered.len()];
        for sentence in &self.sentences {
            for (length, frontier) in reader.frontiers(sentence).into_iter().enumerate() {
                for (state, _) in frontier
                    .into_iter()
                    .filter(|&(state, _)| is_entered[state.index()])
                {
                    let own = &mut arrivals[state];
                    *own.prefixes.entry(&sentence[..length]).or_default() += 1;
                    if length > 0 {
                        *own.last_words
                            .entry(&sentence[length - 1..length])
                            .or_default() += 1;
                    }
                }
            }
            stage.step()?;
        }
        Ok(arrivals)
    }
}

/// An automaton that reads the source's words.
struct Reader<'a> {
    automaton: &'a Automaton,
    forward: Forward,
    own_words: Vec<Option<WordId>>,
}

impl Reader<'_> {
    /// The states that the automaton can be in before the first word and after each word, up to the first word that it
    /// lacks.
    fn frontiers(&self, words: &[WordId]) -> Vec<Frontier> {
        let scratch = &mut self.forward.scratch();
        let mut frontiers = vec![self.forward.start(scratch)];
        for (at, word) in words
            .iter()
            .map_while(|&word| self.own_words[word])
            .enumerate()
        {
            frontiers.push(self.forward.step(scratch, &frontiers[at], Some(word)));
        }
        frontiers
    }

    fn likeliest_after(&self, prefix: &[WordId]) -> Option<IndexMap<String, f64>> {
        let words = &self.automaton.words;
        let frontier = self.frontiers(prefix).pop()?;
        let next = NextWord::new(&self.forward.next_words(&frontier, words.len()))?;
        let entry = |column: usize| {
            let word = if column == next.end() {
                END
            } else {
                &words[WordId::from(column)]
            };
            (word.to_owned(), next.probabilities[column])
        };
        Some(next.likeliest(LISTED).into_iter().map(entry).collect())
    }
}
