//! The helpers that the tests of decoding share.

mod decoder;
mod searches;
mod spellings;
mod spotting;
mod words;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::Rng;

use super::LOG_ZERO;
use super::constraint::Constraint;
use super::constraint::pattern::Pattern;
use super::search::{Searcher, Settings};
use crate::testing::{assert_close, model, rng};
use crate::*;

fn labels(spellings: &[&str]) -> Labels {
    Labels::from_spellings(
        [""].iter()
            .chain(spellings)
            .map(|spelling| spelling.to_string())
            .collect(),
        0,
    )
}

fn random_matrix(seed: u64, frames: usize, labels: usize) -> Matrix {
    let mut rng = rng(seed);
    let mut matrix = Matrix {
        labels,
        values: (0..frames * labels)
            .map(|_| rng.random_range(0.0..4.0))
            .collect(),
    };
    matrix.normalize();
    matrix
}

/// A matrix with a frame for each character of `path`, in which that character's label is much the likeliest. `_` is
/// the blank.
fn clear_matrix(path: &str, labels: &Labels) -> Matrix {
    let row = |c: char| {
        labels.names.iter().map(move |name| {
            if name.starts_with(c) || (c == '_' && name.is_empty()) {
                4.0
            } else {
                0.0
            }
        })
    };
    let mut matrix = Matrix {
        labels: labels.columns(),
        values: path.chars().flat_map(row).collect(),
    };
    matrix.normalize();
    matrix
}

fn vocabulary(words: &[&str], labels: &Labels) -> Vocabulary {
    Vocabulary::new(words, labels, &mut Warnings::default()).unwrap()
}

fn matching(expression: &str, labels: &Labels) -> Constraint {
    let pattern = Pattern::new(expression, labels, None, 100).unwrap();
    Constraint::of_pattern(labels, Arc::new(pattern))
}

/// Settings with a beam so wide that it loses nothing.
fn settings(search: Search, objective: Objective, top: usize) -> Settings {
    Settings {
        search,
        objective,
        top,
        beam: 2000,
        ..Settings::default()
    }
}

fn best_texts(constraint: &Constraint, settings: Settings, matrix: &Matrix) -> Vec<Alternative> {
    let searcher = Searcher::new(constraint.clone(), settings).unwrap();
    let found = searcher.alternatives(matrix).unwrap().texts;
    found.into_iter().map(|text| text.figures).collect()
}

/// Every text's value under an objective, by listing every path and every way to collapse it.
fn enumerate(matrix: &Matrix, labels: &Labels, objective: Objective) -> BTreeMap<String, f64> {
    let mut texts = BTreeMap::new();
    let best = matrix.best_path();
    for code in 0..matrix.labels.pow(matrix.frames() as u32) {
        let path: Vec<u32> = (0..matrix.frames() as u32)
            .map(|frame| (code / matrix.labels.pow(frame) % matrix.labels) as u32)
            .collect();
        let mut collapses = vec![Vec::new()];
        let mut last = 0;
        for &label in path
            .iter()
            .filter(|&&label| label != 0 || objective != Objective::IgnoredBlank)
        {
            let longer = collapses
                .iter()
                .map(|letters| [&letters[..], &[label]].concat())
                .collect();
            match objective {
                _ if label != last => collapses = longer,
                Objective::OptionalBlank | Objective::IgnoredBlank if label != 0 => {
                    collapses.extend::<Vec<_>>(longer)
                }
                _ => {}
            }
            last = label;
        }
        let value = if objective == Objective::Hamming {
            -(path.iter().zip(&best).filter(|(a, b)| a != b).count() as f64)
        } else {
            matrix.along(0, &path)
        };
        for letters in collapses {
            let known = texts.entry(labels.text(letters)).or_insert(LOG_ZERO);
            *known = if objective == Objective::Ctc {
                (known.exp() + value.exp()).ln()
            } else {
                known.max(value)
            };
        }
    }
    texts
}

/// An utterance that is named by its path through the frames.
fn utterance(path: &str, truth: &str, labels: &Labels) -> Utterance {
    Utterance {
        truth: Some(truth.into()),
        ..Utterance::new(path, clear_matrix(path, labels))
    }
}
