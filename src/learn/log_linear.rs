//! Log-linear models over lattices: an arc weighs `exp` of its features times their weights.

use super::acyclic::Acyclic;
use super::optimize::{self, PARTS};
use crate::model::{Ngrams, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Numbering, Weight, parallel};

/// The nats that a word costs a model which lacks it, and the most that any word costs.
const UNKNOWN_COST: f64 = 25.0;
/// A typical variance of the indicator of whether a choice is taken. It is small, since a trained model is sure of most
/// choices.
const CHOICE_VARIANCE: f64 = 0.002;
/// A dense feature is much the same on rival arcs, so only this share of its square counts.
const DENSE_SHARE: f64 = 0.05;

/// Rows of sparse features, which many arcs may share. Each entry is the number of a weight, with the feature's value.
pub(super) type Rows = Groups<(u32, f32)>;

/// One way to rewrite a stretch of the input.
pub(super) struct Choice {
    /// The position at which the stretch ends.
    pub to: usize,
    /// The number of the choice's row of sparse features.
    pub row: u32,
    /// For each language model, the words that the choice puts out; `None` for a word that the model lacks.
    pub words: Vec<Vec<Option<WordId>>>,
    /// The values of features that depend on the choice's place. Their weights follow those of the language models.
    pub local: Vec<f32>,
    /// Whether a right answer may take this choice.
    pub is_right: bool,
}

/// The choice that an arc stands for.
struct Origin {
    position: u32,
    choice: u32,
}

struct Label {
    row: u32,
    is_right: bool,
}

/// The choices multiplied out by the language models' contexts, so that each arc knows its probabilities: section 5 of
/// Gerdjikov, Mitankin and Nenchev.
#[derive(Default)]
pub(super) struct Lattice {
    acyclic: Acyclic,
    /// The label of each arc, except those into the last state, which stand for no choice.
    labels: Vec<Label>,
    origins: Vec<Origin>,
    /// The *dense* features of each labelled arc: each language model's log probability, and then the choice's local
    /// features. Their weights come first in the vector of weights.
    dense: Vec<f32>,
}

/// The log probability of `words` in `context`, which is then advanced past them.
fn read_words(model: &Ngrams, context: &mut u32, words: &[Option<WordId>]) -> f64 {
    let mut sum = 0.0;
    for word in words {
        let (ln, next) = word.map_or((-UNKNOWN_COST, Ngrams::ROOT), |word| {
            model.step(*context, word)
        });
        sum += ln.max(-UNKNOWN_COST);
        *context = next;
    }
    sum
}

impl Lattice {
    /// Builds the lattice. `choices[i]` leave position `i`, and at least one of them must lead to position `i + 1`.
    pub fn new(choices: &[Vec<Choice>], models: &[&Ngrams]) -> Self {
        /// An arc whose target has no number yet.
        struct Pending {
            from: usize,
            position: usize,
            context: usize,
        }
        let end = choices.len();
        let mut contexts = vec![Numbering::<Vec<u32>>::default(); end + 1];
        contexts[0].insert(models.iter().map(|model| model.start()).collect());
        let mut lattice = Self::default();
        let mut pending = Vec::new();
        // The number of each position's first state.
        let mut firsts = vec![0];
        for (position, own) in choices.iter().enumerate() {
            let here = std::mem::take(&mut contexts[position]);
            for (state, before) in here.iter().enumerate() {
                for (number, choice) in own.iter().enumerate() {
                    let mut after = before.clone();
                    for ((model, context), words) in
                        models.iter().zip(&mut after).zip(&choice.words)
                    {
                        let ln = read_words(model, context, words);
                        lattice.dense.push(ln as f32);
                    }
                    lattice.dense.extend(&choice.local);
                    let (context, _) = contexts[choice.to].insert_full(after);
                    pending.push(Pending {
                        from: firsts[position] + state,
                        position: choice.to,
                        context,
                    });
                    lattice.labels.push(Label {
                        row: choice.row,
                        is_right: choice.is_right,
                    });
                    lattice.origins.push(Origin {
                        position: position as u32,
                        choice: number as u32,
                    });
                }
            }
            firsts.push(firsts[position] + here.len());
        }
        let last = firsts[end] + contexts[end].len();
        let inner = pending
            .into_iter()
            .map(|arc| (arc.from, firsts[arc.position] + arc.context));
        let arcs = inner.chain((firsts[end]..last).map(|from| (from, last)));
        lattice.acyclic = Acyclic {
            states: last + 1,
            arcs: arcs.map(|(from, to)| (from as u32, to as u32)).collect(),
        };
        lattice
    }

    fn dense(&self) -> impl Iterator<Item = &[f32]> {
        self.dense
            .chunks_exact(self.dense.len() / self.labels.len())
    }

    fn arc_weights(&self, scores: &[f64], weights: &[f64]) -> Vec<Weight> {
        let weight = |(dense, label): (&[f32], &Label)| {
            let terms = dense
                .iter()
                .zip(weights)
                .map(|(&value, weight)| f64::from(value) * weight);
            let score = scores[label.row as usize] + terms.sum::<f64>();
            Weight::from_ln(score.clamp(-Weight::MAX_LN, Weight::MAX_LN))
        };
        let labelled = self.dense().zip(&self.labels).map(weight);
        labelled
            .chain(std::iter::repeat(Weight::ONE))
            .take(self.acyclic.arcs.len())
            .collect()
    }

    /// The best path, as positions with the numbers of their choices.
    pub fn viterbi(&self, scores: &[f64], weights: &[f64]) -> Vec<(usize, usize)> {
        let weights = self.arc_weights(scores, weights);
        let (arcs, _) = self.acyclic.viterbi(|arc| weights[arc]).unwrap_or_default();
        let origins = arcs.into_iter().filter_map(|arc| self.origins.get(arc));
        origins
            .map(|origin| (origin.position as usize, origin.choice as usize))
            .collect()
    }

    /// Adds to `loss` the negative log probability of the right paths. Returns each arc's posterior among all paths, less
    /// that among the right ones.
    fn excess_posteriors(&self, arcs: &[Weight], loss: &mut f64) -> Vec<f64> {
        let mut excess = vec![0.0; arcs.len()];
        let mut partials = vec![Weight::ZERO; arcs.len()];
        for (takes_all, sign) in [(true, 1.0), (false, -1.0)] {
            let is_taken =
                |arc: usize| takes_all || self.labels.get(arc).is_none_or(|label| label.is_right);
            let weight = |arc: usize| {
                if is_taken(arc) {
                    arcs[arc]
                } else {
                    Weight::ZERO
                }
            };
            let total = self
                .acyclic
                .forward_backward(weight, |arc, partial| partials[arc] = partial);
            *loss += sign * total.ln();
            for arc in (0..arcs.len()).filter(|&arc| !weight(arc).is_zero()) {
                excess[arc] += sign * (partials[arc] * arcs[arc] / total).to_f64();
            }
        }
        excess
    }
}

/// Each row's score: the sum of its features times their weights.
pub(super) fn scores(rows: &Rows, weights: &[f64]) -> Vec<f64> {
    let score = |row: usize| {
        rows[row]
            .iter()
            .map(|&(at, value)| weights[at as usize] * f64::from(value))
            .sum()
    };
    parallel::map_in_runs(rows.len(), rows.len().div_ceil(PARTS).max(1), score)
}

/// The negative log probability of the right paths, and its gradient: the features expected on any path, less those
/// expected on a right one.
pub(super) fn loss(lattices: &[Lattice], rows: &Rows, weights: &[f64]) -> (f64, Vec<f64>) {
    let scores = scores(rows, weights);
    let part = |lattices: &[Lattice]| {
        let mut loss = 0.0;
        let mut gradient = vec![0.0; weights.len()];
        let mut row_excess = vec![0.0; rows.len()];
        for lattice in lattices {
            let arcs = lattice.arc_weights(&scores, weights);
            let arc_excess = lattice.excess_posteriors(&arcs, &mut loss);
            for ((dense, label), excess) in lattice.dense().zip(&lattice.labels).zip(arc_excess) {
                row_excess[label.row as usize] += excess;
                for (partial, &value) in gradient.iter_mut().zip(dense) {
                    *partial += excess * f64::from(value);
                }
            }
        }
        for (row, excess) in rows
            .iter()
            .zip(row_excess)
            .filter(|(_, excess)| *excess != 0.0)
        {
            for &(at, value) in row {
                gradient[at as usize] += excess * f64::from(value);
            }
        }
        (loss, gradient)
    };
    let parts = lattices.chunks(lattices.len().div_ceil(PARTS).max(1));
    optimize::total(parallel::map(parts, part))
}

/// Rough second derivatives of the loss: each feature's sum of squares, times the variance of a choice.
pub(super) fn curvatures(lattices: &[Lattice], rows: &Rows, size: usize) -> Vec<f64> {
    let mut sums = vec![0.0; size];
    for &(at, value) in rows.iter().flatten() {
        sums[at as usize] += CHOICE_VARIANCE * f64::from(value).powi(2);
    }
    for dense in lattices.iter().flat_map(Lattice::dense) {
        for (sum, &value) in sums.iter_mut().zip(dense) {
            *sum += DENSE_SHARE * CHOICE_VARIANCE * f64::from(value).powi(2);
        }
    }
    sums
}
