//! The lengths of a grammar's shortest and longest sentences.

use std::collections::BinaryHeap;

use super::recursion;
use crate::model::{Grammar, Rule};
use crate::numeric::Ranked;
use crate::numeric::graph::Groups;

/// The least and the greatest number of words in a sentence. They are floats because even a small grammar's can
/// overflow an integer.
pub(crate) struct LengthRange {
    pub shortest: f64,
    /// The greatest length, which is infinite unless the language is finite.
    pub longest: f64,
}

/// The range of a trimmed grammar's sentence lengths. `None` if its language is empty.
pub(crate) fn length_range(grammar: &Grammar) -> Option<LengthRange> {
    let start = grammar.start.index();
    (!grammar.rules.is_empty()).then(|| LengthRange {
        shortest: shortest(grammar)[start],
        longest: longest(grammar)[start],
    })
}

fn length(rule: &Rule, lengths: &[f64]) -> f64 {
    rule.words().count() as f64
        + rule
            .nonterminals()
            .map(|id| lengths[id.index()])
            .sum::<f64>()
}

/// The length of each nonterminal's shortest string, by Knuth's generalisation of Dijkstra's algorithm.
fn shortest(grammar: &Grammar) -> Vec<f64> {
    let uses = grammar
        .rules
        .iter()
        .enumerate()
        .flat_map(|(at, rule)| rule.nonterminals().map(move |id| (id.index(), at)));
    let uses = Groups::new(grammar.nonterminals.len(), uses);
    let mut missing: Vec<usize> = grammar
        .rules
        .iter()
        .map(|rule| rule.nonterminals().count())
        .collect();
    let mut lengths = vec![f64::INFINITY; grammar.nonterminals.len()];
    let offer = |rule: &Rule, lengths: &[f64]| Ranked(-length(rule, lengths), rule.lhs);
    let leaves = grammar
        .rules
        .iter()
        .filter(|rule| rule.nonterminals().next().is_none());
    let mut agenda: BinaryHeap<_> = leaves.map(|rule| offer(rule, &lengths)).collect();
    let mut done = vec![false; lengths.len()];
    while let Some(Ranked(negated, lhs)) = agenda.pop() {
        if done[lhs] {
            continue;
        }
        done[lhs] = true;
        // Unlike a plain minus, this never gives -0.
        lengths[lhs] = 0.0 - negated;
        for &user in &uses[lhs.index()] {
            missing[user] -= 1;
            if missing[user] == 0 {
                agenda.push(offer(&grammar.rules[user], &lengths));
            }
        }
    }
    lengths
}

/// The length of each nonterminal's longest string. Mutually recursive nonterminals share one length, which is infinite
/// if their recursion can add a word.
fn longest(grammar: &Grammar) -> Vec<f64> {
    let components = recursion::components(grammar);
    let by_component = grammar
        .rules
        .iter()
        .enumerate()
        .map(|(at, rule)| (components.of(rule.lhs.index()), at));
    let by_component = Groups::new(components.members.len(), by_component);
    let mut lengths = vec![0.0; grammar.nonterminals.len()];
    for (members, rules) in components.members.iter().zip(by_component.iter()) {
        let most = |lengths: &[f64]| {
            rules
                .iter()
                .map(|&at| length(&grammar.rules[at], lengths))
                .fold(0.0, f64::max)
        };
        let without_recursion = most(&lengths);
        for &member in members {
            lengths[member as usize] = without_recursion;
        }
        if most(&lengths) > without_recursion {
            for &member in members {
                lengths[member as usize] = f64::INFINITY;
            }
        }
    }
    lengths
}
