//! The states, edges and labels that a drawing shows, without their positions.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use crate::formats::text::excerpt;
use crate::model::{Arc, Automaton, End, StateId, WordId};
use crate::numeric::{Sorting, Weight};
use crate::report::printable::printable;

/// The most states that are drawn. A drawing of more cannot be read.
const MOST_STATES: usize = 25;
/// The most edges that are drawn in full. A drawing of more cannot be read.
const MOST_EDGES: usize = 80;
/// The number of most used edges that are kept if there are more than [`MOST_EDGES`]. It is lower than that limit since
/// the edges of a fitted automaton run every way and often cross.
const KEPT_EDGES: usize = 40;
/// The most lines in one edge's label.
const MOST_LINES: usize = 3;
/// The most characters that are shown of a word.
const LONGEST_WORD: usize = 24;
/// The number of characters after which a state's name wraps to another line.
const NAME_LINE: usize = 24;
/// The mark that is put after a word, so that a right-to-left word does not change places with its weight.
const LEFT_TO_RIGHT_MARK: char = '\u{200e}';

pub(super) struct Diagram {
    /// The states, in breadth-first order from the starts.
    pub states: Vec<State>,
    pub edges: Vec<Edge>,
    pub shown_share: Option<f64>,
}

pub(super) struct State {
    /// The lines of text in the state: its name, and its final weight if it has one.
    pub lines: Vec<String>,
    pub is_final: bool,
    /// The label of its loop, which is empty if it has none.
    pub loop_label: Vec<String>,
}

/// All arcs from one state to another.
pub(super) struct Edge {
    /// The index of the state that the edge leaves, or `None` for the arrow into a start state.
    pub from: Option<usize>,
    pub to: usize,
    pub label: Vec<String>,
}

/// The arcs from one state to another. `from` and `to` are indices of the diagram's states.
struct Bundle<'a> {
    from: usize,
    to: usize,
    arcs: Vec<&'a Arc>,
    /// The sum of the arcs' expected counts, or 0 if those are not known.
    uses: f64,
}

impl Diagram {
    pub fn of(automaton: &Automaton, counts: Option<&[Weight]>) -> Option<Self> {
        if !(1..=MOST_STATES).contains(&automaton.states.len()) {
            return None;
        }
        let order = breadth_first_order(automaton);
        let place = |state: StateId| {
            order
                .get_index_of(&state.index())
                .expect("every state is placed")
        };
        let mut bundles = bundles(automaton, counts, place);
        let mut shown_share = None;
        if bundles.len() > MOST_EDGES {
            let all_uses = Some(uses(&bundles)).filter(|&uses| uses > 0.0 && uses.is_finite())?;
            bundles = most_used(bundles);
            shown_share = Some(uses(&bundles) / all_uses);
        }

        let mut states: Vec<State> = order
            .iter()
            .map(|&state| State::of(automaton, state.into()))
            .collect();
        let mut edges = Vec::new();
        for start in automaton.starts.iter().filter(is_possible) {
            edges.push(Edge {
                from: None,
                to: place(start.state),
                label: Vec::from_iter((start.weight != Weight::ONE).then(|| start.weight.short())),
            });
        }
        for Bundle { from, to, arcs, .. } in bundles {
            let label = label(automaton, arcs);
            if from == to {
                states[to].loop_label = label;
            } else {
                let from = Some(from);
                edges.push(Edge { from, to, label });
            }
        }
        Some(Self {
            states,
            edges,
            shown_share,
        })
    }
}

fn is_possible(end: &&End) -> bool {
    !end.weight.is_zero()
}

impl State {
    fn of(automaton: &Automaton, state: StateId) -> Self {
        let name: Vec<char> = printable(&automaton.states.name(state)).chars().collect();
        let mut lines: Vec<String> = name.chunks(NAME_LINE).map(String::from_iter).collect();
        let mut finals = automaton.finals.iter().filter(is_possible);
        let stop = finals.find(|end| end.state == state);
        lines.extend(stop.map(|stop| format!("stop {}", stop.weight.short())));
        Self {
            lines,
            is_final: stop.is_some(),
            loop_label: Vec::new(),
        }
    }
}

/// All states in breadth-first order from the starts. When the queue is empty, the first unvisited state joins it.
fn breadth_first_order(automaton: &Automaton) -> IndexSet<usize> {
    let graph = automaton.graph();
    let mut order: IndexSet<usize> = automaton
        .starts
        .iter()
        .map(|start| start.state.index())
        .collect();
    for at in 0..graph.len() {
        if at == order.len() {
            let unmet = (0..graph.len()).find(|state| !order.contains(state));
            order.insert(unmet.expect("fewer states are placed than there are"));
        }
        order.extend(graph[order[at]].iter().map(|edge| edge.to as usize));
    }
    order
}

fn bundles<'a>(
    automaton: &'a Automaton,
    counts: Option<&[Weight]>,
    place: impl Fn(StateId) -> usize,
) -> Vec<Bundle<'a>> {
    let mut bundles = BTreeMap::new();
    let slots = (automaton.starts.len()..).zip(&automaton.arcs);
    for (slot, arc) in slots.filter(|(_, arc)| !arc.weight.is_zero()) {
        let from = place(arc.from);
        let to = place(arc.to);
        let bundle = bundles.entry((from, to)).or_insert(Bundle {
            from,
            to,
            arcs: Vec::new(),
            uses: 0.0,
        });
        bundle.arcs.push(arc);
        bundle.uses += counts.map_or(0.0, |counts| counts[slot].to_f64());
    }
    bundles.into_values().collect()
}

fn uses(bundles: &[Bundle]) -> f64 {
    bundles.iter().map(|bundle| bundle.uses).sum()
}

/// The [`KEPT_EDGES`] most used bundles, and also each state's most used bundle from and to another state.
fn most_used(mut bundles: Vec<Bundle>) -> Vec<Bundle> {
    bundles.sort_descending(|bundle| bundle.uses);
    let mut is_entered = [false; MOST_STATES];
    let mut is_left = [false; MOST_STATES];
    let mut kept = Vec::new();
    for bundle in bundles {
        let joins = bundle.from != bundle.to;
        let is_first = !is_entered[bundle.to] || !is_left[bundle.from];
        if kept.len() < KEPT_EDGES || (joins && is_first) {
            is_entered[bundle.to] |= joins;
            is_left[bundle.from] |= joins;
            kept.push(bundle);
        }
    }
    kept
}

/// An edge's label: a line for each of its heaviest arcs, and the number of arcs that do not fit.
fn label(automaton: &Automaton, mut arcs: Vec<&Arc>) -> Vec<String> {
    arcs.sort_descending(|arc| arc.weight.ln());
    let shown = if arcs.len() > MOST_LINES {
        MOST_LINES - 1
    } else {
        arcs.len()
    };
    let mut lines = Vec::new();
    for arc in &arcs[..shown] {
        let mut word = match arc.word {
            WordId::EMPTY => "ε".into(),
            word => printable(&excerpt(&automaton.words[word], LONGEST_WORD)),
        };
        if !word.is_ascii() {
            word.push(LEFT_TO_RIGHT_MARK);
        }
        lines.push(format!("{word} / {}", arc.weight.short()));
    }
    if shown < arcs.len() {
        lines.push(format!("and {} more", arcs.len() - shown));
    }
    lines
}
