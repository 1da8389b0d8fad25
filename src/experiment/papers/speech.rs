//! The matrices that the decoding experiments run on: generated ones, and a corpus where there is one.

use std::path::PathBuf;

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use serde::Deserialize;

use crate::analysis::source::Proper;
use crate::error::{Error, Result, Warnings};
use crate::experiment::config::ConfigFile;
use crate::formats::ctc::utterances;
use crate::formats::text::Text;
use crate::model::frames::{Matrix, Utterance};
use crate::model::labels::Labels;
use crate::numeric::gaussian::normal;
use crate::numeric::memory;
use crate::sentences::sample::derivations::Sampler;

/// The true label's logit before noise. Other labels have 0, except that the blank has half of this.
const CLARITY: f64 = 8.0;
/// A character's number of frames is drawn from this list. Most are short, as a CTC network's spikes are.
const DURATIONS: [usize; 4] = [1, 1, 2, 3];

/// A generous guess at the memory that a sentence's matrix takes for each rule of the sentence's derivation.
const BYTES_PER_SOURCE_SIZE: f64 = 1e4;

/// Labels for these characters, and a blank.
pub(super) fn labels_for(characters: impl Iterator<Item = char>) -> Labels {
    let characters = std::collections::BTreeSet::from_iter(characters);
    Labels::from_spellings(
        [String::new()]
            .into_iter()
            .chain(characters.into_iter().map(String::from))
            .collect(),
        0,
    )
}

/// How many frames a network spends on a character.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pace {
    /// One to three frames, and then one or two blanks.
    Usual,
    /// One frame, and then a blank or none, even between equal letters, as in a network that subsamples heavily.
    Subsampled,
}

/// A matrix that a CTC network might output for `text`. Every logit has normal noise of the standard deviation `noise`.
pub(super) fn generate(
    text: &str,
    labels: &Labels,
    pace: Pace,
    noise: f64,
    rng: &mut impl Rng,
) -> Matrix {
    let mut path = vec![labels.blank];
    let label_of = |c: char| {
        labels
            .spoken()
            .find(|(_, spelling)| *spelling == c.encode_utf8(&mut [0; 4]).as_bytes())
    };
    for (label, _) in text.chars().filter_map(label_of) {
        let duration = match pace {
            Pace::Usual => DURATIONS[rng.random_range(0..DURATIONS.len())],
            Pace::Subsampled => 1,
        };
        let pause = match pace {
            Pace::Usual => rng.random_range(1..=2),
            Pace::Subsampled => rng.random_range(0..=1),
        };
        path.extend(std::iter::repeat_n(label, duration));
        path.extend(std::iter::repeat_n(labels.blank, pause));
    }
    let count = labels.columns() as u32;
    let lift = |label: u32, true_label: u32| {
        if label == true_label {
            CLARITY
        } else if label == labels.blank {
            CLARITY / 2.0
        } else {
            0.0
        }
    };
    let mut matrix = Matrix {
        labels: count as usize,
        values: Vec::new(),
    };
    for true_label in path {
        for label in 0..count {
            matrix
                .values
                .push(lift(label, true_label) + noise * normal(rng));
        }
    }
    matrix.normalize();
    matrix
}

/// A folder of `KIND_*.npy` with `labels.txt`, `truth.tsv`, and `patterns.tsv`, which gives each kind's pattern.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CorpusConfig {
    folder: String,
    pub kind: String,
}

pub(super) struct Corpus {
    pub labels: Labels,
    pub matrices: Vec<Matrix>,
    pub truths: Vec<String>,
    pub pattern: String,
}

impl Corpus {
    /// Sentences drawn from a source, each with a generated matrix.
    pub fn generate(source: &Proper, count: usize, noise: f64, rng: &mut Pcg64Mcg) -> Result<Self> {
        let words = &source.grammar.words;
        memory::require(count as f64 * source.size() * BYTES_PER_SOURCE_SIZE, || {
            format!("{count} matrices")
        })?;
        let labels = labels_for(words.names().flat_map(str::chars).chain([' ']));
        let sentences = Sampler::new(&source.grammar).sentences(count, rng)?;
        let truths: Vec<String> = sentences
            .iter()
            .map(|sentence| words.sentence(sentence))
            .collect();
        let mut matrices = Vec::new();
        for text in &truths {
            matrices.push(generate(text, &labels, Pace::Usual, noise, rng));
        }
        Ok(Self {
            labels,
            matrices,
            truths,
            pattern: String::new(),
        })
    }

    /// The matrices with their transcripts, each named by its index.
    pub fn utterances(&self) -> Vec<Utterance> {
        let utterance = |(number, (matrix, truth)): (usize, (&Matrix, &String))| Utterance {
            truth: Some(truth.clone()),
            ..Utterance::new(number.to_string(), matrix.clone())
        };
        self.matrices
            .iter()
            .zip(&self.truths)
            .enumerate()
            .map(utterance)
            .collect()
    }
}

impl CorpusConfig {
    /// Reads the corpus. Returns `None` if its folder lies under `GRAMATA_DATA` and that variable is not set.
    pub fn load(&self, file: &ConfigFile, warnings: &mut Warnings) -> Result<Option<Corpus>> {
        let Ok(folder) = file.resolve(&self.folder) else {
            return Ok(None);
        };
        let is_chosen = |path: &PathBuf| {
            path.file_name()
                .and_then(|name| name.to_str())
                .is_some_and(|name| {
                    name.starts_with(&format!("{}_", self.kind)) && name.ends_with(".npy")
                })
        };
        let mut paths: Vec<PathBuf> = std::fs::read_dir(&folder)
            .map_err(|cause| Error::io(&folder, &cause))?
            .flatten()
            .map(|entry| entry.path())
            .filter(is_chosen)
            .collect();
        paths.sort();
        let patterns = Text::read(&folder.join("patterns.tsv"), warnings)?;
        let pattern = patterns
            .lines()
            .find_map(|line| line.text.strip_prefix(&self.kind)?.strip_prefix('\t'))
            .filter(|_| !paths.is_empty());
        let pattern = pattern
            .ok_or_else(|| {
                Error::unusable_file(
                    &folder,
                    format_args!(
                        "there is no pattern, or no matrix, of the kind {}",
                        self.kind
                    ),
                )
            })?
            .to_owned();
        let (mut utterances, labels) = utterances::read(
            &paths,
            Vec::new(),
            utterances::LabelSource::File(&folder.join("labels.txt")),
            None,
            None,
            warnings,
        )?;
        if let Some(error) = utterances
            .iter()
            .find_map(|utterance| utterance.error.clone())
        {
            return Err(error);
        }
        utterances::add_truths(&folder.join("truth.tsv"), &mut utterances, warnings)?;
        let truths = utterances.iter().flat_map(|utterance| &utterance.truth);
        let truths = truths.map(|truth| labels.normal_form(truth)).collect();
        Ok(Some(Corpus {
            matrices: utterances
                .into_iter()
                .map(|utterance| utterance.matrix)
                .collect(),
            labels,
            truths,
            pattern,
        }))
    }
}
