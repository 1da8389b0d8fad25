//! A grammar's rules as matrices.

use std::ops::Range;

use super::normal_form::{NormalForm, NormalRule, Shape};
use crate::error::Result;
use crate::model::Grammar;
use crate::numeric::Weight;
use crate::numeric::graph::Graph;
use crate::numeric::kernel::LANES;
use crate::numeric::row_major::{RowMajor, padded};
use crate::numeric::star::Accumulator;
use crate::sentences::parse::chart_tables::{self, Flow};

/// The fewest rules of two nonterminals for which matrices are faster than a sparse chart.
const FEWEST_BINARY_RULES: usize = 500;
/// The least share of the rules with several symbols that must be rules of two nonterminals. Below it a sparse chart is
/// faster.
const LEAST_BINARY_SHARE: f64 = 0.9;
/// The number of matrix entries that the kernel handles in about the time that a sparse chart spends on one rule.
const ENTRIES_PER_RULE: usize = 40;
/// The range of *moderate* numbers. A product of five of them is within the range of an `f64`.
const MODERATE: Range<f64> = 1e-50..1e50;
/// The largest total of a left side's weights that still counts as at most 1. It allows for weights that were rounded
/// in a file.
const LARGEST_TOTAL: f64 = 1.001;

/// Whether a number is zero, or so far from the limits of an `f64` that no product with it underflows.
pub(super) fn is_moderate(value: f64) -> bool {
    value == 0.0 || MODERATE.contains(&value)
}

/// Whether a weight is zero or moderate. A positive weight that would round to zero as an `f64` is neither.
pub(super) fn is_moderate_weight(weight: Weight) -> bool {
    weight.is_zero() || MODERATE.contains(&weight.to_f64())
}

/// The width of a row that holds a square matrix with this `side`. It is padded, since rows whose width is a power of
/// two would evict each other from the cache.
pub(super) fn square_width(side: usize) -> usize {
    side * side + LANES
}

/// The nonterminals that a kind of span can have.
pub(super) struct Space {
    /// Each nonterminal's place in such a span's vector.
    pub places: Vec<Option<usize>>,
    pub width: usize,
    /// The sums over all chains of unary rules, if there are such rules. A span's vector is what its other rules give,
    /// times this matrix.
    pub chains: Option<RowMajor>,
}

impl Space {
    /// The space of the left sides of the rules for which `is_base` holds, and of all nonterminals that derive those by
    /// unary rules.
    fn new(form: &NormalForm, is_base: impl Fn(Shape) -> bool) -> Self {
        let upwards = unary_flows(form).map(|flow| (flow.from, flow.to));
        let bases = form.rules.iter().filter(|rule| is_base(rule.shape));
        let is_member = Graph::from_pairs(form.nonterminals, upwards)
            .reachable(bases.map(|rule| rule.lhs as usize));
        let mut places = vec![None; form.nonterminals];
        let mut count = 0;
        for nonterminal in (0..form.nonterminals).filter(|&nonterminal| is_member[nonterminal]) {
            places[nonterminal] = Some(count);
            count += 1;
        }
        Self {
            places,
            width: padded(count),
            chains: None,
        }
    }

    fn sum_chains(&mut self, form: &NormalForm) -> Result<()> {
        let flows: Vec<Flow> = unary_flows(form)
            .filter_map(|flow| {
                Some(Flow {
                    from: self.places[flow.from]?,
                    to: self.places[flow.to]?,
                    ..flow
                })
            })
            .collect();
        if flows.is_empty() {
            return Ok(());
        }
        let closure = chart_tables::closure::<Weight>(self.width, flows)?;
        let mut chains = RowMajor::zeros(self.width, self.width);
        let mut scratch = Accumulator::new(self.width);
        for from in 0..self.width {
            closure.seed(&mut scratch, from, &Weight::ONE);
            // A weight that is too small for an `f64` must stay positive, so that it fails the test for being moderate.
            closure.close(&mut scratch, |to, weight| {
                chains[from][to] = weight.to_f64().max(f64::MIN_POSITIVE)
            });
        }
        self.chains = Some(chains);
        Ok(())
    }

    /// Applies the chains of unary rules to the vectors of some spans.
    pub fn closed(&self, spans: RowMajor) -> RowMajor {
        match &self.chains {
            Some(chains) => spans.times(chains),
            None => spans,
        }
    }

    fn chain_weights(&self) -> impl Iterator<Item = f64> {
        self.chains
            .iter()
            .flat_map(|chains| &chains.values)
            .copied()
    }
}

fn unary_flows(form: &NormalForm) -> impl Iterator<Item = Flow> + Clone {
    form.rules.iter().filter_map(|rule| match rule.shape {
        Shape::Unary(child) => Some(Flow {
            from: child as usize,
            to: rule.lhs as usize,
            weight: rule.weight,
        }),
        _ => None,
    })
}

/// A number for each rule `A → B C`, by whether `B` and `C` are leaves or phrases.
#[derive(Clone)]
pub(super) struct Tensors {
    /// The rules of two leaves, with a row for each pair `(B, C)` and a column for each `A`.
    pub two_leaves: RowMajor,
    /// The rules of two phrases, with a row for each pair `(B, C)` and a column for each `A`.
    pub two_phrases: RowMajor,
    /// The rules of a leaf and then a phrase. The row of the leaf `B` holds a square matrix, with a row for each phrase
    /// `C` and a column for each `A`.
    pub leaf_first: RowMajor,
    /// The rules of a phrase and then a leaf. The row of the leaf `C` holds a square matrix, with a row for each phrase
    /// `B` and a column for each `A`.
    pub leaf_last: RowMajor,
}

impl Tensors {
    pub fn zeros(leaves: usize, phrases: usize) -> Self {
        Self {
            two_leaves: RowMajor::zeros(square_width(leaves), phrases),
            two_phrases: RowMajor::zeros(square_width(phrases), phrases),
            leaf_first: RowMajor::zeros(leaves, square_width(phrases)),
            leaf_last: RowMajor::zeros(leaves, square_width(phrases)),
        }
    }

    /// The entries of a rule. A child that is both a leaf and a phrase has entries as each.
    pub fn entries(
        &mut self,
        leaves: &Space,
        phrases: &Space,
        rule: NormalRule,
    ) -> impl Iterator<Item = &mut f64> {
        let mut entries = [None, None, None, None];
        if let Shape::Binary(left, right) = rule.shape
            && let Some(lhs) = phrases.places[rule.lhs as usize]
        {
            let places = |of_left: &Space, of_right: &Space| {
                of_left.places[left as usize].zip(of_right.places[right as usize])
            };
            entries = [
                places(leaves, leaves)
                    .map(|(left, right)| &mut self.two_leaves[left * leaves.width + right][lhs]),
                places(phrases, phrases)
                    .map(|(left, right)| &mut self.two_phrases[left * phrases.width + right][lhs]),
                places(leaves, phrases)
                    .map(|(left, right)| &mut self.leaf_first[left][right * phrases.width + lhs]),
                places(phrases, leaves)
                    .map(|(left, right)| &mut self.leaf_last[right][left * phrases.width + lhs]),
            ];
        }
        entries.into_iter().flatten()
    }
}

pub(crate) struct DenseGrammar {
    pub(super) form: NormalForm,
    pub(super) start: usize,
    pub(super) leaves: Space,
    pub(super) phrases: Space,
    pub(super) tensors: Tensors,
    /// For each word, the weights of its rules by leaf, divided by the greatest, which is the word's scale.
    pub(super) lexicon: RowMajor,
    pub(super) word_scales: Vec<Weight>,
    /// Whether all weights are [moderate](is_moderate).
    pub(super) is_moderate: bool,
    /// Whether no left side's rules, apart from those of one word, weigh more than 1 in total. A term that underflows
    /// can then never grow again.
    pub(super) is_substochastic: bool,
}

impl DenseGrammar {
    /// The grammar as matrices. `None` unless they are faster than a sparse chart.
    pub fn if_it_pays(grammar: &Grammar) -> Result<Option<Self>> {
        let longer = grammar.rules.iter().filter(|rule| rule.rhs.len() > 1);
        let binary = longer
            .clone()
            .filter(|rule| rule.rhs.len() == 2 && rule.words().next().is_none())
            .count();
        if binary < FEWEST_BINARY_RULES
            || (binary as f64) < LEAST_BINARY_SHARE * longer.count() as f64
        {
            return Ok(None);
        }
        Self::within(
            grammar,
            ENTRIES_PER_RULE * binary,
            ENTRIES_PER_RULE * grammar.rules.len(),
        )
    }

    /// The grammar as matrices. `None` if it has an empty rule or unary chains of infinite total weight, or if its
    /// tensors would exceed `tensor_entries` or its lexicon `lexicon_entries`.
    pub(super) fn within(
        grammar: &Grammar,
        tensor_entries: usize,
        lexicon_entries: usize,
    ) -> Result<Option<Self>> {
        let Some(form) = NormalForm::new(grammar) else {
            return Ok(None);
        };
        let mut leaves = Space::new(&form, |shape| matches!(shape, Shape::Word(_)));
        let mut phrases = Space::new(&form, |shape| matches!(shape, Shape::Binary(..)));
        let entries = (leaves.width + phrases.width)
            .pow(2)
            .saturating_mul(phrases.width);
        if entries > tensor_entries || leaves.width * grammar.words.len() > lexicon_entries {
            return Ok(None);
        }
        leaves.sum_chains(&form)?;
        phrases.sum_chains(&form)?;
        let chain_weights = || leaves.chain_weights().chain(phrases.chain_weights());
        if !chain_weights().all(f64::is_finite) {
            return Ok(None);
        }

        let mut word_scales = vec![Weight::ZERO; grammar.words.len()];
        for rule in &form.rules {
            if let Shape::Word(word) = rule.shape {
                word_scales[word] = word_scales[word].max(rule.weight);
            }
        }
        let mut tensors = Tensors::zeros(leaves.width, phrases.width);
        let mut lexicon = RowMajor::zeros(grammar.words.len(), leaves.width);
        let mut totals = vec![0.0; form.nonterminals];
        let mut all_moderate = chain_weights().all(is_moderate);
        for &rule in &form.rules {
            all_moderate &= is_moderate_weight(rule.weight);
            if let Shape::Word(word) = rule.shape {
                let leaf = leaves.places[rule.lhs as usize].expect("a word's left side is a leaf");
                lexicon[word.index()][leaf] += (rule.weight / word_scales[word]).to_f64();
            } else {
                totals[rule.lhs as usize] += rule.weight.to_f64();
            }
            for entry in tensors.entries(&leaves, &phrases, rule) {
                *entry += rule.weight.to_f64();
            }
        }
        Ok(Some(Self {
            form,
            start: grammar.start.index(),
            leaves,
            phrases,
            tensors,
            lexicon,
            word_scales,
            is_moderate: all_moderate,
            is_substochastic: totals.iter().all(|&total| total <= LARGEST_TOTAL),
        }))
    }
}
