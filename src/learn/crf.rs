//! Linear-chain conditional random fields.

use std::ops::Range;

use indexmap::IndexMap;
use pulp::{Arch, Simd, WithSimd};
use serde::{Deserialize, Serialize};

use super::attributes;
use super::chain::{self, Chain, Scratch};
use super::optimize::{self, PARTS};
use crate::error::Result;
use crate::formats::corpus::columns::{TaggedRun, Token};
use crate::model::Symbols;
use crate::numeric::graph::Groups;
use crate::numeric::kernel::{Aligned, Multiplication};
use crate::numeric::{kernel, memory, parallel};

/// The number of occurrences from which on an attribute is *common*, and gets a weight for every tag. A rarer one gets
/// weights only for the tags that it occurs with.
const COMMON: usize = 20;
/// The memory that training needs for each parameter. The optimiser's vectors and the partial gradients come to about
/// forty floats.
const BYTES_PER_PARAMETER: f64 = 300.0;
/// The estimate of a parameter's curvature, as a multiple of the square root of its count. The true curvature falls to
/// about that as the model grows sure of a common attribute.
const CURVATURE_SCALE: f64 = 0.1;

/// For each attribute, its tags with their weights.
#[derive(Serialize, Deserialize)]
pub(super) struct Crf(pub IndexMap<String, Vec<(usize, f32)>>);

impl Crf {
    /// Each token's emission weights.
    pub fn emissions(&self, sentence: &[Token], states: usize) -> Vec<f64> {
        let width = chain::width(states);
        let mut scores = vec![0.0; sentence.len() * width];
        attributes::for_each(sentence, |at, name| {
            for &(tag, weight) in self.0.get(name).map_or(&[][..], Vec::as_slice) {
                scores[at * width + tag] += f64::from(weight);
            }
        });
        exponentiate(&mut scores, states);
        scores
    }
}

/// Replaces each score `s` by `exp(s - m)`, where `m` is the greatest score in its row, and returns the sum of the
/// rows' `m`.
#[inline(always)]
fn exponentiate(scores: &mut [f64], states: usize) -> f64 {
    let greater = |top: f64, &score: &f64| if score > top { score } else { top };
    let mut sum = 0.0;
    for row in scores.chunks_exact_mut(chain::width(states)) {
        let top = row[..states].iter().fold(f64::NEG_INFINITY, greater);
        for score in row {
            *score -= top;
        }
        sum += top;
    }
    // One long loop lets the processor work on many exponentials at once.
    kernel::exp_below(scores, 0.0);
    sum
}

/// One occurrence of an attribute at a token.
#[derive(Clone, Copy)]
struct Occurrence {
    token: usize,
    attribute: usize,
}

/// The attributes' names, and all their occurrences. `bounds` has the range of token numbers of each run.
fn occurrences(runs: &[TaggedRun], bounds: &[Range<usize>]) -> (Symbols<usize>, Vec<Occurrence>) {
    let find = |part: Range<usize>| {
        let mut names = Symbols::<usize>::default();
        let mut found = Vec::new();
        for (run, tokens) in runs[part.clone()].iter().zip(&bounds[part]) {
            attributes::for_each(run.tokens, |at, name| {
                let attribute = names.intern(name);
                found.push(Occurrence {
                    token: tokens.start + at,
                    attribute,
                });
            });
        }
        (names, found)
    };
    let half = runs.len() / 2;
    let (earlier, later) = parallel::join(|| find(0..half), || find(half..runs.len()));
    let (mut names, mut found) = earlier;
    let (later_names, later_found) = later;
    let mut numbers = Vec::with_capacity(later_names.len());
    for name in later_names.names() {
        numbers.push(names.intern(name));
    }
    let renumbered = |old: Occurrence| Occurrence {
        attribute: numbers[old.attribute],
        ..old
    };
    found.extend(later_found.into_iter().map(renumbered));
    (names, found)
}

/// The layout of the vector of weights: the table of transitions, then a padded row for each common attribute, then the
/// weights of the rare attributes.
struct Parameters {
    /// The range of each attribute's parameters in the vector.
    ranges: Vec<Range<usize>>,
    /// The tag of each attribute's parameter. A transition's entry is 0.
    tags: Vec<u32>,
    /// How often the training set uses each parameter.
    counts: Vec<f64>,
}

impl Parameters {
    /// Lays out the parameters. `seen` has, for each attribute, the tag of each of its occurrences.
    fn new(runs: &[TaggedRun], seen: &Groups<u32>, states: usize) -> Self {
        let width = chain::width(states);
        let mut tags = vec![0; (states + 2) * width];
        let mut counts = vec![0.0; tags.len()];
        for run in runs {
            for parameter in chain::transitions(&run.tags, states) {
                counts[parameter] += 1.0;
            }
        }
        let (common, rare): (Vec<usize>, Vec<usize>) =
            (0..seen.len()).partition(|&attribute| seen[attribute].len() >= COMMON);
        let mut ranges = vec![0..0; seen.len()];
        for attribute in common.into_iter().chain(rare) {
            let first = tags.len();
            if seen[attribute].len() >= COMMON {
                tags.extend(0..width as u32);
                counts.resize(tags.len(), 0.0);
            }
            for &tag in &seen[attribute] {
                if let Some(at) = tags[first..].iter().position(|&other| other == tag) {
                    counts[first + at] += 1.0;
                } else {
                    tags.push(tag);
                    counts.push(1.0);
                }
            }
            ranges[attribute] = first..tags.len();
        }
        Self {
            ranges,
            tags,
            counts,
        }
    }
}

/// The training set, in the form from which the loss is computed.
pub(super) struct Problem {
    states: usize,
    names: Symbols<usize>,
    parameters: Parameters,
    /// For each token, the numbers of its common attributes' rows in the vector of weights.
    rows: Groups<u32>,
    /// For each token, the parameters of its rare attributes, each with its tag.
    singles: Groups<(u32, u32)>,
    /// Each token's right tag.
    gold: Vec<usize>,
    sentences: Vec<Range<usize>>,
    /// A rough second derivative of the loss by each parameter.
    pub curvatures: Vec<f64>,
}

impl Problem {
    pub fn new(runs: &[TaggedRun], states: usize) -> Result<Self> {
        let width = chain::width(states);
        let mut gold = Vec::new();
        let mut sentences = Vec::new();
        for run in runs {
            sentences.push(gold.len()..gold.len() + run.tags.len());
            gold.extend_from_slice(&run.tags);
        }
        let (names, occurrences) = occurrences(runs, &sentences);
        let seen = Groups::new(
            names.len(),
            occurrences
                .iter()
                .map(|found| (found.attribute, gold[found.token] as u32)),
        );
        let common_count = seen.iter().filter(|tags| tags.len() >= COMMON).count();
        let most_parameters = (common_count + states) * width + occurrences.len();
        memory::require(most_parameters as f64 * BYTES_PER_PARAMETER, || {
            format!("a CRF of {states} tags and {} attributes", names.len())
        })?;
        let parameters = Parameters::new(runs, &seen, states);
        let Parameters {
            ranges,
            tags,
            counts,
        } = &parameters;

        let is_common = |found: &Occurrence| seen[found.attribute].len() >= COMMON;
        let common = occurrences.iter().filter(|found| is_common(found));
        let rows =
            common.map(|found| (found.token, (ranges[found.attribute].start / width) as u32));
        let rare = occurrences.iter().filter(|found| !is_common(found));
        let singles = rare.flat_map(|found| {
            ranges[found.attribute]
                .clone()
                .map(move |at| (found.token, (at as u32, tags[at])))
        });
        let (rows, singles) = parallel::join(
            || Groups::new(gold.len(), rows),
            || Groups::new(gold.len(), singles),
        );
        let curvatures = counts
            .iter()
            .map(|count| CURVATURE_SCALE * count.sqrt())
            .collect();
        Ok(Self {
            states,
            names,
            parameters,
            rows,
            singles,
            gold,
            sentences,
            curvatures,
        })
    }

    /// The negative log probability of the tags, and its gradient.
    pub fn loss(&self, weights: &[f64]) -> (f64, Vec<f64>) {
        let width = chain::width(self.states);
        let chain = Chain::new(self.states, |row, to| weights[row * width + to].exp());
        // Rows that begin on a cache line are read and written in half the steps.
        let mut aligned = Aligned::zeros(weights.len());
        aligned.copy_from_slice(weights);
        let pass = |sentences| {
            Arch::new().dispatch(Pass {
                problem: self,
                chain: &chain,
                weights: &aligned,
                sentences,
            })
        };
        let parts = self.sentences.chunks(self.sentences.len().div_ceil(PARTS));
        optimize::total(parallel::map(parts, pass))
    }

    /// The attributes' weights, as they are stored.
    pub fn emissions(&self, weights: &[f64]) -> Crf {
        let Parameters { ranges, tags, .. } = &self.parameters;
        let entry = |at: usize| (tags[at] as usize, optimize::rounded(weights[at]) as f32);
        let row = |range: &Range<usize>| {
            range
                .clone()
                .map(entry)
                .filter(|&(_, weight)| weight != 0.0)
                .collect()
        };
        let names = self.names.names().map(String::from);
        Crf(names.zip(ranges.iter().map(row)).collect())
    }

    /// The logarithms of the transitions, as they are stored.
    pub fn transitions(&self, weights: &[f64]) -> Vec<Vec<f64>> {
        let rows = weights
            .chunks(chain::width(self.states))
            .take(self.states + 2);
        rows.map(|row| {
            row[..self.states]
                .iter()
                .copied()
                .map(optimize::rounded)
                .collect()
        })
        .collect()
    }
}

/// The loss and gradient of some sentences, with the processor's vector instructions.
struct Pass<'a> {
    problem: &'a Problem,
    chain: &'a Chain,
    weights: &'a [f64],
    sentences: &'a [Range<usize>],
}

impl WithSimd for Pass<'_> {
    type Output = (f64, Vec<f64>);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self {
            problem,
            chain,
            weights,
            sentences,
        } = self;
        let width = chain.width;
        let ones = vec![1.0; weights.len() / width];
        let mut loss = 0.0;
        let mut aligned = Aligned::zeros(weights.len());
        let gradient = &mut aligned[..];
        let mut chain_gradient = vec![0.0; chain.weights.len()];
        let mut emissions = Vec::new();
        let mut scratch = Scratch::default();
        for sentence in sentences {
            emissions.clear();
            emissions.resize(sentence.len() * width, 0.0);
            for (token, row) in sentence.clone().zip(emissions.chunks_exact_mut(width)) {
                let sum_of_rows = Multiplication {
                    rows: &[0],
                    inner: &problem.rows[token],
                    left: &ones,
                    left_width: ones.len(),
                    right: weights,
                    width,
                };
                sum_of_rows.add_to(simd, row);
                for &(at, tag) in &problem.singles[token] {
                    row[tag as usize] += weights[at as usize];
                }
                loss -= row[problem.gold[token]];
            }
            loss += exponentiate(&mut emissions, chain.states);
            loss += chain.forward_backward(simd, &mut emissions, &mut chain_gradient, &mut scratch);
            // This is a loop of its own, since the processor stalls on reading a vector just after one of its numbers
            // is written.
            for (token, posteriors) in sentence.clone().zip(emissions.chunks_exact_mut(width)) {
                posteriors[problem.gold[token]] -= 1.0;
            }
            for (token, posteriors) in sentence.clone().zip(emissions.chunks_exact(width)) {
                for &common in &problem.rows[token] {
                    kernel::add_scaled(
                        simd,
                        &mut gradient[common as usize * width..][..width],
                        1.0,
                        posteriors,
                    );
                }
                for &(at, tag) in &problem.singles[token] {
                    gradient[at as usize] += posteriors[tag as usize];
                }
            }
            for parameter in chain::transitions(&problem.gold[sentence.clone()], chain.states) {
                loss -= weights[parameter];
                gradient[parameter] -= 1.0;
            }
        }
        for ((sum, partial), weight) in gradient
            .iter_mut()
            .zip(chain_gradient)
            .zip(chain.weights.iter())
        {
            *sum += partial * weight;
        }
        (loss, gradient.to_vec())
    }
}
