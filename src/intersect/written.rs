//! The intersection written out as a grammar.

use super::deduction::{Deduction, EDGE_BYTES, Edge, Goal, Item, Part};
use super::dense::Plan;
use super::expected_counts::{TRIAL_EDGES, is_crowded};
use super::{Digits, sparse};
use crate::analysis::source::Proper;
use crate::error::{Error, Result};
use crate::model::automaton::Slot;
use crate::model::{
    Acceptor, Automaton, Grammar, Literal, NonterminalId, Rule, StateId, Symbol, Trie, WordId,
    trim_acceptor, trim_automaton, trim_grammar,
};
use crate::numeric::{Map, Sorting, Weight, memory};

/// What becomes of the automaton's weights in the rules.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ArcWeights {
    Ignored,
    Multiplied,
}

/// The bytes that a rule takes with its names, in memory and as text.
const RULE_BYTES: f64 = 2.0 * EDGE_BYTES;

/// The trimmed Bar-Hillel grammar, whose derivations are the pairs of a derivation and a path with one yield.
///
/// `A<p-q>` derives what `A` does on the way from `p` to `q`. Long rules are split at helpers `A^7<p-q>`, one for each
/// prefix, so the size is at most cubic in the states.
pub(crate) fn intersect(
    grammar: &Grammar,
    automaton: &Automaton,
    arc_weights: ArcWeights,
) -> Result<Grammar> {
    let mut grammar = trim_grammar(grammar);
    let automaton = trim_automaton(automaton);
    let mut acceptor = Acceptor::over(&automaton, &grammar.words);
    let silent = if acceptor.has_empty_arcs() {
        Some(spell_out_empty_arcs(&mut grammar, &mut acceptor))
    } else {
        None
    };
    let trie = Trie::new(&grammar);
    let deduction = deduce(&grammar, &trie, &acceptor)?;
    if deduction.tops.is_empty() {
        return Err(Error::EmptyLanguage(
            "the automaton accepts no sentence of the grammar".into(),
        ));
    }
    let useful = sparse::equations(&deduction, &trie).useful_terms(deduction.items.len());

    let mut result = Grammar {
        words: grammar.words.clone(),
        ..Grammar::default()
    };
    result.start = result
        .nonterminals
        .intern(&grammar.nonterminals[grammar.start]);
    let mut writer = Writer {
        grammar: &grammar,
        trie: &trie,
        automaton: &automaton,
        slots: automaton.slots().collect(),
        deduction: &deduction,
        arc_weights,
        silent,
        names: vec![None; deduction.items.len()],
        first_arcs: Map::default(),
        twins: Map::default(),
        result,
    };
    for &top in &deduction.tops {
        writer.add_top(top);
    }
    for (edge, is_useful) in deduction.edges.iter().zip(useful) {
        if is_useful {
            writer.add_edge(edge);
        }
    }
    writer.result.rules.sort_by_number(|rule| rule.lhs.index());
    Ok(writer.result)
}

/// All edges of the intersection, if their rules fit in memory.
fn deduce<'a>(grammar: &Grammar, trie: &'a Trie, acceptor: &'a Acceptor) -> Result<Deduction<'a>> {
    let estimate = estimated_rules(grammar, acceptor) * RULE_BYTES;
    let limit = memory::limit();
    let most = (limit / RULE_BYTES) as usize;
    let budget = if estimate > limit && is_crowded(acceptor, grammar.words.len()) {
        TRIAL_EDGES.min(most)
    } else {
        most
    };
    Deduction::run(trie, grammar.start, acceptor, Goal::Forest, budget)?.ok_or_else(|| {
        memory::refusal(
            estimate.max(limit),
            "writing out the intersection (`compare` and `fit` do not need to)",
        )
    })
}

/// Turns the items of a deduction into nonterminals, and its edges into rules.
struct Writer<'a> {
    grammar: &'a Grammar,
    trie: &'a Trie,
    automaton: &'a Automaton,
    slots: Vec<Slot>,
    deduction: &'a Deduction<'a>,
    arc_weights: ArcWeights,
    /// The word that stands for an empty arc.
    silent: Option<WordId>,
    /// The nonterminal of each item that has one yet.
    names: Vec<Option<NonterminalId>>,
    /// For each source state, target state and word, the slot of the first such arc that was seen.
    first_arcs: Map<(Option<StateId>, Option<StateId>, WordId), u32>,
    /// The nonterminal of each arc that is parallel to one of `first_arcs`, by its slot.
    twins: Map<u32, NonterminalId>,
    result: Grammar,
}

impl Writer<'_> {
    fn add_top(&mut self, top: u32) {
        let rhs = vec![Symbol::Nonterminal(self.name(top))];
        let mut rule = unit_rule(self.result.start, rhs);
        for slot in self.deduction.end_slots(top) {
            self.weigh(&mut rule, slot);
        }
        self.result.rules.push(rule);
    }

    fn add_edge(&mut self, edge: &Edge) {
        let mut rule = unit_rule(self.name(edge.head), Vec::with_capacity(2));
        for item in edge.items() {
            rule.rhs.push(Symbol::Nonterminal(self.name(item)));
        }
        if let Some(node) = edge.stop.map(|node| &self.trie.nodes[node as usize]) {
            let original = node
                .rule
                .map(|at| &self.grammar.rules[at as usize])
                .filter(|original| original.weight == node.stop);
            rule.weight = node.stop;
            rule.literal = original.and_then(|original| original.literal.clone());
        }
        if let Part::Arc { word, slot } = edge.right {
            self.weigh(&mut rule, slot);
            if let Some(symbol) = self.symbol_of_arc(word, slot) {
                rule.rhs.push(symbol);
            }
        }
        self.result.rules.push(rule);
    }

    /// The item's nonterminal, which is made on first use.
    fn name(&mut self, item: u32) -> NonterminalId {
        if let Some(name) = self.names[item as usize] {
            return name;
        }
        let Item { node, from, to } = self.deduction.items[item as usize];
        let lhs = self.trie.nodes[node as usize].lhs;
        let helper = match node - self.trie.roots[lhs] {
            0 => String::new(),
            prefix => format!("^{prefix}"),
        };
        let lhs = &self.grammar.nonterminals[lhs];
        let from = self.automaton.states.name(from);
        let to = self.automaton.states.name(to);
        let name = self
            .result
            .nonterminals
            .fresh(&format!("{lhs}{helper}<{from}-{to}>"));
        self.names[item as usize] = Some(name);
        name
    }

    fn weigh(&self, rule: &mut Rule, slot: u32) {
        if self.arc_weights == ArcWeights::Multiplied {
            let literal = self
                .automaton
                .literals
                .as_ref()
                .map(|all| &all[slot as usize]);
            rule.weight = rule.weight * self.slots[slot as usize].weight;
            rule.literal = Literal::product(rule.literal.as_ref(), literal);
        }
    }

    /// The symbol that stands for an arc in a rule: its word, or `None` for an empty arc.
    ///
    /// Parallel arcs are distinct paths, but repeated rules would be read back as one. So each parallel arc after the
    /// first gets a nonterminal of its own.
    fn symbol_of_arc(&mut self, word: WordId, slot: u32) -> Option<Symbol> {
        let spelt = (Some(word) != self.silent).then_some(Symbol::Word(word));
        let arc = &self.slots[slot as usize];
        let first = *self
            .first_arcs
            .entry((arc.from, arc.to, word))
            .or_insert(slot);
        if first == slot {
            return spelt;
        }
        if let Some(&twin) = self.twins.get(&slot) {
            return Some(Symbol::Nonterminal(twin));
        }
        let twin = self.result.nonterminals.fresh(&format!("ARC{slot}"));
        self.result
            .rules
            .push(unit_rule(twin, Vec::from_iter(spelt)));
        self.twins.insert(slot, twin);
        Some(Symbol::Nonterminal(twin))
    }
}

/// A rule of weight exactly 1.
fn unit_rule(lhs: NonterminalId, rhs: Vec<Symbol>) -> Rule {
    Rule::with_ratio(lhs, rhs, 1, 1)
}

/// Labels the empty arcs with a new word, and lets the grammar put any number of those before each word and at the
/// end, in exactly one way. Returns the new word.
fn spell_out_empty_arcs(grammar: &mut Grammar, acceptor: &mut Acceptor) -> WordId {
    let mut carriers = Vec::new();
    for word in 0..grammar.words.len() {
        carriers.push(grammar.nonterminals.fresh(&format!("WORD{word}")));
    }
    let silent = grammar.words.fresh("<eps>");
    let tail = grammar.nonterminals.fresh("END");
    let start = grammar.nonterminals.fresh("SENTENCE");
    for symbol in grammar.rules.iter_mut().flat_map(|rule| &mut rule.rhs) {
        if let Symbol::Word(word) = *symbol {
            *symbol = Symbol::Nonterminal(carriers[word]);
        }
    }
    let mut add_carrier = |carrier: NonterminalId, ending: Vec<Symbol>| {
        let delayed = vec![Symbol::Word(silent), Symbol::Nonterminal(carrier)];
        grammar.rules.push(unit_rule(carrier, ending));
        grammar.rules.push(unit_rule(carrier, delayed));
    };
    for (word, &carrier) in carriers.iter().enumerate() {
        add_carrier(carrier, vec![Symbol::Word(word.into())]);
    }
    add_carrier(tail, Vec::new());
    let sentence = vec![
        Symbol::Nonterminal(grammar.start),
        Symbol::Nonterminal(tail),
    ];
    grammar.rules.push(unit_rule(start, sentence));
    grammar.start = start;
    for step in acceptor.steps.items_mut() {
        if step.word == WordId::EMPTY {
            step.word = silent;
        }
    }
    silent
}

/// The number of rules if every pair of states that the words allow is in use.
fn estimated_rules(grammar: &Grammar, acceptor: &Acceptor) -> f64 {
    let shape = Proper {
        grammar: grammar.clone(),
        visits: vec![Weight::ONE],
        total: Weight::ONE,
    };
    let acceptor = trim_acceptor(acceptor.clone());
    if !grammar.rules.is_empty() && Plan::bytes(&shape, &acceptor) < memory::limit() {
        Plan::new(&shape, &acceptor, Digits::InEach).products()
    } else {
        grammar.rules.len() as f64 * (acceptor.len() as f64).powi(3)
    }
}
