//! A back-off model written out as an automaton.

use super::backoff_arcs::BackoffAutomaton;
use crate::error::Result;
use crate::model::ngram::{BEGIN, END};
use crate::model::{Arc, Automaton, End, Ngrams, StateId, StateNames, Symbols, WordId};
use crate::numeric::{Numbering, Weight, memory};

/// The bytes for an arc, with the copies and indexes that using it needs.
const ARC_BYTES: f64 = 150.0;

fn expanded_bytes(model: &Ngrams) -> f64 {
    model.context_count() as f64 * model.words.len() as f64 * ARC_BYTES
}

/// Whether an arc for each context and word fits in memory.
pub(crate) fn can_expand(model: &Ngrams) -> bool {
    expanded_bytes(model) <= memory::limit()
}

/// The model as an automaton: [expanded](expand_ngrams) if that fits in memory, and otherwise [with shared
/// trees](BackoffAutomaton::resolved).
pub(crate) fn ngrams_as_automaton(model: &Ngrams) -> Result<Automaton> {
    if can_expand(model) {
        expand_ngrams(model)
    } else {
        BackoffAutomaton::of_ngrams(model).resolved()
    }
}

/// The deterministic automaton with a state for each context that can be reached, and an arc for each word from it.
pub(crate) fn expand_ngrams(model: &Ngrams) -> Result<Automaton> {
    memory::require(expanded_bytes(model), || {
        format!(
            "expanding a back-off model of {} contexts and {} words (`compare` and `score` do not need to)",
            model.context_count(),
            model.words.len()
        )
    })?;
    let mut automaton = Automaton::new(StateNames::counted(0), Symbols::default());
    // Each word's number in the model and in the automaton, which has no markers.
    let mut words: Vec<(WordId, WordId)> = Vec::new();
    for (number, name) in model.words.names().enumerate() {
        if name != BEGIN && name != END {
            words.push((number.into(), automaton.words.intern(name)));
        }
    }
    let mut states = Numbering::from_iter([model.start()]);
    let mut names = Symbols::<StateId>::default();
    automaton.starts.push(End {
        state: StateId(0),
        weight: Weight::ONE,
    });
    while let Some(&context) = states.get_index(names.len()) {
        let name = model
            .words
            .sentence(&model.spelling(context))
            .replace(' ', "_");
        let from = names.fresh(if name.is_empty() { "any" } else { &name });
        for &(own, word) in &words {
            let (ln, next) = model.step(context, own);
            if ln.is_finite() {
                automaton.arcs.push(Arc {
                    from,
                    to: states.insert_full(next).0.into(),
                    word,
                    weight: Weight::from_ln(ln),
                });
            }
        }
        let weight = Weight::from_ln(model.stop(context));
        if !weight.is_zero() {
            automaton.finals.push(End {
                state: from,
                weight,
            });
        }
    }
    Ok(Automaton {
        states: StateNames::Named(names),
        ..automaton
    })
}
