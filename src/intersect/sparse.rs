//! Counts from the reachable items alone, by Newton's method: the route for sparse and for nearly critical problems.

use super::deduction::{Deduction, Goal, Part};
use super::sums::Sums;
use crate::analysis::source::Proper;
use crate::error::{Error, Result};
use crate::model::trie::Node;
use crate::model::{Acceptor, Trie};
use crate::numeric::polynomial::{Layout, System};
use crate::numeric::precise::Precise;
use crate::numeric::star::Star;
use crate::numeric::{Map, Stage, Weight, newton};

/// The multiplications that one elimination may take for each edge of the budget.
const MULTIPLICATIONS_PER_EDGE: usize = 100;
/// The most multiplications that one elimination may take, whatever the budget. Newton's method needs some tens of
/// eliminations.
const MOST_MULTIPLICATIONS: usize = 300_000_000;

/// The equations of the items, with a term for each edge. One more unknown, the last, is the sum of the top items, and
/// its terms come last.
pub(super) fn equations(deduction: &Deduction, trie: &Trie) -> System {
    let root = deduction.items.len();
    let mut system = System::new(root + 1);
    for edge in &deduction.edges {
        system.push(
            edge.head as usize,
            edge.stop
                .map_or(Weight::ONE, |node| trie.nodes[node as usize].stop),
            edge.items(),
        );
    }
    for &top in &deduction.tops {
        system.push(root, Weight::ONE, [top]);
    }
    system
}

/// The coefficients of the [`equations`] as [`Precise`] numbers, from rule weights that sum to 1 in all of those
/// digits.
fn precise_coefficients(source: &Proper, trie: &Trie, deduction: &Deduction) -> Vec<Precise> {
    let mut stops = Map::<_, Precise>::default();
    for (rule, weight) in source.grammar.rules.iter().zip(source.precise_weights()) {
        let stop = stops.entry((rule.lhs, &rule.rhs)).or_default();
        *stop = *stop + weight;
    }
    let of_node = |node: &Node| {
        let rule = &source.grammar.rules[node.rule? as usize];
        Some(stops[&(rule.lhs, &rule.rhs)])
    };
    let of_nodes: Vec<Option<Precise>> = trie.nodes.iter().map(of_node).collect();
    let one = Precise::from(Weight::ONE);
    let of_edges = deduction.edges.iter().map(|edge| {
        edge.stop
            .and_then(|node| of_nodes[node as usize])
            .unwrap_or(one)
    });
    of_edges.chain(deduction.tops.iter().map(|_| one)).collect()
}

/// Whether a matrix with the Jacobian's pattern of entries can be factored within the budget of `multiplications`.
fn can_eliminate(system: &System, multiplications: usize) -> Result<bool> {
    let Layout { terms, components } = system.layout();
    let mut shape = Vec::new();
    for &term in terms.items() {
        let head = system.heads[term as usize];
        let inner = system.factors[term as usize]
            .iter()
            .filter(|&&factor| components.of(factor as usize) == components.of(head as usize));
        shape.extend(inner.map(|&factor| (factor, head, 0.0)));
    }
    Ok(Star::<f64>::cancellable(system.size, &shape, multiplications)?.is_some())
}

/// The accepted mass and the expected counts. `None` if the intersection has more than `budget` edges, or is nearly
/// critical and too dense for that budget.
pub(super) fn sums(source: &Proper, acceptor: &Acceptor, budget: usize) -> Result<Option<Sums>> {
    let _stage = Stage::new("summing the reachable items", 1);
    let trie = Trie::new(&source.grammar);
    let Some(deduction) =
        Deduction::run(&trie, source.grammar.start, acceptor, Goal::Forest, budget)?
    else {
        return Ok(None);
    };
    let mut system = equations(&deduction, &trie);
    let root = deduction.items.len();
    system.drop_useless(root);
    let point = if source.is_nearly_critical() {
        // Near criticality iteration is too slow, so each Newton step needs an elimination.
        let multiplications = budget
            .saturating_mul(MULTIPLICATIONS_PER_EDGE)
            .min(MOST_MULTIPLICATIONS);
        if !can_eliminate(&system, multiplications)? {
            return Ok(None);
        }
        newton::precise_fixed_point(&system, &precise_coefficients(source, &trie, &deduction))?
    } else {
        newton::least_fixed_point(&system, &|_| None)?
    };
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
        for slot in deduction.end_slots(top) {
            counts[slot as usize] += share;
        }
    }
    Ok(Some(Sums {
        mass: point.values[root],
        counts,
        covers: None,
        may_have_underflowed: false,
        iteration: None,
    }))
}
