//! Exact expected counts of substrings: how often each word follows a given history.
//!
//! The quantity is that of Stolcke and Segal, "Precise N-Gram Probabilities from Stochastic Context-Free Grammars". The
//! method is a prefix-probability parser whose first column holds every dotted rule at its expected frequency, run over
//! a tree of histories. It needs no matrix over states, and touches only the rules that a history can reach.

use std::sync::atomic::{AtomicBool, Ordering};

use rand::Rng;

use super::last_word::{Grounds, LastWord, Next};
use crate::analysis::source::Proper;
use crate::error::Result;
use crate::model::trie::Node;
use crate::model::{Grammar, WordId};
use crate::numeric::closure::Closure;
use crate::numeric::graph::Groups;
use crate::numeric::scalar::Real;
use crate::numeric::star::Accumulator;
use crate::numeric::{Stage, Weight, parallel, seeded, underflow};
use crate::sentences::parse::chart::{Ahead, Chart};
use crate::sentences::parse::chart_tables::{self, Corners, Flow, Tables};

/// The words that follow a history, in the order of their numbers, each with the expected count per sentence of the
/// history followed by it. The markers `<s>` and `</s>` are numbered after the grammar's words.
pub(crate) type Followers = [(WordId, Weight)];

/// What to do with a history.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Interest {
    /// Skip the history and all that begin with it.
    None,
    /// Count its followers.
    Leaf,
    /// Count its followers, and consider each as a longer history.
    Branch,
}

/// A count in `f64` must be one that would still be trusted after it is multiplied by this. A follower whose count
/// underflows to zero may go unlisted, and so unchecked. The walk must therefore turn to `Weight` a word earlier.
const HEADROOM_FOR_NEXT_WORD: f64 = 1e-100;
/// The number of random descents that estimate the number of n-grams. Only its order of magnitude matters.
const PROBES: usize = 100;
/// The number of sorted histories that one thread takes in a row, so that it parses their common beginnings once.
const HISTORIES_PER_RUN: usize = 48;

/// Walks the histories that occur in `<s> sentence </s>` and are of `interest`, depth first from the empty one, and
/// collects what `visit` makes of each history and its followers. The grammar must not be critical.
pub(crate) fn walk<R: Send>(
    source: &Proper,
    interest: impl Fn(&[WordId]) -> Interest + Sync,
    visit: impl Fn(&[WordId], &Followers) -> Option<R> + Sync,
) -> Result<Vec<R>> {
    if !source.has_tiny_rules()
        && let Some(results) = SubstringCounter::<f64>::new(source)?.walk(&interest, &visit)?
    {
        return Ok(results);
    }
    Ok(SubstringCounter::<Weight>::new(source)?
        .walk(&interest, &visit)?
        .unwrap_or_default())
}

/// An estimate of how many n-grams of this order occur, from random descents (Knuth, "Estimating the Efficiency of
/// Backtrack Programs").
pub(crate) fn estimate_ngrams(source: &Proper, order: usize) -> Result<f64> {
    let counter = SubstringCounter::<Weight>::new(source)?;
    let mut cursor = Cursor::new(&counter);
    let mut rng = seeded(0, 0);
    let mut sum = 0.0;
    for _ in 0..PROBES {
        let mut followers = counter.unigrams.clone();
        let mut histories = 1.0;
        for depth in 0..order - 1 {
            followers.retain(|&(word, _)| word != counter.end);
            histories *= followers.len() as f64;
            if followers.is_empty() {
                break;
            }
            let (word, _) = followers[rng.random_range(0..followers.len())];
            followers = cursor.extend(depth, word);
        }
        sum += histories * followers.len() as f64;
    }
    Ok(sum / PROBES as f64)
}

/// Each word with its expected count.
fn unigrams(grammar: &Grammar, visits: &[Weight]) -> Vec<(WordId, Weight)> {
    let mut counts = vec![Weight::ZERO; grammar.words.len()];
    for rule in &grammar.rules {
        for word in rule.words() {
            counts[word] += visits[rule.lhs.index()] * rule.weight;
        }
    }
    (0..counts.len()).map(WordId::from).zip(counts).collect()
}

/// What the walk needs to know about a grammar before it sees a word.
pub(super) struct SubstringCounter<T> {
    tables: Tables<T>,
    /// How items start whose beginning may lie before the history.
    open: Corners<T>,
    /// How often each nonterminal is expected in a derivation.
    visits: Vec<T>,
    /// For each node, each symbol that can come next, with the probability of the rules that go on with it.
    onward: Groups<Next<T>>,
    /// The left-corner closure. It turns how often each nonterminal follows a dot into how often each begins at that
    /// position.
    left_corners: Closure<T>,
    /// For each nonterminal, the words that its own rules begin with.
    first_words: Groups<Next<T>>,
    unigrams: Vec<(WordId, Weight)>,
    /// The marker of a sentence's end, which is the last word.
    end: WordId,
}

impl<T: Real + Default> SubstringCounter<T> {
    pub fn new(source: &Proper) -> Result<Self> {
        let grammar: Grammar = source.grammar.framed();
        let visits: Vec<Weight> = source.visits.iter().copied().chain([Weight::ONE]).collect();
        let tables = Tables::<T>::new(&grammar, |rule| rule.weight)?;
        let trie = &tables.trie;
        let nonterminals = tables.nonterminals;
        let nodes = || trie.edges().map(|(_, node)| node);
        let next = |node: &Node, probability: Weight| Next {
            symbol: node.symbol.number(nonterminals) as u32,
            probability: T::from_weight(probability),
        };
        let onward = nodes().map(|node| (node.parent as usize, next(node, node.below)));

        // `as_first` is the probability that a left side takes a rule through this node, and that all symbols before
        // the node's derive the empty string.
        let prefixes = chart_tables::empty_prefixes(trie, &tables.empty);
        let as_first = |node: &Node| prefixes[node.parent as usize] * node.below;
        let firsts = nodes().filter(|node| !as_first(node).is_zero());
        let corners = firsts.clone().filter_map(|node| {
            Some(Flow {
                from: node.lhs.index(),
                to: node.symbol.nonterminal()?.index(),
                weight: as_first(node),
            })
        });
        let first_words = firsts
            .filter(|node| node.symbol.word().is_some())
            .map(|node| (node.lhs.index(), next(node, as_first(node))));
        let unigrams = unigrams(&grammar, &visits);
        Ok(Self {
            open: Corners::new(trie, tables.symbols, &tables.tails, |_| Weight::ONE)?,
            visits: visits.into_iter().map(T::from_weight).collect(),
            onward: Groups::new(trie.nodes.len(), onward),
            left_corners: chart_tables::closure(nonterminals, corners)?,
            first_words: Groups::new(nonterminals, first_words),
            end: (unigrams.len() - 1).into(),
            unigrams,
            tables,
        })
    }

    /// The followers of each of these histories, which are sorted and of one length.
    pub fn followers(&self, histories: &[Vec<WordId>]) -> Vec<Vec<(WordId, Weight)>> {
        let run = |cursor: &mut Cursor<T>, histories: &[Vec<WordId>]| {
            let mut rows = Vec::with_capacity(histories.len());
            let mut previous: &[WordId] = &[];
            for history in histories {
                let Some((&last, before)) = history.split_last() else {
                    rows.push(self.unigrams.clone());
                    continue;
                };
                let shared = before
                    .iter()
                    .zip(previous)
                    .take_while(|(word, other)| word == other)
                    .count();
                for (depth, &word) in before.iter().enumerate().skip(shared) {
                    cursor.extend(depth, word);
                }
                rows.push(cursor.peek(before.len(), last));
                previous = before;
            }
            rows
        };
        let runs = histories.chunks(HISTORIES_PER_RUN);
        parallel::concatenated(parallel::map_with(runs, || Cursor::new(self), run))
    }

    /// Does the work of [`walk`] in `T`. `None` if some count is too small to be trusted in `T`.
    fn walk<R: Send>(
        &self,
        interest: &(impl Fn(&[WordId]) -> Interest + Sync),
        visit: &(impl Fn(&[WordId], &Followers) -> Option<R> + Sync),
    ) -> Result<Option<Vec<R>>> {
        let firsts = if interest(&[]) == Interest::Branch {
            &self.unigrams[..self.end.index()]
        } else {
            &[]
        };
        let stage = Stage::new("counting substrings", firsts.len());
        let has_underflowed = AtomicBool::new(false);
        let subtree = |cursor: &mut Cursor<T>, &(first, _): &(WordId, Weight)| {
            if has_underflowed.load(Ordering::Relaxed) {
                return None;
            }
            let Some(results) = cursor.walk_from(first, interest, visit) else {
                has_underflowed.store(true, Ordering::Relaxed);
                return None;
            };
            Some(stage.step().map(|()| results))
        };
        let subtrees = parallel::map_with(firsts, || Cursor::new(self), subtree);
        let subtrees: Option<Vec<Result<Vec<R>>>> = subtrees.into_iter().collect();
        let Some(subtrees) = subtrees else {
            return Ok(None);
        };
        let subtrees: Vec<Vec<R>> = subtrees.into_iter().collect::<Result<_>>()?;
        let root = visit(&[], &self.unigrams);
        Ok(Some(
            root.into_iter()
                .chain(subtrees.into_iter().flatten())
                .collect(),
        ))
    }
}

/// A place in the tree of histories.
struct Cursor<'a, T> {
    counter: &'a SubstringCounter<T>,
    chart: Chart<'a, T>,
    /// For each position, how often each nonterminal begins there after the words before it.
    begun: Vec<Vec<T>>,
    last_word: LastWord<T>,
    /// Working space: how often each nonterminal follows a dot after the history.
    called: Accumulator<T>,
    /// Working space: how often each symbol comes next after the history.
    symbols: Accumulator<T>,
}

impl<'a, T: Real + Default> Cursor<'a, T> {
    fn new(counter: &'a SubstringCounter<T>) -> Self {
        let tables = &counter.tables;
        Self {
            counter,
            chart: Chart::new(tables, Some(&counter.open)),
            begun: vec![counter.visits.clone()],
            last_word: LastWord::new(tables),
            called: Accumulator::new(tables.nonterminals),
            symbols: Accumulator::new(tables.symbols),
        }
    }

    /// Walks the histories that begin with `first`. `None` if some count is too small to be trusted in `T`.
    fn walk_from<R>(
        &mut self,
        first: WordId,
        interest: &impl Fn(&[WordId]) -> Interest,
        visit: &impl Fn(&[WordId], &Followers) -> Option<R>,
    ) -> Option<Vec<R>> {
        let mut results = Vec::new();
        let mut history = Vec::new();
        let mut stack = vec![(0, first)];
        while let Some((depth, word)) = stack.pop() {
            history.truncate(depth);
            history.push(word);
            let interest = interest(&history);
            let followers = match interest {
                Interest::None => continue,
                Interest::Leaf => self.peek(depth, word),
                Interest::Branch => self.extend(depth, word),
            };
            let is_trusted =
                |count: Weight| underflow::is_trusted::<T>(count.to_f64() * HEADROOM_FOR_NEXT_WORD);
            if !followers.iter().all(|&(_, count)| is_trusted(count)) {
                return None;
            }
            if let Some(result) = visit(&history, &followers) {
                results.push(result);
            }
            if interest == Interest::Branch {
                let words = followers.iter().rev().map(|&(word, _)| word);
                stack.extend(
                    words
                        .filter(|&word| word != self.counter.end)
                        .map(|word| (depth + 1, word)),
                );
            }
        }
        Some(results)
    }

    /// Keeps `depth` words of the history, adds `word`, and gives the followers.
    fn extend(&mut self, depth: usize, word: WordId) -> Vec<(WordId, Weight)> {
        self.chart.truncate(depth);
        self.chart.push(word, Ahead::Anything);
        self.begun.truncate(depth + 1);
        self.last_word.truncate(depth);
        self.count_next_symbols();
        let begun = self.predict_first_words();
        self.begun.push(begun);
        self.take_followers()
    }

    /// The followers of `depth` words of the history and then `word`, which is not kept.
    fn peek(&mut self, depth: usize, word: WordId) -> Vec<(WordId, Weight)> {
        let grounds = Grounds {
            tables: &self.counter.tables,
            open: &self.counter.open,
            onward: &self.counter.onward,
            chart: &self.chart,
            begun: &self.begun[..=depth],
        };
        self.last_word
            .count_next_symbols(&grounds, word, &mut self.symbols);
        self.predict_first_words();
        self.take_followers()
    }

    fn take_followers(&mut self) -> Vec<(WordId, Weight)> {
        let nonterminals = self.counter.tables.nonterminals;
        let mut followers = Vec::new();
        self.symbols.drain(|symbol, count| {
            followers.push(((symbol - nonterminals).into(), count.weight()))
        });
        followers
    }

    /// Counts the symbols that follow the dots of the last column's items.
    fn count_next_symbols(&mut self) {
        let SubstringCounter { tables, onward, .. } = self.counter;
        for (origin, begun) in self.begun.iter().enumerate() {
            for item in self.chart.items(origin, self.begun.len()) {
                let lhs = tables.tails[item.node as usize].lhs;
                let count = begun[lhs as usize].times(&item.weight);
                if !count.vanishes() {
                    for next in &onward[item.node as usize] {
                        self.symbols
                            .add(next.symbol as usize, &count.times(&next.probability));
                    }
                }
            }
        }
    }

    /// Replaces the nonterminals among the counted symbols by the words that they begin with. Returns how often each
    /// nonterminal begins here.
    fn predict_first_words(&mut self) -> Vec<T> {
        let SubstringCounter {
            tables,
            left_corners,
            first_words,
            ..
        } = self.counter;
        let mut cursor = 0;
        while let Some(symbol) = self.symbols.next(cursor)
            && symbol < tables.nonterminals
        {
            let count = self.symbols.take(symbol);
            left_corners.seed(&mut self.called, symbol, &count);
            cursor = symbol + 1;
        }
        let mut begun = vec![T::zero(); tables.nonterminals];
        left_corners.close(&mut self.called, |nonterminal, count| {
            begun[nonterminal] = count;
            for word in &first_words[nonterminal] {
                self.symbols
                    .add(word.symbol as usize, &count.times(&word.probability));
            }
        });
        begun
    }
}
