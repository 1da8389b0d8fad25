//! The Berkeley parser's closed unary rules.
//!
//! That parser lists one rule for all chains of unary rules between two symbols, and applies one such rule at a time.
//! The chain of no steps is listed too, as `X -> X 1.0`, and that tells its files from those with plain unary rules.

use crate::error::{Warnings, message};
use crate::formats::text::Text;
use crate::model::{Grammar, NonterminalId, Rule, Symbol};
use crate::numeric::Weight;

/// What is added to a nonterminal's name for its copy that has no unary rules.
const CHAIN_END: &str = "^end";

/// Rewrites a grammar whose unary rules are closed, so that none of them can follow another. Where one would, it leads
/// to a copy of its nonterminal that has only the other rules.
pub(super) fn unchain(grammar: &mut Grammar, text: &Text, warnings: &mut Warnings) {
    let count = grammar.nonterminals.len();
    let mut begins_chain = vec![false; count];
    let mut ends_chain = vec![false; count];
    let mut has_own_loop = vec![false; count];
    let mut has_other_rules = vec![false; count];
    for rule in &grammar.rules {
        if let [Symbol::Nonterminal(end)] = rule.rhs[..] {
            begins_chain[rule.lhs] = true;
            ends_chain[end] = true;
            has_own_loop[end] |= end == rule.lhs;
        } else {
            has_other_rules[rule.lhs] = true;
        }
    }
    let is_within_chain = |at: usize| begins_chain[at] && ends_chain[at];
    if !(0..count).any(is_within_chain) {
        return;
    }

    // Where each nonterminal's other rules go. It is `None` for one within a chain that has no other rules.
    let mut copies = Vec::with_capacity(count);
    let mut links = Vec::new();
    for at in 0..count {
        if !is_within_chain(at) {
            copies.push(Some(at.into()));
            continue;
        }
        if !has_other_rules[at] {
            copies.push(None);
            continue;
        }
        let mut name = grammar.nonterminals[NonterminalId::from(at)].to_string();
        while grammar.nonterminals.get(&name).is_some() {
            name.push_str(CHAIN_END);
        }
        let copy = grammar.nonterminals.intern(&name);
        copies.push(Some(copy));
        if !has_own_loop[at] {
            links.push(Rule {
                lhs: at.into(),
                rhs: vec![Symbol::Nonterminal(copy)],
                weight: Weight::ONE,
                literal: None,
            });
        }
    }
    grammar.rules.retain_mut(|rule| {
        let moved = match &mut rule.rhs[..] {
            [Symbol::Nonterminal(end)] => end,
            _ => &mut rule.lhs,
        };
        let Some(copy) = copies[*moved] else {
            return false;
        };
        *moved = copy;
        true
    });
    grammar.rules.extend(links);
    warnings.push(message!(
        "{}: its rules X -> X show that each unary rule stands for a whole chain, so none is followed by another; \
         a name that ends in {CHAIN_END} is a nonterminal without its unary rules",
        text.place()
    ));
}
