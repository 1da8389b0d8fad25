//! What each word costs from each target of the word before it, laid out for vector instructions.

use super::Lookahead;

/// The number of targets in a group, which one vector instruction handles. A class's last target is repeated to fill
/// its last group.
pub(super) const LANES: usize = 8;

/// The arcs for one class from a group of targets.
#[derive(Clone, Copy)]
struct Group {
    /// The cost of each arc.
    nats: [f32; LANES],
    /// The position of each arc's own target among the targets that are tried for its class.
    positions: [u32; LANES],
}

pub(super) struct Prices<'a> {
    lookahead: &'a Lookahead<'a>,
    /// The cost of each arc: the negative logarithm of its smoothed relative frequency.
    nats: Vec<f32>,
    /// The arcs that leave each class's targets, indexed by that class, then by the class that is read next, then by
    /// group.
    groups: Vec<Vec<Group>>,
}

impl<'a> Prices<'a> {
    /// Prices the arcs by their counts in the corpus. For smoothing, each state gets one more count, spread evenly over
    /// the classes.
    pub fn new(lookahead: &'a Lookahead<'a>) -> Self {
        let classes = lookahead.machine.classes;
        let prior = 1.0 / classes as f32;
        let mut nats = Vec::with_capacity(lookahead.counts.len());
        for row in lookahead.counts.chunks(classes) {
            let total = row.iter().sum::<u32>() as f32;
            nats.extend(
                row.iter()
                    .map(|&count| ((total + 1.0) / (count as f32 + prior)).ln()),
            );
        }
        let group = |targets: &[u32], class: usize| {
            let states: [usize; LANES] =
                std::array::from_fn(|lane| targets[lane.min(targets.len() - 1)] as usize);
            Group {
                nats: states.map(|state| nats[state * classes + class]),
                positions: states.map(|state| lookahead.target_position(state, class) as u32),
            }
        };
        let groups_after = |targets: &Vec<u32>| {
            let of_class = |class: usize| targets.chunks(LANES).map(move |some| group(some, class));
            (0..classes).flat_map(of_class).collect()
        };
        let groups = lookahead.targets.iter().map(groups_after).collect();
        Self {
            lookahead,
            nats,
            groups,
        }
    }

    /// Reads a text backwards. For each arc that it takes, adds to the arc's row in `sums` the extra nats that the
    /// remainder of the text would cost from each other target.
    #[inline(always)]
    pub fn add_extra_nats(&self, text: &[u16], sums: &mut [f32]) {
        let Lookahead {
            machine,
            targets,
            blocks,
            ..
        } = self.lookahead;
        let path = machine.states(text);
        // Masking a position changes nothing, but spares a check of its bounds.
        let mask = machine.len().max(LANES).next_power_of_two() - 1;
        // The cost of the text's remainder from each target of the word at hand, less that from the one that is taken.
        let mut here = vec![0f32; mask + 1];
        let mut later = vec![0f32; mask + 1];
        for at in (1..text.len()).rev() {
            let before = text[at - 1] as usize;
            let class = text[at] as usize;
            let taken_nats = self.nats[path[at] as usize * machine.classes + class];
            let count = targets[before].len().div_ceil(LANES);
            let groups = &self.groups[before][class * count..][..count];
            let (row, _) = sums[blocks[before] + path[at - 1] as usize * count * LANES..]
                .as_chunks_mut::<LANES>();
            let (values, _) = here.as_chunks_mut::<LANES>();
            let remainders = &later[..=mask];
            for ((group, values), sums) in groups.iter().zip(values).zip(row) {
                let mut extra = [0.0; LANES];
                for lane in 0..LANES {
                    extra[lane] = group.nats[lane] - taken_nats
                        + remainders[group.positions[lane] as usize & mask];
                }
                *values = extra;
                for lane in 0..LANES {
                    sums[lane] += extra[lane];
                }
            }
            std::mem::swap(&mut later, &mut here);
        }
    }
}
