//! Determinising an automaton with its weights.

use super::parse::forward::{Forward, Frontier};
use crate::model::{Arc, Automaton, End, StateId, StateNames, WordId};
use crate::numeric::{Numbering, Stage, Weight, memory};

/// Members of all subsets that are looked at, together, for each state of the limit and at least.
const WORK_PER_STATE: usize = 200;
const LEAST_WORK: usize = 20_000_000;
/// Bytes for a member of a subset, or for an arc.
const ITEM_BYTES: f64 = 64.0;
/// Two subsets are one if the logarithms of their shares agree to so many parts in one.
const RESOLUTION: f64 = 1e11;
/// Progress is told each time that so many more states have their arcs.
const STATES_PER_REPORT: usize = 256;

/// The subset construction in which a subset also holds its states' shares of the weight. The result gives each sentence
/// the sum over its paths. The construction need not end: `None` if it passes `limit` states, or the work or memory
/// that those allow.
pub(crate) fn determinize_weighted(automaton: &Automaton, limit: usize) -> Option<Automaton> {
    let forward = Forward::new(automaton).ok()?;
    let mut scratch = forward.scratch();
    let mut subsets = Subsets {
        forward: &forward,
        keys: Numbering::default(),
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
            if subsets.keys.len() > limit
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
            stage.reach(subsets.keys.len() as f64 / limit as f64).ok()?;
        }
    }
    Some(Automaton {
        states: StateNames::counted(done),
        ..result
    })
}

struct Subsets<'a> {
    forward: &'a Forward,
    keys: Numbering<Vec<(StateId, i64)>>,
    /// By number. Each is taken out when its arcs are made.
    pending: Vec<Frontier>,
    work: usize,
    members: usize,
}

impl Subsets<'_> {
    /// The state of a frontier, and the frontier's total weight.
    fn number(&mut self, mut frontier: Frontier) -> (StateId, Weight) {
        /// Emptying the scratch vector costs as much as a member for so many states.
        const STATES_PER_MEMBER: usize = 256;
        self.work += frontier.len() + self.forward.acceptor.len() / STATES_PER_MEMBER;
        frontier.retain(|&(state, _)| self.forward.acceptor.matters(state));
        frontier.sort_unstable_by_key(|&(state, _)| state);
        let total: Weight = frontier.iter().map(|&(_, weight)| weight).sum();
        for (_, weight) in frontier.iter_mut() {
            *weight = *weight / total;
        }
        let key = frontier
            .iter()
            .map(|&(state, share)| (state, (share.ln() * RESOLUTION).round() as i64));
        let (number, is_new) = self.keys.insert_full(key.collect());
        if is_new {
            self.members += frontier.len();
            self.pending.push(frontier);
        }
        (number.into(), total)
    }
}
