//! `train corrector`: aligning the pairs, and fitting the weights on held-out folds.

use std::path::Path;

use indexmap::IndexMap;
use serde::Serialize;

use super::align::{self, Pair};
use super::knowledge::Knowledge;
use super::lattices::{CandidateTable, Features, Word};
use super::rewrite::Corrector;
use super::stored::{HIGHEST_ORDER, PASSAGE_LINES, StoredCorrector};
use crate::error::{Error, Result, Warnings, message};
use crate::formats::corpus::pairs::TextPairs;
use crate::formats::corpus::sentences;
use crate::formats::text::{self, Text};
use crate::formats::{self, Format, ReadOptions};
use crate::learn::log_linear::{self, Lattice};
use crate::learn::optimize::{self, Minimizer, Minimum, Optimizer, Outcome};
use crate::model::Ngrams;
use crate::numeric::{Stage, parallel};
use crate::options::{Options, choices, options};

/// The default number of the optimiser's steps, chosen on development data.
const STEPS: usize = 120;
/// The default penalty on the squared weights, chosen on development data.
const L2: f64 = 1.0;
/// The number of folds. Each fold's generator sees seven eighths of the pairs, and so is nearly as good as the final
/// one.
const FOLDS: usize = 8;

choices! {
    /// What a corrector's choice among candidates rests on.
    pub enum CorrectorFeatures {
        /// Every feature.
        All = "all",
        /// The candidate generator's probability alone.
        Generator = "generator",
    }
    default All;
}

options! {
    /// Options of [`train_corrector`].
    pub struct CorrectorOptions {
        /// More clean words.
        pub vocabulary: Vec<String>,
        /// Models of clean text, each the text of an ARPA file, and each one more feature.
        pub model: Vec<String>,
        /// The order of the n-gram model of words that is estimated from the pairs.
        #[option(placeholder("N"), range(1, HIGHEST_ORDER as u32))]
        pub order: usize = 2,
        /// What the choice among candidates rests on.
        #[option()]
        pub features: CorrectorFeatures,
        /// How the weights are found.
        #[option()]
        pub optimizer: Optimizer,
        /// The most steps to take. By default 120.
        #[option(placeholder("N"))]
        pub iterations: Option<usize>,
        /// The penalty on the sum of the squared weights. By default 1.
        #[option(placeholder("X"), nonnegative_weight)]
        pub l2: Option<f64>,
    }
}

impl CorrectorOptions {
    /// Adds to `vocabulary` the first word of each line of a file.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be read; [`Error::Syntax`] if it has no words.
    pub fn read_vocabulary(
        &mut self,
        path: impl AsRef<Path>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let text = Text::read(path.as_ref(), warnings)?;
        let words = sentences::word_list(&text, warnings)?;
        self.vocabulary.extend(words.into_iter().map(String::from));
        Ok(())
    }

    /// Adds an ARPA file to `model`.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be read; [`Error::Syntax`] if it is malformed.
    pub fn read_model(&mut self, path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<()> {
        let text = Text::read_as_written(path.as_ref(), warnings)?;
        let arpa = ReadOptions {
            from: Some(Format::Arpa),
            ..ReadOptions::default()
        };
        formats::parse(&text, &arpa, warnings)?;
        self.model.push(text.content);
        Ok(())
    }
}

/// How [`train_corrector`] went.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct CorrectorTraining {
    /// The number of pairs of lines.
    pub pairs: usize,
    /// The negative natural logarithm of the right corrections' probability, plus the penalty. `None` if no weights were
    /// fitted, because the generator was to stand alone or there is a single pair.
    pub loss: Option<f64>,
    /// The number of lines that were left out because their noisy or clean side is missing.
    pub skipped: usize,
    /// Whether the loss is at its minimum, to about five digits; `None` if there is no loss.
    pub converged: Option<bool>,
}

/// Learns to turn the noisy sides of `pairs` into the clean ones. See [`Corrector`] for an example.
///
/// It warns if lines have a side missing, if the solver stalls, or if `iterations` is above its default and still too
/// few.
///
/// # Errors
/// [`Error::Invalid`] if there are no pairs or an option is out of range; [`Error::Syntax`] if a `model` is malformed.
pub fn train_corrector(
    pairs: &TextPairs,
    options: &CorrectorOptions,
    warnings: &mut Warnings,
) -> Result<(Corrector, CorrectorTraining)> {
    options.check()?;
    let blocks = pairs.blocks();
    if blocks.is_empty() {
        return Err(Error::invalid("no pair has both noisy and clean text"));
    }
    let (corrector, minimum) = fit(aligned(&blocks, options)?, options)?;
    if pairs.skipped > 0 {
        warnings.push(message!(
            "{}: skipped {} lines with a side missing",
            pairs.place,
            pairs.skipped
        ));
    }
    if let Some(minimum) = &minimum {
        minimum
            .outcome
            .warn(options.iterations > Some(STEPS), warnings);
    }
    let training = CorrectorTraining {
        pairs: blocks.iter().map(Vec::len).sum(),
        loss: minimum.as_ref().map(|minimum| minimum.loss),
        skipped: pairs.skipped,
        converged: minimum.map(|minimum| minimum.outcome == Outcome::Converged),
    };
    Ok((corrector, training))
}

/// A corrector with its pairs aligned, and no weights yet.
pub(crate) fn aligned(
    blocks: &[Vec<(&str, &str)>],
    options: &CorrectorOptions,
) -> Result<StoredCorrector> {
    // A short text is cut into shorter passages, so that every fold gets some of it.
    let line_count: usize = blocks.iter().map(Vec::len).sum();
    let passage_lines = (line_count / FOLDS).clamp(1, PASSAGE_LINES);
    let passages: Vec<&[(&str, &str)]> = blocks
        .iter()
        .flat_map(|block| block.chunks(passage_lines))
        .collect();
    let align = |lines: &&[(&str, &str)]| {
        lines
            .iter()
            .map(|(noisy, clean)| align::words(noisy, clean))
            .collect()
    };
    Ok(StoredCorrector {
        order: options.order,
        weights: IndexMap::new(),
        passages: parallel::map(passages.iter(), align),
        vocabulary: options
            .vocabulary
            .iter()
            .map(|word| text::tidy(word.clone()))
            .collect(),
        models: options
            .model
            .iter()
            .map(|arpa| arpa.lines().map(String::from).collect())
            .collect(),
    })
}

/// Gives the corrector its weights, and returns the minimum that training found. There is none if the generator is to
/// stand alone, or if there is only one passage and so nothing to hold out.
pub(crate) fn fit(
    mut stored: StoredCorrector,
    options: &CorrectorOptions,
) -> Result<(Corrector, Option<Minimum>)> {
    let outside = stored.outside_models()?;
    let mut features = Features::new(1 + outside.len());
    let minimum = if options.features == CorrectorFeatures::Generator || stored.passages.len() < 2 {
        None
    } else {
        Some(minimize(&stored, &outside, &mut features, options)?)
    };
    let weights = minimum.as_ref().map_or_else(
        || features.generator_alone(),
        |minimum| minimum.weights.clone(),
    );
    let names = features.names.names().map(String::from);
    let named = names.zip(weights.into_iter().map(optimize::rounded));
    stored.weights = named.filter(|&(_, weight)| weight != 0.0).collect();
    Ok((Corrector::new(stored), minimum))
}

/// Minimises the loss over all folds. Each fold's candidates come from a generator that has not seen that fold, just as
/// the final generator will not have seen new text.
fn minimize(
    stored: &StoredCorrector,
    outside: &[Ngrams],
    features: &mut Features,
    options: &CorrectorOptions,
) -> Result<Minimum> {
    let vocabulary = stored.vocabulary_spelling();
    let passages = stored.passages();
    let fold_size = passages.len().div_ceil(FOLDS);
    let stage = Stage::new("training the corrector", 1);
    let mut lattices: Vec<Lattice> = Vec::new();
    for (fold, held_out) in passages.chunks(fold_size).enumerate() {
        stage.reach(fold as f64 / (FOLDS + 1) as f64)?;
        let first = fold * fold_size;
        let others = [&passages[..first], &passages[first + held_out.len()..]].concat();
        let knowledge = Knowledge::new(&others, vocabulary.clone(), stored.order);
        let noisy: Vec<Vec<Word>> = held_out.iter().map(|lines| noisy_words(lines)).collect();
        let table = CandidateTable::new(&noisy, &knowledge, features);
        lattices.extend(table.lattices(&knowledge, outside, Some(held_out)));
    }
    // Training starts from the generator alone, and the penalty pulls back toward it.
    let start = features.generator_alone();
    let from_start = |change: &[f64]| -> Vec<f64> {
        change
            .iter()
            .zip(&start)
            .map(|(change, start)| change + start)
            .collect()
    };
    let minimizer = Minimizer {
        optimizer: options.optimizer,
        max_steps: options.iterations.unwrap_or(STEPS),
        l2: options.l2.unwrap_or(L2),
    };
    let curvatures = log_linear::curvatures(&lattices, &features.rows, features.names.len());
    let minimum = minimizer.minimize(&curvatures, |change| {
        log_linear::loss(&lattices, &features.rows, &from_start(change))
    })?;
    Ok(Minimum {
        weights: from_start(&minimum.weights),
        ..minimum
    })
}

fn noisy_words(lines: &[Vec<Pair>]) -> Vec<Word<'_>> {
    let mut words = Vec::new();
    for pairs in lines {
        let texts = pairs.iter().flat_map(|Pair(noisy, _)| noisy.split(' '));
        words.extend(texts.enumerate().map(|(at, text)| Word {
            text,
            starts_line: at == 0,
        }));
    }
    words
}
