//! Plots. An experiment gives the data, `plotters` draws it as SVG, and the PNG and the PDF are made from that.

mod bars;
mod curves;
mod data;
mod fallback;
mod images;
mod labels;
mod legend;
mod marks;
mod panels;
mod scale;
mod sheet;
mod style;
mod symbols;
#[cfg(test)]
mod tests;

pub(crate) use data::{Axis, Bar, Bars, Curves, Doubt, Layout, Level, Plot, Point, Series, Stroke};
pub(super) use images::Images;

use crate::error::Result;

impl Plot {
    pub(super) fn svg(&self) -> Result<String> {
        match self {
            Self::Curves(plot) => curves::svg(plot, panels::FULL_HEIGHT),
            Self::Bars(plot) => bars::svg(plot),
        }
    }
}

impl Curves {
    /// The SVG of this plot at a reduced height, for a section of a page.
    pub(super) fn small_svg(&self) -> Result<String> {
        curves::svg(self, panels::SMALL_HEIGHT)
    }
}
