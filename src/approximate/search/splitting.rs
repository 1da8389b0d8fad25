//! Adding states by splitting: the arcs into a state are put in two groups by the words that follow them.
//!
//! The next few words count, not only the next one. So a state is also split if it only has to carry information on to
//! later states, as the state after a determiner does.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::corpus::Corpus;
use super::machine::{Machine, NATS_PER_WEIGHT, nats};
use crate::numeric::graph::Groups;
use crate::numeric::{Numbering, Sorting, lanes, parallel, seeded};

/// The number of words after an arc that are counted as its followers.
const HORIZON: usize = 3;
/// The number of random starts of the clustering for each state.
const ATTEMPTS: usize = 4;
/// A split must save more nats than this, since chance alone saves a few.
const SIGNIFICANT_NATS: f64 = 3.0;
/// The most rounds of the clustering. Retargeting later corrects any arc that is left on the wrong side.
const MOST_ROUNDS: usize = 8;
/// What is added to a group's count of each class, so that a class which the group lacks is not infinitely unlikely.
const PSEUDO_COUNT: f64 = 0.1;

/// A partition of some items into two groups.
struct Partition {
    /// For each item, its group.
    sides: Vec<bool>,
    /// The log-likelihood that is gained by giving each group its own distribution, less the cost of the added weights.
    nats_saved: f64,
}

/// How often each class follows each arc. The first half of a row counts the next word, and the second half counts the
/// later words within the [`HORIZON`].
///
/// Each arc that the corpus uses has a row, with two exceptions. The arcs that end a sentence share row 0. The arcs of
/// a *tied* class, one that must get no further target, share a row for each target.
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
                    // Every position after a sentence's end counts as an end, not as a word of the next sentence.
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

/// The machine with up to `count` states split in two. The splits that gain most are taken, so the result refines that
/// for any smaller `count`, and its loss is no greater.
///
/// The arcs of a class that `is_tied` all go to the same half of a state, so that the class gets no further target.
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
    let found = parallel::map(0..machine.len(), split_of);
    let mut splits: Vec<(usize, Partition)> = found.into_iter().flatten().collect();
    splits.sort_descending(|(_, split)| split.nats_saved);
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

/// The best of [`ATTEMPTS`] clusterings. `None` if there are fewer than two items.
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

/// Clusters rows of counts into two groups of similar distributions, by k-means under KL divergence.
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

/// The index of a random item. Items with large counts are likelier.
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
