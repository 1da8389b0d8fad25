//! The exact distribution of sentence lengths.

use super::parse::forward::Forward;
use super::sample::length_table::LengthTable;
use crate::analysis::backoff;
use crate::analysis::distribution::Distribution;
use crate::analysis::source::Source;
use crate::error::Result;
use crate::model::{Automaton, Body, Grammar, Model};

/// The weight of the sentences of each length up to `longest`.
pub(crate) fn of_grammar(grammar: &Grammar, longest: usize) -> Result<Vec<f64>> {
    let table = LengthTable::new(grammar, longest)?;
    Ok((0..=longest)
        .map(|length| table.of_sentences(length).to_f64())
        .collect())
}

/// The weight of an automaton's sentences of each length up to `longest`, by the forward algorithm.
pub(crate) fn of_automaton(automaton: &Automaton, longest: usize) -> Result<Vec<f64>> {
    let forward = Forward::new(automaton)?;
    let scratch = &mut forward.scratch();
    let mut frontier = forward.start(scratch);
    let mut weights = vec![forward.stop(&frontier).to_f64()];
    for _ in 0..longest {
        frontier = forward.step(scratch, &frontier, None);
        weights.push(forward.stop(&frontier).to_f64());
    }
    Ok(weights)
}

/// The weight of the sentences of each length up to `longest`, for an automaton or a back-off model with its weights as
/// written. A grammar is refused.
pub(crate) fn of_model(model: &Model, longest: usize) -> Result<Vec<f64>> {
    match &model.body {
        Body::Ngrams(ngrams) => backoff::length_weights(&ngrams.clone().closed(), longest),
        Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
            of_automaton(model.automaton()?, longest)
        }
    }
}

/// The probability of each length up to `longest`.
pub(crate) fn of_source(source: &Distribution, longest: usize) -> Result<Vec<f64>> {
    match source {
        Distribution::Backoff(source) => backoff::length_weights(&source.proper.model, longest),
        Distribution::Rules(Source {
            automaton: Some(automaton),
            ..
        }) => of_automaton(automaton, longest),
        Distribution::Rules(source) => of_grammar(&source.proper().grammar, longest),
    }
}
