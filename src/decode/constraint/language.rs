//! A language model as a search follows it: word by word through a lexicon, in natural logarithms.

use std::sync::Arc;

use super::subsets::Subsets;
use crate::decode::LOG_ZERO;
use crate::decode::automaton::{LogAutomaton, Move};
use crate::error::{Error, Result, Warnings, some_of};
use crate::model::labels::Labels;
use crate::model::ngram::{BEGIN, END, UNKNOWN};
use crate::model::{Acceptor, Automaton, Body, Lexicon, Model, Ngrams, Symbols, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Map, parallel};

/// The most arcs that a lookahead examines. With more it would cost more than it prunes, and is taken as 0.
const MOST_LOOKAHEAD_ARCS: usize = 64;

/// The fewest words of a model that are worth a thread to look up.
const WORDS_PER_TASK: usize = 4096;

/// A log probability below this marks a word that never occurs. Toolkits write -99 in base 10 for one.
const LN_NEVER: f64 = -100.0;

/// A model that can be followed word by word.
#[derive(Clone)]
pub(crate) enum Source {
    Ngrams(Arc<Ngrams>),
    Automaton(Arc<Automaton>),
}

impl Source {
    pub fn new(model: Model) -> Result<Self> {
        Ok(match model.body {
            Body::Ngrams(ngrams) => Self::Ngrams(Arc::new(ngrams)),
            Body::Automaton(automaton) => Self::Automaton(Arc::new(automaton)),
            // An HMM gives the automaton of its states, and a grammar is refused.
            Body::Hmm(_) | Body::Grammar(_) => {
                Self::Automaton(Arc::new(model.automaton()?.clone()))
            }
        })
    }

    pub fn words(&self) -> &Symbols<WordId> {
        match self {
            Self::Ngrams(ngrams) => &ngrams.words,
            Self::Automaton(automaton) => &automaton.words,
        }
    }

    /// Whether it can weigh a word that it lacks.
    pub fn allows_unknown_words(&self) -> bool {
        matches!(self, Self::Ngrams(_)) || self.words().names().any(is_unknown)
    }
}

pub(super) fn is_unknown(word: &str) -> bool {
    word.eq_ignore_ascii_case(UNKNOWN)
}

/// A language model over a lexicon. Words have the lexicon's numbers, and the number after the last stands for any
/// other word. An automaton's moves have these numbers as labels, and each state's moves are sorted by them.
pub(crate) enum Language {
    Ngrams {
        model: Arc<Ngrams>,
        /// For each word, what stands for it in the model. `None` if the model rejects it.
        entries: Vec<Option<Entry>>,
        /// For each node of the lexicon, the greatest unigram log probability of a word below it.
        lookahead: Vec<f64>,
    },
    Deterministic {
        automaton: LogAutomaton,
        start: u32,
        ln_start: f64,
    },
    /// A nondeterministic automaton. Its contexts are weighted subsets of states, and the moves serve only to look
    /// ahead.
    Subsets {
        moves: Groups<Move>,
        subsets: Box<Subsets>,
    },
}

/// What stands for a word of the lexicon in a back-off model.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    word: WordId,
    /// The logarithm of the share of `word`'s probability that the lexicon's word gets.
    ln_share: f64,
}

impl Language {
    /// Matches a model's words with the lexicon's, in the labels' letter case. An automaton's words must stay distinct
    /// in that case; where a back-off model's do not, the likeliest counts. Those of the `added` words that the model
    /// lacks count as its unknown word.
    pub fn new(
        source: &Source,
        lexicon: &Lexicon,
        added: &[String],
        labels: &Labels,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let numbers: Map<&str, usize> = lexicon.words.iter().map(String::as_str).zip(0..).collect();
        let number = |folded: &mut String, word: &str| {
            labels.fold_into(word, folded);
            numbers.get(folded.as_str()).copied()
        };
        let words = source.words();
        let numbers_of = |folded: &mut String, run: std::ops::Range<usize>| -> Vec<Option<usize>> {
            run.map(|id| number(folded, &words[WordId::from(id)]))
                .collect()
        };
        let runs = parallel::runs(words.len(), WORDS_PER_TASK);
        let own_numbers = parallel::concatenated(parallel::map_with(runs, String::new, numbers_of));
        let mut added: Vec<usize> = added
            .iter()
            .filter_map(|word| number(&mut String::new(), word))
            .collect();
        added.push(lexicon.words.len());
        match source {
            Source::Ngrams(ngrams) => Ok(Self::of_ngrams(
                ngrams.clone(),
                lexicon,
                &added,
                &own_numbers,
                warnings,
            )),
            Source::Automaton(automaton) => {
                Self::of_automaton(automaton, lexicon, &added, &own_numbers)
            }
        }
    }

    /// `own_numbers` has the lexicon's number for each of the model's words.
    fn of_ngrams(
        model: Arc<Ngrams>,
        lexicon: &Lexicon,
        added: &[usize],
        own_numbers: &[Option<usize>],
        warnings: &mut Warnings,
    ) -> Self {
        let unigram = |word: WordId| model.step(Ngrams::ROOT, word).0;
        let mut entries: Vec<Option<Entry>> = vec![None; lexicon.words.len() + 1];
        for (&own, word) in own_numbers.iter().zip((0..).map(WordId)) {
            if let Some(own) = own
                && entries[own].is_none_or(|other| unigram(other.word) < unigram(word))
            {
                entries[own] = Some(Entry {
                    word,
                    ln_share: 0.0,
                });
            }
        }
        let stand_in = unknown_or_rarest(&model).map(|word| Entry {
            word,
            ln_share: 0.0,
        });
        for &word in added {
            entries[word] = entries[word].or(stand_in);
        }
        let missing: Vec<&String> = lexicon
            .words
            .iter()
            .zip(&entries)
            .filter(|(_, entry)| entry.is_none())
            .map(|(word, _)| word)
            .collect();
        let unknown = model.known(UNKNOWN).map(|word| Entry {
            word,
            ln_share: -(missing.len().max(1) as f64).ln(),
        });
        if !missing.is_empty() {
            let fate = if unknown.is_some() {
                "they share the probability of <unk>"
            } else {
                "they cannot be recognised"
            };
            warnings.push(format!(
                "the model lacks the words {}; {fate}",
                some_of(missing)
            ));
        }
        for entry in &mut entries {
            *entry = entry.or(unknown);
        }
        let own = |node: usize| {
            let entry = lexicon.word_at(node as u32).and_then(|word| entries[word]);
            entry.map_or(LOG_ZERO, |entry| unigram(entry.word) + entry.ln_share)
        };
        let mut lookahead: Vec<f64> = (0..lexicon.len()).map(own).collect();
        // Children have higher numbers than their parents.
        for node in (0..lookahead.len()).rev() {
            for &(_, child) in &lexicon.children[node] {
                lookahead[node] = lookahead[node].max(lookahead[child as usize]);
            }
        }
        Self::Ngrams {
            model,
            entries,
            lookahead,
        }
    }

    fn of_automaton(
        automaton: &Automaton,
        lexicon: &Lexicon,
        added: &[usize],
        own_numbers: &[Option<usize>],
    ) -> Result<Self> {
        let no_start = || Error::EmptyLanguage("the model has no start".into());
        // `words` maps the lexicon's words to the automaton's, and `numbers` maps them back.
        let mut words = vec![None; lexicon.words.len() + 1];
        let mut unknown = None;
        for (name, id) in automaton.words.names().zip((0..).map(WordId)) {
            if is_unknown(name) {
                unknown = Some(id);
            }
            if let Some(number) = own_numbers[id.index()] {
                words[number] = Some(id);
            }
        }
        for &word in added {
            words[word] = words[word].or(unknown);
        }
        let pairs = words
            .iter()
            .zip(0..)
            .filter_map(|(id, own)| Some((id.as_ref()?.index(), own)));
        let numbers = Groups::<u32>::new(automaton.words.len(), pairs);
        let mut moves = Vec::new();
        for arc in &automaton.arcs {
            if !arc.weight.is_zero() && arc.word != WordId::EMPTY {
                let step =
                    |&word: &u32| (arc.from.index(), Move::new(word, arc.to.0, arc.weight.ln()));
                moves.extend(numbers[arc.word.index()].iter().map(step));
            }
        }
        moves.sort_by_key(|(from, step)| (*from, step.label));
        let moves = Groups::new(automaton.states.len(), moves.iter().copied());
        if !Acceptor::of(automaton).is_deterministic() {
            let subsets = Box::new(Subsets::new(automaton, words)?.ok_or_else(no_start)?);
            return Ok(Self::Subsets { moves, subsets });
        }
        let start = automaton
            .starts
            .iter()
            .find(|end| !end.weight.is_zero())
            .ok_or_else(no_start)?;
        let mut stops = vec![LOG_ZERO; automaton.states.len()];
        for end in &automaton.finals {
            stops[end.state] = end.weight.ln();
        }
        Ok(Self::Deterministic {
            automaton: LogAutomaton { moves, stops },
            start: start.state.0,
            ln_start: start.weight.ln(),
        })
    }

    /// The number of n-grams, if it is a back-off model.
    pub fn ngram_count(&self) -> Option<usize> {
        match self {
            Self::Ngrams { model, .. } => Some(model.grams.len()),
            _ => None,
        }
    }

    pub fn start(&self) -> u32 {
        match self {
            Self::Ngrams { model, .. } => model.start(),
            Self::Deterministic { start, .. } => *start,
            Self::Subsets { subsets, .. } => subsets.start,
        }
    }

    /// The word's weight and the next context, unless the model rejects it.
    #[inline]
    pub fn step(&self, context: u32, word: usize) -> Option<(f64, u32)> {
        match self {
            Self::Ngrams { model, entries, .. } => {
                let entry = entries[word]?;
                let (ln, next) = model.step(context, entry.word);
                let ln = ln + entry.ln_share;
                (ln > LOG_ZERO).then_some((ln, next))
            }
            Self::Deterministic { automaton, .. } => {
                let moves = &automaton.moves[context as usize];
                let at = moves
                    .binary_search_by_key(&(word as u32), |step| step.label)
                    .ok()?;
                Some((moves[at].ln, moves[at].to))
            }
            Self::Subsets { subsets, .. } => subsets.step(context, word),
        }
    }

    /// The weight of stopping in a context. For an automaton it includes the start weight.
    pub fn stop(&self, context: u32) -> f64 {
        match self {
            Self::Ngrams { model, .. } => model.stop(context),
            Self::Deterministic {
                automaton,
                ln_start,
                ..
            } => ln_start + automaton.stops[context as usize],
            Self::Subsets { subsets, .. } => subsets.stop(context),
        }
    }

    /// An estimate of the weight of the best word below a node of the lexicon, so that the model guides a beam before
    /// the word ends. `None` if the model rejects all those words.
    #[inline]
    pub fn lookahead(&self, context: u32, lexicon: &Lexicon, node: u32) -> Option<f64> {
        let best = |moves: &[Move]| {
            let below = lexicon.words_below(node);
            let first = moves.partition_point(|step| step.label < below.start);
            let end = moves.partition_point(|step| step.label < below.end);
            if end - first > MOST_LOOKAHEAD_ARCS {
                Some(0.0)
            } else {
                moves[first..end]
                    .iter()
                    .map(|step| step.ln)
                    .reduce(f64::max)
            }
        };
        match self {
            Self::Ngrams { lookahead, .. } => {
                Some(lookahead[node as usize]).filter(|&ln| ln > LOG_ZERO)
            }
            Self::Deterministic { automaton, .. } => best(&automaton.moves[context as usize]),
            Self::Subsets { moves, subsets } => {
                subsets.best(context, |state| best(&moves[state.index()]))
            }
        }
    }

    /// The logarithm of the word's unigram probability. `None` unless this is a back-off model.
    pub fn unigram(&self, word: usize) -> Option<f64> {
        matches!(self, Self::Ngrams { .. })
            .then(|| self.step(Ngrams::ROOT, word).map_or(LOG_ZERO, |(ln, _)| ln))
    }
}

/// The word that stands for those that a model lacks: its `<unk>` in any letter case, or if it has none, its rarest
/// word.
fn unknown_or_rarest(model: &Ngrams) -> Option<WordId> {
    let unigram = |word: WordId| model.step(Ngrams::ROOT, word).0;
    let named = model.words.names().zip((0..).map(WordId));
    let words = || {
        named
            .clone()
            .filter(|&(name, word)| ![BEGIN, END].contains(&name) && unigram(word) > LN_NEVER)
    };
    let usual = model
        .known(UNKNOWN)
        .filter(|&word| unigram(word) > LN_NEVER);
    let in_other_case = || words().find(|&(name, _)| is_unknown(name));
    let rarest = || words().min_by(|&(_, a), &(_, b)| unigram(a).total_cmp(&unigram(b)));
    usual.or_else(|| in_other_case().or_else(rarest).map(|(_, word)| word))
}
