//! The classes of characters that a pattern cannot tell apart, so that its size does not grow with the labels.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use crate::model::labels::Labels;
use crate::numeric::Map;

/// A set of characters, as sorted ranges.
pub(super) type CharacterSet = Vec<RangeInclusive<char>>;

/// A partition of all characters into classes, each a union of intervals. One member that the labels can spell
/// *represents* each class.
pub(super) struct Alphabet {
    intervals: Vec<RangeInclusive<char>>,
    /// For each interval, the representative of its class. `None` if the labels can spell no member of the class.
    representatives: Vec<Option<char>>,
}

fn successor(c: char) -> Option<char> {
    (c..=char::MAX).nth(1)
}

impl Alphabet {
    /// The alphabet in which two characters share a class if each of `sets` has both or neither. The space is a class
    /// of its own.
    pub fn new(mut sets: Vec<CharacterSet>, labels: &Labels) -> Self {
        sets.push(vec![' '..=' ']);
        let ends = sets
            .iter()
            .flatten()
            .flat_map(|range| [Some(*range.start()), successor(*range.end())]);
        let starts = Vec::from_iter(BTreeSet::from_iter(ends.flatten().chain(['\0'])));
        let interval = |(at, &start): (usize, &char)| {
            let end = starts
                .get(at + 1)
                .and_then(|&next| (start..next).next_back());
            start..=end.unwrap_or(char::MAX)
        };
        let intervals: Vec<_> = starts.iter().enumerate().map(interval).collect();

        // Each set splits the classes that it meets.
        let mut classes = vec![0; intervals.len()];
        let mut class_count = 1;
        for set in &sets {
            let mut split_off = Map::default();
            for range in set {
                let first = starts.partition_point(|start| start < range.start());
                let end = starts.partition_point(|start| start <= range.end());
                for class in &mut classes[first..end] {
                    let fresh = class_count + split_off.len();
                    *class = *split_off.entry(*class).or_insert(fresh);
                }
            }
            class_count += split_off.len();
        }
        let mut chosen = vec![None; class_count];
        for (interval, &class) in intervals.iter().zip(&classes) {
            // A text is read with a space after it, whatever the labels.
            let is_space = *interval.start() == ' ';
            let member = || {
                is_space
                    .then_some(' ')
                    .or_else(|| labels.spellable_in(interval.clone()))
            };
            chosen[class] = chosen[class].or_else(member);
        }
        Self {
            intervals,
            representatives: classes.into_iter().map(|class| chosen[class]).collect(),
        }
    }

    #[inline]
    pub fn representative(&self, c: char) -> Option<char> {
        self.representatives[self
            .intervals
            .partition_point(|interval| *interval.end() < c)]
    }

    pub fn representatives(&self) -> BTreeSet<char> {
        self.representatives.iter().flatten().copied().collect()
    }

    /// The characters of the classes whose representatives are chosen.
    pub fn members(&self, is_chosen: impl Fn(char) -> bool) -> impl Iterator<Item = char> {
        let classes = self.intervals.iter().zip(&self.representatives);
        classes
            .filter(move |(_, representative)| representative.is_some_and(&is_chosen))
            .flat_map(|(interval, _)| interval.clone())
    }
}
