//! Copying a grammar's self-embedding nonterminals, once for each depth of nesting.

use super::recursion;
use crate::model::{Grammar, NonterminalId, Rule, Symbol};
use crate::numeric::Numbering;
use crate::numeric::graph::Graph;

/// A grammar with copies of its nonterminals.
pub(super) struct Unfolded {
    pub grammar: Grammar,
    /// The origin of each nonterminal of `grammar`.
    pub origins: Vec<Origin>,
}

/// Where a copy of a nonterminal comes from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    /// The number of the original's set of mutually recursive nonterminals.
    pub component: usize,
    /// The copy of the original that serves all levels past the depth, if there is one.
    pub deepest: Option<NonterminalId>,
}

/// An equivalent grammar that embeds itself only below `depth` levels of nesting.
pub(super) fn unfold(grammar: &Grammar, depth: usize) -> Unfolded {
    let components = recursion::components(grammar);
    let nests = nesting_calls(grammar);
    let mut rules = vec![Vec::new(); grammar.nonterminals.len()];
    for (rule, nests) in grammar.rules.iter().zip(&nests) {
        rules[rule.lhs].push((rule, nests));
    }
    let mut copies = Numbering::from_iter([(grammar.start, 0)]);
    let mut result = Grammar {
        words: grammar.words.clone(),
        ..Grammar::default()
    };
    while let Some(&(original, level)) = copies.get_index(result.nonterminals.len()) {
        let lhs = result
            .nonterminals
            .fresh(&format!("{}^{level}", &grammar.nonterminals[original]));
        for (rule, nests) in &rules[original] {
            let mut rhs = rule.rhs.clone();
            for (symbol, &nests) in rhs.iter_mut().zip(*nests) {
                let Symbol::Nonterminal(id) = *symbol else {
                    continue;
                };
                let recurs = components.of(id.index()) == components.of(original.index());
                let level = if recurs {
                    (level + usize::from(nests)).min(depth + 1)
                } else {
                    0
                };
                let (copy, _) = copies.insert_full((id, level));
                *symbol = Symbol::Nonterminal(copy.into());
            }
            result.rules.push(Rule::new(lhs, rhs, rule.weight));
        }
    }
    let origin = |&(original, _): &(NonterminalId, usize)| Origin {
        component: components.of(original.index()),
        deepest: copies.get_index_of(&(original, depth + 1)).map(Into::into),
    };
    Unfolded {
        origins: copies.iter().map(origin).collect(),
        grammar: result,
    }
}

/// For each symbol of each rule, whether calling it counts as one more level of nesting.
///
/// A call with symbols on both sides counts. Where the remaining calls still recurse on both sides, as in `S → S S`,
/// those that are not last in their rules count too. Plain left or right recursion does not.
fn nesting_calls(grammar: &Grammar) -> Vec<Vec<bool>> {
    let mut nests: Vec<Vec<bool>> = Vec::new();
    let mut outer = Vec::new();
    for (number, rule) in grammar.rules.iter().enumerate() {
        let is_inner = |position: usize| position > 0 && position + 1 < rule.rhs.len();
        nests.push((0..rule.rhs.len()).map(is_inner).collect());
        for (position, symbol) in rule.rhs.iter().enumerate() {
            if !is_inner(position)
                && let Some(called) = symbol.nonterminal()
            {
                outer.push(OuterCall {
                    rule: number,
                    position,
                    caller: rule.lhs.index(),
                    called: called.index(),
                });
            }
        }
    }
    let pairs = outer.iter().map(|call| (call.caller, call.called));
    let components = Graph::from_pairs(grammar.nonterminals.len(), pairs).components();
    outer.retain(|call| components.of(call.caller) == components.of(call.called));
    let mut right_recursive = vec![false; components.members.len()];
    for call in &outer {
        right_recursive[components.of(call.called)] |= call.position > 0;
    }
    for call in outer {
        let is_last = call.position + 1 == nests[call.rule].len();
        nests[call.rule][call.position] = right_recursive[components.of(call.called)] && !is_last;
    }
    nests
}

/// A nonterminal that is first or last in a rule.
struct OuterCall {
    rule: usize,
    position: usize,
    caller: usize,
    called: usize,
}
