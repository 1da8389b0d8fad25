//! The marks and lines that tell series apart, in a chart and in its legend.

use std::f64::consts::TAU;

use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::data::{Series, Stroke};
use super::sheet::{Area, Drawn, Place};
use super::style::{self, COLUMN, INK, PIXEL, THICK, THIN};

/// How far a symbol reaches to each side of its place in a legend.
pub(super) const SYMBOL_REACH: i32 = 13 * PIXEL;
pub(super) const UP: Place = (0, -1);
pub(super) const RIGHT: Place = (1, 0);
/// How far the cap of an error bar reaches to each side.
const CAP_REACH: i32 = 3 * PIXEL;
const ARROW_LENGTH: i32 = 14 * PIXEL;
const ARROW_HEAD: i32 = 3 * PIXEL;
const SPREAD_WIDTH: u32 = 7 * PIXEL as u32;
const SPREAD_OPACITY: f64 = 0.3;
const RING_RADIUS: i32 = 85;
const HALF_SWATCH: i32 = 6 * PIXEL;
/// The radius of a hollow mark's hole, as a share of the mark's radius.
const HOLE_SHARE: f64 = 0.58;
/// The lengths of the dashes that tell lines apart, in greyscale too.
const DASHES: [Option<i32>; 5] = [None, Some(70), Some(25), Some(110), Some(45)];
const DASH_GAP: i32 = 3 * PIXEL;
/// The mark for each colour in turn. The radii make the marks look equally large.
const MARKS: [Mark; 6] = [
    Mark::new(24, 45.0),
    Mark::new(4, 58.0),
    Mark::new(3, 64.0),
    Mark::new(3, -64.0),
    Mark::new(5, 52.0),
    Mark::new(6, 50.0),
];

/// A regular polygon with a corner at the top; at the bottom if its radius is negative.
struct Mark {
    corners: u32,
    radius: f64,
}

impl Mark {
    const fn new(corners: u32, radius: f64) -> Self {
        Self { corners, radius }
    }

    fn around(&self, (x, y): Place, share: f64) -> Vec<Place> {
        let radius = share * self.radius;
        let corner = |number: u32| {
            let (sine, cosine) = (TAU * f64::from(number) / f64::from(self.corners)).sin_cos();
            (
                x + (radius * sine).round() as i32,
                y - (radius * cosine).round() as i32,
            )
        };
        (0..self.corners).map(corner).collect()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Line {
    pub colour: RGBColor,
    /// The length of its dashes, unless it is solid.
    pub dash: Option<i32>,
}

impl Line {
    pub fn of(series: &Series) -> Self {
        let usual_dash = if series.stroke == Stroke::MarkedLine {
            0
        } else {
            series.colour
        };
        Self {
            colour: colour_of(series),
            dash: DASHES[series.dash.unwrap_or(usual_dash) % DASHES.len()],
        }
    }

    pub fn draw(self, sheet: &Area, path: &[Place]) -> Drawn {
        let stroke = self.colour.stroke_width(THICK);
        let path = path.to_vec();
        match self.dash {
            Some(dash) => sheet.draw(&DashedPathElement::new(path, dash, DASH_GAP, stroke)),
            None => sheet.draw(&PathElement::new(path, stroke)),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Symbol {
    /// The mark of a point. It is hollow if the point is an estimate.
    Mark {
        shape: usize,
        colour: RGBColor,
        is_hollow: bool,
        /// The line that a legend shows behind the mark, if the mark alone does not tell the series.
        line: Option<Line>,
    },
    Line(Line),
    Column,
    Ring,
    /// An arrow up from a lower bound.
    Bound,
    /// The bar of the spread over seeds.
    Spread,
    /// The bar of an estimate.
    ErrorBar,
}

pub(super) fn colour_of(series: &Series) -> RGBColor {
    series
        .shade
        .map_or(style::colour(series.colour), style::shade)
}

/// Draws a broad, pale bar between two places, for the spread over seeds.
pub(super) fn draw_spread(sheet: &Area, ends: [Place; 2], colour: RGBColor) -> Drawn {
    sheet.draw(&PathElement::new(
        ends,
        colour.mix(SPREAD_OPACITY).stroke_width(SPREAD_WIDTH),
    ))
}

/// Draws a thin bar with caps between two places, which lie along a `direction` of length 1.
pub(super) fn draw_error_bar(
    sheet: &Area,
    ends: [Place; 2],
    (right, down): Place,
    colour: RGBColor,
) -> Drawn {
    let stroke = colour.stroke_width(THIN);
    sheet.draw(&PathElement::new(ends, stroke))?;
    let (cap_x, cap_y) = (CAP_REACH * down, CAP_REACH * right);
    for (x, y) in ends {
        sheet.draw(&PathElement::new(
            [(x - cap_x, y - cap_y), (x + cap_x, y + cap_y)],
            stroke,
        ))?;
    }
    Ok(())
}

/// Draws a short arrow from a place, in a direction of length 1, for a value that is only a lower bound.
pub(super) fn draw_arrow(
    sheet: &Area,
    (x, y): Place,
    (right, down): Place,
    colour: RGBColor,
) -> Drawn {
    let at = |along: i32, aside: i32| {
        (
            x + along * right + aside * down,
            y + along * down + aside * right,
        )
    };
    let neck = ARROW_LENGTH - ARROW_HEAD;
    let stroke = colour.stroke_width(THIN);
    sheet.draw(&PathElement::new([at(0, 0), at(ARROW_LENGTH, 0)], stroke))?;
    sheet.draw(&PathElement::new(
        [
            at(neck, -ARROW_HEAD),
            at(ARROW_LENGTH, 0),
            at(neck, ARROW_HEAD),
        ],
        stroke,
    ))
}

impl Symbol {
    pub fn mark(series: &Series, is_hollow: bool, line: Option<Line>) -> Self {
        Self::Mark {
            shape: series.colour,
            colour: colour_of(series),
            is_hollow,
            line,
        }
    }

    pub fn draw(self, sheet: &Area, place: Place) -> Drawn {
        let (x, y) = place;
        match self {
            Self::Mark {
                shape,
                colour,
                is_hollow,
                line,
            } => {
                if let Some(line) = line {
                    Self::Line(line).draw(sheet, place)?;
                }
                let mark = &MARKS[shape % MARKS.len()];
                sheet.draw(&Polygon::new(mark.around(place, 1.0), colour))?;
                if is_hollow {
                    sheet.draw(&Polygon::new(mark.around(place, HOLE_SHARE), WHITE))?;
                }
                Ok(())
            }
            Self::Line(line) => line.draw(sheet, &[(x - SYMBOL_REACH, y), (x + SYMBOL_REACH, y)]),
            Self::Column => {
                let corners = [-HALF_SWATCH, HALF_SWATCH].map(|step| (x + step, y + step));
                sheet.draw(&Rectangle::new(corners, COLUMN.filled()))
            }
            Self::ErrorBar => {
                let ends = [(x, y - HALF_SWATCH), (x, y + HALF_SWATCH)];
                draw_error_bar(sheet, ends, UP, INK)
            }
            Self::Bound => draw_arrow(sheet, (x, y + ARROW_LENGTH / 2), UP, INK),
            Self::Spread => draw_spread(sheet, [(x, y - HALF_SWATCH), (x, y + HALF_SWATCH)], INK),
            Self::Ring => sheet.draw(&Circle::new(place, RING_RADIUS, INK.stroke_width(THIN))),
        }
    }
}
