//! Rules laid out for sweeps: all of a grammar's, or some of them.

use fixedbitset::FixedBitSet;

use super::transitions::{Exit, Transitions};
use crate::model::trie::Node;
use crate::model::{Symbol, Trie};
use crate::numeric::{Map, Numbering};

pub(super) struct Rules {
    pub trie: Trie,
    /// The distinct sets of states that prefixes can lead to. Only those rows of a node's value are needed, and after a
    /// word they are often a handful.
    row_sets: Vec<Vec<u32>>,
    /// For each trie node, the index of its set in `row_sets`.
    node_rows: Vec<u32>,
}

impl Rules {
    pub fn new(trie: Trie, transitions: &Transitions, exits: &[Exit]) -> Self {
        let mut sets = Numbering::from_iter([FixedBitSet::from_iter(0..transitions.states)]);
        let mut known = Map::default();
        let mut node_rows = vec![0; trie.nodes.len()];
        for (at, node) in trie.edges().filter(|&(at, _)| !trie.is_leaf(at)) {
            let before = node_rows[node.parent as usize];
            node_rows[at] = *known.entry((before, node.symbol)).or_insert_with(|| {
                let after = match node.symbol {
                    Symbol::Word(word) => transitions.image(&sets[before as usize], word),
                    Symbol::Nonterminal(id) if exits[id.index()].is_nullable => {
                        &exits[id.index()].states | &sets[before as usize]
                    }
                    Symbol::Nonterminal(id) => exits[id.index()].states.clone(),
                };
                let (number, _) = sets.insert_full(after);
                number as u32
            });
        }
        Self {
            trie,
            row_sets: sets
                .iter()
                .map(|set| set.ones().map(|state| state as u32).collect())
                .collect(),
            node_rows,
        }
    }

    /// The states that the node's prefix can lead to, in order.
    #[inline(always)]
    pub fn rows(&self, node: usize) -> &[u32] {
        &self.row_sets[self.node_rows[node] as usize]
    }

    /// Roughly the multiplications in one sweep.
    pub fn products(&self, states: usize) -> f64 {
        let size = |(at, node): (usize, &Node)| {
            let inner = if node.symbol.word().is_some() || self.trie.is_leaf(at) {
                1
            } else {
                self.rows(at).len()
            };
            (self.rows(node.parent as usize).len() * inner) as f64
        };
        self.trie.edges().map(size).sum::<f64>() * states as f64
    }
}
