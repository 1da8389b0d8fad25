//! The axes that losses are plotted on.

use crate::report::plot::{Axis, Series};

pub(crate) const KL_AXIS: &str = "KL divergence (bits a sentence)";
pub(super) const WORD_KL_AXIS: &str = "KL divergence (bits a word)";
/// Values that span more than this factor get a logarithmic axis.
const LINEAR_SPAN: f64 = 20.0;
/// An estimate that is so many standard errors above zero is taken to be positive.
const SURE_ERRORS: f64 = 2.0;

pub(super) fn spans_decades(least: f64, greatest: f64) -> bool {
    least > 0.0 && greatest > LINEAR_SPAN * least
}

/// It is logarithmic if the losses that are surely positive span decades. Any others then stand at a zero below them.
pub(super) fn loss_axis(label: &str, series: &[Series]) -> Axis {
    let losses = series
        .iter()
        .flat_map(|series| &series.points)
        .filter(|point| point.y > SURE_ERRORS * point.error.unwrap_or(0.0))
        .map(|point| point.y);
    axis_for(label, losses)
}

/// The same for these losses.
pub(crate) fn axis_for(label: &str, losses: impl Iterator<Item = f64> + Clone) -> Axis {
    let losses = losses.filter(|&loss| loss > Axis::NEGLIGIBLE);
    let least = losses.clone().fold(f64::INFINITY, f64::min);
    Axis {
        logarithmic: spans_decades(least, losses.fold(0.0, f64::max)),
        ..Axis::from_zero(label)
    }
}
