//! The linear equations of the outside values, whose solution gives the arcs' counts.

use crate::error::Result;
use crate::intersect::dense::plan::{Component, Plan};
use crate::model::NonterminalId;
use crate::numeric::kernel::Aligned;
use crate::numeric::{Stage, anderson};

/// Hands one nonterminal's outside value down to the symbols of its rules.
pub(super) trait Backpropagate {
    /// Adds to the `pending` outside values of the nonterminals whose place is `first_place` or later, and to the arcs'
    /// `counts` if they are given.
    fn backpropagate(
        &mut self,
        lhs: NonterminalId,
        outside: &mut [f64],
        first_place: usize,
        pending: &mut [f64],
        counts: Option<&mut [f64]>,
    );
}

/// Solves the outside equations from the top component down, and returns the largest residual. `pending` has `size`
/// numbers for each nonterminal: the outside value that it has received and not yet handed down.
pub(super) fn solve(
    plan: &Plan,
    size: usize,
    pending: &mut [f64],
    pass: &mut impl Backpropagate,
    counts: &mut [f64],
) -> Result<f64> {
    let _stage = Stage::new("outside values", 1);
    let mut residual = 0f64;
    let mut outside = Aligned::zeros(size);
    for component in plan.components.iter().rev() {
        let Component {
            members, places, ..
        } = component;
        let own = places.start * size..places.end * size;
        let inflow = pending[own.clone()].to_vec();
        // The unknown is what a sweep leaves pending for the members that it has already passed.
        let mut sweep =
            |carried: &mut [f64], first_place: usize, mut counts: Option<&mut [f64]>| {
                for (sum, (carried, inflow)) in pending[own.clone()]
                    .iter_mut()
                    .zip(carried.iter().zip(&inflow))
                {
                    *sum = carried + inflow;
                }
                for &lhs in members.iter().rev() {
                    let waiting = &mut pending[plan.places[lhs] * size..][..size];
                    outside.copy_from_slice(waiting);
                    waiting.fill(0.0);
                    pass.backpropagate(
                        lhs,
                        &mut outside,
                        first_place,
                        pending,
                        counts.as_deref_mut(),
                    );
                }
                carried.copy_from_slice(&pending[own.clone()]);
            };
        let mut carried = vec![0.0; own.len()];
        if component.recursive {
            let within_component = |carried: &mut [f64]| sweep(carried, places.start, None);
            let error = anderson::fixed_point(&mut carried, plan.tolerance(), within_component)?;
            residual = residual.max(error);
        }
        // Only the last sweep reaches the components below, and the counts.
        sweep(&mut carried, 0, Some(counts));
    }
    Ok(residual)
}
