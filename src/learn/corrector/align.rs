//! Aligning a noisy line with its clean form: word by word, with splits and merges, and then character by character.

use serde::{Deserialize, Serialize};

use crate::numeric::Map;
use crate::sentences::error_rates;

/// The most characters in a word that the generator learns from or guesses at. It bounds the work, which is quadratic
/// in a word's length.
pub(super) const LONGEST_WORD: usize = 60;
/// The most bytes in a text whose edit distance is computed. No word of [`LONGEST_WORD`] characters has more, and
/// longer texts that differ count as wholly different.
const LONGEST_COMPARED: usize = 4 * LONGEST_WORD;
/// The number of words by which an alignment may stray from the diagonal. It keeps the work linear in a line's length.
const BAND: usize = 12;

/// Noisy words and the clean words that they stand for, each side joined by spaces. Only the clean side may be empty.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Pair(pub String, pub String);

/// The numbers of noisy and of clean words in one pair, and a cost in edits.
#[derive(Clone, Copy)]
struct Shape {
    noisy: usize,
    clean: usize,
    cost: f64,
}

const fn shape(noisy: usize, clean: usize, cost: f64) -> Shape {
    Shape { noisy, clean, cost }
}

/// The shapes that a pair may have, each with what it costs beyond its edit distance. Rarer shapes cost more.
const SHAPES: [Shape; 8] = [
    shape(1, 1, 0.0),
    shape(1, 2, 0.6),
    shape(2, 1, 0.6),
    shape(1, 3, 1.2),
    shape(3, 1, 1.2),
    shape(2, 2, 1.3),
    shape(1, 0, 0.7),
    shape(0, 1, 0.9),
];

/// Cuts a noisy line and its clean form into the pairs of least total cost.
pub(super) fn words(noisy: &str, clean: &str) -> Vec<Pair> {
    let noisy: Vec<&str> = noisy.split_whitespace().collect();
    let clean: Vec<&str> = clean.split_whitespace().collect();
    if noisy == clean {
        return noisy
            .into_iter()
            .map(|word| Pair(word.into(), word.into()))
            .collect();
    }
    let best = cheapest_alignments(&noisy, &clean);
    let mut pairs = Vec::new();
    let mut i = noisy.len();
    let mut j = clean.len();
    let mut clean_end = j;
    while i > 0 {
        let last = best[&(i, j)];
        i -= last.noisy;
        j = if i == 0 { 0 } else { j - last.clean };
        // Clean words with no noisy ones join the pair before them.
        if last.noisy > 0 {
            pairs.push(Pair(
                noisy[i..i + last.noisy].join(" "),
                clean[j..clean_end].join(" "),
            ));
            clean_end = j;
        }
    }
    pairs.reverse();
    pairs
}

/// For each noisy and clean prefix near the diagonal, by their lengths: the shape of the last pair in their cheapest
/// alignment, with the cost of that whole alignment.
fn cheapest_alignments(noisy: &[&str], clean: &[&str]) -> Map<(usize, usize), Shape> {
    let mut best = Map::from_iter([((0, 0), shape(0, 0, 0.0))]);
    let reach = BAND + clean.len().div_ceil(noisy.len().max(1));
    for i in 0..=noisy.len() {
        let middle = i * clean.len() / noisy.len().max(1);
        for j in middle.saturating_sub(reach)..=clean.len().min(middle + reach) {
            let ending_in = |last: &Shape| {
                let noisy_start = i.checked_sub(last.noisy)?;
                let clean_start = j.checked_sub(last.clean)?;
                let before = best.get(&(noisy_start, clean_start))?;
                let edits = distance(
                    &noisy[noisy_start..i].concat(),
                    &clean[clean_start..j].concat(),
                );
                Some(Shape {
                    cost: before.cost + last.cost + edits as f64,
                    ..*last
                })
            };
            let ways = SHAPES.iter().filter_map(ending_in);
            if let Some(cheapest) = ways.min_by(|a, b| a.cost.total_cmp(&b.cost)) {
                best.insert((i, j), cheapest);
            }
        }
    }
    best
}

fn distance(one: &str, other: &str) -> usize {
    let longer = one.len().max(other.len());
    if one == other {
        0
    } else if longer > LONGEST_COMPARED {
        longer
    } else {
        strsim::levenshtein(one, other)
    }
}

/// A position in each of two strings.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub noisy: usize,
    pub clean: usize,
}

/// The cuts, from start to end, that divide two strings into the smallest pieces that stand for each other in an
/// alignment of least edit distance. Only the first piece may have an empty noisy side.
pub(super) fn characters(noisy: &[char], clean: &[char]) -> Vec<Cut> {
    let mut distances = vec![(0..=clean.len()).collect::<Vec<usize>>()];
    for (i, c) in noisy.iter().enumerate() {
        distances.push(error_rates::next_row(&distances[i], c, clean));
    }
    let mut i = noisy.len();
    let mut j = clean.len();
    let mut cuts = vec![Cut { noisy: i, clean: j }];
    let mut was_match = true;
    while i > 0 || j > 0 {
        let here = distances[i][j];
        let is_match =
            i > 0 && j > 0 && noisy[i - 1] == clean[j - 1] && here == distances[i - 1][j - 1];
        // A deletion or an insertion beside a substitution is one change, as `rn` for `m` is.
        if let [.., end, start] = cuts[..] {
            let reads_nothing = start.noisy == end.noisy;
            let writes_nothing = start.clean == end.clean;
            if reads_nothing || (writes_nothing && !is_match && !was_match) {
                cuts.pop();
            }
        }
        if !is_match && i > 0 && here == distances[i - 1][j] + 1 {
            i -= 1;
        } else if !is_match && j > 0 && here == distances[i][j - 1] + 1 {
            j -= 1;
        } else {
            i -= 1;
            j -= 1;
        }
        was_match = is_match;
        cuts.push(Cut { noisy: i, clean: j });
    }
    cuts.reverse();
    cuts
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::{assert_within, rng};

    /// Levenshtein distance, straight from its recursive definition.
    fn naive_distance<T: PartialEq>(one: &[T], other: &[T]) -> usize {
        match (one, other) {
            ([], rest) | (rest, []) => rest.len(),
            ([a, one_rest @ ..], [b, other_rest @ ..]) => {
                let substitution = usize::from(a != b) + naive_distance(one_rest, other_rest);
                let deletion = 1 + naive_distance(one_rest, other);
                let insertion = 1 + naive_distance(one, other_rest);
                substitution.min(deletion).min(insertion)
            }
        }
    }

    /// The least cost of any alignment of two lines, by trying every shape for the first pair.
    fn naive_cost(noisy: &[&str], clean: &[&str]) -> f64 {
        if noisy.is_empty() && clean.is_empty() {
            return 0.0;
        }
        let beginning_with = |first: &Shape| {
            let (read, noisy_rest) = noisy.split_at_checked(first.noisy)?;
            let (written, clean_rest) = clean.split_at_checked(first.clean)?;
            let edits = naive_distance(read.concat().as_bytes(), written.concat().as_bytes());
            Some(first.cost + edits as f64 + naive_cost(noisy_rest, clean_rest))
        };
        SHAPES
            .iter()
            .filter_map(beginning_with)
            .fold(f64::INFINITY, f64::min)
    }

    /// From 1 to `longest` items, each drawn from `items`.
    fn random_sequence<T: Copy>(rng: &mut impl Rng, items: &[T], longest: usize) -> Vec<T> {
        let mut sequence = Vec::new();
        for _ in 0..rng.random_range(1..=longest) {
            sequence.push(items[rng.random_range(0..items.len())]);
        }
        sequence
    }

    #[test]
    fn the_pieces_of_two_strings_are_small_and_their_edit_distances_sum_to_that_of_the_whole() {
        let mut rng = rng(0);
        for _ in 0..300 {
            let noisy = random_sequence(&mut rng, &['a', 'b', 'c'], 5);
            let clean = random_sequence(&mut rng, &['a', 'b', 'c'], 5);
            let cuts = characters(&noisy, &clean);
            let last = cuts[cuts.len() - 1];
            assert_eq!([cuts[0].noisy, cuts[0].clean], [0, 0]);
            assert_eq!([last.noisy, last.clean], [noisy.len(), clean.len()]);
            let mut edits = 0;
            for (at, ends) in cuts.windows(2).enumerate() {
                let read = &noisy[ends[0].noisy..ends[1].noisy];
                let written = &clean[ends[0].clean..ends[1].clean];
                assert!(at == 0 || !read.is_empty(), "{noisy:?} {clean:?}");
                assert!(read.len().min(written.len()) <= 1, "{noisy:?} {clean:?}");
                edits += naive_distance(read, written);
            }
            assert_eq!(edits, naive_distance(&noisy, &clean), "{noisy:?} {clean:?}");
        }
    }

    #[test]
    fn the_alignment_of_words_is_the_cheapest_of_all_and_loses_no_word() {
        const WORDS: [&str; 4] = ["a", "b", "ab", "ca"];
        let mut rng = rng(1);
        for _ in 0..60 {
            let noisy = random_sequence(&mut rng, &WORDS, 3);
            let clean = random_sequence(&mut rng, &WORDS, 3);
            let whole = cheapest_alignments(&noisy, &clean)[&(noisy.len(), clean.len())];
            assert_within(whole.cost, naive_cost(&noisy, &clean), 1e-12);

            let pairs = words(&noisy.join(" "), &clean.join(" "));
            let noisy_sides = pairs.iter().flat_map(|Pair(side, _)| side.split(' '));
            let clean_sides = pairs
                .iter()
                .flat_map(|Pair(_, side)| side.split_whitespace());
            assert!(noisy_sides.eq(noisy), "{pairs:?}");
            assert!(clean_sides.eq(clean), "{pairs:?}");
        }
    }

    #[test]
    fn a_split_a_merge_and_a_dropped_word_each_become_one_pair() {
        let want = [
            ("ofthe", "of the"),
            ("old", "old"),
            ("gar den", "garden"),
            ("tbe", "the"),
        ];
        assert_eq!(
            words("ofthe old gar den tbe", "of the old garden the"),
            want.map(|(noisy, clean)| Pair(noisy.into(), clean.into()))
        );
        assert_eq!(words("~", ""), [Pair("~".into(), String::new())]);
    }
}
