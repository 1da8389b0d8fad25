//! The inside matrices, by accelerated Gauss-Seidel sweeps over each recursive component.

use super::forgetful::{self, Thresholds};
use super::plan::Plan;
use super::sweep::Sweeper;
use crate::error::Result;
use crate::intersect::sums::Iteration;
use crate::numeric::kernel::Aligned;
use crate::numeric::{Stage, anderson};

/// The inside matrices of all nonterminals, in the order of the plan's places, and a record of the iteration.
pub(super) fn solve(plan: &Plan, thresholds: Thresholds) -> Result<(Aligned, Iteration)> {
    let size = plan.matrix_size();
    let mut inside = Aligned::zeros(plan.places.len() * size);
    let mut sweeper = Sweeper::<f64>::new(plan);
    let mut multiplications = 0;
    let mut residual = 0f64;
    let _stage = Stage::new("inside matrices", 1);
    for component in &plan.components {
        let (finished, own) =
            inside[..component.places.end * size].split_at_mut(component.places.start * size);
        if !component.recursive {
            sweeper.sweep(&plan.rules, component, &[], finished, own);
            continue;
        }
        let attempt = forgetful::solve(plan, component, finished, own, thresholds)?;
        multiplications += attempt.multiplications;
        let error = match attempt.error {
            Some(error) => error,
            None => anderson::fixed_point(own, plan.tolerance(), |own| {
                sweeper.sweep(&plan.rules, component, &[], finished, own)
            })?,
        };
        residual = residual.max(error);
    }
    let iteration = Iteration {
        residual,
        multiplications: multiplications + sweeper.multiplications(),
        accuracy: plan.accuracy(),
    };
    Ok((inside, iteration))
}
