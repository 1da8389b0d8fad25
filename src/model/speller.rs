//! A transducer from a network's labels to text, such as a pronouncing lexicon. Every arc reads a label.

use std::ops::Range;

use crate::numeric::graph::Groups;

/// An arc in the form that [`Speller::new`] takes.
#[derive(Debug, Clone)]
pub(crate) struct Rewrite {
    pub from: u32,
    pub to: u32,
    pub label: u32,
    /// The bytes that the arc writes. An arc that writes nothing is called *silent*.
    pub written: Vec<u8>,
    pub ln: f64,
}

/// An arc in the form that searches follow.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SpellerArc {
    pub label: u32,
    /// The piece that the arc writes. A silent arc has the blank's piece, which is empty.
    pub piece: u32,
    pub to: u32,
    pub ln: f64,
}

/// A transducer from labels to pieces of text. It starts in state 0, and need not be deterministic.
pub(crate) struct Speller {
    /// Each state's arcs, sorted by label.
    pub arcs: Groups<SpellerArc>,
    /// The logarithm of each state's final weight.
    pub stops: Vec<f64>,
    /// Whether most words are written at their last label, as in a tree of spellings, rather than at their first.
    pub writes_late: bool,
    pub is_weighted: bool,
    prospects: Vec<Prospect>,
}

/// What can happen next from a state, after any number of silent arcs.
#[derive(Clone, PartialEq)]
struct Prospect {
    /// A range that includes every piece that can be written next, and perhaps others.
    pieces: Range<u32>,
    may_stop: bool,
}

impl Prospect {
    fn include(&mut self, pieces: Range<u32>) {
        if self.pieces.is_empty() {
            self.pieces = pieces;
        } else if !pieces.is_empty() {
            self.pieces = self.pieces.start.min(pieces.start)..self.pieces.end.max(pieces.end);
        }
    }
}

impl Speller {
    /// Builds the transducer, and adds a piece to `spellings` for each arc that writes. Pieces are numbered depth first
    /// along silent arcs, so that those below a node of a tree form a range.
    pub(super) fn new(
        rewrites: &[Rewrite],
        stops: Vec<f64>,
        blank: u32,
        spellings: &mut Vec<Vec<u8>>,
    ) -> Self {
        let numbered = rewrites.iter().enumerate();
        let leaving = Groups::new(
            stops.len(),
            numbered.map(|(at, arc)| (arc.from as usize, at)),
        );
        let order = depth_first(rewrites, &leaving);
        let mut arcs = Vec::with_capacity(rewrites.len());
        for &state in &order {
            for rewrite in leaving[state].iter().map(|&at| &rewrites[at]) {
                let mut piece = blank;
                if !rewrite.written.is_empty() {
                    piece = spellings.len() as u32;
                    spellings.push(rewrite.written.clone());
                }
                let &Rewrite { label, to, ln, .. } = rewrite;
                arcs.push((
                    state,
                    SpellerArc {
                        label,
                        piece,
                        to,
                        ln,
                    },
                ));
            }
        }
        let mut arcs = Groups::new(stops.len(), arcs.iter().copied());
        arcs.sort_each_by_key(|arc| (arc.label, arc.piece, arc.to));

        // A word of one label is written both early and late, so only the last arcs of longer words decide
        // `writes_late`.
        let is_between_words = |state: u32| state == 0 || stops[state as usize].is_finite();
        let last_arcs = rewrites
            .iter()
            .filter(|arc| !is_between_words(arc.from) && is_between_words(arc.to));
        let writing = last_arcs.clone().filter(|arc| !arc.written.is_empty());
        Self {
            writes_late: 2 * writing.count() > last_arcs.count(),
            is_weighted: rewrites.iter().any(|arc| arc.ln != 0.0)
                || stops.iter().any(|&ln| ln.is_finite() && ln != 0.0),
            prospects: prospects(&arcs, &stops, blank, &order),
            arcs,
            stops,
        }
    }

    /// The arcs of a state that read this label.
    #[inline]
    pub fn on(&self, state: u32, label: u32) -> &[SpellerArc] {
        let arcs = &self.arcs[state as usize];
        let arcs = &arcs[arcs.partition_point(|arc| arc.label < label)..];
        &arcs[..arcs.partition_point(|arc| arc.label == label)]
    }

    /// Whether silent arcs from `state` may lead to a final state, or to an arc that writes one of the sorted `pieces`.
    /// The answer may be true when they cannot, but is never false when they can.
    pub fn may_lead_to(&self, state: u32, pieces: &[u32]) -> bool {
        let prospect = &self.prospects[state as usize];
        let first = pieces.partition_point(|&piece| piece < prospect.pieces.start);
        prospect.may_stop
            || pieces
                .get(first)
                .is_some_and(|&piece| piece < prospect.pieces.end)
    }
}

/// All states in depth-first order along silent arcs.
fn depth_first(rewrites: &[Rewrite], leaving: &Groups<usize>) -> Vec<usize> {
    let mut order = Vec::new();
    let mut is_seen = vec![false; leaving.len()];
    let mut stack: Vec<usize> = (0..leaving.len()).rev().collect();
    while let Some(state) = stack.pop() {
        if !is_seen[state] {
            is_seen[state] = true;
            order.push(state);
            let arcs = leaving[state].iter().map(|&at| &rewrites[at]);
            stack.extend(
                arcs.filter(|arc| arc.written.is_empty())
                    .map(|arc| arc.to as usize),
            );
        }
    }
    order
}

/// Each state's prospect, by iterating to the least fixed point. For a tree, the first sweep reaches it.
fn prospects(
    arcs: &Groups<SpellerArc>,
    stops: &[f64],
    blank: u32,
    order: &[usize],
) -> Vec<Prospect> {
    let at_first = |stop: &f64| Prospect {
        pieces: 0..0,
        may_stop: stop.is_finite(),
    };
    let mut prospects: Vec<Prospect> = stops.iter().map(at_first).collect();
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for &state in order.iter().rev() {
            let mut own = prospects[state].clone();
            for arc in &arcs[state] {
                if arc.piece == blank {
                    let next = &prospects[arc.to as usize];
                    own.include(next.pieces.clone());
                    own.may_stop |= next.may_stop;
                } else {
                    own.include(arc.piece..arc.piece + 1);
                }
            }
            has_changed |= own != prospects[state];
            prospects[state] = own;
        }
    }
    prospects
}
