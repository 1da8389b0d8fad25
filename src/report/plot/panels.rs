//! Where a plot's panels stand on its sheet.

use super::data::Curves;
use super::sheet::{Frame, LINE_HEIGHT, TICKS_HEIGHT, TOP_MARGIN, WRAPPED_HEIGHT};
use super::style::{PIXEL, PIXELS_PER_INCH, TEXT_SIZE, WIDTH};
use crate::report::font::{widest, wrapped};

/// The height of the frame of a report's figure.
pub(super) const FULL_HEIGHT: i32 = 356 * PIXEL;
/// The height of the frame of a plot in a model's section.
pub(super) const SMALL_HEIGHT: i32 = 140 * PIXEL;
/// The least height of a frame. A plot that is given too little height for it grows.
const LEAST_HEIGHT: i32 = 60 * PIXEL;
/// A frame's height as a share of its panel's width, where the plot does not set its height.
const ASPECT: f64 = 0.7;
/// The height that the frames together need for the usual name of a vertical axis.
const AXIS_NAME_LENGTH: i32 = 190 * PIXEL;
/// The least width for each column of panels.
const COLUMN_WIDTH: i32 = 180 * PIXEL;
/// The height for each name on a vertical axis of names.
pub(super) const CATEGORY_HEIGHT: i32 = 20 * PIXEL;
/// The most names for which a vertical axis of names grows.
const MOST_CATEGORY_ROWS: usize = 50;
/// The least gap between names that stand side by side.
const NAME_GAP: i32 = 8 * PIXEL;
/// The greatest length of an upright name.
const LONGEST_NAME: i32 = 190 * PIXEL;
/// About the part of a panel's width that its frame does not have.
const MARGINS_WIDTH: i32 = 110 * PIXEL;
/// The space to the right of each frame, into which the last tick's label may reach.
const RIGHT_ROOM: i32 = 24 * PIXEL;

/// A grid of panels, filled row by row.
pub(super) struct Panels {
    pub sheet_width: i32,
    pub columns: usize,
    rows: usize,
    /// The top of the first row, below the plot's title.
    pub top: i32,
    heading_height: i32,
    /// The lines of each panel's heading.
    pub headings: Vec<Vec<String>>,
    /// The room under each frame for upright names on the horizontal axis, or 0 if its labels are level.
    pub names_length: i32,
    pub frame_height: i32,
}

pub(super) fn sheet_width(plot: &Curves) -> i32 {
    plot.layout.width_inches.map_or(WIDTH, from_inches)
}

/// The length of the longest name on the horizontal axis, or 0 if the names fit side by side in a panel of this `width`.
fn upright_names_length(plot: &Curves, width: i32) -> i32 {
    let names = &plot.x.categories[..plot.x.categories.len().min(MOST_CATEGORY_ROWS)];
    let longest = widest(names, TEXT_SIZE).ceil() as i32;
    let needed = (longest + NAME_GAP) * names.len() as i32;
    if needed + MARGINS_WIDTH <= width {
        0
    } else {
        longest.min(LONGEST_NAME)
    }
}

fn from_inches(inches: f64) -> i32 {
    (inches * f64::from(PIXELS_PER_INCH)).round() as i32 * PIXEL
}

impl Panels {
    /// The grid for a plot whose legend takes `legend_height`. Unless the plot sets its height, no frame is taller
    /// than `tallest_frame`.
    pub fn new(plot: &Curves, legend_height: i32, tallest_frame: i32) -> Self {
        let layout = &plot.layout;
        let sheet_width = sheet_width(plot);
        let count = layout.panels.len().max(1);
        let most_columns = (sheet_width / COLUMN_WIDTH).max(1) as usize;
        let rows = count.div_ceil(most_columns);
        let mut panels = Self {
            sheet_width,
            columns: count.div_ceil(rows),
            rows,
            top: TOP_MARGIN
                + if layout.title.is_empty() {
                    0
                } else {
                    LINE_HEIGHT
                },
            heading_height: 0,
            headings: Vec::new(),
            names_length: 0,
            frame_height: 0,
        };
        panels.names_length = upright_names_length(plot, sheet_width / panels.columns as i32);
        let heading_width = f64::from(sheet_width - MARGINS_WIDTH) / panels.columns as f64;
        panels.headings = layout
            .panels
            .iter()
            .map(|heading| wrapped(heading, TEXT_SIZE, heading_width))
            .collect();
        if let Some(lines) = panels.headings.iter().map(Vec::len).max() {
            panels.heading_height = LINE_HEIGHT + (lines as i32 - 1) * WRAPPED_HEIGHT;
        }
        let names = plot.y.categories.len().min(MOST_CATEGORY_ROWS);
        let frame_height = match layout.height_inches {
            Some(inches) => {
                (from_inches(inches) - panels.legend_top() - legend_height) / rows as i32
            }
            None if names > 0 => (names as i32 + 1) * CATEGORY_HEIGHT,
            None => {
                let shapely = (ASPECT * f64::from(sheet_width) / panels.columns as f64) as i32;
                tallest_frame.min(shapely.max(AXIS_NAME_LENGTH / rows as i32))
            }
        };
        let room_for_names = names as i32 * CATEGORY_HEIGHT;
        panels.frame_height = frame_height.max(LEAST_HEIGHT).max(room_for_names);
        panels
    }

    fn row_height(&self) -> i32 {
        self.heading_height + self.frame_height + TICKS_HEIGHT + self.names_length
    }

    /// The y coordinate halfway between the first frame's top and the last one's bottom.
    pub fn middle(&self) -> i32 {
        let bottom =
            self.top + self.rows as i32 * self.row_height() - TICKS_HEIGHT - self.names_length;
        (self.top + self.heading_height).midpoint(bottom)
    }

    /// The y coordinate below the panels and the name of the horizontal axis.
    pub fn legend_top(&self) -> i32 {
        self.top + self.rows as i32 * self.row_height() + LINE_HEIGHT
    }

    /// The frame of the panel with this index, if the frames of the first column begin at `left`.
    pub fn frame(&self, index: usize, left: i32) -> Frame {
        let (row, column) = ((index / self.columns) as i32, (index % self.columns) as i32);
        let column_width = (self.sheet_width - left) / self.columns as i32;
        Frame {
            left: left + column * column_width,
            top: self.top + row * self.row_height() + self.heading_height,
            width: column_width - RIGHT_ROOM,
            height: self.frame_height,
        }
    }
}
