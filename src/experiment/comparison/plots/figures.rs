//! The fixed plots of a comparison with one source.

use super::axes::{KL_AXIS, loss_axis};
use super::network_figures::{self, evenly_spaced, family_number, levels, x_range};
use crate::analysis::inspect::Inspection;
use crate::experiment::comparison::outcome::Outcome;
use crate::numeric::Sorting;
use crate::report::plot::{
    Axis, Bar, Bars, Curves, Doubt, Layout, Level, Plot, Point, Series, Stroke,
};
use crate::report::table::Cell;
use crate::report::{Figure, tables};

/// The most models in the plot of sentence lengths. More curves cannot be told apart.
const MOST_LENGTH_CURVES: usize = 5;
/// Cross-entropies this close differ only by rounding, so neither model beats the other.
const TIE_BITS: f64 = 1e-9;
/// A length that is this many times less likely than the likeliest has a column too low to see.
const VISIBLE_RATIO: f64 = 200.0;
/// Lengths shown after the last visible column, so that the curves are seen to die out.
const TRAILING_LENGTHS: usize = 2;
/// The factor by which a network's horizontal line extends past the models' sizes, so that it shows even if there is
/// only one size.
const LEVEL_OVERHANG: f64 = 1.3;
const CROSS_ENTROPY_AXIS: &str = "cross-entropy (bits a sentence)";

pub(super) fn all(
    source: &Inspection,
    source_lengths: &[f64],
    outcomes: &[Outcome],
) -> Vec<Figure> {
    let mut figures = Vec::from_iter(network_figures::training(outcomes));
    let by_position = network_figures::by_position(outcomes);
    let is_empty = figures.is_empty() && by_position.is_none();
    if is_empty || outcomes.iter().any(|outcome| outcome.checkpoint.is_none()) {
        figures.extend([
            loss_against_size(Size::States, outcomes),
            loss_against_size(Size::Arcs, outcomes),
            side_by_side(source, outcomes),
            lengths(source_lengths, outcomes),
        ]);
    }
    figures.extend(by_position);
    figures
}

/// A measure of a model's size.
#[derive(Clone, Copy)]
enum Size {
    States,
    Arcs,
}

impl Size {
    fn of(self, outcome: &Outcome) -> Option<usize> {
        match self {
            Self::States => outcome.row.states,
            Self::Arcs => outcome.row.arcs.filter(|&arcs| arcs > 0),
        }
    }

    fn unit(self) -> &'static str {
        match self {
            Self::States => "states",
            Self::Arcs => "arcs",
        }
    }
}

fn finite_cross_entropy(outcome: &Outcome) -> Option<f64> {
    outcome
        .row
        .cross_entropy_bits
        .filter(|bits| bits.is_finite())
}

/// Whether `outcome` is on the Pareto front of size and cross-entropy: no other model is as good in both and better in
/// one.
fn is_best_trade_off(measure: Size, outcome: &Outcome, outcomes: &[Outcome]) -> bool {
    let size_and_bits = |outcome: &Outcome| measure.of(outcome).zip(finite_cross_entropy(outcome));
    let Some((size, bits)) = size_and_bits(outcome) else {
        return false;
    };
    let dominates = |(other_size, other_bits): (usize, f64)| {
        let is_better = other_size <= size && other_bits < bits - TIE_BITS;
        let is_smaller = other_size < size && other_bits <= bits + TIE_BITS;
        is_better || is_smaller
    };
    !outcomes.iter().filter_map(size_and_bits).any(dominates)
}

/// What is plotted against size.
#[derive(Clone, Copy, PartialEq)]
enum Loss {
    Kl,
    CrossEntropy,
}

impl Loss {
    /// KL, or cross-entropy if some model's KL is known only by a lower bound. For an ambiguous source those bounds may
    /// all be 0, whereas cross-entropy is exact and differs from KL by a constant.
    fn best_known(outcomes: &[Outcome]) -> Self {
        let is_bound = |outcome: &Outcome| matches!(tables::kl(&outcome.row), Cell::AtLeast(_));
        if outcomes.iter().any(is_bound) {
            Self::CrossEntropy
        } else {
            Self::Kl
        }
    }

    fn of(self, outcome: &Outcome) -> Cell {
        match self {
            Self::Kl => tables::kl(&outcome.row),
            Self::CrossEntropy => outcome.row.cross_entropy_bits.into(),
        }
    }

    fn axis(self, series: &[Series]) -> Axis {
        match self {
            Self::Kl => loss_axis(KL_AXIS, series),
            Self::CrossEntropy => Axis::linear(CROSS_ENTROPY_AXIS),
        }
    }
}

fn loss_against_size(measure: Size, outcomes: &[Outcome]) -> Figure {
    let loss = Loss::best_known(outcomes);
    let mut series: Vec<Series> = Vec::new();
    let mut left_out = Vec::new();
    let is_level = |outcome: &Outcome| outcome.checkpoint.is_some() && loss == Loss::Kl;
    for outcome in outcomes.iter().filter(|outcome| !is_level(outcome)) {
        let (Some(size), Some((bits, error))) = (measure.of(outcome), loss.of(outcome).finite())
        else {
            left_out.push(outcome.label.as_str());
            continue;
        };
        let point = Point {
            x: size as f64,
            y: bits,
            y_doubt: Doubt::of_error(error),
            ringed: is_best_trade_off(measure, outcome, outcomes),
            label: outcome.label.clone(),
            ..Point::default()
        };
        // Models from files do not sweep a parameter, so no line joins them.
        let stroke = if outcome.is_file {
            Stroke::Marks
        } else {
            Stroke::MarkedLine
        };
        Series::add(&mut series, &outcome.family, stroke, point);
    }
    for series in &mut series {
        series.colour = family_number(&series.name, outcomes);
    }
    if let Some(sizes) = x_range(&series) {
        series.extend(levels(
            outcomes,
            is_level,
            [sizes[0] / LEVEL_OVERHANG, sizes[1] * LEVEL_OVERHANG],
        ));
    }
    let y = loss.axis(&series);
    let mut caption = loss_caption(measure, loss, &series, &left_out);
    if y.logarithmic {
        caption += " Both axes are logarithmic.";
    }
    Figure {
        name: match measure {
            Size::States => "loss",
            Size::Arcs => "loss_by_arcs",
        }
        .into(),
        title: format!("Loss against {}", measure.unit()),
        caption,
        plot: Plot::Curves(Box::new(Curves {
            x: Axis::logarithmic(measure.unit()),
            y,
            series,
            ring: "best trade-off".into(),
            layout: Layout::default(),
        })),
    }
}

fn loss_caption(measure: Size, loss: Loss, series: &[Series], left_out: &[&str]) -> String {
    let mut caption = String::from(
        "Lower and further left is better. \
         Ringed models are the best trade-offs: no other is both as small and as good.",
    );
    let mut points = series.iter().flat_map(|series| &series.points);
    if loss == Loss::CrossEntropy {
        caption += " The source's entropy is not known exactly, so this shows cross-entropy, \
                    which exceeds KL by the same amount for every model.";
    } else if points.any(|point| point.y_doubt.error.is_some()) {
        caption += " Hollow marks are estimates, with bars of two standard errors. \
                    All come from one sample, so their differences are much surer than the bars.";
    }
    if series.iter().any(|series| series.stroke == Stroke::Line) {
        caption += " A level line is a network at its best checkpoint.";
    }
    if !left_out.is_empty() {
        caption += &format!(
            " Not shown, for want of a finite loss or a number of {}: {}.",
            measure.unit(),
            left_out.join("; ")
        );
    }
    caption
}

fn side_by_side(source: &Inspection, outcomes: &[Outcome]) -> Figure {
    let bars = outcomes.iter().map(|outcome| Bar {
        label: outcome.label.clone(),
        colour: family_number(&outcome.family, outcomes),
        value: finite_cross_entropy(outcome).or(estimated_cross_entropy(source, outcome)),
        text: bar_text(source, outcome),
    });
    Figure {
        name: "models".into(),
        title: "The models against the source's entropy".into(),
        caption: "Each bar is a model's cross-entropy. What it has beyond the source's entropy is its KL \
                  divergence. A dashed line is only an upper bound on that entropy.".into(),
        plot: Plot::Bars(Bars { axis: CROSS_ENTROPY_AXIS.into(), bars: bars.collect(), levels: entropy_levels(source) }),
    }
}

/// A network's estimated cross-entropy: the source's entropy plus the network's estimated KL.
fn estimated_cross_entropy(source: &Inspection, outcome: &Outcome) -> Option<f64> {
    let entropy = source.entropy_bits.or(source.entropy_estimate_bits)?;
    let kl = outcome.checkpoint.and(outcome.row.kl_estimate_bits)?;
    Some(entropy + kl).filter(|bits| bits.is_finite())
}

/// The text beside a model's bar: its cross-entropy, or the reason why it has no bar.
fn bar_text(source: &Inspection, outcome: &Outcome) -> String {
    let row = &outcome.row;
    if let Some(bits) = finite_cross_entropy(outcome) {
        format!("{bits:.2}")
    } else if let Some(bits) = estimated_cross_entropy(source, outcome) {
        format!("about {bits:.1}")
    } else if row.error.is_some() {
        "failed".into()
    } else if row.rejected_example.is_some() {
        "∞ (rejects some sentences)".into()
    } else if row.cross_entropy_bits.is_some() {
        "∞".into()
    } else {
        "not exactly known".into()
    }
}

/// A line at the source's entropy if that is known, and else lines at its upper bound and at its estimate.
fn entropy_levels(source: &Inspection) -> Vec<Level> {
    let mut levels = Vec::new();
    if let Some(bits) = source.entropy_bits {
        if bits.is_finite() {
            levels.push(Level {
                value: bits,
                label: format!("source's entropy, {bits:.2}"),
                dashed: false,
            });
        }
        return levels;
    }
    if let Some(bits) = source.derivational_entropy_bits
        && bits.is_finite()
    {
        levels.push(Level {
            value: bits,
            label: format!("source's entropy is at most {bits:.2}"),
            dashed: true,
        });
    }
    if let Some(estimate) = tables::entropy_estimate(source)
        && let Some((bits, _)) = estimate.finite()
    {
        levels.push(Level {
            value: bits,
            label: format!("estimated at {}", estimate.text(4)),
            dashed: false,
        });
    }
    levels
}

fn lengths(source: &[f64], outcomes: &[Outcome]) -> Figure {
    let mut caption = String::from(
        "The exact probability of each length under the source and under the models' weights.",
    );
    let mut chosen: Vec<&Outcome> = outcomes
        .iter()
        .filter(|outcome| outcome.lengths.is_some())
        .collect();
    if chosen.len() > MOST_LENGTH_CURVES {
        chosen.retain(|outcome| is_best_trade_off(Size::States, outcome, outcomes));
        chosen.sort_with_key(|outcome| outcome.row.states);
        chosen = evenly_spaced(&chosen, MOST_LENGTH_CURVES - 1);
        caption += " Some of the best trade-offs are shown; results.json has every model.";
    }

    let peak = source.iter().copied().fold(0.0, f64::max);
    let last_visible = source
        .iter()
        .rposition(|&probability| probability > peak / VISIBLE_RATIO);
    let shown = last_visible.map_or(source.len(), |last| last + 1 + TRAILING_LENGTHS);
    let points = |probabilities: &[f64]| {
        let by_length = probabilities.iter().take(shown).enumerate();
        by_length
            .map(|(length, &probability)| Point::at(length as f64, probability))
            .collect()
    };
    let mut series = vec![Series {
        name: "source".into(),
        stroke: Stroke::Columns,
        points: points(source),
        ..Series::default()
    }];
    for outcome in chosen {
        series.push(Series {
            name: outcome.label.clone(),
            colour: family_number(&outcome.family, outcomes),
            stroke: Stroke::Line,
            points: points(outcome.lengths.as_deref().unwrap_or_default()),
            ..Series::default()
        });
    }
    Series::tell_apart(&mut series[1..]);
    Figure {
        name: "lengths".into(),
        title: "Sentence lengths".into(),
        caption,
        plot: Curves::plot(
            Axis::counting("sentence length (words)"),
            Axis::from_zero("probability"),
            series,
        ),
    }
}
