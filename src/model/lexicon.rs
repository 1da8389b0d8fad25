//! A word list as a trie of characters, in which each word has a node of its own.

use std::ops::Range;

use super::{Acceptor, Step, WordId};
use crate::numeric::Numbering;
use crate::numeric::graph::Groups;

pub(crate) struct Lexicon {
    /// The words, sorted, so that those below a node form a range.
    pub words: Vec<String>,
    /// For each node, its edges in order: a character, and the child that it leads to.
    pub children: Groups<(char, u32)>,
    nodes: Vec<Node>,
}

struct Node {
    /// The numbers of the words that begin with this node's characters.
    below: Range<u32>,
    /// Whether the node's characters are a whole word, which is then the first of `below`.
    is_word: bool,
}

impl Lexicon {
    /// Builds the trie. Nodes are numbered breadth first, so that a search's data for siblings, and for short prefixes,
    /// are close in memory.
    pub fn new(mut words: Vec<String>) -> Self {
        words.sort_unstable();
        words.dedup();
        let mut nodes = vec![Node {
            below: 0..words.len() as u32,
            is_word: words.first().is_some_and(String::is_empty),
        }];
        // The length in bytes of each node's prefix.
        let mut depths = vec![0];
        let mut children = Groups::empty();
        let mut edges = Vec::new();
        while let Some(node) = nodes.get(children.len()) {
            let depth = depths[children.len()];
            let next_character = |word: &String| word[depth..].chars().next();
            let mut first = node.below.start + u32::from(node.is_word);
            let mut longer = &words[first as usize..node.below.end as usize];
            while let Some(c) = longer.first().and_then(next_character) {
                let count = longer.partition_point(|word| next_character(word) == Some(c));
                edges.push((c, nodes.len() as u32));
                depths.push(depth + c.len_utf8());
                nodes.push(Node {
                    below: first..first + count as u32,
                    is_word: longer[0].len() == depth + c.len_utf8(),
                });
                first += count as u32;
                longer = &longer[count..];
            }
            children.push(edges.drain(..));
        }
        Self {
            words,
            children,
            nodes,
        }
    }

    /// The numbers of the words that begin with a node's characters.
    #[inline]
    pub fn words_below(&self, node: u32) -> &Range<u32> {
        &self.nodes[node as usize].below
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    pub fn child(&self, node: u32, c: char) -> Option<u32> {
        /// With more children than this, binary search is quicker than a scan.
        const FEW: usize = 32;
        let children = &self.children[node as usize];
        let at = if children.len() <= FEW {
            children.iter().position(|edge| edge.0 == c)?
        } else {
            children.binary_search_by_key(&c, |edge| edge.0).ok()?
        };
        Some(children[at].1)
    }

    pub fn word_at(&self, node: u32) -> Option<usize> {
        let node = &self.nodes[node as usize];
        node.is_word.then_some(node.below.start as usize)
    }

    pub fn number(&self, word: &str) -> Option<usize> {
        self.words
            .binary_search_by(|other| other.as_str().cmp(word))
            .ok()
    }

    /// The minimal deterministic acceptor of the words, in which an arc's `WordId` is a character's code. This is
    /// Algorithm 1 of Strauß, "Decoding the Output of Neural Networks", after Mihov and Daciuk et al.
    ///
    /// The words come in order, so the states that a word does not share with the next get no more arcs, and can be
    /// merged with equivalent states at once. The automaton is always minimal except for the last word's path.
    pub fn minimal_automaton(&self) -> Acceptor {
        #[derive(Default, PartialEq, Eq, Hash)]
        struct State {
            is_final: bool,
            arcs: Vec<(char, usize)>,
        }
        // The finished states, no two of them equivalent. The start is state 0, so a state's number is its index here
        // plus 1.
        let mut register = Numbering::<State>::default();
        let mut start = State::default();
        // The last word's characters, each with the state after it.
        let mut path: Vec<(char, State)> = Vec::new();
        // The empty word at the end leaves nothing unmerged.
        for word in self.words.iter().map(String::as_str).chain([""]) {
            let pairs = word.chars().zip(&path);
            let shared = pairs.take_while(|(c, (own, _))| c == own).count();
            while path.len() > shared
                && let Some((c, state)) = path.pop()
            {
                let (place, _) = register.insert_full(state);
                let parent = path.last_mut().map_or(&mut start, |(_, parent)| parent);
                parent.arcs.push((c, place + 1));
            }
            path.extend(word.chars().skip(shared).map(|c| (c, State::default())));
            if let Some((_, last)) = path.last_mut() {
                last.is_final = true;
            }
        }
        let states = || [&start].into_iter().chain(&register);
        let mut steps = Groups::empty();
        for state in states() {
            let arcs = state.arcs.iter();
            steps.push(arcs.map(|&(c, to)| Step::new(WordId(c.into()), to.into())));
        }
        Acceptor::unslotted(steps, states().map(|state| state.is_final))
    }
}
