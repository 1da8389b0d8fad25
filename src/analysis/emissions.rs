//! The differential entropy of what a hidden Markov model emits.
//!
//! A mixture's entropy has no closed form. The bounds are those of Kolchinsky and Tracey, "Estimating Mixture Entropy
//! with Pairwise Distances". The estimate samples only the one term without a closed form: the entropy of the component
//! given the observation, which lies between 0 and the entropy of the mixture's weights.

use std::f64::consts::LN_2;

use rand_pcg::Pcg64Mcg;

use super::paths::Paths;
use crate::error::Result;
use crate::model::WordId;
use crate::model::hmm::{Hmm, Mixture};
use crate::numeric::gaussian::Gaussian;
use crate::numeric::{Weight, bits, seeded};

/// The multiplications that one mixture's estimate may take. They set its number of draws.
const MULTIPLICATIONS: usize = 10_000_000;
/// The fewest draws for a mixture, so that a large one still gets a useful estimate.
const FEWEST_DRAWS: usize = 2_000;
/// The most draws for a mixture, so that a small one is quickly done.
const MOST_DRAWS: usize = 100_000;
/// The draws that each component gets beyond its share, so that even the lightest has enough to give a variance.
const EXTRA_DRAWS: usize = 10;

/// A differential entropy in bits: an estimate between two bounds. With single Gaussians the three values agree, and
/// the variance is 0.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Entropy {
    pub lower: f64,
    pub estimate: f64,
    pub upper: f64,
    /// The variance of the estimate.
    pub variance: f64,
}

/// The entropy of the emissions given the state sequence: the sum over states of the entropy of one frame times the
/// number of frames expected there.
pub(crate) fn of_hmm(hmm: &Hmm) -> Result<Entropy> {
    let paths = Paths::of(&hmm.states)?;
    let mut frames = vec![0.0; hmm.emissions.len()];
    for (slot, count) in hmm.states.slots().zip(paths.counts()) {
        if slot.word != WordId::EMPTY {
            frames[slot.word] += count.to_f64();
        }
    }
    let mixtures = hmm
        .emissions
        .iter()
        .zip(frames)
        .flat_map(|(streams, frames)| streams.iter().map(move |mixture| (mixture, frames)));
    let mut sum = Entropy::default();
    for (number, (mixture, frames)) in mixtures.enumerate() {
        let one = of_mixture(mixture, number);
        sum.lower += frames * one.lower;
        sum.estimate += frames * one.estimate;
        sum.upper += frames * one.upper;
        sum.variance += frames * frames * one.variance;
    }
    Ok(sum)
}

/// The entropy of one mixture, by `H(X) = H(X | C) + H(C) − H(C | X)` for the observation `X` and the component `C`.
/// The mixture's `number` chooses its stream of random numbers.
fn of_mixture(mixture: &Mixture, number: usize) -> Entropy {
    let given_component: f64 = mixture
        .iter()
        .map(|(weight, gaussian)| weight * gaussian.entropy())
        .sum();
    if mixture.len() == 1 {
        let exact = given_component / LN_2;
        return Entropy {
            lower: exact,
            estimate: exact,
            upper: exact,
            variance: 0.0,
        };
    }
    let lower = given_component + information_bound(mixture, Gaussian::bhattacharyya);
    let upper = given_component + information_bound(mixture, Gaussian::divergence);

    let (_, first) = &mixture[0];
    let draws =
        (MULTIPLICATIONS / (1 + mixture.len() * first.mean.len())).clamp(FEWEST_DRAWS, MOST_DRAWS);
    let ln_scales: Vec<f64> = mixture
        .iter()
        .map(|(weight, gaussian)| weight.ln() - gaussian.covariance.ln_volume())
        .collect();
    let mut rng = seeded(0, number);
    let mut estimate = given_component;
    let mut variance = 0.0;
    for (weight, gaussian) in mixture {
        let mut entropies = Vec::new();
        for _ in 0..EXTRA_DRAWS + (weight * draws as f64) as usize {
            entropies.push(posterior_entropy_of_draw(
                mixture, &ln_scales, gaussian, &mut rng,
            ));
        }
        let count = entropies.len() as f64;
        let mean = entropies.iter().sum::<f64>() / count;
        let squares: f64 = entropies
            .iter()
            .map(|entropy| (entropy - mean).powi(2))
            .sum();
        estimate -= weight * (weight.ln() + mean);
        variance += weight * weight * squares / (count * (count - 1.0));
    }
    Entropy {
        lower: lower / LN_2,
        estimate: estimate.max(lower).min(upper) / LN_2,
        upper: upper / LN_2,
        variance: variance / (LN_2 * LN_2),
    }
}

/// A bound on the mutual information of observation and component, in nats, from a `distance` between components.
fn information_bound(mixture: &Mixture, distance: fn(&Gaussian, &Gaussian) -> f64) -> f64 {
    let overlap = |own: &Gaussian| -> f64 {
        mixture
            .iter()
            .map(|(weight, other)| weight * (-distance(own, other)).exp())
            .sum()
    };
    -mixture
        .iter()
        .map(|(weight, own)| weight * overlap(own).ln())
        .sum::<f64>()
}

/// The entropy of the component, in nats, given one point drawn from `source`. `ln_scales` has the logarithm of each
/// component's weight over its volume.
fn posterior_entropy_of_draw(
    mixture: &Mixture,
    ln_scales: &[f64],
    source: &Gaussian,
    rng: &mut Pcg64Mcg,
) -> f64 {
    let point = source.draw(rng);
    let joint: Vec<Weight> = mixture
        .iter()
        .zip(ln_scales)
        .map(|((_, gaussian), ln_scale)| {
            ln_scale - gaussian.covariance.distance(&point, &gaussian.mean) / 2.0
        })
        .map(|ln| Weight::from_ln(ln.max(-Weight::MAX_LN)))
        .collect();
    let total: Weight = joint.iter().copied().sum();
    let posteriors = joint.into_iter().map(|part| part / total);
    posteriors
        .map(|posterior| LN_2 * bits(posterior, posterior))
        .sum()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use crate::testing::{assert_close, model};

    fn inspected(state: &str) -> crate::Inspection {
        let text = format!(
            "~h \"tee\" <BeginHMM><NumStates> 3 <State> 2 {state} <TransP> 3 0 0.5 0.5 0 0.5 0.5 0 0 0 <EndHMM>"
        );
        crate::inspect(&model("m.mmf", &text), &mut crate::Warnings::default()).unwrap()
    }

    #[test]
    fn one_gaussian_in_a_tee_model_has_the_closed_form() {
        let found = inspected("<Mean> 2 0 0 <InvCovar> 2 2 1 2");
        assert_close(found.state_entropy_bits.unwrap(), 2.0, 1e-12);
        assert_close(
            found.derivational_entropy_bits.unwrap(),
            2.0 + (TAU * 1f64.exp() / 3f64.sqrt()).log2(),
            1e-12,
        );
    }

    #[test]
    fn a_mixtures_bounds_and_estimate_hold_its_integral() {
        for (apart, covariance) in [
            (0.0, "<Variance> 1 0.25"),
            (1.0, "<InvCovar> 1 4"),
            (3.0, "<Variance> 1 0.25"),
            (20.0, "<InvCovar> 1 4"),
        ] {
            let found = inspected(&format!(
                "<NumMixes> 2 <Mixture> 1 0.3 <Mean> 1 0 <Variance> 1 1 <Mixture> 2 0.7 <Mean> 1 {apart} {covariance}"
            ));
            let density = |x: f64| {
                (0.3 * (-x * x / 2.0).exp() + 1.4 * (-2.0 * (x - apart) * (x - apart)).exp())
                    / TAU.sqrt()
            };
            let want = 2.0
                - (-1000..4000)
                    .map(|step| density(f64::from(step) / 100.0))
                    .filter(|&p| p > 0.0)
                    .map(|p| p * p.log2() / 100.0)
                    .sum::<f64>();
            assert!(
                found.derivational_entropy_lower_bits.unwrap() <= want + 1e-9
                    && want <= found.derivational_entropy_upper_bits.unwrap() + 1e-9
            );
            assert!(
                (found.derivational_entropy_bits.unwrap() - want).abs()
                    <= 4.0 * found.derivational_entropy_standard_error_bits.unwrap() + 1e-9
            );
        }
    }
}
