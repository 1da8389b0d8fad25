//! Determinising an automaton with its weights.

use super::parse::forward::{Forward, Frontier};
use crate::model::{Arc, Automaton, End, StateId, StateNames, WordId};
use crate::numeric::{Stage, Weight, memory};
use crate::transform::{Normalization, WeightedSubsets};

/// For each state that the limit allows, the construction may visit this number of members of subsets.
const WORK_PER_STATE: usize = 200;
/// The number of members of subsets that may be visited however low the limit is, since a few subsets may be large.
const LEAST_WORK: usize = 20_000_000;
/// The bytes for a member of a subset, or for an arc.
const ITEM_BYTES: f64 = 64.0;
/// The number of states that are finished between two reports of progress.
const STATES_PER_REPORT: usize = 256;

/// A deterministic automaton that gives each sentence the sum over its paths, by the weighted subset construction.
///
/// The construction need not end. `None` if it passes `limit` states, the work that those allow, or the memory limit.
pub(crate) fn determinize_weighted(automaton: &Automaton, limit: usize) -> Option<Automaton> {
    let forward = Forward::new(automaton).ok()?;
    let mut scratch = forward.scratch();
    let mut subsets = Subsets {
        forward: &forward,
        table: WeightedSubsets::new(Normalization::Sum),
        pending: Vec::new(),
        work: 0,
        members: 0,
    };
    let mut result = Automaton::new(StateNames::counted(0), automaton.words.clone());
    let (state, weight) = subsets.number(forward.start(&mut scratch));
    result.starts.push(End { state, weight });
    let most_work = limit.saturating_mul(WORK_PER_STATE).max(LEAST_WORK);
    let most_items = (memory::limit() / ITEM_BYTES) as usize;
    let stage = Stage::new("determinising with weights", 1);
    let mut done = 0;
    while let Some(subset) = subsets.pending.get_mut(done).map(std::mem::take) {
        let from = StateId::from(done);
        let mut moves: Vec<(WordId, usize)> = Vec::new();
        for (member, &(state, _)) in subset.iter().enumerate() {
            moves.extend(
                forward
                    .acceptor
                    .from(state)
                    .iter()
                    .filter(|step| step.word != WordId::EMPTY)
                    .map(|step| (step.word, member)),
            );
        }
        moves.sort_unstable();
        moves.dedup();
        subsets.work += moves.len();
        for same_word in moves.chunk_by(|(word, _), (other, _)| word == other) {
            let (word, _) = same_word[0];
            let readers: Frontier = same_word
                .iter()
                .map(|&(_, member)| subset[member])
                .collect();
            let (to, weight) = subsets.number(forward.step(&mut scratch, &readers, Some(word)));
            result.arcs.push(Arc {
                from,
                to,
                word,
                weight,
            });
            if subsets.table.len() > limit
                || subsets.work > most_work
                || subsets.members + result.arcs.len() > most_items
            {
                return None;
            }
        }
        let weight = forward.stop(&subset);
        if !weight.is_zero() {
            result.finals.push(End {
                state: from,
                weight,
            });
        }
        done += 1;
        if done.is_multiple_of(STATES_PER_REPORT) {
            stage
                .reach(subsets.table.len() as f64 / limit as f64)
                .ok()?;
        }
    }
    Some(Automaton {
        states: StateNames::counted(done),
        ..result
    })
}

/// The subsets that have been reached, and what they have cost.
struct Subsets<'a> {
    forward: &'a Forward,
    table: WeightedSubsets,
    /// Each subset's states with their unrounded shares, which exact entropies need. An entry is emptied when its
    /// subset's arcs are built.
    pending: Vec<Frontier>,
    /// The number of members of subsets that have been visited.
    work: usize,
    /// The total size of the distinct subsets.
    members: usize,
}

impl Subsets<'_> {
    /// The state of the result that a frontier belongs to, and the frontier's total weight.
    fn number(&mut self, frontier: Frontier) -> (StateId, Weight) {
        /// Emptying the scratch vector scans all states. This number of them costs as much as visiting one member.
        const STATES_PER_MEMBER: usize = 256;
        self.work += frontier.len() + self.forward.acceptor.len() / STATES_PER_MEMBER;
        let factored = self.table.insert(&self.forward.acceptor, frontier);
        if let Some(shares) = factored.new_shares {
            self.members += shares.len();
            self.pending.push(shares);
        }
        (factored.subset.into(), factored.factor)
    }
}
