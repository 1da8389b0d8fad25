//! Reading all that `decode` and `spot` need from files.

use std::path::{Path, PathBuf};

use super::constraint::vocabulary::Vocabulary;
use crate::error::{Result, Warnings};
use crate::formats::ctc::transducer::Transducer;
use crate::formats::ctc::utterances::{self, LabelSource};
use crate::formats::text::Text;
use crate::formats::{self, ReadOptions};
use crate::model::Model;
use crate::model::frames::Utterance;
use crate::model::labels::Labels;
use crate::numeric::parallel;
use crate::options::options;

options! {
    /// The files of a batch to [`decode`](crate::decode()) or to [`spot`](crate::spot()) keywords in. Matrices and labels are needed.
    pub struct RecognitionFiles {
        /// Files as for [`Matrix::read`](crate::Matrix::read), each with any number of matrices. A matrix is named by its key
        /// in an archive, or else by its file's stem, with its place in a batch. Where names repeat, they have the whole path.
        pub matrices: Vec<PathBuf>,
        /// The number of frames of each utterance in a padded batch, as .npy or text.
        #[option(placeholder("FILE"))]
        pub lengths: Option<PathBuf>,
        /// The columns' labels: one a line, one line of characters, a tokens.txt, a dictionary, or a vocab.json.
        #[option(placeholder("FILE"), required)]
        pub labels: PathBuf,
        /// The blank: a label, or a column counted from 0. By default it is found from the labels' names and the matrices.
        #[option(placeholder("LABEL"))]
        pub blank: Option<String>,
        /// Words and labels that count as empty, such as `<s>`, `</s>` and silences.
        #[option(placeholder("WORDS"))]
        pub ignore: Vec<String>,
        /// A transducer from labels to text, as OpenFst text; the other constraints apply to the text that it writes.
        #[option(placeholder("FILE"))]
        pub transducer: Option<PathBuf>,
        /// The words that may occur, one a line, perhaps each with the labels that spell it. By default they are the model's.
        #[option(placeholder("FILE"))]
        pub vocabulary: Option<PathBuf>,
        /// A language model: ARPA, an automaton, or a grammar, which is approximated if it is not regular.
        #[option(placeholder("FILE"))]
        pub model: Option<PathBuf>,
        /// The start symbol, if the language model is a grammar.
        #[option(placeholder("NAME"), needs("model"))]
        pub start: Option<String>,
        /// The word table, if the language model is an automaton with numeric labels.
        #[option(placeholder("FILE"), needs("model"))]
        pub symbols: Option<PathBuf>,
        /// The text in which to count character frequencies for `prior_weight`, such as the network's training text. By
        /// default they are counted in the vocabulary.
        #[option(placeholder("FILE"))]
        pub prior_text: Option<PathBuf>,
        /// The transcripts to measure against: for each matrix a line of its name, a tab, and its text.
        #[option(placeholder("FILE"))]
        pub truth: Option<PathBuf>,
    }
}

/// Inputs that are already in memory, and stand in for some of the [`RecognitionFiles`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct InMemory {
    /// Utterances, which come after the matrices of any files.
    pub utterances: Vec<Utterance>,
    /// The names of the columns.
    pub labels: Option<Vec<String>>,
    /// The words that may occur.
    pub vocabulary: Option<Vec<String>>,
    /// A language model.
    pub model: Option<Model>,
}

/// The contents of the [`RecognitionFiles`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RecognitionInputs {
    /// The matrices in order, with their names and transcripts. One that could not be read has its `error`.
    pub utterances: Vec<Utterance>,
    /// What the matrices' columns spell.
    pub labels: Labels,
    /// The words with their model, for the option `vocabulary` of a decoder or of keyword spotting.
    pub vocabulary: Option<Vocabulary>,
    /// The text in which to count character frequencies, for the option `prior_text`.
    pub prior_text: Option<String>,
}

impl RecognitionFiles {
    /// Reads all the files. The model, which is often the largest, is read in parallel with the others.
    ///
    /// # Errors
    /// Those of each file's reader and of [`Vocabulary::of_model`]; [`Error::Invalid`](crate::Error::Invalid) if there
    /// is no matrix that can be read and fits the labels; [`Error::Syntax`](crate::Error::Syntax) if a transcript is
    /// missing.
    pub fn read(&self, warnings: &mut Warnings) -> Result<RecognitionInputs> {
        self.read_with(InMemory::default(), warnings)
    }

    /// As [`RecognitionFiles::read`], but the inputs that are `given` need no file.
    ///
    /// # Errors
    /// As [`RecognitionFiles::read`].
    pub fn read_with(
        &self,
        mut given: InMemory,
        warnings: &mut Warnings,
    ) -> Result<RecognitionInputs> {
        let given_model = given.model.take();
        let mut model_warnings = Warnings::default();
        let (model, inputs) = parallel::join(
            || {
                given_model.map_or_else(
                    || self.read_model(&mut model_warnings),
                    |model| Ok(Some(model)),
                )
            },
            || self.read_all_but_model(given, warnings),
        );
        warnings.append(&model_warnings);
        let model = model?;
        let mut inputs = inputs?;
        if let Some(model) = model {
            inputs.vocabulary = Some(match inputs.vocabulary {
                Some(words) => words.with_model(model, &inputs.labels, warnings)?,
                None => Vocabulary::of_model(model, &inputs.labels, warnings)?,
            });
        }
        if let Some(path) = &self.prior_text {
            inputs.prior_text = Some(Text::read(path, warnings)?.content);
        }
        Ok(inputs)
    }

    fn read_model(&self, warnings: &mut Warnings) -> Result<Option<Model>> {
        let Some(path) = &self.model else {
            return Ok(None);
        };
        let options = ReadOptions {
            start: self.start.clone(),
            symbols: self.symbols.clone(),
            ignore: self.ignore.clone(),
            ..ReadOptions::default()
        };
        formats::read(path, &options, warnings).map(Some)
    }

    fn read_all_but_model(
        &self,
        given: InMemory,
        warnings: &mut Warnings,
    ) -> Result<RecognitionInputs> {
        let (mut utterances, labels) = utterances::read(
            &self.matrices,
            given.utterances,
            given
                .labels
                .as_deref()
                .map_or(LabelSource::File(&self.labels), LabelSource::Names),
            self.blank.as_deref(),
            self.lengths.as_deref(),
            warnings,
        )?;
        let mut labels = labels.ignoring(&self.ignore);
        if let Some(path) = &self.transducer {
            labels = labels.with_transducer(&Transducer::read(path, warnings)?, warnings)?;
        }
        let vocabulary = match (&given.vocabulary, &self.vocabulary) {
            (Some(words), _) => Some(Vocabulary::new(words, &labels, warnings)?),
            (None, Some(path)) => Some(Vocabulary::read(path, &labels, warnings)?),
            (None, None) => None,
        };
        if let Some(path) = &self.truth {
            utterances::add_truths(path, &mut utterances, warnings)?;
        }
        Ok(RecognitionInputs {
            utterances,
            labels,
            vocabulary,
            prior_text: None,
        })
    }
}

/// The keywords or phrases of a file, one a line. Lines that begin with `#` are comments.
///
/// # Errors
/// [`Error::Io`](crate::Error::Io) if it cannot be read; [`Error::Syntax`](crate::Error::Syntax) if it has none.
pub fn read_keywords(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Vec<String>> {
    let list = Text::read(path.as_ref(), warnings)?;
    let keywords: Vec<String> = list.statements().map(|line| line.text.into()).collect();
    if keywords.is_empty() {
        return Err(list.error("the file has no keywords"));
    }
    Ok(keywords)
}
