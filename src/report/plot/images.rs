//! A plot's SVG as PNG and as PDF.

use std::collections::BTreeSet;

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::roxmltree::{Document, Node};
use resvg::usvg::{Options, Tree};

use super::fallback::{self, Outline, SYSTEM_FONTS};
use super::style::{PIXELS_PER_INCH, failed};
use crate::error::Result;
use crate::report::font;

/// The number of PNG pixels along one pixel of the SVG.
const PNG_PIXELS: f32 = 3.0;
/// The distance from a text's anchor down to its baseline, as a share of the font size. `plotters` makes it half the
/// height of an x.
const BASELINE_DROP: f32 = 0.273;

pub(crate) struct Images {
    pub png: Vec<u8>,
    pub pdf: Vec<u8>,
    /// The characters that no font has.
    pub missing: BTreeSet<char>,
}

impl Images {
    pub fn of(svg: &str) -> Result<Self> {
        let (svg, missing) = with_outlines(svg)?;
        let mut options = Options::default();
        options.fontdb_mut().load_font_data(font::bytes().to_vec());
        let tree = Tree::from_str(&svg, &options).map_err(failed)?;
        let page = svg2pdf::PageOptions {
            dpi: PIXELS_PER_INCH as f32,
        };
        Ok(Self {
            png: png(&tree)?,
            pdf: svg2pdf::to_pdf(&tree, Default::default(), page).map_err(failed)?,
            missing,
        })
    }
}

fn png(tree: &Tree) -> Result<Vec<u8>> {
    let width = (PNG_PIXELS * tree.size().width()) as u32;
    let height = (PNG_PIXELS * tree.size().height()) as u32;
    let mut pixels = Pixmap::new(width, height).ok_or_else(|| failed("it is too large"))?;
    let enlarged = Transform::from_scale(PNG_PIXELS, PNG_PIXELS);
    resvg::render(tree, enlarged, &mut pixels.as_mut());

    // The pixmap's own encoder keeps the alpha channel and compresses little, which makes files three times as large.
    let mut opaque = Vec::with_capacity(pixels.data().len());
    for pixel in pixels.pixels() {
        opaque.extend([pixel.red(), pixel.green(), pixel.blue()]);
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Default);
    encoder.set_filter(png::FilterType::Up);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(&opaque))
        .map_err(failed)?;
    Ok(file)
}

/// The SVG with outlines for each text that needs other fonts, and the characters that none of those has.
fn with_outlines(svg: &str) -> Result<(String, BTreeSet<char>)> {
    let document = Document::parse(svg).map_err(failed)?;
    let mut replaced = String::new();
    let mut copied = 0;
    let mut missing = BTreeSet::new();
    for element in document.descendants() {
        let text = element.text().unwrap_or_default().trim();
        if !element.has_tag_name("text") || !fallback::is_needed(text) {
            continue;
        }
        let outline = SYSTEM_FONTS.outline(text);
        replaced += &svg[copied..element.range().start];
        replaced += &in_place_of(element, &outline);
        copied = element.range().end;
        missing.extend(outline.missing);
    }
    Ok((replaced + &svg[copied..], missing))
}

/// The SVG path element that replaces a text element, with the same position, size and colour.
fn in_place_of(text: Node, outline: &Outline) -> String {
    let attribute = |name| text.attribute(name).unwrap_or_default();
    let left = match attribute("text-anchor") {
        "middle" => -outline.width / 2.0,
        "end" => -outline.width,
        _ => 0.0,
    };
    format!(
        "<path d='{}' fill='{}' transform='{} translate({} {}) scale({}) translate({left} {BASELINE_DROP})'/>",
        outline.path,
        attribute("fill"),
        attribute("transform"),
        attribute("x"),
        attribute("y"),
        attribute("font-size"),
    )
}
