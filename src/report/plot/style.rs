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
/// Colours from dark to light for rising numbers. Lightness alone orders them, so they survive printing in grey.
const RAMP: [RGBColor; 4] = [
    RGBColor(60, 15, 110),
    RGBColor(150, 40, 130),
    RGBColor(225, 80, 90),
    RGBColor(240, 145, 30),
];
pub(super) const INK: RGBColor = RGBColor(28, 28, 28);
pub(super) const GRID: RGBColor = RGBColor(230, 230, 230);
pub(super) const COLUMN: RGBColor = RGBColor(205, 205, 205);

/// At this scale the usual text is about eight points in a PDF, whatever the plot's size.
pub(super) const PIXELS_PER_INCH: i32 = 120;
/// The width of a plot that sets none, like the text of a usual paper. A plot's height depends on what it shows.
pub(super) const WIDTH: i32 = 6 * PIXELS_PER_INCH * PIXEL;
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

/// The colour at this place, from 0 to 1, on the ramp.
pub(super) fn shade(place: f64) -> RGBColor {
    let steps = place * (RAMP.len() - 1) as f64;
    let below = (steps as usize).min(RAMP.len() - 2);
    let [RGBColor(red, green, blue), next] = [RAMP[below], RAMP[below + 1]];
    let share = steps - below as f64;
    let mix =
        |from: u8, to: u8| (f64::from(from) * (1.0 - share) + f64::from(to) * share).round() as u8;
    RGBColor(mix(red, next.0), mix(green, next.1), mix(blue, next.2))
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
