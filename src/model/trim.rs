//! Removing whatever takes part in no complete derivation or path.

use super::automaton::Slot;
use super::{Acceptor, Automaton, Grammar, StateId, StateNames, Step, Symbols};
use crate::numeric::graph::Groups;

pub(crate) fn trim_grammar(grammar: &Grammar) -> Grammar {
    let useful = grammar
        .system(|rule| rule.weight)
        .useful_terms(grammar.start.index());
    let rules = grammar
        .rules
        .iter()
        .zip(useful)
        .filter(|(_, useful)| *useful);
    grammar.subset(rules.map(|(rule, _)| (rule, rule.weight, rule.literal.clone())))
}

/// New numbers for the states that are kept.
fn renumber(kept: &[bool]) -> Vec<Option<StateId>> {
    let mut numbers = vec![None; kept.len()];
    let kept_states = (0..kept.len()).filter(|&state| kept[state]);
    for (number, state) in kept_states.enumerate() {
        numbers[state] = Some(number.into());
    }
    numbers
}

/// Removes the states that lie on no accepting path. Slots keep their numbers.
pub(crate) fn trim_acceptor(acceptor: Acceptor) -> Acceptor {
    let useful = acceptor.useful_states();
    if useful.iter().all(|&useful| useful) {
        return acceptor;
    }
    let numbers = renumber(&useful);
    let mut steps = Groups::empty();
    let mut finals = Vec::new();
    for state in (0..acceptor.len()).filter(|&state| useful[state]) {
        steps.push(acceptor.steps[state].iter().filter_map(|step| {
            Some(Step {
                to: numbers[step.to]?,
                ..*step
            })
        }));
        finals.push(acceptor.finals[state]);
    }
    let starts = acceptor
        .starts
        .iter()
        .filter_map(|&(state, slot)| Some((numbers[state]?, slot)))
        .collect();
    Acceptor {
        starts,
        steps,
        finals,
        slot_count: acceptor.slot_count,
    }
}

/// Removes the states that lie on no accepting path, and the slots of weight zero. States keep their names.
pub(crate) fn trim_automaton(automaton: &Automaton) -> Automaton {
    let useful = Acceptor::of(automaton).useful_states();
    let numbers = renumber(&useful);
    let kept = (0..useful.len())
        .filter(|&state| useful[state])
        .map(StateId::from);
    let states = match &automaton.states {
        StateNames::Numbered(old) => StateNames::Numbered(kept.map(|state| old[state]).collect()),
        StateNames::Named(old) => {
            let mut names = Symbols::<StateId>::default();
            for state in kept {
                names.intern(&old[state]);
            }
            StateNames::Named(names)
        }
    };
    let mut trimmed = Automaton::new(states, automaton.words.clone());
    let mut literals = Vec::new();
    for (at, slot) in automaton.slots().enumerate() {
        let mut touched = slot.from.into_iter().chain(slot.to);
        if slot.weight.is_zero() || !touched.all(|state| useful[state]) {
            continue;
        }
        trimmed.push(Slot {
            from: slot.from.and_then(|state| numbers[state]),
            to: slot.to.and_then(|state| numbers[state]),
            ..slot
        });
        if let Some(all) = &automaton.literals {
            literals.push(all[at].clone());
        }
    }
    trimmed.literals = automaton.literals.is_some().then_some(literals);
    trimmed
}
