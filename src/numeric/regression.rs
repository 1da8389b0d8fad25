//! The mean of a sample, sharpened by control variates.

use nalgebra::{DMatrix, DVector};

/// The number of draws that the sample must have for each control that is used. With fewer, fitting a control adds more
/// noise than it removes.
const DRAWS_PER_CONTROL: usize = 15;
/// A control is dropped if less than this share of its length is independent of the earlier controls, since that much
/// is rounding error.
const LEAST_INDEPENDENT_SHARE: f64 = 1e-7;
/// A control is dropped if one draw has more than this share of its length, since it would fit that draw and not the
/// sample.
const LARGEST_SHARE_OF_A_DRAW: f64 = 0.9;
/// The floor on 1 minus a draw's leverage, which the jackknife divides by.
const LEAST_FREEDOM: f64 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    pub standard_error: f64,
}

/// A draw that was kept with probability `1 / weight`. Its controls have their known means subtracted.
pub(crate) struct Observation {
    pub weight: f64,
    pub value: f64,
    pub controls: Vec<f64>,
}

/// The intercept of the weighted regression on the controls, with its jackknife standard error, which stays honest
/// when the variance grows with the controls and a few draws have much leverage.
pub(crate) fn controlled_mean(sample: &[Observation]) -> Estimate {
    let columns = 1 + sample[0]
        .controls
        .len()
        .min(sample.len() / DRAWS_PER_CONTROL);
    let total: f64 = sample.iter().map(|draw| draw.weight).sum();
    let root_weight = |row: usize| (sample[row].weight / total).sqrt();
    let mut basis = DMatrix::from_fn(sample.len(), columns, |row, at| {
        let regressor = if at == 0 {
            1.0
        } else {
            sample[row].controls[at - 1]
        };
        root_weight(row) * regressor
    });
    let origin = orthonormalize(&mut basis);
    let values = DVector::from_fn(sample.len(), |row, _| root_weight(row) * sample[row].value);
    let residuals = &values - &basis * basis.tr_mul(&values);
    let influence = &basis * origin;
    let change_without = |row: usize| {
        let leverage = basis.row(row).norm_squared();
        influence[row] * residuals[row] / (1.0 - leverage).max(LEAST_FREEDOM)
    };
    let variance: f64 = (0..sample.len())
        .map(|row| change_without(row).powi(2))
        .sum();
    Estimate {
        value: influence.dot(&values),
        standard_error: variance.sqrt(),
    }
}

/// Makes the controls' columns orthonormal by Gram-Schmidt. The first column, for the intercept, must have length 1. A
/// control that the others determine, or that one draw dominates, becomes zero.
///
/// Returns, in the new basis, the point at which all controls have their means.
fn orthonormalize(basis: &mut DMatrix<f64>) -> DVector<f64> {
    let mut origin = DVector::from_fn(basis.ncols(), |at, _| f64::from(at == 0));
    for at in 1..basis.ncols() {
        let length = basis.column(at).norm();
        for earlier in 0..at {
            let other = basis.column(earlier).clone_owned();
            let share = basis.column(at).dot(&basis.column(earlier));
            basis.column_mut(at).axpy(-share, &other, 1.0);
            origin[at] -= share * origin[earlier];
        }
        let left = basis.column(at).norm();
        let is_independent = left > LEAST_INDEPENDENT_SHARE * length.max(1.0);
        let rests_on_many = basis.column(at).amax() < LARGEST_SHARE_OF_A_DRAW * left;
        let scale = if is_independent && rests_on_many {
            1.0 / left
        } else {
            0.0
        };
        basis.column_mut(at).scale_mut(scale);
        origin[at] *= scale;
    }
    origin
}
