//! A weighted chart parser that reads a word at a time and can take a word back.
//!
//! It gives inside weights, for any grammar. With an open left end it gives the weights of yields that *end* in the
//! words read, from which [`contexts`](crate::sentences::ngram_counts::contexts) gets expected counts of substrings.

mod outside;

pub(crate) use outside::{InsideOutside, RuleUses};

use std::ops::Range;

use super::chart_tables::{Corners, Edge, Item, Tables, Tail};
use crate::error::Result;
use crate::model::{NonterminalId, WordId};
use crate::numeric::job::require_not_cancelled;
use crate::numeric::memory;
use crate::numeric::scalar::Real;
use crate::numeric::star::Accumulator;

/// The number of words between two checks that the chart will fit in memory. Shorter sentences are never checked.
const WORDS_PER_MEMORY_CHECK: usize = 64;

/// What may follow the word being read. Items that nothing can extend are not kept.
#[derive(Clone, Copy)]
pub(crate) enum Ahead {
    Anything,
    Word(WordId),
    End,
}

/// An item that becomes `child` when `symbol` is found after it.
#[derive(Clone, Copy)]
struct Waiting<T> {
    symbol: u32,
    child: u32,
    weight: T,
}

/// An index into each of a column's two lists, `items` and `waiting`.
#[derive(Clone, Copy)]
struct Bound {
    items: usize,
    waiting: usize,
}

/// The items that end at one position, in runs by origin, the latest origin first.
#[derive(Default)]
struct Column<T> {
    items: Vec<Item<T>>,
    waiting: Vec<Waiting<T>>,
    /// Where each origin's run begins, followed by where the last run ends.
    bounds: Vec<Bound>,
}

impl<T> Column<T> {
    /// The indices of the items whose origin is `distance` words before the column's last word.
    fn item_run(&self, distance: usize) -> Range<usize> {
        self.bounds[distance].items..self.bounds[distance + 1].items
    }

    fn waiting_run(&self, distance: usize) -> Range<usize> {
        self.bounds[distance].waiting..self.bounds[distance + 1].waiting
    }

    /// Ends a run, and begins the next.
    fn mark_bound(&mut self) {
        self.bounds.push(Bound {
            items: self.items.len(),
            waiting: self.waiting.len(),
        });
    }

    fn clear(&mut self) {
        self.items.clear();
        self.waiting.clear();
        self.bounds.clear();
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.items[..])
            + size_of_val(&self.waiting[..])
            + size_of_val(&self.bounds[..])
    }
}

/// The nonterminals that derive one span of words.
struct Span<T> {
    /// Each nonterminal's inside weight.
    inside: Vec<T>,
    /// The nonterminals whose inside weight has been set. That of any other is zero.
    filled: Vec<u32>,
}

impl<T: Real> Span<T> {
    fn new(nonterminals: usize) -> Self {
        Self {
            inside: vec![T::zero(); nonterminals],
            filled: Vec::new(),
        }
    }

    #[inline]
    fn set(&mut self, nonterminal: usize, weight: T) {
        self.inside[nonterminal] = weight;
        self.filled.push(nonterminal as u32);
    }

    #[inline]
    fn clear(&mut self) {
        for nonterminal in self.filled.drain(..) {
            self.inside[nonterminal as usize] = T::zero();
        }
    }

    /// The nonterminals that are filled, with their weights.
    fn entries(&self) -> impl Iterator<Item = (u32, T)> {
        self.filled
            .iter()
            .map(|&nonterminal| (nonterminal, self.inside[nonterminal as usize]))
    }
}

/// The items for the words read so far.
pub(crate) struct Chart<'a, T> {
    tables: &'a Tables<T>,
    /// How items start at origin 0 if the left end is open, so that a rule may have begun before the first word.
    open: Option<&'a Corners<T>>,
    /// A column for each word that has been read. Those beyond `length` are spare storage.
    columns: Vec<Column<T>>,
    length: usize,
    /// For each origin, the span from there to the last word read.
    spans: Vec<Span<T>>,
    /// Working space: the weight of each item of the current span.
    sums: Accumulator<T>,
    /// Working space: the weight of each nonterminal that is finished over the current span.
    finished: Accumulator<T>,
}

impl<'a, T: Real + Default> Chart<'a, T> {
    pub fn new(tables: &'a Tables<T>, open: Option<&'a Corners<T>>) -> Self {
        Self {
            tables,
            open,
            columns: Vec::new(),
            length: 0,
            spans: Vec::new(),
            sums: Accumulator::new(tables.trie.nodes.len()),
            finished: Accumulator::new(tables.nonterminals),
        }
    }

    /// Takes back all but the first `length` words.
    pub fn truncate(&mut self, length: usize) {
        self.length = length;
    }

    /// The weight with which `nonterminal` derives all the words. Valid straight after [`Chart::push`].
    pub fn inside(&self, nonterminal: NonterminalId) -> T {
        self.spans[0].inside[nonterminal]
    }

    /// The unfinished items of the words from `origin` up to `end`.
    pub fn items(&self, origin: usize, end: usize) -> &[Item<T>] {
        let column = &self.columns[end - 1];
        &column.items[column.item_run(end - 1 - origin)]
    }

    /// Reads the word at this position of a sentence, whose earlier words have been read.
    ///
    /// # Errors
    /// Fails if the job is cancelled, or if the whole sentence's chart, times `copies`, would not fit in memory.
    pub fn read(&mut self, sentence: &[WordId], position: usize, copies: usize) -> Result<()> {
        let ahead = sentence
            .get(position + 1)
            .map_or(Ahead::End, |&next| Ahead::Word(next));
        self.push(sentence[position], ahead);
        if position >= WORDS_PER_MEMORY_CHECK {
            require_not_cancelled()?;
        }
        if (position + 1).is_multiple_of(WORDS_PER_MEMORY_CHECK) {
            let bytes_per_run = self.columns[self.length - 1].bytes() as f64 / position as f64;
            let column_bytes = bytes_per_run * (sentence.len() as f64).powi(2) / 2.0;
            let span_bytes = (sentence.len() * self.tables.nonterminals * size_of::<T>()) as f64;
            memory::require(copies as f64 * (column_bytes + span_bytes), || {
                format!("parsing a sentence of {} words", sentence.len())
            })?;
        }
        Ok(())
    }

    /// Reads a word, in time quadratic in the words so far.
    pub fn push(&mut self, word: WordId, ahead: Ahead) {
        let tables = self.tables;
        let last = self.length;
        if self.columns.len() == last {
            self.columns.push(Column::default());
            self.spans.push(Span::new(tables.nonterminals));
        }
        let can_begin = match ahead {
            Ahead::Word(next) => tables
                .begins
                .reachable([tables.nonterminals + next.index()]),
            _ => Vec::new(),
        };
        let (earlier, later) = self.columns.split_at_mut(last);
        let column = &mut later[0];
        column.clear();
        for origin in (0..=last).rev() {
            let mut step = SpanStep {
                tables,
                corners: self.open.filter(|_| origin == 0).unwrap_or(&tables.exact),
                sums: &mut self.sums,
            };
            step.scan(earlier, origin, word);
            step.complete(earlier, origin, &self.spans);
            step.finish_rules(&mut self.finished, &mut self.spans[origin]);
            column.mark_bound();
            step.store(column, ahead, &can_begin);
        }
        column.mark_bound();
        self.length += 1;
    }
}

/// The work on one span that ends in the word being read, once the shorter such spans are done.
///
/// Most spans of a long sentence hold little, so the four stages are inlined.
struct SpanStep<'a, T> {
    tables: &'a Tables<T>,
    corners: &'a Corners<T>,
    /// The weight of each node's item.
    sums: &'a mut Accumulator<T>,
}

impl<T: Real + Default> SpanStep<'_, T> {
    /// Adds the items that end in the word, which follows the `earlier` columns.
    #[inline]
    fn scan(&mut self, earlier: &[Column<T>], origin: usize, word: WordId) {
        let last = earlier.len();
        if origin == last {
            for item in &self.corners.nodes[self.tables.nonterminals + word.index()] {
                self.sums.add(item.node as usize, &item.weight);
            }
            return;
        }
        let before = &earlier[last - 1];
        for item in &before.items[before.item_run(last - 1 - origin)] {
            if let Some(child) = self.tables.after(item.node, word) {
                self.sums.add(child as usize, &item.weight);
            }
        }
    }

    /// Adds the items that end in a phrase which is shorter than the span.
    #[inline]
    fn complete(&mut self, earlier: &[Column<T>], origin: usize, spans: &[Span<T>]) {
        for split in (origin + 1..=earlier.len()).filter(|&split| !spans[split].filled.is_empty()) {
            let before = &earlier[split - 1];
            let phrases = &spans[split].inside;
            for item in &before.waiting[before.waiting_run(split - 1 - origin)] {
                let phrase = &phrases[item.symbol as usize];
                if !phrase.vanishes() {
                    self.sums
                        .add(item.child as usize, &item.weight.times(phrase));
                }
            }
        }
    }

    /// Finds the span's nonterminals, and adds the items that they start.
    #[inline]
    fn finish_rules(&mut self, finished: &mut Accumulator<T>, span: &mut Span<T>) {
        let corners = self.corners;
        let mut cursor = 0;
        while let Some(node) = self.sums.next(cursor) {
            let Tail { lhs, weight } = &self.tables.tails[node];
            if !weight.vanishes() {
                corners
                    .closure
                    .seed(finished, *lhs as usize, &self.sums.get(node).times(weight));
            }
            cursor = node + 1;
        }
        span.clear();
        corners.closure.close(finished, |nonterminal, inside| {
            span.set(nonterminal, inside);
            for item in &corners.nodes[nonterminal] {
                self.sums
                    .add(item.node as usize, &item.weight.times(&inside));
            }
        });
    }

    /// Moves the dots over empty symbols, and keeps the items that can go on with what is `ahead`. If that is a word,
    /// `can_begin` tells the nonterminals that can begin with it.
    #[inline]
    fn store(&mut self, column: &mut Column<T>, ahead: Ahead, can_begin: &[bool]) {
        let tables = self.tables;
        let mut cursor = 0;
        while let Some(node) = self.sums.next(cursor) {
            let weight = self.sums.take(node);
            cursor = node + 1;
            if tables.trie.is_leaf(node) {
                continue;
            }
            for skip in &tables.skips[node] {
                self.sums
                    .add(skip.node as usize, &weight.times(&skip.weight));
            }
            let item = Item {
                node: node as u32,
                weight,
            };
            let waiting = tables.phrase_edges[node]
                .iter()
                .map(|&Edge { symbol, child }| Waiting {
                    symbol,
                    child,
                    weight,
                });
            match ahead {
                Ahead::Anything => {
                    column.waiting.extend(waiting);
                    column.items.push(item);
                }
                Ahead::Word(next) => {
                    column
                        .waiting
                        .extend(waiting.filter(|item| can_begin[item.symbol as usize]));
                    if tables.after(item.node, next).is_some() {
                        column.items.push(item);
                    }
                }
                Ahead::End => {}
            }
        }
    }
}
