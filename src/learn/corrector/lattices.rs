//! From passages of noisy words to lattices of candidates.

use indexmap::{IndexMap, IndexSet};

use super::align::Pair;
use super::knowledge::{CandidateCorrection, FEATURES, KINDS, Knowledge};
use super::spelling::core;
use super::surroundings::{LOCAL_FEATURES, Surroundings};
use crate::learn::log_linear::{Choice, Lattice, Rows};
use crate::model::{Ngrams, Symbols, WordId};
use crate::numeric::parallel;

/// A noisy word.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub starts_line: bool,
}

/// The features' names, in the order of their weights, and a sparse row of feature values for each candidate so far.
pub(super) struct Features {
    pub names: Symbols<usize>,
    pub rows: Rows,
    /// The number of the first feature that rows hold. Those before it depend on a candidate's place in the text.
    first_shared: usize,
}

impl Features {
    pub fn new(language_models: usize) -> Self {
        let mut names = Symbols::default();
        for model in 0..language_models {
            names.intern(&format!("words {model}"));
        }
        for name in LOCAL_FEATURES {
            names.intern(name);
        }
        let first_shared = names.len();
        for kind in KINDS {
            for name in FEATURES {
                names.intern(&format!("{name}, {kind}"));
            }
        }
        Self {
            names,
            rows: Rows::empty(),
            first_shared,
        }
    }

    /// The weights that leave only the generator's probability.
    pub fn generator_alone(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.names.len()];
        for kind in 0..KINDS.len() {
            weights[self.first_shared + kind * FEATURES.len()] = 1.0;
        }
        weights
    }

    /// Appends the row of a candidate's feature values.
    fn add(&mut self, candidate: &CandidateCorrection) {
        let first = self.first_shared + candidate.kind as usize * FEATURES.len();
        let mut row: Vec<(u32, f32)> = Vec::with_capacity(FEATURES.len() + candidate.edits.len());
        row.extend(
            (first as u32..)
                .zip(candidate.features)
                .filter(|&(_, value)| value != 0.0),
        );
        for edit in &candidate.edits {
            let number = self.names.intern(edit);
            row.push((number as u32, 1.0));
        }
        self.rows.push(row);
    }
}

/// A word, or two side by side on a line.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'a> {
    Single(&'a str),
    Merge(Merge<'a>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Merge<'a> {
    left: &'a str,
    right: &'a str,
    is_whole_line: bool,
}

/// The word at `at` with the next one, if that is on its line.
fn merge_at<'a>(passage: &[Word<'a>], at: usize) -> Option<Merge<'a>> {
    let next = passage.get(at + 1).filter(|next| !next.starts_line)?;
    let ends_line = passage.get(at + 2).is_none_or(|after| after.starts_line);
    Some(Merge {
        left: passage[at].text,
        right: next.text,
        is_whole_line: passage[at].starts_line && ends_line,
    })
}

struct Entry {
    candidates: Vec<CandidateCorrection>,
    first_row: u32,
}

/// A candidate that begins at a given word of a passage.
pub(super) struct Placed<'a> {
    /// The number of noisy words that the candidate replaces.
    pub span: usize,
    pub candidate: &'a CandidateCorrection,
    row: u32,
}

/// The candidates for every word of some passages, and for every two words side by side on a line.
pub(super) struct CandidateTable<'a> {
    passages: &'a [Vec<Word<'a>>],
    entries: IndexMap<Key<'a>, Entry>,
}

impl<'a> CandidateTable<'a> {
    pub fn new(
        passages: &'a [Vec<Word<'a>>],
        knowledge: &Knowledge,
        features: &mut Features,
    ) -> Self {
        let mut table = Self {
            passages,
            entries: IndexMap::new(),
        };

        let words: IndexSet<&str> = passages.iter().flatten().map(|word| word.text).collect();
        let words = Vec::from_iter(words);
        let found: Vec<Vec<CandidateCorrection>> =
            parallel::map(&words, |word| knowledge.for_word(word));
        for (word, candidates) in words.into_iter().zip(found) {
            table.insert(Key::Single(word), candidates, features);
        }

        let merges_of = |passage: &'a Vec<Word<'a>>| {
            (0..passage.len()).filter_map(move |at| merge_at(passage, at))
        };
        let merges: IndexSet<Merge> = passages.iter().flat_map(merges_of).collect();
        let merges = Vec::from_iter(merges);
        let for_merge = |&Merge {
                             left,
                             right,
                             is_whole_line,
                         }: &Merge<'a>| {
            let parts = [left, right].map(|word| table.for_word(word));
            knowledge.for_merge(&format!("{left} {right}"), parts, is_whole_line)
        };
        let found: Vec<Vec<CandidateCorrection>> = parallel::map(merges.iter(), for_merge);
        for (merge, candidates) in merges.into_iter().zip(found) {
            if !candidates.is_empty() {
                table.insert(Key::Merge(merge), candidates, features);
            }
        }
        table
    }

    fn insert(
        &mut self,
        key: Key<'a>,
        candidates: Vec<CandidateCorrection>,
        features: &mut Features,
    ) {
        let first_row = features.rows.len() as u32;
        for candidate in &candidates {
            features.add(candidate);
        }
        self.entries.insert(
            key,
            Entry {
                candidates,
                first_row,
            },
        );
    }

    fn for_word(&self, word: &'a str) -> &[CandidateCorrection] {
        &self.entries[&Key::Single(word)].candidates
    }

    /// The candidates that begin at a word.
    pub fn at(&self, passage: usize, at: usize) -> impl Iterator<Item = Placed<'_>> {
        let words = &self.passages[passage];
        let single = self.entries.get(&Key::Single(words[at].text));
        let merged = merge_at(words, at).and_then(|merge| self.entries.get(&Key::Merge(merge)));
        let entries = (1..)
            .zip([single, merged])
            .filter_map(|(span, entry)| Some((span, entry?)));
        entries.flat_map(|(span, entry)| {
            let rows = entry.candidates.iter().zip(entry.first_row..);
            rows.map(move |(candidate, row)| Placed {
                span,
                candidate,
                row,
            })
        })
    }

    /// A lattice for each passage. In training, `answers` has each passage's aligned lines, from which the right
    /// choices are marked.
    pub fn lattices(
        &self,
        knowledge: &Knowledge,
        outside: &[Ngrams],
        answers: Option<&[&[Vec<Pair>]]>,
    ) -> Vec<Lattice> {
        let models: Vec<&Ngrams> = [&knowledge.words].into_iter().chain(outside).collect();
        let all_words = self.passages.iter().flatten();
        let surroundings = Surroundings::new(
            all_words.map(|word| (word.text, self.for_word(word.text))),
            knowledge,
        );
        // The position of each passage's first word among the words of all passages.
        let mut firsts = vec![0];
        for words in self.passages {
            firsts.push(firsts[firsts.len() - 1] + words.len());
        }
        let lattice = |passage: usize| {
            let words = &self.passages[passage];
            let choice = |at: usize,
                          Placed {
                              span,
                              candidate,
                              row,
                          }: Placed| {
                let before = at.checked_sub(1).map(|before| words[before].text);
                let local =
                    surroundings.features(firsts[passage] + at, before, words[at].text, candidate);
                Choice {
                    to: at + span,
                    row,
                    words: word_ids(&models, &candidate.clean),
                    local: local.into(),
                    is_right: false,
                }
            };
            let choices_at = |at: usize| {
                self.at(passage, at)
                    .map(|placed| choice(at, placed))
                    .collect()
            };
            let mut choices: Vec<Vec<Choice>> = (0..words.len()).map(choices_at).collect();
            if let Some(answers) = answers {
                self.mark_right(passage, answers[passage], &mut choices);
            }
            Lattice::new(&choices, &models)
        };
        parallel::map(0..self.passages.len(), lattice)
    }

    /// Marks the choices that give the `answer`. Where no candidate gives a pair's clean side, every choice within that
    /// pair's words counts as right.
    fn mark_right(&self, passage: usize, answer: &[Vec<Pair>], choices: &mut [Vec<Choice>]) {
        let mut at = 0;
        for Pair(noisy, clean) in answer.iter().flatten() {
            let end = at + noisy.split(' ').count();
            let is_answer =
                |placed: Placed| at + placed.span == end && placed.candidate.clean == *clean;
            if let Some(found) = self.at(passage, at).position(is_answer) {
                choices[at][found].is_right = true;
            } else {
                for choice in choices[at..end].iter_mut().flatten() {
                    choice.is_right = choice.to <= end;
                }
            }
            at = end;
        }
    }
}

/// The numbers of the words of `clean` in each model. The first model is the corrector's own, which knows only cores.
/// In an outside model a word is looked up as it stands, and then by its core.
fn word_ids(models: &[&Ngrams], clean: &str) -> Vec<Vec<Option<WordId>>> {
    let for_model = |(number, model): (usize, &&Ngrams)| {
        let id = |word: &str| {
            let as_it_stands = if number == 0 {
                None
            } else {
                model.words.get(word)
            };
            as_it_stands.or_else(|| model.known(&core(word)))
        };
        clean.split_whitespace().map(id).collect()
    };
    models.iter().enumerate().map(for_model).collect()
}
