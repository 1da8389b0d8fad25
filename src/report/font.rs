//! The font of plots and drawings. It ships in the binary, so they need no system library and are the same everywhere.

use std::sync::LazyLock;

use rustybuzz::{Face, GlyphInfo, UnicodeBuffer};

use super::printable::printable;
use crate::formats::text::excerpt;

/// The SVG `font-family`: the shipped font, and then substitutes for a browser that lacks it.
pub(super) const FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::from_slice(bytes(), 0).expect("the font in the binary is whole"));

pub(super) fn bytes() -> &'static [u8] {
    dejavu::sans::regular()
}

/// Whether `glyph` is the box that a font draws for a character that it lacks.
pub(super) fn is_missing(glyph: &GlyphInfo) -> bool {
    glyph.glyph_id == 0
}

/// The width of `text` in the shipped font. A character that the font lacks counts as one em wide, as Chinese ones are,
/// so that no layout depends on the system's fonts.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let mut buffer = UnicodeBuffer::new();
    buffer.push_str(text);
    let shaped = rustybuzz::shape(&FACE, &[], buffer);
    let mut ems = 0.0;
    for (glyph, position) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
        ems += if is_missing(glyph) {
            1.0
        } else {
            f64::from(position.x_advance) / f64::from(FACE.units_per_em())
        };
    }
    ems * size
}

/// The width of the widest of some texts.
pub(super) fn widest(texts: &[String], size: f64) -> f64 {
    let widths = texts.iter().map(|text| text_width(text, size));
    widths.fold(0.0, f64::max)
}

/// A user's text as it can be shown in a line of this `width`: without control characters, and cut short if need be.
pub(super) fn fitted(text: &str, size: f64, width: f64) -> String {
    /// No line of a plot has room for more characters.
    const MOST_CHARACTERS: usize = 200;
    let shortened = |length: usize| printable(&excerpt(text, length));
    let whole = shortened(MOST_CHARACTERS);
    if text_width(&whole, size) <= width {
        return whole;
    }
    let lengths: Vec<usize> = (1..MOST_CHARACTERS).collect();
    let fitting = lengths.partition_point(|&length| text_width(&shortened(length), size) <= width);
    shortened(fitting.max(1))
}

/// A user's text in lines of this `width`, broken at spaces. The last line that is allowed is cut short if need be.
pub(super) fn wrapped(text: &str, size: f64, width: f64) -> Vec<String> {
    const MOST_LINES: usize = 3;
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        let is_last = lines.len() == MOST_LINES;
        match lines.last_mut() {
            Some(line) if is_last || text_width(&format!("{line} {word}"), size) <= width => {
                line.extend([" ", word])
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| fitted(line, size, width)).collect()
}
