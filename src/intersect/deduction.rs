//! The reachable part of the intersection, by Earley deduction over an automaton.
//!
//! An item is a trie node with the states at the two ends of its prefix, so a rule of any length costs the cube of the
//! number of states at most. Items come out shortest first (Knuth, "A Generalization of Dijkstra's Algorithm").

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::error::Result;
use crate::model::{Acceptor, NonterminalId, StateId, Symbol, Trie, WordId};
use crate::numeric::cancel::LazyStage;
use crate::numeric::{Map, Numbering};

/// The bytes that an edge takes, in the deduction and in the equations that are built from it.
pub(super) const EDGE_BYTES: f64 = 200.0;
/// The units of work that count against the budget as one stored edge. An edge that is only compared with the best
/// takes no memory, and a few hundredths of the time of one that is stored.
const WORK_PER_KEPT_EDGE: usize = 32;
/// The work of calling a nonterminal, where that of finding an edge is 1.
const WORK_PER_CALL: usize = 4;
/// The units of work between two checks for cancellation. They take some hundredths of a second.
const WORK_PER_CHECK: usize = 1 << 19;

/// A prefix of a right side that leads `from` one state `to` another. If `node` is a root of the trie, the item is that
/// root's finished nonterminal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Item {
    pub node: u32,
    pub from: StateId,
    pub to: StateId,
}

/// What an edge adds to the prefix on its left.
#[derive(Debug, Clone, Copy)]
pub(super) enum Part {
    Nothing,
    Item(u32),
    Arc { word: WordId, slot: u32 },
}

/// One way to derive an item: a rule of the intersection.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub head: u32,
    pub left: Option<u32>,
    pub right: Part,
    /// If the edge finishes some rules, the trie node at which they end. The edge has their weight.
    pub stop: Option<u32>,
}

impl Edge {
    pub fn items(&self) -> impl Iterator<Item = u32> + use<> {
        let right = match self.right {
            Part::Item(item) => Some(item),
            _ => None,
        };
        self.left.into_iter().chain(right)
    }
}

/// What a deduction looks for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// Every edge of every reachable item.
    Forest,
    /// A shortest rejected sentence. Each item keeps only its shortest edge, and the search stops when the start symbol
    /// ends in a state that is not final. The acceptor must be deterministic; a missing arc leads to a sink.
    Rejection,
}

pub(super) struct Deduction<'a> {
    trie: &'a Trie,
    acceptor: &'a Acceptor,
    goal: Goal,
    pub items: Numbering<Item>,
    /// The edges that are kept. For [`Goal::Rejection`], edge `i` is the best edge of item `i`.
    pub edges: Vec<Edge>,
    /// The items in which the start symbol leads from a start state to a state that the goal asks for.
    pub tops: Vec<u32>,
    /// For each item, the length of the shortest string that it is known to derive.
    pub lengths: Vec<u32>,
    /// The items that are still to be processed, as `(length, item)`, shortest first.
    agenda: BinaryHeap<Reverse<(u32, u32)>>,
    calls: Map<(NonterminalId, StateId), Call>,
    /// The calls whose rules have not been begun.
    predictions: Vec<(NonterminalId, StateId)>,
    work: usize,
}

/// A nonterminal that is predicted at a state: the prefixes that wait for it, and its finished items from that state.
#[derive(Default)]
struct Call {
    waiting: Vec<Caller>,
    finished: Vec<u32>,
}

/// A prefix that waits for a nonterminal.
#[derive(Clone, Copy)]
struct Caller {
    /// The prefix's item, or `None` if the prefix is empty.
    item: Option<u32>,
    /// The trie node of the prefix with the nonterminal added.
    next_node: u32,
    from: StateId,
}

impl<'a> Deduction<'a> {
    /// Deduces items until the `goal` is met. `None` if that needs more than `budget` edges. The only error is a
    /// cancellation.
    pub fn run(
        trie: &'a Trie,
        start: NonterminalId,
        acceptor: &'a Acceptor,
        goal: Goal,
        budget: usize,
    ) -> Result<Option<Self>> {
        let mut deduction = Self {
            trie,
            acceptor,
            goal,
            items: Numbering::default(),
            edges: Vec::new(),
            tops: Vec::new(),
            lengths: Vec::new(),
            agenda: BinaryHeap::new(),
            calls: Map::default(),
            predictions: Vec::new(),
            work: 0,
        };
        let mut is_start = vec![false; acceptor.len() + 1];
        for &(state, _) in &acceptor.starts {
            is_start[state] = true;
            deduction.call(start, state);
        }
        let mut stage = LazyStage::new("finding the reachable items", WORK_PER_CHECK);
        while deduction.edges.len() + deduction.work / WORK_PER_KEPT_EDGE <= budget {
            stage.reach(deduction.work)?;
            if let Some((nonterminal, state)) = deduction.predictions.pop() {
                let empty_prefix = Item {
                    node: trie.roots[nonterminal],
                    from: state,
                    to: state,
                };
                deduction.advance(None, empty_prefix);
                continue;
            }
            let Some(Reverse((length, id))) = deduction.agenda.pop() else {
                return Ok(Some(deduction));
            };
            if length > deduction.lengths[id as usize] {
                continue;
            }
            let item = deduction.items[id as usize];
            let node = &trie.nodes[item.node as usize];
            if node.depth > 0 {
                deduction.advance(Some(id), item);
                continue;
            }
            if node.lhs == start && is_start[item.from] && deduction.is_wanted_end(item.to) {
                deduction.tops.push(id);
                if goal == Goal::Rejection {
                    return Ok(Some(deduction));
                }
            }
            deduction.complete(node.lhs, id, item);
        }
        Ok(None)
    }

    fn is_wanted_end(&self, state: StateId) -> bool {
        let is_final = self
            .acceptor
            .finals
            .get(state.index())
            .is_some_and(Option::is_some);
        match self.goal {
            Goal::Forest => is_final,
            Goal::Rejection => !is_final,
        }
    }

    /// Hands a finished nonterminal to the prefixes that wait for it, and keeps it for those to come.
    fn complete(&mut self, nonterminal: NonterminalId, id: u32, item: Item) {
        let waiting = std::mem::take(&mut self.call(nonterminal, item.from).waiting);
        for caller in &waiting {
            let next = Item {
                node: caller.next_node,
                from: caller.from,
                to: item.to,
            };
            self.add(next, caller.item, Part::Item(id));
        }
        let call = self.call(nonterminal, item.from);
        call.waiting = waiting;
        call.finished.push(id);
    }

    /// The call of a nonterminal at a state, which is predicted if it is new.
    fn call(&mut self, nonterminal: NonterminalId, state: StateId) -> &mut Call {
        self.calls.entry((nonterminal, state)).or_insert_with(|| {
            self.predictions.push((nonterminal, state));
            Call::default()
        })
    }

    /// Ends the item's rules, reads its next words and calls its next nonterminals.
    fn advance(&mut self, id: Option<u32>, Item { node, from, to }: Item) {
        let trie = self.trie;
        let acceptor = self.acceptor;
        if trie.nodes[node as usize].rule.is_some() {
            self.finish(Item { node, from, to }, id, Part::Nothing);
        }
        for child in trie.children(node as usize) {
            let next = |to| Item {
                node: child as u32,
                from,
                to,
            };
            match trie.nodes[child].symbol {
                Symbol::Word(word) => {
                    let steps = if to.index() < acceptor.len() {
                        acceptor.on(to, word)
                    } else {
                        &[]
                    };
                    for step in steps {
                        self.add(
                            next(step.to),
                            id,
                            Part::Arc {
                                word,
                                slot: step.slot,
                            },
                        );
                    }
                    if self.goal == Goal::Rejection && steps.is_empty() {
                        let sink = StateId::from(acceptor.len());
                        self.add(next(sink), id, Part::Arc { word, slot: 0 });
                    }
                }
                Symbol::Nonterminal(wanted) => {
                    let finished = std::mem::take(&mut self.call(wanted, to).finished);
                    for &found in finished.iter() {
                        self.add(next(self.items[found as usize].to), id, Part::Item(found));
                    }
                    let call = self.call(wanted, to);
                    call.finished = finished;
                    call.waiting.push(Caller {
                        item: id,
                        next_node: child as u32,
                        from,
                    });
                    self.work += WORK_PER_CALL;
                }
            }
        }
    }

    fn add(&mut self, item: Item, left: Option<u32>, right: Part) {
        if self.trie.is_leaf(item.node as usize) {
            self.finish(item, left, right)
        } else {
            self.record(item, left, right, None)
        }
    }

    fn finish(&mut self, item: Item, left: Option<u32>, right: Part) {
        let root = self.trie.roots[self.trie.nodes[item.node as usize].lhs];
        self.record(Item { node: root, ..item }, left, right, Some(item.node));
    }

    fn record(&mut self, item: Item, left: Option<u32>, right: Part, stop: Option<u32>) {
        let (head, is_new) = self.items.insert_full(item);
        let edge = Edge {
            head: head as u32,
            left,
            right,
            stop,
        };
        self.work += 1;
        if self.goal == Goal::Forest || is_new {
            self.edges.push(edge);
        }
        let own = u32::from(matches!(right, Part::Arc { .. }));
        let length = edge.items().fold(own, |sum, part| {
            sum.saturating_add(self.lengths[part as usize])
        });
        if is_new {
            self.lengths.push(length);
        } else if self.goal == Goal::Rejection && length < self.lengths[head] {
            self.lengths[head] = length;
            self.edges[head] = edge;
        } else {
            return;
        }
        self.agenda.push(Reverse((length, head as u32)));
    }

    /// The slots of the start and final states of one of the `tops`.
    pub fn end_slots(&self, top: u32) -> impl Iterator<Item = u32> {
        let Item { from, to, .. } = self.items[top as usize];
        let start = self
            .acceptor
            .starts
            .iter()
            .find(|&&(state, _)| state == from)
            .map(|&(_, slot)| slot);
        start.into_iter().chain(self.acceptor.finals[to])
    }
}
