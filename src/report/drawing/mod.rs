//! A drawing of a small automaton, as SVG.
//!
//! `diagram` says what is shown, `layout` where it goes, and `svg` writes that down.

mod diagram;
mod layout;
mod svg;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::model::Automaton;
use crate::numeric::Weight;
use diagram::Diagram;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Drawing {
    pub svg: String,
    /// The drawn arcs' share of the expected count of all arcs, or `None` if no arc is left out.
    pub shown_share: Option<f64>,
}

/// Draws an automaton, or returns `None` if it is too large to read.
///
/// `counts` are the expected counts of its starts, arcs and final states. If they are given, the automaton may have any
/// number of arcs, since the rare ones can be left out.
pub(crate) fn draw(automaton: &Automaton, counts: Option<&[Weight]>) -> Option<Drawing> {
    let diagram = Diagram::of(automaton, counts)?;
    Some(Drawing {
        svg: svg::write(&diagram, &layout::lay_out(&diagram)),
        shown_share: diagram.shown_share,
    })
}

/// The SVG of an automaton that is small enough to show with all of its arcs.
pub(crate) fn whole(automaton: &Automaton) -> Option<String> {
    draw(automaton, None).map(|drawing| drawing.svg)
}
