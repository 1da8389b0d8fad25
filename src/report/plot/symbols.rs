//! The marks and lines that tell series apart, in a chart and in its legend.

use std::f64::consts::TAU;

use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::sheet::{Area, Drawn, Place};
use super::style::{self, COLUMN, INK, PIXEL, THICK, THIN};

/// How far a symbol reaches to each side of its place in a legend.
pub(super) const SYMBOL_REACH: i32 = 13 * PIXEL;
const RING_RADIUS: i32 = 85;
const HALF_SWATCH: i32 = 6 * PIXEL;
/// The radius of a hollow mark's hole, as a share of the mark's radius.
const HOLE_SHARE: f64 = 0.58;
/// The length of the dashes for each colour in turn, so that lines without marks can be told apart in greyscale too.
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
    /// The line of a series that has no marks, and so is told apart by its colour and its dash.
    pub fn plain(colour: usize) -> Self {
        Self {
            colour: style::colour(colour),
            dash: DASHES[colour % DASHES.len()],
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
        colour: usize,
        is_hollow: bool,
    },
    Line(Line),
    Column,
    Ring,
}

impl Symbol {
    pub fn draw(self, sheet: &Area, place: Place) -> Drawn {
        let (x, y) = place;
        match self {
            Self::Mark { colour, is_hollow } => {
                let mark = &MARKS[colour % MARKS.len()];
                sheet.draw(&Polygon::new(
                    mark.around(place, 1.0),
                    style::colour(colour),
                ))?;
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
            Self::Ring => sheet.draw(&Circle::new(place, RING_RADIUS, INK.stroke_width(THIN))),
        }
    }
}
