//! A shortest sentence of the source that an acceptor rejects. No probability is involved, so none is too rare to find.

use super::deduction::{Deduction, EDGE_BYTES, Goal, Part};
use crate::analysis::ambiguity::shortest_string;
use crate::analysis::source::Source;
use crate::error::{Error, Result};
use crate::model::{Acceptor, Automaton, Grammar, StateId, Trie, WordId};
use crate::numeric::memory;
use crate::transform::{DEFAULT_STATE_LIMIT, determinize};

/// The most words in a rejected sentence that is spelt out. A longer one is only reported to exist.
const LONGEST_EXAMPLE: u32 = 1_000_000;

/// Whether the source has a sentence that is rejected, and which.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Rejection {
    None,
    Sentence(String),
    /// Some sentence is rejected, but finding a shortest one is past the limits.
    Unnamed,
}

/// A shortest sentence of `source` that `acceptor` rejects. The acceptor must be over the source's words.
pub(crate) fn shortest_rejected(source: &Source, acceptor: &Acceptor) -> Result<Rejection> {
    let determinized;
    let acceptor = if acceptor.is_deterministic() && !acceptor.starts.is_empty() {
        acceptor
    } else {
        determinized = determinize(acceptor, DEFAULT_STATE_LIMIT)?;
        &determinized
    };
    match &source.automaton {
        Some(automaton) => Ok(match of_automaton(automaton, acceptor) {
            Some(words) => Rejection::Sentence(source.words().sentence(&words)),
            None => Rejection::None,
        }),
        None => of_grammar(&source.proper().grammar, acceptor),
    }
}

/// A shortest rejected string of an automaton, by a search over pairs of a state of `source` and a state of the
/// deterministic `acceptor`. The latter is `None` after a missing arc.
fn of_automaton(source: &Automaton, acceptor: &Acceptor) -> Option<Vec<WordId>> {
    let paths = Acceptor::of(source);
    let steps = |(own, other): (StateId, Option<StateId>)| {
        paths.from(own).iter().map(move |step| {
            let moved = |state| {
                if step.word == WordId::EMPTY {
                    Some(state)
                } else {
                    Some(acceptor.on(state, step.word).first()?.to)
                }
            };
            (step.word, (step.to, other.and_then(moved)))
        })
    };
    let starts = paths.starts.iter().map(|&(own, _)| {
        let (other, _) = acceptor.starts[0];
        (own, Some(other))
    });
    let rejects = |(own, other): (StateId, Option<StateId>)| {
        paths.finals[own].is_some() && other.is_none_or(|state| acceptor.finals[state].is_none())
    };
    shortest_string(starts, steps, rejects)
}

fn of_grammar(grammar: &Grammar, acceptor: &Acceptor) -> Result<Rejection> {
    let trie = Trie::new(grammar);
    let budget = (memory::limit() / EDGE_BYTES) as usize;
    let deduction = Deduction::run(&trie, grammar.start, acceptor, Goal::Rejection, budget)?
        .ok_or_else(|| {
            Error::too_large("the search for a rejected sentence passed the memory limit")
        })?;
    let Some(&top) = deduction.tops.first() else {
        return Ok(Rejection::None);
    };
    if deduction.lengths[top as usize] > LONGEST_EXAMPLE {
        return Ok(Rejection::Unnamed);
    }
    let mut words = Vec::new();
    let mut stack = vec![Part::Item(top)];
    while let Some(part) = stack.pop() {
        match part {
            Part::Item(item) if deduction.lengths[item as usize] > 0 => {
                let edge = deduction.edges[item as usize];
                stack.push(edge.right);
                if let Some(left) = edge.left {
                    stack.push(Part::Item(left));
                }
            }
            Part::Arc { word, .. } => words.push(word),
            _ => {}
        }
    }
    Ok(Rejection::Sentence(grammar.words.sentence(&words)))
}
