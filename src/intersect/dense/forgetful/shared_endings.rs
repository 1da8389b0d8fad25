//! Sharing the ends of right sides, as a trie shares their beginnings. This saves products for rules that are all
//! evaluated at one point.

use crate::intersect::dense::plan::Plan;
use crate::intersect::dense::rules::Rules;
use crate::model::{NonterminalId, Rule, Symbol, Trie};
use crate::numeric::{Numbering, Weight};

/// The most endings that are shared, since each takes the memory of a block of columns on each thread.
const MOST_ENDINGS: usize = 200;

/// Lays out `rules` with each shared ending replaced by a new nonterminal. The new nonterminals are numbered after the
/// grammar's. Each occurs only last in a rule, whose left side is one of the grammar's nonterminals or a later ending.
pub(super) fn lay_out(plan: &Plan, rules: Vec<Rule>) -> Rules {
    let mut grammar = plan.source.grammar.with_rules(rules);
    let trie = Trie::new(&grammar);
    let endings = shared_endings(plan, &trie, &grammar.rules);
    let first_ending = grammar.nonterminals.len();
    let shortened = |rhs: &[Symbol], from: usize| {
        for at in from..rhs.len() {
            if let Some(ending) = endings.get_index_of(&rhs[at..]) {
                let ending = Symbol::Nonterminal(NonterminalId::from(first_ending + ending));
                return [&rhs[..at], &[ending]].concat();
            }
        }
        rhs.to_vec()
    };
    for (number, depth) in lone_depths(&trie) {
        grammar.rules[number].rhs = shortened(&grammar.rules[number].rhs, depth);
    }
    for (number, ending) in endings.iter().enumerate() {
        let lhs = grammar.nonterminals.fresh(&format!("ending {number}"));
        grammar
            .rules
            .push(Rule::new(lhs, shortened(ending, 1), Weight::ONE));
    }
    plan.lay_out_grammar(&grammar)
}

/// The number of each rule that ends at a leaf, with the position in its right side from which it shares no trie node
/// with another rule.
fn lone_depths(trie: &Trie) -> impl Iterator<Item = (usize, usize)> {
    trie.edges()
        .filter(|&(at, _)| trie.is_leaf(at))
        .filter_map(|(leaf, node)| {
            let is_lone = |&at: &usize| {
                trie.nodes[at].depth > 0
                    && trie.nodes[at].rule.is_none()
                    && trie.nodes[at].end as usize == leaf + 1
                    && trie.children(at).count() == 1
            };
            let lone = std::iter::successors(Some(node.parent as usize), |&at| {
                Some(trie.nodes[at].parent as usize)
            })
            .take_while(is_lone)
            .count();
            Some((node.rule? as usize, node.depth as usize - 1 - lone))
        })
}

/// The endings that are worth sharing, shortest first. Each begins with a nonterminal, and its uses together compute
/// more rows than one whole matrix has.
fn shared_endings(plan: &Plan, trie: &Trie, rules: &[Rule]) -> Numbering<Vec<Symbol>> {
    /// The most symbols in a shared ending. Longer endings seldom recur.
    const LONGEST: usize = 6;
    let mut uses = indexmap::IndexMap::<&[Symbol], f64>::new();
    for (number, depth) in lone_depths(trie) {
        let rhs = &rules[number].rhs;
        let first = depth.max(rhs.len().saturating_sub(LONGEST));
        for at in first..rhs.len() - 1 {
            if rhs[at].nonterminal().is_some() {
                let before = rhs[..at].last();
                let share = before.map_or(1.0, |&symbol| plan.transitions.share_after(symbol));
                *uses.entry(&rhs[at..]).or_default() += share;
            }
        }
    }
    uses.retain(|_, share| *share > 1.0);
    uses.sort_by(|_, one, _, other| other.total_cmp(one));
    uses.truncate(MOST_ENDINGS);
    uses.sort_by_cached_key(|ending, _| ending.len());
    uses.into_keys().map(<[Symbol]>::to_vec).collect()
}
