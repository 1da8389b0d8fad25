//! Which rules are swept often, and which seldom.

use super::mean_rows;
use crate::intersect::dense::plan::Plan;
use crate::model::Rule;
use crate::numeric::{Sorting, parallel};

/// The share of a whole sweep's cost for the rules of the first sweeps, which only measure how fast the matrices
/// forget.
const FIRST_COST: f64 = 0.02;
/// The share of a whole sweep's cost for the frequent rules.
const FREQUENT_COST: f64 = 0.12;
/// The floor on a matrix's [contraction](mean_rows::contraction). The first sweeps are too rough to measure a smaller
/// one.
const LEAST_CONTRACTION: f64 = 1e-3;
/// The cost of a symbol in a rule apart from its matrix product, as a share of the cost of a product.
const SYMBOL_COST: f64 = 0.06;

/// The few rules whose sweeps show how fast each matrix forgets.
pub(super) fn first_rules(plan: &Plan, rules: &[&Rule]) -> Vec<Rule> {
    split(plan, rules, FIRST_COST, |rule| importance(plan, rule)).frequent
}

/// A rule's probability, times the square root of its left side's expected count. The root is a compromise: a rare
/// nonterminal matters less to the others, but its own matrix needs as many digits.
fn importance(plan: &Plan, rule: &Rule) -> f64 {
    plan.source.visits[rule.lhs].to_f64().sqrt() * rule.weight.to_f64()
}

/// Rules by how often they are swept.
#[derive(Default)]
pub(super) struct Split {
    pub frequent: Vec<Rule>,
    pub rare: Vec<Rule>,
}

/// Splits the rules by how much each adds beyond the mean row, and by how much that changes with the matrices of its
/// nonterminals.
pub(super) fn by_sensitivity(plan: &Plan, rules: &[&Rule], finished: &[f64], own: &[f64]) -> Split {
    let size = plan.matrix_size();
    let matrices = Vec::from_iter(finished.chunks_exact(size).chain(own.chunks_exact(size)));
    let contractions: Vec<f64> = parallel::map(matrices, |matrix| {
        mean_rows::contraction(plan, matrix).clamp(LEAST_CONTRACTION, 1.0)
    });
    let sensitivity = |rule: &Rule| {
        let each = || rule.nonterminals().map(|id| contractions[plan.places[id]]);
        importance(plan, rule)
            * each().product::<f64>()
            * (1.0 + each().map(f64::recip).sum::<f64>())
    };
    split(plan, rules, FREQUENT_COST, sensitivity)
}

/// Makes those rules frequent that have the most `worth` for their cost, up to `share` of the cost of all. The best
/// rule of each nonterminal is always frequent.
fn split(plan: &Plan, rules: &[&Rule], share: f64, worth: impl Fn(&Rule) -> f64) -> Split {
    let mut ranked: Vec<(f64, &Rule)> = rules
        .iter()
        .map(|&rule| (worth(rule) / cost(plan, rule), rule))
        .collect();
    ranked.sort_descending(|&(sensitivity, _)| sensitivity);
    let mut budget = share * rules.iter().map(|rule| cost(plan, rule)).sum::<f64>();
    let mut has_rule = vec![false; plan.places.len()];
    let mut split = Split::default();
    for (_, rule) in ranked {
        budget -= cost(plan, rule);
        if budget > 0.0 || !has_rule[rule.lhs] {
            split.frequent.push(rule.clone());
        } else {
            split.rare.push(rule.clone());
        }
        has_rule[rule.lhs] = true;
    }
    split
}

/// The cost of evaluating a rule, in matrix products. A word needs no product, nor does a nonterminal at the end. A
/// nonterminal after a word needs only the rows of the states that the word leads to.
fn cost(plan: &Plan, rule: &Rule) -> f64 {
    let mut cost = SYMBOL_COST;
    let mut share_of_rows = 1.0;
    for (at, &symbol) in rule.rhs.iter().enumerate() {
        let is_product = symbol.nonterminal().is_some() && at + 1 < rule.rhs.len();
        cost += share_of_rows * (SYMBOL_COST + f64::from(is_product));
        share_of_rows = plan.transitions.share_after(symbol);
    }
    cost
}
