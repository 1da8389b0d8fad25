//! Predicting text: surprisal and entropy at each word, and whole distributions in a file.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Serialize;

use super::predictor::Predictor;
use crate::analysis::json::numbers;
use crate::error::{Error, Result, Warnings, some_of};
use crate::formats::ctc::{column_names, npy};
use crate::formats::text::output;
use crate::model::Model;
use crate::model::ngram::END;
use crate::numeric::{Stage, parallel};
use crate::options::options;

/// The number of entries in the rows of one batch of sentences. It bounds a batch's memory at about 64 MB.
const ENTRIES_PER_BATCH: usize = 8 << 20;

options! {
    /// The options of [`predict`](crate::predict()).
    pub struct PredictOptions {
        /// The number of likeliest next words to list at each position.
        #[option(placeholder("K"))]
        pub top: Option<usize>,
        /// Write every distribution to this .npy file: a row of 64-bit probabilities for each word and for each end.
        #[option(placeholder("ROWS.npy"), short('o'))]
        pub output: Option<PathBuf>,
        /// Write the names of the distributions' columns to this file, one a line.
        #[option(placeholder("FILE"))]
        pub write_labels: Option<PathBuf>,
    }
}

/// What a source expects at each position of some sentences.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Predictions {
    /// The columns of the rows: the source's words, and last `</s>`.
    pub words: Vec<String>,
    /// How many of the sentences are in the language.
    pub accepted: usize,
    /// The mean entropy of the next word, over all positions that have a distribution. `None` if there are none.
    pub mean_entropy_bits: Option<f64>,
    /// The prediction for each sentence, in the order of the input.
    pub sentences: Vec<SentencePrediction>,
}

/// The predictions for one sentence. Entry `i` of each list is conditional on the first `i` words, so `n` words have
/// `n + 1` entries.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SentencePrediction {
    /// The sentence's words, without any markers around them.
    pub text: String,
    /// The entry at which the sentence leaves the language, if it does. That entry's surprisal is infinite, and all
    /// later entries are NaN.
    pub rejected_at: Option<usize>,
    /// The word at `rejected_at`, or `</s>` if the sentence ends too early.
    pub rejected_word: Option<String>,
    /// The surprisal of each word and of the end. Their sum is minus the base-2 logarithm of the sentence's
    /// probability.
    #[serde(serialize_with = "numbers")]
    pub surprisal_bits: Vec<f64>,
    /// The entropy of the next word at each position.
    #[serde(serialize_with = "numbers")]
    pub entropy_bits: Vec<f64>,
    /// If they were asked for, the likeliest words with their probabilities, the likeliest first.
    pub next: Option<Vec<IndexMap<String, f64>>>,
}

/// Cuts a list of sentences, given by their numbers of rows, into batches. Each has at most [`ENTRIES_PER_BATCH`]
/// entries, or is a single sentence.
pub(crate) fn batches(
    row_counts: impl Iterator<Item = usize>,
    columns: usize,
) -> Vec<Range<usize>> {
    let mut batches: Vec<Range<usize>> = Vec::new();
    let mut entries = 0;
    for (at, rows) in row_counts.enumerate() {
        entries += rows * columns;
        match batches.last_mut() {
            Some(batch) if entries <= ENTRIES_PER_BATCH => batch.end += 1,
            _ => {
                batches.push(at..at + 1);
                entries = rows * columns;
            }
        }
    }
    batches
}

impl Predictor {
    /// Predicts sentences on all threads. A sentence that leaves the language is no error: its result says where it
    /// does.
    ///
    /// # Errors
    /// [`Error::TooLarge`] if a chart does not fit in memory; [`Error::Io`] if a file cannot be written.
    pub fn predict<S, W>(
        &self,
        sentences: &[S],
        options: &PredictOptions,
        warnings: &mut Warnings,
    ) -> Result<Predictions>
    where
        S: AsRef<[W]>,
        W: AsRef<str> + Sync,
    {
        let sentences: Vec<&[W]> = sentences
            .iter()
            .map(|sentence| self.without_markers(sentence.as_ref()))
            .collect();
        let stage = Stage::new("predicting", sentences.len());
        let predicted = match &options.output {
            Some(path) => output::write_with(path, |out| {
                self.write_rows(&sentences, options.top, &stage, path, out)
            })?,
            None => {
                let one = |sentence: &&[W]| self.sentence(sentence, options.top, &stage, |_| {});
                parallel::try_map(sentences.iter(), one)?
            }
        };
        if let Some(path) = &options.write_labels {
            output::write_file(path, column_names::write(self.words()).as_bytes())?;
        }
        self.warn_of_rejections(&predicted, warnings);
        let entropies = predicted
            .iter()
            .flat_map(|sentence| &sentence.entropy_bits)
            .filter(|bits| !bits.is_nan());
        let positions = entropies.clone().count();
        Ok(Predictions {
            words: self.words().to_vec(),
            accepted: predicted
                .iter()
                .filter(|sentence| sentence.rejected_at.is_none())
                .count(),
            mean_entropy_bits: (positions > 0).then(|| entropies.sum::<f64>() / positions as f64),
            sentences: predicted,
        })
    }

    fn write_rows<W: AsRef<str> + Sync>(
        &self,
        sentences: &[&[W]],
        top: Option<usize>,
        stage: &Stage,
        path: &Path,
        out: &mut dyn Write,
    ) -> Result<Vec<SentencePrediction>> {
        let failed = |cause| output::cannot_write(path, &cause);
        let columns = self.words().len();
        let row_counts = sentences.iter().map(|sentence| sentence.len() + 1);
        let mut writer =
            npy::begin_matrix(out, row_counts.clone().sum(), columns).map_err(failed)?;
        let with_rows = |sentence: &&[W]| {
            let size = (sentence.len() + 1) * columns;
            let mut rows = Vec::with_capacity(size);
            let predicted = self.sentence(sentence, top, stage, |row| rows.extend(row))?;
            rows.resize(size, f64::NAN);
            Ok::<_, Error>((predicted, rows))
        };
        let mut predicted = Vec::with_capacity(sentences.len());
        for batch in batches(row_counts, columns) {
            let done: Vec<_> = parallel::try_map(&sentences[batch], with_rows)?;
            for (sentence, rows) in done {
                writer.extend(rows).map_err(failed)?;
                predicted.push(sentence);
            }
        }
        writer.finish().map_err(failed)?;
        Ok(predicted)
    }

    fn sentence(
        &self,
        words: &[impl AsRef<str>],
        top: Option<usize>,
        stage: &Stage,
        mut keep_row: impl FnMut(&[f64]),
    ) -> Result<SentencePrediction> {
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        let mut surprisal_bits = Vec::with_capacity(words.len() + 1);
        let mut entropy_bits = Vec::with_capacity(words.len() + 1);
        let mut next = Vec::new();
        self.follow(&words, |position| {
            surprisal_bits.push(position.surprisal_bits());
            entropy_bits.push(position.next.entropy_bits());
            let probabilities = &position.next.probabilities;
            keep_row(probabilities);
            if let Some(count) = top {
                let columns = position.next.likeliest(count).into_iter();
                next.push(
                    columns
                        .map(|column| (self.words()[column].clone(), probabilities[column]))
                        .collect(),
                );
            }
        })?;
        stage.step()?;
        let rejected_at = surprisal_bits.iter().position(|bits| bits.is_infinite());
        surprisal_bits.resize(words.len() + 1, f64::NAN);
        entropy_bits.resize(words.len() + 1, f64::NAN);
        if top.is_some() {
            next.resize(words.len() + 1, IndexMap::new());
        }
        Ok(SentencePrediction {
            text: words.join(" "),
            rejected_at,
            rejected_word: rejected_at.map(|at| words.get(at).copied().unwrap_or(END).to_owned()),
            surprisal_bits,
            entropy_bits,
            next: top.map(|_| next),
        })
    }

    fn warn_of_rejections(&self, sentences: &[SentencePrediction], warnings: &mut Warnings) {
        let places = some_of(sentences.iter().zip(1..).filter_map(
            |(sentence, number): (_, usize)| {
                let word = sentence.rejected_word.as_ref()?;
                Some(format!(
                    "sentence {number} at word {} ({word})",
                    sentence.rejected_at? + 1
                ))
            },
        ));
        if !places.is_empty() {
            warnings.push(format!(
                "{}: these sentences leave its language: {places}",
                self.name()
            ));
        }
    }
}

/// The exact distribution of the next word after every prefix of some sentences. A [`Predictor`] prepares the model
/// once for many calls, and can also read word by word.
///
/// # Errors
/// As [`Predictor::new`] and [`Predictor::predict`].
pub fn predict<S, W>(
    model: &Model,
    sentences: &[S],
    options: &PredictOptions,
    warnings: &mut Warnings,
) -> Result<Predictions>
where
    S: AsRef<[W]>,
    W: AsRef<str> + Sync,
{
    Predictor::new(model, warnings)?.predict(sentences, options, warnings)
}
