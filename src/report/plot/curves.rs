//! Series of points on two axes: the scales, the legend and the names around the panels.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::data::{Axis, Curves, Doubt, Point, Series, Stroke};
use super::legend::Legend;
use super::marks::{self, Hotspot, Panel};
use super::panels::{self, CATEGORY_HEIGHT, Panels};
use super::scale::{MOST_TICKS, Scale};
use super::sheet::{self, Area, Drawn, LINE_HEIGHT, TOP_MARGIN, WRAPPED_HEIGHT};
use super::style::{self, PIXEL, SMALL_TEXT_SIZE, TEXT_SIZE};
use super::symbols::{Line, Symbol};
use crate::error::Result;
use crate::numeric::Numbering;
use crate::report::font::{fitted, text_width, widest};

/// The least height for each tick of a vertical axis, so that the ticks' labels stay apart.
const TICK_HEIGHT: i32 = 24 * PIXEL;
/// The gap between the labels of a horizontal axis's ticks.
const TICK_GAP: f64 = 12.0 * PIXEL as f64;
/// The fewest ticks that an axis is allowed, however short it is.
const FEWEST_TICKS: usize = 3;
/// The space to the left of the frames, in addition to the width of the ticks' labels. It holds the axis's name.
const LEFT_ROOM: i32 = 38 * PIXEL;
/// The distance from the left of the sheet to the middle of the vertical axis's name.
const AXIS_NAME_INDENT: i32 = 13 * PIXEL;
/// The largest share of the sheet's width for the names on a vertical axis.
const NAMES_SHARE: f64 = 0.48;
/// The least width for each name on a horizontal axis.
const NAME_WIDTH: i32 = 14 * PIXEL;
/// The most series that a legend lists.
const MOST_ENTRIES: usize = 40;

/// The plot's SVG. Unless the plot sets its height, no frame is taller than `tallest_frame`.
pub(super) fn svg(plot: &Curves, tallest_frame: i32) -> Result<String> {
    let legend = legend(plot);
    let panels = Panels::new(plot, legend.height(), tallest_frame);
    let y = vertical_scale(plot, &panels);
    let left = LEFT_ROOM + widest(&y.labels(), TEXT_SIZE) as i32;
    let x = horizontal_scale(plot, panels.frame(0, left).width);
    let height = panels.legend_top() + legend.height();
    let mut hotspots: Vec<Hotspot> = Vec::new();
    let svg = sheet::svg(panels.sheet_width, height, |sheet| {
        draw_names(plot, &panels, left, sheet)?;
        for index in 0..plot.layout.panels.len().max(1) {
            let frame = panels.frame(index, left);
            let heading = panels.headings.get(index).into_iter().flatten();
            for (lines_below, line) in (0..).zip(heading.rev()) {
                let height = frame.top - LINE_HEIGHT / 2 - lines_below * WRAPPED_HEIGHT;
                sheet::draw_centred(
                    sheet,
                    line,
                    (frame.left.midpoint(frame.right()), height),
                    panels.sheet_width,
                )?;
            }
            let mut own_y = y.clone();
            if index % panels.columns > 0 {
                own_y = own_y.relabelled(|_| String::new());
            }
            let series: Vec<&Series> = plot
                .series
                .iter()
                .filter(|series| series.panel == index)
                .collect();
            let has_upright_names = panels.names_length > 0;
            let own_x = x.clone().relabelled(|label| {
                if has_upright_names {
                    String::new()
                } else {
                    label.into()
                }
            });
            let panel = Panel::new(sheet, frame, plot, [own_x, own_y])?;
            if has_upright_names {
                panel.draw_upright_names(&x, panels.names_length)?;
            }
            hotspots.extend(panel.draw(&series)?);
        }
        legend.draw(sheet, panels.legend_top())
    })?;
    Ok(marks::with_tooltips(svg, &hotspots))
}

/// Draws the title and the names of the axes.
fn draw_names(plot: &Curves, panels: &Panels, left: i32, sheet: &Area) -> Drawn {
    let width = panels.sheet_width;
    if !plot.layout.title.is_empty() {
        sheet::draw_centred(sheet, &plot.layout.title, (width / 2, TOP_MARGIN), width)?;
    }
    let right = panels.frame(panels.columns - 1, left).right();
    // A name that would reach past the sheet's right edge moves to the left.
    let half_name = text_width(&plot.x.label, TEXT_SIZE) as i32 / 2 + AXIS_NAME_INDENT;
    let middle = left.midpoint(right).min(width - half_name).max(width / 2);
    let below = panels.legend_top() - LINE_HEIGHT / 2;
    sheet::draw_centred(sheet, &plot.x.label, (middle, below), 2 * (width - middle))?;

    // A name that is longer than the frames are tall moves down, beside the ticks and the other name.
    let highest = panels.top - TOP_MARGIN / 2;
    let room = panels.legend_top() - highest;
    let size = (f64::from(room) / text_width(&plot.y.label, 1.0))
        .floor()
        .clamp(SMALL_TEXT_SIZE, TEXT_SIZE);
    let name = fitted(&plot.y.label, size, f64::from(room));
    let middle = panels
        .middle()
        .max(highest + text_width(&name, size) as i32 / 2);
    let upright = style::anchored(size, HPos::Center).transform(FontTransform::Rotate270);
    sheet.draw_text(&name, &upright, (AXIS_NAME_INDENT, middle))
}

fn points(plot: &Curves) -> impl Iterator<Item = &Point> + Clone {
    plot.series.iter().flat_map(|series| &series.points)
}

/// The values that an axis must span. A logarithmic axis ignores the lower ends of bars, which may be arbitrarily near
/// to zero.
fn span(axis: &Axis, coordinates: impl Iterator<Item = (f64, Doubt)>) -> Vec<f64> {
    let mut values = Vec::new();
    for (value, doubt) in coordinates {
        values.push(value);
        for [low, high] in [
            marks::error_bar(axis, value, doubt),
            marks::spread(axis, value, doubt),
        ]
        .into_iter()
        .flatten()
        {
            values.push(high);
            values.extend((!axis.logarithmic).then_some(low));
        }
    }
    values
}

fn vertical_scale(plot: &Curves, panels: &Panels) -> Scale {
    let values = span(&plot.y, points(plot).map(|point| (point.y, point.y_doubt)));
    if plot.y.categories.is_empty() {
        let most_ticks =
            ((panels.frame_height / TICK_HEIGHT) as usize).clamp(FEWEST_TICKS, MOST_TICKS);
        return Scale::new(&plot.y, values.into_iter(), most_ticks);
    }
    let most_ticks = (panels.frame_height / CATEGORY_HEIGHT) as usize;
    let room = NAMES_SHARE * f64::from(panels.sheet_width);
    Scale::new(&plot.y, values.into_iter(), most_ticks)
        .relabelled(|name| fitted(name, TEXT_SIZE, room))
}

/// The scale with the most ticks whose labels fit side by side in this `width`.
fn horizontal_scale(plot: &Curves, width: i32) -> Scale {
    let placed = plot
        .series
        .iter()
        .filter(|series| series.stroke != Stroke::Level);
    let points = placed.flat_map(|series| &series.points);
    let values = span(&plot.x, points.map(|point| (point.x, point.x_doubt)));
    let with_ticks = |most_ticks| Scale::new(&plot.x, values.iter().copied(), most_ticks);
    if !plot.x.categories.is_empty() {
        return with_ticks((width / NAME_WIDTH).max(1) as usize);
    }
    let has_room = |&most_ticks: &usize| {
        let label_width = widest(&with_ticks(most_ticks).labels(), TEXT_SIZE) + TICK_GAP;
        label_width * (most_ticks + 1) as f64 <= f64::from(width)
    };
    with_ticks(
        (FEWEST_TICKS..=MOST_TICKS)
            .rev()
            .find(has_room)
            .unwrap_or(FEWEST_TICKS),
    )
}

/// The legend, with an entry for each name of a series, and one for each sign that some point has.
fn legend(plot: &Curves) -> Legend {
    let mut legend = Legend::new(panels::sheet_width(plot));
    let mut names: Numbering<&str> = Numbering::default();
    for series in plot.series.iter().filter(|series| !series.name.is_empty()) {
        if names.insert(&series.name) && names.len() <= MOST_ENTRIES {
            legend.add(&series.name, symbol(series));
        }
    }
    if names.len() > MOST_ENTRIES {
        legend.add(
            &format!("and {} more", names.len() - MOST_ENTRIES),
            Symbol::Column,
        );
    }
    if points(plot).any(|point| point.ringed) {
        legend.add(&plot.ring, Symbol::Ring);
    }
    let mut doubts = points(plot).flat_map(|point| [point.x_doubt, point.y_doubt]);
    if doubts
        .clone()
        .any(|doubt| doubt.deviation.is_some_and(|deviation| deviation > 0.0))
    {
        legend.add("± 1 s.d. over seeds", Symbol::Spread);
    }
    if !plot.series.iter().all(|series| series.name.is_empty())
        && doubts.clone().any(|doubt| doubt.error.is_some())
    {
        legend.add("estimate ± 2 s.e.", Symbol::ErrorBar);
    }
    if doubts.any(|doubt| doubt.is_lower_bound) {
        legend.add("lower bound", Symbol::Bound);
    }
    legend
}

fn symbol(series: &Series) -> Symbol {
    let is_hollow = series.points.iter().any(marks::is_estimate);
    match series.stroke {
        Stroke::Columns => Symbol::Column,
        Stroke::Line | Stroke::Level => Symbol::Line(Line::of(series)),
        Stroke::Marks => Symbol::mark(series, is_hollow, None),
        Stroke::MarkedLine => {
            Symbol::mark(series, is_hollow, series.dash.map(|_| Line::of(series)))
        }
    }
}
