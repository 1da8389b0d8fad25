//! The exact entropy of a source's sentences, for a source that is not proved to be unambiguous.

use super::determinize::determinize_weighted;
use crate::analysis::ambiguity::{Ambiguity, ambiguity};
use crate::analysis::lr;
use crate::analysis::paths::Paths;
use crate::analysis::source::{Proper, Source};
use crate::model::{Acceptor, Automaton, Grammar, trim_grammar};
use crate::transform::{Exit, flatten, recursion};

/// The entropy of the sentences in bits, or `None` if it cannot be found exactly.
///
/// It is found if the grammar is LR(1) once like rules are merged and nonterminals that derive only the empty string
/// are left out. It is also found for an automaton, or a grammar that is not self-embedding, that determinises with its
/// weights within `limit` states. Given states enough, every source with a finite language does.
pub(crate) fn sentence_entropy(source: &Source, limit: usize) -> Option<f64> {
    if let Some(automaton) = &source.automaton {
        return of_determinized(automaton, limit);
    }
    let original = &source.proper().grammar;
    let grammar = without_idle_choices(original);
    if grammar.rules.len() < original.rules.len() && lr::is_unambiguous(&grammar) == Some(true) {
        return Proper::of(&grammar).ok().map(|proper| proper.entropy());
    }
    if !recursion::is_strongly_regular(&grammar) {
        return None;
    }
    let automaton = flatten(&grammar, Exit::WhereEntered, limit).ok()?;
    let acceptor = Acceptor::of(&automaton);
    match ambiguity(&acceptor, &acceptor.useful_states()) {
        Ambiguity::None => of_paths(&automaton),
        _ => of_determinized(&automaton, limit),
    }
}

/// A grammar with the distribution of `grammar`, without the nonterminals that derive only the empty string, and with
/// like rules merged. `grammar` must be proper and consistent, so that each such nonterminal weighs 1.
fn without_idle_choices(grammar: &Grammar) -> Grammar {
    let has_words = recursion::wordy_nonterminals(grammar);
    let mut grammar = grammar.clone();
    for rule in &mut grammar.rules {
        rule.rhs
            .retain(|symbol| symbol.nonterminal().is_none_or(|id| has_words[id]));
    }
    grammar.merge_repeats();
    trim_grammar(&grammar)
}

fn of_determinized(automaton: &Automaton, limit: usize) -> Option<f64> {
    of_paths(&determinize_weighted(automaton, limit)?)
}

fn of_paths(automaton: &Automaton) -> Option<f64> {
    Some(Paths::of(automaton).ok()?.expectations().entropy_bits)
}
