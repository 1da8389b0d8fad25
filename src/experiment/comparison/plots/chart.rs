//! From a request and the results to a figure: its axes, panels, series and caption.

use indexmap::IndexMap;
use serde_json::Value;

use super::axes::{axis_for, column_label, spans_decades};
use super::lines::{self, Line, Palette, Subject};
use super::points::{MeanRow, mean_rows};
use super::request::{Dimension, Request};
use crate::error::some_of;
use crate::experiment::comparison::columns::{Datum, is_loss};
use crate::experiment::comparison::results::Results;
use crate::numeric::{Numbering, Sorting};
use crate::report::Figure;
use crate::report::plot::{Axis, Curves, Doubt, Layout, Plot, Point, Series, Stroke};

/// The most panels of a plot. More are too small to read.
const MOST_PANELS: usize = 36;
/// The most level lines in a panel. If there are more, only each family's lowest is drawn.
const MOST_LEVELS: usize = 6;
/// The index of a level line's dash, unless it shares its colour with other lines.
const LEVEL_DASH: usize = 1;

/// A figure with a record for each of its points.
pub(super) struct Drawn {
    pub figure: Figure,
    pub records: Vec<Value>,
    /// What the figure leaves out or runs together, which its caption says too.
    pub shortfalls: Vec<String>,
}

pub(super) fn figure(request: &Request, results: &Results) -> Drawn {
    let all = mean_rows(request, results);
    let x = axis(
        &request.x,
        all.iter().map(|point| &point.x),
        Subject::of(&request.x.column, results),
    );
    let mut y = axis(
        &request.y,
        all.iter().map(|point| &point.y),
        Subject::of(&request.y.column, results),
    );
    // A list of names is read from the top.
    y.categories.reverse();
    let has_levels = x.categories.is_empty()
        && y.categories.is_empty()
        && matches!(
            Subject::of(&request.x.column, results),
            Subject::ModelKey | Subject::ModelFigure
        );
    let has_y = |point: &MeanRow| coordinate(&y, &point.y).is_some();
    // A point with an `x` and no finite `y` stays, since it breaks its line.
    let has_place = |point: &&MeanRow| match point.x {
        Datum::Missing => has_levels && has_y(point),
        _ => coordinate(&x, &point.x).is_some(),
    };
    let mut shortfalls = Vec::new();
    let unseen = some_of(
        all.iter()
            .filter(|point| !has_place(point) || !has_y(point))
            .map(MeanRow::name),
    );
    if !unseen.is_empty() {
        shortfalls.push(format!("There is no finite point for {unseen}."));
    }

    let mut shown: Vec<&MeanRow> = all.iter().filter(has_place).collect();
    let mut panels = panel_headings(request, &shown);
    if panels.len() > MOST_PANELS {
        shortfalls.push(format!(
            "Only the first {MOST_PANELS} of {} facets are shown; `where` picks others.",
            panels.len()
        ));
        panels.truncate(MOST_PANELS);
        shown.retain(|point| panel_of(point, request, &panels).is_some());
    }
    let count = shown.len();
    let shown = with_few_levels(shown);
    if shown.len() < count {
        shortfalls.push("Of the level lines, only each family's lowest is shown.".into());
    }
    let chart = Chart {
        request,
        x,
        y,
        panels,
    };
    let series = chart.series(&shown, results);
    let mut seen = Numbering::default();
    if !series
        .iter()
        .all(|series| seen.insert((series.panel, &series.name)))
    {
        shortfalls.push("Some lines of one colour differ in a setting that is not shown; `facet` or `where` parts them.".into());
    }
    let figure = Figure {
        name: request.name.clone(),
        title: request.title.clone().unwrap_or_else(|| chart.usual_title()),
        caption: chart.caption(&series, &shortfalls),
        plot: chart.plot(series),
    };
    Drawn {
        figure,
        records: shown.iter().map(|point| point.record(request)).collect(),
        shortfalls,
    }
}

fn axis<'a>(
    dimension: &Dimension,
    data: impl Iterator<Item = &'a Datum> + Clone,
    subject: Subject,
) -> Axis {
    let label = dimension
        .label
        .clone()
        .unwrap_or_else(|| column_label(&dimension.column));
    if data.clone().any(|datum| matches!(datum, Datum::Text(_))) {
        let names: Numbering<String> = data
            .filter(|datum| **datum != Datum::Missing)
            .map(Datum::describe)
            .collect();
        return Axis {
            categories: names.into_iter().collect(),
            ..Axis::linear(&label)
        };
    }
    let numbers = data
        .filter_map(Datum::number)
        .filter(|(value, _)| value.is_finite());
    let mut values: Vec<f64> = numbers.map(|(value, _)| value).collect();
    values.sort_ascending(|&value| value);
    values.dedup();
    let mut axis = if is_loss(&dimension.column) {
        axis_for(&label, values.iter().copied())
    } else {
        Axis {
            logarithmic: is_geometric(&values),
            is_whole: values.iter().all(|value| value.fract() == 0.0),
            ..Axis::linear(&label)
        }
    };
    axis.logarithmic = dimension.is_logarithmic.unwrap_or(axis.logarithmic);
    axis.from_zero |= axis.logarithmic && values.contains(&0.0);
    if !subject.is_figure() {
        axis.preferred_ticks = values;
    }
    axis
}

/// Whether the sorted `values` span decades, and crowd toward their low end as evenly spaced ones do not.
fn is_geometric(values: &[f64]) -> bool {
    /// On a linear axis, the middle value of a crowded list lies within this share of the range.
    const CROWDED_SHARE: f64 = 0.3;
    let [least, .., greatest] = *values else {
        return false;
    };
    let middle = values[(values.len() - 1) / 2];
    spans_decades(least, greatest) && middle - least < CROWDED_SHARE * (greatest - least)
}

/// Where a value stands on an axis, if it has a place there.
fn coordinate(axis: &Axis, datum: &Datum) -> Option<(f64, Doubt)> {
    if !axis.categories.is_empty() {
        let name = (*datum != Datum::Missing).then(|| datum.describe())?;
        let position = axis.categories.iter().position(|own| *own == name)?;
        return Some((position as f64, Doubt::default()));
    }
    let has_place =
        |value: f64| value.is_finite() && (value > 0.0 || !axis.logarithmic || axis.from_zero);
    datum.number().filter(|&(value, _)| has_place(value))
}

/// The heading of each panel. Numbers are in rising order, and names in the order of the rows.
fn panel_headings(request: &Request, points: &[&MeanRow]) -> Numbering<String> {
    let Some(column) = &request.facet else {
        return Numbering::default();
    };
    let mut facets: Vec<&Datum> = points.iter().map(|point| &point.facet).collect();
    facets.sort_ascending(|facet| facet.number().map_or(f64::INFINITY, |(value, _)| value));
    facets
        .iter()
        .map(|facet| lines::heading(column, facet))
        .collect()
}

fn panel_of(point: &MeanRow, request: &Request, panels: &Numbering<String>) -> Option<usize> {
    match &request.facet {
        Some(column) => panels.get_index_of(&lines::heading(column, &point.facet)),
        None => Some(0),
    }
}

/// The points without those level lines that would crowd their panel.
fn with_few_levels<'a, 'b>(points: Vec<&'a MeanRow<'b>>) -> Vec<&'a MeanRow<'b>> {
    let (levels, mut kept): (Vec<&MeanRow>, Vec<&MeanRow>) = points
        .into_iter()
        .partition(|point| point.x == Datum::Missing);
    let mut by_panel = IndexMap::<String, Vec<&MeanRow>>::new();
    for level in levels {
        by_panel
            .entry(level.facet.describe())
            .or_default()
            .push(level);
    }
    for mut levels in by_panel.into_values() {
        if levels.len() > MOST_LEVELS {
            levels
                .sort_ascending(|level| level.y.number().map_or(f64::INFINITY, |(value, _)| value));
            let mut families = Numbering::default();
            levels.retain(|level| families.insert(&level.row.plan.family));
        }
        kept.extend(levels);
    }
    kept
}

/// Whether a series has enough points for their marks to hide its line, and no doubt that a mark must show.
fn is_dense(series: &Series) -> bool {
    const MOST_MARKS: usize = 30;
    let is_exact = |point: &Point| [point.x_doubt, point.y_doubt] == [Doubt::default(); 2];
    series.points.len() > MOST_MARKS && series.points.iter().all(is_exact)
}

struct Chart<'a> {
    request: &'a Request,
    x: Axis,
    y: Axis,
    panels: Numbering<String>,
}

impl Chart<'_> {
    /// A series for each line of each panel, in the order of the legend.
    fn series(&self, points: &[&MeanRow], results: &Results) -> Vec<Series> {
        let lines = lines::lines(points, self.request, results);
        let names = lines::legend_names(points, &lines, self.request);
        let mut by_name = IndexMap::<&str, Vec<usize>>::new();
        for (at, name) in names.iter().enumerate() {
            by_name.entry(name).or_default().push(at);
        }
        let mut entries: Vec<(&str, Vec<usize>)> = by_name.into_iter().collect();
        entries.sort_ascending(|(_, members)| {
            points[members[0]]
                .color
                .number()
                .map_or(f64::INFINITY, |(value, _)| value)
        });

        let mut palette = Palette::new(self.request, results);
        let mut all = Vec::new();
        for (name, members) in entries {
            let own: Vec<&MeanRow> = members.iter().map(|&at| points[at]).collect();
            let is_of_model = self.request.color.is_some() || name == lines[members[0]].models;
            let look = palette.series(name, &own, is_of_model);
            let mut by_line = IndexMap::<(usize, &Line), Series>::new();
            for (&at, point) in members.iter().zip(own) {
                let panel = panel_of(point, self.request, &self.panels).unwrap_or(0);
                let series = by_line
                    .entry((panel, &lines[at]))
                    .or_insert_with(|| Series {
                        name: look.name.clone(),
                        panel,
                        stroke: self.stroke(point, results),
                        points: Vec::new(),
                        ..look
                    });
                series.points.push(self.point(point));
            }
            all.extend(by_line.into_values());
        }
        Series::tell_apart(&mut all);
        let has_names = !self.x.categories.is_empty() || !self.y.categories.is_empty();
        for series in &mut all {
            match series.stroke {
                Stroke::Level => series.dash = series.dash.or(Some(LEVEL_DASH)),
                // Nothing lies between two names, so a line joins them only where its dash is needed.
                Stroke::MarkedLine if has_names && series.dash.is_none() => {
                    series.stroke = Stroke::Marks
                }
                Stroke::MarkedLine if is_dense(series) => {
                    series.stroke = Stroke::Line;
                    series.dash = series.dash.or(Some(0));
                }
                _ => {}
            }
        }
        all
    }

    fn stroke(&self, point: &MeanRow, results: &Results) -> Stroke {
        let is_against_figure =
            Subject::of(&self.request.x.column, results) == Subject::ModelFigure;
        match point.x {
            Datum::Missing => Stroke::Level,
            _ if is_against_figure && point.row.plan.is_file() => Stroke::Marks,
            _ => Stroke::MarkedLine,
        }
    }

    fn point(&self, point: &MeanRow) -> Point {
        let (x, x_doubt) = coordinate(&self.x, &point.x).unwrap_or_default();
        let (y, y_doubt) = coordinate(&self.y, &point.y).unwrap_or_else(|| {
            let infinite = point.y.number().filter(|(value, _)| value.is_infinite());
            infinite.unwrap_or((f64::NAN, Doubt::default()))
        });
        Point {
            x_doubt,
            y_doubt,
            tooltip: point.tooltip(self.request),
            ..Point::at(x, y)
        }
    }

    fn usual_title(&self) -> String {
        let [x, y] =
            [&self.request.x, &self.request.y].map(|dimension| match dimension.column.as_str() {
                "kl" => "loss".into(),
                column => column_label(column),
            });
        let title = if self.y.categories.is_empty() {
            format!("{y} against {x}")
        } else {
            format!("{x} by {y}")
        };
        let mut letters = title.chars();
        letters
            .next()
            .into_iter()
            .flat_map(char::to_uppercase)
            .chain(letters)
            .collect()
    }

    fn caption(&self, series: &[Series], shortfalls: &[String]) -> String {
        let doubts = || {
            series
                .iter()
                .flat_map(|series| &series.points)
                .flat_map(|point| [point.x_doubt, point.y_doubt])
        };
        let mut sentences = Vec::new();
        for (is_needed, sentence) in [
            (
                doubts().any(|doubt| doubt.deviation.is_some()),
                "A point with a broad, pale bar is a mean over seeds, and the bar reaches one standard deviation to each side.",
            ),
            (
                doubts().any(|doubt| doubt.error.is_some()),
                "Hollow marks are estimates, with thin bars of two standard errors.",
            ),
            (
                doubts().any(|doubt| doubt.is_lower_bound),
                "An arrow marks a lower bound.",
            ),
            (
                series.iter().any(|series| series.stroke == Stroke::Level),
                "A level line is a model to which the horizontal axis does not apply.",
            ),
            (
                self.draws_tiny_as_zero(series),
                "Values of up to 1e-6 are drawn at zero.",
            ),
        ] {
            sentences.extend(is_needed.then(|| sentence.to_owned()));
        }
        sentences.extend_from_slice(shortfalls);
        sentences.push(format!("{}.csv has the points.", self.request.name));
        sentences.join(" ")
    }

    fn draws_tiny_as_zero(&self, series: &[Series]) -> bool {
        let is_moved = |axis: &Axis, value: f64| {
            axis.logarithmic && axis.from_zero && value != 0.0 && value <= Axis::NEGLIGIBLE
        };
        let mut points = series.iter().flat_map(|series| &series.points);
        points.any(|point| is_moved(&self.x, point.x) || is_moved(&self.y, point.y))
    }

    fn plot(self, series: Vec<Series>) -> Plot {
        let layout = Layout {
            title: self.request.title.clone().unwrap_or_default(),
            panels: self.panels.into_iter().collect(),
            width_inches: self.request.width,
            height_inches: self.request.height,
        };
        Plot::Curves(Box::new(Curves {
            x: self.x,
            y: self.y,
            series,
            ring: String::new(),
            layout,
        }))
    }
}
