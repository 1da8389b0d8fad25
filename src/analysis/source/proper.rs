//! A grammar whose weights are the probabilities of its derivations.

use crate::analysis::derivations::Derivations;
use crate::error::{Error, Result};
use crate::model::{Grammar, WordId};
use crate::numeric::precise::Precise;
use crate::numeric::{Weight, bits, spectral};

/// A grammar whose [margin](Proper::margin) is below this is nearly critical: sums over a part of its language lose
/// digits in plain floating point.
pub(super) const NEARLY_CRITICAL: f64 = 1e-3;
/// An expected count below this is tiny: the product of eight such counts is below the range of an `f64`.
const TINY_COUNT: f64 = 1e-40;

/// A trimmed, proper and consistent grammar.
#[derive(Debug, Clone)]
pub(crate) struct Proper {
    pub grammar: Grammar,
    /// How often each nonterminal is expected in a derivation.
    pub visits: Vec<Weight>,
    /// The total weight before normalising.
    pub total: Weight,
}

impl Proper {
    pub fn of(grammar: &Grammar) -> Result<Self> {
        Ok(Self::from_derivations(grammar, &Derivations::of(grammar)?))
    }

    pub fn from_derivations(grammar: &Grammar, derivations: &Derivations) -> Self {
        let (grammar, visits) = derivations.normalized(grammar);
        Self {
            grammar,
            visits,
            total: derivations.total,
        }
    }

    /// The expected number of rules in a derivation.
    pub fn size(&self) -> f64 {
        self.visits.iter().copied().sum::<Weight>().to_f64()
    }

    /// The distance from criticality: 1 minus the spectral radius, or a lower bound on that. Errors in the weights are
    /// magnified by its inverse.
    pub fn margin(&self) -> f64 {
        let bound = 1.0 / self.size();
        if bound > NEARLY_CRITICAL || bound == 0.0 {
            return bound;
        }
        let system = self.grammar.system(|rule| rule.weight);
        spectral::radius(system.size, &system.momentum(&system.coefficients))
            .map_or(bound, |radius| bound.max(1.0 - radius))
    }

    pub fn is_nearly_critical(&self) -> bool {
        self.margin() < NEARLY_CRITICAL
    }

    /// Each rule's weight in extended precision, scaled so that the weights of a left side sum to 1 in all of their
    /// digits.
    pub fn precise_weights(&self) -> Vec<Precise> {
        let mut sums = vec![Precise::default(); self.grammar.nonterminals.len()];
        for rule in &self.grammar.rules {
            sums[rule.lhs] = sums[rule.lhs] + rule.weight.into();
        }
        self.grammar
            .rules
            .iter()
            .map(|rule| Precise::from(rule.weight) / sums[rule.lhs])
            .collect()
    }

    /// The derivational entropy in bits.
    pub fn entropy(&self) -> f64 {
        self.grammar
            .rules
            .iter()
            .map(|rule| bits(self.visits[rule.lhs] * rule.weight, rule.weight))
            .sum()
    }

    /// Whether sentences have no finite mean length.
    pub fn has_endless_mean(&self) -> bool {
        self.grammar
            .rules
            .iter()
            .any(|rule| !self.visits[rule.lhs].is_finite() && rule.words().next().is_some())
    }

    /// Whether some rule's expected count is so small that a product of a few such counts could underflow an `f64`.
    pub fn has_tiny_rules(&self) -> bool {
        self.grammar
            .rules
            .iter()
            .any(|rule| (rule.weight * self.visits[rule.lhs]).to_f64() < TINY_COUNT)
    }

    /// The numbers of the markers `<s>` and `</s>`, which come after those of the grammar's words.
    pub fn markers(&self) -> (WordId, WordId) {
        (
            self.grammar.words.len().into(),
            (self.grammar.words.len() + 1).into(),
        )
    }

    pub fn require_finite_counts(&self) -> Result<()> {
        if self.size().is_infinite() {
            return Err(infinite_counts());
        }
        Ok(())
    }
}

/// The error for a critical source, to which nothing can be fitted.
pub(crate) fn infinite_counts() -> Error {
    Error::invalid(
        "the source is critical, so expected counts are infinite and no weights are best; \
         lower the weights of its recursive rules a little",
    )
}
