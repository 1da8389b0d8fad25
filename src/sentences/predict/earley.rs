//! Earley's parser with prefix probabilities.
//!
//! See Stolcke, "An Efficient Probabilistic Context-Free Parsing Algorithm that Computes Prefix Probabilities". An item's
//! weight is its inside weight, divided by the probabilities of its words given all before them. Times its left side's
//! prediction at its origin, that is its share of the prefix. Only the spans that hold items are visited, so time is cubic
//! in the length at worst, and linear for most deterministic grammars.

use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use super::dotted::{Dotted, Weighted};
use crate::model::WordId;
use crate::numeric::Weight;
use crate::numeric::scalar::Real;
use crate::numeric::star::Accumulator;

/// The range in which every stored value must stay for a parse in `f64`. With weights of at least
/// [`LEAST_SAFE_WEIGHT`], no product of two values and two weights then leaves the range of an `f64`.
const SAFE_VALUES: Range<f64> = 1e-100..1e100;
/// The least weight that the tables may have for a parse in `f64`, so that products with [`SAFE_VALUES`] do not
/// underflow.
const LEAST_SAFE_WEIGHT: f64 = 1e-50;

/// Whether plain floating point can serve for these tables.
pub(super) fn suits_floats(tables: &Dotted<f64>) -> bool {
    tables.least_weight >= Weight::new(LEAST_SAFE_WEIGHT)
}

fn is_safe<T: Real>(value: T) -> bool {
    !T::HAS_NARROW_RANGE || SAFE_VALUES.contains(&value.plain())
}

/// An item that moves to a state when a nonterminal is found after it.
#[derive(Clone, Copy)]
struct Waiting<T> {
    nonterminal: u32,
    to: u32,
    weight: T,
}

/// The items of one origin, as a part of a longer list.
#[derive(Clone)]
struct Run {
    origin: usize,
    items: Range<usize>,
}

/// What later words need of the position before a word. It never changes, so forks share it.
struct Column<T> {
    /// For each nonterminal, how often it is expected to begin here.
    predicted: Vec<T>,
    /// The items that wait here for a nonterminal which can begin with the next word.
    waiting: Vec<Waiting<T>>,
    runs: Vec<Run>,
}

/// Work that is left for a span: a run of waiting items that a phrase from `split` on may complete.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Completion {
    origin: usize,
    split: usize,
    run: usize,
    /// The index of the inside weights of the span from `split` on, in the list of the spans that have phrases.
    phrases: usize,
}

/// The state of a parse after some words. A clone can read on independently.
#[derive(Clone)]
pub(super) struct Earley<T> {
    columns: Vec<Arc<Column<T>>>,
    /// The unfinished items that end at the last word, each as a state with its weight.
    items: Vec<Weighted<T>>,
    runs: Vec<Run>,
    predicted: Vec<T>,
    /// For each word, and last for the end, its probability of coming next.
    pub next: Vec<T>,
    /// False once a value has come near the limits of `T`. Nothing can then be trusted.
    pub is_reliable: bool,
    /// The bytes that the columns take.
    pub bytes: usize,
    /// Working space, empty between words.
    by_state: Accumulator<T>,
    by_gate: Accumulator<T>,
    by_nonterminal: Accumulator<T>,
}

impl<T: Real + Default> Earley<T> {
    pub fn new(tables: &Dotted<T>) -> Self {
        let mut parser = Self {
            columns: Vec::new(),
            items: Vec::new(),
            runs: Vec::new(),
            predicted: Vec::new(),
            next: Vec::new(),
            is_reliable: true,
            bytes: 0,
            by_state: Accumulator::new(tables.states.len()),
            by_gate: Accumulator::new(tables.gates.len()),
            by_nonterminal: Accumulator::new(tables.nonterminals),
        };
        tables
            .left_corner_chains
            .seed(&mut parser.by_nonterminal, tables.start, &T::one());
        parser.predict(tables, tables.empty);
        parser
    }

    /// Reads a word that can come next.
    pub fn read(&mut self, tables: &Dotted<T>, word: WordId) {
        let position = self.columns.len();
        let symbol = tables.nonterminals + word.index();
        let scale = T::one().over(self.next[word.index()]);
        self.close_column(tables, symbol);
        let earlier_items = std::mem::take(&mut self.items);
        let mut earlier_runs = std::mem::take(&mut self.runs).into_iter().peekable();
        let mut completions = BinaryHeap::<Completion>::new();
        let mut phrases: Vec<Vec<T>> = Vec::new();
        let mut end = T::zero();

        self.begin_rules(tables, position, symbol, scale);
        let mut next_origin = Some(position);
        while let Some(origin) = next_origin {
            if let Some(run) = earlier_runs.next_if(|run| run.origin == origin) {
                self.scan(tables, &earlier_items[run.items], symbol, scale);
            }
            while let Some(completion) = completions.peek().filter(|next| next.origin == origin) {
                let column = &self.columns[completion.split];
                let waiting = &column.waiting[column.runs[completion.run].items.clone()];
                complete(waiting, &phrases[completion.phrases], &mut self.by_state);
                completions.pop();
            }
            if let Some(inside) = self.finish_rules(tables, origin) {
                if origin == 0 {
                    end = inside[tables.start];
                }
                let runs = self.columns[origin].runs.iter().enumerate();
                completions.extend(runs.map(|(run, own)| Completion {
                    origin: own.origin,
                    split: origin,
                    run,
                    phrases: phrases.len(),
                }));
                phrases.push(inside);
            }
            self.store_items(tables, origin);
            let scanned = earlier_runs.peek().map(|run| run.origin);
            next_origin = scanned.max(completions.peek().map(|next| next.origin));
        }
        self.predict(tables, end);
    }

    /// Stores the column for the position before a word. It keeps only the items that wait for a phrase which can begin
    /// with that word.
    fn close_column(&mut self, tables: &Dotted<T>, word_symbol: usize) {
        let can_begin = tables.begins.reachable([word_symbol]);
        let mut waiting = Vec::new();
        let mut runs = Vec::new();
        for run in &self.runs {
            for item in &self.items[run.items.clone()] {
                for gate in &tables.gate_moves[item.id as usize] {
                    self.by_gate
                        .add(gate.id as usize, &item.weight.times(&gate.weight));
                }
            }
            let first = waiting.len();
            self.by_gate.drain(|gate, weight| {
                let gate = tables.gates[gate];
                if can_begin[gate.nonterminal as usize] {
                    waiting.push(Waiting {
                        nonterminal: gate.nonterminal,
                        to: gate.to,
                        weight,
                    });
                }
            });
            if waiting.len() > first {
                runs.push(Run {
                    origin: run.origin,
                    items: first..waiting.len(),
                });
            }
        }
        waiting.shrink_to_fit();
        let predicted = std::mem::take(&mut self.predicted);
        self.bytes +=
            size_of_val(&waiting[..]) + size_of_val(&runs[..]) + size_of_val(&predicted[..]);
        self.columns.push(Arc::new(Column {
            predicted,
            waiting,
            runs,
        }));
    }

    /// Moves the items of one origin over the word.
    fn scan(&mut self, tables: &Dotted<T>, items: &[Weighted<T>], symbol: usize, scale: T) {
        for item in items {
            let moves = &tables.word_moves[item.id as usize];
            if let Ok(at) = moves.binary_search_by_key(&(symbol as u32), |step| step.symbol) {
                let weight = item.weight.times(&moves[at].weight).times(&scale);
                self.by_state.add(moves[at].to as usize, &weight);
            }
        }
    }

    /// Adds the predicted rules that begin with a symbol which has this `inside` weight from `origin` on.
    #[inline]
    fn begin_rules(&mut self, tables: &Dotted<T>, origin: usize, symbol: usize, inside: T) {
        let predicted = &self.columns[origin].predicted;
        for corner in &tables.corners[symbol] {
            if !predicted[corner.lhs as usize].vanishes() {
                self.by_state
                    .add(corner.to as usize, &corner.weight.times(&inside));
            }
        }
    }

    /// The inside weights of the span's nonterminals, if it has any. The rules that they begin are added.
    fn finish_rules(&mut self, tables: &Dotted<T>, origin: usize) -> Option<Vec<T>> {
        let mut has_phrases = false;
        self.by_state.for_each(|state, weight| {
            let state = &tables.states[state];
            let finished = weight.times(&state.tail);
            if !finished.vanishes() {
                tables
                    .unary_chains
                    .seed(&mut self.by_nonterminal, state.lhs as usize, &finished);
                has_phrases = true;
            }
        });
        if !has_phrases {
            return None;
        }
        let predicted = &self.columns[origin].predicted;
        let mut inside = vec![T::zero(); tables.nonterminals];
        let mut found = Vec::new();
        tables
            .unary_chains
            .close(&mut self.by_nonterminal, |nonterminal, weight| {
                if !predicted[nonterminal].vanishes() {
                    inside[nonterminal] = weight;
                    found.push(nonterminal);
                }
            });
        for nonterminal in found {
            self.is_reliable &= is_safe(inside[nonterminal]);
            self.begin_rules(tables, origin, nonterminal, inside[nonterminal]);
        }
        Some(inside)
    }

    /// Moves the dots over empty symbols, and keeps the span's items that can go on.
    fn store_items(&mut self, tables: &Dotted<T>, origin: usize) {
        let first = self.items.len();
        let mut cursor = 0;
        while let Some(state) = self.by_state.next(cursor) {
            cursor = state + 1;
            let weight = self.by_state.take(state);
            if weight.vanishes() || !tables.states[state].goes_on {
                continue;
            }
            self.is_reliable &= is_safe(weight);
            for skip in &tables.skips[state] {
                self.by_state
                    .add(skip.id as usize, &weight.times(&skip.weight));
            }
            self.items.push(Weighted {
                id: state as u32,
                weight,
            });
        }
        if self.items.len() > first {
            self.runs.push(Run {
                origin,
                items: first..self.items.len(),
            });
        }
    }

    /// Computes each word's probability of coming next, from the symbols that the items expect and their left corners.
    /// `end` is the probability that the sentence ends here.
    fn predict(&mut self, tables: &Dotted<T>, end: T) {
        for run in &self.runs {
            let predicted = &self.columns[run.origin].predicted;
            for item in &self.items[run.items.clone()] {
                let lhs = tables.states[item.id as usize].lhs;
                self.by_state.add(
                    item.id as usize,
                    &predicted[lhs as usize].times(&item.weight),
                );
            }
        }
        self.next.clear();
        self.next.resize(tables.words, T::zero());
        self.next.push(end);
        self.by_state.drain(|state, forward| {
            for step in &tables.word_moves[state] {
                self.next[step.symbol as usize - tables.nonterminals]
                    .accumulate(&forward.times(&step.weight));
            }
            for gate in &tables.gate_moves[state] {
                let nonterminal = tables.gates[gate.id as usize].nonterminal as usize;
                tables.left_corner_chains.seed(
                    &mut self.by_nonterminal,
                    nonterminal,
                    &forward.times(&gate.weight),
                );
            }
        });
        self.predicted = vec![T::zero(); tables.nonterminals];
        tables
            .left_corner_chains
            .close(&mut self.by_nonterminal, |nonterminal, expected| {
                self.is_reliable &= is_safe(expected);
                self.predicted[nonterminal] = expected;
                for word in &tables.first_words[nonterminal] {
                    self.next[word.id as usize].accumulate(&expected.times(&word.weight));
                }
            });
    }
}

/// Moves the `waiting` items over the `phrases` that follow them. This is the innermost loop, so an absent phrase adds
/// zero, which costs less than a test for it.
#[inline]
fn complete<T: Real>(waiting: &[Waiting<T>], phrases: &[T], by_state: &mut Accumulator<T>) {
    for item in waiting {
        by_state.add(
            item.to as usize,
            &item.weight.times(&phrases[item.nonterminal as usize]),
        );
    }
}
