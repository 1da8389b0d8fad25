//! The best probabilities for one context. A longer context backs off to it only for words that it does not list
//! itself, so some of the choices here are made with those words ruled out.
//!
//! This is Luce's choice model: maximise `Σ wins(x)·ln p(x) − Σ count(k)·ln(1 − Σ_{x excluded by k} p(x))`, over the
//! items `x` and the longer contexts `k`. The objective is concave in the logarithms. A minorise-maximise step never
//! lowers it, and each two steps are extrapolated by Varadhan and Roland's SQUAREM.

use crate::numeric::graph::Groups;

/// If the items that are not excluded have less probability than this, it is summed term by term, since its difference
/// from 1 has too few digits.
const SMALLEST_DIFFERENCE: f64 = 1e-5;
/// The most that an extrapolation may change the natural logarithm of a probability, so that it cannot overshoot far.
const LONGEST_LEAP: f64 = 4.0;

/// When the iteration stops.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    /// It stops once a round gains no more than this, in nats for each choice made.
    pub gain: f64,
    /// It stops after this number of rounds in any case.
    pub most_rounds: usize,
}

/// The expected choices in one context. The *items* are the words that it lists, and backing off.
pub(super) struct Choices {
    /// How often each item is chosen. All are positive.
    pub wins: Vec<f64>,
    /// The expected number of choices in which no item is ruled out. It is positive.
    pub unrestricted: f64,
    /// For each longer context, the expected number of choices that back off from it.
    pub restricted: Vec<f64>,
    /// For each longer context, the items that it rules out, in ascending order.
    pub excluded: Groups<u32>,
}

impl Choices {
    /// The probability of the items that are not `excluded`.
    pub fn remainder(probabilities: &[f64], excluded: &[u32]) -> f64 {
        let difference = 1.0
            - excluded
                .iter()
                .map(|&item| probabilities[item as usize])
                .sum::<f64>();
        if difference > SMALLEST_DIFFERENCE {
            return difference;
        }
        let mut sum = 0.0;
        let mut first = 0;
        for item in excluded
            .iter()
            .map(|&item| item as usize)
            .chain([probabilities.len()])
        {
            sum += probabilities[first..item].iter().sum::<f64>();
            first = item + 1;
        }
        sum
    }

    /// The count and the excluded items of each longer context that ever backs off to this one.
    fn restrictions(&self) -> impl Iterator<Item = (f64, &[u32])> {
        self.restricted
            .iter()
            .copied()
            .zip(self.excluded.iter())
            .filter(|(count, _)| *count > 0.0)
    }

    fn log_likelihood(&self, probabilities: &[f64]) -> f64 {
        let won: f64 = self
            .wins
            .iter()
            .zip(probabilities)
            .map(|(wins, probability)| wins * probability.ln())
            .sum();
        let offered = self
            .restrictions()
            .map(|(count, excluded)| count * Self::remainder(probabilities, excluded).ln());
        won - offered.sum::<f64>()
    }

    /// One minorise-maximise step. Each item's new probability is proportional to its wins over its *exposure*: the
    /// sum, over the choices in which it was available, of 1 over the probability of all available items.
    fn improved(&self, probabilities: &[f64]) -> Vec<f64> {
        let mut missed = vec![0.0; probabilities.len()];
        let mut restricted_exposure = 0.0;
        for (count, excluded) in self.restrictions() {
            let exposure = count / Self::remainder(probabilities, excluded);
            restricted_exposure += exposure;
            for &item in excluded.iter() {
                missed[item as usize] += exposure;
            }
        }
        let exposures = missed
            .into_iter()
            .map(|missed| self.unrestricted + (restricted_exposure - missed).max(0.0));
        normalized(
            self.wins
                .iter()
                .zip(exposures)
                .map(|(wins, exposure)| wins / exposure)
                .collect(),
        )
    }

    /// The probabilities that maximise the likelihood, from a positive guess.
    pub fn solve(&self, guess: Vec<f64>, precision: Precision) -> Vec<f64> {
        if self.restrictions().next().is_none() {
            return normalized(self.wins.clone());
        }
        let enough = precision.gain * self.wins.iter().sum::<f64>();
        let mut best = self.improved(&normalized(guess));
        let mut highest = self.log_likelihood(&best);
        for _ in 0..precision.most_rounds {
            let once = self.improved(&best);
            let twice = self.improved(&once);
            let mut next = self.improved(&self.extrapolated(&best, &once, &twice));
            let mut likelihood = self.log_likelihood(&next);
            let plain_likelihood = self.log_likelihood(&twice);
            if likelihood.is_nan() || likelihood < plain_likelihood {
                next = twice;
                likelihood = plain_likelihood;
            }
            let gain = likelihood - highest;
            best = next;
            highest = likelihood;
            if gain <= enough {
                break;
            }
        }
        best
    }

    /// SQUAREM's extrapolation from three successive iterates, taken in logarithms.
    fn extrapolated(&self, first: &[f64], second: &[f64], third: &[f64]) -> Vec<f64> {
        let steps: Vec<f64> = first
            .iter()
            .zip(second)
            .map(|(first, second)| (second / first).ln())
            .collect();
        let bends: Vec<f64> = second
            .iter()
            .zip(third)
            .zip(&steps)
            .map(|((second, third), step)| (third / second).ln() - step)
            .collect();
        let length = |values: &[f64]| {
            values
                .iter()
                .zip(&self.wins)
                .map(|(value, wins)| wins * value * value)
                .sum::<f64>()
                .sqrt()
        };
        let stride = (length(&steps) / length(&bends).max(f64::MIN_POSITIVE)).max(1.0);
        let leaps = steps
            .iter()
            .zip(&bends)
            .map(|(step, bend)| 2.0 * stride * step + stride * stride * bend);
        normalized(
            first
                .iter()
                .zip(leaps)
                .map(|(first, leap)| first * leap.clamp(-LONGEST_LEAP, LONGEST_LEAP).exp())
                .collect(),
        )
    }
}

fn normalized(mut weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    for weight in weights.iter_mut() {
        *weight /= total;
    }
    weights
}
