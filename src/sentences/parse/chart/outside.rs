//! The outside pass: how often the parses of a sentence use each rule.
//!
//! A rule's expected count is its weight times the derivative of the sentence's log weight. So the pass is the chart's
//! own computation run backwards, from the longest span to the shortest. Empty derivations, which the chart sums in
//! closed form, are counted once for all sentences, at the end.

use super::Chart;
use crate::error::Result;
use crate::model::{Grammar, NonterminalId, Rule, WordId};
use crate::numeric::closure::Closure;
use crate::numeric::scalar::Real;
use crate::numeric::star::Accumulator;
use crate::numeric::{Map, Weight, linear, newton, underflow};
use crate::sentences::parse::chart_tables::{self, Flow, Item, Tables, Tail};

/// The derivatives of the log weight of some sentences with respect to the weights that the chart takes from the
/// grammar.
#[derive(Clone)]
pub(crate) struct RuleUses {
    /// For each trie node, the derivative with respect to the weight of the rules that end there.
    stops: Vec<Weight>,
    /// For each trie node, the derivative with respect to the weight with which its prefix derives the empty string.
    empty_prefixes: Vec<Weight>,
    /// For each nonterminal, the derivative with respect to the weight with which it derives the empty string.
    empties: Vec<Weight>,
}

impl RuleUses {
    pub fn add(&mut self, other: &Self) {
        let own = self
            .stops
            .iter_mut()
            .chain(&mut self.empty_prefixes)
            .chain(&mut self.empties);
        let others = other
            .stops
            .iter()
            .chain(&other.empty_prefixes)
            .chain(&other.empties);
        for (sum, &part) in own.zip(others) {
            *sum += part;
        }
    }
}

/// What both passes need to know about a grammar before they see a word.
pub(crate) struct InsideOutside<'a, T> {
    grammar: &'a Grammar,
    tables: Tables<T>,
    /// For each node, the weight with which the symbols before its last derive the empty string.
    empty_before: Vec<T>,
    /// For each node, the weight with which its last symbol derives the empty string.
    empty_last: Vec<T>,
    /// The chart's closure over chains of rules that share a span, transposed.
    downward: Closure<T>,
}

impl<'a, T: Real + Default> InsideOutside<'a, T> {
    pub fn new(grammar: &'a Grammar) -> Result<Self> {
        let tables = Tables::<T>::new(grammar, |rule| rule.weight)?;
        let trie = &tables.trie;
        let prefixes = chart_tables::empty_prefixes(trie, &tables.empty);
        let mut empty_before = vec![T::zero(); trie.nodes.len()];
        let mut empty_last = vec![T::zero(); trie.nodes.len()];
        let mut flows = Vec::new();
        for (at, node) in trie.edges() {
            let before = prefixes[node.parent as usize];
            empty_before[at] = T::from_weight(before);
            if let Some(last) = node.symbol.nonterminal() {
                empty_last[at] = T::from_weight(tables.empty[last]);
                flows.push(Flow {
                    from: node.lhs.index(),
                    to: last.index(),
                    weight: before * tables.tails[at].weight.weight(),
                });
            }
        }
        let downward = chart_tables::closure(tables.nonterminals, flows)?;
        Ok(Self {
            grammar,
            tables,
            empty_before,
            empty_last,
            downward,
        })
    }

    /// Whether some nonterminal derives itself, or the empty string, with an infinite total weight.
    pub fn has_endless_cycle(&self) -> bool {
        let mut scratch = Accumulator::new(self.tables.nonterminals);
        for id in 0..self.tables.nonterminals {
            self.downward.seed(&mut scratch, id, &T::one());
        }
        let mut is_finite = self.tables.empty.iter().all(|weight| weight.is_finite());
        self.downward.close(&mut scratch, |_, chains| {
            is_finite &= chains.weight().is_finite()
        });
        !is_finite
    }

    pub fn no_uses(&self) -> RuleUses {
        let for_nodes = vec![Weight::ZERO; self.tables.trie.nodes.len()];
        RuleUses {
            stops: for_nodes.clone(),
            empty_prefixes: for_nodes,
            empties: vec![Weight::ZERO; self.tables.nonterminals],
        }
    }

    /// Adds a sentence that occurs `copies` times to `uses`, and returns its weight. If the weight is zero, infinite,
    /// or too small to be trusted in `T`, nothing is added and the result is `None`.
    pub fn add_sentence(
        &self,
        words: &[WordId],
        copies: f64,

        uses: &mut RuleUses,
    ) -> Result<Option<Weight>> {
        let start = self.grammar.start;
        let mut chart = Chart::new(&self.tables, None);
        let mut finished = Vec::with_capacity(words.len());
        for position in 0..words.len() {
            // The memory check allows for an outside value beside each item, and for a chart on each thread.
            chart.read(words, position, 2 * rayon::current_num_threads())?;
            let spans = chart.spans[..=position].iter();
            finished.push(spans.map(|span| span.entries().collect()).collect());
        }
        let weight = if words.is_empty() {
            self.tables.empty[start]
        } else {
            chart.inside(start).weight()
        };
        if !weight.is_finite() || weight.is_zero() || !underflow::is_trusted::<T>(weight.to_f64()) {
            return Ok(None);
        }
        let at_top = Weight::new(copies) / weight;
        if words.is_empty() {
            uses.empties[start] += at_top;
        } else {
            Pass::new(self, chart, words).run(finished, start, T::from_weight(at_top), uses);
        }
        Ok(Some(weight))
    }

    /// Each rule's expected count. It is infinite where empty derivations have no finite mean size.
    pub fn rule_counts(&self, mut uses: RuleUses) -> Result<Vec<Weight>> {
        let grammar = self.grammar;
        let Tables { trie, empty, .. } = &self.tables;
        let prefixes = chart_tables::empty_prefixes(trie, empty);
        for (at, node) in trie.edges().rev() {
            if let Some(last) = node.symbol.nonterminal() {
                let derivative = uses.empty_prefixes[at];
                uses.empties[last] += derivative * prefixes[node.parent as usize];
                uses.empty_prefixes[node.parent as usize] += derivative * empty[last];
            }
        }
        // Each use of an empty nonterminal is the root of a derivation in the grammar of the rules without words.
        let system = grammar.empty_system(|rule| rule.weight);
        let critical = newton::least_fixed_point(&system, &|_| None)?.critical;
        let shares = system.shares(empty);
        let mut entries: Vec<_> = system
            .momentum(&shares)
            .into_iter()
            .map(|(parent, child, share)| (child, parent, share))
            .collect();
        entries.extend(
            (0..critical.len() as u32)
                .filter(|&id| critical[id as usize])
                .map(|id| (id, id, Weight::ONE)),
        );
        let roots = uses
            .empties
            .iter()
            .zip(empty)
            .map(|(&derivative, &weight)| derivative * weight)
            .collect();
        let visits = linear::solve(&entries, roots)?;

        // Rules with one right side share a node, which names only one of them.
        let ends = trie
            .nodes
            .iter()
            .zip(uses.stops)
            .filter_map(|(node, stop)| Some((&grammar.rules[node.rule? as usize], stop)));
        let stops: Map<_, Weight> = ends
            .map(|(rule, stop)| ((rule.lhs, &rule.rhs), stop))
            .collect();
        let count = |(rule, share): (&Rule, Weight)| {
            visits[rule.lhs] * share
                + rule.weight
                    * stops
                        .get(&(rule.lhs, &rule.rhs))
                        .copied()
                        .unwrap_or(Weight::ZERO)
        };
        Ok(grammar.rules.iter().zip(shares).map(count).collect())
    }
}

/// The outside values of one column's items, in the order of its two lists.
struct ColumnOutside<T> {
    items: Vec<T>,
    waiting: Vec<T>,
}

/// The outside values of the current span.
struct SpanOutside<'a, T> {
    grammar: &'a InsideOutside<'a, T>,
    /// For each node, the outside value that its item gets from the longer spans that extend it.
    onward: Accumulator<T>,
    nonterminals: Accumulator<T>,
}

impl<T: Real + Default> SpanOutside<'_, T> {
    /// Adds `value` to the outside value of `node`, and to those of the shorter prefixes from which empty symbols lead
    /// to it.
    fn credit(&mut self, mut node: usize, mut value: T) {
        while !value.vanishes() {
            self.onward.add(node, &value);
            value = value.times(&self.grammar.empty_last[node]);
            node = self.grammar.tables.trie.nodes[node].parent as usize;
        }
    }

    #[inline]
    fn of_node(&self, node: usize) -> T {
        let Tail { lhs, weight } = &self.grammar.tables.tails[node];
        let mut value = weight.times(self.nonterminals.get(*lhs as usize));
        value.accumulate(self.onward.get(node));
        value
    }
}

/// The outside pass over one sentence's chart.
struct Pass<'a, T> {
    grammar: &'a InsideOutside<'a, T>,
    chart: Chart<'a, T>,
    words: &'a [WordId],
    columns: Vec<ColumnOutside<T>>,
    /// For each origin, the outside values that longer spans have given to the nonterminals from there to the current
    /// word.
    pending: Vec<Accumulator<T>>,
    span: SpanOutside<'a, T>,
    /// The inside values of the span's items, which the chart does not keep whole.
    inside: Accumulator<T>,
}

impl<'a, T: Real + Default> Pass<'a, T> {
    fn new(grammar: &'a InsideOutside<'a, T>, chart: Chart<'a, T>, words: &'a [WordId]) -> Self {
        let nodes = grammar.tables.trie.nodes.len();
        let nonterminals = grammar.tables.nonterminals;
        let zeros = |count: usize| vec![T::zero(); count];
        let columns = chart.columns.iter().map(|column| ColumnOutside {
            items: zeros(column.items.len()),
            waiting: zeros(column.waiting.len()),
        });
        Self {
            columns: columns.collect(),
            pending: vec![Accumulator::new(nonterminals); words.len()],
            span: SpanOutside {
                grammar,
                onward: Accumulator::new(nodes),
                nonterminals: Accumulator::new(nonterminals),
            },
            inside: Accumulator::new(nodes),
            grammar,
            chart,
            words,
        }
    }

    /// Adds the sentence's derivatives to `uses`. `at_top` is the outside value of the `start` symbol over the whole
    /// sentence. `finished[last][origin]` has the nonterminals that derive that span, with their inside values.
    fn run(
        mut self,
        finished: Vec<Vec<Vec<(u32, T)>>>,
        start: NonterminalId,
        at_top: T,
        uses: &mut RuleUses,
    ) {
        self.pending[0].add(start.index(), &at_top);
        for (last, spans) in finished.into_iter().enumerate().rev() {
            for (span, entries) in self.chart.spans.iter_mut().zip(spans) {
                span.clear();
                for (id, inside) in entries {
                    span.set(id as usize, inside);
                }
            }
            for origin in 0..=last {
                self.gather(origin, last);
                self.split(origin, last);
                self.start_items(origin, last, uses);
                self.end_rules(uses);
            }
        }
    }

    /// Finds the span's outside values from those of longer spans.
    fn gather(&mut self, origin: usize, last: usize) {
        let Self {
            grammar,
            chart,
            span,
            ..
        } = self;
        let nodes = &grammar.tables.trie.nodes;
        let column = &chart.columns[last];
        let outside = &self.columns[last];
        for at in column.item_run(last - origin) {
            span.credit(column.items[at].node as usize, outside.items[at]);
        }
        for at in column.waiting_run(last - origin) {
            span.credit(
                nodes[column.waiting[at].child as usize].parent as usize,
                outside.waiting[at],
            );
        }
        let scratch = &mut chart.finished;
        self.pending[origin].drain(|id, value| grammar.downward.seed(scratch, id, &value));
        let mut cursor = 0;
        while let Some(node) = span.onward.next(cursor) {
            if let Some(symbol) = nodes[node]
                .symbol
                .nonterminal()
                .filter(|_| !grammar.empty_before[node].vanishes())
            {
                grammar.downward.seed(
                    scratch,
                    symbol.index(),
                    &grammar.empty_before[node].times(span.onward.get(node)),
                );
            }
            cursor = node + 1;
        }
        grammar
            .downward
            .close(scratch, |id, value| span.nonterminals.add(id, &value));
    }

    /// Hands the span's outside values down to each shorter item, and to the word or phrase that follows that item.
    fn split(&mut self, origin: usize, last: usize) {
        let Self {
            grammar,
            chart,
            words,
            columns,
            pending,
            span,
            inside,
        } = self;
        if origin < last {
            let before = &chart.columns[last - 1];
            for at in before.item_run(last - 1 - origin) {
                let Item { node, weight } = &before.items[at];
                if let Some(child) = grammar.tables.after(*node, words[last]) {
                    columns[last - 1].items[at].accumulate(&span.of_node(child as usize));
                    inside.add(child as usize, weight);
                }
            }
        }
        for split in origin + 1..=last {
            let before = &chart.columns[split - 1];
            let phrases = &chart.spans[split].inside;
            let run = before.waiting_run(split - 1 - origin);
            for (item, item_outside) in before.waiting[run.clone()]
                .iter()
                .zip(&mut columns[split - 1].waiting[run])
            {
                let phrase = &phrases[item.symbol as usize];
                if phrase.vanishes() {
                    continue;
                }
                let outside = span.of_node(item.child as usize);
                if !outside.vanishes() {
                    item_outside.accumulate(&outside.times(phrase));
                    pending[split].add(item.symbol as usize, &outside.times(&item.weight));
                    inside.add(item.child as usize, &item.weight.times(phrase));
                }
            }
        }
    }

    /// Handles the items in which one word or phrase covers the whole span, and credits the empty symbols before it.
    fn start_items(&mut self, origin: usize, last: usize, uses: &mut RuleUses) {
        let tables = &self.grammar.tables;
        let phrases = self.chart.spans[origin]
            .entries()
            .map(|(id, inside)| (id as usize, inside));
        let word =
            (origin == last).then(|| (tables.nonterminals + self.words[last].index(), T::one()));
        for (symbol, value) in phrases.chain(word) {
            for Item {
                node,
                weight: before,
            } in &tables.exact.nodes[symbol]
            {
                let outside = self.span.of_node(*node as usize);
                if !outside.vanishes() {
                    self.inside.add(*node as usize, &before.times(&value));
                    uses.empty_prefixes[tables.trie.nodes[*node as usize].parent as usize] +=
                        outside.times(&value).weight();
                }
            }
        }
    }

    /// Credits the rules that end on the span and the empty symbols after its items, and clears the span's working
    /// space.
    fn end_rules(&mut self, uses: &mut RuleUses) {
        let tables = &self.grammar.tables;
        let mut cursor = 0;
        while let Some(node) = self.inside.next(cursor) {
            let value = self.inside.take(node);
            let lhs = tables.tails[node].lhs;
            uses.stops[node] += value
                .times(self.span.nonterminals.get(lhs as usize))
                .weight();
            for Item {
                node: child,
                weight: empty,
            } in &tables.skips[node]
            {
                self.inside.add(*child as usize, &value.times(empty));
                if let Some(symbol) = tables.trie.nodes[*child as usize].symbol.nonterminal() {
                    uses.empties[symbol] +=
                        value.times(&self.span.of_node(*child as usize)).weight();
                }
            }
            cursor = node + 1;
        }
        self.span.onward.drain(|_, _| {});
        self.span.nonterminals.drain(|_, _| {});
    }
}
