//! All that is counted from aligned pairs, and the candidates with their features that follow from it.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::align::{LONGEST_WORD, Pair};
use super::generator::{self, Channel, CountedPair, Substitutions};
use super::spelling::{Spelling, core};
use crate::analysis::backoff::kneser_ney;
use crate::model::ngram::UNKNOWN;
use crate::model::{Ngrams, Symbols, WordId};
use crate::numeric::{Map, Sorting, parallel};

/// The number of occurrences in training from which on a noisy word gets no guesses, since its clean sides have been
/// seen.
const WELL_KNOWN: f64 = 25.0;
/// The most occurrences in training of a word of the kind [`Kind::Rare`]. A word with more is [`Kind::Common`].
const RARE: f64 = 3.0;
/// The most candidates that are kept for a noisy side, besides that side itself. It bounds the size of a lattice.
const MOST_CANDIDATES: usize = 10;
/// The number of each word's best candidates that are tried when two words are run together.
const MERGED_FORMS: usize = 2;
/// The most bytes in a clean side that can be a candidate. A longer one comes from a misalignment.
const LONGEST_CLEAN_SIDE: usize = 8 * LONGEST_WORD;
/// The fewest characters in a compound's first part; its second part needs more bytes than this. Shorter parts would
/// make nearly any word a compound.
const SHORTEST_PART: usize = 3;
/// The divisor of the log probabilities of the channel and of a pair's length, which brings those features to about the
/// size of the others.
const CHANNEL_UNIT: f64 = 5.0;
/// The divisor of a spelling's log probability, which brings that feature to about the size of the others.
const SPELLING_UNIT: f64 = 10.0;
/// The divisor of the number of substitutions and of a word's log frequency, which brings those features to about the
/// size of the others.
const COUNT_UNIT: f64 = 2.0;
/// A candidate is dropped if the generator's log probability for it is more than this number of nats below the best.
const MARGIN: f64 = 13.0;
/// The floor on the generator's log probability. The noisy word stays a candidate however unlikely it is, so this
/// feature needs a bound.
const LEAST_LN_PROBABILITY: f64 = -2.0 * MARGIN;
/// The nats that are taken off a guess's score for each of its words that neither the pairs nor the vocabulary have.
const UNKNOWN_WORD_COST: f64 = 2.0;

/// The names of a candidate's features, of which the first is the generator's log probability. Each feature has a
/// separate weight for each [`Kind`] of noisy side.
pub(super) const FEATURES: [&str; 24] = [
    "generator",
    "identity",
    "length",
    "count",
    "seen",
    "core count",
    "core seen",
    "forward",
    "reverse",
    "substitutions",
    "edits",
    "characters",
    "vocabulary characters",
    "frequency",
    "unknown",
    "outside vocabulary",
    "wholly unknown",
    "extra words",
    "empty",
    "extra characters",
    "case",
    "known identity",
    "compound",
    "whole line",
];
/// The names of the kinds of noisy side, in the order of [`Kind`].
pub(super) const KINDS: [&str; 4] = ["unseen", "rare", "common", "merge"];

/// The kind of a noisy side: a single word, classed by how often training saw it, or several words that may be merged.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Unseen,
    Rare,
    Common,
    Merge,
}

/// A candidate: a clean text that may replace one noisy side, with the features by which it is judged.
pub(super) struct CandidateCorrection {
    pub clean: String,
    pub kind: Kind,
    pub features: [f32; FEATURES.len()],
    /// The names of the edits that the candidate makes. Each name is one more feature, with the value 1.
    pub edits: Vec<String>,
    /// How often training saw this clean text for this noisy side.
    count: f64,
}

impl CandidateCorrection {
    /// The generator's log probability for the candidate. Until the candidates are ranked, it is a score that is not
    /// normalised.
    pub fn ln_probability(&self) -> f32 {
        self.features[0]
    }
}

/// Clean sides with their counts.
type CleanSides = IndexMap<Box<str>, f64>;

pub(super) struct Knowledge {
    /// For each noisy side in the pairs, its clean sides with their counts.
    memory: IndexMap<Box<str>, CleanSides>,
    /// How often each noisy [`core()`] was paired with each clean one.
    cores: Map<(String, String), f64>,
    /// How often the core of each clean word occurs.
    frequencies: Map<String, f64>,
    /// The log probability that a pair has one, two or three noisy words.
    lengths: [f64; 3],
    /// Whether any pair drops its noisy words. If none does, no candidate may.
    drops_words: bool,
    /// Whether any pair has several noisy words. If none does, two words are joined only to make a known one.
    joins_words: bool,
    substitutions: Substitutions,
    spelling: Spelling,
    vocabulary: Option<Arc<Spelling>>,
    /// The n-gram model of the clean words' cores.
    pub words: Ngrams,
}

/// What all the candidates for one noisy side share.
struct NoisySide<'a> {
    text: &'a str,
    core: String,
    clean_sides: Option<&'a CleanSides>,
    /// How often training saw this noisy side.
    seen: f64,
    spaces: usize,
    is_long: bool,
    is_whole_line: bool,
}

impl NoisySide<'_> {
    fn kind(&self) -> Kind {
        if self.spaces > 0 {
            Kind::Merge
        } else if self.seen > RARE {
            Kind::Common
        } else if self.seen > 0.0 {
            Kind::Rare
        } else {
            Kind::Unseen
        }
    }
}

/// The value for `key`, which is copied only if it is new.
fn value_for<'a, T: Default>(map: &'a mut IndexMap<Box<str>, T>, key: &str) -> &'a mut T {
    let at = match map.get_index_of(key) {
        Some(at) => at,
        None => {
            map.insert(key.into(), T::default());
            map.len() - 1
        }
    };
    &mut map[at]
}

impl Knowledge {
    /// Counts everything from `passages`, each a run of aligned lines. `order` is that of the n-gram model of words.
    pub fn new(passages: &[&[Vec<Pair>]], vocabulary: Option<Arc<Spelling>>, order: usize) -> Self {
        let mut memory = IndexMap::<Box<str>, CleanSides>::new();
        let mut cores = Map::default();
        let mut frequencies = Map::<String, f64>::default();
        let mut lengths = [1.0f64; 3];
        let mut words = Symbols::<WordId>::default();
        words.intern(UNKNOWN);
        let mut texts = Vec::new();
        for passage in passages {
            let mut text = Vec::new();
            for Pair(noisy, clean) in passage.iter().flatten() {
                *value_for(value_for(&mut memory, noisy), clean) += 1.0;
                *cores.entry((core(noisy), core(clean))).or_default() += 1.0;
                lengths[noisy.matches(' ').count().min(2)] += 1.0;
                for word in clean.split_whitespace().map(core) {
                    text.push(words.intern(&word));
                    *frequencies.entry(word).or_default() += 1.0;
                }
            }
            texts.push(text);
        }
        let pairs = || {
            memory.iter().flat_map(|(noisy, sides)| {
                sides.iter().map(move |(clean, &count)| CountedPair {
                    noisy,
                    clean,
                    count,
                })
            })
        };
        let clean_words: IndexSet<&str> = pairs()
            .flat_map(|pair| pair.clean.split_whitespace())
            .collect();
        let language_models = || {
            let spelling = Spelling::new(clean_words.iter().copied());
            (
                spelling,
                kneser_ney(&words, order, texts.iter().map(Vec::as_slice)),
            )
        };
        let (substitutions, (spelling, words)) =
            parallel::join(|| Substitutions::new(pairs()), language_models);
        let lengths = lengths.map(|count| (count / lengths.iter().sum::<f64>()).ln());
        Self {
            joins_words: memory.keys().any(|noisy| noisy.contains(' ')),
            drops_words: memory.values().any(|sides| sides.contains_key("")),
            memory,
            cores,
            frequencies,
            lengths,
            substitutions,
            spelling,
            vocabulary,
            words,
        }
    }

    /// Whether the vocabulary has this core. `None` if there is no vocabulary.
    fn is_listed(&self, core: &str) -> Option<bool> {
        Some(self.vocabulary.as_ref()?.lexicon.number(core).is_some())
    }

    fn is_word(&self, core: &str) -> bool {
        self.frequencies.contains_key(core) || self.is_listed(core) == Some(true)
    }

    fn is_compound(&self, core: &str) -> bool {
        let starts = core.char_indices().skip(SHORTEST_PART).map(|(at, _)| at);
        let mut cuts = starts.filter(|&at| core.len() - at > SHORTEST_PART);
        cuts.any(|at| self.is_word(&core[at..]) && self.is_word(&core[..at]))
    }

    /// The share of its occurrences in which training changed this word, if it saw it.
    pub fn change_rate(&self, noisy: &str) -> Option<f64> {
        let sides = self.memory.get(noisy)?;
        Some(1.0 - sides.get(noisy).unwrap_or(&0.0) / sides.values().sum::<f64>())
    }

    fn noisy_side<'a>(&'a self, text: &'a str, is_whole_line: bool) -> NoisySide<'a> {
        let clean_sides = self.memory.get(text);
        NoisySide {
            text,
            core: core(text),
            clean_sides,
            seen: clean_sides.map_or(0.0, |sides| sides.values().sum()),
            spaces: text.matches(' ').count(),
            is_long: text.chars().count() > LONGEST_WORD,
            is_whole_line,
        }
    }

    /// The candidates for one word, best first. The word itself is always among them.
    pub fn for_word(&self, word: &str) -> Vec<CandidateCorrection> {
        let noisy = self.noisy_side(word, false);
        let mut guesses = IndexSet::new();
        if noisy.seen < WELL_KNOWN && !noisy.is_long {
            let spellings: Vec<&Spelling> = [&self.spelling]
                .into_iter()
                .chain(self.vocabulary.as_deref())
                .collect();
            guesses.extend(self.substitutions.rewrite(word, &spellings));
        }
        guesses.retain(|guess| self.drops_words || !guess.is_empty());
        guesses.insert(word.to_owned());
        self.candidates(&noisy, guesses)
    }

    /// The candidates that replace two words at once, best first. They are the clean sides that training saw for
    /// `both`, and the words' best candidates run together, if that makes a known word or the two are a whole line.
    pub fn for_merge(
        &self,
        both: &str,
        [lefts, rights]: [&[CandidateCorrection]; 2],
        is_whole_line: bool,
    ) -> Vec<CandidateCorrection> {
        let is_whole_line = is_whole_line && self.joins_words;
        let noisy = self.noisy_side(both, is_whole_line);
        if noisy.is_long {
            return Vec::new();
        }
        let mut guesses = IndexSet::new();
        for left in lefts.iter().take(MERGED_FORMS) {
            for right in rights.iter().take(MERGED_FORMS) {
                let word = format!("{}{}", left.clean, right.clean);
                if is_whole_line || (!word.contains(' ') && self.is_word(&core(&word))) {
                    guesses.insert(word);
                }
            }
        }
        if is_whole_line {
            let as_one = self.for_word(&both.replace(' ', ""));
            guesses.extend(as_one.into_iter().map(|candidate| candidate.clean));
        }
        // A guess that is just one of the two words drops the other, which is allowed only if some pair drops words.
        let is_one_part = |guess: &String| {
            both.split(' ').any(|part| part == guess)
                || [lefts, rights]
                    .iter()
                    .flat_map(|forms| forms.first())
                    .any(|best| best.clean == *guess)
        };
        guesses.retain(|guess| self.drops_words || !is_one_part(guess));
        self.candidates(&noisy, guesses)
    }

    /// The best of the guesses and of the clean sides that training saw, best first.
    fn candidates(
        &self,
        noisy: &NoisySide,
        mut guesses: IndexSet<String>,
    ) -> Vec<CandidateCorrection> {
        let remembered = noisy.clean_sides.into_iter().flat_map(IndexMap::keys);
        guesses.extend(
            remembered
                .filter(|clean| clean.len() <= LONGEST_CLEAN_SIDE)
                .map(|clean| clean.to_string()),
        );
        let mut candidates: Vec<CandidateCorrection> = guesses
            .into_iter()
            .map(|clean| self.describe(noisy, clean))
            .collect();

        // A candidate's probability is its count in training plus its share of one spare count, over the noisy side's
        // count plus one. The scores decide the shares. For a merge within a line, the spare count shrinks to the
        // probability that a pair has two noisy words.
        let score = |candidate: &CandidateCorrection| f64::from(candidate.ln_probability());
        let top = candidates
            .iter()
            .map(score)
            .fold(f64::NEG_INFINITY, f64::max);
        let weight = |candidate: &CandidateCorrection| (score(candidate) - top).exp();
        let total: f64 = candidates.iter().map(weight).sum();
        let spare = if noisy.spaces > 0 && !noisy.is_whole_line {
            self.lengths[1].exp()
        } else {
            1.0
        };
        for candidate in &mut candidates {
            let probability =
                (candidate.count + spare * weight(candidate) / total) / (noisy.seen + 1.0);
            candidate.features[0] = probability.ln().max(LEAST_LN_PROBABILITY) as f32;
        }

        candidates.sort_descending(|candidate| candidate.ln_probability().into());
        let floor = candidates
            .first()
            .map_or(0.0, CandidateCorrection::ln_probability)
            - MARGIN as f32;
        let kept = candidates
            .into_iter()
            .enumerate()
            .filter(|(rank, candidate)| {
                candidate.clean == noisy.text
                    || (*rank < MOST_CANDIDATES && candidate.ln_probability() >= floor)
            });
        kept.map(|(_, candidate)| candidate).collect()
    }

    /// A candidate with the values of its [`FEATURES`].
    fn describe(&self, noisy: &NoisySide, clean: String) -> CandidateCorrection {
        let is_same = clean == noisy.text;
        let count = noisy
            .clean_sides
            .and_then(|sides| sides.get(&*clean))
            .copied()
            .unwrap_or(0.0);
        let core_count = self
            .cores
            .get(&(noisy.core.clone(), core(&clean)))
            .copied()
            .unwrap_or(0.0);
        let mut channel = Channel::default();
        let mut distance = 0;
        if !noisy.is_long {
            channel = self.substitutions.channel(noisy.text, &clean);
            distance = strsim::levenshtein(noisy.text, &clean);
        }
        let cores: Vec<String> = clean.split_whitespace().map(core).collect();
        let count_cores =
            |holds: &dyn Fn(&str) -> bool| cores.iter().filter(|core| holds(core)).count() as f64;
        let ln_frequency = |core: &String| {
            self.frequencies
                .get(core)
                .map_or(0.0, |count| count.ln_1p())
        };
        let unknown_words = count_cores(&|core| !self.is_word(core));
        let extra_characters = clean.chars().count() as f64 - noisy.text.chars().count() as f64;
        let ln_spelling = self.spelling.ln_probability(&clean);
        let ln_listed = self
            .vocabulary
            .as_ref()
            .map(|own| own.ln_probability(&cores.join(" ")));
        let score = channel.score()
            + generator::SPELLING_WEIGHT * ln_spelling.midpoint(ln_listed.unwrap_or(ln_spelling))
            + generator::CHARACTER_BONUS * extra_characters
            - UNKNOWN_WORD_COST * unknown_words;
        let features = [
            score,
            f64::from(is_same),
            self.lengths[noisy.spaces.min(2)] / CHANNEL_UNIT,
            count.ln_1p(),
            f64::from(count > 0.0),
            core_count.ln_1p(),
            f64::from(core_count > 0.0),
            channel.forward / CHANNEL_UNIT,
            channel.reverse / CHANNEL_UNIT,
            channel.substitutions / COUNT_UNIT,
            distance as f64,
            ln_spelling / SPELLING_UNIT,
            ln_listed.unwrap_or(0.0) / SPELLING_UNIT,
            cores
                .iter()
                .map(ln_frequency)
                .reduce(f64::min)
                .unwrap_or(0.0)
                / COUNT_UNIT,
            count_cores(&|core| !self.frequencies.contains_key(core)),
            count_cores(&|core| self.is_listed(core) == Some(false)),
            unknown_words,
            cores.len().saturating_sub(1) as f64,
            f64::from(clean.is_empty()),
            extra_characters,
            f64::from(!is_same && clean.to_lowercase() == noisy.text.to_lowercase()),
            f64::from(is_same && unknown_words == 0.0),
            count_cores(&|core| !noisy.is_long && !self.is_word(core) && self.is_compound(core)),
            f64::from(noisy.is_whole_line),
        ];
        let edits = if is_same || noisy.is_long {
            Vec::new()
        } else {
            generator::edits(noisy.text, &clean)
        };
        CandidateCorrection {
            clean,
            kind: noisy.kind(),
            features: features.map(|value| value as f32),
            edits,
            count,
        }
    }
}
