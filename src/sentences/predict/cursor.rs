//! One way to follow a prefix for each kind of source.

use std::sync::OnceLock;

use super::dotted::Dotted;
use super::earley::{Earley, suits_floats};
use super::next_word::NextWord;
use crate::analysis::distribution::Distribution;
use crate::analysis::source::Source;
use crate::error::{Error, Result};
use crate::model::ngram::END;
use crate::model::{Grammar, Ngrams, WordId};
use crate::numeric::cancel::get_or_make;
use crate::numeric::graph::Groups;
use crate::numeric::job::require_not_cancelled;
use crate::numeric::star::Accumulator;
use crate::numeric::{Weight, memory};
use crate::sentences::parse::dense::{DenseParser, DensePrefixes};
use crate::sentences::parse::forward::{Forward, Frontier};

/// The number of words between two checks of memory and of cancellation.
const WORDS_PER_CHECK: usize = 16;

/// What is known of a source before any word is read.
pub(super) enum Route {
    Grammar(Box<Parsers>),
    Automaton { forward: Box<Forward>, words: usize },
    Backoff(Box<Backoff>),
}

/// The parsers for one grammar. A prefix is parsed in `f64` by `plain`, and again by `wide` if that comes near
/// underflow.
pub(super) struct Parsers {
    grammar: Grammar,
    plain: PlainTables,
    wide: OnceLock<Dotted<Weight>>,
}

enum PlainTables {
    Dense(Box<DensePrefixes>),
    Sparse(Box<Dotted<f64>>),
    None,
}

/// A word that a context lists.
#[derive(Clone, Copy)]
struct Listed {
    column: usize,
    probability: Weight,
}

pub(super) struct Backoff {
    model: Ngrams,
    /// For each column but the last, the model's number for its word.
    words: Vec<WordId>,
    listed: Groups<Listed>,
}

/// Where a prefix has led.
#[derive(Clone)]
pub(super) enum Cursor {
    Dense(Box<DenseParser>),
    Sparse(Box<Earley<f64>>),
    Wide(Box<Earley<Weight>>),
    States {
        frontier: Frontier,
        scratch: Accumulator<Weight>,
    },
    Context(u32),
}

impl Route {
    /// Prepares a source. The columns of its rows are the source's words in their order, and then the end.
    pub fn new(source: &Distribution) -> Result<Self> {
        match source {
            Distribution::Backoff(backoff) => {
                let columns = source.words().names();
                Ok(Self::Backoff(Box::new(Backoff::new(
                    backoff.proper.model.clone(),
                    columns,
                ))))
            }
            Distribution::Rules(source) => Self::of_rules(source),
        }
    }

    pub fn of_rules(source: &Source) -> Result<Self> {
        match &source.automaton {
            Some(automaton) => Ok(Self::Automaton {
                forward: Box::new(Forward::new(automaton)?),
                words: automaton.words.len(),
            }),
            None => Self::of_grammar(&source.proper().grammar),
        }
    }

    fn of_grammar(grammar: &Grammar) -> Result<Self> {
        let plain = match DensePrefixes::if_it_pays(grammar)? {
            Some(dense) => PlainTables::Dense(Box::new(dense)),
            None => match Dotted::new(grammar)? {
                tables if suits_floats(&tables) => PlainTables::Sparse(Box::new(tables)),
                _ => PlainTables::None,
            },
        };
        Ok(Self::Grammar(Box::new(Parsers {
            grammar: grammar.clone(),
            plain,
            wide: OnceLock::new(),
        })))
    }

    /// The cursor before any word, and the distribution of the first word.
    pub fn start(&self) -> Result<(Cursor, NextWord)> {
        let mut cursor = match self {
            Self::Grammar(parsers) => match &parsers.plain {
                PlainTables::Dense(tables) => Cursor::Dense(Box::new(DenseParser::new(tables))),
                PlainTables::Sparse(tables) => Cursor::Sparse(Box::new(Earley::new(tables))),
                PlainTables::None => parsers.widely(&[])?,
            },
            Self::Automaton { forward, .. } => {
                let mut scratch = forward.scratch();
                let frontier = forward.start(&mut scratch);
                Cursor::States { frontier, scratch }
            }
            Self::Backoff(backoff) => Cursor::Context(backoff.model.start()),
        };
        let next = self.next_word(&mut cursor, &[])?;
        Ok((cursor, next))
    }

    /// Moves a cursor over the last word of `prefix`, which must have positive probability, and returns the
    /// distribution of the next word.
    pub fn read(&self, cursor: &mut Cursor, prefix: &[WordId]) -> Result<NextWord> {
        let word = prefix[prefix.len() - 1];
        match (self, &mut *cursor) {
            (Self::Grammar(parsers), _) => parsers.read(cursor, word)?,
            (Self::Automaton { forward, .. }, Cursor::States { frontier, scratch }) => {
                *frontier = forward.step(scratch, frontier, Some(word));
            }
            (Self::Backoff(backoff), Cursor::Context(context)) => {
                (_, *context) = backoff.model.step(*context, backoff.words[word]);
            }
            _ => unreachable!("a cursor stays with its route"),
        }
        require_room(cursor, prefix.len())?;
        self.next_word(cursor, prefix)
    }

    /// Makes sure that the probability in `column`, however small, has all of its digits. If that takes another parse,
    /// returns the new row.
    pub fn make_sure(
        &self,
        cursor: &mut Cursor,
        prefix: &[WordId],
        column: usize,
    ) -> Result<Option<NextWord>> {
        if let (Self::Grammar(parsers), Cursor::Dense(parser)) = (self, &*cursor)
            && let PlainTables::Dense(tables) = &parsers.plain
            && !parser.is_sure_of(tables, column)
        {
            *cursor = parsers.widely(prefix)?;
            return self.next_word(cursor, prefix).map(Some);
        }
        Ok(None)
    }

    fn next_word(&self, cursor: &mut Cursor, prefix: &[WordId]) -> Result<NextWord> {
        if let Self::Grammar(parsers) = self
            && !parsers.can_trust(cursor)
        {
            *cursor = parsers.widely(prefix)?;
        }
        let next = match (self, &*cursor) {
            (_, Cursor::Dense(parser)) => NextWord::new(&parser.next),
            (_, Cursor::Sparse(parser)) => NextWord::new(&parser.next),
            (_, Cursor::Wide(parser)) => NextWord::new(&parser.next),
            (Self::Automaton { forward, words }, Cursor::States { frontier, .. }) => {
                NextWord::new(&forward.next_words(frontier, *words))
            }
            (Self::Backoff(backoff), Cursor::Context(context)) => {
                NextWord::new(&backoff.next_words(*context))
            }
            _ => unreachable!("a cursor stays with its route"),
        };
        next.ok_or_else(|| {
            Error::invalid(
                "the model can recurse without reading a word, \
                 with a probability that rounding cannot tell from 1",
            )
        })
    }
}

/// Fails if the job is cancelled, or if memory has no room for a chart of the cursor's size on each thread. It checks
/// only once in [`WORDS_PER_CHECK`] words.
fn require_room(cursor: &Cursor, words: usize) -> Result<()> {
    if !words.is_multiple_of(WORDS_PER_CHECK) {
        return Ok(());
    }
    require_not_cancelled()?;
    let bytes = match cursor {
        Cursor::Dense(parser) => parser.bytes(),
        Cursor::Sparse(parser) => parser.bytes,
        Cursor::Wide(parser) => parser.bytes,
        Cursor::States { .. } | Cursor::Context(_) => return Ok(()),
    };
    memory::require((bytes * rayon::current_num_threads()) as f64, || {
        format!("parsing the first {words} words of a sentence")
    })
}

impl Parsers {
    fn can_trust(&self, cursor: &Cursor) -> bool {
        match (cursor, &self.plain) {
            (Cursor::Dense(parser), PlainTables::Dense(tables)) => parser.is_reliable(tables),
            (Cursor::Sparse(parser), _) => parser.is_reliable,
            _ => true,
        }
    }

    fn wide_tables(&self) -> Result<&Dotted<Weight>> {
        get_or_make(&self.wide, || Dotted::new(&self.grammar))
    }

    /// Parses a prefix from its start in [`Weight`]s, which cannot underflow.
    fn widely(&self, prefix: &[WordId]) -> Result<Cursor> {
        let mut cursor = Cursor::Wide(Box::new(Earley::new(self.wide_tables()?)));
        for (position, &word) in prefix.iter().enumerate() {
            self.read(&mut cursor, word)?;
            require_room(&cursor, position + 1)?;
        }
        Ok(cursor)
    }

    fn read(&self, cursor: &mut Cursor, word: WordId) -> Result<()> {
        match (cursor, &self.plain) {
            (Cursor::Dense(parser), PlainTables::Dense(tables)) => parser.read(tables, word),
            (Cursor::Sparse(parser), PlainTables::Sparse(tables)) => parser.read(tables, word),
            (Cursor::Wide(parser), _) => parser.read(self.wide_tables()?, word),
            _ => unreachable!("a cursor stays with its route"),
        }
        Ok(())
    }
}

impl Backoff {
    /// Indexes a model, which must be [closed](Ngrams::closed) and proper, for the words of these `columns`.
    fn new<'a>(model: Ngrams, columns: impl Iterator<Item = &'a str>) -> Self {
        let mut words: Vec<WordId> = columns
            .chain([END])
            .filter_map(|word| model.words.get(word))
            .collect();
        let mut column_of = vec![None; model.words.len()];
        for (column, &word) in words.iter().enumerate() {
            column_of[word] = Some(column);
        }
        words.pop();
        let mut listed = Groups::empty();
        for grams in model.listed_by_context().iter() {
            listed.push(grams.iter().filter_map(|&gram| {
                let gram = &model.grams[gram as usize];
                Some(Listed {
                    column: column_of[gram.word]?,
                    probability: Weight::from_ln(gram.ln_probability?),
                })
            }));
        }
        Self {
            model,
            words,
            listed,
        }
    }

    /// The probability of each column after `context`. The row is filled from the shortest suffix of the context to the
    /// longest, and each overwrites the words that it lists.
    fn next_words(&self, context: u32) -> Vec<Weight> {
        let mut orders = Vec::new();
        let mut ln_backoff = 0.0;
        for context in self.model.suffixes(context) {
            orders.push((context, Weight::from_ln(ln_backoff)));
            ln_backoff += self.model.grams[context as usize].ln_backoff;
        }
        let mut next = vec![Weight::ZERO; self.words.len() + 1];
        for (context, backoff) in orders.into_iter().rev() {
            for word in &self.listed[context as usize] {
                next[word.column] = backoff * word.probability;
            }
        }
        next
    }
}
