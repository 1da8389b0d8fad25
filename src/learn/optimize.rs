//! Minimising a loss with `argmin`, given its value and gradient together.

use std::cell::RefCell;

use argmin::core::{
    CostFunction, Error as SolverError, Executor, Gradient, State, TerminationReason,
};
use argmin::solver::conjugategradient::NonlinearConjugateGradient;
use argmin::solver::conjugategradient::beta::PolakRibierePlus;
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;

use crate::error::{Error, Result, Warnings, message, option};
use crate::numeric::Stage;
use crate::options::choices;

/// The number of parts in which examples are summed. It is fixed, so that the number of threads changes no bit of a
/// result.
pub(super) const PARTS: usize = 4;
/// The number of past steps that L-BFGS remembers.
const MEMORY: usize = 5;
/// L-BFGS stops when a step changes the loss by less than this, which no printed digit shows.
const LEAST_CHANGE: f64 = 1e-9;
/// The constant of Wolfe's condition of sufficient decrease, in conjugate gradient's line search.
const WOLFE_DECREASE: f64 = 1e-4;
/// The constant of Wolfe's curvature condition. It is small because conjugate gradient needs a closer line search than
/// L-BFGS does.
const WOLFE_CURVATURE: f64 = 0.2;
/// Conjugate gradient starts afresh when two gradients in a row are this far from orthogonal (Powell, 1977).
const RESTART_OVERLAP: f64 = 0.5;
/// The amount that is added to every curvature, so that a weight with neither curvature nor penalty still has a finite
/// scale.
const LEAST_CURVATURE: f64 = 1e-6;
/// The value that stands for a loss that overflowed. It is finite so that a line search can back away from it.
const OVERFLOW_LOSS: f64 = 1e30;
/// Training has converged when a Newton step would gain at most this share of the loss, or of 1 if the loss is less.
const CONVERGED_GAIN: f64 = 1e-5;
/// Weights are stored to four decimals, which keeps files small.
const STORED_SCALE: f64 = 1e4;

choices! {
    /// How the weights of a CRF, a corrector or a functional automaton are found.
    pub enum Optimizer {
        /// Limited-memory BFGS.
        Lbfgs = "lbfgs",
        /// Conjugate gradient, after Polak and Ribière.
        Cg = "cg" | "conjugate-gradient",
    }
    default Lbfgs;
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Minimizer {
    pub optimizer: Optimizer,
    pub max_steps: usize,
    /// The penalty on the sum of the squared weights.
    pub l2: f64,
}

/// Why the search for a minimum ended.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Outcome {
    Converged,
    OutOfSteps,
    /// The solver gave up short of the minimum, for this reason.
    Stalled(String),
}

impl Outcome {
    /// Warns if the solver stalled, or if it ran out of steps and the user `wants_minimum`, having asked for more steps
    /// than the default. The default is chosen for accuracy, which levels off before the loss does, so running out of
    /// those steps is no cause for a warning.
    pub(super) fn warn(&self, wants_minimum: bool, warnings: &mut Warnings) {
        match self {
            Self::OutOfSteps if wants_minimum => warnings.push(message!(
                "training used all its steps before the loss converged; the model can be used, \
                 and {} allows more",
                option("iterations")
            )),
            Self::Converged | Self::OutOfSteps => {}
            Self::Stalled(reason) => warnings.push(message!(
                "training stopped before the loss converged ({reason}); the model has the best \
                 weights found, and raising {} may help",
                option("l2")
            )),
        }
    }
}

/// The best point that was seen.
#[derive(Debug)]
pub(crate) struct Minimum {
    pub weights: Vec<f64>,
    /// The loss at `weights`, including the penalty.
    pub loss: f64,
    pub iterations: usize,
    pub outcome: Outcome,
}

#[derive(Default)]
struct Evaluated {
    point: Vec<f64>,
    loss: f64,
    gradient: Vec<f64>,
}

/// What the evaluations so far have shown.
#[derive(Default)]
struct History {
    /// The last evaluation. It is kept because the solver asks for a point's loss and gradient separately, and more
    /// than once.
    latest: Evaluated,
    best_point: Vec<f64>,
    best_loss: f64,
    /// What a Newton step from the best point would gain if every curvature were 1: half the gradient's squared norm.
    best_gain: f64,
    evaluations: usize,
    /// The error with which the loss ended the search. It is kept here because L-BFGS turns an error in its line search
    /// into text.
    interruption: Option<Error>,
}

pub(super) type Loss<'a> = &'a dyn Fn(&[f64]) -> Result<(f64, Vec<f64>)>;

struct Objective<'a> {
    loss: Loss<'a>,
    history: RefCell<History>,
}

impl Objective<'_> {
    /// Evaluates the loss at `point`, unless that was the last point evaluated, and records it in the history.
    fn visit(&self, point: &[f64]) -> Result<()> {
        let mut history = self.history.borrow_mut();
        if history.latest.point == point {
            return Ok(());
        }
        let (mut loss, mut gradient) = match (self.loss)(point) {
            Ok(evaluated) => evaluated,
            Err(error) => {
                history.interruption = Some(error.clone());
                return Err(error);
            }
        };
        history.evaluations += 1;
        if loss < history.best_loss {
            history.best_point = point.to_vec();
            history.best_loss = loss;
            history.best_gain = squared_norm(&gradient) / 2.0;
        }
        // A step so long that sums overflow is simply a bad one.
        if !loss.is_finite() || !gradient.iter().all(|partial| partial.is_finite()) {
            loss = OVERFLOW_LOSS;
            gradient = point.to_vec();
        }
        history.latest = Evaluated {
            point: point.to_vec(),
            loss,
            gradient,
        };
        Ok(())
    }
}

impl CostFunction for &Objective<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, point: &Vec<f64>) -> Result<f64, SolverError> {
        self.visit(point)?;
        Ok(self.history.borrow().latest.loss)
    }
}

impl Gradient for &Objective<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, point: &Vec<f64>) -> Result<Vec<f64>, SolverError> {
        self.visit(point)?;
        Ok(self.history.borrow().latest.gradient.clone())
    }
}

impl Minimizer {
    /// Minimises `loss` plus the penalty, from zero. `curvatures` are rough second derivatives: scaling each weight so
    /// that its curvature is about 1 saves most of the steps.
    pub fn minimize(
        &self,
        curvatures: &[f64],
        loss: impl Fn(&[f64]) -> (f64, Vec<f64>),
    ) -> Result<Minimum> {
        let stage = Stage::new("fitting weights", self.max_steps);
        self.minimize_fallible(curvatures, &|weights| {
            let evaluated = loss(weights);
            stage.step()?;
            Ok(evaluated)
        })
    }

    /// Minimises as [`Self::minimize`] does, but `loss` may fail, and its error ends the search.
    pub fn minimize_fallible(&self, curvatures: &[f64], loss: Loss) -> Result<Minimum> {
        let l2 = self.l2;
        let unit = |curvature: &f64| (curvature + 2.0 * l2 + LEAST_CURVATURE).sqrt().recip();
        let units: Vec<f64> = curvatures.iter().map(unit).collect();
        let weights_at = |point: &[f64]| -> Vec<f64> {
            point
                .iter()
                .zip(&units)
                .map(|(value, unit)| value * unit)
                .collect()
        };
        let penalized = |point: &[f64]| {
            let weights = weights_at(point);
            let (value, mut gradient) = loss(&weights)?;
            for ((partial, weight), unit) in gradient.iter_mut().zip(&weights).zip(&units) {
                *partial = (*partial + 2.0 * l2 * weight) * unit;
            }
            Ok((value + l2 * squared_norm(&weights), gradient))
        };
        let start = vec![0.0; units.len()];
        let objective = Objective {
            loss: &penalized,
            history: RefCell::new(History {
                best_loss: f64::INFINITY,
                ..History::default()
            }),
        };
        objective.visit(&start)?;
        let run = self.run_solver(&objective, start);

        let history = objective.history.take();
        if let Some(error) = history.interruption {
            return Err(error);
        }
        if !history.best_loss.is_finite() {
            return Err(Error::invalid("the training loss is not finite"));
        }
        let mut run = run.unwrap_or_else(|error| Run {
            iterations: history.evaluations.min(self.max_steps),
            outcome: Outcome::Stalled(error.to_string()),
        });
        // At the minimum a line search finds no way down and fails, so the gradient decides, and not the solver.
        if history.best_gain <= CONVERGED_GAIN * history.best_loss.abs().max(1.0) {
            run.outcome = Outcome::Converged;
        }
        Ok(Minimum {
            weights: weights_at(&history.best_point),
            loss: history.best_loss,
            iterations: run.iterations,
            outcome: run.outcome,
        })
    }

    fn run_solver(&self, objective: &Objective, start: Vec<f64>) -> Result<Run, SolverError> {
        let max_steps = self.max_steps as u64;
        match self.optimizer {
            Optimizer::Lbfgs => {
                let solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY)
                    .with_tolerance_cost(LEAST_CHANGE)?;
                let executor = Executor::new(objective, solver)
                    .configure(|state| state.param(start).max_iters(max_steps));
                Ok(Run::ending_in(&executor.run()?.state))
            }
            Optimizer::Cg => {
                let search =
                    MoreThuenteLineSearch::new().with_c(WOLFE_DECREASE, WOLFE_CURVATURE)?;
                let solver = NonlinearConjugateGradient::new(search, PolakRibierePlus::new())
                    .restart_orthogonality(RESTART_OVERLAP);
                let executor = Executor::new(objective, solver)
                    .configure(|state| state.param(start).max_iters(max_steps));
                Ok(Run::ending_in(&executor.run()?.state))
            }
        }
    }
}

/// The number of steps that a solver took, and the outcome that it reports. A small gradient overrules that outcome.
struct Run {
    iterations: usize,
    outcome: Outcome,
}

impl Run {
    fn ending_in(state: &impl State) -> Self {
        let outcome = match state.get_termination_reason() {
            Some(TerminationReason::MaxItersReached) => Outcome::OutOfSteps,
            Some(TerminationReason::SolverExit(reason)) => Outcome::Stalled(reason.clone()),
            _ => Outcome::Stalled("the loss stopped falling".into()),
        };
        Self {
            iterations: state.get_iter() as usize,
            outcome,
        }
    }
}

fn squared_norm(vector: &[f64]) -> f64 {
    vector.iter().map(|value| value * value).sum()
}

/// A weight as a model's file holds it.
pub(super) fn rounded(weight: f64) -> f64 {
    (weight * STORED_SCALE).round() / STORED_SCALE
}

/// The sums of the parts' losses and gradients, in order.
pub(super) fn total(parts: Vec<(f64, Vec<f64>)>) -> (f64, Vec<f64>) {
    let mut parts = parts.into_iter();
    let (mut loss, mut gradient) = parts.next().unwrap_or_default();
    for (part_loss, part_gradient) in parts {
        loss += part_loss;
        for (sum, partial) in gradient.iter_mut().zip(part_gradient) {
            *sum += partial;
        }
    }
    (loss, gradient)
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::testing::assert_close;

    fn both(max_steps: usize) -> [Minimizer; 2] {
        [Optimizer::Lbfgs, Optimizer::Cg].map(|optimizer| Minimizer {
            optimizer,
            max_steps,
            l2: 0.0,
        })
    }

    /// A narrow valley whose least value, 1, is at (3, -2).
    fn valley(point: &[f64]) -> (f64, Vec<f64>) {
        let x = point[0] - 3.0;
        let y = point[1] + 2.0;
        (1.0 + x * x + 20.0 * y * y, vec![2.0 * x, 40.0 * y])
    }

    fn warning_count(outcome: &Outcome) -> usize {
        let mut warnings = Warnings::default();
        outcome.warn(true, &mut warnings);
        warnings.iter().count()
    }

    #[test]
    fn enough_steps_converge_without_a_warning() {
        for minimizer in both(100) {
            let minimum = minimizer.minimize(&[1.0; 2], valley).unwrap();
            assert_eq!(minimum.outcome, Outcome::Converged);
            assert_eq!(warning_count(&minimum.outcome), 0);
            assert_close(minimum.weights[0], 3.0, 1e-3);
        }
    }

    #[test]
    fn too_few_steps_are_reported() {
        for minimizer in both(1) {
            let minimum = minimizer.minimize(&[1.0; 2], valley).unwrap();
            assert_eq!(minimum.outcome, Outcome::OutOfSteps);
            assert_eq!(warning_count(&minimum.outcome), 1);
        }
    }

    #[test]
    fn a_solver_that_finds_no_way_down_has_not_converged() {
        // The gradient is sound at the start alone.
        let broken = |point: &[f64]| {
            if point == [0.0; 2] {
                valley(point)
            } else {
                (f64::NAN, vec![f64::NAN; 2])
            }
        };
        let [lbfgs, _] = both(100);
        let minimum = lbfgs.minimize(&[1.0; 2], broken).unwrap();
        assert!(
            matches!(minimum.outcome, Outcome::Stalled(_)),
            "{minimum:?}"
        );
        assert_eq!(warning_count(&minimum.outcome), 1);
    }

    #[test]
    fn cancelling_ends_the_search_at_once() {
        for minimizer in both(100) {
            let calls = Cell::new(0);
            let loss = |point: &[f64]| {
                calls.set(calls.get() + 1);
                if calls.get() < 2 {
                    Ok(valley(point))
                } else {
                    Err(Error::Cancelled)
                }
            };
            let result = minimizer.minimize_fallible(&[1.0; 2], &loss);
            assert!(matches!(result, Err(Error::Cancelled)));
            assert_eq!(calls.get(), 2);
        }
    }
}
