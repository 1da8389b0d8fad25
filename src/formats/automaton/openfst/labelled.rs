//! A model as OpenFst can hold it, for the writers of text and of binary files.

use crate::error::Warnings;
use crate::formats::automaton::arpa;
use crate::formats::automaton::lattice::SingleEnd;
use crate::formats::automaton::word_table::{self, BACKOFF_LABEL};
use crate::formats::text::spelling;
use crate::model::ngram::{BEGIN, END};
use crate::model::{Arc, Automaton, End, Ngrams, StateId, Symbols, WordId};
use crate::numeric::Weight;
use crate::transform::BackoffAutomaton;

/// An automaton with one start, of weight 1, and with words that are legal labels.
pub(in crate::formats) struct Labelled {
    pub(super) state_count: usize,
    pub(super) start: StateId,
    pub(super) arcs: Vec<Arc>,
    pub(super) finals: Vec<End>,
    pub words: Symbols<WordId>,
    /// The word that back-off arcs read. They write nothing.
    backoff: Option<WordId>,
}

impl Labelled {
    pub fn of_automaton(automaton: &Automaton, warnings: &mut Warnings) -> Self {
        let mut state_count = automaton.states.len();
        let start = SingleEnd::start(&automaton.starts, &mut state_count, |_| true);
        Self {
            state_count,
            start: start.state,
            arcs: [&start.arcs[..], &automaton.arcs].concat(),
            finals: automaton.finals.clone(),
            words: spelling::unspaced(&automaton.words, word_table::is_reserved, warnings),
            backoff: None,
        }
    }

    /// An n-gram model as Kaldi lays out `G.fst`: a back-off arc reads `#0`, the start is the context `<s>`, and `</s>`
    /// is a final weight.
    pub fn of_ngrams(model: &Ngrams, warnings: &mut Warnings) -> Self {
        let automaton = BackoffAutomaton::of_ngrams(model);
        let listed = &automaton.listed;
        let mut words = spelling::unspaced(&listed.words, word_table::is_reserved, warnings);
        let backoff_word = words.intern(BACKOFF_LABEL);
        words.intern(BEGIN);
        words.intern(END);

        let mut arcs = Vec::with_capacity(listed.arcs.len() + listed.states.len());
        for (state, leaving) in automaton.arcs_by_state().iter().enumerate() {
            arcs.extend(leaving.iter().map(|&at| listed.arcs[at]));
            if let Some(backoff) = &automaton.backoffs[state] {
                arcs.push(Arc {
                    from: state.into(),
                    to: backoff.to,
                    word: backoff_word,
                    weight: backoff.weight,
                });
            }
        }
        let mut finals = listed.finals.clone();
        // A weight of zero is written as 1e-99, as in ARPA files, since without its arc a word would back off.
        let zero = Weight::from_ln(arpa::LOG10_ZERO * std::f64::consts::LN_10);
        let on_arcs = arcs.iter_mut().map(|arc| &mut arc.weight);
        let on_finals = finals.iter_mut().map(|end| &mut end.weight);
        for weight in on_arcs.chain(on_finals).filter(|weight| weight.is_zero()) {
            *weight = zero;
        }
        Self {
            state_count: listed.states.len(),
            start: listed.starts[0].state,
            arcs,
            finals,
            words,
            backoff: Some(backoff_word),
        }
    }

    /// An arc's output label: its word, or nothing if it is a back-off arc. Its input label is always its word.
    pub(super) fn output(&self, arc: &Arc) -> WordId {
        if Some(arc.word) == self.backoff {
            WordId::EMPTY
        } else {
            arc.word
        }
    }
}

/// The cost of a weight, which is its negated natural logarithm.
pub(super) fn cost(weight: Weight) -> f64 {
    // Subtracting from 0, unlike negating, never gives -0.
    0.0 - weight.ln()
}
