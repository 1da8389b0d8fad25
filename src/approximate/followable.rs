//! Turning any model into one that a decoder can follow word by word.

use super::{Effort, Method};
use crate::analysis::distribution::Distribution;
use crate::error::{Result, Warnings};
use crate::model::labels::Labels;
use crate::model::ngram::{BEGIN, END};
use crate::model::{Body, Model, trim_grammar};
use crate::transform::recursion::is_strongly_regular;
use crate::transform::{DEFAULT_STATE_LIMIT, Exit, flatten};

/// The effort for approximating a decoder's grammar. It is small, since the decoder is waiting: nothing is searched
/// for, and a method that needs more states gives way to a coarser one.
const EFFORT: Effort = Effort {
    steps: 0,
    seed: 0,
    max_states: 20_000,
};
/// The levels of self-embedding that are kept exactly by unfolding, which is the first method tried.
const UNFOLDED_DEPTH: usize = 2;
/// The largest vocabulary for which the last method tried is a trigram. A larger one gets a bigram, since a trigram's
/// arcs can grow with the cube of the vocabulary.
const TRIGRAM_WORDS: usize = 300;

/// The model in a form that a decoder can follow. A back-off model stays as it is. Any other becomes an automaton whose
/// words are in the labels' case, with no spaces in them and no sentence markers. Weights stay as written. A grammar
/// that cannot be flattened exactly is approximated, with a warning.
pub(crate) fn followable(model: Model, labels: &Labels, warnings: &mut Warnings) -> Result<Model> {
    let parts = |word: &str| -> Vec<String> {
        word.split_whitespace()
            .filter(|part| ![BEGIN, END].contains(part))
            .map(|part| labels.fold(part))
            .collect()
    };
    let model = model.respelt(parts);
    let grammar = match &model.body {
        Body::Grammar(grammar) => trim_grammar(grammar),
        Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) => return Ok(model),
    };
    if !grammar.rules.is_empty()
        && is_strongly_regular(&grammar)
        && let Ok(automaton) = flatten(&grammar, Exit::WhereEntered, DEFAULT_STATE_LIMIT)
    {
        return Ok(Model::new(&model.name, Body::Automaton(automaton)));
    }

    let order = if grammar.words.len() <= TRIGRAM_WORDS {
        3
    } else {
        2
    };
    let source = Distribution::new(
        &Model::new(&model.name, Body::Grammar(grammar)),
        &mut Warnings::default(),
    )?;
    let build = |method: Method| {
        method
            .build(&source, &EFFORT)
            .map(|built| (method, built.body))
    };
    let (method, mut body) = build(Method::Unfold(UNFOLDED_DEPTH))
        .or_else(|_| build(Method::Rtn))
        .or_else(|_| build(Method::Ngram(order)))?;
    let total = source.rules()?.proper().total;
    if let Body::Automaton(automaton) = &mut body {
        for start in &mut automaton.starts {
            start.weight = start.weight * total;
        }
    }
    warnings.push(format!(
        "{}: it is approximated ({}), so a result may lie outside its language; `approximate` offers other ways",
        model.name,
        method.name()
    ));
    Ok(Model::new(&model.name, body))
}
