//! The symbols that follow a history, for many last words after the same beginning.
//!
//! The last column of a chart is linear in the inside weights of the symbols that end there. So a symbol's *effect*,
//! the rules that it finishes and the symbols that it leads to, is summed over the dotted rules once for each starting
//! position, and then serves every last word. That pays because a treebank grammar has a hundred times as many dotted
//! rules as symbols.

use crate::model::WordId;
use crate::numeric::closure::Closure;
use crate::numeric::graph::Groups;
use crate::numeric::scalar::Real;
use crate::numeric::star::Accumulator;
use crate::numeric::{Map, Numbering};
use crate::sentences::parse::chart::Chart;
use crate::sentences::parse::chart_tables::{Corners, Item, Tables, Tail};

/// A symbol that can come next, numbered as in [`Tables`].
#[derive(Clone, Copy, Default)]
pub(super) struct Next<T> {
    pub symbol: u32,
    pub probability: T,
}

/// A grammar, and what is known of the words before the last.
pub(super) struct Grounds<'a, T> {
    pub tables: &'a Tables<T>,
    /// How items start at position 0, where the beginning of a rule may lie before the history.
    pub open: &'a Corners<T>,
    /// For each node, each symbol that can come next.
    pub onward: &'a Groups<Next<T>>,
    pub chart: &'a Chart<'a, T>,
    /// For each position up to the last word's, how often each nonterminal begins there.
    pub begun: &'a [Vec<T>],
}

/// An item whose dot has just moved over some symbol, without that symbol's weight.
#[derive(Clone, Copy, Default)]
struct Advanced<T> {
    origin: u32,
    item: Item<T>,
}

/// A term of a nonterminal's inside weight over the words from `origin` on, before unary rules apply.
struct Finished<T> {
    origin: u32,
    lhs: u32,
    weight: T,
}

/// A symbol after the history, with its expected count.
struct Counted<T> {
    symbol: u32,
    count: T,
}

/// The effect of a symbol of inside weight 1 that spans the history from some position to its end: the nonterminals
/// that it finishes, and the counts of the symbols that come next.
struct Effect<T> {
    finished: Vec<Finished<T>>,
    next: Vec<Counted<T>>,
}

/// The items that each symbol advances. Only the symbols that have any take room, since a vocabulary may be large.
struct AdvancedBySymbol<T> {
    symbols: Numbering<u32>,
    items: Groups<Advanced<T>>,
}

impl<T> AdvancedBySymbol<T> {
    fn of(&self, symbol: usize) -> &[Advanced<T>] {
        let group = self.symbols.get_index_of(&(symbol as u32));
        group.map_or(&[], |group| &self.items[group])
    }
}

/// A place between two words. It depends on the words before it alone.
struct Position<T> {
    advanced: AdvancedBySymbol<T>,
    /// The effect of each nonterminal that has been found to begin here so far.
    effects: Map<usize, Effect<T>>,
}

/// What is kept from one last word to the next.
pub(super) struct LastWord<T> {
    positions: Vec<Position<T>>,
    /// Working space, empty between words: for each origin, the nonterminals that are finished from there.
    finished: Vec<Accumulator<T>>,
    /// Working space, empty between words: the next symbols of the effect that is being summed.
    symbols: Accumulator<T>,
}

impl<T: Real + Default> LastWord<T> {
    pub fn new(tables: &Tables<T>) -> Self {
        Self {
            positions: Vec::new(),
            finished: Vec::new(),
            symbols: Accumulator::new(tables.symbols),
        }
    }

    /// Forgets all that depends on more than the first `length` words.
    pub fn truncate(&mut self, length: usize) {
        self.positions.truncate(length + 1);
    }

    /// Adds to `counts` how often each symbol follows a dot after `word`.
    pub fn count_next_symbols(
        &mut self,
        grounds: &Grounds<T>,
        word: WordId,
        counts: &mut Accumulator<T>,
    ) {
        let tables = grounds.tables;
        let last = grounds.begun.len() - 1;
        for position in self.positions.len()..=last {
            self.positions.push(grounds.position(position));
        }
        for _ in self.finished.len()..=last {
            self.finished.push(Accumulator::new(tables.nonterminals));
        }
        let scratch = &mut self.symbols;

        let symbol = tables.nonterminals + word.index();
        let effect = grounds.effect(symbol, last, &self.positions[last].advanced, scratch);
        grounds.apply(&effect, T::one(), &mut self.finished, counts);
        for origin in (0..=last).rev() {
            let Position { advanced, effects } = &mut self.positions[origin];
            let (earlier, later) = self.finished.split_at_mut(origin);
            let closure = grounds.closure(origin);
            closure.close(&mut later[0], |nonterminal, inside| {
                let effect = effects
                    .entry(nonterminal)
                    .or_insert_with(|| grounds.effect(nonterminal, origin, advanced, scratch));
                grounds.apply(effect, inside, earlier, counts);
            });
        }
    }
}

impl<T: Real + Default> Grounds<'_, T> {
    fn corners(&self, origin: usize) -> &Corners<T> {
        if origin == 0 {
            self.open
        } else {
            &self.tables.exact
        }
    }

    fn closure(&self, origin: usize) -> &Closure<T> {
        &self.corners(origin).closure
    }

    fn position(&self, position: usize) -> Position<T> {
        let mut symbols = Numbering::default();
        let mut by_symbol = Vec::new();
        for origin in 0..position {
            for &Item { node, weight } in self.chart.items(origin, position) {
                let by_phrase = &self.tables.phrase_edges[node as usize];
                let by_word = &self.tables.word_edges[node as usize];
                for edge in by_phrase.iter().chain(by_word) {
                    let advanced = Advanced {
                        origin: origin as u32,
                        item: Item {
                            node: edge.child,
                            weight,
                        },
                    };
                    let (group, _) = symbols.insert_full(edge.symbol);
                    by_symbol.push((group, advanced));
                }
            }
        }
        let items = Groups::new(symbols.len(), by_symbol.iter().copied());
        Position {
            advanced: AdvancedBySymbol { symbols, items },
            effects: Map::default(),
        }
    }

    /// The effect of a symbol that begins at `position`, through the items that it has `advanced` and those that it
    /// starts.
    fn effect(
        &self,
        symbol: usize,
        position: usize,
        advanced: &AdvancedBySymbol<T>,
        scratch: &mut Accumulator<T>,
    ) -> Effect<T> {
        let mut finished = Vec::new();
        for &Advanced { origin, item } in advanced.of(symbol) {
            self.finish(origin, item, &mut finished);
            self.count_onward(origin as usize, item, scratch);
        }
        for &item in &self.corners(position).nodes[symbol] {
            // The rules that a nonterminal both starts and finishes are summed in the closure.
            if symbol >= self.tables.nonterminals {
                self.finish(position as u32, item, &mut finished);
            }
            self.count_onward(position, item, scratch);
        }
        let mut next = Vec::new();
        scratch.drain(|symbol, count| {
            next.push(Counted {
                symbol: symbol as u32,
                count,
            });
        });
        Effect { finished, next }
    }

    /// Adds to `finished` the rules that can end with `item`. Items of one origin and left side come in a row, so their
    /// weights are merged into the last entry.
    #[inline]
    fn finish(&self, origin: u32, item: Item<T>, finished: &mut Vec<Finished<T>>) {
        let Tail { lhs, weight } = self.tables.tails[item.node as usize];
        if weight.vanishes() {
            return;
        }
        let weight = item.weight.times(&weight);
        match finished.last_mut() {
            Some(last) if last.origin == origin && last.lhs == lhs => {
                last.weight.accumulate(&weight);
            }
            _ => finished.push(Finished {
                origin,
                lhs,
                weight,
            }),
        }
    }

    /// Counts the symbols after an item's dot, and after any empty symbols that follow it.
    #[inline]
    fn count_onward(&self, origin: usize, item: Item<T>, counts: &mut Accumulator<T>) {
        let lhs = self.tables.tails[item.node as usize].lhs;
        let begun = &self.begun[origin][lhs as usize];
        let mut skipped = Vec::new();
        let mut pending = Some(item);
        while let Some(Item { node, weight }) = pending {
            let count = begun.times(&weight);
            if !count.vanishes() {
                for next in &self.onward[node as usize] {
                    counts.add(next.symbol as usize, &count.times(&next.probability));
                }
                for skip in &self.tables.skips[node as usize] {
                    skipped.push(Item {
                        node: skip.node,
                        weight: weight.times(&skip.weight),
                    });
                }
            }
            pending = skipped.pop();
        }
    }

    fn apply(
        &self,
        effect: &Effect<T>,
        inside: T,
        finished: &mut [Accumulator<T>],
        counts: &mut Accumulator<T>,
    ) {
        if inside.vanishes() {
            return;
        }
        for rule in &effect.finished {
            let origin = rule.origin as usize;
            let weight = rule.weight.times(&inside);
            self.closure(origin)
                .seed(&mut finished[origin], rule.lhs as usize, &weight);
        }
        for next in &effect.next {
            counts.add(next.symbol as usize, &next.count.times(&inside));
        }
    }
}
