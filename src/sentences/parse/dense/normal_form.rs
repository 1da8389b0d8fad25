//! A grammar without empty rules, as rules of one word, one nonterminal or two.

use crate::model::binarized::{Binarized, Node, Part};
use crate::model::{Grammar, Symbol, WordId};
use crate::numeric::{Numbering, Weight};

#[derive(Debug, Clone, Copy)]
pub(super) enum Shape {
    Word(WordId),
    Unary(u32),
    Binary(u32, u32),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct NormalRule {
    pub lhs: u32,
    pub shape: Shape,
    pub weight: Weight,
}

pub(super) struct NormalForm {
    /// The number of nonterminals: the grammar's own, and then one for each word or pair that stands inside a longer
    /// rule.
    pub nonterminals: usize,
    /// The grammar's rules in their order, and then one of weight 1 for each added nonterminal.
    pub rules: Vec<NormalRule>,
}

impl NormalForm {
    /// `None` if the grammar has an empty rule.
    pub fn new(grammar: &Grammar) -> Option<Self> {
        let binarized = Binarized::new(grammar);
        let mut added = Numbering::<Node>::default();
        let mut rules = Vec::with_capacity(grammar.rules.len());
        for (rule, body) in grammar.rules.iter().zip(&binarized.bodies) {
            let shape = shape_of((*body)?, &binarized, &mut added);
            rules.push(NormalRule {
                lhs: rule.lhs.0,
                shape,
                weight: rule.weight,
            });
        }
        let mut done = 0;
        while let Some(&node) = added.get_index(done) {
            let shape = shape_of(node, &binarized, &mut added);
            rules.push(NormalRule {
                lhs: (binarized.nonterminals + done) as u32,
                shape,
                weight: Weight::ONE,
            });
            done += 1;
        }
        Some(Self {
            nonterminals: binarized.nonterminals + done,
            rules,
        })
    }
}

/// The right side that a node stands for. A part of a pair that is not a nonterminal gets a new one, numbered in
/// `added`.
fn shape_of(node: Node, binarized: &Binarized, added: &mut Numbering<Node>) -> Shape {
    match binarized.part(node) {
        Part::Symbol(Symbol::Word(word)) => Shape::Word(word),
        Part::Symbol(Symbol::Nonterminal(id)) => Shape::Unary(id.0),
        Part::Pair(pair) => {
            let left = as_nonterminal(pair.left, binarized, added);
            let right = as_nonterminal(pair.right, binarized, added);
            Shape::Binary(left, right)
        }
    }
}

fn as_nonterminal(node: Node, binarized: &Binarized, added: &mut Numbering<Node>) -> u32 {
    if (node as usize) < binarized.nonterminals {
        return node;
    }
    let (number, _) = added.insert_full(node);
    (binarized.nonterminals + number) as u32
}
