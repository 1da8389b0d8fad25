//! The simulation preorder of an acceptor. A state *simulates* another if it can match each of the other's moves, and
//! so accepts every string that the other does.
//!
//! A subset keeps its language if the members that other members simulate are dropped. Where nearly every string is
//! accepted, as by the regular supersets of a treebank grammar, this leaves few distinct subsets out of a great many.
//! See van Glabbeek and Ploeger, "Five Determinisation Algorithms".

use fixedbitset::FixedBitSet;

use crate::error::Result;
use crate::model::{Acceptor, StateId, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::job::require_not_cancelled;
use crate::numeric::{Map, Numbering};

/// The greatest simulation relation. A state may take any empty arcs before it matches a move.
pub(super) struct Simulation {
    /// The distinct sets of simulators. Many states have the same set, so each is stored once.
    sets: Numbering<FixedBitSet>,
    /// For each state, the index in `sets` of the states that simulate it.
    simulators: Vec<usize>,
}

impl Simulation {
    /// Finds the simulation. `None` if that takes more than `work`, counted in states and arcs visited and bytes of
    /// sets.
    pub fn new(acceptor: &Acceptor, work: usize) -> Result<Option<Self>> {
        let mut refinement = Refinement::new(acceptor);
        loop {
            require_not_cancelled()?;
            let mut has_changed = false;
            for state in 0..acceptor.len() {
                has_changed |= refinement.refine(state.into());
                if refinement.work > work {
                    return Ok(None);
                }
            }
            if !has_changed {
                return Ok(Some(refinement.simulation));
            }
        }
    }

    fn simulates(&self, state: StateId, other: StateId) -> bool {
        self.sets[self.simulators[other]].contains(state.index())
    }

    /// The members of `states` that no other member simulates. Of members that simulate each other, the first is kept.
    pub fn greatest(&self, states: &[StateId]) -> Vec<StateId> {
        let mut kept = Vec::new();
        for &state in states {
            if !kept.iter().any(|&other| self.simulates(other, state)) {
                kept.retain(|&other| !self.simulates(state, other));
                kept.push(state);
            }
        }
        kept
    }
}

/// The search for the greatest simulation. At first a final state is simulated by every state that can stop, and any
/// other state by all. Simulators are then dropped until each can match every arc.
struct Refinement<'a> {
    acceptor: &'a Acceptor,
    simulation: Simulation,
    /// For each state, those with an empty arc to it.
    empty_sources: Groups<StateId>,
    /// For each word, the two ends of each of its arcs.
    arcs: Map<WordId, Vec<[StateId; 2]>>,
    /// The cached results of `preimage`, by word and set number.
    preimages: Map<(WordId, usize), usize>,
    /// The cached results of `intersection`, by the two sets' numbers.
    intersections: Map<[usize; 2], usize>,
    work: usize,
}

impl<'a> Refinement<'a> {
    fn new(acceptor: &'a Acceptor) -> Self {
        let mut arcs = Map::<WordId, Vec<[StateId; 2]>>::default();
        for (from, step) in acceptor.arcs() {
            arcs.entry(step.word).or_default().push([from, step.to]);
        }
        let empty_arcs = arcs.remove(&WordId::EMPTY).unwrap_or_default();
        let by_target = empty_arcs.iter().map(|&[from, to]| (to.index(), from));
        let mut refinement = Self {
            acceptor,
            simulation: Simulation {
                sets: Numbering::default(),
                simulators: Vec::new(),
            },
            empty_sources: Groups::new(acceptor.len(), by_target),
            arcs,
            preimages: Map::default(),
            intersections: Map::default(),
            work: 0,
        };
        let states = (0..acceptor.len()).map(StateId::from);
        let is_final = |state: &StateId| acceptor.finals[*state].is_some();
        let all = refinement.leading_to(states.clone().collect());
        let ending = refinement.leading_to(states.clone().filter(is_final).collect());
        let first_set = |state| if is_final(&state) { ending } else { all };
        refinement.simulation.simulators = states.map(first_set).collect();
        refinement
    }

    /// Drops those simulators of a state that cannot match one of its arcs. Returns whether any was dropped.
    fn refine(&mut self, state: StateId) -> bool {
        let before = self.simulation.simulators[state];
        let mut kept = before;
        for step in self.acceptor.from(state) {
            let after = self.simulation.simulators[step.to];
            let answering = match step.word {
                WordId::EMPTY => after,
                word => self.preimage(word, after),
            };
            kept = self.intersection(kept, answering);
            self.work += 1;
        }
        self.simulation.simulators[state] = kept;
        kept != before
    }

    /// The number of the set of states from which empty arcs and then `word` lead into `set`.
    fn preimage(&mut self, word: WordId, set: usize) -> usize {
        if let Some(&known) = self.preimages.get(&(word, set)) {
            return known;
        }
        let targets = &self.simulation.sets[set];
        let arcs = &self.arcs[&word];
        self.work += arcs.len();
        let entering = arcs.iter().filter(|[_, to]| targets.contains(to.index()));
        let preimage = self.leading_to(entering.map(|&[from, _]| from).collect());
        self.preimages.insert((word, set), preimage);
        preimage
    }

    /// The number of the set of the states in `stack` and all that reach them by empty arcs.
    fn leading_to(&mut self, mut stack: Vec<StateId>) -> usize {
        let mut set = FixedBitSet::with_capacity(self.acceptor.len());
        while let Some(state) = stack.pop() {
            if !set.put(state.index()) {
                stack.extend_from_slice(&self.empty_sources[state.index()]);
            }
            self.work += 1;
        }
        self.number(set)
    }

    fn intersection(&mut self, one: usize, other: usize) -> usize {
        if one == other {
            return one;
        }
        if let Some(&known) = self.intersections.get(&[one, other]) {
            return known;
        }
        let mut set = self.simulation.sets[one].clone();
        set.intersect_with(&self.simulation.sets[other]);
        let intersection = self.number(set);
        self.intersections.insert([one, other], intersection);
        intersection
    }

    /// Interns a set. Its bytes count as work, so that the bound on work also bounds memory.
    fn number(&mut self, set: FixedBitSet) -> usize {
        self.work += size_of_val(set.as_slice());
        self.simulation.sets.insert_full(set).0
    }
}
