//! The spectral radius of a sparse non-negative matrix.

use super::Weight;
use super::cancel::attempt;
use super::graph::{Components, Graph};
use super::linear::{self, Entry};
use crate::error::{Error, Result};

/// Iteration stops when the Collatz-Wielandt bounds on the radius agree to this relative width.
const TOLERANCE: f64 = 1e-13;
/// The relative width of the bounds that is accepted if iteration ends early. It still gives every digit that is
/// printed.
const ACCEPTABLE: f64 = 1e-9;
/// The number of steps of power iteration, which is cheap, before inverse iteration takes over.
const POWER_STEPS: usize = 200;
/// The most steps of inverse iteration. Every second step at least halves the gap between the bounds, so these are
/// enough for every digit.
const INVERSE_STEPS: usize = 200;
/// The multiple of the identity that power iteration adds to the matrix, as a share of the radius. Without it, the
/// iterates of a periodic matrix would cycle for ever.
const SHIFT: f64 = 0.25;

pub(crate) fn radius(size: usize, entries: &[Entry]) -> Result<f64> {
    let graph = linear::graph_of(size, entries);
    let components = graph.components();
    radius_of_components(&graph, &components, components.members.iter(), |id| {
        linear::weight_of(&entries[id])
    })
}

/// The largest radius among the `chosen` components.
pub(crate) fn radius_of_components<'a>(
    graph: &Graph,
    components: &Components,
    chosen: impl Iterator<Item = &'a [u32]>,
    weight: impl Fn(usize) -> Weight,
) -> Result<f64> {
    let mut largest = 0f64;
    let mut inner = Vec::new();
    for members in chosen {
        let component = components.of(members[0] as usize);
        inner.clear();
        for (row, &node) in members.iter().enumerate() {
            for edge in graph[node as usize]
                .iter()
                .filter(|edge| components.of(edge.to as usize) == component)
            {
                inner.push((
                    row as u32,
                    components.position(edge.to as usize) as u32,
                    weight(edge.id as usize),
                ));
            }
        }
        if !inner.is_empty() {
            largest = largest.max(irreducible_radius(members.len(), &inner)?);
        }
    }
    Ok(largest)
}

/// The radius of an irreducible matrix, by shifted power iteration. If that is slow, Noda's inverse iteration follows,
/// which converges quadratically.
fn irreducible_radius(size: usize, entries: &[Entry]) -> Result<f64> {
    let mut vector = vec![Weight::ONE; size];
    let mut low = 0f64;
    let mut high = f64::INFINITY;
    for step in 0..POWER_STEPS + INVERSE_STEPS {
        let mut image = vec![Weight::ZERO; size];
        for &(row, column, weight) in entries.iter() {
            image[row as usize] += weight * vector[column as usize];
        }
        let ratios = image
            .iter()
            .zip(&vector)
            .map(|(&new, &old)| (new / old).to_f64());
        low = low.max(ratios.clone().fold(f64::INFINITY, f64::min));
        high = high.min(ratios.fold(0.0, f64::max));
        if low == high || high - low <= TOLERANCE * high {
            break;
        }
        if step < POWER_STEPS {
            let shift = Weight::new((low * high).sqrt() * SHIFT);
            for (old, new) in vector.iter_mut().zip(image) {
                *old = new + shift * *old;
            }
            continue;
        }
        // Each trial moves one bound: the series of `A / trial` converges if the radius is below `trial`, and diverges
        // otherwise.
        let trial = if step % 2 == 0 {
            high * (1.0 - TOLERANCE / 2.0)
        } else {
            (low + high) / 2.0
        };
        let scaled: Vec<Entry> = entries
            .iter()
            .map(|&(i, j, weight)| (i, j, weight / Weight::new(trial)))
            .collect();
        match attempt(linear::solve(&scaled, vector.clone()))? {
            Some(solution) if solution[0].is_finite() => {
                vector = solution;
                high = trial;
            }
            Some(_) => low = trial,
            None => break,
        }
    }
    if low == high || high - low <= ACCEPTABLE * high {
        Ok(low.midpoint(high))
    } else {
        Err(Error::NotConverged(1.0 - low / high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_long_cycle_has_the_geometric_mean_of_its_weights() {
        let entries: Vec<Entry> = (0..500)
            .map(|i| {
                (
                    i,
                    (i + 1) % 500,
                    Weight::new(if i < 250 { 0.1 } else { 0.9 }),
                )
            })
            .collect();
        assert_close(radius(500, &entries).unwrap(), 0.3, 1e-10);
    }
}
