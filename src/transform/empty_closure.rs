//! The states that empty arcs lead to.

use crate::model::{Acceptor, StateId, WordId};
use crate::numeric::graph::Groups;

/// A closure that holds more than `1 / DENSE_SHARE` of all states is put in order by a pass over all states, which is
/// then cheaper than sorting it.
const DENSE_SHARE: usize = 32;

/// An acceptor's empty arcs, laid out for taking many closures.
pub(super) struct EmptyClosures {
    targets: Groups<StateId>,
    matters: Vec<bool>,
    /// Working space, all false and empty between closures.
    is_member: Vec<bool>,
    members: Vec<StateId>,
}

impl EmptyClosures {
    pub fn new(acceptor: &Acceptor) -> Self {
        let states = (0..acceptor.len()).map(StateId::from);
        let mut targets = Groups::empty();
        for state in states.clone() {
            targets.push(acceptor.on(state, WordId::EMPTY).iter().map(|step| step.to));
        }
        Self {
            targets,
            matters: states.map(|state| acceptor.matters(state)).collect(),
            is_member: vec![false; acceptor.len()],
            members: Vec::new(),
        }
    }

    /// The ε-closure of `seeds`, sorted, without the states that are not final and have only empty arcs.
    pub fn of(&mut self, seeds: &[StateId]) -> Box<[StateId]> {
        let Self {
            targets,
            matters,
            is_member,
            members,
        } = self;
        members.extend_from_slice(seeds);
        for &state in seeds {
            is_member[state] = true;
        }
        let mut next = 0;
        while let Some(&state) = members.get(next) {
            for &to in &targets[state.index()] {
                if !is_member[to] {
                    is_member[to] = true;
                    members.push(to);
                }
            }
            next += 1;
        }
        if members.len() * DENSE_SHARE > is_member.len() {
            members.clear();
            let states = (0..is_member.len()).map(StateId::from);
            members.extend(states.filter(|&state| is_member[state] & matters[state]));
            is_member.fill(false);
        } else {
            for &state in members.iter() {
                is_member[state] = false;
            }
            members.retain(|&state| matters[state]);
            members.sort_unstable();
        }
        members.drain(..).collect()
    }
}
