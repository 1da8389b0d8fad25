//! Derivations as trees in the Penn Treebank's brackets.

use crate::model::{Grammar, Symbol};

/// Why a back-off model has no trees.
pub(crate) const NEEDS_RULES: &str = "only a grammar or an automaton has trees";

/// The bracketed tree of a leftmost `derivation`, which lists the numbers of its rules in preorder.
pub(crate) fn bracketed(grammar: &Grammar, derivation: &[u32]) -> String {
    let mut rules = derivation.iter().map(|&rule| &grammar.rules[rule as usize]);
    let mut tree = String::new();
    // `None` closes a bracket.
    let mut agenda = vec![Some(Symbol::Nonterminal(grammar.start))];
    while let Some(symbol) = agenda.pop() {
        match symbol {
            Some(Symbol::Nonterminal(id)) => {
                tree.push_str(if tree.is_empty() { "(" } else { " (" });
                push_name(&mut tree, &grammar.nonterminals[id]);
                let rule = rules
                    .next()
                    .expect("a derivation has a rule for each nonterminal");
                agenda.push(None);
                agenda.extend(rule.rhs.iter().rev().copied().map(Some));
            }
            Some(Symbol::Word(word)) => {
                for part in grammar.words[word].split_ascii_whitespace() {
                    tree.push(' ');
                    push_name(&mut tree, part);
                }
            }
            None => tree.push(')'),
        }
    }
    tree
}

/// Appends a symbol's name to `tree`. Brackets in it get the treebank's names, and a space becomes `_`.
fn push_name(tree: &mut String, name: &str) {
    for c in name.chars() {
        match c {
            '(' => tree.push_str("-LRB-"),
            ')' => tree.push_str("-RRB-"),
            _ if c.is_whitespace() => tree.push('_'),
            _ => tree.push(c),
        }
    }
}
