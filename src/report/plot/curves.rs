//! Series of points on two axes.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::data::{Curves, Point, Series, Stroke};
use super::labels::Room;
use super::legend::Legend;
use super::scale::{MOST_TICKS, Scale};
use super::sheet::{self, Area, Chart, Drawn, Frame, Place, TOP_MARGIN};
use super::style::{self, COLUMN, PIXEL, SMALL_TEXT_SIZE, TEXT_SIZE, THIN, WIDTH};
use super::symbols::{Line, Symbol};
use crate::error::Result;
use crate::formats::text::excerpt;
use crate::numeric::Sorting;
use crate::report::font::{text_width, widest};
use crate::report::printable::printable;

/// The height of the frame of a report's figure.
pub(super) const FULL_HEIGHT: i32 = 356 * PIXEL;
/// The height of the frame of a plot in a model's section.
pub(super) const SMALL_HEIGHT: i32 = 140 * PIXEL;
/// The least height for each tick of a linear vertical axis, so that the ticks' labels stay apart.
const TICK_ROOM: i32 = 24 * PIXEL;
/// The space to the left of the frame, in addition to the width of the ticks' labels. It holds the axis's name.
const LEFT_ROOM: i32 = 40 * PIXEL;
const RIGHT_ROOM: i32 = 24 * PIXEL;
/// The distance from the left of the sheet to the middle of the vertical axis's name.
const AXIS_NAME_INDENT: i32 = 13 * PIXEL;
/// The ends of an error bar in standard errors, which is about a 95% interval.
const ERROR_BAR: [f64; 2] = [-2.0, 2.0];
/// How far the cap of an error bar reaches to each side.
const CAP_REACH: i32 = 3 * PIXEL;
/// Half a column's width, as a share of the distance to the next.
const HALF_COLUMN_SHARE: f64 = 0.42;
/// The most labels that a plot has room for. If more points have labels, only the ringed points show theirs.
const MOST_LABELS: usize = 12;
/// The most characters that are shown of a point's label.
const LONGEST_LABEL: usize = 32;

pub(super) fn svg(plot: &Curves, height: i32) -> Result<String> {
    let x = Scale::new(&plot.x, points(plot).map(|point| point.x), MOST_TICKS);
    let upright_ticks = MOST_TICKS.min((height / TICK_ROOM) as usize);
    let y = Scale::new(&plot.y, heights(plot).into_iter(), upright_ticks);
    let frame = Frame {
        left_room: LEFT_ROOM + widest(&y.labels(), TEXT_SIZE) as i32,
        right_room: RIGHT_ROOM,
        height,
    };
    let legend = legend(plot, frame.bottom());
    sheet::svg(legend.bottom(), |sheet| {
        let middle = TOP_MARGIN + height / 2;
        let centred = style::anchored(TEXT_SIZE, HPos::Center);
        let upright = centred.transform(FontTransform::Rotate270);
        sheet.draw_text(&plot.y.label, &upright, (AXIS_NAME_INDENT, middle))?;
        let mut drawing = Drawing {
            sheet,
            chart: frame.chart(sheet, x.clone(), y.clone(), &plot.x.label)?,
            x,
            y,
            room: Room::new((frame.left_room, TOP_MARGIN + height)),
        };
        if points(plot).next().is_none() {
            sheet.draw_text("nothing finite to show", &centred, (WIDTH / 2, middle))?;
        }
        drawing.data(plot)?;
        legend.draw(sheet)
    })
}

fn points(plot: &Curves) -> impl Iterator<Item = &Point> + Clone {
    plot.series.iter().flat_map(|series| &series.points)
}

/// The values at the ends of a point's error bar; its own value twice if it is exact.
fn error_bar(point: &Point) -> [f64; 2] {
    ERROR_BAR.map(|errors| point.y + errors * point.error.unwrap_or(0.0))
}

/// The values that the vertical axis must span. A logarithmic axis ignores the lower ends of error bars, which may be
/// arbitrarily near to zero.
fn heights(plot: &Curves) -> Vec<f64> {
    let mut heights = Vec::new();
    for point in points(plot) {
        let [low, high] = error_bar(point);
        heights.extend([if plot.y.logarithmic { point.y } else { low }, high]);
    }
    heights
}

/// The legend, with an entry for each series that has a name, and one for the ring if any point is ringed.
fn legend(plot: &Curves, top: i32) -> Legend {
    let mut legend = Legend::below(top);
    for series in plot.series.iter().filter(|series| !series.name.is_empty()) {
        let symbol = match series.stroke {
            Stroke::Columns => Symbol::Column,
            Stroke::Line => Symbol::Line(Line::plain(series.colour)),
            Stroke::Marks | Stroke::MarkedLine => Symbol::Mark {
                colour: series.colour,
                is_hollow: series.points.iter().any(|point| point.error.is_some()),
            },
        };
        legend.add(&series.name, symbol);
    }
    if points(plot).any(|point| point.ringed) {
        legend.add(&plot.ring, Symbol::Ring);
    }
    legend
}

struct Drawing<'a, 'b> {
    sheet: &'a Area<'b>,
    chart: Chart<'a, 'b>,
    x: Scale,
    y: Scale,
    room: Room,
}

impl Drawing<'_, '_> {
    fn data(&mut self, plot: &Curves) -> Drawn {
        for series in &plot.series {
            let solid = Line {
                colour: style::colour(series.colour),
                dash: None,
            };
            match series.stroke {
                Stroke::Columns => self.columns(series)?,
                Stroke::Line => self.line(series, Line::plain(series.colour))?,
                Stroke::MarkedLine => self.line(series, solid)?,
                Stroke::Marks => {}
            }
        }
        for series in &plot.series {
            if matches!(series.stroke, Stroke::Marks | Stroke::MarkedLine) {
                self.marks(series)?;
            }
        }
        let labelled = points(plot).filter(|point| !point.label.is_empty());
        let is_crowded = labelled.clone().count() > MOST_LABELS;
        for point in labelled.filter(|point| point.ringed || !is_crowded) {
            self.label(point)?;
        }
        Ok(())
    }

    fn place_of(&self, point: &Point) -> Option<Place> {
        let is_shown = self.x.shows(point.x) && self.y.shows(point.y);
        is_shown.then(|| self.chart.backend_coord(&(point.x, point.y)))
    }

    fn columns(&mut self, series: &Series) -> Drawn {
        let column = |point: &Point| {
            let top_left = (point.x - HALF_COLUMN_SHARE, point.y);
            let bottom_right = (point.x + HALF_COLUMN_SHARE, 0.0);
            Rectangle::new([top_left, bottom_right], COLUMN.filled())
        };
        self.chart.draw_series(series.points.iter().map(column))?;
        Ok(())
    }

    fn line(&mut self, series: &Series, line: Line) -> Drawn {
        let places = series
            .points
            .iter()
            .filter_map(|point| self.place_of(point));
        let mut path: Vec<Place> = places.collect();
        path.sort_with_key(|&(x, _)| x);
        self.room.take_line(&path);
        line.draw(self.sheet, &path)
    }

    fn marks(&mut self, series: &Series) -> Drawn {
        let stroke = style::colour(series.colour).stroke_width(THIN);
        for point in &series.points {
            let Some(place) = self.place_of(point) else {
                continue;
            };
            if point.error.is_some() {
                let [low, high] = error_bar(point);
                let ends = [low, high].map(|end| self.chart.backend_coord(&(point.x, end)));
                self.sheet.draw(&PathElement::new(ends, stroke))?;
                for (x, y) in ends {
                    let cap = [(x - CAP_REACH, y), (x + CAP_REACH, y)];
                    self.sheet.draw(&PathElement::new(cap, stroke))?;
                }
            }
            let mark = Symbol::Mark {
                colour: series.colour,
                is_hollow: point.error.is_some(),
            };
            mark.draw(self.sheet, place)?;
            if point.ringed {
                Symbol::Ring.draw(self.sheet, place)?;
            }
            self.room.take_mark(place);
        }
        Ok(())
    }

    /// Draws a point's label, unless there is no room for it.
    fn label(&mut self, point: &Point) -> Drawn {
        let label = printable(&excerpt(&point.label, LONGEST_LABEL));
        let width = text_width(&label, SMALL_TEXT_SIZE) as i32;
        if let Some(place) = self.place_of(point)
            && let Some(centre) = self.room.take_label(place, width)
        {
            let font = style::anchored(SMALL_TEXT_SIZE, HPos::Center);
            self.sheet.draw_text(&label, &font, centre)?;
        }
        Ok(())
    }
}
