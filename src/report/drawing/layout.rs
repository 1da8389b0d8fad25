//! Where a diagram's states, edges and labels go.
//!
//! `dagre` sets states and labels in columns, and gives each edge a height of its own in every column that it passes.
//! Edges run horizontally through the columns and bend only between them, so none meets a label or a state.
//!
//! Lengths are in pixels, from the top left corner.

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, LayoutOptions, NodeLabel, RankDir};

use super::diagram::{Diagram, Edge, State};
use crate::numeric::Sorting;
use crate::report::font::widest;

pub(super) const TEXT_SIZE: f64 = 11.0;
pub(super) const LINE_HEIGHT: f64 = 13.0;
/// Texts are measured at a larger size than they are set in, since a browser may have a wider font.
const MEASURED_SIZE: f64 = 1.08 * TEXT_SIZE;
/// How far a loop rises above its state.
pub(super) const LOOP_HEIGHT: f64 = 20.0;
/// The gap between an edge and the label above it.
const LABEL_GAP: f64 = 3.0;
/// The space around the text in a state. It is also the radius of the state's corners, at which no edge ends.
pub(super) const PADDING: f64 = 10.0;
/// The distance between neighbouring ports, which are the points where edges meet a side of a state.
const PORT_PITCH: f64 = 8.0;
/// The least length of an edge's horizontal stretch beside a state. It leaves room for an arrowhead.
const STUB: f64 = 9.0;
const COLUMN_GAP: f64 = 36.0;
const STATE_GAP: f64 = 16.0;
const EDGE_GAP: f64 = 7.0;
const MARGIN: f64 = 8.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Rectangle {
    pub left: f64,
    pub top: f64,
    pub width: f64,
    pub height: f64,
}

impl Rectangle {
    fn of_text(lines: &[String]) -> Self {
        Self {
            width: widest(lines, MEASURED_SIZE),
            height: LINE_HEIGHT * lines.len() as f64,
            ..Self::default()
        }
    }

    /// This rectangle, moved so that the middle of its bottom side is at `(centre, bottom)`.
    fn standing_at(self, centre: f64, bottom: f64) -> Self {
        Self {
            left: centre - self.width / 2.0,
            top: bottom - self.height,
            ..self
        }
    }

    pub fn centre(&self) -> f64 {
        self.left + self.width / 2.0
    }

    pub fn right(&self) -> f64 {
        self.left + self.width
    }

    pub fn bottom(&self) -> f64 {
        self.top + self.height
    }
}

/// A horizontal piece of an edge.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub left: f64,
    pub right: f64,
    pub y: f64,
}

pub(super) struct Route {
    /// The edge's stretches from left to right, whichever way it points.
    pub stretches: Vec<Stretch>,
    pub points_left: bool,
    pub label: Rectangle,
}

pub(super) struct PlacedState {
    pub body: Rectangle,
    pub loop_label: Rectangle,
}

/// The positions of a diagram's states and the routes of its edges, both in the diagram's order.
pub(super) struct Layout {
    pub states: Vec<PlacedState>,
    pub routes: Vec<Route>,
    /// The bounding box of the whole drawing, with its margin.
    pub bounds: Rectangle,
}

/// The nodes at an edge's left end and at its right. Nodes are the states, and after them a point for each start.
#[derive(Clone, Copy)]
struct Ends {
    left: usize,
    right: usize,
}

impl Ends {
    /// The ends of an edge in a diagram with `states` states. The state with the lower index stands further left.
    fn of(edge: &Edge, states: usize) -> Self {
        match edge.from {
            Some(from) => Self {
                left: from.min(edge.to),
                right: from.max(edge.to),
            },
            None => Self {
                left: states + edge.to,
                right: edge.to,
            },
        }
    }
}

pub(super) fn lay_out(diagram: &Diagram) -> Layout {
    let count = diagram.states.len();
    let ends: Vec<Ends> = diagram
        .edges
        .iter()
        .map(|edge| Ends::of(edge, count))
        .collect();
    let mut states = Vec::new();
    for (node, state) in diagram.states.iter().enumerate() {
        let on_right = ends.iter().filter(|ends| ends.left == node).count();
        let on_left = ends.iter().filter(|ends| ends.right == node).count();
        states.push(PlacedState::sized(state, on_left.max(on_right)));
    }
    let graph = arranged(diagram, &states, &ends);
    for (node, state) in states.iter_mut().enumerate() {
        state.move_to(graph.node(&node.to_string()).expect("a node stays"));
    }
    let mut routes = Vec::new();
    for (number, (edge, ends)) in diagram.edges.iter().zip(&ends).enumerate() {
        let [left, right, name] = [ends.left, ends.right, number].map(|id| id.to_string());
        let placed = graph.edge(&left, &right, Some(&name));
        routes.push(Route::through(placed.expect("an edge stays"), edge));
    }

    let mut layout = Layout {
        states,
        routes,
        bounds: Rectangle::default(),
    };
    layout.widen_stretches();
    for node in 0..count {
        layout.attach(node, &ends);
    }
    layout.straighten_starts(diagram);
    layout.measure();
    layout
}

/// The graph as `dagre` lays it out.
fn arranged(
    diagram: &Diagram,
    states: &[PlacedState],
    ends: &[Ends],
) -> Graph<NodeLabel, EdgeLabel> {
    let mut graph = Graph::with_options(GraphOptions {
        directed: true,
        multigraph: true,
        compound: true,
    });
    for (node, state) in states.iter().enumerate() {
        let size = NodeLabel {
            width: state.full_width(),
            height: state.full_height(),
            ..NodeLabel::default()
        };
        graph.set_node(node.to_string(), Some(size));
    }
    for (number, (edge, ends)) in diagram.edges.iter().zip(ends).enumerate() {
        if edge.from.is_none() {
            let point = NodeLabel {
                width: 1.0,
                height: 1.0,
                ..NodeLabel::default()
            };
            graph.set_node(ends.left.to_string(), Some(point));
        }
        let text = Rectangle::of_text(&edge.label);
        let label = EdgeLabel {
            width: text.width.max(1.0),
            height: text.height + LABEL_GAP,
            labelpos: LabelPos::Center,
            ..EdgeLabel::default()
        };
        let [left, right, name] = [ends.left, ends.right, number].map(|id| id.to_string());
        graph.set_edge(left, right, Some(label), Some(&name));
    }
    let options = LayoutOptions {
        rankdir: RankDir::LR,
        nodesep: STATE_GAP,
        edgesep: EDGE_GAP,
        // Every other column holds labels.
        ranksep: 2.0 * COLUMN_GAP,
        marginx: MARGIN,
        marginy: MARGIN,
        ..LayoutOptions::default()
    };
    dagre::layout(&mut graph, Some(options));
    graph
}

impl PlacedState {
    /// A state that is large enough for its text, and for `ports` edges on each side. It has no position yet.
    fn sized(state: &State, ports: usize) -> Self {
        let text = Rectangle::of_text(&state.lines);
        let ports_height = PORT_PITCH * ports.saturating_sub(1) as f64;
        Self {
            body: Rectangle {
                width: text.width.max(LINE_HEIGHT) + 2.0 * PADDING,
                height: text.height.max(ports_height) + 2.0 * PADDING,
                ..text
            },
            loop_label: Rectangle::of_text(&state.loop_label),
        }
    }

    fn full_width(&self) -> f64 {
        (self.body.width + 2.0 * STUB).max(self.loop_label.width)
    }

    fn full_height(&self) -> f64 {
        if self.loop_label.height > 0.0 {
            self.body.height + LOOP_HEIGHT + LABEL_GAP + self.loop_label.height
        } else {
            self.body.height
        }
    }

    fn move_to(&mut self, node: &NodeLabel) {
        let (x, y) = node.x.zip(node.y).expect("a node is placed");
        self.body = self.body.standing_at(x, y + self.full_height() / 2.0);
        let above_loop = self.body.top - LOOP_HEIGHT - LABEL_GAP;
        self.loop_label = self.loop_label.standing_at(x, above_loop);
    }
}

impl Route {
    /// The route through the points that `dagre` gave an edge. Its stretches have no width yet, and the two that touch
    /// states are still missing.
    fn through(placed: &EdgeLabel, edge: &Edge) -> Self {
        let (x, y) = placed.x.zip(placed.y).expect("a label is placed");
        let underline = y + placed.height / 2.0;
        let between_ends = &placed.points[1..placed.points.len() - 1];
        let stretch = |point: &dagre::Point| Stretch {
            left: point.x,
            right: point.x,
            y: if is_same_column(point.x, x) {
                underline
            } else {
                point.y
            },
        };
        Self {
            stretches: between_ends.iter().map(stretch).collect(),
            points_left: edge.from > Some(edge.to),
            label: Rectangle::of_text(&edge.label).standing_at(x, underline - LABEL_GAP),
        }
    }
}

fn is_same_column(x: f64, other: f64) -> bool {
    (x - other).abs() < COLUMN_GAP / 2.0
}

impl Layout {
    /// Half the width of the widest thing in the column whose middle is at `x`.
    fn reach_at(&self, x: f64) -> f64 {
        let states = self
            .states
            .iter()
            .filter(|state| is_same_column(state.body.centre(), x))
            .map(PlacedState::full_width);
        let labels = self
            .routes
            .iter()
            .filter(|route| is_same_column(route.label.centre(), x))
            .map(|route| route.label.width);
        states.chain(labels).fold(0.0, f64::max) / 2.0
    }

    /// Makes each stretch as wide as its column.
    fn widen_stretches(&mut self) {
        for route in 0..self.routes.len() {
            for at in 0..self.routes[route].stretches.len() {
                let reach = self.reach_at(self.routes[route].stretches[at].left);
                let stretch = &mut self.routes[route].stretches[at];
                stretch.left -= reach;
                stretch.right += reach;
            }
        }
    }

    /// Adds the stretches that join edges to the sides of the state `node`, ordered so that they do not cross there.
    fn attach(&mut self, node: usize, ends: &[Ends]) {
        let body = self.states[node].body;
        let reach = self.reach_at(body.centre());
        let port = |rank: usize, ports: usize| {
            body.top + body.height / 2.0 + PORT_PITCH * (rank as f64 - (ports - 1) as f64 / 2.0)
        };
        let routes = || 0..ends.len();

        let mut on_right: Vec<usize> = routes().filter(|&at| ends[at].left == node).collect();
        let first_y = |route: usize| self.routes[route].stretches[0].y;
        on_right.sort_ascending(|&at| first_y(at));
        for (rank, &route) in on_right.iter().enumerate() {
            let stretch = Stretch {
                left: body.right(),
                right: body.centre() + reach,
                y: port(rank, on_right.len()),
            };
            self.routes[route].stretches.insert(0, stretch);
        }

        let mut on_left: Vec<usize> = routes().filter(|&at| ends[at].right == node).collect();
        let last_y = |route: usize| {
            self.routes[route]
                .stretches
                .last()
                .map_or(0.0, |last| last.y)
        };
        on_left.sort_ascending(|&at| last_y(at));
        for (rank, &route) in on_left.iter().enumerate() {
            self.routes[route].stretches.push(Stretch {
                left: body.centre() - reach,
                right: body.left,
                y: port(rank, on_left.len()),
            });
        }
    }

    /// Makes the arrows into start states of the first column short and straight. Nothing else lies to their left.
    fn straighten_starts(&mut self, diagram: &Diagram) {
        let centres = self.states.iter().map(|state| state.body.centre());
        let first_column = centres.fold(f64::INFINITY, f64::min);
        for (edge, route) in diagram.edges.iter().zip(&mut self.routes) {
            if is_same_column(self.states[edge.to].body.centre(), first_column)
                && edge.from.is_none()
            {
                let last = route.stretches[route.stretches.len() - 1];
                let left = last.left - route.label.width - 2.0 * STUB;
                route.label = route
                    .label
                    .standing_at(left.midpoint(last.left), last.y - LABEL_GAP);
                route.stretches = vec![Stretch { left, ..last }];
            }
        }
    }

    /// Sets `bounds`. Those of `dagre` would leave out edges that pass above or below everything else.
    fn measure(&mut self) {
        let stretches = self.routes.iter().flat_map(|route| &route.stretches);
        let heights = stretches.map(|stretch| stretch.y);
        let bottoms = self.states.iter().map(|state| state.body.bottom());
        let rights = self
            .states
            .iter()
            .map(|state| state.body.centre() + state.full_width() / 2.0);
        let lefts = self.routes.iter().map(|route| route.stretches[0].left);
        let body_lefts = self
            .states
            .iter()
            .map(|state| state.body.centre() - state.full_width() / 2.0);
        let left = lefts.chain(body_lefts).fold(f64::INFINITY, f64::min) - MARGIN;
        let top = heights.clone().fold(MARGIN, f64::min) - MARGIN;
        self.bounds = Rectangle {
            left,
            top,
            width: rights.fold(0.0, f64::max) + MARGIN - left,
            height: heights.chain(bottoms).fold(0.0, f64::max) + MARGIN - top,
        };
    }
}
