//! The weight of one sentence under any model.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::chart::Chart;
use super::chart_tables::Tables;
use super::dense::{DenseGrammar, inside_weight};
use super::forward::Forward;
use crate::analysis::paths::Paths;
use crate::error::Result;
use crate::model::ngram::{BEGIN, END, UNKNOWN};
use crate::model::{Acceptor, Automaton, Body, Grammar, Model, Ngrams, Step, Symbols, WordId};
use crate::numeric::cancel::get_or_make;
use crate::numeric::graph::Groups;
use crate::numeric::scalar::Real;
use crate::numeric::{Weight, underflow};
use crate::transform::Product;

/// The most words for which a sparse chart is tried in `f64`. A longer sentence would most likely underflow, and be
/// parsed twice.
pub(super) const LONGEST_PLAIN: usize = 150;

/// Whether a sparse chart in `f64` can be trusted on the size of its result alone. With a rule of weight above 1, a term
/// that underflows on the way could still matter at the end.
pub(super) fn suits_plain_chart(grammar: &Grammar) -> bool {
    grammar.rules.iter().all(|rule| rule.weight <= Weight::ONE)
}

/// Sums a model's weights, as they are written, over all derivations of a sentence.
pub(crate) enum Weigher<'a> {
    /// A grammar, parsed in time cubic in the sentence's length. The `wide` tables are made when `plain` first fails.
    Grammar {
        grammar: Cow<'a, Grammar>,
        plain: PlainTables,
        wide: Box<OnceLock<Tables<Weight>>>,
    },
    Automaton(Cow<'a, Automaton>, Box<Forward>),
    Ngrams(Cow<'a, Ngrams>),
}

/// The tables for a first parse in `f64`, if the grammar allows one.
pub(crate) enum PlainTables {
    Dense(Box<DenseGrammar>),
    Sparse(Box<Tables<f64>>),
    None,
}

impl PlainTables {
    fn new(grammar: &Grammar) -> Result<Self> {
        if let Some(dense) = DenseGrammar::if_it_pays(grammar)? {
            return Ok(Self::Dense(Box::new(dense)));
        }
        if !suits_plain_chart(grammar) {
            return Ok(Self::None);
        }
        Ok(Self::Sparse(Box::new(Tables::new(grammar, |rule| {
            rule.weight
        })?)))
    }

    /// The weight of a sentence. `None` if these tables do not apply to it, or if underflow may have cost the weight
    /// digits.
    fn weight(&self, grammar: &Grammar, words: &[WordId]) -> Result<Option<Weight>> {
        match self {
            Self::Dense(dense) => inside_weight(dense, words),
            Self::Sparse(tables) if words.len() <= LONGEST_PLAIN => {
                let weight = inside(tables, grammar, words)?;
                Ok(underflow::is_trusted::<f64>(weight.to_f64()).then_some(weight))
            }
            _ => Ok(None),
        }
    }
}

impl<'a> Weigher<'a> {
    pub fn new(model: &'a Model) -> Result<Self> {
        match &model.body {
            Body::Grammar(grammar) => Self::of_grammar(grammar),
            Body::Ngrams(ngrams) => Ok(Self::Ngrams(Cow::Borrowed(ngrams))),
            Body::Automaton(_) | Body::Hmm(_) => Self::of_automaton(model.automaton()?),
        }
    }

    pub fn owning(body: Body) -> Result<Self> {
        match body {
            Body::Grammar(grammar) => Self::with_tables(Cow::Owned(grammar)),
            Body::Ngrams(ngrams) => Ok(Self::Ngrams(Cow::Owned(ngrams))),
            Body::Automaton(automaton) => Self::with_forward(Cow::Owned(automaton)),
            Body::Hmm(hmm) => Self::with_forward(Cow::Owned(hmm.states)),
        }
    }

    pub fn of_grammar(grammar: &'a Grammar) -> Result<Self> {
        Self::with_tables(Cow::Borrowed(grammar))
    }

    pub fn of_automaton(automaton: &'a Automaton) -> Result<Self> {
        Self::with_forward(Cow::Borrowed(automaton))
    }

    fn with_tables(grammar: Cow<'a, Grammar>) -> Result<Self> {
        let plain = PlainTables::new(&grammar)?;
        Ok(Self::Grammar {
            grammar,
            plain,
            wide: Box::default(),
        })
    }

    fn with_forward(automaton: Cow<'a, Automaton>) -> Result<Self> {
        let forward = Box::new(Forward::new(&automaton)?);
        Ok(Self::Automaton(automaton, forward))
    }

    pub fn words(&self) -> &Symbols<WordId> {
        match self {
            Self::Grammar { grammar, .. } => &grammar.words,
            Self::Automaton(automaton, _) => &automaton.words,
            Self::Ngrams(ngrams) => &ngrams.words,
        }
    }

    /// The number of a word. A back-off model reads a word that it lacks as `<unk>`, if it has that.
    pub fn word(&self, word: &str) -> Option<WordId> {
        match self {
            Self::Ngrams(ngrams) => ngrams.known(word),
            _ => self.words().get(word),
        }
    }

    /// The number of a word of running text. Both a back-off model and an automaton read a word that they lack as
    /// `<unk>`, if they have that.
    pub fn word_in_text(&self, word: &str) -> Option<WordId> {
        match self {
            Self::Automaton(automaton, _) => {
                self.word(word).or_else(|| automaton.words.get(UNKNOWN))
            }
            _ => self.word(word),
        }
    }

    pub fn weight(&self, words: &[WordId]) -> Result<Weight> {
        match self {
            Self::Grammar {
                grammar,
                plain,
                wide,
            } => {
                if let Some(weight) = plain.weight(grammar, words)? {
                    return Ok(weight);
                }
                let tables = get_or_make(wide, || Tables::new(grammar, |rule| rule.weight))?;
                inside(tables, grammar, words)
            }
            Self::Automaton(_, forward) => Ok(forward.weight(words)),
            Self::Ngrams(ngrams) => {
                let mut ln_weight = 0.0;
                let mut context = ngrams.start();
                for &word in words {
                    let (ln_probability, next) = ngrams.step(context, word);
                    ln_weight += ln_probability;
                    context = next;
                }
                Ok(Weight::from_ln(ln_weight + ngrams.stop(context)))
            }
        }
    }

    /// The entropy in bits of an automaton's paths, given a sentence that it accepts: equation 2 of Sánchez, Rocha,
    /// Romero and Villegas. It is the derivational entropy of the product with that sentence.
    pub fn path_entropy(&self, words: &[WordId]) -> Option<f64> {
        let Self::Automaton(automaton, forward) = self else {
            return None;
        };
        let steps = words
            .iter()
            .enumerate()
            .map(|(at, &word)| (at, Step::new(word, (at + 1).into())));
        let is_final = (0..=words.len()).map(|at| at == words.len());
        let sentence = Acceptor::unslotted(Groups::new(words.len() + 1, steps), is_final);
        let (product, _) = Product::new(&forward.acceptor, &sentence, usize::MAX)
            .ok()?
            .weighted(automaton);
        Some(Paths::of(&product).ok()?.expectations().entropy_bits)
    }
}

fn inside<T: Real + Default>(
    tables: &Tables<T>,
    grammar: &Grammar,
    words: &[WordId],
) -> Result<Weight> {
    if words.is_empty() {
        return Ok(tables.empty[grammar.start]);
    }
    let mut chart = Chart::new(tables, None);
    for position in 0..words.len() {
        chart.read(words, position, 1)?;
    }
    Ok(chart.inside(grammar.start).weight())
}

/// A copy of a grammar or an automaton with every positive weight set to 1, so that a sentence's weight is its number
/// of derivations. `None` for the other kinds of model.
pub(crate) fn counting(model: &Model) -> Option<Model> {
    let unit = |weight: Weight| {
        if weight.is_zero() {
            weight
        } else {
            Weight::ONE
        }
    };
    let body = match &model.body {
        Body::Grammar(grammar) => {
            Body::Grammar(grammar.reweighted(grammar.rules.iter().map(|rule| unit(rule.weight))))
        }
        Body::Automaton(automaton) => {
            Body::Automaton(automaton.reweighted(automaton.slots().map(|slot| unit(slot.weight))))
        }
        Body::Ngrams(_) | Body::Hmm(_) => return None,
    };
    Some(Model::new(&model.name, body))
}

/// A sentence without the markers that corpora often carry. `is_word` tells whether a model has a marker as a word.
pub(crate) fn without_markers<W: AsRef<str>>(
    mut sentence: &[W],
    is_word: impl Fn(&str) -> bool,
) -> &[W] {
    let is_marker = |word: &W, marker: &str| word.as_ref() == marker && !is_word(marker);
    if let [rest @ .., last] = sentence
        && is_marker(last, END)
    {
        sentence = rest;
    }
    if let [first, rest @ ..] = sentence
        && is_marker(first, BEGIN)
    {
        sentence = rest;
    }
    sentence
}
