//! Replacing back-off arcs by trees of empty arcs that states share.

use super::backoff_arcs::{Backoff, BackoffAutomaton};
use crate::error::Result;
use crate::model::{Arc, Automaton, End, StateId, StateNames, WordId};
use crate::numeric::{Sorting, Weight, memory};

/// If states times words is at most this, each state simply gets an arc for each word, and no trees are built.
const MOST_PLAIN_ARCS: usize = 1_000_000;
/// The number of branches of a tree's node. More make each copied node larger; fewer make the trees deeper.
const FANOUT: usize = 4;
/// The bytes for an arc, with the copies and indexes that using it needs.
const ARC_BYTES: f64 = 150.0;

impl BackoffAutomaton {
    /// An automaton without back-off arcs whose paths are this one's, weight for weight.
    ///
    /// Each state reads its words through a tree of empty arcs over ranges of the vocabulary, and shares with the state
    /// that it backs off to every subtree in which it lists no word. So the size grows by the logarithm of the
    /// vocabulary, not by the vocabulary. Where one level of the tree holds all words, no empty arc is added.
    pub fn resolved(&self) -> Result<Automaton> {
        let arcs = &self.listed.arcs;
        let words = self.listed.words.len();
        let is_small = self.backoffs.len().saturating_mul(words) <= MOST_PLAIN_ARCS;
        let fanout = if is_small { words.max(2) } else { FANOUT };
        let depth = (words.max(2) - 1).ilog(fanout) + 1;
        let most_arcs = if is_small {
            MOST_PLAIN_ARCS
        } else {
            arcs.len() * fanout * depth as usize
        };
        memory::require(most_arcs as f64 * ARC_BYTES, || {
            format!("an automaton for {} arcs with back-off", arcs.len())
        })?;

        let own_arcs = self.arcs_by_state();
        let mut forest = Forest {
            arcs,
            fanout,
            nodes: vec![Vec::new(); self.backoffs.len()],
        };
        let mut stops = self.final_weights();
        let mut empty_arcs = Vec::new();
        for state in self.shortest_first() {
            let own = &own_arcs[state.index()];
            let (with_word, empty) =
                own.split_at(own.partition_point(|&at| arcs[at].word != WordId::EMPTY));
            empty_arcs.extend(empty.iter().map(|&at| arcs[at]));
            let backoff = self.backoffs[state];
            forest.nodes[state] = forest.overlay(with_word, backoff, fanout.pow(depth - 1));
            if stops[state].is_none()
                && let Some(backoff) = backoff
            {
                stops[state] = stops[backoff.to].map(|stop| backoff.weight * stop);
            }
        }

        let states = if is_small {
            self.listed.states.clone()
        } else {
            StateNames::counted(forest.nodes.len())
        };
        let mut result = Automaton::new(states, self.listed.words.clone());
        result.starts.clone_from(&self.listed.starts);
        result.arcs = forest.into_arcs();
        result.arcs.extend(empty_arcs);
        for (state, stop) in stops.into_iter().enumerate() {
            if let Some(weight) = stop
                && !weight.is_zero()
            {
                result.finals.push(End {
                    state: state.into(),
                    weight,
                });
            }
        }
        Ok(result)
    }
}

/// An arc out of a node of the trees, for one part of the node's range of words.
#[derive(Clone, Copy)]
struct Branch {
    part: usize,
    word: WordId,
    to: StateId,
    weight: Weight,
}

/// The trees of all states. The first nodes are the automaton's states, which are the roots, and the inner nodes
/// follow.
struct Forest<'a> {
    arcs: &'a [Arc],
    fanout: usize,
    nodes: Vec<Vec<Branch>>,
}

impl Forest<'_> {
    /// An arc for each branch of positive weight.
    fn into_arcs(self) -> Vec<Arc> {
        let mut arcs = Vec::new();
        for (from, branches) in self.nodes.iter().enumerate() {
            for branch in branches.iter().filter(|branch| !branch.weight.is_zero()) {
                arcs.push(Arc {
                    from: from.into(),
                    to: branch.to,
                    word: branch.word,
                    weight: branch.weight,
                });
            }
        }
        arcs
    }

    /// The branches of a node that reads the words of the arcs `own` by those arcs, and other words as the node `below`
    /// does. Each branch covers `width` words.
    fn overlay(&mut self, own: &[usize], below: Option<Backoff>, width: usize) -> Vec<Branch> {
        let arcs = self.arcs;
        let fanout = self.fanout;
        let part_of = |at: usize| arcs[at].word.index() / width % fanout;
        let mut inherited = Vec::new();
        if let Some(below) = below {
            inherited.extend(self.nodes[below.to].iter().map(|branch| Branch {
                weight: below.weight * branch.weight,
                ..*branch
            }));
        }
        let mut branches = Vec::new();
        for run in own.chunk_by(|&one, &other| part_of(one) == part_of(other)) {
            let part = part_of(run[0]);
            if width == 1 {
                branches.extend(run.iter().map(|&at| Branch {
                    part,
                    word: arcs[at].word,
                    to: arcs[at].to,
                    weight: arcs[at].weight,
                }));
                continue;
            }
            let below = inherited.iter().find(|branch| branch.part == part);
            let node = self.overlay(
                run,
                below.map(|branch| Backoff {
                    to: branch.to,
                    weight: branch.weight,
                }),
                width / fanout,
            );
            branches.push(Branch {
                part,
                word: WordId::EMPTY,
                to: self.nodes.len().into(),
                weight: Weight::ONE,
            });
            self.nodes.push(node);
        }
        inherited.retain(|branch| {
            branches
                .binary_search_by_key(&branch.part, |own| own.part)
                .is_err()
        });
        branches.extend(inherited);
        branches.sort_with_key(|branch| branch.part);
        branches
    }
}
