//! Keyword spotting as in section 7.2. This file has the options, the results and [`spot`]; [`spotter`] finds and
//! scores the matches, and [`ranking`] measures their order against the transcripts.

pub(crate) mod ranking;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexSet;
use rayon::prelude::*;
use serde::Serialize;

use super::alignment::Alignment;
use super::constraint::Constraint;
use super::constraint::language::Language;
use super::constraint::phrases::{Boundaries, Phrases, USUAL_SEPARATORS};
use super::constraint::prior::CharacterPrior;
use super::constraint::vocabulary::Vocabulary;
use super::network::Rivals;
use super::options::Objective;
use super::search::fillers::Shortlists;
use super::search::{Searcher, Settings};
use super::{LOG_ZERO, Sum};
use crate::error::{Error, Message, Result, Warnings, message, option};
use crate::model::frames::{Matrix, Utterance};
use crate::model::labels::Labels;
use crate::numeric::Stage;
use crate::options::{Options, choices, options};
use ranking::RankingQuality;

/// The power of the character prior in the scheme `da`, as in the thesis.
const DEFAULT_PRIOR_WEIGHT: f64 = 0.5;
/// With the option `every`, another occurrence is listed if the best path with it keeps at least this share of the
/// probability of the best path without it.
const LEAST_SHARE: f64 = 1e-3;

choices! {
    /// How a language model counts in the score of a keyword.
    pub enum PriorScheme {
        /// The network's probability as it is.
        Abs = "abs",
        /// The network's probability times the word's probability under the model.
        Prior = "prior",
        /// As prior, but divided by the prior over characters that the network learnt.
        Da = "da",
    }
    default Abs;
}

options! {
    /// How [`spot`] finds and scores keywords.
    pub struct SpotOptions {
        /// The words that rival a keyword, with the back-off model that the schemes `Prior` and `Da` need.
        pub vocabulary: Option<Vocabulary>,
        /// The text in which to count character frequencies. By default they are the vocabulary's.
        pub prior_text: Option<String>,
        /// List each occurrence in an utterance, and not only the best.
        ///
        /// Occurrences are listed while each leaves the best path at least a thousandth of its probability. The measures
        /// then count occurrences, and not utterances.
        #[option()]
        pub every: bool,
        /// The number of best matches to keep; the measures count all matches.
        #[option(placeholder("N"))]
        pub top: Option<usize>,
        /// How a language model counts in a keyword's score.
        #[option(placeholder("SCHEME"), heading("Scoring"))]
        pub prior: PriorScheme,
        /// For the scheme da, the power of the character frequencies that a score is divided by. By default 0.5.
        #[option(placeholder("C"), weight, heading("Scoring"))]
        pub prior_weight: Option<f64>,
        /// Divide by the sum over the ten likeliest words on the same frames; otherwise the score is per frame.
        #[option(alias("normalise"), heading("Scoring"))]
        pub normalize: bool,
        /// Whether a keyword's score comes from its best alignment or from all of them.
        #[option(only(&["path", "ctc"]), heading("Scoring"))]
        pub objective: Objective,
        /// The characters, besides a space, that may stand next to a keyword.
        #[option(placeholder("CHARACTERS"), takes_hyphen, heading("Scoring"))]
        pub separators: String = USUAL_SEPARATORS.into(),
        /// Reject a match if a separator beside it is less likely than this.
        #[option(placeholder("P"), range(0, 1), heading("Scoring"))]
        pub separator_threshold: f64 = 0.001,
    }
}

/// Where keywords may occur, and if there are transcripts in which some do, how good that ranking is.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SpotResult {
    /// The matches, best first.
    pub matches: Vec<KeywordMatch>,
    /// The average precision of the one ranking of all matches.
    pub average_precision: Option<f64>,
    /// The mean of each keyword's own average precision, over the keywords that occur.
    pub mean_average_precision: Option<f64>,
    /// The normalised discounted cumulative gain of the one ranking of all matches.
    pub ndcg: Option<f64>,
    /// The mean of each keyword's own normalised discounted cumulative gain, over the keywords that occur.
    pub mean_ndcg: Option<f64>,
    /// Why some utterances were not searched. Keywords in their transcripts count as missed.
    pub failures: Vec<String>,
    /// The `failures` with their details.
    #[serde(skip)]
    pub failure_messages: Vec<Message>,
}

/// A place of a keyword in one utterance.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct KeywordMatch {
    /// The keyword, in the labels' letter case.
    pub keyword: String,
    /// The utterance's name.
    pub name: String,
    /// Its first frame, and the one after its last.
    pub frames: [usize; 2],
    /// The natural logarithm of its probability on those frames and the blanks around them.
    pub ln_probability: f64,
    /// The score by which matches are ranked.
    pub score: f64,
    /// Whether the utterance's transcript holds the keyword. `None` if there is no transcript. If the transcript holds
    /// it `n` times, the `n` best matches in that utterance are relevant.
    pub relevant: Option<bool>,
}

/// Ranks each keyword's or phrase's best place in each utterance, between separators or the line's ends. In a script
/// without spaces, or under labels that have none, it needs no separators.
///
/// A keyword that the labels cannot spell gets a warning, and no match.
///
/// ```
/// use gramata::{Labels, Matrix, SpotOptions, Utterance, Warnings};
///
/// let mut warnings = Warnings::default();
/// let labels = Labels::new(&["a", "b", "<blank>"], 3, None)?;
/// let matrix = Matrix::new(&[0.7, 0.2, 0.1, 0.5, 0.4, 0.1], 3, &mut warnings)?;
/// let utterances = [Utterance::new("first", matrix)];
///
/// let found = gramata::spot(&["ba", "ab"], &utterances, &labels, &SpotOptions::default(), &mut warnings)?;
/// assert_eq!(found.matches[0].keyword, "ab");
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] if a keyword is empty, a matrix's columns are not the labels', an option is out of range, or the
/// scheme lacks its back-off model; [`Error::Cancelled`] if the caller's [`Job`](crate::Job) is cancelled.
pub fn spot(
    keywords: &[impl AsRef<str>],
    utterances: &[Utterance],
    labels: &Labels,
    options: &SpotOptions,
    warnings: &mut Warnings,
) -> Result<SpotResult> {
    let labels = Vocabulary::labels_for(options.vocabulary.as_ref(), labels)?;
    let spotter = Spotter::new(utterances, labels, options, warnings)?;
    let distinct: IndexSet<String> = keywords
        .iter()
        .map(|keyword| labels.normal_form(keyword.as_ref()))
        .collect();
    if distinct.contains("") {
        return Err(Error::invalid("a keyword is empty"));
    }
    let keywords = Vec::from_iter(distinct);
    let mut matches = spotter.ranked_matches(&keywords, warnings)?;

    // Matches in utterances with no transcript are neither hits nor misses.
    let mut each_keyword = Vec::new();
    let mut all_relevant = 0;
    for keyword in &keywords {
        let truths = spotter.lines.iter().flat_map(|line| &line.truth);
        let relevant: usize = truths
            .map(|truth| spotter.relevant_count(keyword, truth))
            .sum();
        if relevant > 0 {
            let own = matches.iter().filter(|found| found.keyword == *keyword);
            each_keyword.extend(RankingQuality::of(
                own.filter_map(|found| found.relevant),
                relevant,
            ));
            all_relevant += relevant;
        }
    }
    let overall = RankingQuality::of(
        matches.iter().filter_map(|found| found.relevant),
        all_relevant,
    );
    let mean = RankingQuality::mean(&each_keyword);
    matches.truncate(options.top.unwrap_or(usize::MAX));
    let failure =
        |utterance: &Utterance| Some(utterance.error.as_ref()?.message().about(&utterance.name));
    let failure_messages: Vec<Message> = utterances.iter().filter_map(failure).collect();
    Ok(SpotResult {
        matches,
        failures: failure_messages.iter().map(Message::text).collect(),
        failure_messages,
        average_precision: overall.map(|quality| quality.average_precision),
        mean_average_precision: mean.map(|quality| quality.average_precision),
        ndcg: overall.map(|quality| quality.ndcg),
        mean_ndcg: mean.map(|quality| quality.ndcg),
    })
}

/// An utterance, with the data that the searches for all keywords share.
struct Line<'a> {
    name: &'a str,
    /// The matrix, with the ignored labels' probability given to the blank. `None` if it could not be read.
    matrix: Option<Cow<'a, Matrix>>,
    shortlists: Shortlists,
    /// The keyword, in the labels' letter case.
    truth: Option<String>,
}

struct Spotter<'a> {
    lines: Vec<Line<'a>>,
    boundaries: Boundaries,
    labels: &'a Labels,
    options: &'a SpotOptions,
    rivals: Rivals,
    /// The prior by which the scheme `da` divides. The other schemes have none.
    character_prior: Option<CharacterPrior>,
}

impl<'a> Spotter<'a> {
    fn new(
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

    fn ranked_matches(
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
        let each: Vec<Vec<KeywordMatch>> = keywords.par_iter().map(find).collect::<Result<_>>()?;
        let mut matches = each.concat();
        rank(&mut matches);
        Ok(matches)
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
    matches.sort_by(|a, b| {
        b.score
            .total_cmp(&a.score)
            .then(b.ln_probability.total_cmp(&a.ln_probability))
    });
}
