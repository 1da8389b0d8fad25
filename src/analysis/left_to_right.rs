//! Two methods from Sánchez, Rocha, Romero and Villegas, "On the Derivational Entropy of Left-to-Right Probabilistic
//! Finite-State Automata and Hidden Markov Models". [`inspect`](crate::inspect) needs neither, since its own sums take
//! linear time on such automata.

use nalgebra::{DMatrix, DVector};

use super::forms::as_automaton;
use crate::error::{Error, Result};
use crate::model::{Automaton, End, Model};
use crate::numeric::graph::Graph;
use crate::numeric::{Scalar, Weight, bits, memory};

/// Each method holds two `f64`s for every pair of states: in the two tables, or in a matrix and its factors.
const BYTES_PER_STATE_PAIR: f64 = 2.0 * size_of::<f64>() as f64;

/// The paper's forward and backward tables, by state and then by the number of distinct states on a path.
///
/// Weights count as written, so normalise a lattice first or they underflow.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Tables {
    /// The states' names, in the order of the rows.
    pub states: Vec<String>,
    /// `forward[q][n]` is the weight of the paths that lead from a start to state `q` through `n` distinct states. The
    /// self-loops of `q` are included.
    pub forward: Vec<Vec<f64>>,
    /// `backward[q][n]` is the weight of the paths that lead from state `q` to an end through `n` distinct states. The
    /// self-loops of `q` are included. Row `q` sums to the entry for `q` in the normalising vector.
    pub backward: Vec<Vec<f64>>,
}

/// The tables of an automaton whose only cycles are self-loops, in time `O(states · arcs)`.
///
/// # Errors
/// [`Error::Invalid`] if there is another cycle; [`Error::Divergent`] if a state's loops weigh 1 or more.
pub fn tables(model: &Model) -> Result<Tables> {
    let automaton = &*as_automaton(model)?;
    let size = automaton.states.len();
    let graph = automaton.graph();
    let components = graph.components();
    if !components.all_single() {
        return Err(Error::invalid("the automaton is not left-to-right"));
    }
    memory::require(BYTES_PER_STATE_PAIR * (size as f64).powi(2), || {
        format!("tables for {size} states")
    })?;
    let right_to_left = components
        .members
        .iter()
        .flatten()
        .map(|&state| state as usize);
    Ok(Tables {
        states: (0..size)
            .map(|state| automaton.states.name(state.into()).into_owned())
            .collect(),
        forward: table(
            automaton,
            &automaton.reversed_graph(),
            &automaton.starts,
            right_to_left.clone().rev(),
        )?,
        backward: table(automaton, &graph, &automaton.finals, right_to_left)?,
    })
}

/// The weights of the paths along `graph` from each state to the `ends`, by their number of distinct states. In
/// `order`, each state must come after its successors.
fn table(
    automaton: &Automaton,
    graph: &Graph,
    ends: &[End],
    order: impl Iterator<Item = usize>,
) -> Result<Vec<Vec<f64>>> {
    let size = automaton.states.len();
    let mut table = vec![vec![0.0; size + 1]; size];
    for end in ends {
        table[end.state][1] = end.weight.to_f64();
    }
    for state in order {
        let mut row = std::mem::take(&mut table[state]);
        let mut loops = 0.0;
        for edge in &graph[state] {
            let weight = automaton.arcs[edge.id as usize].weight.to_f64();
            if edge.to as usize == state {
                loops += weight;
                continue;
            }
            for (sum, shorter) in row[1..].iter_mut().zip(&table[edge.to as usize]) {
                *sum += weight * shorter;
            }
        }
        let Some(star) = loops.star().filter(|star| star.is_finite()) else {
            let name = automaton.states.name(state.into());
            return Err(Error::Divergent(format!("the state {name}")));
        };
        table[state] = row.into_iter().map(|sum| sum * star).collect();
    }
    Ok(table)
}

/// The derivational entropy in bits of a proper, consistent automaton, by Grenander's `(I − M)⁻¹ ξ`, in cubic time.
///
/// # Errors
/// [`Error::Invalid`] if the automaton is not proper or some path cannot end; [`Error::TooLarge`].
pub fn matrix_entropy(model: &Model) -> Result<f64> {
    let automaton = &*as_automaton(model)?;
    let size = automaton.states.len();
    memory::require(BYTES_PER_STATE_PAIR * (size as f64).powi(2), || {
        format!("a matrix for {size} states")
    })?;
    let is_proper = automaton
        .weight_sums()
        .iter()
        .all(|sum| sum.is_near_one(super::UNIT_TOLERANCE));
    let refusal = || {
        Error::invalid("the matrix method needs a proper, consistent automaton; normalise it first")
    };
    if !is_proper {
        return Err(refusal());
    }
    let mut matrix = DMatrix::identity(size, size);
    for arc in &automaton.arcs {
        matrix[(arc.from.index(), arc.to.index())] -= arc.weight.to_f64();
    }
    // The entropy of the choice at each state, followed by the entropy of the choice among the starts.
    let choices = automaton.sums_by_state(
        automaton
            .slots()
            .map(|slot| Weight::new(bits(slot.weight, slot.weight))),
    );
    let at_states = DVector::from_fn(size, |state, _| choices[state].to_f64());
    let entropies = matrix.lu().solve(&at_states).ok_or_else(refusal)?;
    let from_start = |start: &End| start.weight.to_f64() * entropies[start.state.index()];
    Ok(choices[size].to_f64() + automaton.starts.iter().map(from_start).sum::<f64>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::paths::Paths;
    use crate::model::Body;
    use crate::testing::*;

    #[test]
    fn the_tables_and_the_matrix_method_agree_with_the_linear_sums() {
        let mut tabulated = 0;
        for seed in 0..60 {
            let mut automaton = random_automaton(&mut rng(seed), 6);
            if seed % 2 == 0 {
                automaton.arcs.retain(|arc| arc.from <= arc.to);
            }
            let model = Model::new("", Body::Automaton(automaton.clone()));
            let paths = Paths::of(&automaton).unwrap();
            let proper = crate::normalize(&model, &mut crate::Warnings::default()).unwrap();
            assert_close(
                matrix_entropy(&proper).unwrap(),
                paths.expectations().entropy_bits,
                1e-10,
            );
            let Ok(raw) = tables(&model) else {
                assert!(!paths.is_left_to_right());
                continue;
            };
            tabulated += 1;
            for (row, want) in raw.backward.iter().zip(&paths.backward) {
                assert_close(row.iter().sum(), want.to_f64(), 1e-12);
            }
            // Propositions 1 and 3: each state's suffixes have probability 1. Proposition 2: so have the complete paths.
            let Tables {
                forward, backward, ..
            } = tables(&proper).unwrap();
            for row in &backward {
                assert_close(row.iter().sum(), 1.0, 1e-12);
            }
            let finals = &proper.automaton().unwrap().finals;
            assert_close(
                finals
                    .iter()
                    .map(|end| end.weight.to_f64() * forward[end.state].iter().sum::<f64>())
                    .sum(),
                1.0,
                1e-12,
            );
        }
        assert!(tabulated >= 30, "{tabulated}");
    }

    #[test]
    fn a_column_counts_distinct_states_and_not_arcs() {
        let found = tables(&model(
            "m.pfa",
            "start 0\n0 -> 0 'a' [1/2]\n0 -> 1 'a' [1/8]\n0 -> 2 'a' [3/8]\n1 -> 2 'a'\nfinal 2",
        ))
        .unwrap();
        assert_eq!(found.forward[2], [0.0, 0.0, 0.75, 0.25]);
        assert_eq!(found.backward[0], [0.0, 0.0, 0.75, 0.25]);
    }
}
