//! The exact loss of a network at each position of a text, against the source's own next words.

use std::f64::consts::LN_2;

use super::comparison::Comparison;
use super::logits::{LogitRows, Logits};
use super::text_loss::{self, Divergence};
use crate::analysis::inspect::Inspection;
use crate::error::{Error, Result, Warnings, some_of};
use crate::model::ngram::END;
use crate::numeric::{Map, Stage, parallel};
use crate::sentences::predict::predictions::batches;
use crate::sentences::predict::predictor::Predictor;

/// The names that tokenisers give the end of a sentence, in lower case. The first of them that is among a network's
/// labels is taken.
const END_LABELS: [&str; 8] = [
    END,
    "<eos>",
    "[eos]",
    "eos",
    "<|endoftext|>",
    "<|end_of_text|>",
    "<end>",
    "[sep]",
];

/// The source's next-word distributions along one sentence.
struct Truth {
    /// One row for each position, one after another.
    probabilities: Vec<f64>,
    /// The entropy of each row.
    entropy_bits: Vec<f64>,
}

/// A network that is being compared.
struct Network<'a> {
    rows: LogitRows<'a>,
    /// The number of the network's columns.
    labels: usize,
    /// For each of the source's columns, the network's column with the same word, if it has one.
    columns: Vec<Option<usize>>,
    /// The network's columns that match none of the source's.
    strangers: Vec<usize>,
    /// The divergences found so far, by sentence and position.
    divergences: Vec<Vec<Divergence>>,
}

/// A comparison for each network. One that fails has its `error` set, and does not stop the others.
///
/// # Errors
/// If the text is empty, or has a sentence that is not the source's.
pub(super) fn compare_networks(
    source: &Predictor,
    figures: &Inspection,
    networks: Vec<Logits>,
    text: &[Vec<String>],
    warnings: &mut Warnings,
) -> Result<Vec<Comparison>> {
    if text.is_empty() {
        return Err(Error::invalid("the text has no sentences"));
    }
    let names: Vec<String> = networks
        .iter()
        .map(|logits| logits.name().to_owned())
        .collect();
    let widest = networks
        .iter()
        .map(|logits| logits.labels().len())
        .fold(source.words().len(), usize::max);
    let mut opened = Vec::new();
    for logits in networks {
        opened.push(Network::open(logits, source, text, warnings));
    }
    let stage = Stage::new("predicting", text.len());
    for batch in batches(text.iter().map(|sentence| sentence.len() + 1), widest) {
        if opened.iter().all(Result::is_err) {
            break;
        }
        let truth = |at: usize| {
            stage
                .step()
                .and_then(|()| Truth::of(source, &text[at], at + 1))
        };
        let truths: Vec<Truth> = parallel::try_map(batch.clone(), truth)?;
        for outcome in &mut opened {
            if let Ok(network) = outcome
                && let Err(error) = network.add(&text[batch.clone()], &truths)
            {
                *outcome = Err(error);
            }
        }
    }
    let mut rows = Vec::new();
    for (name, outcome) in names.iter().zip(opened) {
        rows.push(match outcome {
            Ok(network) => {
                warnings.absorb(name, &network.rows.doubts);
                text_loss::summary(name, &network.divergences, figures, warnings)
            }
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => Comparison::failed(name, &error),
        });
    }
    Ok(rows)
}

impl Truth {
    fn of(source: &Predictor, sentence: &[String], number: usize) -> Result<Self> {
        let mut truth = Self {
            probabilities: Vec::new(),
            entropy_bits: Vec::new(),
        };
        let mut is_rejected = false;
        source.follow(sentence, |position| {
            truth.probabilities.extend(&position.next.probabilities);
            truth.entropy_bits.push(position.next.entropy_bits());
            is_rejected = position.surprisal_bits().is_infinite();
        })?;
        if !is_rejected {
            return Ok(truth);
        }
        let position = truth.entropy_bits.len();
        Err(Error::invalid(format!(
            "sentence {number} of the text leaves the language of {} at word {position} ({}); \
             the text must be drawn from the source",
            source.name(),
            sentence.get(position - 1).map_or(END, String::as_str)
        )))
    }
}

impl<'a> Network<'a> {
    fn open(
        logits: Logits<'a>,
        source: &Predictor,
        text: &[Vec<String>],
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut own = Warnings::default();
        let name = logits.name().to_owned();
        let rows = logits.open(text)?;
        let labels = rows.labels.len();
        let columns = matched_columns(source.words(), &rows.labels, &mut own)?;
        warnings.absorb(&name, &own);
        let mut is_stranger = vec![true; labels];
        for &column in columns.iter().flatten() {
            is_stranger[column] = false;
        }
        let strangers = (0..labels).filter(|&column| is_stranger[column]).collect();
        Ok(Self {
            rows,
            labels,
            columns,
            strangers,
            divergences: Vec::new(),
        })
    }

    fn add(&mut self, batch: &[Vec<String>], truths: &[Truth]) -> Result<()> {
        let logits = self.rows.next(batch)?;
        let mut rest = &logits[..];
        let mut by_sentence = Vec::new();
        for truth in truths {
            let (own, later) = rest.split_at(truth.entropy_bits.len() * self.labels);
            by_sentence.push((truth, own));
            rest = later;
        }
        let scoring = Scoring {
            columns: &self.columns,
            strangers: &self.strangers,
            labels: self.labels,
        };
        let first = self.divergences.len() + 1;
        let of_sentence = |(at, &(truth, logits)): (usize, &(&Truth, &[f64]))| {
            scoring.sentence(truth, logits, first + at)
        };
        let divergences: Vec<Result<Vec<Divergence>>> =
            parallel::map(by_sentence.iter().enumerate(), of_sentence);
        for sentence in divergences {
            self.divergences.push(sentence?);
        }
        Ok(())
    }
}

/// The parts of a [`Network`] that scoring needs, which threads can share.
struct Scoring<'a> {
    columns: &'a [Option<usize>],
    strangers: &'a [usize],
    labels: usize,
}

impl Scoring<'_> {
    fn sentence(&self, truth: &Truth, logits: &[f64], number: usize) -> Result<Vec<Divergence>> {
        let rows = truth
            .probabilities
            .chunks_exact(self.columns.len())
            .zip(logits.chunks_exact(self.labels));
        let mut divergences = Vec::new();
        for (at, (probabilities, logits)) in rows.enumerate() {
            let refused = |cause: &str| {
                Error::invalid(format!("row {} of sentence {number} {cause}", at + 1))
            };
            if logits.iter().any(|logit| logit.is_nan()) {
                return Err(refused("has a NaN; the network may have diverged"));
            }
            let top = logits.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if top.is_infinite() {
                return Err(refused(if top > 0.0 {
                    "has an infinite logit"
                } else {
                    "gives every label probability zero"
                }));
            }
            divergences.push(self.row(probabilities, truth.entropy_bits[at], logits, top));
        }
        Ok(divergences)
    }

    /// The divergence at one position, between the source's `probabilities` and the softmax of the `logits`, of which
    /// `top` is the greatest.
    fn row(
        &self,
        probabilities: &[f64],
        entropy_bits: f64,
        logits: &[f64],
        top: f64,
    ) -> Divergence {
        let total: f64 = logits.iter().map(|logit| (logit - top).exp()).sum();
        let lost: f64 = self
            .strangers
            .iter()
            .map(|&column| (logits[column] - top).exp())
            .sum();
        let mut cross_entropy = total.ln();
        for (&probability, column) in probabilities.iter().zip(self.columns) {
            if probability > 0.0 {
                cross_entropy +=
                    probability * column.map_or(f64::INFINITY, |column| top - logits[column]);
            }
        }
        Divergence {
            bits: (cross_entropy / LN_2 - entropy_bits).max(0.0),
            lost_mass: lost / total,
        }
    }
}

/// For each of the source's `words`, the column of the label with that name, if there is one. The last word is the end
/// of a sentence, which is matched by [`END_LABELS`].
fn matched_columns(
    words: &[String],
    labels: &[String],
    warnings: &mut Warnings,
) -> Result<Vec<Option<usize>>> {
    let (_, words) = words.split_last().expect("the end is a column");
    let mut by_label = Map::<&str, Vec<usize>>::default();
    for (column, label) in labels.iter().enumerate() {
        by_label.entry(label).or_default().push(column);
    }
    let column_of = |word: &str| match by_label.get(word).map(Vec::as_slice) {
        Some([one, other, ..]) => Err(Error::invalid(format!(
            "the label {word} names both column {one} and column {other}, counted from 0"
        ))),
        columns => Ok(columns.map(|columns| columns[0])),
    };
    let mut columns: Vec<Option<usize>> = words
        .iter()
        .map(|word| column_of(word))
        .collect::<Result<_>>()?;
    let missing = some_of(
        words
            .iter()
            .zip(&columns)
            .filter(|(_, column)| column.is_none())
            .map(|(word, _)| word),
    );
    if !missing.is_empty() {
        warnings.push(format!(
            "no label is named {missing}, \
             so its loss is infinite wherever the source allows those words"
        ));
    }
    let is_named =
        |label: &String, name: &str| label.eq_ignore_ascii_case(name) && !words.contains(label);
    let end = END_LABELS
        .iter()
        .find_map(|name| labels.iter().find(|label| is_named(label, name)));
    let Some(end) = end else {
        return Err(Error::invalid(format!(
            "no label is named like the end of a sentence; call that column {END}"
        )));
    };
    if end != END {
        warnings.push(format!(
            "the label {end} is taken for the end of a sentence"
        ));
    }
    columns.push(column_of(end)?);
    Ok(columns)
}
