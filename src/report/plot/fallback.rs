//! Text that the shipped font cannot show, as outlines from the system's fonts.
//!
//! `usvg` has a fallback of its own, but gives up on a line that needs two fonts and has a ligature. It also sets
//! right-to-left text off its baseline, so such text is outlined here too.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::LazyLock;

use resvg::usvg::fontdb::{Database, ID, Stretch, Style, Weight};
use rustybuzz::ttf_parser::{GlyphId, OutlineBuilder};
use rustybuzz::{Direction, Face, GlyphBuffer, UnicodeBuffer};
use unicode_bidi::{Level, ParagraphBidiInfo};

use crate::numeric::Sorting;
use crate::report::font::{FACE, is_missing};

/// The fonts that are installed on this machine. They are loaded only when a text first needs them.
pub(super) static SYSTEM_FONTS: LazyLock<Fonts> = LazyLock::new(|| {
    let mut database = Database::new();
    database.load_system_fonts();
    Fonts::new(database)
});

pub(super) fn is_needed(text: &str) -> bool {
    text.chars().any(is_lacking) || ParagraphBidiInfo::new(text, Some(Level::ltr())).has_rtl()
}

fn is_lacking(character: char) -> bool {
    FACE.glyph_index(character).is_none()
}

/// Fonts to fall back on.
pub(super) struct Fonts {
    database: Database,
    /// The faces in the order in which they are tried: plain sans-serif ones first, whatever the order of their files.
    by_preference: Vec<ID>,
}

impl Fonts {
    pub fn new(database: Database) -> Self {
        let mut faces: Vec<_> = database.faces().collect();
        faces.sort_with_key(|face| {
            (
                face.style != Style::Normal,
                face.weight.0.abs_diff(Weight::NORMAL.0),
                face.stretch != Stretch::Normal,
                face.monospaced,
                !face.post_script_name.contains("Sans"),
                &face.post_script_name,
            )
        });
        let by_preference = faces.iter().map(|face| face.id).collect();
        Self {
            database,
            by_preference,
        }
    }

    /// The outline of a line of text, shaped and in visual order.
    pub fn outline(&self, text: &str) -> Outline {
        let mut outline = Outline::default();
        let paragraph = ParagraphBidiInfo::new(text, Some(Level::ltr()));
        let (levels, runs) = paragraph.visual_runs(0..text.len());
        for run in runs {
            let direction = if levels[run.start].is_rtl() {
                Direction::RightToLeft
            } else {
                Direction::LeftToRight
            };
            // The letters of a word may join, so it is set in one font if any has them all.
            for word in in_order(text[run].split_inclusive(' '), direction) {
                if self.add(&mut outline, word, direction) {
                    continue;
                }
                for letter in in_order(word.split_inclusive(|_| true), direction) {
                    if !self.add(&mut outline, letter, direction) {
                        outline.missing.extend(letter.chars());
                        outline.add(&FACE, &shaped(&FACE, letter, direction));
                    }
                }
            }
        }
        outline
    }

    /// Adds the text in the first font that has all of it, and says whether there is one.
    fn add(&self, outline: &mut Outline, text: &str, direction: Direction) -> bool {
        let mut add_in = |face: &Face| {
            let glyphs = shaped(face, text, direction);
            let is_whole = !glyphs.glyph_infos().iter().any(is_missing);
            if is_whole {
                outline.add(face, &glyphs);
            }
            is_whole
        };
        if add_in(&FACE) {
            return true;
        }
        let rare = text.chars().find(|&character| is_lacking(character));
        for &id in &self.by_preference {
            let is_added = self.database.with_face_data(id, |bytes, index| {
                let face = rustybuzz::ttf_parser::Face::parse(bytes, index).ok()?;
                // Shaping is slow, and a font of bitmaps has glyphs but no outlines.
                face.glyph_bounding_box(face.glyph_index(rare?)?)?;
                Some(add_in(&Face::from_face(face)))
            });
            if is_added == Some(Some(true)) {
                return true;
            }
        }
        false
    }
}

/// The pieces of a run of text in visual order, from left to right.
fn in_order<'a>(pieces: impl Iterator<Item = &'a str>, direction: Direction) -> Vec<&'a str> {
    let mut pieces: Vec<&str> = pieces.collect();
    if direction == Direction::RightToLeft {
        pieces.reverse();
    }
    pieces
}

fn shaped(face: &Face, text: &str, direction: Direction) -> GlyphBuffer {
    let mut buffer = UnicodeBuffer::new();
    buffer.push_str(text);
    buffer.set_direction(direction);
    rustybuzz::shape(face, &[], buffer)
}

/// The outline of a text that has the font size 1 and starts at the origin.
#[derive(Default)]
pub(super) struct Outline {
    /// The outline as SVG path data.
    pub path: String,
    pub width: f32,
    /// The characters that no font has. They are drawn as boxes.
    pub missing: BTreeSet<char>,
}

impl Outline {
    fn add(&mut self, face: &Face, glyphs: &GlyphBuffer) {
        let scale = 1.0 / face.units_per_em() as f32;
        for (glyph, position) in glyphs.glyph_infos().iter().zip(glyphs.glyph_positions()) {
            let mut pen = Pen {
                path: &mut self.path,
                left: self.width + scale * position.x_offset as f32,
                baseline: -scale * position.y_offset as f32,
                scale,
            };
            face.outline_glyph(GlyphId(glyph.glyph_id as u16), &mut pen);
            self.width += scale * position.x_advance as f32;
        }
    }
}

/// Writes one glyph to a path. In a font, y grows upwards.
struct Pen<'a> {
    path: &'a mut String,
    left: f32,
    baseline: f32,
    scale: f32,
}

impl Pen<'_> {
    fn command(&mut self, letter: char, points: &[(f32, f32)]) {
        self.path.push(letter);
        for (x, y) in points {
            let x = self.left + self.scale * x;
            let y = self.baseline - self.scale * y;
            _ = write!(self.path, "{x:.4} {y:.4} ");
        }
    }
}

impl OutlineBuilder for Pen<'_> {
    fn move_to(&mut self, x: f32, y: f32) {
        self.command('M', &[(x, y)]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.command('L', &[(x, y)]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.command('Q', &[(x1, y1), (x, y)]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.command('C', &[(x1, y1), (x2, y2), (x, y)]);
    }

    fn close(&mut self) {
        self.command('Z', &[]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Mathematical bold A, which DejaVu's serif has in its bold face and its sans lacks.
    const ELSEWHERE: &str = "\u{1d400}";

    fn with_serif() -> Fonts {
        let mut database = Database::new();
        database.load_font_data(dejavu::serif::bold().to_vec());
        Fonts::new(database)
    }

    #[test]
    fn a_character_comes_from_another_font_or_is_reported() {
        assert!(is_needed(ELSEWHERE) && is_needed("fit لا") && !is_needed("fit é"));
        let text = format!("fit{ELSEWHERE} 中 لا");
        assert_eq!(Vec::from_iter(with_serif().outline(&text).missing), ['中']);
        let without = Fonts::new(Database::new()).outline(&text);
        assert_eq!(String::from_iter(without.missing), format!("中{ELSEWHERE}"));
    }

    #[test]
    fn arabic_is_joined_and_runs_from_right_to_left() {
        // Unicode's presentation forms are the joined shapes, and an override sets them as they are listed.
        let as_seen = "\u{202d}\u{fefb} \u{fe90}\u{fe98}\u{fedb}";
        let fonts = with_serif();
        assert_eq!(fonts.outline("كتب لا").path, fonts.outline(as_seen).path);
    }
}
