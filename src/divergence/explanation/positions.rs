//! The mean loss at each position of a sentence, from a sample.

use super::gaps::Gap;
use super::prefix_tree::PrefixTree;
use crate::divergence::comparison::PositionLoss;
use crate::divergence::estimate::{FEWEST_SAMPLES, cautious_mean};
use crate::numeric::regression::Observation;

/// The mean loss at each position that enough sentences reach to give a standard error. That at position 0 is exact,
/// since every sentence begins with the empty prefix.
pub(super) fn of(tree: &PrefixTree, gaps: &[Option<Gap>]) -> Vec<PositionLoss> {
    let mut losses = Vec::new();
    for position in 0.. {
        let observe = |path: &Vec<usize>| {
            Some(Observation {
                weight: 1.0,
                value: gaps[*path.get(position)?]?.bits,
                controls: Vec::new(),
            })
        };
        let observations: Vec<Observation> = tree.sentences.iter().filter_map(observe).collect();
        let sentences = observations.len();
        if sentences < FEWEST_SAMPLES {
            break;
        }
        let mean = cautious_mean(&observations, sentences);
        losses.push(PositionLoss {
            sentences,
            kl_bits: mean.value,
            standard_error_bits: Some(if position == 0 {
                0.0
            } else {
                mean.standard_error
            }),
        });
    }
    losses
}
