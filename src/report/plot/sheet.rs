//! The sheet, which is the whole SVG of a plot, and the frame, which is the rectangle in it that holds the data.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::scale::Scale;
use super::style::{self, GRID, HAIRLINE, INK, PIXEL, TEXT_SIZE, THIN};
use crate::error::Result;
use crate::report::font::fitted;

/// The space under a frame for its ticks.
pub(super) const TICKS_HEIGHT: i32 = 26 * PIXEL;
/// The space for a line of text, such as an axis's name or a panel's heading.
pub(super) const LINE_HEIGHT: i32 = 22 * PIXEL;
/// The space for each further line of a text that is wrapped.
pub(super) const WRAPPED_HEIGHT: i32 = 15 * PIXEL;
pub(super) const TOP_MARGIN: i32 = 12 * PIXEL;
const TICK_LENGTH: i32 = 4 * PIXEL;

/// A point `(x, y)` on the sheet, measured rightwards and downwards from the top left corner.
pub(super) type Place = (i32, i32);
pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// The SVG of what `draw` puts on a white sheet of this size. The `width` is in whole pixels.
pub(super) fn svg(width: i32, height: i32, draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
    let height_in_pixels = (height + PIXEL - 1) / PIXEL;
    let height = height_in_pixels * PIXEL;
    let mut svg = String::new();
    let sheet =
        SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
    sheet
        .draw(&Rectangle::new([(0, 0), (width, height)], WHITE.filled()))
        .and_then(|()| draw(&sheet))
        .and_then(|()| sheet.present())
        .map_err(style::failed)?;
    drop(sheet);
    // A mitred joint would make a spike at a sharp peak.
    let drawn = format!("width=\"{width}\" height=\"{height}\"");
    let shown = format!(
        "width=\"{}\" height=\"{height_in_pixels}\" stroke-linejoin=\"round\"",
        width / PIXEL
    );
    Ok(svg.replacen(&drawn, &shown, 1))
}

/// The rectangle of a chart that holds the data.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub left: i32,
    pub top: i32,
    pub width: i32,
    pub height: i32,
}

impl Frame {
    pub fn right(&self) -> i32 {
        self.left + self.width
    }

    pub fn bottom(&self) -> i32 {
        self.top + self.height
    }

    /// A chart in this frame, with its grid, axes and ticks.
    pub fn chart<'a, 'b>(&self, sheet: &'a Area<'b>, x: Scale, y: Scale) -> Drawn<Chart<'a, 'b>> {
        let (sheet_width, sheet_height) = sheet.dim_in_pixel();
        let mut chart = ChartBuilder::on(sheet)
            .margin_top(self.top)
            .margin_right(sheet_width as i32 - self.right())
            .margin_bottom(sheet_height as i32 - self.bottom() - TICKS_HEIGHT)
            .x_label_area_size(TICKS_HEIGHT)
            .y_label_area_size(self.left)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(HAIRLINE))
            .axis_style(INK.stroke_width(THIN))
            .set_all_tick_mark_size(TICK_LENGTH)
            .label_style(style::font(TEXT_SIZE))
            .draw()?;
        Ok(chart)
    }
}

/// Draws a user's text in a line of this `width` around `middle`.
pub(super) fn draw_centred(sheet: &Area, text: &str, middle: Place, width: i32) -> Drawn {
    let shown = fitted(text, TEXT_SIZE, f64::from(width));
    sheet.draw_text(&shown, &style::anchored(TEXT_SIZE, HPos::Center), middle)
}
