//! Means and standard errors of exact divergences along a text.
//!
//! Each position's divergence is exact. What is uncertain is which prefixes the text happens to have. The prefixes of
//! one sentence are not independent, so sentences are the units of every standard error.

use super::comparison::{Comparison, PositionLoss, SentenceLoss};
use super::estimate::{FEWEST_SAMPLES, cautious_mean, is_suspect};
use crate::analysis::inspect::Inspection;
use crate::error::Warnings;
use crate::numeric::regression::{Estimate, Observation, controlled_mean};

/// How a model's next-word distribution differs from the source's after one prefix.
#[derive(Clone, Copy)]
pub(super) struct Divergence {
    /// The KL divergence from the source's distribution to the model's.
    pub bits: f64,
    /// The model's probability of labels that the source lacks.
    pub lost_mass: f64,
}

/// A model's comparison, from its divergences by sentence and position.
pub(super) fn summary(
    name: &str,
    divergences: &[Vec<Divergence>],
    source: &Inspection,
    warnings: &mut Warnings,
) -> Comparison {
    let sentence = |own: &Vec<Divergence>| {
        let word_kl_bits: Vec<f64> = own.iter().map(|divergence| divergence.bits).collect();
        SentenceLoss {
            kl_bits: word_kl_bits.iter().sum(),
            word_kl_bits,
        }
    };
    let sentences: Vec<SentenceLoss> = divergences.iter().map(sentence).collect();
    let all = divergences.iter().flatten();
    let rows = all.clone().count() as f64;
    let per_word = all.clone().map(|divergence| divergence.bits).sum::<f64>() / rows;
    let mut row = Comparison {
        kl_per_word_bits: Some(per_word),
        lost_mass: Some(all.map(|divergence| divergence.lost_mass).sum::<f64>() / rows),
        positions: by_position(&sentences),
        ..Comparison::named(name)
    };
    if per_word.is_infinite() {
        // Every prefix of the text has a positive probability, so the KL divergence is infinite for certain.
        row.kl_bits = Some(f64::INFINITY);
        row.cross_entropy_bits = Some(f64::INFINITY);
        row.kl_estimate_bits = Some(f64::INFINITY);
        let first = sentences
            .iter()
            .position(|sentence| sentence.kl_bits.is_infinite())
            .unwrap_or(0);
        warnings.push(format!(
            "{name}: it gives probability zero to a word that the source allows, \
             first in sentence {}",
            first + 1
        ));
    } else {
        let estimate = per_sentence(&sentences, source, warnings);
        let has_error = sentences.len() > 1;
        row.kl_estimate_bits = Some(estimate.value);
        row.kl_standard_error_bits = has_error.then_some(estimate.standard_error);
        row.kl_per_word_standard_error_bits =
            has_error.then(|| error_of_ratio(&sentences, per_word, rows));
    }
    row.sentences = sentences;
    row
}

fn plain_mean(values: impl Iterator<Item = f64>) -> Estimate {
    let observations = values.map(|value| Observation {
        weight: 1.0,
        value,
        controls: Vec::new(),
    });
    controlled_mean(&observations.collect::<Vec<_>>())
}

/// Estimates the KL divergence a sentence. If the text looks like a fair sample of the source, sentence length serves
/// as a control variate, since its mean is known.
fn per_sentence(
    sentences: &[SentenceLoss],
    source: &Inspection,
    warnings: &mut Warnings,
) -> Estimate {
    let mean = |controls: &dyn Fn(&SentenceLoss) -> Vec<f64>| {
        let observe = |sentence: &SentenceLoss| Observation {
            weight: 1.0,
            value: sentence.kl_bits,
            controls: controls(sentence),
        };
        cautious_mean(
            &sentences.iter().map(observe).collect::<Vec<_>>(),
            sentences.len(),
        )
    };
    let plain = mean(&|_| Vec::new());
    if sentences.len() < FEWEST_SAMPLES {
        warnings.push(format!(
            "the text has fewer than {FEWEST_SAMPLES} sentences, so standard errors are rough"
        ));
        return plain;
    }
    let Some(mean_length) = source
        .expected_sentence_length
        .filter(|mean| mean.is_finite())
    else {
        warnings.push(
            "the source has no finite mean length, so the loss per word is meaningful, but the loss per sentence is not",
        );
        return plain;
    };
    let excess_length =
        |sentence: &SentenceLoss| (sentence.word_kl_bits.len() - 1) as f64 - mean_length;
    let excess = plain_mean(sentences.iter().map(excess_length));
    if is_suspect(excess) {
        warnings.push(format!(
            "the text's sentences have {:.1} words on average, and the source's {mean_length:.1}; \
             the losses are valid only for text like this, and cannot be compared with exact figures",
            mean_length + excess.value
        ));
        return plain;
    }
    mean(&|sentence| vec![excess_length(sentence)])
}

/// The jackknife standard error of the loss per word, `ratio`, which is the total bits divided by the number of `rows`.
fn error_of_ratio(sentences: &[SentenceLoss], ratio: f64, rows: f64) -> f64 {
    let change_without = |sentence: &SentenceLoss| {
        let own_rows = sentence.word_kl_bits.len() as f64;
        (sentence.kl_bits - ratio * own_rows) / (rows - own_rows)
    };
    sentences
        .iter()
        .map(|sentence| change_without(sentence).powi(2))
        .sum::<f64>()
        .sqrt()
}

fn by_position(sentences: &[SentenceLoss]) -> Vec<PositionLoss> {
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for sentence in sentences {
        columns.resize(columns.len().max(sentence.word_kl_bits.len()), Vec::new());
        for (column, &bits) in columns.iter_mut().zip(&sentence.word_kl_bits) {
            column.push(bits);
        }
    }
    let loss = |column: Vec<f64>| {
        let kl_bits = column.iter().sum::<f64>() / column.len() as f64;
        let has_error = column.len() > 1 && kl_bits.is_finite();
        PositionLoss {
            sentences: column.len(),
            kl_bits,
            standard_error_bits: has_error.then(|| plain_mean(column.into_iter()).standard_error),
        }
    };
    columns.into_iter().map(loss).collect()
}
