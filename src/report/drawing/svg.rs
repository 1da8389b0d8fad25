//! A diagram that is laid out, as SVG.

use super::diagram::{Diagram, State};
use super::layout::{
    LINE_HEIGHT, LOOP_HEIGHT, Layout, PADDING, PlacedState, Rectangle, Route, TEXT_SIZE,
};
use crate::report::font::FAMILY;

const LINE_COLOUR: &str = "#555";
/// The colour of edges that lead back to the left. A second colour helps the eye to follow them.
const BACK_COLOUR: &str = "#0072b2";
/// The distance between the two outlines of a final state.
const FINAL_INSET: f64 = 3.0;
/// The distance from the middle of a state's top to each end of its loop.
const LOOP_REACH: f64 = 6.0;
/// A cubic Bézier curve whose control points are level rises by this share of their height.
const BEZIER_RISE: f64 = 0.75;
/// The distance from the middle of a line of text to its baseline.
const BASELINE_DROP: f64 = 0.35 * TEXT_SIZE;
/// A page may shrink a wide drawing to this share of its size, and must then scroll it.
const LEAST_SCALE: f64 = 0.75;

pub(super) fn write(diagram: &Diagram, layout: &Layout) -> String {
    let mut svg = Svg::default();
    for (edge, route) in diagram.edges.iter().zip(&layout.routes) {
        svg.edge(route);
        svg.text(&edge.label, route.label);
    }
    for (state, placed) in diagram.states.iter().zip(&layout.states) {
        svg.state(state, placed);
    }
    let Svg { lines, texts } = svg;
    let Rectangle {
        left,
        top,
        width,
        height,
    } = layout.bounds;
    let least_width = LEAST_SCALE * width;
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' role='img' aria-label='The automaton' \
         width='{width:.0}' height='{height:.0}' viewBox='{left:.0} {top:.0} {width:.0} {height:.0}' \
         style='max-width: 100%; min-width: {least_width:.0}px; height: auto'>\
         <g fill='none' stroke='{LINE_COLOUR}'>{lines}</g>\
         <g font-size='{TEXT_SIZE}' font-family='{FAMILY}' text-anchor='middle'>{texts}</g></svg>"
    )
}

#[derive(Default)]
struct Svg {
    lines: String,
    texts: String,
}

impl Svg {
    fn edge(&mut self, route: &Route) {
        let first = route.stretches[0];
        let mut last = first;
        let mut path = format!("M{:.1} {:.1}H{:.1}", first.left, first.y, first.right);
        for &next in &route.stretches[1..] {
            let middle = last.right.midpoint(next.left);
            path += &format!(
                "C{middle:.1} {:.1} {middle:.1} {y:.1} {:.1} {y:.1}H{:.1}",
                last.y,
                next.left,
                next.right,
                y = next.y
            );
            last = next;
        }
        if route.points_left {
            self.lines += &format!("<path d='{path}' stroke='{BACK_COLOUR}'/>");
            self.arrowhead(first.left, first.y, 180.0, BACK_COLOUR);
        } else {
            self.lines += &format!("<path d='{path}'/>");
            self.arrowhead(last.right, last.y, 0.0, LINE_COLOUR);
        }
    }

    fn state(&mut self, state: &State, placed: &PlacedState) {
        let body = placed.body;
        self.outline(body, 0.0);
        if state.is_final {
            self.outline(body, FINAL_INSET);
        }
        self.text(&state.lines, body);
        if !state.loop_label.is_empty() {
            let rise = LOOP_HEIGHT / BEZIER_RISE;
            let span = 2.0 * LOOP_REACH;
            self.lines += &format!(
                "<path d='M{:.1} {:.1}c-{span} -{rise:.1} {} -{rise:.1} {span} 0'/>",
                body.centre() - LOOP_REACH,
                body.top,
                2.0 * span
            );
            let degrees = rise.atan2(-span).to_degrees();
            self.arrowhead(body.centre() + LOOP_REACH, body.top, degrees, LINE_COLOUR);
            self.text(&state.loop_label, placed.loop_label);
        }
    }

    fn outline(&mut self, body: Rectangle, inset: f64) {
        self.lines += &format!(
            "<rect x='{:.1}' y='{:.1}' width='{:.1}' height='{:.1}' rx='{}' fill='#f4f7fa'/>",
            body.left + inset,
            body.top + inset,
            body.width - 2.0 * inset,
            body.height - 2.0 * inset,
            PADDING - inset
        );
    }

    fn arrowhead(&mut self, x: f64, y: f64, degrees: f64, colour: &str) {
        self.lines += &format!(
            "<path d='M0 0l-8 3v-6z' fill='{colour}' stroke='none' transform='translate({x:.1} {y:.1}) rotate({degrees:.0})'/>"
        );
    }

    /// Writes lines of text, centred in the rectangle `around`.
    fn text(&mut self, lines: &[String], around: Rectangle) {
        let top = around.top + (around.height - LINE_HEIGHT * lines.len() as f64) / 2.0;
        for (row, line) in lines.iter().enumerate() {
            let y = top + LINE_HEIGHT * (row as f64 + 0.5) + BASELINE_DROP;
            let line = line
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;");
            self.texts += &format!("<text x='{:.1}' y='{y:.1}'>{line}</text>", around.centre());
        }
    }
}
