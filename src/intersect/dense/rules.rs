//! Rules laid out for sweeps: all of a grammar's, or its frequent and its rare ones apart.

use fixedbitset::FixedBitSet;

use super::plan::{Component, Plan};
use crate::model::{NonterminalId, Rule, Symbol, Trie};
use crate::numeric::{Map, Numbering, Weight};

/// The frequent rules have this share of all uses, and at least that of each nonterminal's.
const FREQUENT_SHARE: f64 = 0.92;
const OWN_SHARE: f64 = 0.1;
/// Splitting pays if the frequent rules take at most this share of the products, and a sweep takes at least so many.
const FREQUENT_COST: f64 = 0.25;
const FEWEST_PRODUCTS: f64 = if cfg!(test) { 0.0 } else { 2e7 };
/// Each shared ending takes a block of columns on each thread.
const MOST_ENDINGS: usize = 200;

#[derive(Default)]
pub(super) struct Rules {
    pub trie: Trie,
    /// For each node, the states that its prefix can lead to. A word narrows them, often to a handful.
    row_sets: Vec<Vec<u32>>,
    node_rows: Vec<u32>,
}

impl Rules {
    pub fn new(plan: &Plan, trie: Trie) -> Self {
        let (mut sets, mut known) = (Numbering::from_iter([FixedBitSet::from_iter(0..plan.states)]), Map::default());
        let mut node_rows = vec![0; trie.nodes.len()];
        for (at, node) in trie.edges().filter(|&(at, _)| !trie.is_leaf(at)) {
            let before = node_rows[node.parent as usize];
            node_rows[at] = *known.entry((before, node.symbol)).or_insert_with(|| {
                let after = match node.symbol {
                    Symbol::Word(word) => plan.image(&sets[before as usize], word),
                    Symbol::Nonterminal(id) if plan.exits[id].1 => &plan.exits[id].0 | &sets[before as usize],
                    Symbol::Nonterminal(id) => plan.exits[id].0.clone(),
                };
                sets.insert_full(after).0 as u32
            });
        }
        Self {
            trie,
            row_sets: sets.iter().map(|set| set.ones().map(|state| state as u32).collect()).collect(),
            node_rows,
        }
    }

    #[inline(always)]
    pub fn rows(&self, node: usize) -> &[u32] {
        &self.row_sets[self.node_rows[node] as usize]
    }

    pub fn products(&self, states: usize) -> f64 {
        let size = |(at, node): (usize, &crate::model::trie::Node)| {
            let inner = if node.symbol.word().is_some() || self.trie.is_leaf(at) { 1 } else { self.rows(at).len() };
            (self.rows(node.parent as usize).len() * inner) as f64
        };
        self.trie.edges().map(size).sum::<f64>() * states as f64
    }
}

/// In a treebank grammar a tenth of the uses take nine tenths of the products. Those rules are swept seldom, and in between
/// their sum is held fixed.
pub(super) struct Tiers {
    pub frequent: Rules,
    /// Its nonterminals go on past the grammar's: each further one is an ending that several rules share, and is used
    /// only last in a rule, by the grammar's nonterminals or by a later ending.
    pub rare: Rules,
}

impl Tiers {
    /// `None` if one tier is as good.
    pub fn new(plan: &Plan, component: &Component) -> Option<Self> {
        // Only a component with most of the rules can pay for the setting up.
        let nodes: usize = component.members.iter().map(|&lhs| plan.rules.trie.subtree(lhs).len()).sum();
        if 2 * nodes <= plan.rules.trie.nodes.len() || plan.products() < FEWEST_PRODUCTS {
            return None;
        }
        let (grammar, visits) = (&plan.source.grammar, &plan.source.visits);
        let uses = |rule: &Rule| (visits[rule.lhs] * rule.weight).to_f64();
        let mut order: Vec<&Rule> =
            grammar.rules.iter().filter(|rule| component.places.contains(&plan.places[rule.lhs])).collect();
        order.sort_by(|a, b| uses(b).total_cmp(&uses(a)));
        let (mut left, mut own) =
            (FREQUENT_SHARE * order.iter().map(|rule| uses(rule)).sum::<f64>(), vec![OWN_SHARE; visits.len()]);
        let (frequent, rare): (Vec<Rule>, Vec<Rule>) = order.into_iter().cloned().partition(|rule| {
            let is_frequent = left > 0.0 || own[rule.lhs] > 0.0;
            (left, own[rule.lhs]) = (left - uses(rule), own[rule.lhs] - rule.weight.to_f64());
            is_frequent
        });
        let frequent = Rules::new(plan, Trie::new(&grammar.with_rules(frequent)));
        if !cfg!(test) && frequent.products(plan.states) > FREQUENT_COST * plan.products() {
            return None;
        }
        let mut rare = grammar.with_rules(rare);
        let trie = Trie::new(&rare);
        let endings = shared_endings(&trie, &rare.rules);
        let first = rare.nonterminals.len();
        let shortened = |rhs: &[Symbol], from: usize| match (from..rhs.len())
            .find_map(|at| Some((at, endings.get_index_of(&rhs[at..])?)))
        {
            Some((at, ending)) => [&rhs[..at], &[Symbol::Nonterminal(NonterminalId::from(first + ending))]].concat(),
            None => rhs.to_vec(),
        };
        for (number, depth) in lone_depths(&trie) {
            rare.rules[number].rhs = shortened(&rare.rules[number].rhs, depth);
        }
        for (number, ending) in endings.iter().enumerate() {
            let lhs = rare.nonterminals.fresh(&format!("ending {number}"));
            rare.rules.push(Rule::new(lhs, shortened(ending, 1), Weight::ONE));
        }
        Some(Self { frequent, rare: Rules::new(plan, Trie::new(&rare)) })
    }
}

/// Each rule, with the position from which it shares no node with another.
fn lone_depths(trie: &Trie) -> impl Iterator<Item = (usize, usize)> {
    trie.edges().filter(|&(at, _)| trie.is_leaf(at)).filter_map(|(leaf, node)| {
        let is_lone = |&at: &usize| {
            trie.nodes[at].depth > 0
                && trie.nodes[at].rule.is_none()
                && trie.nodes[at].end as usize == leaf + 1
                && trie.children(at).count() == 1
        };
        let lone = std::iter::successors(Some(node.parent as usize), |&at| Some(trie.nodes[at].parent as usize))
            .take_while(is_lone)
            .count();
        Some((node.rule? as usize, node.depth as usize - 1 - lone))
    })
}

/// The endings that begin with a nonterminal and would be multiplied out more than once, shortest first.
fn shared_endings(trie: &Trie, rules: &[Rule]) -> Numbering<Vec<Symbol>> {
    /// Longer endings seldom recur.
    const LONGEST: usize = 6;
    let mut counts = indexmap::IndexMap::<&[Symbol], usize>::new();
    for (number, depth) in lone_depths(trie) {
        let rhs = &rules[number].rhs;
        (depth.max(rhs.len().saturating_sub(LONGEST))..rhs.len() - 1)
            .filter(|&at| rhs[at].nonterminal().is_some())
            .for_each(|at| *counts.entry(&rhs[at..]).or_default() += 1);
    }
    counts.retain(|_, count| *count > 1);
    counts.sort_by(|_, a, _, b| b.cmp(a));
    counts.truncate(MOST_ENDINGS);
    counts.sort_by_cached_key(|ending, _| ending.len());
    counts.into_keys().map(<[Symbol]>::to_vec).collect()
}
