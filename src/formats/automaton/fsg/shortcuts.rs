//! Undoing pocketsphinx's closure of empty arcs.
//!
//! pocketsphinx's search takes one empty arc at a time. So for every path of empty arcs it adds a *shortcut*: an empty
//! arc with the same ends, which weighs as much as the best such path. That changes no best path, but a sum over paths
//! then counts the same path twice.

use crate::model::{Automaton, StateId, WordId};
use crate::numeric::Map;
use crate::numeric::graph::Groups;

/// The relative error allowed between a shortcut and its two arcs. pocketsphinx keeps logarithms as whole numbers to
/// the base 1.0001, and each of the three may be one off.
const RELATIVE_ERROR: f64 = 3e-4;
/// The absolute error allowed between a shortcut and its two arcs. pocketsphinx rounds each of the three to six
/// decimals.
const ABSOLUTE_ERROR: f64 = 2e-6;

#[derive(Clone, Copy, Default)]
struct EmptyArc {
    /// The arc's index among all arcs of the automaton.
    position: usize,
    to: StateId,
    probability: f64,
}

/// The positions, in rising order, of the empty arcs that weigh as much as a path of two others between the same
/// states. There are none unless the empty arcs are closed: each two in a row have a third beside them that is at least
/// as likely.
///
/// No two empty arcs may have the same ends, and none may be a loop.
pub(super) fn find(automaton: &Automaton) -> Vec<usize> {
    let all = automaton.arcs.iter().enumerate();
    let empty = all.filter(|(_, arc)| arc.word == WordId::EMPTY);
    let probabilities: Map<(StateId, StateId), f64> = empty
        .clone()
        .map(|(_, arc)| ((arc.from, arc.to), arc.weight.to_f64()))
        .collect();
    let by_origin = empty.map(|(position, arc)| {
        let empty_arc = EmptyArc {
            position,
            to: arc.to,
            probability: arc.weight.to_f64(),
        };
        (arc.from.index(), empty_arc)
    });
    let leaving = Groups::new(automaton.states.len(), by_origin);
    // Around a cycle of weight 1, two arcs would each pass for the other's shortcut.
    let is_detour = |from: StateId, via: StateId, to: StateId| {
        let probability = |from, to| probabilities.get(&(from, to)).copied().unwrap_or(f64::NAN);
        is_about(
            probability(from, to),
            probability(from, via) * probability(via, to),
        )
    };

    let mut is_shortcut = vec![false; automaton.arcs.len()];
    let mut direct_arcs: Vec<Option<EmptyArc>> = vec![None; automaton.states.len()];
    for (from, firsts) in leaving.iter().enumerate() {
        let from = StateId::from(from);
        for arc in firsts {
            direct_arcs[arc.to] = Some(*arc);
        }
        for first in firsts {
            let via = first.to;
            for second in leaving[via.index()].iter().filter(|arc| arc.to != from) {
                let product = first.probability * second.probability;
                match direct_arcs[second.to] {
                    Some(direct) if is_about(direct.probability, product) => {
                        is_shortcut[direct.position] = is_shortcut[direct.position]
                            || !(is_detour(via, from, second.to)
                                || is_detour(from, second.to, via));
                    }
                    Some(direct) if direct.probability > product => {}
                    _ => return Vec::new(),
                }
            }
        }
        for arc in firsts {
            direct_arcs[arc.to] = None;
        }
    }
    (0..is_shortcut.len())
        .filter(|&at| is_shortcut[at])
        .collect()
}

fn is_about(probability: f64, other: f64) -> bool {
    (probability - other).abs() <= RELATIVE_ERROR * probability + ABSOLUTE_ERROR
}
