//! The closure `I + A + A² + …` of a non-negative matrix, for many right-hand sides: by its factors where they stay
//! sparse, and by summing the series where they would fill in.

use super::Weight;
use super::graph::Groups;
use super::scalar::Real;
use super::star::{Accumulator, Star};
use crate::error::Result;

/// The multiplications that factoring may take before the series is tried.
const QUICK_FACTORING: usize = 100_000_000;
/// The multiplications that factoring may take once the series has proved too slow.
const PATIENT_FACTORING: usize = 2_000_000_000;
/// The most sweeps that a trial sum of the series may take for the series to be chosen.
const MOST_SWEEPS: usize = 1_000;
/// A term below this share of its sum is dropped. The share is so far below rounding error that even a slowly shrinking
/// tail of dropped terms does not show.
const NEGLIGIBLE_TERM: f64 = 1e-18;

/// Solves `x[to] = b[to] + Σ weight · x[from]`.
pub(crate) enum Closure<T> {
    Factors(Star<T>),
    /// For each node, where it flows to and at what weight.
    Series(Groups<(u32, T)>),
}

impl<T: Real + Default> Closure<T> {
    /// The closure of the matrix with entries `(from, to, weight)`. `None` if both factoring and the series cost too
    /// much.
    pub fn new(size: usize, entries: &[(u32, u32, T)]) -> Result<Option<Self>> {
        if let Ok(star) = Star::new(size, entries, QUICK_FACTORING) {
            return Ok(Some(Self::Factors(star)));
        }
        let flows = Groups::new(
            size,
            entries
                .iter()
                .map(|&(from, to, weight)| (from as usize, (to, weight))),
        );
        let mut terms = Accumulator::new(size);
        for node in 0..size {
            terms.add(node, &T::one());
        }
        match sum_series(&flows, &mut terms, MOST_SWEEPS) {
            Some(sums) if (0..size).all(|node| sums.get(node).weight().is_finite()) => {
                Ok(Some(Self::Series(flows)))
            }
            _ => Ok(Star::cancellable(size, entries, PATIENT_FACTORING)?.map(Self::Factors)),
        }
    }

    /// Adds `value` to the right-hand side that is being gathered in `scratch`.
    #[inline]
    pub fn seed(&self, scratch: &mut Accumulator<T>, node: usize, value: &T) {
        match self {
            Self::Factors(star) => star.seed(scratch, node, value),
            Self::Series(_) => scratch.add(node, value),
        }
    }

    /// Solves for the right-hand side seeded in `scratch`, emptying it.
    #[inline]
    pub fn close(&self, scratch: &mut Accumulator<T>, visit: impl FnMut(usize, T)) {
        match self {
            Self::Factors(star) => star.close(scratch, visit),
            Self::Series(flows) => sum_series(flows, scratch, usize::MAX)
                .expect("no bound is set")
                .drain(visit),
        }
    }
}

/// Sums the series by passing each term along its node's flows, until only negligible terms are left. `None` if that
/// takes more than `sweeps` sweeps over the nodes.
fn sum_series<T: Real>(
    flows: &Groups<(u32, T)>,
    terms: &mut Accumulator<T>,
    sweeps: usize,
) -> Option<Accumulator<T>> {
    let mut sums = Accumulator::<T>::new(flows.len());
    for _ in 0..sweeps {
        if terms.next(0).is_none() {
            return Some(sums);
        }
        let mut cursor = 0;
        while let Some(node) = terms.next(cursor) {
            let term = terms.take(node);
            if term.weight() > sums.get(node).weight() * Weight::new(NEGLIGIBLE_TERM) {
                sums.add(node, &term);
                for (to, weight) in &flows[node] {
                    terms.add(*to as usize, &term.times(weight));
                }
            }
            cursor = node + 1;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::{assert_close, rng};

    #[test]
    fn the_series_gives_what_the_factors_do_in_every_entry_however_small() {
        for seed in 0..10 {
            let mut rng = rng(seed);
            let size = 60;
            let mut entry = |from: u32| {
                (
                    from,
                    rng.random_range(0..size),
                    0.4 * rng.random::<f64>().powi(8),
                )
            };
            let entries: Vec<(u32, u32, f64)> = (0..2 * size).map(|at| entry(at / 2)).collect();
            let flows = Groups::new(
                size as usize,
                entries
                    .iter()
                    .map(|&(from, to, weight)| (from as usize, (to, weight))),
            );
            let [got, want] = [
                Closure::Series(flows),
                Closure::new(size as usize, &entries).unwrap().unwrap(),
            ]
            .map(|closure| {
                let mut scratch = Accumulator::new(size as usize);
                let mut solution = std::collections::BTreeMap::new();
                closure.seed(&mut scratch, 0, &1.0);
                closure.close(&mut scratch, |node, value| {
                    solution.insert(node, value);
                });
                solution
            });
            assert!(got.keys().eq(want.keys()));
            for (got, want) in got.values().zip(want.values()) {
                assert_close(got / want, 1.0, 1e-13);
            }
        }
    }
}
