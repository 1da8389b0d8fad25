//! What the text around a word says of its errors, with no answers needed. Errors come in runs, and a word that is
//! right tends to recur. The constants were chosen on development data, and stored weights depend on them.

use super::knowledge::{CandidateCorrection, Knowledge};
use super::spelling::core;
use crate::numeric::Map;

/// The names of the features that depend on a candidate's place in the text.
pub(super) const LOCAL_FEATURES: [&str; 5] = [
    "change amid errors",
    "change seen nearby",
    "clean form nearby",
    "noisy form recurs",
    "capital after a stop",
];
/// The number of words on either side within which errors and edits count as nearby: about a page.
const NEARBY: usize = 400;
/// The number of words on either side within which a word counts as recurring: about a chapter.
const NEARBY_FOR_WORDS: usize = 10 * NEARBY;
/// An edit counts as sure if the generator gives its candidate a log probability above this, a probability of about
/// 0.8.
const SURE: f32 = -0.2;
/// The number of imaginary words, one of them wrong, with which the rate of errors nearby is smoothed.
const PRIOR_WORDS: f64 = 20.0;
/// The value of the feature "capital after a stop" for a capital within a sentence, where after a stop it is 1. Such a
/// capital counts against a candidate, but less than the other counts for one.
const CAPITAL_WITHIN: f64 = -0.5;

/// Sums over a stretch of the text: the number of its words that training saw, and the sum of the rates at which
/// training changed those words.
#[derive(Clone, Copy, Default)]
struct Changes {
    seen: f64,
    changed: f64,
}

pub(super) struct Surroundings<'a> {
    /// For each position, the sums over all words before it.
    changes: Vec<Changes>,
    /// The positions at which each noisy word's core occurs.
    cores: Map<String, Vec<usize>>,
    /// The positions at which each edit is sure: it is the last edit of a best candidate that is above [`SURE`].
    edits: Map<&'a str, Vec<usize>>,
}

impl<'a> Surroundings<'a> {
    /// Surveys a text, which is given as each word with its candidates, best first.
    pub fn new(
        words: impl Iterator<Item = (&'a str, &'a [CandidateCorrection])>,
        knowledge: &Knowledge,
    ) -> Self {
        let mut sums = Changes::default();
        let mut result = Self {
            changes: vec![sums],
            cores: Map::default(),
            edits: Map::default(),
        };
        for (place, (word, candidates)) in words.enumerate() {
            if let Some(rate) = knowledge.change_rate(word) {
                sums.seen += 1.0;
                sums.changed += rate;
            }
            result.changes.push(sums);
            result.cores.entry(core(word)).or_default().push(place);
            let sure = candidates
                .first()
                .filter(|best| best.ln_probability() > SURE);
            if let Some(edit) = sure.and_then(|best| best.edits.last()) {
                result.edits.entry(edit).or_default().push(place);
            }
        }
        result
    }

    /// The values of [`LOCAL_FEATURES`] for a candidate that begins at the word `noisy`. `place` is that word's
    /// position in the text, and `before` is the word before it in its passage.
    pub fn features(
        &self,
        place: usize,
        before: Option<&str>,
        noisy: &str,
        candidate: &CandidateCorrection,
    ) -> [f32; LOCAL_FEATURES.len()] {
        let ln_others = |places: Option<&Vec<usize>>, reach: usize| {
            let count = places.map_or(0, |places| others_within(places, place, reach));
            (count as f64).ln_1p()
        };
        let first = self.changes[place.saturating_sub(NEARBY)];
        let last = self.changes[(place + NEARBY).min(self.changes.len() - 1)];
        let error_rate =
            (last.changed - first.changed + 1.0) / (last.seen - first.seen + PRIOR_WORDS);
        let clean_core = core(&candidate.clean);
        let noisy_core = core(noisy);
        let changes = f64::from(candidate.clean != noisy);
        let respells = f64::from(clean_core != noisy_core);
        let capital = f64::from(candidate.clean.starts_with(char::is_uppercase));
        let is_after_stop = before.is_none_or(|word| word.ends_with(['.', '!', '?']));
        let values = [
            changes * error_rate.ln(),
            candidate
                .edits
                .last()
                .map_or(0.0, |edit| ln_others(self.edits.get(&**edit), NEARBY)),
            respells * ln_others(self.cores.get(&clean_core), NEARBY_FOR_WORDS),
            respells * ln_others(self.cores.get(&noisy_core), NEARBY_FOR_WORDS),
            capital * if is_after_stop { 1.0 } else { CAPITAL_WITHIN },
        ];
        values.map(|value| value as f32)
    }
}

/// How many of the sorted `places`, other than `place`, are within `reach` of it.
fn others_within(places: &[usize], place: usize, reach: usize) -> usize {
    let start = places.partition_point(|&at| at + reach < place);
    let end = places.partition_point(|&at| at <= place + reach);
    end - start - usize::from(places.binary_search(&place).is_ok())
}
