//! Counts from the reachable items alone, by Newton's method: the route for sparse and for nearly critical problems.

use super::Sums;
use super::deduction::{Deduction, Goal, Part};
use crate::analysis::source::Proper;
use crate::error::{Error, Result};
use crate::model::{Acceptor, Trie};
use crate::numeric::polynomial::System;
use crate::numeric::{Weight, newton};

/// The equations of the items: a term for each edge, then one for each top item under a last unknown, their sum.
pub(super) fn equations(deduction: &Deduction, trie: &Trie) -> System {
    let root = deduction.items.len();
    let mut system = System::new(root + 1);
    for edge in &deduction.edges {
        system.push(
            edge.head as usize,
            edge.stop.map_or(Weight::ONE, |node| trie.nodes[node as usize].stop),
            edge.items(),
        );
    }
    deduction.tops.iter().for_each(|&top| system.push(root, Weight::ONE, [top]));
    system
}

/// `None` if the intersection has more than `budget` edges.
pub(super) fn sums(source: &Proper, acceptor: &Acceptor, budget: usize) -> Result<Option<Sums>> {
    let trie = Trie::new(&source.grammar);
    let Ok(deduction) = Deduction::run(&trie, source.grammar.start, acceptor, Goal::Forest, budget) else {
        return Ok(None);
    };
    let (mut system, root) = (equations(&deduction, &trie), deduction.items.len());
    system.drop_useless(root);
    let point = newton::least_fixed_point(&system, &|_| None)?;
    // A part of a probability distribution cannot diverge, except by rounding at a critical point.
    if point.divergent.is_some() {
        return Err(Error::NotConverged(1.0));
    }
    let shares = system.shares(&point.values);
    let visits = system.visits(&shares, &point.critical, root)?;
    let mut counts = vec![Weight::ZERO; acceptor.slot_count];
    for (edge, &share) in deduction.edges.iter().zip(&shares) {
        if let Part::Arc { slot, .. } = edge.right {
            counts[slot as usize] += visits[edge.head as usize] * share;
        }
    }
    for (&top, &share) in deduction.tops.iter().zip(&shares[deduction.edges.len()..]) {
        deduction.end_slots(top).for_each(|slot| counts[slot as usize] += share);
    }
    Ok(Some(Sums { mass: point.values[root], counts, covers: None, iteration: None }))
}
