//! Tables whose cells know whether they are exact, and their form as plain text.

use super::printable::printable;
use crate::numeric::Accuracy;

/// The number of decimals, unless a table sets another.
pub(crate) const USUAL_DIGITS: usize = 4;
/// A difference this small is rounding error, and must not show as a lower digit or as a minus before zero.
const ROUNDING_NOISE: f64 = 1e-9;
/// A number of smaller magnitude is written with an exponent, since the usual decimals would show one digit or none.
const SMALLEST_PLAIN: f64 = 1e-3;
/// A number of this magnitude or more is written with an exponent, to keep its column narrow.
const LARGEST_PLAIN: f64 = 1e7;
/// The most characters in a column: a terminal's line. A wider cell overflows, rather than widen every row.
const WIDEST_COLUMN: usize = 80;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Cell {
    Missing,
    Text(String),
    Count(usize),
    /// A number that a user gave, in its own digits.
    Given(String),
    Exact(f64),
    /// A value, and the power of ten of its last reliable digit.
    Rounded(f64, i32),
    AtLeast(f64),
    /// An estimate, and its standard error.
    Estimate(f64, f64),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        if text.is_empty() {
            Self::Missing
        } else {
            Self::Text(text.to_owned())
        }
    }
}

impl From<Option<usize>> for Cell {
    fn from(count: Option<usize>) -> Self {
        count.map_or(Self::Missing, Self::Count)
    }
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Missing, Self::Exact)
    }
}

impl From<Option<bool>> for Cell {
    fn from(holds: Option<bool>) -> Self {
        holds.map_or(Self::Missing, |holds| {
            if holds { "yes" } else { "no" }.into()
        })
    }
}

impl Cell {
    /// A cell for `value` that ends at the last reliable digit of a figure of this `size` and `accuracy`.
    pub fn to_accuracy(value: f64, accuracy: Accuracy, size: f64) -> Self {
        accuracy
            .last_place(size)
            .filter(|_| value.is_finite())
            .map_or(Self::Exact(value), |place| Self::Rounded(value, place))
    }

    pub(super) fn is_number(&self) -> bool {
        !matches!(self, Self::Text(_) | Self::Missing)
    }

    /// A finite value, with its standard error if it has one.
    pub fn finite(&self) -> Option<(f64, Option<f64>)> {
        match *self {
            Self::Exact(value) | Self::Rounded(value, _) | Self::AtLeast(value) => {
                value.is_finite().then_some((value, None))
            }
            Self::Estimate(value, error) => Some((value, Some(error))),
            _ => None,
        }
    }

    pub fn text(&self, digits: usize) -> String {
        match *self {
            Self::Missing => String::new(),
            Self::Text(ref text) => printable(text),
            Self::Count(count) => count.to_string(),
            Self::Given(ref digits) => digits.clone(),
            Self::Exact(value) => decimal(value, digits),
            Self::Rounded(value, last_place) => to_place(value, last_place, digits),
            Self::AtLeast(value) => lower_bound(value, digits),
            Self::Estimate(value, error) => estimate(value, error, digits),
        }
    }
}

/// A lower bound as text. It is rounded down, so that it stays a lower bound.
fn lower_bound(value: f64, digits: usize) -> String {
    let scale = 10f64.powi(digits as i32);
    let rounded = (value * scale + ROUNDING_NOISE).floor() / scale;
    format!("≥ {rounded:.digits$}")
}

/// An estimate is shown as far as the second digit of its standard error.
fn estimate(value: f64, error: f64, most_digits: usize) -> String {
    let digits = ((1.0 - error.log10().floor()).max(0.0) as usize).min(most_digits);
    // A positive error is shown as at least one unit of the last digit, so that it never looks like zero.
    let unit = 10f64.powi(-(digits as i32));
    let error = if error > 0.0 { error.max(unit) } else { error };
    let value = if value.abs() < ROUNDING_NOISE {
        0.0
    } else {
        value
    };
    format!("{value:.digits$} ± {error:.digits$}")
}

/// `value` as text with at most `digits` decimals, and with no digit below the power of ten `last_place`.
fn to_place(value: f64, last_place: i32, digits: usize) -> String {
    if last_place <= -(digits as i32) && value.abs() >= 10f64.powi(last_place + digits as i32) {
        return decimal(value, digits);
    }
    match usize::try_from(-last_place) {
        Ok(decimals) => format!("{value:.*}", decimals.min(digits)),
        Err(_) => {
            let first_place = value.abs().max(1.0).log10().floor() as i32;
            format!("{value:.*e}", (first_place - last_place).max(0) as usize)
        }
    }
}

fn decimal(value: f64, digits: usize) -> String {
    match value.abs() {
        f64::INFINITY => if value > 0.0 { "∞" } else { "-∞" }.into(),
        0.0 => format!("{:.digits$}", 0.0),
        SMALLEST_PLAIN..LARGEST_PLAIN => format!("{value:.digits$}"),
        _ => format!("{value:.*e}", digits.saturating_sub(2)),
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Column {
    pub label: String,
    /// A line on what the column means, for a report's page. It may be empty.
    pub meaning: String,
}

#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub columns: Vec<Column>,
    pub rows: Vec<Vec<Cell>>,
    /// The number of decimals of the table's numbers.
    pub digits: usize,
}

impl Table {
    /// A table with no rows, from each column's label and meaning.
    pub fn new(columns: &[(&str, &str)]) -> Self {
        let columns = columns.iter().map(|&(label, meaning)| Column {
            label: label.into(),
            meaning: meaning.into(),
        });
        Self {
            columns: columns.collect(),
            rows: Vec::new(),
            digits: USUAL_DIGITS,
        }
    }

    /// The table without the columns whose cells are all missing. The first column always stays.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (1..self.columns.len()).rev() {
            if self.rows.iter().all(|row| row[column] == Cell::Missing) {
                self.columns.remove(column);
                for row in &mut self.rows {
                    row.remove(column);
                }
            }
        }
        self
    }

    pub fn text(&self) -> String {
        self.lines(self.rows.iter()).collect()
    }

    /// The header and `rows` as lines of text. It iterates over the rows twice, to measure and to write, and stores
    /// none of them.
    pub fn lines(
        &self,
        rows: impl Iterator<Item = impl AsRef<[Cell]>> + Clone,
    ) -> impl Iterator<Item = String> {
        let header: Vec<Cell> = self
            .columns
            .iter()
            .map(|column| Cell::Text(column.label.clone()))
            .collect();
        let mut layout = Layout {
            columns: vec![ColumnLayout::default(); header.len()],
            digits: self.digits,
        };
        layout.make_room_for(&header);
        for row in rows.clone() {
            layout.make_room_for(row.as_ref());
        }
        let first_line = layout.line(&header);
        std::iter::once(first_line).chain(rows.map(move |row| layout.line(row.as_ref())))
    }
}

/// How a table is set as plain text.
struct Layout {
    columns: Vec<ColumnLayout>,
    digits: usize,
}

#[derive(Clone, Copy, Default)]
struct ColumnLayout {
    width: usize,
    is_flush_right: bool,
}

impl Layout {
    fn make_room_for(&mut self, row: &[Cell]) {
        for (cell, column) in row.iter().zip(&mut self.columns) {
            let width = cell.text(self.digits).chars().count();
            if width <= WIDEST_COLUMN {
                column.width = column.width.max(width);
            }
            column.is_flush_right |= cell.is_number();
        }
    }

    fn line(&self, row: &[Cell]) -> String {
        let mut line = String::new();
        for (cell, column) in row.iter().zip(&self.columns) {
            let text = cell.text(self.digits);
            let width = column.width;
            if column.is_flush_right {
                line += &format!("{text:>width$}  ");
            } else {
                line += &format!("{text:width$}  ");
            }
        }
        line.trim_end().to_owned() + "\n"
    }
}
