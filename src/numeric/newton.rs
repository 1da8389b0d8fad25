//! Least fixed points of polynomial systems by Newton's method, component by component.
//!
//! See Etessami and Yannakakis, "Recursive Markov Chains, Stochastic Grammars, and Monotone Systems of Nonlinear
//! Equations": from below, the iterates rise to the least fixed point, by at least a bit a step once they are near.

use num_rational::BigRational;

use super::linear::{self, Entry};
use super::polynomial::{Layout, System};
use super::{Weight, rational, spectral};
use crate::error::{Error, Result};

/// Coefficients that sum to within this of 1 are taken to sum to 1: it is what rounding leaves of a proper system.
const ROUNDING: f64 = 1e-14;
/// A spectral radius within this of 1 is critical, where the fixed point is known to full precision.
const CRITICAL: f64 = 2e-13;
/// The same where coefficients are rounded: at a double root, an error of ε moves the root by √ε.
const CRITICAL_IF_ROUNDED: f64 = 1e-7;
/// Newton's method takes more steps than this only near a double root; residuals are then taken in fractions.
const ORDINARY_STEPS: usize = 12;
const LARGEST_EXACT_COMPONENT: usize = 5_000;

/// The least non-negative solution.
pub(crate) struct FixedPoint {
    /// Infinite where the sum diverges.
    pub values: Vec<Weight>,
    /// Whether the Jacobian of the unknown's component has spectral radius 1, so that derivations have no mean size.
    pub critical: Vec<bool>,
    /// An unknown of the first component to diverge.
    pub divergent: Option<usize>,
}

/// Gives a term's coefficient exactly, if it is known beyond its floating-point value.
pub(crate) type ExactCoefficient<'a> = &'a dyn Fn(usize) -> Option<BigRational>;

pub(crate) fn least_fixed_point(system: &System, exact: ExactCoefficient) -> Result<FixedPoint> {
    let Layout { terms, components } = system.layout();
    let mut point =
        FixedPoint { values: vec![Weight::ZERO; system.size], critical: vec![false; system.size], divergent: None };
    for (component, members) in components.members.iter().enumerate() {
        let is_inner = |factor: u32| components.of(factor as usize) == component;
        let own_terms = || members.iter().flat_map(|&head| &terms[head as usize]).map(|&term| term as usize);
        if !own_terms().any(|term| system.factors[term].iter().any(|&factor| is_inner(factor))) {
            let sum: Weight = own_terms().map(|term| system.term_value(term, &point.values)).sum();
            point.values[members[0] as usize] = if sums_to_one(sum, own_terms().count()) { Weight::ONE } else { sum };
            continue;
        }

        let outer =
            |term: usize| system.factors[term].iter().filter(|&&x| !is_inner(x)).map(|&x| point.values[x as usize]);
        let mut local = System::new(members.len());
        for term in own_terms() {
            let inner =
                system.factors[term].iter().filter(|&&x| is_inner(x)).map(|&x| components.position(x as usize) as u32);
            let coefficient = system.coefficients[term] * outer(term).product();
            local.push(components.position(system.heads[term] as usize), coefficient, inner);
        }
        let exact_coefficients =
            || own_terms().map(|term| exact(term).filter(|_| outer(term).all(|x| x == Weight::ONE))).collect();
        let (values, critical) = solve_component(&local, exact_coefficients)?;
        for (&head, value) in members.iter().zip(values) {
            (point.values[head as usize], point.critical[head as usize]) = (value, critical);
            if !value.is_finite() {
                point.divergent.get_or_insert(head as usize);
            }
        }
    }
    Ok(point)
}

fn sums_to_one(sum: Weight, terms: usize) -> bool {
    sum.is_near_one(ROUNDING.max(terms as f64 * f64::EPSILON))
}

/// The solution of one strongly connected system, and whether it is critical.
fn solve_component(system: &System, exact: impl Fn() -> Option<Vec<BigRational>>) -> Result<(Vec<Weight>, bool)> {
    let divergent = || Ok((vec![Weight::INFINITY; system.size], false));
    if !system.coefficients.iter().all(|coefficient| coefficient.is_finite()) {
        return divergent();
    }
    let ones = vec![Weight::ONE; system.size];
    let linear = system.factors.iter().all(|factors| factors.len() <= 1);

    // A proper system has the fixed point 1, which is the least unless the spectral radius there exceeds 1. Iteration
    // would get only half its digits at a critical point.
    if evaluate(system, &ones).into_iter().all(|sum| sums_to_one(sum, system.heads.len())) {
        let momentum = jacobian(system, &ones);
        if margin(&momentum, &ones)? > 1e-9 {
            return Ok((ones, false));
        }
        // A linear system that leaks at all has no other solution. So near the edge, only fractions can tell that it is proper.
        if linear
            && system.factors.iter().any(<[u32]>::is_empty)
            && exact().is_some_and(|coefficients| {
                exact_residual(system, &coefficients, &ones).iter().all(|rest| rest.is_zero())
            })
        {
            return Ok((ones, false));
        }
        let radius = spectral::radius(system.size, &momentum)?;
        if !linear && radius <= 1.0 + CRITICAL {
            return Ok((ones, radius >= 1.0 - CRITICAL));
        }
    }

    let mut x = vec![Weight::ZERO; system.size];
    if linear {
        return Ok((linear::solve(&jacobian(system, &x), evaluate(system, &x))?, false));
    }
    for term in system.productive_terms().into_iter().map(|term| term as usize) {
        if x[system.heads[term] as usize].is_zero() {
            x[system.heads[term] as usize] = system.term_value(term, &x);
        }
    }
    let (mut fractions, mut threshold) = (None, CRITICAL_IF_ROUNDED);
    let mut size = f64::INFINITY;
    for step in 0..300 {
        if step == ORDINARY_STEPS && system.heads.len() <= LARGEST_EXACT_COMPONENT {
            fractions = exact().inspect(|_| threshold = 10.0 * CRITICAL);
            fractions.get_or_insert_with(|| system.coefficients.iter().map(|&c| rational::from_weight(c)).collect());
        }
        let residual = match &fractions {
            Some(coefficients) => exact_residual(system, coefficients, &x),
            None => evaluate(system, &x).into_iter().zip(&x).map(|(image, &x)| image - x).collect(),
        };
        size = largest_ratio(&residual, &x);
        let slopes = jacobian(system, &x);
        let change = linear::solve(&slopes, residual)?;
        if !change.iter().all(|value| value.is_finite()) {
            return if size > ROUNDING { divergent() } else { Ok((snapped(x), true)) };
        }
        let moved = largest_ratio(&change, &x);
        x.iter_mut().zip(change).for_each(|(x, change)| *x += change);
        let done = if fractions.is_some() { moved < 1e-15 } else { moved < 1e-10 || size < ROUNDING / 10.0 };
        if done {
            let critical = step >= ORDINARY_STEPS && margin(&slopes, &x)? < threshold;
            return Ok((if critical { snapped(x) } else { x }, critical));
        }
    }
    Err(Error::NotConverged(size))
}

/// A double root that is a simple fraction is made exact, for a critical component above would halve its digits.
fn snapped(x: Vec<Weight>) -> Vec<Weight> {
    let snap = |value: Weight| rational::simple_fraction(value.to_f64(), 1e-11, 1e4);
    x.into_iter().map(|value| snap(value).map_or(value, |fraction| rational::to_weight(&fraction))).collect()
}

/// A lower bound on one less the spectral radius, tight up to the spread of the Perron vector relative to `x`.
fn margin(slopes: &[Entry], x: &[Weight]) -> Result<f64> {
    Ok(1.0 / largest_ratio(&linear::solve(slopes, x.to_vec())?, x))
}

fn largest_ratio(values: &[Weight], units: &[Weight]) -> f64 {
    values.iter().zip(units).map(|(&value, &unit)| (value / unit).to_f64().abs()).fold(0.0, f64::max)
}

fn evaluate(system: &System, x: &[Weight]) -> Vec<Weight> {
    let mut image = vec![Weight::ZERO; system.size];
    system.heads.iter().enumerate().for_each(|(term, &head)| image[head as usize] += system.term_value(term, x));
    image
}

fn exact_residual(system: &System, coefficients: &[BigRational], x: &[Weight]) -> Vec<Weight> {
    let x: Vec<BigRational> = x.iter().map(|&value| rational::from_weight(value)).collect();
    let mut residual: Vec<BigRational> = x.iter().map(|value| -value).collect();
    for (term, &head) in system.heads.iter().enumerate() {
        residual[head as usize] += system.exact_term_value(term, coefficients, &x);
    }
    residual.iter().map(rational::to_weight).collect()
}

/// The Jacobian at `x`, which is positive unless the system is linear.
fn jacobian(system: &System, x: &[Weight]) -> Vec<Entry> {
    let mut entries = Vec::with_capacity(system.factors.item_count());
    for (term, factors) in system.factors.iter().enumerate() {
        let (head, value) = (system.heads[term], system.term_value(term, x));
        match *factors {
            [only] => entries.push((head, only, system.coefficients[term])),
            _ => entries.extend(factors.iter().map(|&factor| (head, factor, value / x[factor as usize]))),
        }
    }
    entries
}
