//! The automaton as the sweeps read it: its arcs by word, and where each nonterminal can lead.

use fixedbitset::FixedBitSet;

use crate::model::{Acceptor, Grammar, NonterminalId, Symbol, WordId};
use crate::numeric::graph::Groups;

/// An arc, without the word and the state under which it is stored.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Move {
    pub to: u32,
    pub slot: u32,
}

/// Where the strings of a nonterminal can end.
pub(super) struct Exit {
    /// The states that its last words can lead to.
    pub states: FixedBitSet,
    /// Whether it can be empty, and so leave the state as it was.
    pub is_nullable: bool,
}

pub(super) struct Transitions {
    /// The number of states, including the sink if there is one.
    pub states: usize,
    words: usize,
    /// The moves of each word from each state. Moves into the sink have a spare slot, one past the acceptor's last.
    moves: Groups<Move>,
    /// For each word, the states that it can lead to, in order.
    pub targets: Groups<u32>,
}

impl Transitions {
    /// A deterministic acceptor that lacks some arcs is completed by a sink, which is the last state.
    pub fn new(acceptor: &Acceptor, words: usize, is_deterministic: bool) -> Self {
        let has_sink = is_deterministic && acceptor.steps.item_count() < acceptor.len() * words;
        let states = acceptor.len() + usize::from(has_sink);
        let into_sink = Move {
            to: acceptor.len() as u32,
            slot: acceptor.slot_count as u32,
        };
        let mut moves = Groups::empty();
        for word in 0..words {
            for state in 0..states {
                let steps = if state < acceptor.len() {
                    acceptor.on(state.into(), word.into())
                } else {
                    &[]
                };
                if has_sink && steps.is_empty() {
                    moves.push([into_sink]);
                } else {
                    moves.push(steps.iter().map(|step| Move {
                        to: step.to.0,
                        slot: step.slot,
                    }));
                }
            }
        }
        let mut targets = Groups::empty();
        for word in 0..words {
            let own = (word * states..(word + 1) * states).flat_map(|at| &moves[at]);
            let entered = FixedBitSet::from_iter(own.map(|step| step.to as usize));
            targets.push(entered.ones().map(|state| state as u32));
        }
        Self {
            states,
            words,
            moves,
            targets,
        }
    }

    /// About the share of the states that can follow a symbol, which is the share of a product's rows after it.
    pub fn share_after(&self, symbol: Symbol) -> f64 {
        symbol.word().map_or(1.0, |word| {
            self.targets[word.index()].len() as f64 / self.states as f64
        })
    }

    #[inline(always)]
    pub fn moves(&self, word: WordId, state: usize) -> &[Move] {
        &self.moves[word.index() * self.states + state]
    }

    /// Moves the distribution `before` over `word`, from the states `rows` only, and adds `scale` times the result to
    /// `after`. Each state must have exactly one move on the word.
    #[inline(always)]
    pub fn push_over(
        &self,
        word: WordId,
        rows: &[u32],
        before: &[f64],
        scale: f64,
        after: &mut [f64],
    ) {
        let moves = &self.moves.items()[word.index() * self.states..][..self.states];
        for row in rows.iter().map(|&row| row as usize) {
            after[moves[row].to as usize] += scale * before[row];
        }
    }

    /// The states that `word` leads to from `states`.
    pub fn image(&self, states: &FixedBitSet, word: WordId) -> FixedBitSet {
        let moves = states.ones().flat_map(|state| self.moves(word, state));
        let mut targets = FixedBitSet::with_capacity(self.states);
        targets.extend(moves.map(|step| step.to as usize));
        targets
    }

    /// For each nonterminal, where its strings can end: in the states that its last words lead to. `components` gives
    /// each component's members and whether it is recursive, and lists each after those that it uses.
    pub fn exits<'a>(
        &self,
        grammar: &Grammar,
        components: impl Iterator<Item = (&'a [NonterminalId], bool)>,
    ) -> Vec<Exit> {
        let all = FixedBitSet::from_iter(0..self.states);
        let nullable = grammar.nullable();
        let entered: Vec<FixedBitSet> = (0..self.words)
            .map(|word| self.image(&all, word.into()))
            .collect();
        let numbered = grammar.rules.iter().enumerate();
        let rules = Groups::new(
            nullable.len(),
            numbered.map(|(at, rule)| (rule.lhs.index(), at)),
        );
        let is_never_empty = |symbol: &Symbol| symbol.nonterminal().is_none_or(|id| !nullable[id]);
        let mut exits = vec![FixedBitSet::with_capacity(self.states); nullable.len()];
        for (members, is_recursive) in components {
            let mut needs_pass = true;
            while needs_pass {
                needs_pass = false;
                for &at in members.iter().flat_map(|id| &rules[id.index()]) {
                    let rule = &grammar.rules[at];
                    let first_that_can_end = rule.rhs.iter().rposition(is_never_empty).unwrap_or(0);
                    for &symbol in &rule.rhs[first_that_can_end..] {
                        let more = match symbol {
                            Symbol::Word(word) => &entered[word],
                            Symbol::Nonterminal(id) => &exits[id],
                        };
                        if !more.is_subset(&exits[rule.lhs]) {
                            exits[rule.lhs] = more | &exits[rule.lhs];
                            needs_pass = is_recursive;
                        }
                    }
                }
            }
        }
        exits
            .into_iter()
            .zip(nullable)
            .map(|(states, is_nullable)| Exit {
                states,
                is_nullable,
            })
            .collect()
    }
}
