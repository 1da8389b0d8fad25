//! The distribution over a grammar's derivations: total mass, expected rule frequencies and entropy.
//!
//! Sections 3 and 4 of Nederhof and Satta, "Kullback-Leibler Distance between Probabilistic Context-Free Grammars and
//! Probabilistic Finite Automata", for weights that need be neither proper nor consistent.

pub(super) mod fractions;

use crate::error::{Error, Result};
use crate::model::{Grammar, NonterminalId};
use crate::numeric::polynomial::System;
use crate::numeric::{Weight, bits, newton, rational, spectral};

/// If a derivation is expected to have more nodes than this, rounding reaches the eighth digit of the expectations, so
/// they are computed in fractions where that is possible.
const MOST_NODES_IN_FLOATS: f64 = 1e6;

/// The distribution over a grammar's derivations: each one's weight divided by the total weight.
#[derive(Debug, Clone)]
pub(crate) struct Derivations {
    /// The equations of the useful rules; every other rule has coefficient zero.
    pub system: System,
    /// The total weight of each nonterminal's derivations.
    pub masses: Vec<Weight>,
    /// The start symbol's mass.
    pub total: Weight,
    /// Each rule's probability, given its left side.
    pub shares: Vec<Weight>,
    /// How often each nonterminal is expected in a derivation.
    pub visits: Vec<Weight>,
    /// Whether derivations have no finite mean size.
    pub critical: bool,
    /// The derivational entropy in bits, if the grammar is so nearly critical that it was solved in fractions.
    exact_entropy: Option<f64>,
}

impl Derivations {
    /// # Errors
    /// [`Error::EmptyLanguage`] if the total is zero; [`Error::Divergent`], naming a nonterminal, if it is infinite.
    pub fn of(grammar: &Grammar) -> Result<Self> {
        let mut system = grammar.system(|rule| rule.weight);
        system.drop_useless(grammar.start.index());
        let point = newton::least_fixed_point(&system, &|rule| {
            grammar.rules[rule].literal.as_ref()?.value()
        })?;
        let total = point.values[grammar.start];
        if total.is_zero() {
            let start = &grammar.nonterminals[grammar.start];
            return Err(Error::EmptyLanguage(format!(
                "no derivation from the start symbol {start} ever ends in words"
            )));
        }
        if let Some(culprit) = point.divergent {
            return Err(Error::Divergent(format!(
                "the nonterminal {}",
                &grammar.nonterminals[NonterminalId::from(culprit)]
            )));
        }
        let shares = system.shares(&point.values);
        let visits = system.visits(&shares, &point.critical, grammar.start.index())?;
        let mut result = Self {
            system,
            masses: point.values,
            total,
            shares,
            visits,
            critical: false,
            exact_entropy: None,
        };
        if !point.critical.contains(&true) && result.derivation_length() > MOST_NODES_IN_FLOATS {
            result.refine(grammar);
        }
        result.critical = !result.visits.iter().all(|visits| visits.is_finite());
        Ok(result)
    }

    /// Recomputes the visits and the entropy in fractions, if the grammar can be solved in them.
    fn refine(&mut self, grammar: &Grammar) {
        let Ok(exact) = fractions::solve(grammar, &self.system, &self.masses, &self.shares) else {
            return;
        };
        let Ok(visits) = fractions::visits(grammar, &self.system, &exact.shares) else {
            return;
        };
        self.visits = visits.iter().map(rational::to_weight).collect();
        let used = self
            .counts()
            .zip(&exact.shares)
            .filter(|(count, _)| !count.is_zero());
        let entropy = used
            .map(|(count, share)| -count.to_f64() * rational::log2(share))
            .sum();
        self.exact_entropy = Some(entropy);
    }

    /// The expected frequency of each rule.
    pub fn counts(&self) -> impl Iterator<Item = Weight> {
        self.system
            .heads
            .iter()
            .zip(&self.shares)
            .map(|(&lhs, &share)| self.visits[lhs as usize] * share)
    }

    /// The expected number of rules in a derivation.
    pub fn derivation_length(&self) -> f64 {
        self.visits.iter().copied().sum::<Weight>().to_f64()
    }

    /// The expected number of words in a sentence.
    pub fn sentence_length(&self, grammar: &Grammar) -> f64 {
        let words = self
            .counts()
            .zip(&grammar.rules)
            .map(|(count, rule)| count * Weight::new(rule.words().count() as f64));
        words.sum::<Weight>().to_f64()
    }

    /// The derivational entropy.
    pub fn entropy_bits(&self) -> f64 {
        self.exact_entropy.unwrap_or_else(|| {
            self.counts()
                .zip(&self.shares)
                .map(|(count, &share)| bits(count, share))
                .sum()
        })
    }

    /// Whether the expectations come from fractions, and so have all of their digits however near criticality.
    pub fn is_exact(&self) -> bool {
        self.exact_entropy.is_some()
    }

    /// The spectral radius of the Jacobian at the least fixed point. That matrix is similar to the normalised grammar's
    /// first-moment matrix, from which the radius is computed.
    pub fn spectral_radius(&self) -> Result<f64> {
        if self.critical {
            Ok(1.0)
        } else {
            spectral::radius(self.system.size, &self.system.momentum(&self.shares))
        }
    }

    /// The trimmed, proper and consistent grammar with this distribution, and its nonterminals' visits.
    pub fn normalized(&self, grammar: &Grammar) -> (Grammar, Vec<Weight>) {
        let rules = grammar
            .rules
            .iter()
            .zip(&self.shares)
            .filter(|(_, share)| !share.is_zero());
        let proper = Grammar {
            is_unweighted: false,
            ..grammar.subset(rules.map(|(rule, &share)| (rule, share, None)))
        };
        let old_ids = proper.nonterminals.within(&grammar.nonterminals);
        let visits = old_ids
            .into_iter()
            .flatten()
            .map(|id| self.visits[id])
            .collect();
        (proper, visits)
    }
}
