//! Sums and best paths in an acyclic automaton. Weights may be negative, and do not underflow.

use crate::numeric::Weight;

/// An acyclic automaton without its weights. It starts in state 0 and ends in the last state. The arcs are in
/// topological order: each comes after all arcs into the state that it leaves.
#[derive(Debug, Clone, Default)]
pub(super) struct Acyclic {
    pub states: usize,
    /// Each arc's source and target.
    pub arcs: Vec<(u32, u32)>,
}

/// The index of a state's path with the greatest product.
const GREATEST: usize = 0;
/// The index of a state's path with the least product. It is kept because a negative weight turns it into the greatest.
const LEAST: usize = 1;

#[derive(Clone, Copy)]
struct Hypothesis {
    product: Weight,
    last_arc: usize,
    /// Which path into the source of `last_arc` this one extends: [`GREATEST`] or [`LEAST`].
    previous: usize,
}

impl Acyclic {
    /// The sum over all paths. `visit` gets each arc with the sum's derivative by its weight.
    pub fn forward_backward(
        &self,
        weight: impl Fn(usize) -> Weight,
        mut visit: impl FnMut(usize, Weight),
    ) -> Weight {
        let mut forward = vec![Weight::ZERO; self.states];
        forward[0] = Weight::ONE;
        for (arc, &(from, to)) in self.arcs.iter().enumerate() {
            let through = forward[from as usize] * weight(arc);
            forward[to as usize] += through;
        }
        let mut backward = vec![Weight::ZERO; self.states];
        backward[self.states - 1] = Weight::ONE;
        for (arc, &(from, to)) in self.arcs.iter().enumerate().rev() {
            let onward = backward[to as usize];
            backward[from as usize] += weight(arc) * onward;
            visit(arc, forward[from as usize] * onward);
        }
        backward[0]
    }

    /// The arcs of the path with the greatest product, and that product.
    pub fn viterbi(&self, weight: impl Fn(usize) -> Weight) -> Option<(Vec<usize>, Weight)> {
        let mut extremes: Vec<[Option<Hypothesis>; 2]> = vec![[None; 2]; self.states];
        extremes[0] = [Some(Hypothesis {
            product: Weight::ONE,
            last_arc: 0,
            previous: GREATEST,
        }); 2];
        for (arc, &(from, to)) in self.arcs.iter().enumerate() {
            for (previous, before) in extremes[from as usize].into_iter().enumerate() {
                let Some(before) = before else { continue };
                let product = before.product * weight(arc);
                let extended = Some(Hypothesis {
                    product,
                    last_arc: arc,
                    previous,
                });
                let known = &mut extremes[to as usize];
                if known[GREATEST].is_none_or(|greatest| greatest.product < product) {
                    known[GREATEST] = extended;
                }
                if known[LEAST].is_none_or(|least| least.product > product) {
                    known[LEAST] = extended;
                }
            }
        }
        let mut path = Vec::new();
        let mut state = self.states - 1;
        let mut extreme = GREATEST;
        while state != 0 {
            let Hypothesis {
                last_arc, previous, ..
            } = extremes[state][extreme]?;
            let (from, _) = self.arcs[last_arc];
            path.push(last_arc);
            state = from as usize;
            extreme = previous;
        }
        path.reverse();
        Some((path, extremes[self.states - 1][GREATEST]?.product))
    }
}
