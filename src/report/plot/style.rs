//! The colours and sizes that all plots share.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::error::Error;
use crate::report::font::FAMILY;

/// The number of drawing units in a pixel. `plotters` takes only whole coordinates, and whole pixels are too coarse.
pub(super) const PIXEL: i32 = 10;
/// `plotters` divides a font's size by this when it writes SVG.
const FONT_SHRINKAGE: f64 = 1.24;

/// Okabe and Ito's colours, which readers with any colour vision tell apart. Each also has its own mark and dash.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(70, 70, 70),
];
pub(super) const INK: RGBColor = RGBColor(28, 28, 28);
pub(super) const GRID: RGBColor = RGBColor(230, 230, 230);
pub(super) const COLUMN: RGBColor = RGBColor(205, 205, 205);

/// The width of every plot. A plot's height depends on what it shows.
pub(super) const WIDTH: i32 = 720 * PIXEL;
pub(super) const TEXT_SIZE: f64 = 13.0 * PIXEL as f64;
/// The font size of the labels of points.
pub(super) const SMALL_TEXT_SIZE: f64 = 11.0 * PIXEL as f64;

/// The width of the grid's lines.
pub(super) const HAIRLINE: u32 = 7;
/// The width of axes, rings and error bars.
pub(super) const THIN: u32 = 10;
/// The width of the lines that show data.
pub(super) const THICK: u32 = 15;

/// The colour with this index. The colours repeat once they are used up.
pub(super) fn colour(number: usize) -> RGBColor {
    COLOURS[number % COLOURS.len()]
}

pub(super) fn font(size: f64) -> TextStyle<'static> {
    (FAMILY, size * FONT_SHRINKAGE).into_font().color(&INK)
}

/// The style of text that is positioned by its `side` (left, centre or right) and by the middle of its height.
pub(super) fn anchored(size: f64, side: HPos) -> TextStyle<'static> {
    font(size).pos(Pos::new(side, VPos::Center))
}

pub(super) fn failed(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("cannot draw a plot: {cause}"))
}
