//! The data that a plot shows, without any layout.

pub(crate) enum Plot {
    Curves(Curves),
    Bars(Bars),
}

pub(crate) struct Curves {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
    /// What a ring around a point means.
    pub ring: String,
}

pub(crate) struct Axis {
    pub label: String,
    pub logarithmic: bool,
    /// Whether the axis includes zero. A logarithmic axis then gets a tick for zero below the others, if a point is 0.
    pub from_zero: bool,
    /// Whether its ticks are whole numbers.
    pub is_whole: bool,
}

pub(crate) struct Series {
    pub name: String,
    /// The index of the series' colour, which also picks its mark and its dash.
    pub colour: usize,
    pub stroke: Stroke,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Marks,
    MarkedLine,
    Line,
    /// Grey columns, as a background for the series that follow.
    Columns,
}

#[derive(Default)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    /// The standard error of an estimate.
    pub error: Option<f64>,
    pub ringed: bool,
    /// Text that is shown beside the point if there is room.
    pub label: String,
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
            logarithmic: false,
            from_zero: false,
            is_whole: false,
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
        Plot::Curves(Self {
            x,
            y,
            series,
            ring: String::new(),
        })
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
            }),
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
                stroke: Stroke::MarkedLine,
                points,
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
