//! A distribution over the next word.

use crate::numeric::Weight;
use crate::numeric::scalar::Real;

/// The probabilities of what comes next, with a column for each word and a last one for the sentence's end.
#[derive(Debug, Clone)]
pub(crate) struct NextWord {
    pub probabilities: Vec<f64>,
    /// The columns whose probabilities are positive but below the range of an `f64`, in order.
    tiny: Vec<(usize, Weight)>,
}

impl NextWord {
    /// The weights divided by their total. `None` unless that is positive and finite.
    pub fn new<T: Real>(weights: &[T]) -> Option<Self> {
        let mut total = T::zero();
        for weight in weights {
            total.accumulate(weight);
        }
        if total.vanishes() || !total.weight().is_finite() {
            return None;
        }
        let probabilities: Vec<f64> = weights
            .iter()
            .map(|weight| weight.over(total).plain())
            .collect();
        let is_tiny = |&column: &usize| {
            probabilities[column] < f64::MIN_POSITIVE && !weights[column].vanishes()
        };
        let tiny = (0..weights.len())
            .filter(is_tiny)
            .map(|column| (column, weights[column].weight() / total.weight()))
            .collect();
        Some(Self {
            probabilities,
            tiny,
        })
    }

    pub fn end(&self) -> usize {
        self.probabilities.len() - 1
    }

    pub fn probability(&self, column: usize) -> Weight {
        match self.tiny.binary_search_by_key(&column, |&(tiny, _)| tiny) {
            Ok(at) => self.tiny[at].1,
            Err(_) => Weight::new(self.probabilities[column]),
        }
    }

    pub fn surprisal_bits(&self, column: usize) -> f64 {
        0.0 - self.probability(column).log2()
    }

    pub fn entropy_bits(&self) -> f64 {
        let possible = self
            .probabilities
            .iter()
            .filter(|&&probability| probability > 0.0);
        0.0 - possible
            .map(|probability| probability * probability.log2())
            .sum::<f64>()
    }

    /// The `count` likeliest columns, the likeliest first. Columns of probability zero are left out.
    pub fn likeliest(&self, count: usize) -> Vec<usize> {
        let by_probability = |&one: &usize, &other: &usize| {
            self.probabilities[other]
                .total_cmp(&self.probabilities[one])
                .then(one.cmp(&other))
        };
        let mut columns: Vec<usize> = (0..self.probabilities.len())
            .filter(|&column| self.probabilities[column] > 0.0)
            .collect();
        if count < columns.len() {
            columns.select_nth_unstable_by(count, by_probability);
            columns.truncate(count);
        }
        columns.sort_unstable_by(by_probability);
        columns
    }
}
