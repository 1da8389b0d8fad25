//! Words gathered into classes that can share their arcs at little loss.
//!
//! A word's *profile* is how its occurrences divide among the places in rules where it can stand. Words with one profile
//! can replace each other in any sentence at a fixed ratio, so a class of them loses nothing. If there are too many
//! profiles, like ones are merged by k-means under KL divergence.

use std::hash::BuildHasher;

use crate::analysis::source::Proper;
use crate::model::{NonterminalId, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Map, Numbering, Sorting, Weight, parallel};

/// The number of classes aimed at for each *parent*: a nonterminal whose rules give most occurrences of some word.
const CLASSES_PER_PARENT: f64 = 2.0;
/// The fewest classes aimed at, so that a grammar with few parents still has its profiles told apart.
const FEWEST_CLASSES: usize = 64;
/// The most classes aimed at, since every state of the search has an arc for each class.
const MOST_CLASSES: usize = 500;
/// The number of batches in which new classes are seeded, so that later seeds go where the earlier ones have not
/// helped.
const BATCHES: usize = 6;
/// The rounds of k-means after each batch of seeds.
const ROUNDS: usize = 3;
/// The probability that smoothing gives a class at a place where none of its words stands, which keeps divergences
/// finite.
const UNSEEN_PLACE: f64 = 1e-4;
/// A class of more words than this is cut in two, so that its commonest words can afford more targets than the others.
const LARGE_CLASS: usize = 200;
/// When a large class is cut, one word in this number goes to the part for its commonest words.
const COMMON_FRACTION: usize = 10;

pub(super) struct Clusters {
    /// Each class's words, the commonest first.
    pub members: Groups<WordId>,
    /// Each word's class, numbered as a word of the source over classes.
    pub of_word: Vec<WordId>,
    /// Each word's expected count.
    pub frequencies: Vec<Weight>,
}

/// The words that share a profile.
struct Profile {
    /// Places, each with its share of the occurrences.
    shares: Vec<(usize, f64)>,
    /// The total expected count of the words.
    count: f64,
    /// The left side of the rule in which the words occur most often.
    parent: usize,
}

/// A rule with one position left open.
#[derive(PartialEq, Eq, Hash)]
struct Place {
    lhs: NonterminalId,
    position: usize,
    /// The sum of the hashes of the rule's other symbols, each with its position.
    others_hash: u64,
}

impl Clusters {
    pub fn new(source: &Proper) -> Self {
        let frequencies = frequencies(source);
        let (profiles, profile_of_word) = profiles(source, &frequencies);
        let class_of_profile = cluster(&profiles);
        let words = profile_of_word
            .iter()
            .enumerate()
            .map(|(word, &profile)| (class_of_profile[profile], WordId::from(word)));
        let mut members = Groups::empty();
        for class in Groups::new(profiles.len(), words)
            .iter()
            .filter(|class| !class.is_empty())
        {
            let mut class = class.to_vec();
            class.sort_descending(|&word| frequencies[word].ln());
            if class.len() > LARGE_CLASS {
                members.push(class.drain(..class.len() / COMMON_FRACTION));
            }
            members.push(class);
        }
        let mut of_word = vec![WordId::EMPTY; frequencies.len()];
        for (class, words) in members.iter().enumerate() {
            for &word in words {
                of_word[word] = class.into();
            }
        }
        Self {
            members,
            of_word,
            frequencies,
        }
    }
}

/// Each word's expected count.
fn frequencies(source: &Proper) -> Vec<Weight> {
    let mut frequencies = vec![Weight::ZERO; source.grammar.words.len()];
    for rule in &source.grammar.rules {
        for word in rule.words() {
            frequencies[word] += source.visits[rule.lhs] * rule.weight;
        }
    }
    frequencies
}

/// The number of each word's profile.
pub(super) fn profile_of_word(source: &Proper) -> Vec<usize> {
    let (_, profile_of_word) = profiles(source, &frequencies(source));
    profile_of_word
}

/// The distinct profiles, and the number of each word's profile.
fn profiles(source: &Proper, frequencies: &[Weight]) -> (Vec<Profile>, Vec<usize>) {
    let hasher = foldhash::quality::FixedState::default();
    let mut places = Numbering::default();
    let mut uses: Vec<Vec<(usize, Weight)>> = vec![Vec::new(); frequencies.len()];
    for rule in &source.grammar.rules {
        let hashes = rule
            .rhs
            .iter()
            .enumerate()
            .map(|position| hasher.hash_one(position));
        let whole = hashes.clone().fold(0, u64::wrapping_add);
        for ((position, symbol), own) in rule.rhs.iter().enumerate().zip(hashes) {
            if let Some(word) = symbol.word() {
                let (place, _) = places.insert_full(Place {
                    lhs: rule.lhs,
                    position,
                    others_hash: whole.wrapping_sub(own),
                });
                uses[word].push((
                    place,
                    source.visits[rule.lhs] * rule.weight / frequencies[word.index()],
                ));
            }
        }
    }
    let mut keys = Numbering::<Vec<(usize, i64)>>::default();
    let mut profiles: Vec<Profile> = Vec::new();
    let mut profile_of_word = Vec::new();
    for (mut uses, frequency) in uses.into_iter().zip(frequencies) {
        uses.sort_with_key(|&(place, _)| place);
        let (number, is_new) = keys.insert_full(
            uses.iter()
                .map(|&(place, share)| (place, share.rounded_ln()))
                .collect(),
        );
        if is_new {
            let shares: Vec<(usize, f64)> = uses
                .iter()
                .map(|&(place, share)| (place, share.to_f64()))
                .collect();
            let commonest = shares
                .iter()
                .max_by(|(_, one), (_, other)| one.total_cmp(other));
            let parent = commonest.map_or(0, |&(place, _)| places[place].lhs.index());
            profiles.push(Profile {
                shares,
                count: 0.0,
                parent,
            });
        }
        profiles[number].count += frequency.to_f64();
        profile_of_word.push(number);
    }
    (profiles, profile_of_word)
}

/// Each profile's class. At first the profiles of one parent form a class; then those that lose most in their class
/// start new ones.
fn cluster(profiles: &[Profile]) -> Vec<usize> {
    let mut commonest_first: Vec<usize> = (0..profiles.len()).collect();
    commonest_first.sort_descending(|&at| profiles[at].count);
    let parents = Numbering::from_iter(
        commonest_first
            .iter()
            .map(|&profile| profiles[profile].parent),
    );
    let wanted =
        ((CLASSES_PER_PARENT * parents.len() as f64) as usize).clamp(FEWEST_CLASSES, MOST_CLASSES);
    if profiles.len() <= wanted {
        return (0..profiles.len()).collect();
    }
    let first_class = |profile: &Profile| {
        parents
            .get_index_of(&profile.parent)
            .unwrap_or(0)
            .min(wanted - 1)
    };
    let mut classes: Vec<usize> = profiles.iter().map(first_class).collect();
    let mut count = parents.len().min(wanted);
    for batch in 0..BATCHES {
        let losses: Vec<f64> = reassign(profiles, &mut classes, count);
        let mut worst_first: Vec<usize> = (0..profiles.len()).collect();
        worst_first.sort_descending(|&at| losses[at]);
        for seed in worst_first
            .into_iter()
            .take((wanted - count).div_ceil(BATCHES - batch))
        {
            classes[seed] = count;
            count += 1;
        }
        for _ in 0..ROUNDS {
            reassign(profiles, &mut classes, count);
        }
    }
    classes
}

/// Moves each profile to the class whose mean is nearest. Returns the nats that each loses there.
fn reassign(profiles: &[Profile], classes: &mut [usize], count: usize) -> Vec<f64> {
    let mut totals = vec![0.0; count];
    let mut sums = Map::<usize, Vec<(usize, f64)>>::default();
    for (profile, &class) in profiles.iter().zip(classes.iter()) {
        totals[class] += profile.count;
        for &(place, share) in &profile.shares {
            let at_place = sums.entry(place).or_default();
            match at_place.iter_mut().find(|(other, _)| *other == class) {
                Some((_, sum)) => *sum += profile.count * share,
                None => at_place.push((class, profile.count * share)),
            }
        }
    }
    // Each sum becomes the log ratio of the place's probability in the class to that of an unseen place.
    for (class, sum) in sums.values_mut().flatten() {
        *sum = (*sum / (totals[*class] * UNSEEN_PLACE).max(f64::MIN_POSITIVE)).ln_1p();
    }
    let nearest = |(profile, class): (&Profile, &mut usize)| {
        let mut scores = vec![0.0; count];
        let mut best_possible = 0.0;
        for (place, share) in &profile.shares {
            for &(class, log_ratio) in &sums[place] {
                scores[class] += share * log_ratio;
            }
            best_possible += share * (share / UNSEEN_PLACE).ln_1p();
        }
        *class = (0..count).fold(*class, |best, other| {
            if scores[other] > scores[best] {
                other
            } else {
                best
            }
        });
        profile.count * (best_possible - scores[*class])
    };
    parallel::map(profiles.iter().zip(classes), nearest)
}
