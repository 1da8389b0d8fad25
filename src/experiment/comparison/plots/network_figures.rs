//! The plots of a network's loss over training, and of any model's loss by position in the sentence.

use indexmap::IndexMap;

use super::axes::{KL_AXIS, WORD_KL_AXIS, loss_axis, spans_decades};
use crate::divergence::estimate::FEWEST_SAMPLES;
use crate::experiment::comparison::outcome::Outcome;
use crate::numeric::Sorting;
use crate::report::explanation::position_points;
use crate::report::plot::{Axis, Curves, Doubt, Point, Series, Stroke};
use crate::report::table::Cell;
use crate::report::{Figure, tables};

/// The most models in the plot of loss by position. More curves cannot be told apart.
const MOST_POSITION_CURVES: usize = 5;

/// The number of a family in order of first appearance, which gives it the same colour in all plots.
pub(super) fn family_number(family: &str, outcomes: &[Outcome]) -> usize {
    let families: indexmap::IndexSet<&str> = outcomes
        .iter()
        .map(|outcome| outcome.family.as_str())
        .collect();
    families.get_index_of(family).unwrap_or(0)
}

/// At most `count` evenly spaced items, including the first and the last. `count` must be 2 or more.
pub(super) fn evenly_spaced<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    let last = items.len().saturating_sub(1);
    let mut positions: Vec<usize> = (0..count).map(|step| step * last / (count - 1)).collect();
    positions.dedup();
    positions
        .iter()
        .filter_map(|&at| items.get(at).copied())
        .collect()
}

/// A point whose `y` is the model's KL, or `None` if that is infinite, unknown, or known only by a lower bound.
fn known_kl(outcome: &Outcome) -> Option<Point> {
    let kl = tables::kl(&outcome.row);
    let (y, error) = kl.finite().filter(|_| !matches!(kl, Cell::AtLeast(_)))?;
    Some(Point {
        y,
        y_doubt: Doubt::of_error(error),
        ..Point::default()
    })
}

/// For each family, a horizontal line over the range `xs` at the least KL of its models that pass `is_shown`.
pub(super) fn levels(
    outcomes: &[Outcome],
    is_shown: impl Fn(&Outcome) -> bool,
    xs: [f64; 2],
) -> Vec<Series> {
    let mut best = IndexMap::<&str, (&Outcome, f64)>::new();
    for outcome in outcomes.iter().filter(|outcome| is_shown(outcome)) {
        let Some(Point { y, .. }) = known_kl(outcome) else {
            continue;
        };
        let known = best.entry(&outcome.family).or_insert((outcome, y));
        if y < known.1 {
            *known = (outcome, y);
        }
    }
    let level = |(outcome, bits): (&Outcome, f64)| Series {
        name: outcome.label.clone(),
        colour: family_number(&outcome.family, outcomes),
        stroke: Stroke::Line,
        points: xs.map(|x| Point::at(x, bits)).into(),
        ..Series::default()
    };
    best.into_values().map(level).collect()
}

/// The least and the greatest `x` of some series, if they have a point.
pub(super) fn x_range(series: &[Series]) -> Option<[f64; 2]> {
    let xs = series
        .iter()
        .flat_map(|series| &series.points)
        .map(|point| point.x);
    Some([xs.clone().reduce(f64::min)?, xs.reduce(f64::max)?])
}

/// The plot of KL over training, or `None` if the networks have fewer than two distinct checkpoints.
pub(super) fn training(outcomes: &[Outcome]) -> Option<Figure> {
    let mut by_entry = IndexMap::<usize, Series>::new();
    for outcome in outcomes {
        if let Some((x, point)) = outcome.checkpoint.zip(known_kl(outcome)) {
            let series = by_entry.entry(outcome.entry).or_insert_with(|| Series {
                name: outcome.family.clone(),
                colour: family_number(&outcome.family, outcomes),
                ..Series::default()
            });
            series.points.push(Point { x, ..point });
        }
    }
    let mut series: Vec<Series> = by_entry.into_values().collect();
    let xs = x_range(&series).filter(|[first, last]| first < last)?;
    series.extend(levels(outcomes, |outcome| outcome.checkpoint.is_none(), xs));
    let mut caption = String::from(
        "Each network's loss at its checkpoints, with bars of two standard errors. A level line is the best model of another family.",
    );
    if outcomes
        .iter()
        .any(|outcome| matches!(tables::kl(&outcome.row), Cell::AtLeast(_)))
    {
        caption += " Models whose KL is only bounded are left out; the key `samples` estimates it.";
    }
    let x_axis = if spans_decades(xs[0], xs[1]) {
        Axis::logarithmic("checkpoint")
    } else {
        Axis::linear("checkpoint")
    };
    Some(Figure {
        name: "training".into(),
        title: "Loss over training".into(),
        caption,
        plot: Curves::plot(x_axis, loss_axis(KL_AXIS, &series), series),
    })
}

/// The plot of KL by position in the sentence. It shows networks if there are any, and else a selection of models from
/// the worst to the best.
pub(super) fn by_position(outcomes: &[Outcome]) -> Option<Figure> {
    let mut shown: Vec<&Outcome> = outcomes
        .iter()
        .filter(|outcome| !outcome.positions().is_empty())
        .collect();
    let has_networks = shown.iter().any(|outcome| outcome.checkpoint.is_some());
    if has_networks {
        shown.retain(|outcome| outcome.checkpoint.is_some());
    } else {
        let bits = |outcome: &Outcome| outcome.row.cross_entropy_bits.unwrap_or(f64::INFINITY);
        shown.sort_descending(|outcome| bits(outcome));
    }
    let sentences = shown.first()?.positions()[0].sentences;
    let fewest = FEWEST_SAMPLES.min(sentences.div_ceil(2));
    let curve = |outcome: &Outcome| {
        let losses = outcome.positions();
        let common = losses.partition_point(|loss| loss.sentences >= fewest);
        Series {
            name: outcome.label.clone(),
            colour: family_number(&outcome.family, outcomes),
            points: position_points(&losses[..common]),
            ..Series::default()
        }
    };
    let mut series: Vec<Series> = evenly_spaced(&shown, MOST_POSITION_CURVES)
        .into_iter()
        .map(curve)
        .collect();
    Series::tell_apart(&mut series);
    // An automaton's loss is often exactly zero at the first positions, which a logarithmic axis shows badly.
    let y = if has_networks {
        loss_axis(WORD_KL_AXIS, &series)
    } else {
        Axis::from_zero(WORD_KL_AXIS)
    };
    Some(Figure {
        name: "positions".into(),
        title: "Loss by position".into(),
        caption: format!(
            "The mean divergence of the next word's distribution, estimated from {sentences} sentences, at each position \
             that {fewest} or more reach, with bars of two standard errors. results.json has every model."
        ),
        plot: Curves::plot(Axis::counting("position in the sentence"), y, series),
    })
}
