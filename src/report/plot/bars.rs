//! Horizontal bars.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::data::{Bars, Level};
use super::legend::Legend;
use super::scale::Scale;
use super::sheet::{self, Area, Drawn, Frame, LINE_HEIGHT, Place, TICKS_HEIGHT, TOP_MARGIN};
use super::style::{self, INK, PIXEL, TEXT_SIZE, WIDTH};
use super::symbols::{Line, Symbol};
use crate::error::Result;
use crate::formats::text::excerpt;
use crate::report::font::{text_width, widest};
use crate::report::printable::printable;

/// The height of a bar's row, unless the rows together would be taller than [`TALLEST_FRAME`].
const ROW_HEIGHT: i32 = 26 * PIXEL;
const TALLEST_FRAME: i32 = 1200 * PIXEL;
/// The largest font size, as a share of a row's height.
const TEXT_SHARE: f64 = 0.7;
/// Half a bar's thickness, as a share of a row's height.
const HALF_BAR_SHARE: f64 = 0.34;
/// The space, in rows, above the middle of the first row and below the middle of the last.
const SPARE_ROWS: f64 = 0.6;
/// The most characters that are shown of a bar's label.
const LONGEST_LABEL: usize = 48;
/// The greatest width of a label. The font shrinks until every label fits, which leaves room for the bars.
const WIDEST_LABEL: f64 = 0.45 * WIDTH as f64;
/// The gap on each side of the column of labels, and of the column of values.
const GAP: i32 = 8 * PIXEL;
const LEVEL_DASH: i32 = 5 * PIXEL;

pub(super) fn svg(plot: &Bars) -> Result<String> {
    let rows = plot.bars.len().max(1) as i32;
    let height = (rows * ROW_HEIGHT).min(TALLEST_FRAME);
    let mut labels = Vec::new();
    let mut values = Vec::new();
    for bar in &plot.bars {
        labels.push(printable(&excerpt(&bar.label, LONGEST_LABEL)));
        values.extend(bar.value.map(|_| bar.text.clone()));
    }
    let text_size = TEXT_SIZE
        .min(TEXT_SHARE * f64::from(height) / f64::from(rows))
        .min(WIDEST_LABEL / widest(&labels, 1.0));
    let left = 2 * GAP + widest(&labels, text_size) as i32;
    let right_room = 2 * GAP + widest(&values, text_size) as i32;
    let frame = Frame {
        left,
        top: TOP_MARGIN,
        width: WIDTH - left - right_room,
        height,
    };
    let legend_top = frame.bottom() + TICKS_HEIGHT + LINE_HEIGHT;
    let lengths = plot.bars.iter().filter_map(|bar| bar.value);
    let x = Scale::of_lengths(lengths.chain(plot.levels.iter().map(|level| level.value)));
    let y = Scale::without_ticks(f64::from(1 - rows) - SPARE_ROWS..SPARE_ROWS);
    let mut legend = Legend::new(WIDTH);
    for level in &plot.levels {
        legend.add(&level.label, Symbol::Line(line_of(level)));
    }

    sheet::svg(WIDTH, legend_top + legend.height(), |sheet| {
        let mut chart = frame.chart(sheet, x, y)?;
        let name_middle = (
            frame.left.midpoint(frame.right()),
            legend_top - LINE_HEIGHT / 2,
        );
        sheet::draw_centred(sheet, &plot.axis, name_middle, WIDTH)?;
        // The rows are at 0, -1, -2 and so on.
        let rows = (0..).map(|number: i32| f64::from(-number));
        for (row, bar) in rows.clone().zip(&plot.bars) {
            let corners = |value| [(0.0, row + HALF_BAR_SHARE), (value, row - HALF_BAR_SHARE)];
            let colour = style::colour(bar.colour).filled();
            chart.draw_series(
                bar.value
                    .map(|value| Rectangle::new(corners(value), colour)),
            )?;
        }
        for level in &plot.levels {
            let (x, _) = chart.backend_coord(&(level.value, 0.0));
            line_of(level).draw(sheet, &[(x, TOP_MARGIN), (x, TOP_MARGIN + height)])?;
        }
        let flush_right = style::anchored(text_size, HPos::Right);
        for (row, (bar, label)) in rows.zip(plot.bars.iter().zip(&labels)) {
            let (_, middle) = chart.backend_coord(&(0.0, row));
            sheet.draw_text(label, &flush_right, (frame.left - GAP, middle))?;
            if bar.value.is_some() {
                sheet.draw_text(&bar.text, &flush_right, (WIDTH - GAP, middle))?;
            } else {
                draw_over_lines(sheet, &bar.text, text_size, (frame.left + GAP, middle))?;
            }
        }
        legend.draw(sheet, legend_top)
    })
}

/// Draws text that starts at `(left, middle)`, on a white background that hides the lines behind it.
fn draw_over_lines(sheet: &Area, text: &str, size: f64, (left, middle): Place) -> Drawn {
    let reach = (size / TEXT_SHARE / 2.0) as i32;
    let right = left + text_width(text, size) as i32;
    sheet.draw(&Rectangle::new(
        [(left, middle - reach), (right, middle + reach)],
        WHITE.filled(),
    ))?;
    sheet.draw_text(text, &style::anchored(size, HPos::Left), (left, middle))
}

fn line_of(level: &Level) -> Line {
    Line {
        colour: INK,
        dash: level.dashed.then_some(LEVEL_DASH),
    }
}
