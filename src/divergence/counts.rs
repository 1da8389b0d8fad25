//! The expected uses of a model's rules, arcs or n-grams, as a listing.

use std::borrow::Cow;
use std::ops::Range;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::backoff::expected_ngrams;
use super::vocabulary::with_spaces_of;
use crate::analysis::derivations::Derivations;
use crate::analysis::distribution::Distribution;
use crate::analysis::exact::Fractions;
use crate::analysis::forms::{as_automaton, as_grammar};
use crate::analysis::json::number;
use crate::analysis::mean_length::with_finite_mean;
use crate::analysis::paths::Paths;
use crate::analysis::source::{Source, infinite_counts};
use crate::error::{Error, Result, Warnings, message};
use crate::formats::grammar::pcfg::Speller;
use crate::intersect::expected_counts::expected_counts;
use crate::model::ngram::BEGIN;
use crate::model::{Automaton, Body, End, Model, Ngrams, WordId};
use crate::numeric::{Accuracy, Weight};
use crate::options::options;
use crate::transform::can_expand;

options! {
    /// The options of [`counts`].
    pub struct CountsOptions {
        /// Also give the source's own counts as fractions, or warn why they have none.
        #[option()]
        pub exact: bool,
        /// For a back-off model, also count the arcs of its automaton, if that fits in memory.
        pub expand: bool,
    }
}

/// The expected uses a sentence of each of a model's rules, arcs or n-grams, in the order of its file.
///
/// A lattice has millions of arcs, so the lists are methods that make each entry as it is asked for. Those that do not
/// apply to the model's kind are empty.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Counts<'a> {
    /// The source's probability of the sentences that the model accepts, if a model other than the source was counted.
    /// The counts are then conditional on acceptance.
    pub coverage: Option<f64>,
    /// The grammar whose rules are counted, or the automaton whose slots (starts, arcs and final states) are.
    counted: Option<Cow<'a, Model>>,
    counts: Vec<Weight>,
    /// Each count as a fraction. It is `None` if fractions were not asked for, and `Some(None)` if there are none.
    fractions: Option<Option<Vec<String>>>,
    ngrams: Option<Vec<NgramCount>>,
    pub(crate) accuracy: Accuracy,
}

/// How often a rule is used.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct RuleCount {
    /// The rule as a `.pcfg` file has it, without its weight.
    pub rule: String,
    /// The rule's weight and expected count.
    #[serde(flatten)]
    pub figures: Count,
}

/// How often an arc is taken.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ArcCount<'a> {
    /// The name of the state that the arc leaves.
    pub from: Cow<'a, str>,
    /// The name of the state that the arc enters.
    pub to: Cow<'a, str>,
    /// The word that the arc reads, or `None` for an empty arc.
    pub word: Option<&'a str>,
    /// The arc's weight and expected count.
    #[serde(flatten)]
    pub figures: Count,
}

/// How often a sentence starts, or ends, in a state.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct StateCount<'a> {
    /// The state's name.
    pub state: Cow<'a, str>,
    /// The weight and the expected count of starting, or of ending, in the state.
    #[serde(flatten)]
    pub figures: Count,
}

/// The weight and the expected count of a rule, an arc, a start state or a final state.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Count {
    /// The weight as it is written in the model.
    #[serde(serialize_with = "number")]
    pub weight: f64,
    /// The expected number of uses in a sentence.
    #[serde(serialize_with = "number")]
    pub count: f64,
    /// The count as a fraction, such as `7/3`. It is `None` unless fractions were asked for with the option `exact`,
    /// and `Some(None)` if the count cannot be given as one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<Option<String>>,
}

/// How often an n-gram occurs.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct NgramCount {
    /// The n-gram's words, with spaces between them.
    pub ngram: String,
    /// The expected number of occurrences in a sentence.
    pub count: f64,
}

/// The expected uses of each of the source's own rules, arcs or n-grams. If a `model` is given, its arcs or n-grams are
/// counted instead, over those sentences of the source that it accepts.
///
/// ```
/// use gramata::{CountsOptions, Model, Warnings};
///
/// let mut warnings = Warnings::default();
/// let grammar = Model::parse("g.pcfg", "S -> 'a' S [3/4] | [1/4]", &mut warnings)?;
/// let counts = gramata::counts(&grammar, None, &CountsOptions::default(), &mut warnings)?;
/// assert!(counts.rules().map(|rule| rule.figures.count).eq([3.0, 1.0]));
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// As [`compare`](crate::compare()); and an error if the model accepts nothing, or its counts are infinite.
pub fn counts<'a>(
    source: &'a Model,
    model: Option<&'a Model>,
    options: &CountsOptions,
    warnings: &mut Warnings,
) -> Result<Counts<'a>> {
    let source = with_finite_mean(source, warnings)?;
    let model = model.map(|model| with_spaces_of(source.words(), model));
    let mut listing = Counts {
        coverage: None,
        counted: None,
        counts: Vec::new(),
        fractions: None,
        ngrams: None,
        accuracy: Accuracy::FULL,
    };
    if let Some(ngrams) = model.as_ref().unwrap_or(&source).body.as_ngrams() {
        let coverage = listing.count_ngrams(&Distribution::new(&source, warnings)?, ngrams)?;
        listing.coverage = model.is_some().then_some(coverage);
        if !(options.expand || options.exact) || !can_expand(ngrams) {
            return Ok(listing);
        }
    }
    if options.exact && model.is_none() {
        let fractions = fractions(&source);
        if let Err(why) = &fractions {
            warnings.push(message!("no exact counts: {}", why.message()));
        }
        listing.fractions = Some(fractions.ok());
    }
    match model {
        Some(model) => listing.count_against(&Source::new(&source, warnings)?, expanded(model)?)?,
        None => listing.count_own(expanded(source)?)?,
    }
    if let Some(warning) = listing.accuracy.warning() {
        warnings.push(warning);
    }
    Ok(listing)
}

/// A back-off model as an automaton, and any other as it is.
fn expanded(model: Cow<'_, Model>) -> Result<Cow<'_, Model>> {
    match model.body {
        Body::Ngrams(_) => Ok(Cow::Owned(Model::new(
            &model.name,
            Body::Automaton(as_automaton(&model)?.into_owned()),
        ))),
        Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => Ok(model),
    }
}

fn fractions(model: &Model) -> Result<Vec<String>> {
    let grammar = as_grammar(model)?;
    let derivations = Derivations::of(&grammar)?;
    let counts = Fractions::of(&grammar, &derivations)?.counts(&grammar, &derivations)?;
    Ok(counts.iter().map(ToString::to_string).collect())
}

fn require_accepted(coverage: Weight) -> Result<f64> {
    if coverage.is_zero() {
        return Err(Error::EmptyLanguage(
            "the automaton accepts no sentence of the source".into(),
        ));
    }
    Ok(coverage.to_f64())
}

impl<'a> Counts<'a> {
    /// Counts the n-grams that `model` lists, and returns its coverage of the source.
    fn count_ngrams(&mut self, source: &Distribution, model: &Ngrams) -> Result<f64> {
        let expected = expected_ngrams(source, model)?;
        let coverage = require_accepted(expected.coverage)?;
        let occurrences = expected.counts.ok_or_else(infinite_counts)?.occurrences;
        let entry = |number: usize| {
            let ngram = model.words.sentence(&model.spelling(number as u32));
            let count = if ngram == BEGIN {
                1.0
            } else {
                occurrences[number]
            };
            NgramCount { ngram, count }
        };
        self.ngrams = Some(
            (0..model.grams.len())
                .filter(|&number| model.grams[number].is_listed())
                .map(entry)
                .collect(),
        );
        self.accuracy = source.accuracy();
        Ok(coverage)
    }

    fn count_against(&mut self, source: &Source, model: Cow<'a, Model>) -> Result<()> {
        let expected = expected_counts(source, model.automaton()?)?;
        self.coverage = Some(require_accepted(expected.coverage)?);
        self.accuracy = expected.accuracy(source.accuracy());
        self.counts = expected.counts.ok_or_else(infinite_counts)?;
        self.counted = Some(model);
        Ok(())
    }

    fn count_own(&mut self, source: Cow<'a, Model>) -> Result<()> {
        let radius = match &source.body {
            Body::Grammar(grammar) => {
                let derivations = Derivations::of(grammar)?;
                self.counts = derivations.counts().collect();
                derivations
                    .spectral_radius()
                    .ok()
                    .filter(|_| !derivations.is_exact() && !derivations.critical)
            }
            Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_) => {
                let paths = Paths::of(source.automaton()?)?;
                self.counts = paths.counts().collect();
                paths.spectral_radius().ok()
            }
        };
        self.accuracy = radius.map_or(Accuracy::FULL, Accuracy::at_radius);
        self.counted = Some(source);
        Ok(())
    }

    /// The counts of a grammar's rules.
    pub fn rules(&self) -> impl Iterator<Item = RuleCount> + Clone {
        let grammar = self
            .counted
            .as_ref()
            .and_then(|model| model.body.as_grammar());
        grammar.into_iter().flat_map(move |grammar| {
            let speller = std::sync::Arc::new(Speller::new(grammar));
            grammar.rules.iter().enumerate().map(move |(number, rule)| {
                let mut spelt = String::new();
                speller.spell(rule, &mut spelt);
                RuleCount {
                    rule: spelt,
                    figures: self.figures(number, rule.weight),
                }
            })
        })
    }

    /// The counts of an automaton's start states.
    pub fn starts(&self) -> impl Iterator<Item = StateCount<'_>> + Clone {
        self.automaton()
            .into_iter()
            .flat_map(|automaton| self.ends(automaton, &automaton.starts, 0))
    }

    /// The counts of an automaton's arcs.
    pub fn arcs(&self) -> impl Iterator<Item = ArcCount<'_>> + Clone {
        self.automaton().into_iter().flat_map(move |automaton| {
            automaton
                .arcs
                .iter()
                .zip(arc_slots(automaton))
                .map(move |(arc, slot)| ArcCount {
                    from: automaton.states.name(arc.from),
                    to: automaton.states.name(arc.to),
                    word: (arc.word != WordId::EMPTY).then(|| &automaton.words[arc.word]),
                    figures: self.figures(slot, arc.weight),
                })
        })
    }

    /// The counts of an automaton's final states.
    pub fn finals(&self) -> impl Iterator<Item = StateCount<'_>> + Clone {
        self.automaton()
            .into_iter()
            .flat_map(|automaton| self.ends(automaton, &automaton.finals, arc_slots(automaton).end))
    }

    /// The counts of the n-grams that a back-off model lists.
    pub fn ngrams(&self) -> &[NgramCount] {
        self.ngrams.as_deref().unwrap_or_default()
    }

    pub(crate) fn has_fractions(&self) -> bool {
        matches!(self.fractions, Some(Some(_)))
    }

    pub(crate) fn automaton(&self) -> Option<&Automaton> {
        self.counted.as_ref()?.automaton().ok()
    }

    pub(crate) fn is_of_ngrams_alone(&self) -> bool {
        self.counted.is_none()
    }

    fn ends<'s>(
        &'s self,
        automaton: &'s Automaton,
        ends: &'s [End],
        first_slot: usize,
    ) -> impl Iterator<Item = StateCount<'s>> + Clone {
        let entry = move |(end, slot): (&End, usize)| StateCount {
            state: automaton.states.name(end.state),
            figures: self.figures(slot, end.weight),
        };
        ends.iter().zip(first_slot..).map(entry)
    }

    fn figures(&self, number: usize, weight: Weight) -> Count {
        Count {
            weight: weight.to_f64(),
            count: self.accuracy.rounded(self.counts[number].to_f64()),
            exact: self
                .fractions
                .as_ref()
                .map(|fractions| fractions.as_ref().map(|all| all[number].clone())),
        }
    }
}

fn arc_slots(automaton: &Automaton) -> Range<usize> {
    automaton.starts.len()..automaton.starts.len() + automaton.arcs.len()
}

impl Serialize for Counts<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut map = out.serialize_map(None)?;
        if let Some(coverage) = self.coverage {
            map.serialize_entry("coverage", &coverage)?;
        }
        if let Some(ngrams) = &self.ngrams {
            map.serialize_entry("ngrams", ngrams)?;
        }
        if self.automaton().is_some() {
            map.serialize_entry("starts", &List(self.starts()))?;
            map.serialize_entry("arcs", &List(self.arcs()))?;
            map.serialize_entry("finals", &List(self.finals()))?;
        } else if self.counted.is_some() {
            map.serialize_entry("rules", &List(self.rules()))?;
        }
        map.end()
    }
}

/// A list whose entries are made as they are written.
struct List<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for List<I> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.0.clone())
    }
}
