//! The axes that losses are plotted on.

use crate::experiment::settings::key_of;
use crate::report::plot::{Axis, Series};

pub(crate) const KL_AXIS: &str = "KL divergence (bits a sentence)";
pub(super) const WORD_KL_AXIS: &str = "KL divergence (bits a word)";
/// The largest ratio of values on a linear axis. At a larger one the small values crowd together near zero.
const LINEAR_SPAN: f64 = 20.0;
/// The number of standard errors by which an estimate must exceed zero to count as positive. Error bars are as long.
const SURE_ERRORS: f64 = 2.0;

pub(super) fn spans_decades(least: f64, greatest: f64) -> bool {
    least > 0.0 && greatest > LINEAR_SPAN * least
}

/// The axis for the losses in `series`. It is logarithmic if the significantly positive losses span more than a factor
/// of [`LINEAR_SPAN`]; negligible and negative losses are then drawn at a tick for zero, below the others.
pub(super) fn loss_axis(label: &str, series: &[Series]) -> Axis {
    let losses = series
        .iter()
        .flat_map(|series| &series.points)
        .filter(|point| point.y > SURE_ERRORS * point.y_doubt.error.unwrap_or(0.0))
        .map(|point| point.y);
    axis_for(label, losses)
}

/// An axis from zero, which is logarithmic if the `losses` that are not negligible span more than a factor of
/// [`LINEAR_SPAN`].
pub(crate) fn axis_for(label: &str, losses: impl Iterator<Item = f64> + Clone) -> Axis {
    let losses = losses.filter(|&loss| loss > Axis::NEGLIGIBLE);
    let least = losses.clone().fold(f64::INFINITY, f64::min);
    Axis {
        logarithmic: spans_decades(least, losses.fold(0.0, f64::max)),
        ..Axis::from_zero(label)
    }
}

/// A column's name as the label of an axis.
pub(super) fn column_label(column: &str) -> String {
    match column {
        "kl" | "kl_bits" => KL_AXIS.into(),
        "kl_per_word" | "kl_per_word_bits" => WORD_KL_AXIS.into(),
        "source_label" => "source".into(),
        "budget_states" => "budget of states".into(),
        "budget_arcs" => "budget of arcs".into(),
        "source_expected_sentence_length" => "mean sentence length".into(),
        _ => match column.strip_suffix("_bits") {
            Some(figure) => format!("{} (bits)", figure.replace("kl", "KL").replace('_', " ")),
            None => key_of(column).replace('_', " "),
        },
    }
}
