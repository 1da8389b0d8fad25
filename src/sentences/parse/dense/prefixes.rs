//! Next words by matrix products.
//!
//! See Jelinek and Lafferty, "Computation of the Probability of Initial Substring Generation by Stochastic Context-Free
//! Grammars". Each span that ends in the last word is the left child of the rules that were predicted at its start. Their
//! right children, closed under left corners, are what is predicted next.

use super::chart::{DenseChart, Span};
use super::grammar::{DenseGrammar, Space, is_moderate_weight};
use super::normal_form::Shape;
use crate::error::Result;
use crate::model::{Grammar, WordId};
use crate::numeric::Weight;
use crate::numeric::closure::Closure;
use crate::numeric::row_major::{RowMajor, add_product, padded};
use crate::numeric::star::Accumulator;
use crate::sentences::parse::chart_tables::{self, Flow};

/// A proper and consistent grammar, arranged for prediction.
pub(crate) struct DensePrefixes {
    grammar: DenseGrammar,
    /// The rules `A → B C` in which `B` is a leaf, with a row for each pair `(B, A)` and a column for each nonterminal
    /// `C`.
    after_leaf: RowMajor,
    /// The rules `A → B C` in which `B` is a phrase, with a row for each pair `(B, A)` and a column for each
    /// nonterminal `C`.
    after_phrase: RowMajor,
    left_corner_chains: Closure<Weight>,
    /// A row for each leaf, with its probability of each word.
    emissions: RowMajor,
}

impl DensePrefixes {
    /// The grammar's tables for prediction. `None` unless matrices are faster than a sparse chart.
    pub fn if_it_pays(grammar: &Grammar) -> Result<Option<Self>> {
        DenseGrammar::if_it_pays(grammar)?
            .map(Self::new)
            .transpose()
    }

    pub(super) fn new(grammar: DenseGrammar) -> Result<Self> {
        let DenseGrammar {
            form,
            leaves,
            phrases,
            word_scales,
            ..
        } = &grammar;
        let columns = padded(form.nonterminals);
        let mut after_leaf = RowMajor::zeros(leaves.width * phrases.width, columns);
        let mut after_phrase = RowMajor::zeros(phrases.width * phrases.width, columns);
        let mut emissions = RowMajor::zeros(leaves.width, padded(word_scales.len()));
        let mut corners =
            indexmap::IndexMap::<(u32, u32), Weight, foldhash::fast::RandomState>::default();
        for rule in &form.rules {
            let lhs = rule.lhs as usize;
            if let Shape::Unary(left) | Shape::Binary(left, _) = rule.shape {
                *corners.entry((rule.lhs, left)).or_default() += rule.weight;
            }
            match (rule.shape, leaves.places[lhs], phrases.places[lhs]) {
                (Shape::Word(word), Some(leaf), _) => {
                    emissions[leaf][word.index()] += rule.weight.to_f64()
                }
                (Shape::Binary(left, right), _, Some(lhs)) => {
                    for (space, after) in [(leaves, &mut after_leaf), (phrases, &mut after_phrase)]
                    {
                        if let Some(left) = space.places[left as usize] {
                            after[left * phrases.width + lhs][right as usize] +=
                                rule.weight.to_f64();
                        }
                    }
                }
                _ => {}
            }
        }
        let flows = corners.into_iter().map(|((lhs, left), weight)| Flow {
            from: lhs as usize,
            to: left as usize,
            weight,
        });
        Ok(Self {
            left_corner_chains: chart_tables::closure(form.nonterminals, flows)?,
            grammar,
            after_leaf,
            after_phrase,
            emissions,
        })
    }
}

/// The state of a parse after some words. A clone can read on independently.
#[derive(Clone)]
pub(crate) struct DenseParser {
    chart: DenseChart,
    /// For each position, how often each phrase is expected to begin there, given the words before it.
    predicted: RowMajor,
    /// For each position, the probability of the words before it.
    prefixes: Vec<Weight>,
    /// For each word, and last for the end, its probability of coming next.
    pub next: Vec<f64>,
}

impl DenseParser {
    pub fn new(tables: &DensePrefixes) -> Self {
        let mut parser = Self {
            chart: DenseChart::new(&tables.grammar),
            predicted: RowMajor::zeros(0, tables.grammar.phrases.width),
            prefixes: vec![Weight::ONE],
            next: Vec::new(),
        };
        let mut expected = vec![0.0; tables.after_leaf.width];
        expected[tables.grammar.start] = 1.0;
        parser.predict(tables, &expected);
        parser
    }

    fn prefix(&self) -> Weight {
        self.prefixes[self.chart.len()]
    }

    /// Whether the probabilities of the likely next words have lost no digit to underflow.
    pub fn is_reliable(&self, tables: &DensePrefixes) -> bool {
        self.chart.can_trust(&tables.grammar, self.prefix())
    }

    /// Whether the probability `next[column]`, however small, has lost no digit to underflow.
    pub fn is_sure_of(&self, tables: &DensePrefixes, column: usize) -> bool {
        self.chart.can_trust(
            &tables.grammar,
            self.prefix() * Weight::new(self.next[column]),
        )
    }

    pub fn bytes(&self) -> usize {
        DenseChart::bytes_for(self.predicted.width, self.chart.len()) as usize
    }

    /// Reads a word that can come next.
    pub fn read(&mut self, tables: &DensePrefixes, word: WordId) {
        let last = self.chart.len();
        self.prefixes
            .push(self.prefix() * Weight::new(self.next[word.index()]));
        self.chart.push(&tables.grammar, word);
        let mut expected = vec![0.0; tables.after_leaf.width];
        self.add_right_children(
            last..last + 1,
            &tables.grammar.leaves,
            &tables.after_leaf,
            &mut expected,
        );
        self.add_right_children(
            0..last,
            &tables.grammar.phrases,
            &tables.after_phrase,
            &mut expected,
        );
        self.predict(tables, &expected);
    }

    /// Adds to `expected` how often each nonterminal comes next, as the right child of a rule whose left child spans
    /// the words from one of the `starts` to the last.
    fn add_right_children(
        &mut self,
        starts: std::ops::Range<usize>,
        space: &Space,
        after: &RowMajor,
        expected: &mut [f64],
    ) {
        if starts.is_empty() {
            return;
        }
        let mut lefts = RowMajor::zeros(space.width, starts.len());
        for (column, start) in starts.clone().enumerate() {
            let span = Span {
                start,
                end: self.chart.len(),
            };
            let factor = self.chart.scale(span) * self.prefixes[start] / self.prefix();
            self.chart.is_moderate &= is_moderate_weight(factor);
            for (place, value) in self.chart.vector(span).iter().enumerate() {
                lefts[place][column] = factor.to_f64() * value;
            }
        }
        let mut pairs = vec![0.0; space.width * self.predicted.width];
        add_product(
            &mut pairs,
            &lefts.values,
            self.predicted.rows(starts),
            self.predicted.width,
        );
        add_product(expected, &pairs, &after.values, after.width);
    }

    fn predict(&mut self, tables: &DensePrefixes, expected: &[f64]) {
        let DenseGrammar {
            form,
            leaves,
            phrases,
            word_scales,
            ..
        } = &tables.grammar;
        let position = self.chart.len();
        let mut scratch = Accumulator::new(form.nonterminals);
        for (nonterminal, &count) in expected
            .iter()
            .enumerate()
            .filter(|(_, count)| **count > 0.0)
        {
            tables
                .left_corner_chains
                .seed(&mut scratch, nonterminal, &Weight::new(count));
        }
        self.predicted.grow(position + 1);
        let mut by_leaf = vec![0.0; leaves.width];
        tables
            .left_corner_chains
            .close(&mut scratch, |nonterminal, count| {
                self.chart.is_moderate &= is_moderate_weight(count);
                if let Some(phrase) = phrases.places[nonterminal] {
                    self.predicted[position][phrase] = count.to_f64();
                }
                if let Some(leaf) = leaves.places[nonterminal] {
                    by_leaf[leaf] = count.to_f64();
                }
            });
        self.next = vec![0.0; tables.emissions.width];
        add_product(
            &mut self.next,
            &by_leaf,
            &tables.emissions.values,
            tables.emissions.width,
        );
        self.next.truncate(word_scales.len());
        let end = self.chart.total(&tables.grammar) / self.prefix();
        self.chart.is_moderate &= is_moderate_weight(end);
        self.next.push(end.to_f64());
    }
}
