//! A grammar's equations, solved in exact fractions. Each error says why the solution cannot be given in fractions.

use num_rational::BigRational;

use crate::error::{Error, Result};
use crate::model::{Grammar, NonterminalId, Rule};
use crate::numeric::polynomial::{Inexact, System};
use crate::numeric::{Scalar, Weight};

/// The least solution of a grammar's equations.
pub(in crate::analysis) struct Solution {
    /// The start symbol's mass.
    pub total: BigRational,
    /// Each rule's probability, given its left side.
    pub shares: Vec<BigRational>,
}

/// Solves the grammar's `system` in fractions, guided by the `masses` and `shares` of its floating-point solution.
pub(in crate::analysis) fn solve(
    grammar: &Grammar,
    system: &System,
    masses: &[Weight],
    shares: &[Weight],
) -> Result<Solution> {
    let coefficient = |(rule, share): (&Rule, &Weight)| {
        if share.is_zero() {
            Some(Scalar::zero())
        } else {
            rule.literal.as_ref()?.value()
        }
    };
    let coefficients: Option<Vec<BigRational>> =
        grammar.rules.iter().zip(shares).map(coefficient).collect();
    let coefficients = coefficients.ok_or(Error::invalid(
        "the weights are not written as decimals or fractions",
    ))?;
    let masses = system
        .exact_fixed_point(&coefficients, masses)
        .map_err(|why| explain(why, grammar))?;
    Ok(Solution {
        shares: system.exact_shares(&coefficients, &masses),
        total: masses[grammar.start].clone(),
    })
}

/// How often each nonterminal is expected in a derivation, if the rules have the probabilities `shares`.
pub(in crate::analysis) fn visits(
    grammar: &Grammar,
    system: &System,
    shares: &[BigRational],
) -> Result<Vec<BigRational>> {
    system
        .exact_visits(shares, grammar.start.index())
        .map_err(|why| explain(why, grammar))
}

fn explain(why: Inexact, grammar: &Grammar) -> Error {
    Error::invalid(match why {
        Inexact::Nonlinear(id) => format!(
            "the total mass of {} is the root of a nonlinear equation, and no small fraction solves it",
            &grammar.nonterminals[NonterminalId::from(id)]
        ),
        Inexact::Infinite => {
            "the expected counts are infinite, since the grammar is critical".into()
        }
        Inexact::TooLarge => "the linear system is too large to solve in fractions".into(),
    })
}
