//! Flattening a grammar into an automaton with empty arcs, one set of mutually recursive nonterminals at a time. A
//! *call* is a use of a nonterminal in a right side.
//!
//! A set that recurses on one side only is copied for each place that uses it, which keeps language and weights. One
//! that recurses on both sides forgets where its inner calls came from, which gives a superset. See Nederhof, "Practical
//! Experiments with Regular Approximation of Context-Free Languages", and Mohri and Nederhof, "Regular Approximation of
//! Context-Free Grammars through Transformation".

use super::determinize::{minimal_acceptor, too_many_states};
use super::recursion::{self, Sides};
use super::unfold::{Origin, Unfolded, unfold};
use crate::error::Result;
use crate::model::{
    Acceptor, Arc, Automaton, End, Grammar, NonterminalId, StateId, StateNames, Symbol, WordId,
};
use crate::numeric::graph::{Components, Groups};
use crate::numeric::{Map, Weight, memory, parallel};

/// The factor by which the automaton may exceed the limit on states. Most of its states have only empty arcs, and
/// vanish in determinising.
const SLACK: usize = 20;
/// The bytes for an arc, with the copies that determinising makes.
const ARC_BYTES: f64 = 100.0;
/// The number of rules from which a self-embedding set is minimised before it is copied; see [`minimize_large_sets`].
const MANY_RULES: usize = 200;

/// The minimal acceptors of some nonterminals, which are copied for each call in place of their rules.
type Minimized = Map<NonterminalId, Acceptor>;

/// Where a self-embedding set of nonterminals may be left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Exit {
    /// At the end of any member, as in Mohri and Nederhof's transformation.
    Anywhere,
    /// At the end of the member that was called, as in a recursive transition network.
    WhereEntered,
    /// As `WhereEntered`, but nesting is followed exactly to this depth. Once a sentence nests deeper, its depth is not
    /// tracked again, since resuming the count would make determinising exponential.
    BelowDepth(usize),
}

/// An automaton that accepts the language of a trimmed grammar, or a superset. If the grammar is [strongly
/// regular](recursion::is_strongly_regular), paths and derivations correspond one to one and have the same weights;
/// otherwise the weights mean nothing.
pub(crate) fn flatten(grammar: &Grammar, exit: Exit, limit: usize) -> Result<Automaton> {
    if let Exit::BelowDepth(depth) = exit {
        let Unfolded { grammar, origins } = &unfold(grammar, depth);
        return paths_from(
            grammar.start,
            grammar,
            origins,
            &Minimized::default(),
            exit,
            limit,
        );
    }
    let minimized = minimize_large_sets(grammar, exit, limit)?;
    paths_from(grammar.start, grammar, &[], &minimized, exit, limit)
}

/// The minimal acceptor of each nonterminal by which a large self-embedding set is entered. A treebank grammar has a
/// dozen of these, and their copies of the set are far quicker to determinise apart than together.
fn minimize_large_sets(grammar: &Grammar, exit: Exit, limit: usize) -> Result<Minimized> {
    let components = recursion::components(grammar);
    let sides = recursion::sides(grammar, &components, |_| true);
    let mut rule_counts = vec![0; sides.len()];
    let mut is_entered = vec![false; grammar.nonterminals.len()];
    for rule in &grammar.rules {
        let own = components.of(rule.lhs.index());
        rule_counts[own] += 1;
        for called in rule.nonterminals() {
            is_entered[called] |= components.of(called.index()) != own;
        }
    }
    let mut minimized = Minimized::default();
    for (component, members) in components.members.iter().enumerate() {
        let Sides { left, right } = sides[component];
        if !(left && right) || rule_counts[component] < MANY_RULES {
            continue;
        }
        let minimize = |called: NonterminalId| {
            let paths = Acceptor::of(&paths_from(called, grammar, &[], &minimized, exit, limit)?);
            // An acceptor past the limit is determinised without a simulation, and then minimising it first gains
            // nothing.
            if paths.len() > limit {
                return Ok(None);
            }
            Ok(Some((called, minimal_acceptor(&paths, limit)?)))
        };
        let members = members.iter().map(|&member| NonterminalId(member));
        let entered: Vec<NonterminalId> = members.filter(|&member| is_entered[member]).collect();
        let acceptors: Vec<Option<_>> = parallel::try_map(entered, minimize)?;
        minimized.extend(acceptors.into_iter().flatten());
    }
    Ok(minimized)
}

/// The automaton of what `start` derives. `origins` is empty unless the grammar was unfolded.
fn paths_from(
    start: NonterminalId,
    grammar: &Grammar,
    origins: &[Origin],
    minimized: &Minimized,
    exit: Exit,
    limit: usize,
) -> Result<Automaton> {
    let components = recursion::components(grammar);
    let mut builder = Builder {
        sides: recursion::sides(grammar, &components, |_| true),
        rules: &Groups::new(
            grammar.nonterminals.len(),
            grammar
                .rules
                .iter()
                .enumerate()
                .map(|(at, rule)| (rule.lhs.index(), at)),
        ),
        entries: Map::default(),
        pending: Vec::new(),
        arcs: Vec::new(),
        states: 1,
        origins,
        minimized,
        outer: None,
        networks: Map::default(),
        grammar,
        components,
        exit,
    };
    let start = builder.before(Symbol::Nonterminal(start), StateId(0));
    let memory_limit = memory::limit();
    while let Some(pending) = builder.pending.pop() {
        builder.call(pending);
        if builder.states > limit.saturating_mul(SLACK) {
            return Err(too_many_states("expanding the grammar", limit));
        }
        if builder.arcs.len() as f64 * ARC_BYTES > memory_limit {
            return Err(memory::refusal(2.0 * memory_limit, "expanding the grammar"));
        }
    }
    let end = |state| {
        vec![End {
            state,
            weight: Weight::ONE,
        }]
    };
    let empty = Automaton::new(StateNames::counted(builder.states), grammar.words.clone());
    Ok(Automaton {
        starts: end(start),
        finals: end(StateId(0)),
        arcs: builder.arcs,
        ..empty
    })
}

/// A nonterminal, and the state that follows it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Call {
    called: NonterminalId,
    exit: StateId,
}

/// A call whose arcs are yet to be built.
struct Pending {
    call: Call,
    entry: StateId,
    /// The call by which the caller's set of nonterminals was entered.
    outer: Option<Call>,
}

/// An automaton under construction. Paths are built backwards from their ends, so those that end alike share states.
struct Builder<'a> {
    grammar: &'a Grammar,
    components: Components,
    sides: Vec<Sides>,
    rules: &'a Groups<usize>,
    exit: Exit,
    /// The state from which a symbol leads to a given state.
    entries: Map<(Symbol, StateId), StateId>,
    pending: Vec<Pending>,
    /// The origin of each nonterminal if the grammar was unfolded, and otherwise empty.
    origins: &'a [Origin],
    minimized: &'a Minimized,
    /// The call by which the set of nonterminals at hand was entered.
    outer: Option<Call>,
    /// For each outer call, the first state of its *network*: the copy of its set in which sentences that nest past the
    /// depth go on.
    networks: Map<Call, usize>,
    arcs: Vec<Arc>,
    states: usize,
}

impl Builder<'_> {
    /// Adds `count` states, and returns the number of the first.
    fn fresh(&mut self, count: usize) -> usize {
        self.states += count;
        self.states - count
    }

    /// Adds an empty arc.
    fn link(&mut self, from: StateId, to: StateId, weight: Weight) {
        self.arcs.push(Arc {
            from,
            to,
            word: WordId::EMPTY,
            weight,
        });
    }

    /// The state from which `symbol` leads to `to`.
    fn before(&mut self, symbol: Symbol, to: StateId) -> StateId {
        if let Some(&known) = self.entries.get(&(symbol, to)) {
            return known;
        }
        let from = self.fresh(1).into();
        self.entries.insert((symbol, to), from);
        match symbol {
            Symbol::Word(word) => self.arcs.push(Arc {
                from,
                to,
                word,
                weight: Weight::ONE,
            }),
            Symbol::Nonterminal(called) => self.pending.push(Pending {
                call: Call { called, exit: to },
                entry: from,
                outer: self.outer,
            }),
        }
        from
    }

    /// Builds a call's arcs. A call past the depth jumps into the network of its outer call, and its own exit is not
    /// used.
    fn call(&mut self, Pending { call, entry, outer }: Pending) {
        let origins = self.origins;
        let component = |id: NonterminalId| origins.get(id.index()).map(|origin| origin.component);
        let deepest = |id: NonterminalId| origins.get(id.index())?.deepest;
        let outer = outer
            .filter(|outer| component(outer.called) == component(call.called))
            .unwrap_or(call);
        self.outer = Some(outer);
        let is_past_depth = deepest(call.called) == Some(call.called);
        let Some(entered) = deepest(outer.called).filter(|_| is_past_depth) else {
            return self.expand(call.called, entry, call.exit);
        };
        if !self.networks.contains_key(&outer) {
            let unused = self.fresh(1).into();
            self.networks.insert(outer, self.states);
            self.expand(entered, unused, outer.exit);
        }
        let begun = self.networks[&outer] + self.components.position(call.called.index());
        self.link(entry, begun.into(), Weight::ONE);
    }

    fn expand(&mut self, called: NonterminalId, entry: StateId, exit: StateId) {
        if let Some(acceptor) = self.minimized.get(&called) {
            self.copy(acceptor, entry, exit);
        } else if self.sides[self.components.of(called.index())].right {
            self.expand_component(called, entry, exit);
        } else {
            self.expand_rules(called, entry, exit);
        }
    }

    fn copy(&mut self, acceptor: &Acceptor, entry: StateId, exit: StateId) {
        let first = self.fresh(acceptor.len());
        let copied = |state: StateId| StateId::from(first + state.index());
        for (slot, _) in acceptor.slots() {
            self.arcs.push(Arc {
                from: slot.from.map_or(entry, copied),
                to: slot.to.map_or(exit, copied),
                word: slot.word,
                weight: Weight::ONE,
            });
        }
    }

    /// Builds a path for each rule of `called`. Any recursive call is last in its rule and so has the same exit, which
    /// makes it loop back to an entry that is already in `entries`.
    fn expand_rules(&mut self, called: NonterminalId, entry: StateId, exit: StateId) {
        let grammar = self.grammar;
        let rules = self.rules;
        for &at in &rules[called.index()] {
            let rule = &grammar.rules[at];
            let mut first = exit;
            for &symbol in rule.rhs.iter().rev() {
                first = self.before(symbol, first);
            }
            self.link(entry, first, rule.weight);
        }
    }

    /// Builds a copy of the whole set of mutually recursive nonterminals. Each member gets a state in which it has
    /// ended, and if the set embeds itself, another in which it begins.
    fn expand_component(&mut self, called: NonterminalId, entry: StateId, exit: StateId) {
        let grammar = self.grammar;
        let rules = self.rules;
        let component = self.components.of(called.index());
        let sides = self.sides[component];
        let members = self.components.members[component].to_vec();
        let begun = self.fresh(if sides.left { members.len() } else { 0 });
        let done = self.fresh(members.len());
        for (position, &member) in members.iter().enumerate() {
            for &at in &rules[member as usize] {
                let mut from = if sides.left {
                    (begun + position).into()
                } else {
                    entry
                };
                let mut to = StateId::from(done + position);
                for &symbol in grammar.rules[at].rhs.iter().rev() {
                    let inner = symbol
                        .nonterminal()
                        .filter(|id| self.components.of(id.index()) == component);
                    match inner.map(|id| self.components.position(id.index())) {
                        None => to = self.before(symbol, to),
                        Some(inner) if sides.left => {
                            self.link((done + inner).into(), to, Weight::ONE);
                            to = (begun + inner).into();
                        }
                        Some(inner) => from = (done + inner).into(),
                    }
                }
                self.link(from, to, grammar.rules[at].weight);
            }
            if member == called.0 || (sides.left && self.exit == Exit::Anywhere) {
                self.link((done + position).into(), exit, Weight::ONE);
            }
        }
        if sides.left {
            self.link(
                entry,
                (begun + self.components.position(called.index())).into(),
                Weight::ONE,
            );
        }
    }
}
