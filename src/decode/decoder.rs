//! The decoder of the public library, and the command `decode`.

use std::fmt;
use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::constraint::Constraint;
use super::constraint::pattern::{Pattern, VOCABULARY};
use super::constraint::phrases::Phrases;
use super::constraint::prior::CharacterPrior;
use super::constraint::vocabulary::Vocabulary;
use super::constraint::words::Words;
use super::decoded::Decoded;
use super::network::{LineReader, line_pattern};
use super::options::{DEFAULT_BOOST_WEIGHT, DEFAULT_UNKNOWN_PENALTY, DecodeOptions};
use super::search::{Searcher, Settings};
use crate::error::{Error, Result, Warnings, some_of};
use crate::model::frames::{Matrix, Utterance};
use crate::model::labels::Labels;
use crate::numeric::{Stage, parallel};
use crate::sentences::error_rates::Errors;

/// Finds the best text for the output of a network trained with CTC, under a pattern, a vocabulary or a language model.
///
/// Keep it for as long as there are matrices: the automata that a search needs are built on first use, and then serve
/// every matrix and every thread.
///
/// ```
/// use gramata::{DecodeOptions, Decoder, Labels, Matrix, Warnings};
///
/// let labels = Labels::new(&["a", "b", "<blank>"], 3, None)?;
/// let matrix = Matrix::new(&[0.7, 0.2, 0.1, 0.5, 0.4, 0.1], 3, &mut Warnings::default())?;
/// let mut options = DecodeOptions::default();
/// options.regex = Some("ab|ba".into());
///
/// let decoded = Decoder::new(&labels, &options)?.decode(&matrix)?;
/// assert_eq!(decoded.text, "ab");
/// assert!((decoded.ln_probability.exp() - 0.7 * 0.4).abs() < 1e-12);
/// # Ok::<(), gramata::Error>(())
/// ```
pub struct Decoder {
    labels: Labels,
    route: Route,
    warnings: Warnings,
}

enum Route {
    Whole(Box<Searcher>),
    Segments(Box<LineReader>),
}

/// The texts for a batch of utterances.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct DecodeResult {
    /// One for each utterance, in order.
    pub results: Vec<DecodedUtterance>,
    /// The word edits divided by the number of words in the transcripts, if there are any. A failure counts as an empty
    /// text.
    pub word_error_rate: Option<f64>,
    /// The character edits divided by the number of characters in the transcripts, if there are any.
    pub character_error_rate: Option<f64>,
}

/// What became of one utterance. In JSON it has `name`, with the keys of [`Decoded`] or else `error` and a null `text`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DecodedUtterance {
    /// The utterance's name.
    pub name: String,
    /// Its text, or why it has none.
    pub outcome: Result<Decoded>,
}

/// Decodes a batch of utterances: [`Decoder::new`], then [`Decoder::decode_all`].
///
/// The decoder's [warnings](Decoder::warnings) are added to `warnings`.
///
/// # Errors
/// Those of [`Decoder::new`] and [`Decoder::decode_all`].
pub fn decode(
    utterances: &[Utterance],
    labels: &Labels,
    options: &DecodeOptions,
    warnings: &mut Warnings,
) -> Result<DecodeResult> {
    let decoder = Decoder::new(labels, options)?;
    warnings.append(decoder.warnings());
    decoder.decode_all(utterances)
}

impl Decoder {
    /// Prepares to decode matrices whose columns have these labels.
    ///
    /// # Errors
    /// [`Error::Invalid`] if an option is out of range or does not go with another. For the pattern, [`Error::Syntax`]
    /// if it is malformed, [`Error::TooLarge`] if it passes `max_states`, and [`Error::EmptyLanguage`] if the labels can
    /// spell no match.
    pub fn new(labels: &Labels, options: &DecodeOptions) -> Result<Self> {
        options.require_usable()?;
        let mut warnings = Warnings::default();
        let labels = Vocabulary::labels_for(options.vocabulary.as_ref(), labels)?;
        let constraint = constraint(labels, options, &mut warnings)?;
        let settings = Settings {
            objective: options.objective,
            search: options.search,
            top: options.top,
            beam: options.beam,
            blank_penalty: options.weights().blank_penalty,
            max_states: options.max_states,
        };
        let labels = constraint.labels.clone();
        let route = if options.segment {
            Route::Segments(Box::new(LineReader::new(constraint, settings)?))
        } else {
            Route::Whole(Box::new(Searcher::new(constraint, settings)?))
        };
        Ok(Self {
            labels,
            route,
            warnings,
        })
    }

    /// Warnings about the options, such as a boosted word that the labels cannot spell.
    pub fn warnings(&self) -> &Warnings {
        &self.warnings
    }

    /// The best text for one matrix.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the matrix's columns are not the labels', or no text that is allowed fits its frames;
    /// [`Error::TooLarge`] if the search or objective that was asked for cannot cope with the constraint.
    pub fn decode(&self, matrix: &Matrix) -> Result<Decoded> {
        self.labels.require_columns(matrix)?;
        let matrix = &*self.labels.without_ignored_labels(matrix);
        match &self.route {
            Route::Whole(searcher) => searcher.decode(matrix),
            Route::Segments(reader) => reader.read(matrix),
        }
    }

    /// Decodes utterances in parallel, and measures the texts against their transcripts. One that fails keeps its error
    /// in the result, and the others finish.
    ///
    /// # Errors
    /// [`Error::Cancelled`] if the caller's [`Job`](crate::Job) is cancelled.
    pub fn decode_all(&self, utterances: &[Utterance]) -> Result<DecodeResult> {
        let stage = Stage::new("decoding", utterances.len());
        let decode = |utterance: &Utterance| {
            let outcome = match &utterance.error {
                Some(error) => Err(error.clone()),
                None => self.decode(&utterance.matrix),
            };
            stage.step()?;
            Ok(DecodedUtterance {
                name: utterance.name.clone(),
                outcome,
            })
        };
        let results: Vec<DecodedUtterance> = parallel::try_map::<_, _, Error>(utterances, decode)?;
        let mut measured = Vec::new();
        for (utterance, result) in utterances.iter().zip(&results) {
            if let Some(truth) = &utterance.truth {
                let text = result.outcome.as_ref().map_or("", |decoded| &decoded.text);
                measured.push([text, truth].map(|side| self.labels.normal_form(side)));
            }
        }
        let errors = Errors::of(
            measured
                .iter()
                .map(|[text, truth]| (text.as_str(), truth.as_str())),
        );
        Ok(DecodeResult {
            word_error_rate: errors.word_rate(),
            character_error_rate: errors.character_rate(),
            results,
        })
    }
}

/// The phrases to boost that the labels can spell, in their normal form.
fn boosted_phrases(
    options: &DecodeOptions,
    labels: &Labels,
    warnings: &mut Warnings,
) -> Vec<String> {
    let normal = options
        .boost
        .iter()
        .map(|phrase| labels.normal_form(phrase));
    let (phrases, lost): (Vec<String>, Vec<String>) = normal
        .filter(|phrase| !phrase.is_empty())
        .partition(|phrase| phrase.chars().all(|c| labels.can_spell(c)));
    if !lost.is_empty() {
        warnings.push(format!(
            "the labels cannot spell the boosted phrases {}",
            some_of(lost)
        ));
    }
    phrases
}

fn constraint(
    labels: &Labels,
    options: &DecodeOptions,
    warnings: &mut Warnings,
) -> Result<Constraint> {
    let weights = options.weights();
    let mut constraint = Constraint::none(labels);
    constraint.bonus = weights.word_bonus;
    let mut vocabulary = options.vocabulary.clone();
    let phrases = boosted_phrases(options, labels, warnings);
    if !phrases.is_empty() {
        let words: Vec<String> = phrases
            .iter()
            .flat_map(|phrase| phrase.split(' '))
            .map(String::from)
            .collect();
        vocabulary = vocabulary
            .map(|own| own.with_words(&words, labels, warnings))
            .transpose()?;
        let weight = options.boost_weight.unwrap_or(DEFAULT_BOOST_WEIGHT);
        constraint.phrases = Some(Arc::new(Phrases::boosted(phrases, weight, labels)));
    }
    let vocabulary = vocabulary.as_ref();
    let expression = options
        .regex
        .clone()
        .or_else(|| options.segment.then(line_pattern));
    let expression = expression.as_deref();
    if let Some(expression) = expression {
        let lexicon = vocabulary.map(|vocabulary| &*vocabulary.lexicon);
        let pattern = Pattern::new(expression, labels, lexicon, options.max_states)?;
        constraint.pattern = Some(Arc::new(pattern));
    }
    // A pattern with `{vocabulary}` says where words go, so the other parts of its text need not be words.
    let pattern_places_words = expression.is_some_and(|expression| expression.contains(VOCABULARY));
    if let Some(vocabulary) = vocabulary
        && (options.segment || vocabulary.language().is_some() || !pattern_places_words)
    {
        let mut words = Words::new(vocabulary.clone(), labels);
        words.single = options.single_word;
        words.lm_weight = weights.lm_weight;
        if options.open_vocabulary {
            words = words.opened(
                options.unknown_penalty.unwrap_or(DEFAULT_UNKNOWN_PENALTY),
                labels,
            );
        }
        constraint.words = Some(words);
    }
    if let Some(power) = options.prior_weight {
        let prior =
            CharacterPrior::estimate(options.prior_text.as_deref(), vocabulary, labels, power)?;
        constraint.prior = Some(Arc::new(prior));
    }
    Ok(constraint)
}

impl fmt::Debug for Decoder {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Decoder")
            .field("labels", &self.labels)
            .finish_non_exhaustive()
    }
}

impl DecodeResult {
    /// Writes each utterance's `network`, if it has one, to `NAME.pfa` in a folder. A failure becomes its outcome.
    pub fn write_networks(&mut self, folder: &std::path::Path) {
        for utterance in &mut self.results {
            let Ok(Decoded {
                network: Some(network),
                ..
            }) = &utterance.outcome
            else {
                continue;
            };
            // A key in an archive may look like a path.
            let name = utterance.name.replace(['/', '\\'], "_");
            if let Err(error) =
                network.write(folder.join(format!("{name}.pfa")), &mut Warnings::default())
            {
                utterance.outcome = Err(error);
            }
        }
    }
}

impl Serialize for DecodedUtterance {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        #[serde(untagged)]
        enum Row<'a> {
            Success {
                #[serde(flatten)]
                decoded: &'a Decoded,
                name: &'a str,
            },
            Failure {
                text: (),
                error: String,
                name: &'a str,
            },
        }
        let name = &self.name;
        let row = match &self.outcome {
            Ok(decoded) => Row::Success { decoded, name },
            Err(error) => Row::Failure {
                text: (),
                error: error.to_string(),
                name,
            },
        };
        row.serialize(out)
    }
}
