//! The one form of automaton that searches walk: arcs in compressed rows, with natural logarithms for weights.

use std::hash::Hash;

use crate::numeric::Numbering;
use crate::numeric::graph::Groups;

/// The number of moves that are allowed for each state of a limit, so that the limit bounds memory however many labels
/// there are.
const MOVES_PER_STATE: usize = 16;

/// An arc of a [`LogAutomaton`]. Its label is a column of the matrix, unless the automaton's owner says otherwise.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Move<State = u32> {
    pub label: u32,
    /// The piece that the move adds to the text.
    pub piece: u32,
    pub to: State,
    /// The logarithm of its weight.
    pub ln: f64,
}

impl<State> Move<State> {
    /// A move that writes its label's own piece.
    pub fn new(label: u32, to: State, ln: f64) -> Self {
        Self {
            label,
            piece: label,
            to,
            ln,
        }
    }

    /// The same move into another state.
    pub fn leading_to<Other>(&self, to: Other) -> Move<Other> {
        Move {
            label: self.label,
            piece: self.piece,
            to,
            ln: self.ln,
        }
    }
}

/// A weighted automaton, whose arcs are called *moves* and whose final weights *stops*. It starts in state 0, unless
/// its owner says otherwise, and need not be deterministic.
pub(crate) struct LogAutomaton {
    pub moves: Groups<Move>,
    /// The logarithm of each state's final weight.
    pub stops: Vec<f64>,
}

/// The most states and moves that [`LogAutomaton::explore`] may build.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub states: usize,
    pub moves: usize,
}

impl Limit {
    pub const NONE: Self = Self {
        states: usize::MAX,
        moves: usize::MAX,
    };

    pub fn of_states(states: usize) -> Self {
        Self {
            states,
            moves: states.saturating_mul(MOVES_PER_STATE),
        }
    }
}

impl LogAutomaton {
    /// Builds the automaton of the states that `moves` reaches from `start`, breadth first, and returns it with the
    /// numbering of those states. `None` if it passes the limit.
    pub fn explore<S: Copy + Eq + Hash, Moves: IntoIterator<Item = Move<S>>>(
        start: S,
        mut moves: impl FnMut(S) -> Moves,
        stop: impl Fn(S) -> f64,
        limit: Limit,
    ) -> Option<(Self, Numbering<S>)> {
        let mut states = Numbering::from_iter([start]);
        let mut automaton = Self {
            moves: Groups::empty(),
            stops: Vec::new(),
        };
        let mut numbered = Vec::new();
        while let Some(&state) = states.get_index(automaton.stops.len()) {
            for step in moves(state) {
                let (to, _) = states.insert_full(step.to);
                numbered.push(step.leading_to(to as u32));
            }
            automaton.moves.push(numbered.drain(..));
            automaton.stops.push(stop(state));
            if states.len() > limit.states || automaton.moves.item_count() > limit.moves {
                return None;
            }
        }
        Some((automaton, states))
    }

    /// Whether no move or stop weighs more than 1, so that no path gains by going on.
    pub fn never_gains(&self) -> bool {
        self.moves.items().iter().all(|step| step.ln <= 0.0)
            && self.stops.iter().all(|&ln| ln <= 0.0)
    }
}
