//! Least fixed points of polynomial systems by Newton's method, component by component.
//!
//! See Etessami and Yannakakis, "Recursive Markov Chains, Stochastic Grammars, and Monotone Systems of Nonlinear
//! Equations": from below, the iterates rise to the least fixed point, by at least a bit a step once they are near.
//!
//! A component's *margin* is 1 minus the spectral radius of its Jacobian at the fixed point. It is 0 if the component
//! is critical.
//!
//! A system is solved in floating point first. If some component proves to have a small margin, the whole system is
//! solved again with coefficients, values and residuals in [`Precise`] numbers. The linear solves need no more digits,
//! since each step corrects the one before.

use std::ops::{Add, Mul, Sub};

use num_rational::BigRational;

use super::job::Convergence;
use super::linear::{self, Entry};
use super::polynomial::{Layout, System};
use super::precise::Precise;
use super::{Weight, rational, spectral};
use crate::error::{Error, Result};

/// Coefficients that sum to within this of 1 are taken to sum to 1, since rounding moves a proper system's sums that
/// far.
const ROUNDING: f64 = 1e-14;
/// How far from 1 rounding moves a proper system's sums, if its coefficients are correct as [`Precise`] numbers.
const PRECISE_ROUNDING: f64 = 1e-28;
/// A component is critical if its spectral radius is within this of 1. There is no other test of criticality.
const CRITICAL: f64 = 1e-12;
/// A lower bound on the margin that is above this is used as it is, and the spectral radius is not computed.
const CLEAR_MARGIN: f64 = 1e-9;
/// The least margin at which floating point gives a nonlinear component's expected counts ten digits. Their rounding
/// error is divided by the margin twice.
const NONLINEAR_MARGIN: f64 = 1e-3;
/// The least margin at which floating point gives a linear component's expected counts ten digits. Their rounding error
/// is divided by the margin once.
const LINEAR_MARGIN: f64 = 1e-6;
/// Newton's method takes more steps than this only near a double root.
const ORDINARY_STEPS: usize = 10;
/// The number of steps after which Newton's method gives up. At a bit a step, 32 digits take about a third of them.
const MOST_STEPS: usize = 300;

/// The least non-negative solution.
pub(crate) struct FixedPoint {
    /// Infinite where the sum diverges.
    pub values: Vec<Weight>,
    /// For each unknown, whether the Jacobian of its component has spectral radius 1, so that its derivations have no
    /// finite mean size.
    pub critical: Vec<bool>,
    /// An unknown of the first component to diverge.
    pub divergent: Option<usize>,
}

/// Gives a term's coefficient exactly, if it is known beyond its floating-point value.
pub(crate) type ExactCoefficient<'a> = &'a dyn Fn(usize) -> Option<BigRational>;

/// The least fixed point of `system`. `exact` is asked for the coefficients only near criticality.
pub(crate) fn least_fixed_point(system: &System, exact: ExactCoefficient) -> Result<FixedPoint> {
    let layout = system.layout();
    if let Some(point) = solve(system, &layout, &system.coefficients, ROUNDING)? {
        return Ok(point);
    }
    let precise = |(term, &rounded): (usize, &Weight)| {
        exact(term).map_or(rounded.into(), |value| Precise::of_fraction(&value))
    };
    let coefficients: Vec<Precise> = system
        .coefficients
        .iter()
        .enumerate()
        .map(precise)
        .collect();
    Ok(solve(system, &layout, &coefficients, ROUNDING)?.expect("precise numbers always serve"))
}

/// The least fixed point of `system` with these `coefficients`, which must be correct to their last digit. A sum that
/// is 1 only to the digits of an `f64` is not taken for 1.
pub(crate) fn precise_fixed_point(system: &System, coefficients: &[Precise]) -> Result<FixedPoint> {
    Ok(
        solve(system, &system.layout(), coefficients, PRECISE_ROUNDING)?
            .expect("precise numbers always serve"),
    )
}

/// A type of number in which the equations are evaluated.
trait Number:
    Copy + From<Weight> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// Whether the type has digits enough for a nearly critical component.
    const IS_PRECISE: bool;
    /// The relative step below which Newton's method has converged.
    const LAST_STEP: f64;
    /// The relative residual below which Newton's method has converged.
    const LAST_RESIDUAL: f64;
    const EPSILON: f64;

    fn rounded(self) -> Weight;
}

impl Number for Weight {
    const IS_PRECISE: bool = false;
    const LAST_STEP: f64 = 1e-10;
    const LAST_RESIDUAL: f64 = 1e-15;
    const EPSILON: f64 = f64::EPSILON;

    fn rounded(self) -> Weight {
        self
    }
}

impl Number for Precise {
    const IS_PRECISE: bool = true;
    const LAST_STEP: f64 = 1e-24;
    const LAST_RESIDUAL: f64 = 1e-29;
    const EPSILON: f64 = f64::EPSILON * f64::EPSILON;

    fn rounded(self) -> Weight {
        Precise::rounded(self)
    }
}

/// Solves the components in order, taking sums within `rounding` of 1 for 1. `None` if `N` has too few digits for one
/// of them.
fn solve<N: Number>(
    system: &System,
    layout: &Layout,
    coefficients: &[N],
    rounding: f64,
) -> Result<Option<FixedPoint>> {
    let Layout { terms, components } = layout;
    let mut values = vec![N::from(Weight::ZERO); system.size];
    let mut critical = vec![false; system.size];
    let mut divergent = None;
    for (number, members) in components.members.iter().enumerate() {
        let is_inner = |factor: &&u32| components.of(**factor as usize) == number;
        let own_terms = || {
            members
                .iter()
                .flat_map(|&head| &terms[head as usize])
                .map(|&term| term as usize)
        };
        let with_outer_factors = |term: usize| {
            let outer = system.factors[term]
                .iter()
                .filter(|factor| !is_inner(factor));
            outer.fold(coefficients[term], |product, &factor| {
                product * values[factor as usize]
            })
        };
        if !own_terms().any(|term| system.factors[term].iter().any(|factor| is_inner(&factor))) {
            let sum = own_terms()
                .map(with_outer_factors)
                .fold(N::from(Weight::ZERO), Add::add);
            values[members[0] as usize] = if is_one(sum, own_terms().count(), rounding) {
                Weight::ONE.into()
            } else {
                sum
            };
            continue;
        }
        let mut component = Component {
            system: System::new(members.len()),
            coefficients: Vec::new(),
        };
        for term in own_terms() {
            let coefficient = with_outer_factors(term);
            let inner = system.factors[term]
                .iter()
                .filter(is_inner)
                .map(|&factor| components.position(factor as usize) as u32);
            component.system.push(
                components.position(system.heads[term] as usize),
                coefficient.rounded(),
                inner,
            );
            component.coefficients.push(coefficient);
        }
        let (solution, is_critical) = match component.solve(rounding)? {
            Outcome::Subcritical(solution) => (solution, false),
            Outcome::Critical(solution) => (solution, true),
            Outcome::Divergent => {
                divergent.get_or_insert(members[0] as usize);
                (vec![Weight::INFINITY.into(); members.len()], false)
            }
            Outcome::TooFewDigits => return Ok(None),
        };
        for (&head, value) in members.iter().zip(solution) {
            values[head as usize] = value;
            critical[head as usize] = is_critical;
        }
    }
    Ok(Some(FixedPoint {
        values: rounded(&values),
        critical,
        divergent,
    }))
}

/// Whether `sum` is 1, up to the `rounding` of its terms or the error of adding that number of `terms`.
fn is_one<N: Number>(sum: N, terms: usize, rounding: f64) -> bool {
    let epsilon = if rounding < f64::EPSILON {
        N::EPSILON
    } else {
        f64::EPSILON
    };
    (sum - Weight::ONE.into()).rounded().to_f64().abs() <= rounding.max(terms as f64 * epsilon)
}

fn rounded<N: Number>(values: &[N]) -> Vec<Weight> {
    values.iter().map(|value| value.rounded()).collect()
}

/// A strongly connected system.
struct Component<N> {
    /// The equations, with `coefficients` rounded to [`Weight`]s.
    system: System,
    coefficients: Vec<N>,
}

enum Outcome<N> {
    Subcritical(Vec<N>),
    Critical(Vec<N>),
    Divergent,
    TooFewDigits,
}

impl<N: Number> Component<N> {
    fn is_linear(&self) -> bool {
        self.system.factors.iter().all(|factors| factors.len() <= 1)
    }

    fn solve(&self, rounding: f64) -> Result<Outcome<N>> {
        let system = &self.system;
        if !system
            .coefficients
            .iter()
            .all(|coefficient| coefficient.is_finite())
        {
            return Ok(Outcome::Divergent);
        }
        // A proper system has the fixed point 1, which is the least unless the spectral radius there exceeds 1.
        // Iteration would get only half its digits at a critical point.
        let ones = vec![N::from(Weight::ONE); system.size];
        let is_proper = |rounding: f64| {
            self.evaluate(&ones)
                .into_iter()
                .all(|sum| is_one(sum, system.heads.len(), rounding))
        };
        if is_proper(rounding) {
            let margin = self.margin(&rounded(&ones))?;
            if !self.is_linear() && margin >= -CRITICAL {
                return Ok(if margin <= CRITICAL {
                    Outcome::Critical(ones)
                } else {
                    Outcome::Subcritical(ones)
                });
            }
            // A proper linear system *leaks* if it has a constant term. Then 1 is its only solution, but near
            // criticality a rounding error in the coefficients would move that solution far.
            let leaks = self.is_linear() && system.factors.iter().any(<[u32]>::is_empty);
            if margin > CLEAR_MARGIN || (leaks && N::IS_PRECISE && is_proper(PRECISE_ROUNDING)) {
                return Ok(Outcome::Subcritical(ones));
            }
            if !N::IS_PRECISE && margin > -NONLINEAR_MARGIN {
                return Ok(Outcome::TooFewDigits);
            }
        }
        self.newton()
    }

    fn newton(&self) -> Result<Outcome<N>> {
        let system = &self.system;
        let mut start = vec![Weight::ZERO; system.size];
        for term in system
            .productive_terms()
            .into_iter()
            .map(|term| term as usize)
        {
            let head = system.heads[term] as usize;
            if start[head].is_zero() {
                start[head] = system.term_value(term, &start);
            }
        }
        let mut x: Vec<N> = start.into_iter().map(N::from).collect();
        let convergence = Convergence::new("Newton's method", N::LAST_STEP);
        let mut residual_size = f64::INFINITY;
        for step in 0..MOST_STEPS {
            let point = rounded(&x);
            let residual: Vec<Weight> = self
                .evaluate(&x)
                .into_iter()
                .zip(&x)
                .map(|(image, &x)| (image - x).rounded())
                .collect();
            residual_size = largest_ratio(&residual, &point);
            let change = linear::solve(&jacobian(system, &point), residual)?;
            if !change.iter().all(|value| value.is_finite()) {
                return Ok(self.past_the_edge(x, residual_size));
            }
            let step_size = largest_ratio(&change, &point);
            for (x, change) in x.iter_mut().zip(change) {
                *x = *x + change.into();
            }
            let is_solved_at_once = self.is_linear() && !N::IS_PRECISE;
            if is_solved_at_once
                || step_size < N::LAST_STEP
                || residual_size
                    < N::LAST_RESIDUAL.max(system.heads.len() as f64 * N::EPSILON / 16.0)
            {
                return self.at_the_fixed_point(x, step);
            }
            convergence.reach(step_size)?;
        }
        if N::IS_PRECISE {
            Err(Error::NotConverged(residual_size))
        } else {
            Ok(Outcome::TooFewDigits)
        }
    }

    /// The outcome when the iterates reach a point `x` where the Jacobian's series diverges. If the equations nearly
    /// hold there, `x` is a double root; otherwise the system diverges.
    fn past_the_edge(&self, x: Vec<N>, residual_size: f64) -> Outcome<N> {
        if self.is_linear() || residual_size > ROUNDING {
            Outcome::Divergent
        } else if N::IS_PRECISE {
            Outcome::Critical(snapped(x))
        } else {
            Outcome::TooFewDigits
        }
    }

    fn at_the_fixed_point(&self, x: Vec<N>, steps: usize) -> Result<Outcome<N>> {
        if steps < ORDINARY_STEPS && !self.is_linear() {
            return Ok(Outcome::Subcritical(x));
        }
        let margin = self.margin(&rounded(&x))?;
        let enough = if self.is_linear() {
            LINEAR_MARGIN
        } else {
            NONLINEAR_MARGIN
        };
        Ok(if !N::IS_PRECISE && margin < enough {
            Outcome::TooFewDigits
        } else if margin <= CRITICAL && !self.is_linear() {
            Outcome::Critical(snapped(x))
        } else {
            Outcome::Subcritical(x)
        })
    }

    /// The margin at `x`: 1 minus the spectral radius of the Jacobian. If it is clearly positive, the result is a
    /// cheaper lower bound, which is tight up to the spread of the Perron vector relative to `x`.
    fn margin(&self, x: &[Weight]) -> Result<f64> {
        let jacobian = jacobian(&self.system, x);
        let bound = 1.0 / largest_ratio(&linear::solve(&jacobian, x.to_vec())?, x);
        if bound > CLEAR_MARGIN {
            Ok(bound)
        } else {
            Ok(1.0 - spectral::radius(x.len(), &jacobian)?)
        }
    }

    fn evaluate(&self, x: &[N]) -> Vec<N> {
        let mut image = vec![N::from(Weight::ZERO); self.system.size];
        for ((&head, factors), &coefficient) in self
            .system
            .heads
            .iter()
            .zip(self.system.factors.iter())
            .zip(&self.coefficients)
        {
            let value = factors
                .iter()
                .fold(coefficient, |product, &factor| product * x[factor as usize]);
            image[head as usize] = image[head as usize] + value;
        }
        image
    }
}

/// Replaces each value of a double root by a simple fraction, if one is very near. A critical component that depends on
/// these values would keep only half of their correct digits, so they should be exact.
fn snapped<N: Number>(x: Vec<N>) -> Vec<N> {
    const TOLERANCE: f64 = 1e-11;
    const LARGEST_DENOMINATOR: f64 = 1e4;
    let snap = |value: N| {
        let fraction =
            rational::simple_fraction(value.rounded().to_f64(), TOLERANCE, LARGEST_DENOMINATOR)?;
        let high = rational::to_weight(&fraction);
        Some(
            N::from(high)
                + N::from(rational::to_weight(
                    &(fraction - rational::from_weight(high)),
                )),
        )
    };
    x.into_iter()
        .map(|value| snap(value).unwrap_or(value))
        .collect()
}

fn largest_ratio(values: &[Weight], units: &[Weight]) -> f64 {
    values
        .iter()
        .zip(units)
        .map(|(&value, &unit)| (value / unit).to_f64().abs())
        .fold(0.0, f64::max)
}

/// The entries of the Jacobian at `x`. All values in `x` must be positive.
fn jacobian(system: &System, x: &[Weight]) -> Vec<Entry> {
    let mut entries = Vec::with_capacity(system.factors.item_count());
    for (term, factors) in system.factors.iter().enumerate() {
        let head = system.heads[term];
        let value = system.term_value(term, x);
        match *factors {
            [only] => entries.push((head, only, system.coefficients[term])),
            _ => entries.extend(
                factors
                    .iter()
                    .map(|&factor| (head, factor, value / x[factor as usize])),
            ),
        }
    }
    entries
}
