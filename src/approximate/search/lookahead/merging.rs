//! Merging states: a pair pools its counts, and for each class one of the two gives up its target.

use super::Lookahead;
use crate::approximate::search::machine::{Machine, nats};
use crate::numeric::{Sorting, parallel};

/// The most later states with which each state is paired as a possible merge, which keeps the work linear in the
/// states.
const MOST_PARTNERS: usize = 400;
/// The number of pairs, cheapest first, that are looked at for each merge that is wanted. A state takes part in only
/// one merge a pass, so without a limit the pass could be driven to costly pairs.
const CANDIDATES_PER_MERGE: usize = 8;

struct Merge {
    kept: usize,
    dropped: usize,
    /// The estimated nats that the merge adds to the corpus's loss.
    nats: f64,
}

impl Lookahead<'_> {
    /// The machine with up to `pairs` pairs of states merged, the cheapest first.
    pub fn merged(&self, pairs: usize) -> Machine {
        let states = self.machine.len();
        let classes = self.machine.classes;
        let mut result = self.machine.clone();
        let mut substitutes = Vec::from_iter(0..states as u32);
        let mut is_merged = vec![false; states];
        let mut merges = 0;
        let candidates = self.merges_cheapest_first();
        for &Merge { kept, dropped, .. } in candidates.iter().take(CANDIDATES_PER_MERGE * pairs) {
            if merges == pairs {
                break;
            }
            if is_merged[kept] || is_merged[dropped] {
                continue;
            }
            is_merged[kept] = true;
            is_merged[dropped] = true;
            merges += 1;
            substitutes[dropped] = kept as u32;
            for class in 0..classes {
                // The arc that is cheaper to move gives way, or at equal cost the one that is taken less.
                let reluctance = |state: usize, other: usize| {
                    (
                        self.cost_of_following(state, other, class),
                        self.counts[state * classes + class],
                    )
                };
                if reluctance(kept, dropped) < reluctance(dropped, kept) {
                    result.next[kept * classes + class] = result.next[dropped * classes + class];
                }
            }
        }
        result.renamed(|state| substitutes[state as usize])
    }

    fn merges_cheapest_first(&self) -> Vec<Merge> {
        let rows: Vec<&[u32]> = self.counts.chunks(self.machine.classes).collect();
        let own_nats: Vec<f64> = rows.iter().map(|row| nats(row.iter().copied())).collect();
        let merge = |kept: usize, dropped: usize| {
            let pooled_nats = nats(
                rows[kept]
                    .iter()
                    .zip(rows[dropped])
                    .map(|(one, other)| one + other),
            );
            let onward_nats = self.cost_of_sharing_targets(kept, dropped);
            Merge {
                kept,
                dropped,
                nats: pooled_nats - own_nats[kept] - own_nats[dropped] + f64::from(onward_nats),
            }
        };
        let order = self.states_by_entering_class();
        let merges_at = |at: usize| -> Vec<Merge> {
            let partners = order[at + 1..].iter().take(MOST_PARTNERS);
            partners.map(|&partner| merge(order[at], partner)).collect()
        };
        let mut merges: Vec<Merge> =
            parallel::concatenated(parallel::map(0..order.len(), merges_at));
        merges.sort_ascending(|merge| merge.nats);
        merges
    }

    /// The states, sorted by the class of the busiest arc into each. States that the same class leads to are likely
    /// partners, and this puts them side by side.
    fn states_by_entering_class(&self) -> Vec<usize> {
        /// An arc into a state. The one that is taken most is the greatest.
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
        struct Entry {
            count: u32,
            class: usize,
        }
        let mut busiest = vec![Entry::default(); self.machine.len()];
        for (arc, &to) in self.machine.next.iter().enumerate() {
            let entry = Entry {
                count: self.counts[arc],
                class: arc % self.machine.classes,
            };
            busiest[to as usize] = busiest[to as usize].max(entry);
        }
        let mut order: Vec<usize> = (0..busiest.len()).collect();
        order.sort_with_key(|&state| busiest[state].class);
        order
    }

    /// The extra nats if, for each class, the cheaper of two states' arcs led where the other does.
    fn cost_of_sharing_targets(&self, one: usize, other: usize) -> f32 {
        let of_class = |class: usize| {
            let if_one_follows = self.cost_of_following(one, other, class);
            let if_other_follows = self.cost_of_following(other, one, class);
            if_one_follows.min(if_other_follows).max(0.0)
        };
        (0..self.machine.classes).map(of_class).sum()
    }

    /// The extra nats if the arc of `state` for `class` led where that of `other` does.
    fn cost_of_following(&self, state: usize, other: usize, class: usize) -> f32 {
        self.row(state, class)[self.target_position(other, class)]
    }
}
