//! The options of a decoder, and the default weights.

use super::Sum;
use super::constraint::vocabulary::Vocabulary;
use super::trellis::Collapse;
use crate::error::{Error, Result, message, option};
use crate::options::{Options, choices, options};

/// The default of `unknown_penalty`. It was chosen on development sentences; see `docs/decoding.md`.
pub(super) const DEFAULT_UNKNOWN_PENALTY: f64 = 1.0;
/// The default of `boost_weight`. It was chosen on development sentences; see `docs/decoding.md`.
pub(super) const DEFAULT_BOOST_WEIGHT: f64 = 6.0;
/// The greatest value of `top`. Time and memory grow with it.
const MOST_TEXTS: u32 = 100_000;
/// The greatest value of `beam`. Time and memory grow with it.
const WIDEST_BEAM: u32 = 1_000_000;

choices! {
    /// What makes a text the best. These are the objectives of section 5.1 of Strauß, "Decoding the Output of Neural
    /// Networks".
    pub enum Objective {
        /// The probability of the best alignment.
        Path = "path",
        /// The sum over all alignments.
        Ctc = "ctc",
        /// The best alignment, where a run of one label may spell several letters.
        OptionalBlank = "optional-blank" | "g",
        /// As optional-blank, and equal labels with a blank between them may also spell one letter.
        IgnoredBlank = "ignored-blank" | "h",
        /// The fewest frames that differ from the best path.
        Hamming = "hamming",
        /// The fewest edits from the best path's text.
        Levenshtein = "levenshtein",
    }
    default Path;
}

choices! {
    /// How the best text is found. The algorithms' numbers are those of Strauß, "Decoding the Output of Neural Networks".
    pub enum Search {
        /// An exact search where that is affordable, and otherwise a beam.
        Auto = "auto",
        /// An exact search, or an error if that is not affordable.
        Exact = "exact",
        /// Keeps three paths for each state; exact if letters are brief and the blank is always likely (Algorithm 8).
        ThreeValues = "three-values",
        /// As three-values, but keeps only the best states at each frame (Algorithm 9).
        ThreeValuesBeam = "three-values-beam",
        /// An exact best-first search, which is fast when the matrix fits the constraint (Algorithm 6).
        AStar = "a-star" | "astar",
        /// A beam that never merges hypotheses (Algorithm 7).
        PlainBeam = "plain-beam",
        /// A beam that merges hypotheses in the same state.
        Beam = "beam",
    }
    default Auto;
}

impl Objective {
    pub(super) fn collapse(self) -> Collapse {
        match self {
            Self::OptionalBlank => Collapse::OptionalBlank,
            Self::IgnoredBlank => Collapse::IgnoredBlank,
            _ => Collapse::Strict,
        }
    }

    pub(super) fn sum(self) -> Sum {
        if self == Self::Ctc {
            Sum::All
        } else {
            Sum::Best
        }
    }

    /// Whether the objective is a probability under CTC's own collapse.
    pub(super) fn is_probability(self) -> bool {
        matches!(self, Self::Path | Self::Ctc)
    }
}

options! {
    /// What a [`Decoder`](crate::Decoder) looks for, and how. By default it takes each frame's likeliest label.
    pub struct DecodeOptions {
        /// A pattern that the whole text must match; `(?<name>…)` captures, and `{vocabulary}` is any one word of the
        /// vocabulary.
        #[option(placeholder("PATTERN"), takes_hyphen)]
        pub regex: Option<String>,
        /// The words that may occur, with their language model if they have one.
        pub vocabulary: Option<Vocabulary>,
        /// The text is exactly one word of the vocabulary.
        #[option()]
        pub single_word: bool,
        /// Let any spelling outside the vocabulary through, as the model's `<unk>`.
        ///
        /// A back-off model that has no `<unk>` weighs it as its rarest word.
        #[option()]
        pub open_vocabulary: bool,
        /// Nats taken off for each character of a word outside the vocabulary. By default 1.
        #[option(placeholder("X"), weight, needs("open_vocabulary"))]
        pub unknown_penalty: Option<f64>,
        /// Words or phrases to favour. Their words are added to the vocabulary, and a model that lacks them weighs them as
        /// unknown words, with no penalty.
        pub boost: Vec<String>,
        /// Nats added for each word of a boosted phrase that the text holds. By default 6.
        #[option(placeholder("X"), nonnegative_weight, needs("boost"))]
        pub boost_weight: Option<f64>,
        /// The power to which the model's probabilities are raised. By default 0.9, or 1 for a pattern or a single word.
        #[option(placeholder("X"), weight)]
        pub lm_weight: Option<f64>,
        /// Nats added for each word. By default -0.5 with a model, -3.5 with a vocabulary alone, and 0 for a pattern or a
        /// single word.
        #[option(placeholder("X"), weight)]
        pub word_bonus: Option<f64>,
        /// Nats taken off for each blank frame. By default 1 with a model and 0.5 with a vocabulary alone, but 0 if
        /// `lm_weight` or `word_bonus` is set.
        ///
        /// The default is also 0 for a pattern, for a single word, and for an objective other than path and ctc.
        #[option(placeholder("X"), weight)]
        pub blank_penalty: Option<f64>,
        /// Divide by the network's own prior, which is taken to be character frequencies to this power.
        #[option(placeholder("C"), weight)]
        pub prior_weight: Option<f64>,
        /// The text in which to count the character frequencies. By default they are the vocabulary's.
        pub prior_text: Option<String>,
        /// Segment by the pattern's group `(?<word>…)`, list words for each segment, and rescore that confusion network.
        ///
        /// Without a pattern, words are runs of letters. It excludes `single_word`, `top`, `word_bonus`, `prior_weight`,
        /// `open_vocabulary` and `boost`.
        #[option(excludes(&["single_word", "top", "word_bonus", "prior_weight", "open_vocabulary"]))]
        pub segment: bool,
        /// What makes a text the best.
        #[option(heading("Search"))]
        pub objective: Objective,
        /// How to find the best text.
        #[option(heading("Search"))]
        pub search: Search,
        /// The number of texts to list.
        #[option(placeholder("N"), range(1, MOST_TEXTS), heading("Search"))]
        pub top: usize = 1,
        /// The number of hypotheses that a beam keeps at each frame.
        #[option(placeholder("N"), range(1, WIDEST_BEAM), heading("Search"))]
        pub beam: usize = 50,
        /// The most states that a pattern may have.
        #[option(placeholder("N"), heading("Search"))]
        pub max_states: usize = 100_000,
    }
}

/// What a text scores beyond the matrix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Weights {
    pub lm_weight: f64,
    pub word_bonus: f64,
    pub blank_penalty: f64,
}

/// The defaults for sequences of words were chosen on development sentences; see `docs/decoding.md`.
impl Weights {
    const PLAIN: Self = Self {
        lm_weight: 1.0,
        word_bonus: 0.0,
        blank_penalty: 0.0,
    };
    const WITH_MODEL: Self = Self {
        lm_weight: 0.9,
        word_bonus: -0.5,
        blank_penalty: 1.0,
    };
    const WITH_VOCABULARY: Self = Self {
        lm_weight: 1.0,
        word_bonus: -3.5,
        blank_penalty: 0.5,
    };
}

impl DecodeOptions {
    /// The weights that are set, and the defaults for the others.
    pub(super) fn weights(&self) -> Weights {
        let is_word_sequence = self.regex.is_none() && !self.segment && !self.single_word;
        let usual = match &self.vocabulary {
            Some(vocabulary) if is_word_sequence && vocabulary.language().is_some() => {
                Weights::WITH_MODEL
            }
            Some(_) if is_word_sequence => Weights::WITH_VOCABULARY,
            _ => Weights::PLAIN,
        };
        // The default blank penalty was tuned together with the other default weights, so it applies only with them.
        let is_usual = self.lm_weight.is_none()
            && self.word_bonus.is_none()
            && self.objective.is_probability();
        let usual_penalty = if is_usual { usual.blank_penalty } else { 0.0 };
        Weights {
            lm_weight: self.lm_weight.unwrap_or(usual.lm_weight),
            word_bonus: self.word_bonus.unwrap_or(usual.word_bonus),
            blank_penalty: self.blank_penalty.unwrap_or(usual_penalty),
        }
    }

    /// Fails if an option is out of range, or does not go with the others or with the vocabulary.
    pub(super) fn require_usable(&self) -> Result<()> {
        self.check()?;
        for (name, is_set) in [
            ("single_word", self.single_word),
            ("open_vocabulary", self.open_vocabulary),
        ] {
            if is_set && self.vocabulary.is_none() {
                return Err(Error::invalid(message!(
                    "{} needs {} or {}",
                    option(name),
                    option("vocabulary"),
                    option("model")
                )));
            }
        }
        if let Some(vocabulary) = self.vocabulary.as_ref().filter(|_| self.open_vocabulary) {
            if vocabulary.has_spellings() {
                return Err(Error::invalid(message!(
                    "{} cannot be used with a vocabulary that gives spellings, since other words have none",
                    option("open_vocabulary")
                )));
            }
            if !vocabulary.allows_unknown_words() {
                return Err(Error::invalid(message!(
                    "{} needs the word <unk> in a grammar or an automaton, wherever an unknown word may stand",
                    option("open_vocabulary")
                )));
            }
        }
        if self.segment && !self.boost.is_empty() {
            return Err(Error::invalid(message!(
                "{} cannot be used with {}",
                option("segment"),
                option("boost")
            )));
        }
        Ok(())
    }
}
