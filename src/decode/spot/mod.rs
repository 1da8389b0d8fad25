//! Keyword spotting as in section 7.2. This file has the options, the results and [`spot`]; [`spotter`] finds and
//! scores the matches, and [`ranking`] measures their order against the transcripts.

pub(super) mod ranking;
mod spotter;

use indexmap::IndexSet;
use serde::Serialize;

use super::constraint::phrases::USUAL_SEPARATORS;
use super::constraint::vocabulary::Vocabulary;
use super::options::Objective;
use crate::error::{Error, Message, Result, Warnings};
use crate::model::frames::Utterance;
use crate::model::labels::Labels;
use crate::options::{choices, options};
use ranking::RankingQuality;
use spotter::Spotter;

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
        let relevant = spotter.relevant_total(keyword);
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
