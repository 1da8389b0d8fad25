//! The data that a plot shows, without any layout.

use crate::numeric::{Map, Numbering};
use crate::report::table::{Cell, USUAL_DIGITS};

pub(crate) enum Plot {
    Curves(Box<Curves>),
    Bars(Bars),
}

pub(crate) struct Curves {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// What a ring around a point means.
    pub ring: String,
    pub layout: Layout,
}

/// How a plot is divided, and how large it is. By default it has one panel, and is six inches wide.
#[derive(Default)]
pub(crate) struct Layout {
    /// A line of text above the panels. It may be empty.
    pub title: String,
    /// The heading of each panel, if there are facets. All panels have the same axes.
    pub panels: Vec<String>,
    pub width_inches: Option<f64>,
    pub height_inches: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Axis {
    pub label: String,
    pub logarithmic: bool,
    /// Whether the axis includes zero. A logarithmic axis then gets a tick for zero below the others, if a point is 0.
    pub from_zero: bool,
    /// Whether its ticks are whole numbers.
    pub is_whole: bool,
    /// The values to put the ticks at, if they are far enough apart.
    pub preferred_ticks: Vec<f64>,
    /// For an axis of names, the name that stands at each of 0, 1, 2 and so on.
    pub categories: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Series {
    /// The series' entry in the legend. Series with one name share an entry.
    pub name: String,
    /// The index of the series' colour, which also picks its mark.
    pub colour: usize,
    /// A place from 0 to 1 on a ramp of colours, for a series that stands for a number. It replaces the indexed colour.
    pub shade: Option<f64>,
    /// The index of the line's dash, which tells series of one colour apart. By default a marked line is solid, and a
    /// plain line has its colour's dash.
    pub dash: Option<usize>,
    /// The index of the panel that it is drawn in.
    pub panel: usize,
    pub stroke: Stroke,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Stroke {
    Marks,
    #[default]
    MarkedLine,
    Line,
    /// A horizontal line across the whole panel at the `y` of each point, whose `x` is ignored.
    Level,
    /// Grey columns, as a background for the series that follow.
    Columns,
}

#[derive(Default)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    pub x_doubt: Doubt,
    pub y_doubt: Doubt,
    pub ringed: bool,
    /// Text that is shown beside the point if there is room.
    pub label: String,
    /// Text that is shown when the point is pointed at. By default it has the point's name and coordinates.
    pub tooltip: String,
}

/// How a coordinate differs from one exact value.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Doubt {
    /// The standard error of an estimate.
    pub error: Option<f64>,
    /// The standard deviation over seeds, of which the coordinate is the mean.
    pub deviation: Option<f64>,
    pub is_lower_bound: bool,
}

pub(crate) struct Bars {
    pub axis: String,
    pub bars: Vec<Bar>,
    pub levels: Vec<Level>,
}

pub(crate) struct Bar {
    pub label: String,
    pub colour: usize,
    pub value: Option<f64>,
    pub text: String,
}

/// A reference line across the bars, at `value`.
pub(crate) struct Level {
    pub value: f64,
    pub label: String,
    pub dashed: bool,
}

impl Axis {
    /// The largest value that a logarithmic axis draws as zero. Rounding errors would otherwise stretch the axis by
    /// many decades.
    pub const NEGLIGIBLE: f64 = 1e-6;

    pub fn linear(label: &str) -> Self {
        Self {
            label: label.into(),
            ..Self::default()
        }
    }

    pub fn counting(label: &str) -> Self {
        Self {
            is_whole: true,
            ..Self::linear(label)
        }
    }

    pub fn from_zero(label: &str) -> Self {
        Self {
            from_zero: true,
            ..Self::linear(label)
        }
    }

    pub fn logarithmic(label: &str) -> Self {
        Self {
            logarithmic: true,
            ..Self::linear(label)
        }
    }
}

impl Curves {
    pub fn plot(x: Axis, y: Axis, series: Vec<Series>) -> Plot {
        Plot::Curves(Box::new(Self {
            x,
            y,
            series,
            ring: String::new(),
            layout: Layout::default(),
        }))
    }
}

impl Series {
    /// Adds a point to the series called `name`, which is first created if `all` lacks it.
    pub fn add(all: &mut Vec<Self>, name: &str, stroke: Stroke, point: Point) {
        match all.iter_mut().find(|series| series.name == name) {
            Some(series) => series.points.push(point),
            None => all.push(Self {
                name: name.into(),
                colour: all.len(),
                stroke,
                points: vec![point],
                ..Self::default()
            }),
        }
    }

    /// Gives the series that share a colour, but not a name, a dash for each name.
    pub fn tell_apart(all: &mut [Self]) {
        let mut names: Map<usize, Numbering<String>> = Map::default();
        for series in all.iter().filter(|series| series.shade.is_none()) {
            names
                .entry(series.colour)
                .or_default()
                .insert(series.name.clone());
        }
        for series in all.iter_mut().filter(|series| series.shade.is_none()) {
            let names = &names[&series.colour];
            if names.len() > 1 {
                series.dash = names.get_index_of(&series.name);
            }
        }
    }

    /// A series for each named list of points, drawn as a marked line in a colour of its own.
    pub fn each(curves: impl IntoIterator<Item = (String, Vec<Point>)>) -> Vec<Self> {
        curves
            .into_iter()
            .enumerate()
            .map(|(colour, (name, points))| Self {
                name,
                colour,
                points,
                ..Self::default()
            })
            .collect()
    }
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self {
            x,
            y,
            ..Self::default()
        }
    }
}

impl Doubt {
    /// The doubt of a value that is an estimate if it has a standard `error`, and otherwise exact.
    pub fn of_error(error: Option<f64>) -> Self {
        Self {
            error,
            ..Self::default()
        }
    }

    /// A table's cell for a value with this doubt. It leaves out the deviation.
    pub fn cell(self, value: f64) -> Cell {
        match self.error {
            _ if self.is_lower_bound => Cell::AtLeast(value),
            Some(error) => Cell::Estimate(value, error),
            None => Cell::Exact(value),
        }
    }

    /// A value with this doubt, as text.
    pub fn describe(self, value: f64) -> String {
        if self == Self::default() && value.fract() == 0.0 && value.abs() < 1e15 {
            return value.to_string();
        }
        let text = self.cell(value).text(USUAL_DIGITS);
        match self.deviation {
            Some(deviation) => format!(
                "{text} (s.d. {} over seeds)",
                Cell::Exact(deviation).text(USUAL_DIGITS)
            ),
            None => text,
        }
    }
}
