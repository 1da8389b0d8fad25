//! The data of one panel: its lines, marks, bars of doubt and labels, and the tooltips of its points.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::data::{Axis, Curves, Doubt, Point, Series, Stroke};
use super::labels::Room;
use super::scale::Scale;
use super::sheet::{self, Area, Chart, Drawn, Frame, Place};
use super::style::{self, COLUMN, PIXEL, SMALL_TEXT_SIZE, TEXT_SIZE};
use super::symbols::{self, Line, RIGHT, SYMBOL_REACH, Symbol, UP};
use crate::formats::text::excerpt;
use crate::numeric::Sorting;
use crate::report::font::{fitted, text_width};
use crate::report::printable::{escaped, printable};

/// The reach of an error bar to each side in standard errors, which gives about a 95% interval.
const ERROR_BAR: f64 = 2.0;
/// Half a column's width, as a share of the distance to the next.
const HALF_COLUMN_SHARE: f64 = 0.42;
/// The most labels that a panel has room for. If more points have labels, only the ringed points show theirs.
const MOST_LABELS: usize = 12;
/// The most characters that are shown of a point's label.
const LONGEST_LABEL: usize = 32;
/// The font size of the sign for an infinite value, which is a small glyph.
const INFINITY_SIZE: f64 = 1.4 * TEXT_SIZE;
/// The distance from the horizontal axis to the top of an upright name.
const NAME_DROP: i32 = 8 * PIXEL;
/// The distance from a point within which the pointer shows its tooltip.
const HOTSPOT_RADIUS: i32 = 7 * PIXEL;

/// A place that shows some text when it is pointed at.
pub(super) struct Hotspot {
    place: Place,
    text: String,
}

pub(super) fn is_estimate(point: &Point) -> bool {
    point.x_doubt.error.or(point.y_doubt.error).is_some()
}

/// The ends of an estimate's error bar.
pub(super) fn error_bar(axis: &Axis, value: f64, doubt: Doubt) -> Option<[f64; 2]> {
    Some(around(axis, value, ERROR_BAR * doubt.error?))
}

/// The ends of the bar of one standard deviation over seeds.
pub(super) fn spread(axis: &Axis, value: f64, doubt: Doubt) -> Option<[f64; 2]> {
    Some(around(axis, value, doubt.deviation?))
}

/// The values within `reach` of `value`. On an axis from zero, whose quantity cannot be negative, they stop at zero.
fn around(axis: &Axis, value: f64, reach: f64) -> [f64; 2] {
    let floor = if axis.from_zero {
        value.min(0.0)
    } else {
        f64::NEG_INFINITY
    };
    [floor.max(value - reach), value + reach]
}

/// The SVG with an invisible circle at each hotspot, whose title a browser shows.
pub(super) fn with_tooltips(mut svg: String, hotspots: &[Hotspot]) -> String {
    let mut group = String::from("<g fill=\"none\" pointer-events=\"all\">\n");
    for Hotspot {
        place: (x, y),
        text,
    } in hotspots
    {
        let lines: Vec<String> = text.lines().map(printable).collect();
        let text = escaped(&lines.join("\n"));
        group += &format!(
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"{HOTSPOT_RADIUS}\"><title>{text}</title></circle>\n"
        );
    }
    let end = svg.rfind("</svg>").expect("an SVG ends with its tag");
    svg.insert_str(end, &(group + "</g>\n"));
    svg
}

pub(super) struct Panel<'a, 'b> {
    sheet: &'a Area<'b>,
    chart: Chart<'a, 'b>,
    plot: &'a Curves,
    frame: Frame,
    x: Scale,
    y: Scale,
    room: Room,
    hotspots: Vec<Hotspot>,
}

impl<'a, 'b> Panel<'a, 'b> {
    /// Draws the panel's grid and axes.
    pub fn new(
        sheet: &'a Area<'b>,
        frame: Frame,
        plot: &'a Curves,
        [x, y]: [Scale; 2],
    ) -> Drawn<Self> {
        Ok(Self {
            sheet,
            chart: frame.chart(sheet, x.clone(), y.clone())?,
            plot,
            frame,
            x,
            y,
            room: Room::new(frame),
            hotspots: Vec::new(),
        })
    }

    /// Writes the names of the horizontal axis upright under their ticks, in lines of this `length`.
    pub fn draw_upright_names(&self, names: &Scale, length: i32) -> Drawn {
        let font = style::anchored(TEXT_SIZE, HPos::Right).transform(FontTransform::Rotate270);
        for (value, name) in names.ticks() {
            let (x, _) = self.chart.backend_coord(&(value, 0.0));
            let name = fitted(name, TEXT_SIZE, f64::from(length));
            self.sheet
                .draw_text(&name, &font, (x, self.frame.bottom() + NAME_DROP))?;
        }
        Ok(())
    }

    /// Draws the series, with all lines behind all marks.
    pub fn draw(mut self, all: &[&Series]) -> Drawn<Vec<Hotspot>> {
        let points = all.iter().flat_map(|series| &series.points);
        if points.clone().next().is_none() {
            let frame = self.frame;
            let middle = (
                frame.left.midpoint(frame.right()),
                frame.top.midpoint(frame.bottom()),
            );
            sheet::draw_centred(self.sheet, "nothing finite to show", middle, frame.width)?;
        }
        for series in all {
            match series.stroke {
                Stroke::Columns => self.columns(series)?,
                Stroke::Line | Stroke::MarkedLine => self.line(series)?,
                Stroke::Level => self.levels(series)?,
                Stroke::Marks => {}
            }
        }
        for series in all {
            self.points(series)?;
        }
        let labelled = points.filter(|point| !point.label.is_empty());
        let is_crowded = labelled.clone().count() > MOST_LABELS;
        for point in labelled.filter(|point| point.ringed || !is_crowded) {
            self.label(point)?;
        }
        Ok(self.hotspots)
    }

    fn place_of(&self, point: &Point) -> Option<Place> {
        let is_shown = self.x.shows(point.x) && self.y.shows(point.y);
        is_shown.then(|| self.chart.backend_coord(&(point.x, point.y)))
    }

    fn height_of(&self, value: f64) -> i32 {
        let (_, height) = self.chart.backend_coord(&(0.0, value));
        height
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

    fn line(&mut self, series: &Series) -> Drawn {
        let is_upright = !self.plot.y.categories.is_empty();
        let mut points: Vec<&Point> = series.points.iter().collect();
        points.sort_ascending(|point| if is_upright { point.y } else { point.x });
        let places: Vec<Option<Place>> = points.iter().map(|point| self.place_of(point)).collect();
        // A point that has no place breaks the line.
        for stretch in places.split(Option::is_none) {
            let mut path: Vec<Place> = stretch.iter().flatten().copied().collect();
            if let (&[(x, y)], Some(_)) = (&path[..], series.dash) {
                // A lone point gets a short line, since only the dash tells its series.
                path = vec![(x - SYMBOL_REACH, y), (x + SYMBOL_REACH, y)];
            }
            self.room.take_line(&path);
            Line::of(series).draw(self.sheet, &path)?;
        }
        Ok(())
    }

    /// Draws the sign for infinity at the top of the frame, above the point's `x`.
    fn infinity(&mut self, series: &Series, point: &Point) -> Drawn {
        let (x, _) = self.chart.backend_coord(&(point.x, 0.0));
        let place = (x, self.frame.top);
        let colour = symbols::colour_of(series);
        let font = style::anchored(INFINITY_SIZE, HPos::Center).color(&colour);
        self.add_hotspot(series, point, place);
        self.sheet.draw_text("∞", &font, place)
    }

    /// Draws a line across the frame for each point. The signs of its doubt stand at its right end.
    fn levels(&mut self, series: &Series) -> Drawn {
        for point in &series.points {
            let height = self.height_of(point.y);
            let path = [(self.frame.left, height), (self.frame.right(), height)];
            self.room.take_line(&path);
            Line::of(series).draw(self.sheet, &path)?;
            self.vertical_doubt(point, path[1], symbols::colour_of(series))?;
            for place in path {
                self.add_hotspot(series, point, place);
            }
        }
        Ok(())
    }

    /// Draws the marks of a series that has them, and gives its points their tooltips.
    fn points(&mut self, series: &Series) -> Drawn {
        for point in series
            .points
            .iter()
            .filter(|_| series.stroke != Stroke::Level)
        {
            if point.y == f64::INFINITY && self.x.shows(point.x) {
                self.infinity(series, point)?;
            }
            let Some(place) = self.place_of(point) else {
                continue;
            };
            self.add_hotspot(series, point, place);
            if !matches!(series.stroke, Stroke::Marks | Stroke::MarkedLine) {
                continue;
            }
            let colour = symbols::colour_of(series);
            self.vertical_doubt(point, place, colour)?;
            let along = |value: f64| self.chart.backend_coord(&(value, point.y));
            self.doubt(
                &self.plot.x,
                (point.x, point.x_doubt),
                &along,
                RIGHT,
                colour,
            )?;
            Symbol::mark(series, is_estimate(point), None).draw(self.sheet, place)?;
            if point.ringed {
                Symbol::Ring.draw(self.sheet, place)?;
            }
            self.room.take_mark(place);
        }
        Ok(())
    }

    fn vertical_doubt(&self, point: &Point, (x, _): Place, colour: RGBColor) -> Drawn {
        let along = |value: f64| (x, self.height_of(value));
        self.doubt(&self.plot.y, (point.y, point.y_doubt), &along, UP, colour)
    }

    /// Draws the signs of one coordinate's doubt. `along` gives the place of a value of that coordinate, which grows in
    /// this `direction`.
    fn doubt(
        &self,
        axis: &Axis,
        (value, doubt): (f64, Doubt),
        along: &dyn Fn(f64) -> Place,
        direction: Place,
        colour: RGBColor,
    ) -> Drawn {
        if let Some(ends) = spread(axis, value, doubt) {
            symbols::draw_spread(self.sheet, ends.map(along), colour)?;
        }
        if let Some(ends) = error_bar(axis, value, doubt) {
            symbols::draw_error_bar(self.sheet, ends.map(along), direction, colour)?;
        }
        if doubt.is_lower_bound {
            symbols::draw_arrow(self.sheet, along(value), direction, colour)?;
        }
        Ok(())
    }

    fn add_hotspot(&mut self, series: &Series, point: &Point, place: Place) {
        let mut text = point.tooltip.clone();
        if text.is_empty() {
            let name = if point.label.is_empty() {
                &series.name
            } else {
                &point.label
            };
            let x = point.x_doubt.describe(point.x);
            let y = point.y_doubt.describe(point.y);
            text = format!(
                "{name}\n{}: {x}\n{}: {y}",
                self.plot.x.label, self.plot.y.label
            );
        }
        self.hotspots.push(Hotspot {
            place,
            text: text.trim_start().into(),
        });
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bar_stops_at_zero_only_on_an_axis_from_zero() {
        let doubt = Doubt::of_error(Some(1.0));
        assert_eq!(
            error_bar(&Axis::from_zero(""), 0.5, doubt),
            Some([0.0, 2.5])
        );
        assert_eq!(
            error_bar(&Axis::from_zero(""), -0.5, doubt),
            Some([-0.5, 1.5])
        );
        assert_eq!(error_bar(&Axis::linear(""), 0.5, doubt), Some([-1.5, 2.5]));
    }
}
