//! The sheet, which is the whole SVG of a plot, and the frame, which is the rectangle in it that holds the data.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::scale::Scale;
use super::style::{self, GRID, HAIRLINE, INK, PIXEL, TEXT_SIZE, THIN, WIDTH};
use crate::error::Result;

/// The space under a chart's frame, for the ticks and the name of the horizontal axis.
pub(super) const AXIS_HEIGHT: i32 = 50 * PIXEL;
pub(super) const TOP_MARGIN: i32 = 12 * PIXEL;
/// The distance from the bottom of the frame to the middle of the horizontal axis's name.
const AXIS_NAME_DROP: i32 = 37 * PIXEL;
const TICK_LENGTH: i32 = 4 * PIXEL;

/// A point `(x, y)` on the sheet, measured rightwards and downwards from the top left corner.
pub(super) type Place = (i32, i32);
pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
pub(super) type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// The SVG of what `draw` puts on a white sheet of this `height`.
pub(super) fn svg(height: i32, draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
    let height_in_pixels = (height + PIXEL - 1) / PIXEL;
    let height = height_in_pixels * PIXEL;
    let mut svg = String::new();
    let sheet =
        SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32)).into_drawing_area();
    sheet
        .draw(&Rectangle::new([(0, 0), (WIDTH, height)], WHITE.filled()))
        .and_then(|()| draw(&sheet))
        .and_then(|()| sheet.present())
        .map_err(style::failed)?;
    drop(sheet);
    // A mitred joint would make a spike at a sharp peak.
    let drawn = format!("width=\"{WIDTH}\" height=\"{height}\"");
    let shown = format!(
        "width=\"{}\" height=\"{height_in_pixels}\" stroke-linejoin=\"round\"",
        WIDTH / PIXEL
    );
    Ok(svg.replacen(&drawn, &shown, 1))
}

/// The room around a chart's frame, and its height.
pub(super) struct Frame {
    pub left_room: i32,
    pub right_room: i32,
    pub height: i32,
}

impl Frame {
    /// The y coordinate just below the horizontal axis, its ticks and its name.
    pub fn bottom(&self) -> i32 {
        TOP_MARGIN + self.height + AXIS_HEIGHT
    }

    /// A chart at the top of the sheet, with its grid, axes and ticks, and the name of its horizontal axis.
    pub fn chart<'a, 'b>(
        &self,
        sheet: &'a Area<'b>,
        x: Scale,
        y: Scale,
        x_name: &str,
    ) -> Drawn<Chart<'a, 'b>> {
        let mut chart = ChartBuilder::on(sheet)
            .margin_top(TOP_MARGIN)
            .margin_right(self.right_room)
            .margin_bottom(sheet.dim_in_pixel().1 as i32 - self.bottom())
            .x_label_area_size(AXIS_HEIGHT)
            .y_label_area_size(self.left_room)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(HAIRLINE))
            .axis_style(INK.stroke_width(THIN))
            .set_all_tick_mark_size(TICK_LENGTH)
            .label_style(style::font(TEXT_SIZE))
            .draw()?;
        let middle = self.left_room.midpoint(WIDTH - self.right_room);
        let place = (middle, TOP_MARGIN + self.height + AXIS_NAME_DROP);
        sheet.draw_text(x_name, &style::anchored(TEXT_SIZE, HPos::Center), place)?;
        Ok(chart)
    }
}
