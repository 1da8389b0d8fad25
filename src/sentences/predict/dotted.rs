//! A proper, consistent grammar as the minimal automaton of each left side's right sides.
//!
//! A state is a set of dotted rules, and its weights are conditional on reaching it. So the ways to finish from any state
//! total 1, and an item's weight is its share of the prefix probability. Rules that end alike share their last states.

use crate::error::Result;
use crate::model::{Grammar, Symbol, Trie};
use crate::numeric::closure::Closure;
use crate::numeric::graph::{Graph, Groups};
use crate::numeric::scalar::Real;
use crate::numeric::{Numbering, Weight, newton};
use crate::sentences::parse::chart_tables::{self, Flow};
use crate::transform::recursion;

/// An arc to a later state, which reads a symbol that is numbered by [`Symbol::number`].
#[derive(Clone, Copy, Default)]
pub(super) struct Move<T> {
    pub symbol: u32,
    pub to: u32,
    pub weight: T,
}

/// A state, a nonterminal or a word, with a weight.
#[derive(Clone, Copy, Default)]
pub(super) struct Weighted<T> {
    pub id: u32,
    pub weight: T,
}

/// How a symbol begins a rule: the state after it, with the weight of all that comes before.
#[derive(Clone, Copy, Default)]
pub(super) struct Corner<T> {
    pub lhs: u32,
    pub to: u32,
    pub weight: T,
}

#[derive(Clone, Copy)]
pub(super) struct State<T> {
    pub lhs: u32,
    /// The weight of finishing with no further word.
    pub tail: T,
    /// Whether any word can still come.
    pub goes_on: bool,
}

/// A nonterminal and the state that it leads to: a move without the state that it leaves. Items of one span that pass
/// through the same gate are added up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Gate {
    pub nonterminal: u32,
    pub to: u32,
}

pub(super) struct Dotted<T> {
    pub nonterminals: usize,
    pub words: usize,
    pub start: usize,
    /// The probability of the empty sentence.
    pub empty: T,
    pub states: Vec<State<T>>,
    /// For each state, its moves by words, sorted by word.
    pub word_moves: Groups<Move<T>>,
    /// For each state, its moves by nonterminals, as indices into `gates`.
    pub gate_moves: Groups<Weighted<T>>,
    pub gates: Vec<Gate>,
    /// For each state, those that it reaches by one symbol that derives the empty string.
    pub skips: Groups<Weighted<T>>,
    /// For each symbol, the ways in which it begins a rule.
    pub corners: Groups<Corner<T>>,
    /// For each nonterminal, the words that begin its rules.
    pub first_words: Groups<Weighted<T>>,
    /// For each symbol, the nonterminals that it can begin.
    pub begins: Graph,
    /// The sums over chains of rules that add no word to a span, from a child up to its ancestors.
    pub unary_chains: Closure<T>,
    /// The sums over chains of left corners, from a nonterminal down to those that can begin it.
    pub left_corner_chains: Closure<T>,
    /// The least positive weight in these tables.
    pub least_weight: Weight,
}

/// All that can follow a state, as a key. Trie nodes with equal futures become one state.
#[derive(PartialEq, Eq, Hash)]
struct Future {
    lhs: u32,
    stop: (u64, i64),
    moves: Vec<(Symbol, usize, (u64, i64))>,
}

/// A state of a minimal automaton, before empty derivations are summed.
struct Plain {
    lhs: u32,
    stop: Weight,
    moves: Vec<Move<Weight>>,
}

/// The states of all the automata, ordered so that every move leads to a later state, and each nonterminal's start
/// state.
fn minimal_automata(grammar: &Grammar) -> (Vec<Plain>, Vec<usize>) {
    let trie = Trie::new(grammar);
    let nonterminals = grammar.nonterminals.len();
    let mut futures = Numbering::<Future>::default();
    let mut states = Vec::new();
    let mut state_of = vec![0; trie.nodes.len()];
    for (at, node) in trie.nodes.iter().enumerate().rev() {
        let stop = node.stop / node.below;
        let share = |child: usize| trie.nodes[child].below / node.below;
        let future = Future {
            lhs: node.lhs.0,
            stop: stop.key(),
            moves: trie
                .children(at)
                .map(|child| {
                    (
                        trie.nodes[child].symbol,
                        state_of[child],
                        share(child).key(),
                    )
                })
                .collect(),
        };
        let (state, is_new) = futures.insert_full(future);
        state_of[at] = state;
        if is_new {
            let moves = trie.children(at).map(|child| Move {
                symbol: trie.nodes[child].symbol.number(nonterminals) as u32,
                to: state_of[child] as u32,
                weight: share(child),
            });
            states.push(Plain {
                lhs: node.lhs.0,
                stop,
                moves: moves.collect(),
            });
        }
    }
    let last = states.len() - 1;
    states.reverse();
    for step in states.iter_mut().flat_map(|state| &mut state.moves) {
        step.to = last as u32 - step.to;
    }
    let roots = trie
        .roots
        .iter()
        .map(|&root| last - state_of[root as usize]);
    (states, roots.collect())
}

/// The automata, with what is known of empty derivations.
struct Automata {
    states: Vec<Plain>,
    roots: Vec<usize>,
    /// For each nonterminal, the weight with which it derives the empty string.
    empty: Vec<Weight>,
    /// For each nonterminal, whether it derives any string but the empty one.
    has_words: Vec<bool>,
}

impl Automata {
    fn skips(&self, state: usize) -> impl Iterator<Item = Weighted<Weight>> {
        self.states[state].moves.iter().filter_map(|step| {
            let weight = step.weight * *self.empty.get(step.symbol as usize)?;
            (!weight.is_zero()).then_some(Weighted {
                id: step.to,
                weight,
            })
        })
    }

    /// The moves that can read a word.
    fn reading(&self, state: usize) -> impl Iterator<Item = &Move<Weight>> {
        let moves = self.states[state].moves.iter();
        moves.filter(|step| self.has_words.get(step.symbol as usize) != Some(&false))
    }

    fn tails(&self) -> Vec<Weight> {
        let mut tails: Vec<Weight> = self.states.iter().map(|state| state.stop).collect();
        for state in (0..tails.len()).rev() {
            let skipping: Weight = self
                .skips(state)
                .map(|skip| skip.weight * tails[skip.id as usize])
                .sum();
            tails[state] += skipping;
        }
        tails
    }

    /// Each corner with its symbol.
    fn corners(&self) -> Vec<(usize, Corner<Weight>)> {
        let mut before = vec![Weight::ZERO; self.states.len()];
        for &root in &self.roots {
            before[root] = Weight::ONE;
        }
        let mut corners = Vec::new();
        for state in 0..before.len() {
            let weight = before[state];
            if weight.is_zero() {
                continue;
            }
            for skip in self.skips(state) {
                before[skip.id as usize] += weight * skip.weight;
            }
            for step in self.reading(state) {
                let corner = Corner {
                    lhs: self.states[state].lhs,
                    to: step.to,
                    weight: weight * step.weight,
                };
                corners.push((step.symbol as usize, corner));
            }
        }
        corners
    }
}

impl<T: Real + Default> Dotted<T> {
    pub fn new(grammar: &Grammar) -> Result<Self> {
        let nonterminals = grammar.nonterminals.len();
        let symbols = nonterminals + grammar.words.len();
        let (states, roots) = minimal_automata(grammar);
        let automata = Automata {
            states,
            roots,
            empty: newton::least_fixed_point(&grammar.empty_system(|rule| rule.weight), &|_| None)?
                .values,
            has_words: recursion::wordy_nonterminals(grammar),
        };
        let all_states = 0..automata.states.len();
        let is_word = |step: &&Move<Weight>| step.symbol as usize >= nonterminals;
        let gate = |step: &Move<Weight>| Gate {
            nonterminal: step.symbol,
            to: step.to,
        };
        let all_moves = all_states.clone().flat_map(|state| automata.reading(state));
        let mut gates: Vec<Gate> = all_moves.filter(|step| !is_word(step)).map(gate).collect();
        gates.sort_unstable();
        gates.dedup();

        let tails = automata.tails();
        let mut states = Vec::new();
        let mut word_moves = Groups::empty();
        let mut gate_moves = Groups::empty();
        let mut skips = Groups::empty();
        let mut weights = tails.clone();
        for state in all_states {
            let own = &automata.states[state];
            states.push(State {
                lhs: own.lhs,
                tail: T::from_weight(tails[state]),
                goes_on: !own.moves.is_empty(),
            });
            word_moves.push(automata.reading(state).filter(is_word).map(|step| Move {
                symbol: step.symbol,
                to: step.to,
                weight: T::from_weight(step.weight),
            }));
            gate_moves.push(
                automata
                    .reading(state)
                    .filter(|step| !is_word(step))
                    .map(|step| Weighted {
                        id: gates.partition_point(|other| *other < gate(step)) as u32,
                        weight: T::from_weight(step.weight),
                    }),
            );
            skips.push(automata.skips(state).map(|skip| Weighted {
                id: skip.id,
                weight: T::from_weight(skip.weight),
            }));
            weights.extend(own.moves.iter().map(|step| step.weight));
            weights.extend(automata.skips(state).map(|skip| skip.weight));
        }

        let corners = automata.corners();
        weights.extend(corners.iter().map(|(_, corner)| corner.weight));
        let by_phrase = corners.iter().filter(|(symbol, _)| *symbol < nonterminals);
        let upwards = by_phrase.clone().map(|(symbol, corner)| Flow {
            from: *symbol,
            to: corner.lhs as usize,
            weight: corner.weight * tails[corner.to as usize],
        });
        let downwards = by_phrase.map(|(symbol, corner)| Flow {
            from: corner.lhs as usize,
            to: *symbol,
            weight: corner.weight,
        });
        let first_words = corners.iter().filter_map(|(symbol, corner)| {
            let word = Weighted {
                id: symbol.checked_sub(nonterminals)? as u32,
                weight: T::from_weight(corner.weight),
            };
            Some((corner.lhs as usize, word))
        });
        let by_symbol = corners.iter().map(|&(symbol, Corner { lhs, to, weight })| {
            (
                symbol,
                Corner {
                    lhs,
                    to,
                    weight: T::from_weight(weight),
                },
            )
        });
        let least_weight = weights
            .into_iter()
            .filter(|weight| !weight.is_zero())
            .fold(Weight::ONE, Weight::min);
        Ok(Self {
            nonterminals,
            words: grammar.words.len(),
            start: grammar.start.index(),
            empty: T::from_weight(automata.empty[grammar.start]),
            states,
            word_moves,
            gate_moves,
            gates,
            skips,
            corners: Groups::new(symbols, by_symbol),
            first_words: Groups::new(nonterminals, first_words),
            begins: Graph::from_pairs(
                symbols,
                corners
                    .iter()
                    .map(|(symbol, corner)| (*symbol, corner.lhs as usize)),
            ),
            unary_chains: chart_tables::closure(nonterminals, upwards)?,
            left_corner_chains: chart_tables::closure(nonterminals, downwards)?,
            least_weight,
        })
    }
}
