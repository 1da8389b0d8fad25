//! A legend whose entries flow in rows under the plot.
//!
//! The legend of `plotters` is one column inside the frame, where it would hide data.

use plotters::style::text_anchor::HPos;

use super::sheet::{Area, Drawn, Place};
use super::style::{self, PIXEL, TEXT_SIZE, WIDTH};
use super::symbols::{SYMBOL_REACH, Symbol};
use crate::formats::text::excerpt;
use crate::report::font::text_width;
use crate::report::printable::printable;

const ROW_HEIGHT: i32 = 22 * PIXEL;
const BOTTOM_MARGIN: i32 = 4 * PIXEL;
const INDENT: i32 = 60 * PIXEL;
/// The distance from an entry's left end to its name.
const NAME_OFFSET: i32 = 31 * PIXEL;
/// The width of an entry without its name: the symbol, and the gap to the next entry.
const ENTRY_ROOM: i32 = 48 * PIXEL;
/// The most characters that are shown of an entry's name.
const LONGEST_NAME: usize = 60;

struct Entry {
    name: String,
    symbol: Symbol,
    /// The middle of the entry's left end.
    place: Place,
}

pub(super) struct Legend {
    entries: Vec<Entry>,
    next_left: i32,
    /// The y coordinate of the bottom of the last row.
    bottom: i32,
}

impl Legend {
    pub fn below(top: i32) -> Self {
        Self {
            entries: Vec::new(),
            next_left: WIDTH,
            bottom: top,
        }
    }

    pub fn add(&mut self, name: &str, symbol: Symbol) {
        let name = printable(&excerpt(name, LONGEST_NAME));
        let width = ENTRY_ROOM + text_width(&name, TEXT_SIZE) as i32;
        if self.next_left + width > WIDTH {
            self.next_left = INDENT;
            self.bottom += ROW_HEIGHT;
        }
        let place = (self.next_left, self.bottom - ROW_HEIGHT / 2);
        self.entries.push(Entry {
            name,
            symbol,
            place,
        });
        self.next_left += width;
    }

    /// The y coordinate at which the legend, and so the sheet, ends.
    pub fn bottom(&self) -> i32 {
        self.bottom + BOTTOM_MARGIN
    }

    pub fn draw(&self, sheet: &Area) -> Drawn {
        let font = style::anchored(TEXT_SIZE, HPos::Left);
        for entry in &self.entries {
            let (left, middle) = entry.place;
            entry.symbol.draw(sheet, (left + SYMBOL_REACH, middle))?;
            sheet.draw_text(&entry.name, &font, (left + NAME_OFFSET, middle))?;
        }
        Ok(())
    }
}
