//! `train functional`: the parameters at which a user's functional automaton is greatest.

use indexmap::IndexMap;
use rand::Rng;
use serde::{Serialize, Serializer};

use super::evaluate::WideNumber;
use super::functional::Functional;
use super::optimize::{Minimizer, Optimizer, Outcome};
use crate::error::{Error, Message, Result, Warnings, file_place, message, option, some_of};
use crate::numeric::{Stage, Weight, seeded};
use crate::options::{Options, options};

/// The default number of steps, which is enough for the small models that people write out by hand.
const STEPS: usize = 500;
/// Where the solver stops, points around it are *probed* for a lower loss. This is their distance, as a share of each
/// parameter's size, or of 1 if that is more.
const PROBE_DISTANCE: f64 = 0.01;
/// The most axes along which points are probed. It bounds the work for a model with many parameters.
const PROBED_AXES: usize = 100;
/// The number of random directions in which points are probed. They find a way off a saddle where the axes do not.
const RANDOM_PROBES: usize = 8;
/// The least fall in the loss that counts, as a share of the loss, or of 1 if that is more. A probe that gains less has
/// met rounding, or the tail of a function that levels off.
const LEAST_GAIN: f64 = 1e-9;
/// The distance of the probe down the gradient, in the units of [`PROBE_DISTANCE`]. It is about how closely the
/// parameters are found.
const NEAR_DISTANCE: f64 = 1e-4;
/// A solver's first step changes no parameter by more than this, so that it does not leap to another hill.
const FIRST_STEP: f64 = 0.25;
/// The factor by which the first step shrinks when the solver could not move, as at the edge of a logarithm's domain.
const CAUTION: f64 = 10.0;

options! {
    /// Options of [`train_functional`].
    pub struct FunctionalOptions {
        /// The parameters' values at the start; other parameters start at 0.
        #[option(placeholder("NAME=VALUE"))]
        pub at: Vec<(String, f64)>,
        /// The parameters that keep their values at the start.
        #[option(placeholder("NAMES"))]
        pub fixed: Vec<String>,
        /// Divide by this automaton, as a conditional model divides by the sum over all answers.
        pub denominator: Option<Functional>,
        /// How the parameters are found.
        #[option()]
        pub optimizer: Optimizer,
        /// The most steps to take. By default 500.
        #[option(placeholder("N"))]
        pub iterations: Option<usize>,
        /// The penalty on the sum of the squared parameters, which is taken off the value's logarithm. By default 0.
        #[option(placeholder("X"), nonnegative_weight)]
        pub l2: Option<f64>,
    }
}

/// How [`train_functional`] went.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct FunctionalTraining {
    /// Each parameter's value at the best point that was found. The list is serialised as a map.
    #[serde(serialize_with = "as_map")]
    pub parameters: Vec<(String, f64)>,
    /// The function's value at the best point, divided by the denominator's if there is one. The penalty is not
    /// included.
    pub value: WideNumber,
    /// The function's value at the starting point, divided by the denominator's if there is one.
    pub initial_value: WideNumber,
    /// The number of steps that the solver took.
    pub iterations: usize,
    /// Whether the best point is a local maximum: the solver came to rest, and no point that was tried nearby is
    /// better.
    pub converged: bool,
}

fn as_map<S: Serializer>(parameters: &[(String, f64)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(parameters.iter().map(|(name, value)| (name, value)))
}

/// The function to be maximised, as a loss over the parameters that are free.
struct Problem<'a> {
    function: &'a Functional,
    denominator: Option<&'a Functional>,
    free: Vec<&'a str>,
    fixed: Vec<(&'a str, f64)>,
    l2: f64,
}

/// What is minimised. A logarithm keeps a likelihood in range, but only a positive value has one.
#[derive(Clone, Copy)]
enum Loss {
    NegativeLogarithm,
    Negative,
}

impl<'a> Problem<'a> {
    fn point(&self, free: &[f64]) -> Vec<(&'a str, f64)> {
        let named = self.free.iter().copied().zip(free.iter().copied());
        named.chain(self.fixed.iter().copied()).collect()
    }

    /// The function's value over the denominator's, if there is one, and the gradient of that by the free parameters.
    fn value_and_gradient(&self, free: &[f64]) -> Result<(Weight, Vec<Weight>)> {
        let point = self.point(free);
        let (mut value, mut gradient) = self.function.value_and_gradient(&point)?;
        gradient.truncate(free.len());
        if let Some(denominator) = self.denominator {
            let (below, partials) = denominator.value_and_gradient(&point)?;
            if below <= Weight::ZERO {
                return Err(Error::invalid(
                    "the denominator is not positive at this point",
                ));
            }
            value = value / below;
            for (own, partial) in gradient.iter_mut().zip(partials) {
                *own = (*own - value * partial) / below;
            }
        }
        Ok((value, gradient))
    }

    /// The loss with the penalty, and its gradient. The loss is infinite where it is not defined.
    fn loss(&self, loss: Loss, free: &[f64]) -> (f64, Vec<f64>) {
        let (value, gradient) = match (self.value_and_gradient(free), loss) {
            (Ok((value, gradient)), Loss::Negative) => (value.to_f64(), gradient),
            (Ok((value, gradient)), Loss::NegativeLogarithm) if value > Weight::ZERO => (
                value.ln(),
                gradient
                    .into_iter()
                    .map(|partial| partial / value)
                    .collect(),
            ),
            _ => return (f64::INFINITY, vec![0.0; free.len()]),
        };
        let penalty: f64 = free.iter().map(|x| self.l2 * x * x).sum();
        let partial = |(partial, x): (Weight, &f64)| 2.0 * self.l2 * x - partial.to_f64();
        let total = penalty - value;
        let gradient: Vec<f64> = gradient.into_iter().zip(free).map(partial).collect();
        let is_defined = total.is_finite() && gradient.iter().all(|partial| partial.is_finite());
        (if is_defined { total } else { f64::INFINITY }, gradient)
    }

    /// Looks for a lower loss around a point. A small gradient does not prove that there is none: it is as small at the
    /// function's minimum, on a saddle, and far out on a logarithm that has no bound.
    fn probe(&self, loss: Loss, free: &[f64]) -> Surroundings {
        let count = free.len();
        let axis = |axis: usize| Vec::from_iter((0..count).map(|other| f64::from(other == axis)));
        let mut directions: Vec<Vec<f64>> = (0..count.min(PROBED_AXES)).map(axis).collect();
        directions.push(free.iter().map(|x| x.signum()).collect());
        let mut rng = seeded(0, 0);
        for _ in 0..RANDOM_PROBES {
            directions.push((0..count).map(|_| rng.random_range(-1.0..1.0)).collect());
        }
        let moved = |direction: &[f64], distance: f64| -> Vec<f64> {
            let each = free.iter().zip(direction);
            each.map(|(x, share)| x + distance * share * x.abs().max(1.0))
                .collect()
        };
        let (here, gradient) = self.loss(loss, free);
        let steepest = steepest(&gradient).max(f64::MIN_POSITIVE);
        let uphill: Vec<f64> = gradient.iter().map(|partial| partial / steepest).collect();
        let near = moved(&uphill, -NEAR_DISTANCE);
        let (near_loss, _) = self.loss(loss, &near);
        let around = directions.iter().flat_map(|direction| {
            [PROBE_DISTANCE, -PROBE_DISTANCE].map(|distance| moved(direction, distance))
        });
        let is_better =
            |probe: &Vec<f64>| self.loss(loss, probe).0 < here - LEAST_GAIN * here.abs().max(1.0);
        match around.chain([near]).find(is_better) {
            Some(better) => Surroundings::Better(better),
            None if near_loss.is_finite() => Surroundings::NoBetter,
            None => Surroundings::Edge,
        }
    }
}

enum Surroundings {
    Better(Vec<f64>),
    NoBetter,
    /// The function rises toward a place where it overflows or is not defined.
    Edge,
}

fn steepest(gradient: &[f64]) -> f64 {
    gradient
        .iter()
        .map(|partial| partial.abs())
        .fold(0.0, f64::max)
}

/// A stand-in for the loss and its gradient at a point where they are not defined: a cone that rises from the start. A
/// line search interpolates, so it backs away from the cone by a fair share of its step. From a huge loss it would back
/// away to almost no step at all.
fn wall(loss_at_start: f64, slope: f64, change: &[f64]) -> (f64, Vec<f64>) {
    let distance = change.iter().fold(0.0, |length: f64, &x| length.hypot(x));
    let gradient = change.iter().map(|x| slope * x / distance).collect();
    (loss_at_start + slope * distance, gradient)
}

/// Where a search stands.
struct Climb {
    free: Vec<f64>,
    iterations: usize,
    converged: bool,
}

/// Runs the solver, and again from any better neighbour of the place where it stops.
fn climb(
    problem: &Problem,
    loss: Loss,
    start: Vec<f64>,
    options: &FunctionalOptions,
) -> Result<Climb> {
    let most_steps = options.iterations.unwrap_or(STEPS);
    let stage = Stage::new("fitting parameters", 1);
    let mut climb = Climb {
        free: start,
        iterations: 0,
        converged: false,
    };
    let mut first_step = FIRST_STEP;
    while climb.iterations < most_steps {
        let moved = |change: &[f64]| {
            Vec::from_iter(climb.free.iter().zip(change).map(|(x, change)| x + change))
        };
        let minimizer = Minimizer {
            optimizer: options.optimizer,
            max_steps: most_steps - climb.iterations,
            l2: 0.0,
        };
        let (here, gradient) = problem.loss(loss, &climb.free);
        let curvatures = vec![steepest(&gradient) / first_step; gradient.len()];
        let minimum = minimizer.minimize_fallible(&curvatures, &|change| {
            stage.reach(climb.iterations as f64 / most_steps as f64)?;
            Ok(match problem.loss(loss, &moved(change)) {
                (f64::INFINITY, _) => wall(here, steepest(&gradient), change),
                defined => defined,
            })
        })?;
        let reached = moved(&minimum.weights);
        first_step = if reached == climb.free {
            (first_step / CAUTION).max(NEAR_DISTANCE)
        } else {
            FIRST_STEP
        };
        climb.iterations += minimum.iterations.max(1);
        climb.free = reached;
        match problem.probe(loss, &climb.free) {
            Surroundings::Better(better) => climb.free = better,
            Surroundings::NoBetter => {
                climb.converged = minimum.outcome != Outcome::OutOfSteps;
                break;
            }
            Surroundings::Edge => break,
        }
    }
    Ok(climb)
}

/// Climbs to a local maximum of a functional automaton, or of the quotient of two, and returns the automaton with the
/// values found in the place of its parameters.
///
/// Each step takes the whole gradient from one backward pass. That gives the same gradient as evaluating each
/// [`Functional::derivative`], in less time.
///
/// ```
/// use gramata::{Functional, FunctionalOptions, Warnings};
///
/// // Two heads and a tail.
/// let mut warnings = Warnings::default();
/// let coin = Functional::parse("coin.fa", "start 0\n0 -> 1 [p^2]\n1 -> 2 [1 - p]\nfinal 2", &mut warnings)?;
/// let mut options = FunctionalOptions::default();
/// options.at = vec![("p".into(), 0.5)];
/// let (_, training) = gramata::train_functional(&coin, &options, &mut warnings)?;
/// assert!((training.parameters[0].1 - 2.0 / 3.0).abs() < 1e-4);
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] if no parameter is free, an option names one that no weight has, the function is not defined at
/// the start, or there is a penalty and the function is not positive at the start; [`Error::Cancelled`] if the caller's
/// [`Job`](crate::Job) is cancelled.
pub fn train_functional(
    function: &Functional,
    options: &FunctionalOptions,
    warnings: &mut Warnings,
) -> Result<(Functional, FunctionalTraining)> {
    options.check()?;
    let mut names = function.parameters();
    names.extend(options.denominator.iter().flat_map(Functional::parameters));
    let mentioned = options
        .at
        .iter()
        .map(|(name, _)| name)
        .chain(&options.fixed);
    let unknown = some_of(mentioned.filter(|name| !names.contains(name.as_str())));
    if !unknown.is_empty() {
        return Err(Error::invalid(message!(
            "{}: no weight depends on {unknown}",
            file_place(&function.path)
        )));
    }
    let mut start: IndexMap<&str, f64> = names.iter().map(|&name| (name, 0.0)).collect();
    start.extend(
        options
            .at
            .iter()
            .map(|(name, value)| (name.as_str(), *value)),
    );
    let is_fixed = |&(name, _): &(&str, f64)| options.fixed.iter().any(|fixed| fixed == name);
    let (fixed, free): (Vec<_>, Vec<_>) = start.into_iter().partition(is_fixed);
    if free.is_empty() {
        return Err(Error::invalid(message!(
            "{}: there is no parameter to train",
            file_place(&function.path)
        )));
    }
    let l2 = options.l2.unwrap_or(0.0);
    let (free, start): (Vec<&str>, Vec<f64>) = free.into_iter().unzip();
    let problem = Problem {
        function,
        denominator: options.denominator.as_ref(),
        free,
        fixed,
        l2,
    };

    let elsewhere = |cause: Message| {
        Error::invalid(message!(
            "{}: at the start, {}; start elsewhere with {}",
            file_place(&function.path),
            cause,
            option("at")
        ))
    };
    let (initial_value, _) = problem
        .value_and_gradient(&start)
        .map_err(|error| elsewhere(error.message()))?;
    let loss = if initial_value > Weight::ZERO {
        Loss::NegativeLogarithm
    } else if l2 == 0.0 {
        Loss::Negative
    } else {
        return Err(elsewhere(
            "the value is not positive, so it has no logarithm to take a penalty off".into(),
        ));
    };
    if problem.loss(loss, &start).0 == f64::INFINITY {
        return Err(elsewhere("the value is past the range of floats".into()));
    }
    let climb = climb(&problem, loss, start, options)?;
    if !climb.converged {
        warnings.push(message!(
            "{}: no maximum was reached, and the values are the best found; the function may have \
             none, or {}, {} or {} may help",
            file_place(&function.path),
            option("iterations"),
            option("at"),
            option("l2")
        ));
    }
    let point = problem.point(&climb.free);
    let (value, _) = problem.value_and_gradient(&climb.free)?;
    let training = FunctionalTraining {
        parameters: point
            .iter()
            .map(|&(name, value)| (name.into(), value))
            .collect(),
        value: WideNumber(value),
        initial_value: WideNumber(initial_value),
        iterations: climb.iterations,
        converged: climb.converged,
    };
    Ok((function.bound(&point), training))
}

#[cfg(test)]
mod tests;
