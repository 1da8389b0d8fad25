//! What a chart parser needs to know about a grammar before it sees a word.

use crate::error::{Error, Result};
use crate::model::trie::Node;
use crate::model::{Grammar, Rule, Symbol, Trie, WordId};
use crate::numeric::closure::Closure;
use crate::numeric::graph::{Graph, Groups};
use crate::numeric::scalar::Real;
use crate::numeric::{Weight, newton};

/// A dotted rule, as a node of the trie, with a weight.
#[derive(Clone, Copy, Default)]
pub(crate) struct Item<T> {
    pub node: u32,
    pub weight: T,
}

/// An edge of the trie, which leads to `child` by one more symbol.
#[derive(Clone, Copy, Default)]
pub(crate) struct Edge {
    pub symbol: u32,
    pub child: u32,
}

/// A node's left side, and the total weight with which its rules can end with no further word.
#[derive(Clone, Copy)]
pub(crate) struct Tail<T> {
    pub lhs: u32,
    pub weight: T,
}

/// A step between two nonterminals or states that reads no word.
#[derive(Clone, Copy)]
pub(crate) struct Flow {
    pub from: usize,
    pub to: usize,
    pub weight: Weight,
}

/// A grammar, arranged for chart parsing. Empty rules and unary cycles are summed here, once and in closed form, so
/// that a chart holds only non-empty spans.
///
/// Symbols are numbered nonterminals first, then words.
pub(crate) struct Tables<T> {
    pub trie: Trie,
    pub nonterminals: usize,
    pub symbols: usize,
    /// Each nonterminal's weight of deriving the empty string.
    pub empty: Vec<Weight>,
    /// For each node, the edges to its children by a nonterminal.
    pub phrase_edges: Groups<Edge>,
    /// For each node, the edges to its children by a word.
    pub word_edges: Groups<Edge>,
    /// For each node, its children by a nullable symbol, with that symbol's empty weight.
    pub skips: Groups<Item<T>>,
    /// For each node, how its rules can end with no further word.
    pub tails: Vec<Tail<T>>,
    /// How a symbol starts items whose span begins exactly where its own does, so that all symbols before it are empty.
    pub exact: Corners<T>,
    /// For each symbol, the nonterminals that it can begin.
    pub begins: Graph,
}

/// The items that a finished symbol starts over its own span, as their left corner.
pub(crate) struct Corners<T> {
    /// For each symbol, the nodes that end in it, with the weight of what stands before it.
    pub nodes: Groups<Item<T>>,
    /// Sums over chains of rules that are finished as soon as they are started.
    pub closure: Closure<T>,
}

/// The sums over all chains of these flows, among `size` nonterminals or states.
pub(crate) fn closure<T: Real + Default>(
    size: usize,
    flows: impl IntoIterator<Item = Flow>,
) -> Result<Closure<T>> {
    let flows: Vec<_> = flows
        .into_iter()
        .filter(|flow| !flow.weight.is_zero())
        .map(|flow| {
            (
                flow.from as u32,
                flow.to as u32,
                T::from_weight(flow.weight),
            )
        })
        .collect();
    Closure::new(size, &flows)?.ok_or_else(|| {
        Error::too_large(format!(
            "the cycles among {size} nonterminals or states are too dense to sum"
        ))
    })
}

impl<T: Real + Default> Corners<T> {
    /// `before` gives, for a node, the weight with which its prefix can stand before the span.
    pub fn new(
        trie: &Trie,
        symbols: usize,
        tails: &[Tail<T>],
        before: impl Fn(usize) -> Weight,
    ) -> Result<Self> {
        let nonterminals = trie.roots.len();
        let before = |node: &Node| before(node.parent as usize);
        let started = trie.edges().filter(|(_, node)| !before(node).is_zero());
        let items = started.clone().map(|(at, node)| {
            let item = Item {
                node: at as u32,
                weight: T::from_weight(before(node)),
            };
            (node.symbol.number(nonterminals), item)
        });
        let flows = started.filter_map(|(at, node)| {
            Some(Flow {
                from: node.symbol.nonterminal()?.index(),
                to: node.lhs.index(),
                weight: before(node) * tails[at].weight.weight(),
            })
        });
        Ok(Self {
            nodes: Groups::new(symbols, items),
            closure: closure(nonterminals, flows)?,
        })
    }
}

/// For each node, the weight with which its prefix derives the empty string.
pub(crate) fn empty_prefixes(trie: &Trie, empty: &[Weight]) -> Vec<Weight> {
    let mut prefixes = vec![Weight::ONE; trie.nodes.len()];
    for (at, node) in trie.edges() {
        prefixes[at] = node.symbol.nonterminal().map_or(Weight::ZERO, |id| {
            prefixes[node.parent as usize] * empty[id.index()]
        });
    }
    prefixes
}

/// The weight with which a symbol derives the empty string.
fn empty_weight(symbol: Symbol, empty: &[Weight]) -> Weight {
    symbol
        .nonterminal()
        .map_or(Weight::ZERO, |id| empty[id.index()])
}

fn tails<T: Real>(trie: &Trie, empty: &[Weight]) -> Vec<Tail<T>> {
    let mut weights: Vec<Weight> = trie.nodes.iter().map(|node| node.stop).collect();
    for (at, node) in trie.edges().rev() {
        let through_child = empty_weight(node.symbol, empty) * weights[at];
        weights[node.parent as usize] += through_child;
    }
    let tail = |(node, weight): (&Node, Weight)| Tail {
        lhs: node.lhs.0,
        weight: T::from_weight(weight),
    };
    trie.nodes.iter().zip(weights).map(tail).collect()
}

/// For each node, its edges by the symbols that are wanted.
fn edges(trie: &Trie, is_wanted: impl Fn(Symbol) -> bool) -> Groups<Edge> {
    let wanted = trie.edges().filter(|(_, node)| is_wanted(node.symbol));
    let by_parent = wanted.map(|(at, node)| {
        let edge = Edge {
            symbol: node.symbol.number(trie.roots.len()) as u32,
            child: at as u32,
        };
        (node.parent as usize, edge)
    });
    Groups::new(trie.nodes.len(), by_parent)
}

fn skips<T: Real + Default>(trie: &Trie, empty: &[Weight]) -> Groups<Item<T>> {
    let nullable = trie
        .edges()
        .filter(|(_, node)| !empty_weight(node.symbol, empty).is_zero());
    let by_parent = nullable.map(|(at, node)| {
        let item = Item {
            node: at as u32,
            weight: T::from_weight(empty_weight(node.symbol, empty)),
        };
        (node.parent as usize, item)
    });
    Groups::new(trie.nodes.len(), by_parent)
}

impl<T: Real + Default> Tables<T> {
    pub fn new(grammar: &Grammar, weight: impl Fn(&Rule) -> Weight) -> Result<Self> {
        let trie = Trie::weighted(grammar, &weight);
        let nonterminals = grammar.nonterminals.len();
        let symbols = nonterminals + grammar.words.len();
        let empty = newton::least_fixed_point(&grammar.empty_system(weight), &|_| None)?.values;
        let tails = tails(&trie, &empty);
        let prefixes = empty_prefixes(&trie, &empty);
        let left_corners = trie
            .edges()
            .filter(|(_, node)| !prefixes[node.parent as usize].is_zero())
            .map(|(_, node)| (node.symbol.number(nonterminals), node.lhs.index()));
        Ok(Self {
            nonterminals,
            symbols,
            phrase_edges: edges(&trie, |symbol| symbol.nonterminal().is_some()),
            word_edges: edges(&trie, |symbol| symbol.word().is_some()),
            skips: skips(&trie, &empty),
            exact: Corners::new(&trie, symbols, &tails, |node| prefixes[node])?,
            begins: Graph::from_pairs(symbols, left_corners),
            tails,
            empty,
            trie,
        })
    }

    /// The child of `node` by `word`.
    #[inline]
    pub fn after(&self, node: u32, word: WordId) -> Option<u32> {
        let edges = &self.word_edges[node as usize];
        let symbol = self.nonterminals as u32 + word.0;
        let at = edges
            .binary_search_by_key(&symbol, |edge| edge.symbol)
            .ok()?;
        Some(edges[at].child)
    }
}
