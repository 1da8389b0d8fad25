//! A grammar's right sides, binarised into pairs that all left sides share.

use super::{Grammar, Symbol};
use crate::numeric::Numbering;

/// A nonterminal, a word or a pair. They are numbered in that order.
pub(crate) type Node = u32;

/// A prefix of a right side with two or more symbols: `left` is all but its last symbol, and `right` is the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Pair {
    pub left: Node,
    pub right: Node,
}

/// What a node stands for.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Part {
    Symbol(Symbol),
    Pair(Pair),
}

/// A binarised grammar. Each rule becomes `A → node` and each pair weighs 1, so derivations keep their weights.
pub(crate) struct Binarized {
    pub nonterminals: usize,
    /// The number of nonterminals and words together.
    pub symbols: usize,
    /// The distinct pairs. Each comes after the pair that is its left part, if that is one.
    pairs: Numbering<Pair>,
    /// The node of each rule's right side, or `None` if that is empty.
    pub bodies: Vec<Option<Node>>,
}

impl Binarized {
    pub fn new(grammar: &Grammar) -> Self {
        let nonterminals = grammar.nonterminals.len();
        let mut binarized = Self {
            nonterminals,
            symbols: nonterminals + grammar.words.len(),
            pairs: Numbering::default(),
            bodies: Vec::with_capacity(grammar.rules.len()),
        };
        for rule in &grammar.rules {
            let mut body = None;
            for &symbol in &rule.rhs {
                let right = binarized.node(symbol);
                body = Some(match body {
                    Some(left) => binarized.intern(Pair { left, right }),
                    None => right,
                });
            }
            binarized.bodies.push(body);
        }
        binarized
    }

    fn intern(&mut self, pair: Pair) -> Node {
        let (number, _) = self.pairs.insert_full(pair);
        (self.symbols + number) as Node
    }

    pub fn node_count(&self) -> usize {
        self.symbols + self.pairs.len()
    }

    pub fn node(&self, symbol: Symbol) -> Node {
        symbol.number(self.nonterminals) as Node
    }

    pub fn part(&self, node: Node) -> Part {
        let node = node as usize;
        if node < self.nonterminals {
            Part::Symbol(Symbol::Nonterminal(node.into()))
        } else if node < self.symbols {
            Part::Symbol(Symbol::Word((node - self.nonterminals).into()))
        } else {
            Part::Pair(self.pairs[node - self.symbols])
        }
    }

    /// Each pair with its node.
    pub fn pairs(&self) -> impl Iterator<Item = (Node, Pair)> + Clone {
        (self.symbols as Node..).zip(self.pairs.iter().copied())
    }
}
