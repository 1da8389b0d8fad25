//! Least solutions of `x = b + A·x` for sparse non-negative `A`, component by component.

use super::graph::{Components, Graph};
use super::star::Star;
use super::{Scalar, Weight, anderson};
use crate::error::{Error, Result};

/// A matrix entry `(row, column, weight)`: `x[row]` gains `weight · x[column]`.
pub(crate) type Entry = (u32, u32, Weight);

/// The multiplications that elimination may take before iteration is tried.
const QUICK_ELIMINATION: usize = 4_000_000;
/// The multiplications that elimination may take once iteration has failed.
const PATIENT_ELIMINATION: usize = 4_000_000_000;
/// The number of plain sweeps for which, while most increments grow, the solver waits for all of them to grow. That
/// would prove divergence.
const DIVERGENCE_SWEEPS: usize = 500;
/// The fewest plain sweeps before acceleration, so that every unknown comes near its order of magnitude.
const FEWEST_SWEEPS: usize = 8;
/// The number of plain sweeps after which the solver fails, if some unknown is still doubling.
const MOST_SWEEPS: usize = 10_000;
/// The largest factor by which an unknown may grow after the plain sweeps. The error is roughly the residual times that
/// factor, so more growth would leave fewer than eight digits, and may be divergence.
const LARGEST_GROWTH: f64 = 1e5;
/// The relative residual at which iteration inside a large component stops.
const TOLERANCE: f64 = 1e-13;

pub(super) fn weight_of(&(_, _, weight): &Entry) -> Weight {
    weight
}

/// The graph with an edge from row to column for each entry. An edge has its entry's number.
pub(crate) fn graph_of(size: usize, entries: &[Entry]) -> Graph {
    Graph::from_pairs(
        size,
        entries
            .iter()
            .map(|&(row, column, _)| (row as usize, column as usize)),
    )
}

/// The least solution of `x = right + A·x`, for the matrix `A` with these entries. It is infinite where the sum
/// diverges.
pub(crate) fn solve(entries: &[Entry], mut right: Vec<Weight>) -> Result<Vec<Weight>> {
    let graph = graph_of(right.len(), entries);
    let components = graph.components();
    solve_in_order(
        &graph,
        &components,
        components.members.iter(),
        |id| weight_of(&entries[id]),
        &mut right,
    )?;
    Ok(right)
}

/// Turns `x` from the right-hand side into the solution of `x[i] = b[i] + Σ weight(edge) · x[edge.to]`.
///
/// `order` lists the components, each after those that it has edges to. A node with no cycle but its own loops takes a
/// closed form, so an acyclic or left-to-right graph costs time linear in its edges.
pub(crate) fn solve_in_order<'a>(
    graph: &Graph,
    components: &Components,
    order: impl Iterator<Item = &'a [u32]>,
    weight: impl Fn(usize) -> Weight,
    x: &mut [Weight],
) -> Result<()> {
    for members in order {
        if let &[node] = members {
            let mut sum = x[node as usize];
            let mut loops = Weight::ZERO;
            for edge in &graph[node as usize] {
                if edge.to == node {
                    loops += weight(edge.id as usize);
                } else {
                    sum += weight(edge.id as usize) * x[edge.to as usize];
                }
            }
            x[node as usize] = if loops.is_zero() {
                sum
            } else {
                sum * loops.star().unwrap_or(Weight::INFINITY)
            };
            continue;
        }
        let mut inner = Vec::new();
        let mut right = Vec::new();
        for (row, &node) in members.iter().enumerate() {
            let mut sum = x[node as usize];
            for edge in &graph[node as usize] {
                let to = edge.to as usize;
                let weight = weight(edge.id as usize);
                if components.of(to) == components.of(node as usize) {
                    inner.push((row as u32, components.position(to) as u32, weight));
                } else {
                    sum += weight * x[to];
                }
            }
            right.push(sum);
        }
        if right.iter().any(|value| !value.is_zero()) {
            for (&node, value) in members.iter().zip(solve_cycle(&inner, &right)?) {
                x[node as usize] = value;
            }
        }
    }
    Ok(())
}

/// Solves one strongly connected system, whose entries are sorted by row. If one unknown diverges, all do.
fn solve_cycle(entries: &[Entry], right: &[Weight]) -> Result<Vec<Weight>> {
    let solution = eliminate_or_iterate(entries, right)?;
    let finite = solution.iter().all(|value| value.is_finite());
    Ok(if finite {
        solution
    } else {
        vec![Weight::INFINITY; right.len()]
    })
}

fn eliminate_or_iterate(entries: &[Entry], right: &[Weight]) -> Result<Vec<Weight>> {
    let flows: Vec<Entry> = entries
        .iter()
        .map(|&(row, column, weight)| (column, row, weight))
        .collect();
    if let Some(star) = Star::cancellable(right.len(), &flows, QUICK_ELIMINATION)? {
        return Ok(star.solve(right));
    }
    match iterate_signed(entries, right) {
        Err(failure @ Error::NotConverged(_)) => {
            let star = Star::cancellable(right.len(), &flows, PATIENT_ELIMINATION)?;
            Ok(star.ok_or(failure)?.solve(right))
        }
        result => result,
    }
}

/// Iterates for a right-hand side that may have negative entries, as a Newton step's has after an overshoot. Unless the
/// negative part is slight, it is solved for separately and subtracted.
fn iterate_signed(entries: &[Entry], right: &[Weight]) -> Result<Vec<Weight>> {
    /// A negative part below this share of the positive part is ignored. The next Newton step corrects for it.
    const SLIGHT: f64 = 1e-3;
    let rises = iterate(entries, right)?;
    let negated: Vec<Weight> = right.iter().map(|&value| Weight::ZERO - value).collect();
    let positive_sum = |values: &[Weight]| {
        values
            .iter()
            .copied()
            .filter(|&value| value > Weight::ZERO)
            .sum::<Weight>()
    };
    if positive_sum(&negated) <= Weight::new(SLIGHT) * positive_sum(right) || !rises[0].is_finite()
    {
        return Ok(rises);
    }
    Ok(rises
        .into_iter()
        .zip(iterate(entries, &negated)?)
        .map(|(rise, fall)| rise - fall)
        .collect())
}

/// Accelerated Gauss-Seidel. Negative entries on the right count as zero.
fn iterate(entries: &[Entry], right: &[Weight]) -> Result<Vec<Weight>> {
    let right: Vec<Weight> = right
        .iter()
        .map(|&b| if b > Weight::ZERO { b } else { Weight::ZERO })
        .collect();
    match plain_sweeps(entries, &right)? {
        Sweeps::Solved(solution) => Ok(solution),
        Sweeps::Divergent => Ok(vec![Weight::INFINITY; right.len()]),
        Sweeps::Magnitudes(scale) => iterate_scaled(entries, &right, &scale),
    }
}

/// Each row's number and entries.
fn rows(entries: &[Entry]) -> impl Iterator<Item = (usize, &[Entry])> {
    entries
        .chunk_by(|(one, ..), (other, ..)| one == other)
        .map(|entries| {
            let (row, ..) = entries[0];
            (row as usize, entries)
        })
}

/// What plain sweeps find out.
enum Sweeps {
    Solved(Vec<Weight>),
    Divergent,
    /// An estimate of each unknown's order of magnitude.
    Magnitudes(Vec<Weight>),
}

/// Runs Gauss-Seidel sweeps without acceleration, until they solve the system, prove that it diverges, or find the
/// magnitudes of the unknowns.
///
/// A sweep's increments follow from the last sweep's by a non-negative matrix, so a sweep in which no increment shrinks
/// proves divergence.
fn plain_sweeps(entries: &[Entry], right: &[Weight]) -> Result<Sweeps> {
    let mut sums = vec![Weight::ZERO; right.len()];
    let mut increments = vec![Weight::ZERO; right.len()];
    for sweep in 0..=MOST_SWEEPS + 1 {
        let mut some_shrink = sweep == 0;
        let mut some_double = false;
        let mut growing = 0;
        for (node, row) in rows(entries) {
            let pushed: Weight = row
                .iter()
                .map(|&(_, column, weight)| weight * increments[column as usize])
                .sum();
            let increment = if sweep == 0 {
                pushed + right[node]
            } else {
                pushed
            };
            some_shrink |= increment < increments[node];
            growing += usize::from(increment > increments[node]);
            some_double |= increment > sums[node];
            increments[node] = increment;
            sums[node] += increment;
        }
        if increments.iter().all(|value| value.is_zero()) {
            return Ok(Sweeps::Solved(sums));
        }
        if !some_shrink || !sums.iter().all(|value| value.is_finite()) {
            return Ok(Sweeps::Divergent);
        }
        let may_diverge = 2 * growing > right.len() && sweep < DIVERGENCE_SWEEPS;
        if (FEWEST_SWEEPS..=MOST_SWEEPS).contains(&sweep) && !some_double && !may_diverge {
            return Ok(Sweeps::Magnitudes(sums));
        }
    }
    Err(Error::NotConverged(1.0))
}

/// Iterates in plain floating point, with each unknown in units of its `scale`.
fn iterate_scaled(entries: &[Entry], right: &[Weight], scale: &[Weight]) -> Result<Vec<Weight>> {
    let rescale = |&(row, column, weight): &Entry| {
        (weight * scale[column as usize] / scale[row as usize]).to_f64()
    };
    let weights: Vec<f64> = entries.iter().map(rescale).collect();
    let right: Vec<f64> = right
        .iter()
        .zip(scale)
        .map(|(&b, &unit)| (b / unit).to_f64())
        .collect();
    let mut x = vec![1.0; right.len()];
    let residual = anderson::fixed_point(&mut x, TOLERANCE, |x| {
        let mut weights = weights.iter();
        for (node, row) in rows(entries) {
            let pushed: f64 = row
                .iter()
                .zip(&mut weights)
                .map(|(&(_, column, _), weight)| weight * x[column as usize])
                .sum();
            x[node] = right[node] + pushed;
        }
    })?;
    if x.iter().any(|&growth| growth > LARGEST_GROWTH) {
        return Err(Error::NotConverged(residual));
    }
    Ok(x.iter()
        .zip(scale)
        .map(|(&value, &unit)| Weight::new(value) * unit)
        .collect())
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::{assert_close, rng};

    fn random_system(size: u32, row_sum: f64) -> Vec<Entry> {
        let mut rng = rng(1);
        let weight = Weight::new(row_sum / 5.0);
        let mut row = |row| {
            [(row + 1) % size, 0, 0, 0, 0].map(|to| {
                if to > 0 {
                    to
                } else {
                    rng.random_range(0..size)
                }
            })
        };
        (0..size)
            .flat_map(|from| row(from).map(|to| (from, to, weight)))
            .collect()
    }

    #[test]
    fn elimination_and_iteration_both_find_the_geometric_series() {
        for size in [20, 3000] {
            for value in
                solve(&random_system(size, 0.99), vec![Weight::ONE; size as usize]).unwrap()
            {
                assert_close(value.to_f64(), 100.0, 1e-9);
            }
        }
    }

    #[test]
    fn a_spectral_radius_above_one_gives_infinity() {
        for size in [20, 3000] {
            let solution =
                solve(&random_system(size, 1.2), vec![Weight::ONE; size as usize]).unwrap();
            assert!(solution.iter().all(|value| !value.is_finite()));
        }
    }

    #[test]
    fn a_long_random_walk_takes_the_gamblers_time() {
        let size = 20_000u32;
        let half = Weight::new(0.5);
        let entries: Vec<Entry> = (1..size)
            .flat_map(|i| [(i, i - 1, half), (i - 1, i, half)])
            .collect();
        let steps = solve(&entries, vec![Weight::ONE; size as usize]).unwrap();
        assert_close(steps[9_999].to_f64(), 10_000.0 * 10_001.0, 1e-8);
    }
}
