//! Closing hubs: a class of words gives up targets, so that it takes fewer arcs when it is spelt out.

use std::cmp::Reverse;

use super::{Lookahead, Move};
use crate::approximate::search::machine::Machine;
use crate::numeric::{Sorting, parallel};

/// The closing of one hub: a class gives up one of its targets.
struct Closing {
    class: usize,
    /// The nats that the closing costs for each arc that it saves.
    nats_per_arc: f64,
    /// The new targets of the arcs that led to the closed one.
    moves: Vec<Move>,
}

impl Lookahead<'_> {
    /// The machine with hubs closed until at most `room` arcs leave them, if its classes have these `sizes`. The hubs
    /// that cost the fewest nats for each arc saved are closed first, and the arcs into them move to the best remaining
    /// targets.
    pub fn with_hubs_within(&self, room: usize, sizes: &[usize]) -> Machine {
        let closings_of = |class: usize| match sizes[class] {
            0 | 1 => Vec::new(),
            size => self.closings(class, size),
        };
        let mut closings: Vec<Closing> =
            parallel::concatenated(parallel::map(0..self.machine.classes, closings_of));
        closings.sort_ascending(|closing| closing.nats_per_arc);
        let mut result = self.machine.clone();
        let mut arcs = self.machine.hub_arcs(sizes);
        for Closing { class, moves, .. } in closings {
            if arcs <= room {
                break;
            }
            for Move { arc, target } in moves {
                result.next[arc] = target;
            }
            arcs -= sizes[class];
        }
        result.reachable()
    }

    /// The closings by which a class with this number of `words` gives up its targets one by one, all but the last.
    fn closings(&self, class: usize, words: usize) -> Vec<Closing> {
        let classes = self.machine.classes;
        let targets = &self.targets[class];
        let mut chosen: Vec<usize> = (0..self.machine.len())
            .map(|state| self.target_position(state, class))
            .collect();
        // Among targets that cost alike, as for an arc that the corpus never takes, the busiest is best.
        let mut traffic = vec![0; targets.len()];
        for (state, &target) in chosen.iter().enumerate() {
            traffic[target] += self.counts[state * classes + class];
        }
        let mut open: Vec<usize> = (0..targets.len()).collect();
        open.sort_with_key(|&target| Reverse(traffic[target]));

        let extra =
            |state: usize, target: usize| f64::from(self.row(state, class)[target].max(0.0));
        let mut closings = Vec::new();
        let mut nats_per_arc = f64::NEG_INFINITY;
        while open.len() > 1 {
            let mut costs = vec![0.0; targets.len()];
            let mut second_best = Vec::with_capacity(chosen.len());
            for (state, &own) in chosen.iter().enumerate() {
                let others = open.iter().copied().filter(|&target| target != own);
                let other = others
                    .min_by(|&one, &other| extra(state, one).total_cmp(&extra(state, other)))
                    .unwrap_or(own);
                costs[own] += extra(state, other) - extra(state, own);
                second_best.push(other);
            }
            let quietest_first = open.iter().copied().rev();
            let closed = quietest_first
                .min_by(|&one, &other| costs[one].total_cmp(&costs[other]))
                .unwrap_or(0);
            open.retain(|&target| target != closed);
            let mut moves = Vec::new();
            for (state, own) in chosen.iter_mut().enumerate() {
                if *own == closed {
                    *own = second_best[state];
                    moves.push(Move {
                        arc: state * classes + class,
                        target: targets[*own],
                    });
                }
            }
            // A closing builds on those before it, so it must not be ranked ahead of them.
            nats_per_arc = nats_per_arc.max(costs[closed] / words as f64);
            closings.push(Closing {
                class,
                nats_per_arc,
                moves,
            });
        }
        closings
    }
}
