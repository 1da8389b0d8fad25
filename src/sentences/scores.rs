//! Scoring text: each sentence's probability, and the perplexity of all.

use std::fmt;

use serde::{Serialize, Serializer};

use super::parse::trees;
use super::parse::viterbi::Viterbi;
use super::parse::weigher::{self, Weigher, without_markers};
use crate::analysis::forms::as_grammar;
use crate::analysis::json::{self, number};
use crate::error::{Result, Warnings, some_of};
use crate::model::{Body, Grammar, Model, WordId};
use crate::numeric::{Stage, Weight, parallel};
use crate::options::options;

options! {
    /// The options of [`score`](crate::score()) and of a [`Scorer`].
    pub struct ScoreOptions {
        /// Also count each sentence's derivations.
        #[option()]
        pub derivations: bool,
        /// Also give each sentence's likeliest tree, in Penn brackets.
        ///
        /// An automaton's trees branch to the right, through its states.
        #[option()]
        pub trees: bool,
    }
}

/// The scores of some sentences.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Scores {
    /// The number of sentences that have a positive weight.
    pub accepted: usize,
    /// The perplexity per word, with a sentence's end counted as a word. It is infinite if any sentence is rejected.
    #[serde(serialize_with = "number")]
    pub perplexity: f64,
    /// The perplexity per word of the accepted sentences alone, if there are any.
    #[serde(serialize_with = "number")]
    pub covered_perplexity: Option<f64>,
    /// The score of each sentence, in the order of the input.
    pub sentences: Vec<SentenceScore>,
    /// Whether the model is an automaton in which a sentence may have several paths.
    #[serde(skip)]
    pub(crate) has_choice_of_paths: bool,
}

/// The score of one sentence.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct SentenceScore {
    /// The sentence's words, without any markers around them.
    pub text: String,
    /// The base-2 logarithm of the sentence's weight, summed over its derivations. It is minus infinity if the sentence
    /// is rejected.
    #[serde(serialize_with = "number")]
    pub log2_probability: f64,
    /// The number of the sentence's derivations, if it was asked for.
    pub derivations: Option<DerivationCount>,
    /// The entropy of an automaton's paths, given the sentence.
    pub path_entropy_bits: Option<f64>,
    /// The likeliest tree in the Penn Treebank's brackets, if that was asked for and the sentence has a finite weight.
    pub tree: Option<String>,
    /// The base-2 logarithm of the weight of `tree` alone.
    pub tree_log2_probability: Option<f64>,
}

/// A number of derivations, which may be beyond any integer or float, or infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DerivationCount(Weight);

impl DerivationCount {
    /// The number, if it is small enough for every digit to be sure.
    pub fn exact(self) -> Option<u64> {
        /// A float holds every whole number below this.
        const LARGEST_SURE: f64 = 9e15;
        let count = self.0.to_f64();
        (count < LARGEST_SURE).then(|| count.round() as u64)
    }

    /// The base-2 logarithm of the number. It is plus infinity only if the model has a cycle that reads no word.
    pub fn log2(self) -> f64 {
        self.0.log2()
    }
}

impl fmt::Display for DerivationCount {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.exact() {
            Some(count) => count.fmt(out),
            None => self.0.fmt(out),
        }
    }
}

/// An integer while every digit is sure, then a float, and past the range of floats a string.
impl Serialize for DerivationCount {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.exact() {
            Some(count) => count.serialize(out),
            None if self.0.is_finite() && self.0.to_f64().is_infinite() => {
                self.to_string().serialize(out)
            }
            None => json::value(self.0.to_f64()).serialize(out),
        }
    }
}

/// A model that is ready to score any number of sentences, from any thread.
///
/// Its weights count as written. A terminal with a space in it matches several words. `<s>` and `</s>` around a
/// sentence are dropped unless the model has them as words, and a word that an automaton or a back-off model lacks
/// counts as `<unk>` if it has that.
///
/// ```
/// use gramata::{Model, ScoreOptions, Scorer, Warnings};
///
/// let grammar = Model::parse("g.pcfg", "S -> S S [1/4] | 'a' [3/4]", &mut Warnings::default())?;
/// let scorer = Scorer::new(grammar, &ScoreOptions::default())?;
/// let two_trees = 2.0 * 0.25f64.powi(2) * 0.75f64.powi(3);
/// assert!((scorer.sentence(&["a", "a", "a"])?.log2_probability - two_trees.log2()).abs() < 1e-12);
/// # Ok::<(), gramata::Error>(())
/// ```
pub struct Scorer {
    name: String,
    weights: Weigher<'static>,
    counts_derivations: bool,
    /// The model with every weight 1, which counts derivations. `None` if they are not asked for, or if the model is of
    /// a kind that is taken to have one derivation for each sentence.
    unit_weights: Option<Weigher<'static>>,
    has_choice_of_paths: bool,
    trees: Option<Trees>,
}

/// The model as a grammar over the same words, and its parser.
struct Trees {
    grammar: Grammar,
    parser: Viterbi,
}

impl Trees {
    fn new(model: &Model) -> Result<Self> {
        let grammar = match model.body {
            Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => as_grammar(model)?.into_owned(),
            Body::Ngrams(_) => return Err(model.unfit(trees::NEEDS_RULES)),
        };
        Ok(Self {
            parser: Viterbi::new(&grammar),
            grammar,
        })
    }
}

impl Scorer {
    /// Prepares a model.
    ///
    /// # Errors
    /// [`Error::TooLarge`](crate::Error::TooLarge) if its cycles that read no word are too dense to sum;
    /// [`Error::Invalid`](crate::Error::Invalid) if trees are asked of a back-off model.
    pub fn new(model: Model, options: &ScoreOptions) -> Result<Self> {
        let model = model.with_plain_words();
        let counting = if options.derivations {
            weigher::counting(&model)
        } else {
            None
        };
        let trees = options.trees.then(|| Trees::new(&model)).transpose()?;
        let weights = Weigher::owning(model.body)?;
        let has_choice_of_paths = match &weights {
            Weigher::Automaton(_, forward) => !forward.acceptor.is_deterministic(),
            Weigher::Grammar { .. } | Weigher::Ngrams(_) => false,
        };
        Ok(Self {
            name: model.name,
            has_choice_of_paths,
            weights,
            trees,
            counts_derivations: options.derivations,
            unit_weights: counting
                .map(|counting| Weigher::owning(counting.body))
                .transpose()?,
        })
    }

    /// Scores one sentence. For a grammar, that takes time cubic in its length.
    ///
    /// # Errors
    /// [`Error::TooLarge`](crate::Error::TooLarge) if its chart does not fit in memory.
    pub fn sentence(&self, words: &[impl AsRef<str>]) -> Result<SentenceScore> {
        let words = self.without_markers(words);
        let known: Option<Vec<WordId>> = words
            .iter()
            .map(|word| self.weights.word_in_text(word.as_ref()))
            .collect();
        let weight = known
            .as_ref()
            .map_or(Ok(Weight::ZERO), |known| self.weights.weight(known))?;
        let accepted = known.filter(|_| !weight.is_zero());
        let derivations = match (&accepted, &self.unit_weights) {
            _ if !self.counts_derivations => None,
            (None, _) => Some(Weight::ZERO),
            (Some(_), None) => Some(Weight::ONE),
            (Some(known), Some(unit_weights)) => Some(unit_weights.weight(known)?),
        };
        let path_entropy_bits = match (&accepted, &self.weights) {
            (None, _) | (_, Weigher::Grammar { .. }) => None,
            (Some(known), _) if self.has_choice_of_paths => self.weights.path_entropy(known),
            _ => Some(0.0),
        };
        let mut tree = None;
        let mut tree_log2_probability = None;
        if let (Some(known), Some(Trees { grammar, parser })) = (&accepted, &self.trees)
            && weight.is_finite()
            && let Some(parse) = parser.parse(known)?
        {
            tree = Some(trees::bracketed(grammar, &parse.rules));
            tree_log2_probability = Some(parse.log2_weight);
        }
        Ok(SentenceScore {
            text: words
                .iter()
                .map(AsRef::as_ref)
                .collect::<Vec<_>>()
                .join(" "),
            log2_probability: weight.log2(),
            derivations: derivations.map(DerivationCount),
            path_entropy_bits,
            tree,
            tree_log2_probability,
        })
    }

    /// Scores sentences on all threads, and warns of words that the model lacks.
    ///
    /// # Errors
    /// As [`Scorer::sentence`].
    pub fn score<S, W>(&self, sentences: &[S], warnings: &mut Warnings) -> Result<Scores>
    where
        S: AsRef<[W]> + Sync,
        W: AsRef<str>,
    {
        let stage = Stage::new("scoring", sentences.len());
        let one = |sentence: &S| {
            let score = self.sentence(sentence.as_ref())?;
            stage.step().map(|()| score)
        };
        let scores: Vec<SentenceScore> = parallel::try_map(sentences.iter(), one)?;
        let sentences: Vec<&[W]> = sentences
            .iter()
            .map(|sentence| self.without_markers(sentence.as_ref()))
            .collect();
        self.warn_of_unknown_words(
            sentences.iter().copied().flatten().map(AsRef::as_ref),
            warnings,
        );

        let mut accepted = 0;
        let mut bits = 0.0;
        let mut words = 0;
        for (score, sentence) in scores.iter().zip(sentences) {
            if score.log2_probability > f64::NEG_INFINITY {
                accepted += 1;
                bits -= score.log2_probability;
                words += sentence.len() + 1;
            }
        }
        let covered_perplexity = (accepted > 0).then(|| (bits / words as f64).exp2());
        Ok(Scores {
            accepted,
            perplexity: covered_perplexity
                .filter(|_| accepted == scores.len())
                .unwrap_or(f64::INFINITY),
            covered_perplexity,
            sentences: scores,
            has_choice_of_paths: self.has_choice_of_paths,
        })
    }

    fn without_markers<'s, W: AsRef<str>>(&self, words: &'s [W]) -> &'s [W] {
        let adds_markers = matches!(self.weights, Weigher::Ngrams(_));
        without_markers(words, |marker| {
            !adds_markers && self.weights.word(marker).is_some()
        })
    }

    fn warn_of_unknown_words<'w>(
        &self,
        words: impl Iterator<Item = &'w str>,
        warnings: &mut Warnings,
    ) {
        let unknown: indexmap::IndexSet<&str> = words
            .filter(|word| self.weights.words().get(word).is_none())
            .collect();
        let Some(first) = unknown.first() else { return };
        let fate = match self.weights.word_in_text(first) {
            Some(_) => "they are scored as <unk>",
            None => "their sentences are rejected",
        };
        warnings.push(format!(
            "{}: it lacks the words {}; {fate}",
            self.name,
            some_of(&unknown)
        ));
    }
}

impl fmt::Debug for Scorer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Scorer")
            .field("name", &self.name)
            .finish_non_exhaustive()
    }
}

/// The probability of each sentence, summed over its derivations. A [`Scorer`] prepares the model once for many calls.
///
/// # Errors
/// As [`Scorer::new`] and [`Scorer::score`].
pub fn score<S, W>(
    model: &Model,
    sentences: &[S],
    options: &ScoreOptions,
    warnings: &mut Warnings,
) -> Result<Scores>
where
    S: AsRef<[W]> + Sync,
    W: AsRef<str>,
{
    Scorer::new(model.clone(), options)?.score(sentences, warnings)
}
