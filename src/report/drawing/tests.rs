use rand::Rng;

use super::diagram::Diagram;
use super::layout::{Layout, Rectangle, lay_out};
use super::*;
use crate::testing::{automaton, rng};

/// A random automaton that is hard to draw: it has loops, arcs both ways, several starts and unreachable states.
fn tangle(seed: u64, states: usize, arcs: usize) -> Automaton {
    let mut rng = rng(seed);
    let name = |state: usize| format!("{}{state}", "state_".repeat(state % 6));
    let mut text = format!("start {} [0.5]\n", name(0));
    if states > 1 {
        text += &format!("start {}\n", name(states - 1));
    }
    for state in 0..states {
        text += &format!("final {} [0.25]\n", name(state));
    }
    for arc in 0..arcs {
        let from = name(rng.random_range(0..states));
        let to = name(rng.random_range(0..states));
        text += &format!("{from} -> {to} '{}{arc}' [0.125]\n", "w".repeat(arc % 9));
    }
    automaton(&text)
}

fn overlap(one: &Rectangle, other: &Rectangle) -> bool {
    let is_left = |a: &Rectangle, b: &Rectangle| a.right() <= b.left + 1e-6;
    let is_above = |a: &Rectangle, b: &Rectangle| a.bottom() <= b.top + 1e-6;
    !(is_left(one, other) || is_left(other, one) || is_above(one, other) || is_above(other, one))
}

/// Rectangles that hold every edge: its stretches, and the bends between them.
fn lines(layout: &Layout) -> Vec<Rectangle> {
    let between = |left: f64, right: f64, y: f64, other_y: f64| Rectangle {
        left,
        top: y.min(other_y),
        width: right - left,
        height: (y - other_y).abs(),
    };
    let mut lines = Vec::new();
    for route in &layout.routes {
        for one in &route.stretches {
            lines.push(between(one.left, one.right, one.y, one.y));
        }
        for pair in route.stretches.windows(2) {
            lines.push(between(pair[0].right, pair[1].left, pair[0].y, pair[1].y));
        }
    }
    lines
}

#[test]
fn no_label_or_state_meets_another_or_an_edge_or_leaves_the_drawing() {
    for seed in 0..25 {
        let states = 1 + seed as usize;
        let diagram = Diagram::of(&tangle(seed, states, 3 * states), None).unwrap();
        let layout = lay_out(&diagram);
        let of_states = layout
            .states
            .iter()
            .flat_map(|one| [one.body, one.loop_label]);
        let mut boxes: Vec<Rectangle> = layout.routes.iter().map(|route| route.label).collect();
        boxes.extend(of_states);
        boxes.retain(|one| one.height > 0.0);
        let lines = lines(&layout);
        for (at, one) in boxes.iter().enumerate() {
            let mut others = boxes[..at].iter().chain(&lines);
            assert!(!others.any(|other| overlap(one, other)), "seed {seed}");
        }
        let bounds = layout.bounds;
        for one in boxes.iter().chain(&lines) {
            assert!(one.width >= 0.0 && one.left >= bounds.left && one.right() <= bounds.right());
            assert!(one.top >= bounds.top && one.bottom() <= bounds.bottom());
        }
    }
}

#[test]
fn each_arrow_ends_at_the_state_that_its_arcs_lead_to() {
    let diagram = Diagram::of(&tangle(1, 9, 30), None).unwrap();
    let layout = lay_out(&diagram);
    for (edge, route) in diagram.edges.iter().zip(&layout.routes) {
        let target = layout.states[edge.to].body;
        let first = route.stretches[0];
        let last = route.stretches[route.stretches.len() - 1];
        let tip = if route.points_left { first } else { last };
        assert!(tip.left == target.right() || tip.right == target.left);
        assert!(target.top < tip.y && tip.y < target.bottom());
    }
}

#[test]
fn a_drawing_has_whole_names_and_is_the_same_each_time() {
    let automaton = tangle(3, 25, 70);
    let svg = whole(&automaton).unwrap();
    assert!(svg.contains(">state_state_state_21<"));
    assert_eq!(whole(&automaton), Some(svg));
    assert!(whole(&tangle(3, 26, 30)).is_none());
}

#[test]
fn of_too_many_arcs_the_most_used_are_drawn() {
    let automaton = tangle(5, 15, 400);
    assert!(whole(&automaton).is_none());
    let mut counts = vec![Weight::ONE; automaton.slot_count()];
    counts[automaton.starts.len() + 399] = Weight::new(1e6);
    let share = draw(&automaton, Some(&counts))
        .unwrap()
        .shown_share
        .unwrap();
    assert!(0.999 < share && share < 1.0);
}
