//! How far a round moved the inside matrices, and the rule for when to stop.

use crate::intersect::dense::plan::Plan;
use crate::numeric::anderson::NEGLIGIBLE;
use crate::numeric::parallel;

/// The iteration ends, whatever its rate, once the largest change is below the tolerance by this factor.
const SURE_MARGIN: f64 = 10.0;
/// The number of rounds that give a rate of convergence. The rate is the worse of two ratios of successive changes.
const ROUNDS_FOR_A_RATE: usize = 3;
/// The factor by which an estimated error may exceed the tolerance. The tolerance is set for a residual, and plain
/// sweeps that stop at that residual also leave an error above it.
const ERROR_PER_TOLERANCE: f64 = 3.0;
/// The factor by which the worst entry may be less accurate than the sums, if only sums are wanted. The worst entry is
/// always one of the smallest, which hardly move a sum and whose errors begin as large as those of the others.
const WORST_ENTRY_SLACK: f64 = 1e6;

/// The change that the latest round made to the matrices.
#[derive(Clone, Copy)]
pub(super) struct Change {
    /// The number of rounds so far.
    rounds: usize,
    /// The largest relative change of an entry.
    pub worst: f64,
    /// The sum of the absolute changes in a row, on average.
    pub per_row: f64,
    /// This round's `per_row` divided by the previous round's.
    pub ratio: f64,
    /// A cautious estimate of the factor by which a round shrinks the error of a row.
    rate_of_rows: f64,
    /// A cautious estimate of the factor by which a round shrinks the error of the worst entry.
    rate: f64,
}

impl Change {
    pub const BEFORE_ANY: Self = Self {
        rounds: 0,
        worst: f64::INFINITY,
        per_row: f64::INFINITY,
        ratio: 0.0,
        rate_of_rows: 1.0,
        rate: 1.0,
    };

    /// The change of the next round, which moved the matrices from `before` to `after`. Copies `after` into `before`.
    pub fn next(&self, plan: &Plan, before: &mut [f64], after: &[f64]) -> Self {
        struct OfMatrix {
            worst: f64,
            total: f64,
        }
        let of_matrix = |(before, after): (&mut [f64], &[f64])| {
            let mut worst = 0f64;
            let mut total = 0.0;
            for (&new, old) in after.iter().zip(before) {
                let change = (new - *old).abs();
                worst = worst.max(change / new.max(*old).max(NEGLIGIBLE));
                total += change;
                *old = new;
            }
            OfMatrix { worst, total }
        };
        let size = plan.matrix_size();
        let pairs = before.chunks_exact_mut(size).zip(after.chunks_exact(size));
        let matrices: Vec<OfMatrix> = parallel::map(pairs, of_matrix);
        let worst = matrices
            .iter()
            .map(|matrix| matrix.worst)
            .fold(0.0, f64::max);
        let total: f64 = matrices.iter().map(|matrix| matrix.total).sum();
        let per_row = total / (matrices.len() * plan.states) as f64;
        let ratio = per_row / self.per_row;
        let rate_of_rows = ratio.max(self.ratio).min(1.0);
        Self {
            rounds: self.rounds + 1,
            worst,
            per_row,
            ratio,
            rate_of_rows,
            rate: (worst / self.worst).max(rate_of_rows).min(1.0),
        }
    }

    /// About how far the next round will move a row.
    pub fn expected_per_row(&self) -> f64 {
        let has_ratio = self.rounds > 1;
        if has_ratio {
            self.per_row * self.ratio
        } else {
            self.per_row
        }
    }

    /// The stopping rule. Returns the estimated relative error of the worst entry if the iteration may end, and `None`
    /// if it must go on.
    pub fn acceptable_error(&self, plan: &Plan) -> Option<f64> {
        if self.worst <= plan.tolerance() / SURE_MARGIN {
            return Some(self.worst);
        }
        if self.rounds < ROUNDS_FOR_A_RATE {
            return None;
        }
        // The remaining error is about the last change times the rate. A sum over all arcs is as accurate as an average
        // row.
        let error_of_entries = self.worst * self.rate;
        let error_of_sums =
            (self.per_row * self.rate_of_rows).max(error_of_entries / WORST_ENTRY_SLACK);
        let are_entries_good = error_of_entries <= ERROR_PER_TOLERANCE * plan.tolerance();
        let are_sums_good = error_of_sums <= ERROR_PER_TOLERANCE * plan.tolerance_of_sums();
        (are_entries_good || (plan.is_summed && are_sums_good)).then_some(error_of_entries)
    }
}
