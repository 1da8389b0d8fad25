//! Finding the places of a keyword in a batch of utterances, and scoring them.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::{KeywordMatch, PriorScheme, SpotOptions};
use crate::decode::alignment::Alignment;
use crate::decode::constraint::Constraint;
use crate::decode::constraint::language::Language;
use crate::decode::constraint::phrases::{Boundaries, Phrases};
use crate::decode::constraint::prior::CharacterPrior;
use crate::decode::constraint::vocabulary::Vocabulary;
use crate::decode::network::Rivals;
use crate::decode::search::fillers::Shortlists;
use crate::decode::search::{Searcher, Settings};
use crate::decode::{LOG_ZERO, Sum};
use crate::error::{Error, Result, Warnings, message, option};
use crate::model::frames::{Matrix, Utterance};
use crate::model::labels::Labels;
use crate::numeric::{Sorting, Stage, parallel};
use crate::options::Options;

/// The power of the character prior in the scheme `da`, as in the thesis.
const DEFAULT_PRIOR_WEIGHT: f64 = 0.5;
/// With the option `every`, another occurrence is listed if the best path with it keeps at least this share of the
/// probability of the best path without it.
const LEAST_SHARE: f64 = 1e-3;

/// An utterance, with the data that the searches for all keywords share.
struct Line<'a> {
    name: &'a str,
    /// The matrix, with the ignored labels' probability given to the blank. `None` if it could not be read.
    matrix: Option<Cow<'a, Matrix>>,
    shortlists: Shortlists,
    /// The transcript, in the labels' normal form.
    truth: Option<String>,
}

/// A batch of utterances, prepared for finding any number of keywords.
pub(super) struct Spotter<'a> {
    lines: Vec<Line<'a>>,
    boundaries: Boundaries,
    labels: &'a Labels,
    options: &'a SpotOptions,
    rivals: Rivals,
    /// The prior by which the scheme `da` divides. The other schemes have none.
    character_prior: Option<CharacterPrior>,
}

impl<'a> Spotter<'a> {
    pub fn new(
        utterances: &'a [Utterance],
        labels: &'a Labels,
        options: &'a SpotOptions,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        options.check()?;
        for utterance in utterances
            .iter()
            .filter(|utterance| utterance.error.is_none())
        {
            labels
                .require_columns(&utterance.matrix)
                .map_err(|error| error.about(&utterance.name))?;
        }
        let vocabulary = options.vocabulary.as_ref();
        let language = vocabulary.and_then(Vocabulary::language);
        if options.prior != PriorScheme::Da && options.prior_weight.is_some() {
            warnings.push(message!(
                "{} counts only with {} da",
                option("prior_weight"),
                option("prior")
            ));
        }
        if options.prior == PriorScheme::Abs && language.is_some() {
            warnings.push(message!(
                "the model's probabilities count only with {} prior or {} da",
                option("prior"),
                option("prior")
            ));
        }
        let character_prior = if options.prior == PriorScheme::Da {
            let power = options.prior_weight.unwrap_or(DEFAULT_PRIOR_WEIGHT);
            Some(CharacterPrior::estimate(
                options.prior_text.as_deref(),
                vocabulary,
                labels,
                power,
            )?)
        } else {
            None
        };
        if options.prior != PriorScheme::Abs && !matches!(language, Some(Language::Ngrams { .. })) {
            return Err(Error::invalid(message!(
                "the schemes prior and da need word probabilities: give an ARPA file as {}",
                option("model")
            )));
        }
        let line = |utterance: &'a Utterance| Line {
            name: &utterance.name,
            matrix: utterance
                .error
                .is_none()
                .then(|| labels.without_ignored_labels(&utterance.matrix)),
            shortlists: Shortlists::default(),
            truth: utterance
                .truth
                .as_ref()
                .map(|truth| labels.normal_form(truth)),
        };
        Ok(Self {
            lines: utterances.iter().map(line).collect(),
            boundaries: Boundaries::new(&options.separators, labels),
            labels,
            options,
            rivals: Rivals::new(labels, vocabulary, options.objective)?,
            character_prior,
        })
    }

    /// The matches of all keywords, best first.
    pub fn ranked_matches(
        &self,
        keywords: &[String],
        warnings: &mut Warnings,
    ) -> Result<Vec<KeywordMatch>> {
        let stage = Stage::new("spotting", keywords.len());
        let is_spellable = |keyword: &str| keyword.chars().all(|c| self.labels.can_spell(c));
        for keyword in keywords.iter().filter(|keyword| !is_spellable(keyword)) {
            warnings.push(format!("the labels cannot spell the keyword {keyword}"));
        }
        let find = |keyword: &String| {
            let matches = if is_spellable(keyword) {
                self.find(keyword)?
            } else {
                Vec::new()
            };
            stage.step()?;
            Ok(matches)
        };
        let each: Vec<Vec<KeywordMatch>> = parallel::try_map(keywords.iter(), find)?;
        let mut matches = each.concat();
        rank(&mut matches);
        Ok(matches)
    }

    /// The number of a keyword's matches that should be found in all the transcripts together.
    pub fn relevant_total(&self, keyword: &str) -> usize {
        let truths = self.lines.iter().flat_map(|line| &line.truth);
        truths
            .map(|truth| self.relevant_count(keyword, truth))
            .sum()
    }

    /// The number of a keyword's matches that count as relevant under a transcript.
    fn relevant_count(&self, keyword: &str, truth: &str) -> usize {
        let count = self.boundaries.occurrences(keyword, truth).len();
        if self.options.every {
            count
        } else {
            count.min(1)
        }
    }

    /// The keyword's places in each utterance.
    ///
    /// Section 7.2.2 has a pattern for each number of occurrences. Here each occurrence earns a reward instead, so that
    /// one pass finds both the best number and its best path.
    fn find(&self, keyword: &str) -> Result<Vec<KeywordMatch>> {
        let reward = if self.options.every {
            -LEAST_SHARE.ln()
        } else {
            0.0
        };
        let mut constraint = Constraint::none(self.labels);
        constraint.phrases = Some(Arc::new(Phrases::keyword(
            keyword,
            reward,
            self.boundaries.clone(),
        )));
        let searcher = Searcher::new(constraint, Settings::default())?;
        let mut matches = Vec::new();
        for line in &self.lines {
            if let Some(matrix) = &line.matrix
                && let Some(best) = searcher.best_alignment(matrix, &line.shortlists)?
            {
                matches.extend(self.matches_along(&best, keyword, line, matrix)?);
            }
        }
        Ok(matches)
    }

    /// The keyword's places on one path, best first.
    fn matches_along(
        &self,
        path: &Alignment,
        keyword: &str,
        line: &Line,
        matrix: &Matrix,
    ) -> Result<Vec<KeywordMatch>> {
        let mut matches = Vec::new();
        for start in self.boundaries.occurrences(keyword, path.text()) {
            let bytes = start..start + keyword.len();
            if self.has_unlikely_separator(path, &bytes, matrix) {
                continue;
            }
            let frames = path.frames(bytes.clone());
            let around = path.surroundings(bytes.clone(), self.labels.blank);
            let ln_probability =
                path.ln_probability_of(bytes, self.labels, matrix, self.rivals.sum());
            matches.push(KeywordMatch {
                keyword: keyword.into(),
                name: line.name.into(),
                frames: [frames.start, frames.end],
                ln_probability,
                score: self
                    .ln_score(keyword, ln_probability, matrix, around)?
                    .exp(),
                relevant: None,
            });
        }
        rank(&mut matches);
        if !self.options.every {
            matches.truncate(1);
        }
        if let Some(truth) = &line.truth {
            let relevant = self.relevant_count(keyword, truth);
            for (rank, found) in matches.iter_mut().enumerate() {
                found.relevant = Some(rank < relevant);
            }
        }
        Ok(matches)
    }

    /// Whether a separator that the keyword at `bytes` needs beside it is less likely than `separator_threshold` on all
    /// its frames.
    fn has_unlikely_separator(
        &self,
        line: &Alignment,
        bytes: &Range<usize>,
        matrix: &Matrix,
    ) -> bool {
        let is_unlikely = |byte: usize| {
            let along_path = line
                .frames(byte..byte + 1)
                .map(|frame| matrix.row(frame)[line.path[frame] as usize]);
            along_path.fold(LOG_ZERO, f64::max).exp() < self.options.separator_threshold
        };
        let keyword = &line.text()[bytes.clone()];
        let is_free = |edge: char| self.boundaries.is_free(edge);
        (bytes.start > 0 && !keyword.starts_with(is_free) && is_unlikely(bytes.start - 1))
            || (bytes.end < line.text().len()
                && !keyword.ends_with(is_free)
                && is_unlikely(bytes.end))
    }

    /// The logarithm of the score of a keyword that has the log probability `ln_probability` on `frames`.
    fn ln_score(
        &self,
        keyword: &str,
        ln_probability: f64,
        matrix: &Matrix,
        frames: Range<usize>,
    ) -> Result<f64> {
        let own = ln_probability + self.ln_prior(keyword);
        if !self.options.normalize {
            return Ok(own / frames.len() as f64);
        }
        let part = &matrix.part(frames);
        let greedy = Alignment::of_path(&part.best_path(), self.labels)
            .transcript
            .text;
        let mut total = own;
        for (rival, ln) in self.rivals.on(part, &greedy)? {
            if rival != keyword {
                total = Sum::All.of(total, ln + self.ln_prior(&rival));
            }
        }
        Ok(own - total)
    }

    fn ln_prior(&self, text: &str) -> f64 {
        let vocabulary = match &self.options.vocabulary {
            Some(vocabulary) if self.options.prior != PriorScheme::Abs => vocabulary,
            _ => return 0.0,
        };
        let correction = self
            .character_prior
            .as_ref()
            .map_or(0.0, |prior| text.chars().map(|c| prior.correction(c)).sum());
        let unigrams: f64 = text
            .split(' ')
            .map(|word| vocabulary.ln_unigram(word))
            .sum();
        correction + unigrams
    }
}

/// Sorts matches by falling score, and ties by falling probability.
fn rank(matches: &mut [KeywordMatch]) {
    matches.sort_with(|a, b| {
        b.score
            .total_cmp(&a.score)
            .then(b.ln_probability.total_cmp(&a.ln_probability))
    });
}
