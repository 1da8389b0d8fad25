//! A legend whose entries flow in rows under the plot.
//!
//! The legend of `plotters` is one column inside the frame, where it would hide data.

use plotters::style::text_anchor::HPos;

use super::sheet::{Area, Drawn, Place, WRAPPED_HEIGHT};
use super::style::{self, PIXEL, TEXT_SIZE};
use super::symbols::{SYMBOL_REACH, Symbol};
use crate::report::font::{widest, wrapped};

const ROW_HEIGHT: i32 = 22 * PIXEL;
const BOTTOM_MARGIN: i32 = 4 * PIXEL;
/// The indent of the rows is the sheet's width divided by this.
const WIDTHS_PER_INDENT: i32 = 12;
/// The distance from an entry's left end to its name.
const NAME_OFFSET: i32 = 31 * PIXEL;
/// The width of an entry without its name: the symbol, and the gap to the next entry.
const ENTRY_ROOM: i32 = 48 * PIXEL;

struct Entry {
    lines: Vec<String>,
    symbol: Symbol,
    /// The middle of the entry's left end.
    place: Place,
}

pub(super) struct Legend {
    entries: Vec<Entry>,
    width: i32,
    next_left: i32,
    /// The height of the rows so far.
    rows_height: i32,
}

impl Legend {
    /// An empty legend for a sheet of this `width`.
    pub fn new(width: i32) -> Self {
        Self {
            entries: Vec::new(),
            width,
            next_left: width,
            rows_height: 0,
        }
    }

    pub fn add(&mut self, name: &str, symbol: Symbol) {
        let indent = self.width / WIDTHS_PER_INDENT;
        let lines = wrapped(name, TEXT_SIZE, f64::from(self.width - indent - ENTRY_ROOM));
        let width = ENTRY_ROOM + widest(&lines, TEXT_SIZE) as i32;
        if self.next_left + width > self.width || lines.len() > 1 {
            self.next_left = indent;
            self.rows_height += ROW_HEIGHT;
        }
        let place = (self.next_left, self.rows_height - ROW_HEIGHT / 2);
        self.rows_height += (lines.len() as i32 - 1) * WRAPPED_HEIGHT;
        self.next_left += if lines.len() > 1 { self.width } else { width };
        self.entries.push(Entry {
            lines,
            symbol,
            place,
        });
    }

    pub fn height(&self) -> i32 {
        self.rows_height + BOTTOM_MARGIN
    }

    pub fn draw(&self, sheet: &Area, top: i32) -> Drawn {
        let font = style::anchored(TEXT_SIZE, HPos::Left);
        for entry in &self.entries {
            let (left, below_top) = entry.place;
            let middle = top + below_top;
            entry.symbol.draw(sheet, (left + SYMBOL_REACH, middle))?;
            for (number, line) in (0..).zip(&entry.lines) {
                sheet.draw_text(
                    line,
                    &font,
                    (left + NAME_OFFSET, middle + number * WRAPPED_HEIGHT),
                )?;
            }
        }
        Ok(())
    }
}
