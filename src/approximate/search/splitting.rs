//! Adding states by splitting: the arcs into a state are parted by what follows them.
//!
//! A few words are looked at, not just the next. So a state is also split where it only passes a memory on, as the state
//! after a determiner does.

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::corpus::Corpus;
use super::machine::{Machine, NATS_PER_WEIGHT, nats};
use crate::numeric::graph::Groups;
use crate::numeric::{Numbering, lanes, seeded};

/// The words after an arc that are looked at.
const HORIZON: usize = 3;
/// Random beginnings for each state's split.
const ATTEMPTS: usize = 4;
/// A split must save more nats than this, since chance alone saves a few.
const SIGNIFICANT_NATS: f64 = 3.0;
/// Two-means stops after so many rounds: retargeting mends what is left.
const MOST_ROUNDS: usize = 8;
/// Added to a group's count of each class, so that one that it lacks is not infinitely unlikely.
const PSEUDO_COUNT: f64 = 0.1;

/// Items in two groups.
struct Partition {
    sides: Vec<bool>,
    /// By keeping the groups apart.
    nats_saved: f64,
}

/// How often each class follows each arc: at once, and in the second half of the row, later within the horizon.
///
/// There is a row for each arc that is used, but the ends of sentences share the first, and the arcs of a tied class
/// share one for each target.
struct Followers {
    row_of_arc: Vec<usize>,
    /// For each row, the first arc that has it.
    arcs: Vec<usize>,
    counts: Vec<u32>,
    /// The length of a row.
    width: usize,
}

impl Followers {
    fn count(machine: &Machine, corpus: &Corpus, is_tied: &[bool]) -> Self {
        #[derive(PartialEq, Eq, Hash)]
        enum Key {
            Arc(usize),
            Tied { class: usize, target: u32 },
        }
        let classes = machine.classes;
        let key = |arc: usize| match arc % classes {
            class if is_tied[class] => Key::Tied {
                class,
                target: machine.next[arc],
            },
            _ => Key::Arc(arc),
        };
        let first_end = classes - 1;
        let mut keys = Numbering::from_iter([key(first_end)]);
        let mut arcs = vec![first_end];
        for (arc, count) in machine.counts(corpus).into_iter().enumerate() {
            if count == 0 || machine.is_end(arc) {
                continue;
            }
            let is_new = keys.insert(key(arc));
            if is_new {
                arcs.push(arc);
            }
        }
        let row_of_arc: Vec<usize> = (0..machine.next.len())
            .map(|arc| keys.get_index_of(&key(arc)).unwrap_or(0))
            .collect();
        let width = 2 * classes;
        let end = classes - 1;
        let counts = corpus.sum(arcs.len() * width, |text, counts: &mut [u32]| {
            for (arc, following) in machine.path(text).zip(text[1..].windows(HORIZON)) {
                let row = &mut counts[row_of_arc[arc] * width..][..width];
                let mut class = following[0] as usize;
                row[class] += 1;
                for &later in &following[1..] {
                    // A sentence that has ended stays so.
                    class = if class == end { end } else { later as usize };
                    row[classes + class] += 1;
                }
            }
        });
        Self {
            row_of_arc,
            arcs,
            counts,
            width,
        }
    }
}

/// The machine with up to `count` states split in two, those that gain most first; so it refines the result for any
/// smaller count, and cannot lose more. The arcs of a class that `is_tied`
/// all go to the same half, so that it gets no more targets.
pub(super) fn split(
    machine: &Machine,
    corpus: &Corpus,
    count: usize,
    is_tied: &[bool],
    seed: u64,
) -> Machine {
    let classes = machine.classes;
    let followers = Followers::count(machine, corpus, is_tied);
    let targets = followers.arcs.iter().map(|&arc| machine.next[arc] as usize);
    let entering_rows = Groups::new(machine.len(), targets.zip(0usize..));
    let split_of = |state: usize| {
        let rows = entering_rows[state].iter();
        let items: Vec<&[u32]> = rows
            .map(|&row| &followers.counts[row * followers.width..][..followers.width])
            .collect();
        let partition = best_partition(&items, &mut seeded(seed, state))?;
        (partition.nats_saved > SIGNIFICANT_NATS).then_some((state, partition))
    };
    let mut splits: Vec<(usize, Partition)> = (0..machine.len())
        .into_par_iter()
        .filter_map(split_of)
        .collect();
    splits.sort_by(|(_, one), (_, other)| other.nats_saved.total_cmp(&one.nats_saved));
    splits.truncate(count);

    let mut new_targets = vec![None; followers.arcs.len()];
    for ((state, Partition { sides, .. }), twin) in splits.iter().zip(machine.len() as u32..) {
        for (&row, &side) in entering_rows[*state].iter().zip(sides) {
            if side != sides[0] {
                new_targets[row] = Some(twin);
            }
        }
    }
    let mut result = machine.clone();
    for (target, &row) in result.next.iter_mut().zip(&followers.row_of_arc) {
        *target = new_targets[row].unwrap_or(*target);
    }
    // A twin begins with the arcs of the state that it was split from.
    for (state, _) in splits {
        result
            .next
            .extend_from_within(state * classes..(state + 1) * classes);
    }
    result
}

/// The best of some attempts, if there are items enough to part.
fn best_partition(items: &[&[u32]], rng: &mut Pcg64Mcg) -> Option<Partition> {
    if items.len() < 2 {
        return None;
    }
    let mut attempts = Vec::with_capacity(ATTEMPTS);
    for _ in 0..ATTEMPTS {
        attempts.push(two_means(items, rng));
    }
    attempts
        .into_iter()
        .max_by(|one, other| one.nats_saved.total_cmp(&other.nats_saved))
}

/// Two groups of distributions that are alike within each: k-means under KL divergence.
fn two_means(items: &[&[u32]], rng: &mut Pcg64Mcg) -> Partition {
    let first = random_heavy_item(items, rng);
    let mut sides: Vec<bool> = (0..items.len()).map(|item| item == first).collect();
    for _ in 0..MOST_ROUNDS {
        let nearer = nearer_sides(items, &sides);
        if nearer == sides {
            break;
        }
        sides = nearer;
    }
    let [left, right] = pooled(items, &sides);
    let pairs = || left.iter().zip(&right);
    let new_weights = pairs()
        .filter(|&(&one, &other)| one > 0 && other > 0)
        .count();
    let nats_saved = nats(pairs().map(|(one, other)| one + other))
        - nats(left.iter().copied())
        - nats(right.iter().copied())
        - new_weights as f64 * NATS_PER_WEIGHT;
    Partition { sides, nats_saved }
}

/// Any item, but most often a heavy one.
fn random_heavy_item(items: &[&[u32]], rng: &mut Pcg64Mcg) -> usize {
    let mut chosen = 0;
    let mut highest = 0.0;
    for (at, item) in items.iter().enumerate() {
        let score = rng.random::<f64>() * total(item).sqrt();
        if score >= highest {
            highest = score;
            chosen = at;
        }
    }
    chosen
}

/// For each item, the side whose pooled distribution makes it likelier.
fn nearer_sides(items: &[&[u32]], sides: &[bool]) -> Vec<bool> {
    let [left, right] = pooled(items, sides);
    let left_total = total(&left) + 1.0;
    let right_total = total(&right) + 1.0;
    let log_odds_of = |(&on_left, &on_right): (&u32, &u32)| {
        let odds = (f64::from(on_right) + PSEUDO_COUNT) / right_total * left_total
            / (f64::from(on_left) + PSEUDO_COUNT);
        (odds as f32).ln()
    };
    let log_odds: Vec<f32> = left.iter().zip(&right).map(log_odds_of).collect();
    items
        .iter()
        .map(|item| weighted_sum(item, &log_odds) > 0.0)
        .collect()
}

/// `Σ count · weight`.
fn weighted_sum(counts: &[u32], weights: &[f32]) -> f32 {
    // Most processors have a vector instruction to convert signed integers, and none for unsigned ones.
    lanes::sum_of_terms(counts, weights, |count, weight| {
        count as i32 as f32 * weight
    })
}

/// The summed counts of the items on each side.
fn pooled(items: &[&[u32]], sides: &[bool]) -> [Vec<u32>; 2] {
    let mut sums = [vec![0; items[0].len()], vec![0; items[0].len()]];
    for (item, &side) in items.iter().zip(sides) {
        for (sum, count) in sums[usize::from(side)].iter_mut().zip(*item) {
            *sum += count;
        }
    }
    sums
}

fn total(counts: &[u32]) -> f64 {
    f64::from(counts.iter().sum::<u32>())
}
