//! The outside pass by matrix products: the chart's computation run backwards, from the widest span to the words.

use std::ops::Range;

use super::chart::{DenseChart, Span, spans};
use super::grammar::{DenseGrammar, Space, Tensors};
use super::normal_form::Shape;
use crate::error::Result;
use crate::model::WordId;
use crate::numeric::Weight;
use crate::numeric::row_major::{RowMajor, add_multiple, add_product};

/// The derivatives of the log weight of some sentences with respect to the grammar's matrices.
pub(crate) struct DenseUses {
    /// The derivatives for the binary rules. `two_leaves` and `two_phrases` are transposed, since the products give
    /// them in that form.
    tensors: Tensors,
    lexicon: RowMajor,
    /// The derivatives for the unary rules among leaves, with a row for each left side and a column for each child.
    leaf_unaries: RowMajor,
    /// The derivatives for the unary rules among phrases, with a row for each left side and a column for each child.
    phrase_unaries: RowMajor,
}

impl DenseUses {
    pub fn add(&mut self, other: &Self) {
        self.tensors.two_leaves.add(&other.tensors.two_leaves);
        self.tensors.two_phrases.add(&other.tensors.two_phrases);
        self.tensors.leaf_first.add(&other.tensors.leaf_first);
        self.tensors.leaf_last.add(&other.tensors.leaf_last);
        self.lexicon.add(&other.lexicon);
        self.leaf_unaries.add(&other.leaf_unaries);
        self.phrase_unaries.add(&other.phrase_unaries);
    }
}

/// A grammar with the transposed matrices that the outside pass needs.
pub(crate) struct DenseOutside {
    grammar: DenseGrammar,
    transposed: Tensors,
    leaf_chains: Option<RowMajor>,
    phrase_chains: Option<RowMajor>,
}

impl DenseOutside {
    pub fn new(grammar: DenseGrammar) -> Self {
        let tensors = &grammar.tensors;
        let chains = |space: &Space| space.chains.as_ref().map(RowMajor::transposed);
        Self {
            transposed: Tensors {
                two_leaves: tensors.two_leaves.transposed(),
                two_phrases: tensors.two_phrases.transposed(),
                leaf_first: tensors.leaf_first.transposed(),
                leaf_last: tensors.leaf_last.transposed(),
            },
            leaf_chains: chains(&grammar.leaves),
            phrase_chains: chains(&grammar.phrases),
            grammar,
        }
    }

    pub fn no_uses(&self) -> DenseUses {
        let leaves = self.grammar.leaves.width;
        let phrases = self.grammar.phrases.width;
        DenseUses {
            tensors: Tensors {
                two_leaves: self.transposed.two_leaves.zeros_like(),
                two_phrases: self.transposed.two_phrases.zeros_like(),
                leaf_first: self.grammar.tensors.leaf_first.zeros_like(),
                leaf_last: self.grammar.tensors.leaf_last.zeros_like(),
            },
            lexicon: self.grammar.lexicon.zeros_like(),
            leaf_unaries: RowMajor::zeros(leaves, leaves),
            phrase_unaries: RowMajor::zeros(phrases, phrases),
        }
    }

    /// Adds a sentence that occurs `copies` times to `uses`, and returns its weight. If underflow may have cost the
    /// weight digits, nothing is added and the result is `None`.
    pub fn add_sentence(
        &self,
        words: &[WordId],
        copies: f64,
        uses: &mut DenseUses,
    ) -> Result<Option<Weight>> {
        let chart = DenseChart::of_sentence(&self.grammar, words, 2)?;
        let total = chart.total(&self.grammar);
        if !chart.can_trust(&self.grammar, total) {
            return Ok(None);
        }
        let Some(start) = chart
            .start_place(&self.grammar)
            .filter(|_| !total.is_zero())
        else {
            return Ok(Some(Weight::ZERO));
        };
        let mut pass = Pass {
            outside: self,
            chart: &chart,
            leaves: chart.leaves.zeros_like(),
            phrases: chart.phrases.zeros_like(),
            squares: [chart.as_first.zeros_like(), chart.as_last.zeros_like()],
            uses,
        };
        let whole = Span {
            start: 0,
            end: words.len(),
        };
        pass.derivatives(whole)[start] = copies / chart.vector(whole)[start];
        for width in (2..=words.len()).rev() {
            pass.undo_phrases(width, 0..words.len() + 1 - width);
        }
        pass.undo_words(words);
        Ok(Some(total))
    }

    /// The expected count of each rule of the original grammar. `rules` is their number; the normal form lists them
    /// first.
    pub fn rule_counts(&self, mut uses: DenseUses, rules: usize) -> Vec<Weight> {
        let DenseGrammar {
            form,
            leaves,
            phrases,
            word_scales,
            ..
        } = &self.grammar;
        uses.tensors.two_leaves = uses.tensors.two_leaves.transposed();
        uses.tensors.two_phrases = uses.tensors.two_phrases.transposed();
        let mut counts = Vec::with_capacity(rules);
        for &rule in &form.rules[..rules] {
            let lhs = rule.lhs as usize;
            let derivative = match rule.shape {
                Shape::Word(word) => {
                    let scaled =
                        leaves.places[lhs].map_or(0.0, |leaf| uses.lexicon[word.index()][leaf]);
                    Weight::new(scaled) / word_scales[word]
                }
                Shape::Unary(child) => {
                    let within = |space: &Space, unaries: &RowMajor| {
                        let places = space.places[lhs].zip(space.places[child as usize]);
                        places.map_or(0.0, |(lhs, child)| unaries[lhs][child])
                    };
                    Weight::new(
                        within(leaves, &uses.leaf_unaries) + within(phrases, &uses.phrase_unaries),
                    )
                }
                Shape::Binary(..) => Weight::new(
                    uses.tensors
                        .entries(leaves, phrases, rule)
                        .map(|entry| *entry)
                        .sum(),
                ),
            };
            counts.push(rule.weight * derivative);
        }
        counts
    }
}

/// The derivatives of one sentence's log weight with respect to each part of its chart.
struct Pass<'a> {
    outside: &'a DenseOutside,
    chart: &'a DenseChart,
    leaves: RowMajor,
    phrases: RowMajor,
    /// The derivatives with respect to the chart's `as_first` and `as_last`.
    squares: [RowMajor; 2],
    uses: &'a mut DenseUses,
}

impl Pass<'_> {
    fn derivatives(&mut self, span: Span) -> &mut [f64] {
        match span.end - span.start {
            1 => &mut self.leaves[span.start],
            _ => &mut self.phrases[span.row()],
        }
    }

    /// Returns the derivatives with respect to the spans' sums before unary rules apply, at their working scales. Adds
    /// the derivatives for the unary rules to `uses`.
    fn undo_unaries(&mut self, width: usize, starts: Range<usize>) -> RowMajor {
        let chart = self.chart;
        let side = chart
            .vector(Span {
                start: 0,
                end: width,
            })
            .len();
        let mut derivatives = RowMajor::zeros(starts.len(), side);
        let mut sums = RowMajor::zeros(starts.len(), side);
        for (at, span) in spans(width, starts).enumerate() {
            let greatest = (chart.scale(span) / chart.working_scales[span.row()]).to_f64();
            add_multiple(&mut sums[at], greatest, chart.vector(span));
            for (place, &derivative) in self.derivatives(span).iter().enumerate() {
                // Where the inside weight is zero, the derivative adds to no count, and may have overflowed.
                if sums[at][place] > 0.0 {
                    derivatives[at][place] = derivative / greatest;
                }
            }
        }
        let (chains, unaries) = match width {
            1 => (&self.outside.leaf_chains, &mut self.uses.leaf_unaries),
            _ => (&self.outside.phrase_chains, &mut self.uses.phrase_unaries),
        };
        let Some(chains) = chains else {
            return derivatives;
        };
        let derivatives = derivatives.times(chains);
        unaries.add_product(&derivatives.transposed(), &sums);
        derivatives
    }

    fn undo_phrases(&mut self, width: usize, starts: Range<usize>) {
        let sums = self.undo_unaries(width, starts.clone());
        if width == 2 {
            return self.undo_leaf_pairs(&sums, starts);
        }
        let chart = self.chart;
        let side = sums.width;
        let mut scaled = vec![0.0; side];
        for (at, span) in spans(width, starts.clone()).enumerate() {
            for (edge, squares) in chart.edges(span).into_iter().zip(&mut self.squares) {
                scaled.fill(0.0);
                add_multiple(&mut scaled, edge.factor, &sums[at]);
                add_product(
                    &mut squares[edge.word][..side * side],
                    chart.vector(edge.phrase),
                    &scaled,
                    side,
                );
                add_image(&mut self.phrases[edge.phrase.row()], edge.square, &scaled);
            }
        }
        if width > 3 {
            self.undo_phrase_pairs(&sums, width, starts);
        }
    }

    fn undo_leaf_pairs(&mut self, sums: &RowMajor, starts: Range<usize>) {
        let leaves = &self.chart.leaves;
        let side = leaves.width;
        self.uses
            .tensors
            .two_leaves
            .add_product(&sums.transposed(), &self.chart.leaf_pairs(starts.clone()));
        let pairs = sums.times(&self.outside.transposed.two_leaves);
        for (at, start) in starts.enumerate() {
            let square = &pairs[at][..side * side];
            add_image(&mut self.leaves[start], square, &leaves[start + 1]);
            add_product(&mut self.leaves[start + 1], &leaves[start], square, side);
        }
    }

    fn undo_phrase_pairs(&mut self, sums: &RowMajor, width: usize, starts: Range<usize>) {
        let chart = self.chart;
        let side = sums.width;
        self.uses.tensors.two_phrases.add_product(
            &sums.transposed(),
            &chart.phrase_pairs(width, starts.clone()),
        );
        let pairs = sums.times(&self.outside.transposed.two_phrases);
        for (at, span) in spans(width, starts).enumerate() {
            let square = RowMajor {
                width: side,
                values: pairs[at][..side * side].to_vec(),
            };
            let mut lefts = RowMajor::zeros(span.inner_splits().len(), side);
            let mut of_lefts = lefts.clone();
            add_product(
                &mut of_lefts.values,
                chart.phrases.rows(chart.rights(span)),
                &square.transposed().values,
                side,
            );
            for (row, split) in span.inner_splits().enumerate() {
                let [left, _] = span.split(split);
                let factor = chart.factor(span, split).to_f64();
                add_multiple(&mut lefts[row], factor, chart.vector(left));
                add_multiple(&mut self.phrases[left.row()], factor, &of_lefts[row]);
            }
            add_product(
                self.phrases.rows_mut(chart.rights(span)),
                &lefts.values,
                &square.values,
                side,
            );
        }
    }

    fn undo_words(&mut self, words: &[WordId]) {
        if words.len() > 2 {
            let [as_first, as_last] = &self.squares;
            let leaves = self.chart.leaves.transposed();
            self.uses.tensors.leaf_first.add_product(&leaves, as_first);
            self.uses.tensors.leaf_last.add_product(&leaves, as_last);
            self.leaves
                .add_product(as_first, &self.outside.transposed.leaf_first);
            self.leaves
                .add_product(as_last, &self.outside.transposed.leaf_last);
        }
        let sums = self.undo_unaries(1, 0..words.len());
        for (at, word) in words.iter().enumerate() {
            add_multiple(&mut self.uses.lexicon[word.index()], 1.0, &sums[at]);
        }
    }
}

/// `out += square · vector`.
fn add_image(out: &mut [f64], square: &[f64], vector: &[f64]) {
    for (out, row) in out.iter_mut().zip(square.chunks_exact(vector.len())) {
        *out += row
            .iter()
            .zip(vector)
            .map(|(entry, value)| entry * value)
            .sum::<f64>();
    }
}
