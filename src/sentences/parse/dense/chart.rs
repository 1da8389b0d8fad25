//! Inside weights by matrix products.

use std::ops::Range;

use super::grammar::{DenseGrammar, is_moderate, is_moderate_weight, square_width};
use crate::error::Result;
use crate::model::WordId;
use crate::numeric::job::require_not_cancelled;
use crate::numeric::row_major::{RowMajor, add_multiple, add_product};
use crate::numeric::{Weight, memory, underflow};

/// The words from `start` up to `end`.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// The span's index in the chart. Spans are ordered by their ends, and then by their starts.
    pub fn row(self) -> usize {
        self.end * (self.end - 1) / 2 + self.start
    }

    /// The span's two parts, before and after the position `at`.
    pub fn split(self, at: usize) -> [Self; 2] {
        [Self { end: at, ..self }, Self { start: at, ..self }]
    }

    /// The positions at which the span splits into two parts of at least two words each.
    pub fn inner_splits(self) -> Range<usize> {
        self.start + 2..self.end - 1
    }
}

/// The spans of one width that begin at these `starts`.
pub(super) fn spans(width: usize, starts: Range<usize>) -> impl Iterator<Item = Span> + Clone {
    starts.map(move |start| Span {
        start,
        end: start + width,
    })
}

/// The inside weights of all spans of some words. A span's weights are its vector, whose greatest entry is 1, times its
/// scale.
#[derive(Clone)]
pub(super) struct DenseChart {
    /// For each word, its vector over the leaves.
    pub leaves: RowMajor,
    /// For each word, the square matrix that maps the vector of a phrase after it to the vector of the two together.
    pub as_first: RowMajor,
    /// For each word, the square matrix that maps the vector of a phrase before it to the vector of the two together.
    pub as_last: RowMajor,
    /// Each span's vector over the phrases, by [`Span::row`]. The rows of spans of one word are not used.
    pub phrases: RowMajor,
    /// Each span's scale, by [`Span::row`].
    pub scales: Vec<Weight>,
    /// The scale that each span's rules were summed at, before its greatest entry was taken out.
    pub working_scales: Vec<Weight>,
    /// The product of the words' scales.
    of_words: Weight,
    /// Whether all numbers so far were [moderate](is_moderate), so that nothing has underflowed.
    pub is_moderate: bool,
}

impl DenseChart {
    pub fn new(grammar: &DenseGrammar) -> Self {
        let square = square_width(grammar.phrases.width);
        Self {
            leaves: RowMajor::zeros(0, grammar.leaves.width),
            as_first: RowMajor::zeros(0, square),
            as_last: RowMajor::zeros(0, square),
            phrases: RowMajor::zeros(0, grammar.phrases.width),
            scales: Vec::new(),
            working_scales: Vec::new(),
            of_words: Weight::ONE,
            is_moderate: grammar.is_moderate,
        }
    }

    /// The whole chart of a sentence. Fails unless memory has room for `copies` such charts on each thread.
    pub fn of_sentence(grammar: &DenseGrammar, words: &[WordId], copies: usize) -> Result<Self> {
        let bytes = Self::bytes_for(grammar.phrases.width, words.len())
            * (copies * rayon::current_num_threads()) as f64;
        memory::require(bytes, || {
            format!("parsing a sentence of {} words", words.len())
        })?;
        let mut chart = Self::new(grammar);
        chart.add_words(grammar, words);
        chart.add_squares(
            grammar,
            0..words.len().saturating_sub(2),
            2.min(words.len())..words.len(),
        );
        for width in 2..=words.len() {
            chart.fill(grammar, width, 0..words.len() + 1 - width);
            require_not_cancelled()?;
        }
        Ok(chart)
    }

    /// Adds a word and all spans that end in it.
    pub fn push(&mut self, grammar: &DenseGrammar, word: WordId) {
        let position = self.len();
        self.add_words(grammar, &[word]);
        self.add_squares(grammar, position..position + 1, position..position + 1);
        for start in (0..position).rev() {
            self.fill(grammar, position + 1 - start, start..start + 1);
        }
    }

    pub fn len(&self) -> usize {
        self.leaves.row_count()
    }

    pub fn bytes_for(phrase_width: usize, words: usize) -> f64 {
        let for_span = phrase_width * size_of::<f64>() + 2 * size_of::<Weight>();
        let for_word = 2 * square_width(phrase_width) * size_of::<f64>();
        words as f64 * (words as f64 / 2.0 * for_span as f64 + for_word as f64)
    }

    pub fn scale(&self, span: Span) -> Weight {
        self.scales[span.row()]
    }

    pub fn vector(&self, span: Span) -> &[f64] {
        match span.end - span.start {
            1 => &self.leaves[span.start],
            _ => &self.phrases[span.row()],
        }
    }

    /// The start symbol's place in the vector of all the words, if it has one.
    pub fn start_place(&self, grammar: &DenseGrammar) -> Option<usize> {
        match self.len() {
            0 => None,
            1 => grammar.leaves.places[grammar.start],
            _ => grammar.phrases.places[grammar.start],
        }
    }

    /// The weight of the words as a sentence.
    pub fn total(&self, grammar: &DenseGrammar) -> Weight {
        let whole = Span {
            start: 0,
            end: self.len(),
        };
        self.start_place(grammar).map_or(Weight::ZERO, |place| {
            self.scale(whole) * Weight::new(self.vector(whole)[place])
        })
    }

    /// Whether `weight`, which was computed from the chart of all the words, has lost no digit to underflow. The
    /// vectors are scaled, so what must not be too small is the weight's share of the product of the words' scales.
    pub fn can_trust(&self, grammar: &DenseGrammar, weight: Weight) -> bool {
        self.is_moderate
            || (grammar.is_substochastic
                && underflow::is_trusted::<f64>((weight / self.of_words).to_f64()))
    }

    /// The factor that brings the product of a split's two vectors to the span's working scale.
    pub fn factor(&self, span: Span, split: usize) -> Weight {
        let [left, right] = span.split(split);
        self.scale(left) * self.scale(right) / self.working_scales[span.row()]
    }

    fn add_words(&mut self, grammar: &DenseGrammar, words: &[WordId]) {
        let first = self.len();
        let length = first + words.len();
        let span_count = length * (length + 1) / 2;
        self.leaves.grow(length);
        self.as_first.grow(length);
        self.as_last.grow(length);
        self.phrases.grow(span_count);
        self.scales.resize(span_count, Weight::ZERO);
        self.working_scales.resize(span_count, Weight::ZERO);
        let mut leaves = RowMajor::zeros(words.len(), grammar.leaves.width);
        for (at, (word, span)) in words.iter().zip(spans(1, first..length)).enumerate() {
            leaves[at].copy_from_slice(&grammar.lexicon[word.index()]);
            self.working_scales[span.row()] = grammar.word_scales[word.index()];
        }
        self.store(spans(1, first..length), &grammar.leaves.closed(leaves));
        self.of_words = self.of_words
            * spans(1, first..length)
                .map(|span| self.scale(span))
                .product();
    }

    /// Computes `as_first` for the words at the positions `firsts`, and `as_last` for those at `lasts`.
    fn add_squares(&mut self, grammar: &DenseGrammar, firsts: Range<usize>, lasts: Range<usize>) {
        let width = self.as_first.width;
        let tensors = &grammar.tensors;
        add_product(
            self.as_first.rows_mut(firsts.clone()),
            self.leaves.rows(firsts),
            &tensors.leaf_first.values,
            width,
        );
        add_product(
            self.as_last.rows_mut(lasts.clone()),
            self.leaves.rows(lasts),
            &tensors.leaf_last.values,
            width,
        );
    }

    /// Fills spans of one width, whose parts are done. Together they share one pass over the rules.
    fn fill(&mut self, grammar: &DenseGrammar, width: usize, starts: Range<usize>) {
        let spans = spans(width, starts.clone());
        for span in spans.clone() {
            self.choose_working_scale(span);
        }
        let side = grammar.phrases.width;
        let mut sums = RowMajor::zeros(starts.len(), side);
        if width == 2 {
            sums.add_product(&self.leaf_pairs(starts), &grammar.tensors.two_leaves);
        } else {
            let mut scaled = vec![0.0; side];
            for (at, span) in spans.clone().enumerate() {
                for edge in self.edges(span) {
                    scaled.fill(0.0);
                    add_multiple(&mut scaled, edge.factor, self.vector(edge.phrase));
                    add_product(&mut sums[at], &scaled, edge.square, side);
                }
            }
            if width > 3 {
                sums.add_product(
                    &self.phrase_pairs(width, starts),
                    &grammar.tensors.two_phrases,
                );
            }
        }
        self.store(spans, &grammar.phrases.closed(sums));
    }

    fn choose_working_scale(&mut self, span: Span) {
        let mut greatest = Weight::ZERO;
        let mut least = Weight::INFINITY;
        for split in span.start + 1..span.end {
            let [left, right] = span.split(split);
            let scale = self.scale(left) * self.scale(right);
            if !scale.is_zero() {
                greatest = greatest.max(scale);
                least = least.min(scale);
            }
        }
        self.is_moderate &= greatest.is_zero() || is_moderate_weight(least / greatest);
        self.working_scales[span.row()] = greatest;
    }

    /// The two ways in which a span of three words or more is a word and a phrase: the word first, and the word last.
    pub fn edges(&self, span: Span) -> [Edge<'_>; 2] {
        let square = self.phrases.width.pow(2);
        let last = span.end - 1;
        [
            Edge {
                word: span.start,
                phrase: Span {
                    start: span.start + 1,
                    ..span
                },
                square: &self.as_first[span.start][..square],
                factor: self.factor(span, span.start + 1).to_f64(),
            },
            Edge {
                word: last,
                phrase: Span { end: last, ..span },
                square: &self.as_last[last][..square],
                factor: self.factor(span, last).to_f64(),
            },
        ]
    }

    /// For each span of two words, the outer product of its leaves.
    pub fn leaf_pairs(&self, starts: Range<usize>) -> RowMajor {
        let side = self.leaves.width;
        let mut pairs = RowMajor::zeros(starts.len(), square_width(side));
        for (at, start) in starts.enumerate() {
            add_product(
                &mut pairs[at][..side * side],
                &self.leaves[start],
                &self.leaves[start + 1],
                side,
            );
        }
        pairs
    }

    /// For each span, the sum of the outer products of the two phrases that it splits into.
    pub fn phrase_pairs(&self, width: usize, starts: Range<usize>) -> RowMajor {
        let side = self.phrases.width;
        let mut pairs = RowMajor::zeros(starts.len(), square_width(side));
        let mut lefts = RowMajor::zeros(side, width - 3);
        for (at, span) in spans(width, starts).enumerate() {
            self.gather_lefts(span, &mut lefts);
            add_product(
                &mut pairs[at][..side * side],
                &lefts.values,
                self.phrases.rows(self.rights(span)),
                side,
            );
        }
        pairs
    }

    /// Fills a column of `lefts` for each inner split, with the vector of its left phrase times its factor.
    fn gather_lefts(&self, span: Span, lefts: &mut RowMajor) {
        for (column, split) in span.inner_splits().enumerate() {
            let [left, _] = span.split(split);
            let factor = self.factor(span, split).to_f64();
            let places = lefts.values[column..].iter_mut().step_by(lefts.width);
            for (place, value) in places.zip(self.vector(left)) {
                *place = factor * value;
            }
        }
    }

    /// The rows of the inner splits' right phrases, which lie together.
    pub fn rights(&self, span: Span) -> Range<usize> {
        let splits = span.inner_splits();
        Span {
            start: splits.start,
            ..span
        }
        .row()..Span {
            start: splits.end,
            ..span
        }
        .row()
    }

    /// Stores each span's `sums` as a vector whose greatest entry is 1, and multiplies the span's scale to match.
    fn store(&mut self, spans: impl Iterator<Item = Span>, sums: &RowMajor) {
        for (at, span) in spans.enumerate() {
            let greatest = sums[at].iter().copied().fold(0.0, f64::max);
            self.scales[span.row()] = self.working_scales[span.row()] * Weight::new(greatest);
            let vector = match span.end - span.start {
                1 => &mut self.leaves[span.start],
                _ => &mut self.phrases[span.row()],
            };
            if greatest > 0.0 {
                for (value, sum) in vector.iter_mut().zip(&sums[at]) {
                    *value = sum / greatest;
                }
            }
            self.is_moderate &= vector.iter().all(|&value| is_moderate(value));
        }
    }
}

/// A split into one word and a phrase.
pub(super) struct Edge<'a> {
    pub word: usize,
    pub phrase: Span,
    pub square: &'a [f64],
    pub factor: f64,
}

/// The weight of a sentence, or `None` if underflow may have cost it digits.
pub(crate) fn inside_weight(grammar: &DenseGrammar, words: &[WordId]) -> Result<Option<Weight>> {
    let chart = DenseChart::of_sentence(grammar, words, 1)?;
    let total = chart.total(grammar);
    Ok(chart.can_trust(grammar, total).then_some(total))
}
