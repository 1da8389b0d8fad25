//! `train crf` and `train hmm`.

use serde::Serialize;

use super::crf::Problem;
use super::hmm;
use super::optimize::{Minimizer, Optimizer, Outcome};
use super::tagger::{Emissions, StoredTagger, Tagger};
use crate::error::{Error, Result, Warnings, message, option};
use crate::formats::corpus::columns::{Corpus, TaggedRun, TaggedText, Token};
use crate::model::Symbols;
use crate::numeric::memory;
use crate::options::{Options, options};

/// The most distinct tags. A column with more values holds words, and is taken for tags by mistake.
const MOST_TAGS: usize = 2_000;
/// The default number of steps for a CRF, chosen by cross-validation on a training file.
const CRF_STEPS: usize = 30;
/// The default penalty on a CRF's squared weights, chosen by cross-validation on a training file.
const CRF_L2: f64 = 0.03;
/// The default number of states of an HMM for a text with no tags: as many as there are broad parts of speech.
const HIDDEN_STATES: usize = 12;
/// The memory that Baum-Welch needs for each word and state: a float in the counts, in each partial sum, and in their
/// copies.
const BYTES_PER_EMISSION: f64 = 64.0;

options! {
    /// Options of [`train_crf`].
    pub struct CrfOptions {
        /// How the weights are found.
        #[option()]
        pub optimizer: Optimizer,
        /// The most steps to take. By default 30.
        #[option(placeholder("N"))]
        pub iterations: Option<usize>,
        /// The penalty on the sum of the squared weights. By default 0.03.
        #[option(placeholder("X"), nonnegative_weight)]
        pub l2: Option<f64>,
    }
}

/// How [`train_crf`] went.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct CrfTraining {
    /// The number of distinct tags.
    pub tags: usize,
    /// The number of distinct attributes of tokens, such as a word or an ending.
    pub attributes: usize,
    /// The number of steps that the optimiser took.
    pub iterations: usize,
    /// The negative natural logarithm of the tags' probability, plus the penalty.
    pub loss: f64,
    /// The number of tokens, with a tag or without.
    pub tokens: usize,
    /// The number of tokens that were left out because they have no tag.
    pub skipped: usize,
    /// Whether the loss is at its minimum, to about five digits.
    pub converged: bool,
}

options! {
    /// Options of [`train_hmm`].
    pub struct HmmOptions {
        /// Ignore any tags, and find this number of states by Baum-Welch. For a text with no tags, the default is 12.
        #[option(placeholder("N"), range(1, MOST_TAGS as u32))]
        pub states: Option<usize>,
        /// The number of steps of Baum-Welch.
        #[option(placeholder("N"), at_least(1))]
        pub iterations: usize = 50,
        /// The seed of the random weights that Baum-Welch starts from.
        #[option(placeholder("S"))]
        pub seed: u64,
    }
}

/// How [`train_hmm`] went.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct HmmTraining {
    /// The number of distinct tags, if the model was counted from tags.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tags: Option<usize>,
    /// The number of states.
    pub states: usize,
    /// The natural logarithm of the text's probability before the last step of Baum-Welch; `None` if the model was
    /// counted from tags.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log_likelihood: Option<f64>,
    /// The natural logarithm of the text's probability before each step of Baum-Welch, if that was used.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub log_likelihoods: Vec<f64>,
    /// The number of tokens, with a tag or without.
    pub tokens: usize,
    /// The number of tokens that were left out because they have no tag.
    pub skipped: usize,
}

/// Trains a linear-chain conditional random field (Lafferty, McCallum and Pereira, 2001). See [`Tagger`] for an example.
///
/// It warns if tokens have no tag, if the solver stalls, or if `iterations` is above its default and still too few.
///
/// # Errors
/// [`Error::Syntax`] if a file's lines are malformed; [`Error::Invalid`] if tokens in memory are, if no token has a tag,
/// or if the penalty is negative; [`Error::TooLarge`] past 2,000 tags or the memory limit.
pub fn train_crf(
    text: &TaggedText,
    options: &CrfOptions,
    warnings: &mut Warnings,
) -> Result<(Tagger, CrfTraining)> {
    options.check()?;
    let corpus = text.corpus(None)?;
    let (runs, tags) = tagged_runs(&corpus)?;
    let problem = Problem::new(&runs, tags.len())?;
    let minimizer = Minimizer {
        optimizer: options.optimizer,
        max_steps: options.iterations.unwrap_or(CRF_STEPS),
        l2: options.l2.unwrap_or(CRF_L2),
    };
    let minimum = minimizer.minimize(&problem.curvatures, |weights| problem.loss(weights))?;
    let crf = problem.emissions(&minimum.weights);
    warn_of_untagged(text, &corpus, warnings);
    minimum
        .outcome
        .warn(minimizer.max_steps > CRF_STEPS, warnings);
    let training = CrfTraining {
        tags: tags.len(),
        attributes: crf.0.len(),
        iterations: minimum.iterations,
        loss: minimum.loss,
        tokens: corpus.token_count(),
        skipped: corpus.untagged,
        converged: minimum.outcome == Outcome::Converged,
    };
    let tagger = Tagger::new(StoredTagger {
        columns: corpus.width,
        supervised: true,
        tags,
        transitions: problem.transitions(&minimum.weights),
        emissions: Emissions::Crf(crf),
    });
    Ok((tagger, training))
}

/// Trains a hidden Markov model: by counting if the text has tags, and by Baum-Welch if it has none or `states` is set.
///
/// # Errors
/// [`Error::Syntax`] if a file's lines are malformed; [`Error::Invalid`] if tokens in memory are, or an option is out of
/// range; [`Error::TooLarge`] past 2,000 tags or the memory limit.
pub fn train_hmm(
    text: &TaggedText,
    options: &HmmOptions,
    warnings: &mut Warnings,
) -> Result<(Tagger, HmmTraining)> {
    options.check()?;
    let corpus = text.corpus(None)?;
    if let Some(states) = options.states {
        return induced_hmm(&corpus, states, options);
    }
    if corpus.untagged == corpus.token_count() {
        warnings.push(message!(
            "{}: no line has a tag after a tab or a space, so the HMM finds {HIDDEN_STATES} states of its own",
            text.place()
        ));
        return induced_hmm(&corpus, HIDDEN_STATES, options);
    }
    let counted = counted_hmm(&corpus)?;
    warn_of_untagged(text, &corpus, warnings);
    Ok(counted)
}

fn counted_hmm(corpus: &Corpus) -> Result<(Tagger, HmmTraining)> {
    let (runs, tags) = tagged_runs(corpus)?;
    let counted = hmm::count(&runs);
    let training = HmmTraining {
        tags: Some(tags.len()),
        states: counted.state_tags.len(),
        log_likelihood: None,
        log_likelihoods: Vec::new(),
        tokens: corpus.token_count(),
        skipped: corpus.untagged,
    };
    let tagger = Tagger::new(StoredTagger {
        columns: corpus.width,
        supervised: true,
        tags: counted
            .state_tags
            .iter()
            .map(|&tag| tags[tag].clone())
            .collect(),
        transitions: counted.transitions,
        emissions: Emissions::Hmm(counted.emissions),
    });
    Ok((tagger, training))
}

fn induced_hmm(
    corpus: &Corpus,
    states: usize,
    options: &HmmOptions,
) -> Result<(Tagger, HmmTraining)> {
    let words: foldhash::HashSet<&str> =
        corpus.sentences.iter().flatten().map(Token::word).collect();
    memory::require(BYTES_PER_EMISSION * (words.len() * states) as f64, || {
        format!("an HMM of {states} states and {} words", words.len())
    })?;
    let induced = hmm::baum_welch(&corpus.sentences, states, options.iterations, options.seed)?;
    let training = HmmTraining {
        tags: None,
        states,
        log_likelihood: induced.log_likelihoods.last().copied(),
        log_likelihoods: induced.log_likelihoods,
        tokens: corpus.token_count(),
        skipped: 0,
    };
    let tagger = Tagger::new(StoredTagger {
        columns: corpus.width,
        supervised: false,
        tags: (0..states).map(|state| format!("S{state}")).collect(),
        transitions: induced.transitions,
        emissions: Emissions::Hmm(induced.emissions),
    });
    Ok((tagger, training))
}

/// The runs of tagged tokens, and the tags' names.
pub(super) fn tagged_runs<'a>(corpus: &'a Corpus) -> Result<(Vec<TaggedRun<'a>>, Vec<String>)> {
    let mut names = Symbols::<usize>::default();
    let mut runs = Vec::new();
    for sentence in &corpus.sentences {
        for tokens in sentence
            .split(|token| token.tag.is_none())
            .filter(|run| !run.is_empty())
        {
            let mut tags = Vec::with_capacity(tokens.len());
            for tag in tokens.iter().filter_map(|token| token.tag) {
                tags.push(names.intern(tag));
            }
            runs.push(TaggedRun { tokens, tags });
        }
    }
    match names.len() {
        0 => Err(Error::invalid(message!(
            "the text has no tags; `train hmm` with {} trains without them",
            option("states")
        ))),
        1..=MOST_TAGS => Ok((runs, names.names().map(String::from).collect())),
        count => Err(Error::too_large(
            message!(
                "the last column has {count} values, past the limit of {MOST_TAGS} tags; the tag \
                 must come last"
            )
            .with_limit(MOST_TAGS as f64, "tags"),
        )),
    }
}

fn warn_of_untagged(text: &TaggedText, corpus: &Corpus, warnings: &mut Warnings) {
    if corpus.untagged > 0 {
        warnings.push(message!(
            "{}: skipped {} tokens that have no tag",
            text.place(),
            corpus.untagged
        ));
    }
}
