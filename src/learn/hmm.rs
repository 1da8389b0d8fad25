//! Hidden Markov models over words: counted from tags, or trained without them by Baum and Welch's algorithm.

use indexmap::{IndexMap, IndexSet};
use rand::Rng;
use serde::{Deserialize, Serialize};

use super::chain::{self, Chain, Scratch};
use super::optimize::{self, PARTS};
use crate::error::Result;
use crate::formats::corpus::columns::{TaggedRun, Token};
use crate::model::Symbols;
use crate::numeric::{Map, Stage, parallel, seeded};

/// The number of the commonest words that get states of their own, so that transitions can depend on those words.
const OWN_STATES: usize = 60;
/// A word with at most this count gets no state of its own, since it could not teach that state's transitions.
const TOO_FEW_FOR_A_STATE: usize = 30;
/// The highest count of a rare word. The endings of rare words stand in for those of unknown words.
const RARE: f64 = 8.0;
/// The most characters in an ending by which an unknown word is judged.
const LONGEST_ENDING: usize = 6;
/// The pseudo-count with which an ending's distribution over states is smoothed toward that of the next shorter ending.
const ENDING_PRIOR: f64 = 3.0;
/// The pseudo-count with which a word's counts are smoothed toward the distribution over states that its ending gives.
const WORD_PRIOR: f64 = 0.3;
/// The weight of the states' overall frequencies, toward which the empty ending is smoothed. It leaves no state
/// impossible.
const FREQUENCY_PRIOR: f64 = 1e-3;
/// Expected counts up to this size are not stored, which keeps the file sparse.
const LEAST_COUNT: f64 = 1e-4;

/// For each word, its count in each state that has it.
#[derive(Serialize, Deserialize)]
pub(super) struct Hmm(pub IndexMap<String, Vec<(usize, f32)>>);

/// The logarithms of smoothed transitions, from their counts; both have rows as in [`Chain`].
///
/// `P(t | s) = (c(s, t) + k(s)·p(t)) / (c(s) + k(s))`, after Witten and Bell (1991). Here `t` is a state or the stop, `p`
/// is its frequency with one added to each count, and `k(s)` is one more than the number of distinct `t` seen after `s`.
fn witten_bell(counts: &[f64], states: usize) -> Vec<Vec<f64>> {
    let count = |row: usize, to: usize| counts[row * chain::width(states) + to];
    // What may follow in a row: each state, and then the stop. The row of starts has a stop count of 0.
    let outcomes = |row: usize| {
        let stop = if row < states {
            count(states + 1, row)
        } else {
            0.0
        };
        (0..states).map(move |to| count(row, to)).chain([stop])
    };
    let mut frequencies = vec![1.0; states + 1];
    for row in 0..=states {
        for (frequency, count) in frequencies.iter_mut().zip(outcomes(row)) {
            *frequency += count;
        }
    }
    let all: f64 = frequencies.iter().sum();
    let mut rows = Vec::new();
    let mut stops = Vec::new();
    for row in 0..=states {
        let mut total = 0.0;
        let mut distinct = 1.0;
        for count in outcomes(row) {
            total += count;
            distinct += count.min(1.0);
        }
        let ln = |(count, frequency): (f64, &f64)| {
            ((count + distinct * frequency / all) / (total + distinct)).ln()
        };
        let mut logarithms: Vec<f64> = outcomes(row).zip(&frequencies).map(ln).collect();
        if row < states {
            stops.push(logarithms[states]);
        }
        logarithms.truncate(states);
        rows.push(logarithms);
    }
    rows.push(stops);
    rows
}

/// A model that is counted from tags.
pub(super) struct Counted {
    pub emissions: Hmm,
    /// The logarithms of the transitions' probabilities, in rows as in [`Chain`].
    pub transitions: Vec<Vec<f64>>,
    pub state_tags: Vec<usize>,
}

pub(super) fn count(runs: &[TaggedRun]) -> Counted {
    let mut frequencies = IndexMap::<String, usize>::new();
    for token in runs.iter().flat_map(|run| run.tokens) {
        *frequencies.entry(token.word().to_lowercase()).or_default() += 1;
    }
    frequencies.sort_by(|_, a, _, b| b.cmp(a));
    let rank_if_common = |token: &Token| {
        let (rank, _, &frequency) = frequencies.get_full(&token.word().to_lowercase())?;
        (rank < OWN_STATES && frequency > TOO_FEW_FOR_A_STATE).then_some(rank)
    };
    let mut states = IndexSet::new();
    let mut words = IndexMap::<String, IndexMap<usize, f32>>::new();
    let mut paths = Vec::new();
    for run in runs {
        let mut path = Vec::with_capacity(run.tags.len());
        for (token, &tag) in run.tokens.iter().zip(&run.tags) {
            let (state, _) = states.insert_full((tag, rank_if_common(token)));
            *words
                .entry(token.word().to_owned())
                .or_default()
                .entry(state)
                .or_default() += 1.0;
            path.push(state);
        }
        paths.push(path);
    }
    let mut counts = vec![0.0; (states.len() + 2) * chain::width(states.len())];
    for place in paths
        .iter()
        .flat_map(|path| chain::transitions(path, states.len()))
    {
        counts[place] += 1.0;
    }
    let words = words
        .into_iter()
        .map(|(word, counts)| (word, counts.into_iter().collect()));
    Counted {
        emissions: Hmm(words.collect()),
        transitions: witten_bell(&counts, states.len()),
        state_tags: states.into_iter().map(|(tag, _)| tag).collect(),
    }
}

/// A model that found its own states.
pub(super) struct Induced {
    pub emissions: Hmm,
    /// The logarithms of the transitions' probabilities, in rows as in [`Chain`].
    pub transitions: Vec<Vec<f64>>,
    /// The text's log likelihood before each step. It never falls.
    pub log_likelihoods: Vec<f64>,
}

pub(super) fn baum_welch(
    sentences: &[Vec<Token>],
    states: usize,
    steps: usize,
    seed: u64,
) -> Result<Induced> {
    let mut words = Symbols::<usize>::default();
    let mut texts = Vec::new();
    for tokens in sentences {
        let mut text = Vec::with_capacity(tokens.len());
        for token in tokens {
            text.push(words.intern(token.word()));
        }
        texts.push(text);
    }
    // The counts are the table of transitions, and after it a row of emissions for each word.
    let width = chain::width(states);
    let first_word = (states + 2) * width;
    let mut counts = vec![0.0; first_word + words.len() * width];
    let mut rng = seeded(seed, 0);
    for row in counts.chunks_mut(width) {
        for count in &mut row[..states] {
            *count = 1.0 + rng.random::<f64>();
        }
    }
    let stage = Stage::new("Baum-Welch", steps);
    let mut log_likelihoods = Vec::new();
    for _ in 0..steps {
        let (log_likelihood, expected) = expected_counts(&texts, &counts, states);
        log_likelihoods.push(log_likelihood);
        counts = expected;
        stage.step()?;
    }
    let sparse = |row: &[f64]| {
        let kept = row
            .iter()
            .enumerate()
            .filter(|(_, count)| **count > LEAST_COUNT);
        kept.map(|(state, &count)| (state, count as f32)).collect()
    };
    let rows = counts[first_word..].chunks(width).map(sparse);
    Ok(Induced {
        emissions: Hmm(words.names().map(String::from).zip(rows).collect()),
        transitions: witten_bell(&counts, states),
        log_likelihoods,
    })
}

/// The chain of the relative frequencies of these counts.
fn normalized_chain(counts: &[f64], states: usize) -> Chain {
    let width = chain::width(states);
    let row_sum = |row: usize| {
        let stop = if row < states {
            counts[(states + 1) * width + row]
        } else {
            0.0
        };
        (counts[row * width..][..width].iter().sum::<f64>() + stop).max(f64::MIN_POSITIVE)
    };
    let sums: Vec<f64> = (0..=states).map(row_sum).collect();
    Chain::new(states, |row, to| {
        let from = if row > states { to } else { row };
        counts[row * width + to] / sums[from]
    })
}

/// One step of Baum-Welch: the texts' log likelihood and their expected counts, under the model that `counts` give.
fn expected_counts(texts: &[Vec<usize>], counts: &[f64], states: usize) -> (f64, Vec<f64>) {
    let chain = normalized_chain(counts, states);
    let width = chain.width;
    let first_word = (states + 2) * width;
    let column_sum = |state: usize| {
        counts[first_word + state..]
            .iter()
            .step_by(width)
            .sum::<f64>()
    };
    let emitted: Vec<f64> = (0..width)
        .map(|state| column_sum(state).max(f64::MIN_POSITIVE))
        .collect();
    let emissions = |word: &usize| {
        counts[first_word + word * width..]
            .iter()
            .zip(&emitted)
            .map(|(count, all)| count / all)
    };
    let part = |texts: &[Vec<usize>]| {
        let mut log_likelihood = 0.0;
        let mut expected = vec![0.0; counts.len()];
        let mut scratch = Scratch::default();
        for text in texts {
            let mut rows: Vec<f64> = text.iter().flat_map(emissions).collect();
            log_likelihood += chain.forward_backward(
                pulp::Scalar::new(),
                &mut rows,
                &mut expected[..first_word],
                &mut scratch,
            );
            for (word, posteriors) in text.iter().zip(rows.chunks(width)) {
                for (sum, posterior) in expected[first_word + word * width..]
                    .iter_mut()
                    .zip(posteriors)
                {
                    *sum += posterior;
                }
            }
        }
        for (partial, weight) in expected.iter_mut().zip(chain.weights.iter()) {
            *partial *= weight;
        }
        (log_likelihood, expected)
    };
    optimize::total(parallel::map(
        texts.chunks(texts.len().div_ceil(PARTS)),
        part,
    ))
}

/// What tagging needs beside the counts. An unknown word is judged by its ending and its first letter's case.
pub(super) struct Emitter {
    /// Each state's count.
    totals: Vec<f64>,
    /// For words without a capital and with one: each ending's count in each state.
    endings: [Map<Box<str>, Vec<f64>>; 2],
}

/// A word's endings, from the empty one up to that of [`LONGEST_ENDING`] characters.
fn endings(word: &str) -> impl Iterator<Item = &str> {
    let starts = word
        .char_indices()
        .rev()
        .take(LONGEST_ENDING)
        .map(|(start, _)| start);
    [word.len()]
        .into_iter()
        .chain(starts)
        .map(|start| &word[start..])
}

fn case(word: &str) -> usize {
    usize::from(word.starts_with(char::is_uppercase))
}

impl Emitter {
    pub fn new(hmm: &Hmm, states: usize) -> Self {
        let mut totals = vec![f64::MIN_POSITIVE; states];
        let mut by_case: [Map<&str, Vec<f64>>; 2] = Default::default();
        for (word, counts) in &hmm.0 {
            let total: f64 = counts.iter().map(|&(_, count)| f64::from(count)).sum();
            for &(state, count) in counts {
                totals[state] += f64::from(count);
                if total <= RARE {
                    for ending in endings(word) {
                        let row = by_case[case(word)]
                            .entry(ending)
                            .or_insert_with(|| vec![0.0; states]);
                        row[state] += f64::from(count) / total;
                    }
                }
            }
        }
        let endings = by_case.map(|rows| {
            rows.into_iter()
                .map(|(ending, row)| (ending.into(), row))
                .collect()
        });
        Self { totals, endings }
    }

    /// Each token's emission weights, up to a factor: the states' probabilities given the word, over their counts.
    pub fn emissions(&self, hmm: &Hmm, sentence: &[Token]) -> Vec<f64> {
        let all: f64 = self.totals.iter().sum();
        let mut rows = Vec::new();
        for (at, word) in sentence.iter().map(Token::word).enumerate() {
            let mut row: Vec<f64> = self
                .totals
                .iter()
                .map(|total| FREQUENCY_PRIOR * total / all)
                .collect();
            let known_endings = &self.endings[case(word)];
            for counts in endings(word).map_while(|ending| known_endings.get(ending)) {
                let total = counts.iter().sum::<f64>() + ENDING_PRIOR;
                for (share, count) in row.iter_mut().zip(counts) {
                    *share = (count + ENDING_PRIOR * *share) / total;
                }
            }
            for share in &mut row {
                *share *= WORD_PRIOR;
            }
            let own = hmm.0.get(word);
            let lower = word.to_lowercase();
            let folded = hmm
                .0
                .get(&lower)
                .filter(|_| lower != word && (at == 0 || own.is_none()));
            for &(state, count) in own.into_iter().chain(folded).flatten() {
                row[state] += f64::from(count);
            }
            rows.extend(
                row.iter()
                    .zip(&self.totals)
                    .map(|(share, total)| share / total),
            );
            rows.resize((at + 1) * chain::width(row.len()), 0.0);
        }
        rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn witten_bell_transitions_agree_with_a_count_by_hand() {
        // With one added, A follows something 4 times, B 3 times and the stop 3 times: p = (0.4, 0.3, 0.3).
        let mut counts = vec![0.0; 4 * chain::width(2)];
        for path in [&[0, 1][..], &[0, 0, 1]] {
            for place in chain::transitions(path, 2) {
                counts[place] += 1.0;
            }
        }
        let by_hand = [
            // A is followed by A once and by B twice, so c = 3 and k = 3.
            [(1.0 + 1.2) / 6.0, (2.0 + 0.9) / 6.0],
            // B is followed by the stop twice, so c = 2 and k = 2.
            [0.8 / 4.0, 0.6 / 4.0],
            // Both paths start in A.
            [(2.0 + 0.8) / 4.0, 0.6 / 4.0],
            // The stops after A and after B.
            [0.9 / 6.0, (2.0 + 0.6) / 4.0],
        ];
        let logarithms = witten_bell(&counts, 2).concat();
        assert_eq!(logarithms.len(), 8);
        for (ln, want) in logarithms.into_iter().zip(by_hand.concat()) {
            assert_close(ln.exp(), want, 1e-14);
        }
    }
}
