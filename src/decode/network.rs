//! Line recognition as in section 7.3: segment by a pattern, list words for each segment, and rescore the lists.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use indexmap::IndexMap;

use super::Sum;
use super::alignment::{self, Aligner, Weighing};
use super::constraint::Constraint;
use super::constraint::language::Language;
use super::constraint::pattern::Pattern;
use super::constraint::vocabulary::{LN_OUT_OF_VOCABULARY, Vocabulary};
use super::constraint::words::Words;
use super::decoded::{Alternative, Decoded};
use super::options::Objective;
use super::search::{Searcher, Settings};
use super::transcript::Transcript;
use super::trellis::Collapse;
use crate::error::{Error, Result, message, option};
use crate::model::frames::Matrix;
use crate::model::labels::Labels;
use crate::model::script::UNSPACED;
use crate::model::{self, Automaton, Body, End, Model, StateNames, Symbols};
use crate::numeric::Weight;

/// The number of the vocabulary's words that are listed for a stretch of frames.
const RIVALS: usize = 10;

/// The default pattern for segmenting a line: runs of letters are words, and anything else may stand between them. A
/// run in a script without spaces may be many words, so it is left as it was read.
pub(super) fn line_pattern() -> String {
    let range = |block: &RangeInclusive<char>| {
        format!(
            r"\x{{{:x}}}-\x{{{:x}}}",
            u32::from(*block.start()),
            u32::from(*block.end())
        )
    };
    let unspaced: String = UNSPACED.iter().map(range).collect();
    let letter = format!(r"[[\p{{L}}']--[{unspaced}]]");
    format!("[^{letter}]*(?:(?<word>{letter}+)(?:[^{letter}]+|$))*")
}

/// Lists the likely words on a stretch of frames: the vocabulary's best, and the best path whether it is a word or not.
pub(super) struct Rivals {
    searcher: Searcher,
}

impl Rivals {
    /// Prepares to list the vocabulary's words, or without one any texts. The vocabulary's model plays no part.
    pub fn new(
        labels: &Labels,
        vocabulary: Option<&Vocabulary>,
        objective: Objective,
    ) -> Result<Self> {
        if !objective.is_probability() {
            return Err(Error::invalid(
                "comparing the words of a segment needs probabilities, so the objective must be path or ctc",
            ));
        }
        let constraint = match vocabulary {
            Some(vocabulary) => Constraint::of_single_word(labels, vocabulary),
            None => Constraint::none(labels),
        };
        let settings = Settings {
            top: RIVALS,
            objective,
            ..Settings::default()
        };
        Ok(Self {
            searcher: Searcher::new(constraint, settings)?,
        })
    }

    pub fn sum(&self) -> Sum {
        self.searcher.sum()
    }

    /// The best words on the frames `part`, and the text `also`, each with the logarithm of its probability.
    pub fn on(&self, part: &Matrix, also: &str) -> Result<IndexMap<String, f64>> {
        let best = self.searcher.alternatives(part)?.texts.into_iter();
        let mut rivals: IndexMap<String, f64> = best
            .map(|word| (word.figures.text, word.figures.ln_probability))
            .collect();
        if !rivals.contains_key(also) {
            let labels = &self.searcher.constraint.labels;
            let ln = alignment::ln_probability(
                &Transcript::untimed(also),
                labels,
                part.view(),
                self.sum(),
            );
            rivals.insert(also.into(), ln);
        }
        Ok(rivals)
    }
}

pub(super) struct LineReader {
    segmenter: Searcher,
    pattern: Arc<Pattern>,
    /// The number of the pattern's group called `word`.
    group: usize,
    rivals: Rivals,
    words: Words,
}

/// One place in a confusion network.
struct Slot {
    /// The slot's bytes in the first reading of the line.
    bytes: Range<usize>,
    /// The words that may fill the slot, with the logarithms of their probabilities.
    words: IndexMap<String, f64>,
}

/// A path through the first few slots.
#[derive(Clone, Copy, Default)]
struct Reading {
    score: f64,
    /// The model's share of the score.
    ln_prior: f64,
    /// The index of the word that the path takes in its last slot.
    word: usize,
    /// The index of the reading of the earlier slots that this one extends.
    previous: usize,
}

impl LineReader {
    pub fn new(constraint: Constraint, settings: Settings) -> Result<Self> {
        settings.check()?;
        let Constraint {
            labels,
            pattern,
            words,
            ..
        } = constraint;
        let words = words.ok_or_else(|| {
            Error::invalid(message!(
                "segmenting needs {} or {}",
                option("vocabulary"),
                option("model")
            ))
        })?;
        let rivals = Rivals::new(&labels, Some(&words.vocabulary), settings.objective)?;
        let no_group = || Error::invalid("to segment a line, the pattern needs a group (?<word>…)");
        let pattern = pattern.ok_or_else(no_group)?;
        let group = pattern
            .groups
            .iter()
            .position(|name| name == "word")
            .ok_or_else(no_group)?;
        let settings = Settings {
            top: 1,
            objective: Objective::Path,
            ..settings
        };
        let segmenter = Searcher::new(Constraint::of_pattern(&labels, pattern.clone()), settings)?;
        Ok(Self {
            segmenter,
            pattern,
            group,
            rivals,
            words,
        })
    }

    /// The best reading of a line, with its confusion network.
    pub fn read(&self, matrix: &Matrix) -> Result<Decoded> {
        let constraint = &self.segmenter.constraint;
        let labels = &constraint.labels;
        let align = |transcript: &Transcript| {
            Aligner::new(
                transcript,
                labels,
                matrix.frames(),
                Collapse::Strict,
                Weighing::WithTransducer,
            )
            .best(matrix)
        };
        let first_reading = self.segmenter.texts(matrix)?.texts.pop();
        let line = first_reading.as_ref().map(align).transpose()?.flatten();
        let line = line.ok_or(Error::invalid(
            "nothing fits: no text that matches the pattern fits the frames",
        ))?;
        let mut slots = Vec::new();
        for (group, bytes) in self.pattern.captures(line.text()) {
            if group == self.group && !bytes.is_empty() {
                let part = matrix.part(line.surroundings(bytes.clone(), labels.blank));
                let words = self
                    .rivals
                    .on(&part, line.text()[bytes.clone()].trim_ascii())?;
                slots.push(Slot { bytes, words });
            }
        }
        let (chosen, ln_prior) = self.rescore(&slots);
        let places = slots.iter().map(|slot| slot.bytes.clone());
        let transcript = line.transcript.replacing(places.zip(chosen));
        let ln_probability =
            alignment::ln_probability(&transcript, labels, matrix.view(), self.rivals.sum());
        let alignment = align(&transcript)?;
        let best = Alternative {
            text: transcript.text,
            ln_probability,
            score: ln_probability + ln_prior,
        };
        let mut decoded = Decoded::new(vec![best], false, alignment, &[], constraint, matrix);
        let network = confusion_network(line.text(), &slots);
        decoded.network = Some(Model::new("confusion network", Body::Automaton(network)));
        Ok(decoded)
    }

    /// The best word for each slot, and the model's part of their score, by Viterbi's algorithm over the model's
    /// contexts. A word that the model rejects costs as much as one outside the vocabulary, and leaves the context as
    /// it is.
    fn rescore<'a>(&self, slots: &'a [Slot]) -> (Vec<&'a str>, f64) {
        let vocabulary = &self.words.vocabulary;
        let language = vocabulary.language();
        let step = |context: u32, word: &str| match language {
            Some(language) => vocabulary
                .lexicon
                .number(word)
                .and_then(|word| language.step(context, word))
                .unwrap_or((LN_OUT_OF_VOCABULARY, context)),
            None => (vocabulary.ln_unigram(word), 0),
        };
        let start = language.map_or(0, Language::start);
        // After each number of slots, the best reading in each context.
        let mut layers = vec![IndexMap::from([(start, Reading::default())])];
        for slot in slots {
            let mut next = IndexMap::<u32, Reading>::new();
            for (previous, (&context, reading)) in layers[layers.len() - 1].iter().enumerate() {
                for (word, (text, ln)) in slot.words.iter().enumerate() {
                    let (ln_word, context) = step(context, text);
                    let share = self.words.lm_weight * ln_word;
                    let score = reading.score + ln + share;
                    if next.get(&context).is_none_or(|known| known.score < score) {
                        let ln_prior = reading.ln_prior + share;
                        next.insert(
                            context,
                            Reading {
                                score,
                                ln_prior,
                                word,
                                previous,
                            },
                        );
                    }
                }
            }
            layers.push(next);
        }
        let ended = |(&context, reading): (&u32, &Reading)| {
            let ln_stop = language.map_or(0.0, |language| {
                language.stop(context).max(LN_OUT_OF_VOCABULARY)
            });
            Reading {
                score: reading.score + self.words.lm_weight * ln_stop,
                ln_prior: reading.ln_prior + self.words.lm_weight * ln_stop,
                ..*reading
            }
        };
        let ends = layers[slots.len()].iter().map(ended);
        let best = ends
            .max_by(|a, b| a.score.total_cmp(&b.score))
            .expect("every slot has a word");
        let mut chosen = Vec::new();
        let mut reading = best;
        for (slot, before) in slots.iter().zip(&layers).rev() {
            chosen.extend(
                slot.words
                    .get_index(reading.word)
                    .map(|(word, _)| word.as_str()),
            );
            reading = before[reading.previous];
        }
        chosen.reverse();
        (chosen, best.ln_prior)
    }
}

/// A chain of states, with an arc for each word of a slot, and one of weight 1 for each token between slots.
fn confusion_network<'a>(line: &'a str, slots: &'a [Slot]) -> Automaton {
    let tokens = |text: &'a str| text.split_whitespace().map(|token| vec![(token, 0.0)]);
    let mut choices: Vec<Vec<(&str, f64)>> = Vec::new();
    let mut done = 0;
    for Slot { bytes, words } in slots {
        choices.extend(tokens(&line[done..bytes.start]));
        choices.push(words.iter().map(|(word, ln)| (&**word, *ln)).collect());
        done = bytes.end;
    }
    choices.extend(tokens(&line[done..]));
    let mut network = Automaton::new(StateNames::counted(choices.len() + 1), Symbols::default());
    for (state, words) in choices.iter().enumerate() {
        for &(word, ln) in words {
            let word = network.words.intern(word);
            network.arcs.push(model::Arc {
                from: state.into(),
                to: (state + 1).into(),
                word,
                weight: Weight::from_ln(ln),
            });
        }
    }
    let end = |state: usize| End {
        state: state.into(),
        weight: Weight::ONE,
    };
    network.starts = vec![end(0)];
    network.finals = vec![end(choices.len())];
    network
}
