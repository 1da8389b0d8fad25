//! The words that a text may be made of, with the language model that weighs them.

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::language::{Language, Source, is_unknown};
use crate::decode::LOG_ZERO;
// This is the only import from a folder of the same layer: a grammar must become an automaton before a search can
// follow it.
use crate::approximate::followable;
use crate::error::{Error, Result, Warnings, some_of};
use crate::formats::corpus::sentences::word_list;
use crate::formats::ctc::pronunciations::{self, Pronunciation};
use crate::formats::text::Text;
use crate::model::labels::Labels;
use crate::model::ngram::{BEGIN, END};
use crate::model::{Acceptor, Body, Lexicon, Model, Symbols, WordId};
use crate::numeric::Map;

/// The logarithm of the prior probability of a word that is not in the vocabulary: below that of any word of a real model.
pub(crate) const LN_OUT_OF_VOCABULARY: f64 = -20.0;

/// The words that a text may be made of, perhaps weighted by a language model, prepared for one network's [`Labels`].
///
/// Clones share their data, so any number of decoders can use one large model.
#[derive(Clone)]
pub struct Vocabulary {
    /// The vocabulary automaton of section 5.3.1.
    pub(crate) lexicon: Arc<Lexicon>,
    /// The lexicon's minimal automaton, which is built on first use.
    minimal: Arc<OnceLock<Acceptor>>,
    /// The characters that occur in the words.
    pub(crate) characters: Arc<BTreeSet<char>>,
    /// For a pronouncing lexicon, the labels with the transducer that turns spellings into words.
    spelt: Option<Labels>,
    weights: Option<Arc<Weights>>,
}

/// A language model, prepared for one lexicon.
struct Weights {
    source: Source,
    language: Language,
    /// For each state of the tree of spellings, the weight of the best word below it. Empty unless the words have
    /// spellings.
    spelling_lookahead: Vec<f64>,
}

impl Vocabulary {
    /// A vocabulary of these words, put in the labels' letter case. Those that the labels cannot spell are left out,
    /// with a warning.
    ///
    /// # Errors
    /// [`Error::EmptyLanguage`] if no word is left.
    pub fn new(
        words: &[impl AsRef<str>],
        labels: &Labels,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut known = Map::<char, bool>::default();
        let mut is_letter = |c: char| {
            *known
                .entry(c)
                .or_insert_with(|| c != ' ' && labels.can_spell(c))
        };
        let (words, lost): (Vec<String>, Vec<String>) = words
            .iter()
            .filter(|word| !labels.is_ignored_word(word.as_ref()))
            .map(|word| labels.fold(word.as_ref()))
            .partition(|word| !word.is_empty() && word.chars().all(&mut is_letter));
        if words.is_empty() {
            return Err(Error::EmptyLanguage(format!(
                "the labels can spell none of the words, such as {}",
                some_of(&lost)
            )));
        }
        if !lost.is_empty() {
            warnings.push(format!(
                "the labels cannot spell the words {}",
                some_of(&lost)
            ));
        }
        Ok(Self::of_words(words))
    }

    fn of_words(words: Vec<String>) -> Self {
        let lexicon = Lexicon::new(words);
        let distinct: foldhash::HashSet<char> =
            lexicon.children.items().iter().map(|&(c, _)| c).collect();
        Self {
            characters: Arc::new(distinct.into_iter().collect()),
            lexicon: Arc::new(lexicon),
            minimal: Arc::default(),
            spelt: None,
            weights: None,
        }
    }

    /// A pronouncing lexicon: words, each with the names of the labels that spell it. A word may have several spellings,
    /// and words may share one. The texts are then these words, in their own letter case.
    ///
    /// ```
    /// use gramata::{DecodeOptions, Decoder, Labels, Matrix, Vocabulary, Warnings};
    ///
    /// let mut warnings = Warnings::default();
    /// let labels = Labels::new(&["N", "OW"], 3, None)?;
    /// let entries = [("know", ["N", "OW"]), ("own", ["OW", "N"])];
    /// let mut options = DecodeOptions::default();
    /// options.vocabulary = Some(Vocabulary::of_spellings(&entries, &labels, &mut warnings)?);
    /// let matrix = Matrix::new(&[0.99, 0.005, 0.005, 0.005, 0.99, 0.005], 3, &mut warnings)?;
    /// assert_eq!(Decoder::new(&labels, &options)?.decode(&matrix)?.text, "know");
    /// # Ok::<(), gramata::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::EmptyLanguage`] if no spelling is made of labels; [`Error::Invalid`] if the labels have a transducer.
    pub fn of_spellings<Name: AsRef<str>>(
        entries: &[(impl AsRef<str>, impl AsRef<[Name]>)],
        labels: &Labels,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut pronunciations = Vec::new();
        for (word, spelling) in entries {
            pronunciations.push(Pronunciation {
                word: word.as_ref(),
                spelling: spelling.as_ref().iter().map(AsRef::as_ref).collect(),
                ln_probability: 0.0,
            });
        }
        Self::of_pronunciations(&pronunciations, labels, warnings)
    }

    fn of_pronunciations(
        entries: &[Pronunciation],
        labels: &Labels,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (labels, words) = pronunciations::compile(entries, labels, warnings)?;
        let vocabulary = Self::new(&words, &labels, warnings)?;
        Ok(Self {
            spelt: labels.speller.is_some().then_some(labels),
            ..vocabulary
        })
    }

    /// Reads a vocabulary from a file. If most lines have a word and then names of labels, perhaps after a probability,
    /// it is a pronouncing lexicon as in [`Vocabulary::of_spellings`]. Otherwise the first word of each line goes to
    /// [`Vocabulary::new`].
    ///
    /// # Errors
    /// [`Error::Io`] or [`Error::Syntax`] if the file cannot be read, and those of [`Vocabulary::new`].
    pub fn read(path: impl AsRef<Path>, labels: &Labels, warnings: &mut Warnings) -> Result<Self> {
        let list = Text::read(path.as_ref(), warnings)?;
        match pronunciations::read(&list, labels).filter(|_| labels.speller.is_none()) {
            Some(entries) => Self::of_pronunciations(&entries, labels, warnings),
            None => Self::new(&word_list(&list, warnings)?, labels, warnings),
        }
    }

    /// A model's own words, weighted by it as in [`Vocabulary::with_model`].
    ///
    /// # Errors
    /// Those of [`Vocabulary::new`] and [`Vocabulary::with_model`].
    pub fn of_model(model: Model, labels: &Labels, warnings: &mut Warnings) -> Result<Self> {
        let source = Source::new(followable(model, labels, warnings)?)?;
        let is_word = |word: &&str| ![BEGIN, END].contains(word) && !is_unknown(word);
        let words: Vec<&str> = source.words().names().filter(is_word).collect();
        Self::new(&words, labels, warnings)?.weighted_by(source, &[], labels, warnings)
    }

    /// This vocabulary, weighted by a back-off model, an automaton or a grammar, in place of any earlier model.
    ///
    /// A grammar that nests or is huge is approximated, with a warning.
    ///
    /// # Errors
    /// [`Error::EmptyLanguage`] if the model has no start; for a grammar, those of [`approximate`](crate::approximate()).
    pub fn with_model(
        self,
        model: Model,
        labels: &Labels,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let labels = Self::labels_for(Some(&self), labels)?.clone();
        let source = Source::new(followable(model, &labels, warnings)?)?;
        self.weighted_by(source, &[], &labels, warnings)
    }

    /// The smallest deterministic automaton that accepts the words, with a character on each arc and weights of 1:
    /// Algorithm 1 of Strauß, "Decoding the Output of Neural Networks". Searches walk it where no model weighs the words.
    pub fn minimal_automaton(&self) -> Model {
        let mut words = Symbols::<WordId>::default();
        let mut acceptor = self.minimal().clone();
        for step in acceptor.steps.items_mut() {
            let character = char::from_u32(step.word.0).unwrap_or_default();
            step.word = words.intern(character.encode_utf8(&mut [0; 4]));
        }
        Model::new(
            "the vocabulary",
            Body::Automaton(acceptor.to_automaton(&words)),
        )
    }

    fn weighted_by(
        mut self,
        source: Source,
        added: &[String],
        labels: &Labels,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let language = Language::new(&source, &self.lexicon, added, labels, warnings)?;
        self.weights = Some(Arc::new(Weights {
            spelling_lookahead: self.best_words_below(&source, &language),
            source,
            language,
        }));
        Ok(self)
    }

    /// For each state of the tree of spellings, the greatest unigram log probability of a word below it. An automaton
    /// has no unigrams, so its words get 0 and other words `LOG_ZERO`.
    fn best_words_below(&self, source: &Source, language: &Language) -> Vec<f64> {
        let Some((labels, speller)) = self
            .spelt
            .as_ref()
            .and_then(|labels| Some((labels, labels.speller.as_ref()?)))
        else {
            return Vec::new();
        };
        let written = |piece: u32| {
            let word = String::from_utf8_lossy(labels.spelling(piece).trim_ascii());
            match self
                .lexicon
                .number(&word)
                .and_then(|word| language.unigram(word))
            {
                Some(ln) => ln,
                None if word.is_empty() || source.words().get(&word).is_some() => 0.0,
                None => LOG_ZERO,
            }
        };
        let mut best = vec![LOG_ZERO; speller.stops.len()];
        // Children have higher numbers than their parents.
        for state in (0..best.len()).rev() {
            for arc in &speller.arcs[state] {
                let below = if arc.piece == labels.blank {
                    best[arc.to as usize]
                } else {
                    written(arc.piece)
                };
                best[state] = best[state].max(below);
            }
        }
        best
    }

    /// This vocabulary with `words` added, which must be in the labels' case. If the model lacks one of them, it weighs
    /// that as its unknown word.
    pub(crate) fn with_words(
        &self,
        words: &[String],
        labels: &Labels,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let is_new = |word: &&String| self.lexicon.number(word).is_none();
        let new: Vec<&String> = words.iter().filter(is_new).collect();
        if self.spelt.is_some() {
            if !new.is_empty() {
                warnings.push(format!(
                    "the vocabulary gives no spelling for {}, so they cannot be recognised",
                    some_of(new)
                ));
            }
            return Ok(self.clone());
        }
        let larger = if new.is_empty() {
            self.without_model()
        } else {
            Self::of_words(self.lexicon.words.iter().chain(new).cloned().collect())
        };
        let Some(weights) = &self.weights else {
            return Ok(larger);
        };
        let lacking = some_of(
            words
                .iter()
                .filter(|word| weights.source.words().get(word).is_none()),
        );
        if !self.allows_unknown_words() && !lacking.is_empty() {
            warnings.push(format!(
                "the model lacks the words {lacking} and has no <unk>, so they cannot be recognised"
            ));
        }
        // The warnings are dropped, since the other words that the model lacks were reported when it was first
        // attached.
        larger.weighted_by(
            weights.source.clone(),
            words,
            labels,
            &mut Warnings::default(),
        )
    }

    pub(super) fn without_model(&self) -> Self {
        Self {
            weights: None,
            ..self.clone()
        }
    }

    /// The labels to decode with: the vocabulary's own if it has spellings, and otherwise `plain`. Fails if the
    /// spellings were made for other labels than `plain`.
    pub(crate) fn labels_for<'a>(
        vocabulary: Option<&'a Self>,
        plain: &'a Labels,
    ) -> Result<&'a Labels> {
        match vocabulary.and_then(|vocabulary| vocabulary.spelt.as_ref()) {
            Some(own)
                if own.names == plain.names
                    && own.blank == plain.blank
                    && plain.speller.is_none() =>
            {
                Ok(own)
            }
            Some(_) => Err(Error::invalid(
                "the vocabulary's spellings were made for other labels",
            )),
            None => Ok(plain),
        }
    }

    pub(crate) fn has_spellings(&self) -> bool {
        self.spelt.is_some()
    }

    #[inline]
    pub(crate) fn minimal(&self) -> &Acceptor {
        self.minimal
            .get_or_init(|| self.lexicon.minimal_automaton())
    }

    #[inline]
    pub(crate) fn language(&self) -> Option<&Language> {
        self.weights.as_ref().map(|weights| &weights.language)
    }

    /// The number by which the [`Language`] knows any word outside the vocabulary.
    pub(super) fn unknown_word(&self) -> usize {
        self.lexicon.words.len()
    }

    pub(crate) fn allows_unknown_words(&self) -> bool {
        self.weights
            .as_ref()
            .is_none_or(|weights| weights.source.allows_unknown_words())
    }

    /// An estimate of the model's weight for the word whose spelling has reached this state of the speller. `None`
    /// between words, or if the vocabulary has no spellings.
    #[inline]
    pub(super) fn spelling_lookahead(&self, state: u32) -> Option<f64> {
        let speller = self.spelt.as_ref()?.speller.as_ref()?;
        let best = |weights: &Arc<Weights>| weights.spelling_lookahead[state as usize];
        (speller.stops[state as usize] == LOG_ZERO).then(|| self.weights.as_ref().map_or(0.0, best))
    }

    /// The logarithm of a word's probability with no context. Without a back-off model all words are equally likely.
    pub(crate) fn ln_unigram(&self, word: &str) -> f64 {
        let Some(word) = self.lexicon.number(word) else {
            return LN_OUT_OF_VOCABULARY;
        };
        let uniform = -(self.lexicon.words.len() as f64).ln();
        let unigram = self.language().and_then(|language| language.unigram(word));
        unigram.unwrap_or(uniform).max(LN_OUT_OF_VOCABULARY)
    }
}

impl fmt::Debug for Vocabulary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Vocabulary")
            .field("words", &self.lexicon.words.len())
            .field("has_model", &self.weights.is_some())
            .finish()
    }
}
