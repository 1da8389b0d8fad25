//! The character level of the candidate generator: learnt substitutions, and a beam that applies them. The constants
//! were chosen on development data, and stored weights depend on them.

use indexmap::IndexMap;

use super::align::{self, Cut, LONGEST_WORD};
use super::spelling::{Place, Spelling};
use crate::numeric::Map;

/// The mark before a word, which lets a substitution apply only at a word's start.
const WORD_START: char = '\u{2}';
/// The mark after a word, which lets a substitution apply only at a word's end.
const WORD_END: char = '\u{3}';
/// The most characters on a substitution's noisy side.
const LONGEST_RULE: usize = 5;
/// The most substitutions that are kept for one noisy side.
const MOST_RULES: usize = 8;
/// The amount that is taken from a substitution's count and added to its total, so that one seen once is not certain.
const DISCOUNT: f64 = 0.5;
/// The log probability of copying a character that training never saw copied, where some learnt substitution applies
/// instead.
const UNSEEN_COPY: f64 = -1.0;
/// The log probability, in each direction, of changing, deleting or inserting a character in a way that training never
/// saw.
const UNSEEN_CHANGE: f64 = -9.0;
/// The weight of the reverse log probability in a channel's score, where the forward one weighs 1.
const REVERSE_WEIGHT: f64 = 0.3;
/// The nats that each substitution takes off a score, so that a few long ones beat many short ones.
const SUBSTITUTION_COST: f64 = 0.5;
/// The number of hypotheses that are kept at each character among those that spell known words, and again among the
/// others.
const BEAM: usize = 8;
/// A hypothesis is dropped if its score is more than this number of nats below the best.
const MARGIN: f64 = 11.0;

/// The weight of the character model's log probability in a guess's score.
pub(super) const SPELLING_WEIGHT: f64 = 0.5;
/// The nats that each character adds to a guess's score, which offset the character model's bias toward short words.
pub(super) const CHARACTER_BONUS: f64 = 0.8;

/// The noisy channel's log probabilities for a sequence of substitutions.
#[derive(Clone, Copy, Default)]
pub(super) struct Channel {
    /// The log probability of the clean side, given the noisy side.
    pub forward: f64,
    /// The log probability of the noisy side, given the clean side.
    pub reverse: f64,
    /// The number of substitutions in the sequence.
    pub substitutions: f64,
}

impl Channel {
    fn single(forward: f64, reverse: f64) -> Self {
        Self {
            forward,
            reverse,
            substitutions: 1.0,
        }
    }

    fn then(self, next: Self) -> Self {
        Self {
            forward: self.forward + next.forward,
            reverse: self.reverse + next.reverse,
            substitutions: self.substitutions + next.substitutions,
        }
    }

    pub fn score(self) -> f64 {
        self.forward + REVERSE_WEIGHT * self.reverse - SUBSTITUTION_COST * self.substitutions
    }
}

struct Rule {
    clean: Box<[char]>,
    channel: Channel,
}

/// A way to rewrite the next `read` characters.
struct Step<'a> {
    read: usize,
    written: &'a [char],
    channel: Channel,
}

/// A noisy side, a clean side, and how often training saw them together.
pub(super) struct CountedPair<'a> {
    pub noisy: &'a str,
    pub clean: &'a str,
    pub count: f64,
}

impl CountedPair<'_> {
    /// Whether substitutions can be learnt from the pair. Its clean side must not be empty, nor either side too long.
    /// An edit distance above two thirds of the longer side, plus one, shows that the pair is misaligned.
    fn is_instructive(&self) -> bool {
        let longest = self.noisy.chars().count().max(self.clean.chars().count());
        !self.clean.is_empty()
            && longest <= LONGEST_WORD
            && 3 * strsim::levenshtein(self.noisy, self.clean) <= 2 * longest + 3
    }
}

/// The rules for each noisy side, best first.
pub(super) struct Substitutions(Map<Box<[char]>, Vec<Rule>>);

fn marked(text: &str) -> Vec<char> {
    [WORD_START]
        .into_iter()
        .chain(text.chars())
        .chain([WORD_END])
        .collect()
}

/// The names of the edits that turn `noisy` into `clean`. Each piece that differs is named up to three times: with the
/// character before it, with the character after it, and last alone, as in `rn>m`.
pub(super) fn edits(noisy: &str, clean: &str) -> Vec<String> {
    let noisy = marked(noisy);
    let clean = marked(clean);
    let mut names = Vec::new();
    for ends in align::characters(&noisy, &clean).windows(2) {
        let start = ends[0];
        let end = ends[1];
        let read = &noisy[start.noisy..end.noisy];
        let written = &clean[start.clean..end.clean];
        if read == written {
            continue;
        }
        let edit = String::from_iter(read.iter().chain(&['>']).chain(written));
        if let Some(before) = noisy[..start.noisy].last() {
            names.push(format!("{before} {edit}"));
        }
        if let Some(after) = noisy.get(end.noisy) {
            names.push(format!("{edit} {after}"));
        }
        names.push(edit);
    }
    names
}

impl Substitutions {
    pub fn new<'a>(pairs: impl Iterator<Item = CountedPair<'a>>) -> Self {
        let pairs: Vec<CountedPair> = pairs.filter(CountedPair::is_instructive).collect();
        let sides: Vec<[Vec<char>; 2]> = pairs
            .iter()
            .map(|pair| [marked(pair.noisy), marked(pair.clean)])
            .collect();
        let mut counts =
            IndexMap::<(&[char], &[char]), f64, foldhash::fast::RandomState>::default();
        let mut noisy_totals = Map::<&[char], f64>::default();
        let mut clean_totals = Map::<&[char], f64>::default();
        for (pair, [noisy, clean]) in pairs.iter().zip(&sides) {
            // A common word counts for little more than a rare one.
            let weight = 1.0 + pair.count.ln();
            let cuts = align::characters(noisy, clean);
            for (at, start) in cuts.iter().enumerate() {
                let is_near = |end: &&Cut| end.noisy - start.noisy <= LONGEST_RULE;
                for end in cuts[at + 1..].iter().take_while(is_near) {
                    let read = &noisy[start.noisy..end.noisy];
                    let written = &clean[start.clean..end.clean];
                    *counts.entry((read, written)).or_default() += weight;
                    *noisy_totals.entry(read).or_default() += weight;
                    *clean_totals.entry(written).or_default() += weight;
                }
            }
        }
        let mut rules = Map::<Box<[char]>, Vec<Rule>>::default();
        for ((noisy, clean), count) in counts {
            let ln_share = |total: f64| ((count - DISCOUNT) / (total + DISCOUNT)).ln();
            let channel =
                Channel::single(ln_share(noisy_totals[noisy]), ln_share(clean_totals[clean]));
            rules.entry(noisy.into()).or_default().push(Rule {
                clean: clean.into(),
                channel,
            });
        }
        for own in rules.values_mut() {
            own.sort_by(|a, b| b.channel.forward.total_cmp(&a.channel.forward));
            own.truncate(MOST_RULES);
        }
        Self(rules)
    }

    /// The ways to rewrite the start of `rest`. Copying one character is always among them.
    fn steps<'a>(&'a self, rest: &'a [char]) -> Vec<Step<'a>> {
        let mut steps = Vec::new();
        for read in 1..=LONGEST_RULE.min(rest.len()) {
            if let Some(rules) = self.0.get(&rest[..read]) {
                steps.extend(rules.iter().map(|rule| Step {
                    read,
                    written: &rule.clean,
                    channel: rule.channel,
                }));
            }
        }
        let first = &rest[..1];
        if !steps
            .iter()
            .any(|step| step.read == 1 && step.written == first)
        {
            let forward = if steps.is_empty() { 0.0 } else { UNSEEN_COPY };
            steps.push(Step {
                read: 1,
                written: first,
                channel: Channel::single(forward, 0.0),
            });
        }
        steps
    }

    /// The channel of the best sequence of substitutions that rewrites `noisy` as `clean`.
    pub fn channel(&self, noisy: &str, clean: &str) -> Channel {
        let noisy = marked(noisy);
        let clean = marked(clean);
        let unseen = Channel::single(UNSEEN_CHANGE, UNSEEN_CHANGE);
        let mut best = vec![vec![None::<Channel>; clean.len() + 1]; noisy.len() + 1];
        best[0][0] = Some(Channel::default());
        for i in 0..noisy.len() {
            let steps = self.steps(&noisy[i..]);
            for j in 0..clean.len() {
                let Some(so_far) = best[i][j] else { continue };
                let mut relax = |read: usize, written: usize, step: Channel| {
                    let way = so_far.then(step);
                    let known = &mut best[i + read][j + written];
                    if known.is_none_or(|known| known.score() < way.score()) {
                        *known = Some(way);
                    }
                };
                for step in steps
                    .iter()
                    .filter(|step| clean[j..].starts_with(step.written))
                {
                    relax(step.read, step.written.len(), step.channel);
                }
                relax(1, 1, unseen);
                relax(1, 0, unseen);
                relax(0, 1, unseen);
            }
        }
        best[noisy.len()][clean.len()].unwrap_or(Channel {
            substitutions: UNSEEN_CHANGE,
            ..unseen
        })
    }

    /// Guesses clean forms of a word by beam search, best first. Up to [`BEAM`] of them are known words, and up to
    /// [`BEAM`] are not. `spellings` are the model of the pairs' clean words and, if there is one, that of the
    /// vocabulary.
    pub fn rewrite(&self, noisy: &str, spellings: &[&Spelling]) -> Vec<String> {
        let noisy = marked(noisy);
        let mut stacks: Vec<Vec<Hypothesis>> = vec![Vec::new(); noisy.len() + 1];
        stacks[0].push(Hypothesis::empty(spellings));
        for at in 0..noisy.len() {
            let hypotheses = pruned(std::mem::take(&mut stacks[at]));
            let steps = self.steps(&noisy[at..]);
            let floor = hypotheses.first().map_or(0.0, |best| best.score - MARGIN);
            for hypothesis in &hypotheses {
                for step in &steps {
                    let score = hypothesis.score + step.channel.score();
                    if score < floor && step.written != &noisy[at..at + step.read] {
                        continue;
                    }
                    let mut next = Hypothesis {
                        score,
                        ..hypothesis.clone()
                    };
                    next.write(step.written, spellings);
                    stacks[at + step.read].push(next);
                }
            }
        }
        let finished = pruned(stacks.pop().unwrap_or_default());
        finished
            .iter()
            .map(|hypothesis| {
                hypothesis
                    .text
                    .split_whitespace()
                    .collect::<Vec<_>>()
                    .join(" ")
            })
            .collect()
    }
}

#[derive(Clone)]
struct Hypothesis {
    text: String,
    score: f64,
    /// For each of the two spelling models, that of the pairs' words and that of the vocabulary: the context of its
    /// character model, and the place in its tree of known words.
    places: [(u32, Place); 2],
}

impl Hypothesis {
    fn empty(spellings: &[&Spelling]) -> Self {
        let start = |at: usize| {
            spellings
                .get(at)
                .map_or((0, Place::Lost), |own| (own.start(), Place::ROOT))
        };
        Self {
            text: String::new(),
            score: 0.0,
            places: [start(0), start(1)],
        }
    }

    #[inline]
    fn write(&mut self, written: &[char], spellings: &[&Spelling]) {
        let weight = SPELLING_WEIGHT / spellings.len() as f64;
        for &c in written.iter().filter(|&&c| c != WORD_START) {
            let c = if c == WORD_END { ' ' } else { c };
            self.text.push(c);
            self.score += CHARACTER_BONUS;
            for (spelling, (context, place)) in spellings.iter().zip(&mut self.places) {
                let (ln, after) = spelling.step(*context, c);
                self.score += weight * ln;
                *context = after;
                *place = spelling.walk(*place, c);
            }
        }
    }

    fn is_unknown(&self) -> bool {
        self.places.iter().all(|&(_, place)| place == Place::Lost)
    }
}

fn pruned(mut hypotheses: Vec<Hypothesis>) -> Vec<Hypothesis> {
    hypotheses.sort_by(|a, b| b.score.total_cmp(&a.score));
    let floor = hypotheses.first().map_or(0.0, |best| best.score - MARGIN);
    let mut room_for_known = BEAM;
    let mut room_for_unknown = BEAM;
    let mut kept: Vec<Hypothesis> = Vec::new();
    for hypothesis in hypotheses
        .into_iter()
        .take_while(|next| next.score >= floor)
    {
        let room = if hypothesis.is_unknown() {
            &mut room_for_unknown
        } else {
            &mut room_for_known
        };
        if *room > 0 && kept.iter().all(|other| other.text != hypothesis.text) {
            *room -= 1;
            kept.push(hypothesis);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::corrector::tests::strings_of_length;
    use crate::testing::assert_close;

    fn learnt(pairs: &[(&str, &str, f64)]) -> Substitutions {
        Substitutions::new(pairs.iter().map(|&(noisy, clean, count)| CountedPair {
            noisy,
            clean,
            count,
        }))
    }

    /// The channel's best score for each text that some sequence of steps makes of `rest`.
    fn all_rewritings(substitutions: &Substitutions, rest: &[char]) -> Map<String, f64> {
        if rest.is_empty() {
            return Map::from_iter([(String::new(), 0.0)]);
        }
        let mut scores = Map::<String, f64>::default();
        for step in substitutions.steps(rest) {
            for (ending, score) in all_rewritings(substitutions, &rest[step.read..]) {
                let text = String::from_iter(step.written) + &ending;
                let best = scores.entry(text).or_insert(f64::NEG_INFINITY);
                *best = best.max(step.channel.score() + score);
            }
        }
        scores
    }

    #[test]
    fn a_substitutions_probabilities_are_its_discounted_shares_of_each_side() {
        // A pair weighs 1 + ln(count): here 2, 1 and 3.
        let substitutions = learnt(&[
            ("a", "b", 1f64.exp()),
            ("a", "a", 1.0),
            ("c", "b", 2f64.exp()),
        ]);
        let seen = substitutions.channel("a", "b");
        assert_close(seen.forward.exp(), (2.0 - 0.5) / (3.0 + 0.5), 1e-12);
        assert_close(seen.reverse.exp(), (2.0 - 0.5) / (5.0 + 0.5), 1e-12);
        assert_eq!(seen.substitutions, 1.0);

        // All three pairs copy the marks at the two ends, and none has the change between them.
        let unseen = substitutions.channel("x", "y");
        let ln_mark = f64::ln((6.0 - 0.5) / (6.0 + 0.5));
        assert_close(unseen.forward, 2.0 * ln_mark + UNSEEN_CHANGE, 1e-12);
        assert_eq!(unseen.substitutions, 3.0);
    }

    #[test]
    fn the_channel_and_the_beam_find_the_best_of_all_rewritings() {
        let pairs = [
            ("ab", "cb", 3.0),
            ("ba", "bc", 1.0),
            ("aa", "aa", 2.0),
            ("cab", "cab", 1.0),
            ("bb", "bab", 4.0),
            ("ac", "ac", 1.0),
        ];
        let substitutions = learnt(&pairs);
        let spelling = Spelling::new(pairs.iter().map(|&(_, clean, _)| clean));
        let mut changed = 0;
        for noisy in (1..=3).flat_map(|length| strings_of_length("abc", length)) {
            let mut scores = Map::default();
            for (text, channel_score) in all_rewritings(&substitutions, &marked(&noisy)) {
                let clean = text.trim_matches([WORD_START, WORD_END]);
                assert_close(
                    substitutions.channel(&noisy, clean).score(),
                    channel_score,
                    1e-12,
                );
                let score = channel_score
                    + SPELLING_WEIGHT * spelling.ln_probability(clean)
                    + CHARACTER_BONUS * clean.len() as f64;
                scores.insert(clean.to_owned(), score);
            }
            let guesses = substitutions.rewrite(&noisy, &[&spelling]);
            let best = scores.values().copied().fold(f64::NEG_INFINITY, f64::max);
            assert_close(scores[&guesses[0]], best, 1e-12);
            assert!(guesses.iter().all(|guess| scores.contains_key(guess)));
            changed += usize::from(guesses[0] != noisy);
        }
        assert!(changed > 5);
    }

    #[test]
    fn an_edit_is_named_with_each_neighbour_and_then_alone() {
        assert_eq!(edits("harnmer", "hammer"), ["a rn>m", "rn>m m", "rn>m"]);
        assert!(edits("same", "same").is_empty());
    }
}
