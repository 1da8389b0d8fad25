//! Which of a plot's points are joined by a line, and what each line is called and how it is coloured.
//!
//! A line follows what `x` varies. It joins the points that agree in every other setting.

use indexmap::IndexMap;

use super::axes::column_label;
use super::points::MeanRow;
use super::request::Request;
use crate::experiment::comparison::columns::Datum;
use crate::experiment::comparison::results::Results;
use crate::experiment::settings::{self, Settings};
use crate::numeric::{Map, Numbering, Sorting};
use crate::report::plot::Series;

/// The columns whose values are names of models, so that colouring by them keeps each model's own colour.
const MODEL_NAMES: [&str; 4] = ["family", "model", "name", "method"];

/// What a plot's `x` is about.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    SourceKey,
    SourceFigure,
    ModelKey,
    ModelFigure,
    /// The seed, or a name of the source or the model.
    Row,
}

impl Subject {
    pub fn of(column: &str, results: &Results) -> Self {
        let study = results.study;
        let is_in = |settings: &Settings| settings.iter().any(|(own, _)| own == column);
        match column {
            "seed" | "source" | "source_label" => Self::Row,
            _ if MODEL_NAMES.contains(&column) => Self::Row,
            _ if study.sources.iter().any(|source| is_in(&source.settings)) => Self::SourceKey,
            _ if study.models.iter().any(|model| is_in(&model.settings)) => Self::ModelKey,
            _ if column.starts_with("source_") => Self::SourceFigure,
            _ => Self::ModelFigure,
        }
    }

    pub fn is_figure(self) -> bool {
        matches!(self, Self::SourceFigure | Self::ModelFigure)
    }
}

/// The line that a point lies on, by the names of its sources and of its models.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Line {
    pub sources: String,
    pub models: String,
}

/// The column that a line follows: `x`, unless that is a figure and `y` is a setting.
fn varied_column<'a>(request: &'a Request, results: &Results) -> &'a str {
    let is_figure = |column: &str| Subject::of(column, results).is_figure();
    let [x, y] = [&request.x.column, &request.y.column];
    if is_figure(x) && !is_figure(y) { y } else { x }
}

/// The line of each point.
pub(super) fn lines(points: &[&MeanRow], request: &Request, results: &Results) -> Vec<Line> {
    let study = results.study;
    let x = varied_column(request, results);
    let subject = Subject::of(x, results);
    let sources = points.iter().map(|point| {
        let plan = &study.sources[study.instances[point.row.instance].source];
        // A name that comes from a path changes with the keys in that path.
        let is_named_by_x = plan
            .settings
            .get("source_file")
            .is_some_and(|path| settings::text(path).contains('{'));
        let name = if is_named_by_x {
            String::new()
        } else {
            plan.name.clone()
        };
        match subject {
            Subject::SourceKey => (name, Some(&plan.settings)),
            Subject::SourceFigure => (String::new(), None),
            _ if x == "source" || x == "source_label" => (String::new(), None),
            _ => (plan.label.clone(), None),
        }
    });
    let models = points.iter().map(|point| {
        let plan = &study.models[point.row.model];
        match subject {
            _ if point.x == Datum::Missing => (plan.identity.clone(), None),
            Subject::ModelKey => (plan.line_name(), Some(&plan.settings)),
            Subject::ModelFigure => (plan.row.family.clone(), None),
            _ if MODEL_NAMES.contains(&x) => (plan.row.family.clone(), None),
            _ => (plan.identity.clone(), None),
        }
    });
    // The facet's value is in the panel's heading, and a network's paths change from checkpoint to checkpoint.
    let hidden = [
        x,
        request.facet.as_deref().unwrap_or(x),
        "method",
        "logits",
        "text",
        "labels",
    ];
    let pairs = described(sources.collect(), &hidden)
        .into_iter()
        .zip(described(models.collect(), &hidden));
    pairs
        .map(|(sources, models)| Line { sources, models })
        .collect()
}

/// Each name, followed by the settings that differ among those with that name and are not `hidden`.
fn described(named: Vec<(String, Option<&Settings>)>, hidden: &[&str]) -> Vec<String> {
    let mut by_name = IndexMap::<&str, Vec<&Settings>>::new();
    for (name, settings) in &named {
        by_name.entry(name).or_default().extend(*settings);
    }
    let mut shown = Map::default();
    for (name, all) in by_name {
        let mut columns = Settings::varying(&all);
        columns.retain(|column| !hidden.contains(column));
        shown.insert(name, columns);
    }
    let describe = |(name, settings): &(String, Option<&Settings>)| {
        settings.map_or_else(
            || name.clone(),
            |settings| settings.describe(name, &shown[name.as_str()]),
        )
    };
    named.iter().map(describe).collect()
}

/// The name in the legend of each point's line. Without a `color`, it is what tells the lines of a panel apart.
pub(super) fn legend_names(points: &[&MeanRow], lines: &[Line], request: &Request) -> Vec<String> {
    let mut first_sources: Map<String, &str> = Map::default();
    let mut have_several_sources = false;
    for (point, line) in points.iter().zip(lines) {
        have_several_sources |= *first_sources
            .entry(point.facet.describe())
            .or_insert(&line.sources)
            != line.sources;
    }
    let have_several_models = lines.iter().any(|line| line.models != lines[0].models);
    let name = |(point, line): (&&MeanRow, &Line)| match (&request.color, &point.color) {
        (Some(_), Datum::Missing) => point.text("model"),
        (Some(column), _)
            if point.x == Datum::Missing
                && !MODEL_NAMES.contains(&column.as_str())
                && !column.starts_with("source") =>
        {
            point.text("model")
        }
        (Some(column), value) => heading(column, value),
        (None, _) if !have_several_sources => line.models.clone(),
        (None, _) if !have_several_models => line.sources.clone(),
        (None, _) => format!("{}: {}", line.sources, line.models),
    };
    points.iter().zip(lines).map(name).collect()
}

/// The text for one value of a colour or a facet.
pub(super) fn heading(column: &str, value: &Datum) -> String {
    match value {
        Datum::Text(name) if name != "true" && name != "false" => name.clone(),
        Datum::Missing => format!("no {}", column_label(column)),
        _ => format!("{} = {}", column_label(column), value.describe()),
    }
}

/// The colours of a study's plots. A family has its own colour and mark, a number has its place on a ramp, and any
/// other name takes a colour after those of the families.
pub(super) struct Palette<'a> {
    families: Numbering<&'a str>,
    /// The values of the column `color` in all rows, so that a filter does not change their colours.
    numbers: Vec<f64>,
    names: Numbering<String>,
    is_by_model: bool,
}

impl<'a> Palette<'a> {
    pub fn new(request: &Request, results: &Results<'a>) -> Self {
        let mut palette = Self {
            families: results.families(),
            numbers: Vec::new(),
            names: Numbering::default(),
            is_by_model: request
                .color
                .as_deref()
                .is_none_or(|column| MODEL_NAMES.contains(&column)),
        };
        if let Some(column) = request.color.as_ref().filter(|_| !palette.is_by_model) {
            for record in &results.records {
                match Datum::of(record, column) {
                    Datum::Number(value, _) => palette.numbers.push(value),
                    Datum::Text(name) => {
                        _ = palette.names.insert(heading(column, &Datum::Text(name)))
                    }
                    Datum::Missing => {}
                }
            }
        }
        palette.numbers.sort_ascending(|&value| value);
        palette.numbers.dedup();
        palette
    }

    /// A series with this `name` and its colour, but no points. `points` are all that have the name, and `is_of_model`
    /// says whether the name tells them from others by their model alone.
    pub fn series(&mut self, name: &str, points: &[&MeanRow], is_of_model: bool) -> Series {
        let mut series = Series {
            name: name.into(),
            ..Series::default()
        };
        let family = points[0].row.plan.family.as_str();
        let has_one_family = points.iter().all(|point| point.row.plan.family == family);
        let names_model = (self.is_by_model && is_of_model)
            || (!self.is_by_model && points[0].color == Datum::Missing);
        if let Some((value, _)) = points[0].color.number() {
            let rank = self.numbers.partition_point(|&other| other < value);
            series.colour = rank;
            series.shade = Some(rank as f64 / (self.numbers.len().max(2) - 1) as f64);
        } else if names_model && has_one_family {
            series.colour = self.families.get_index_of(family).unwrap_or(0);
        } else {
            let (number, _) = self.names.insert_full(name.into());
            series.colour = self.families.len() + number;
        }
        series
    }
}
