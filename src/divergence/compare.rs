//! How many bits a model loses against a source.

use super::backoff::expected_ngrams;
use super::comparison::share_best_estimate;
pub(crate) use super::comparison::{Comparison, Comparisons};
use super::difference::Difference;
use super::estimate::{Sample, Sampling, Verdict};
use super::logits::Logits;
use super::losses::cross_entropy;
use super::network::compare_networks;
use super::vocabulary::{warn_of_unknown_words, warn_of_vocabulary, with_spaces_of};
use crate::analysis::UNIT_TOLERANCE;
use crate::analysis::backoff::{SUM_TOLERANCE, sum_range};
use crate::analysis::distribution::Distribution;
use crate::analysis::inspect::{Inspection, inspect_source};
use crate::analysis::paths::Paths;
use crate::error::{Error, Result, Warnings, message, option, set_option};
use crate::intersect::Digits;
use crate::intersect::expected_counts::{ExpectedCounts, expected_counts, expected_counts_with};
use crate::intersect::rejection::Rejection;
use crate::model::ngram::{BEGIN, END};
use crate::model::{Acceptor, Automaton, Body, Model, Ngrams};
use crate::numeric::{Accuracy, Stage, Weight};
use crate::options::options;
use crate::sentences::entropy::sentence_entropy;
use crate::sentences::predict::predictor::Predictor;
use crate::transform::{determinize, expand_ngrams};

options! {
    /// The options of [`compare_with`], and of a [`PreparedSource`](crate::PreparedSource).
    pub struct CompareOptions {
        /// The number of sentences to draw for estimates of entropy and KL, which ambiguous sources and models need.
        #[option(placeholder("N"))]
        pub samples: Option<usize>,
        /// The seed of the drawn sentences.
        #[option(placeholder("S"))]
        pub seed: u64,
        /// The most states that determinising an ambiguous source may take before its exact entropy is given up.
        #[option(placeholder("N"))]
        pub max_states: usize = 100_000,
    }
}

/// Compares `model` with the distribution of `source`, exactly.
///
/// The source's weights are divided by their total. The model's weights are used as they are written.
///
/// # Errors
/// [`Error::Ambiguous`] if the model has two paths for a string; [`Error::Divergent`] or [`Error::EmptyLanguage`] if
/// the source defines no distribution; [`Error::TooLarge`] if the job cannot fit in memory.
pub fn compare(source: &Model, model: &Model, warnings: &mut Warnings) -> Result<Comparison> {
    let reference = Reference::with_options(source, &CompareOptions::default(), warnings)?;
    let (comparison, _) = reference.compare(model, warnings)?;
    Ok(comparison)
}

/// [`compare`] for many models, with options. A model that fails gets a comparison with its `error` set, and does not
/// stop the others.
///
/// # Errors
/// If the source defines no distribution, or no sample can be drawn from it.
pub fn compare_with(
    source: &Model,
    models: &[Model],
    options: &CompareOptions,
    warnings: &mut Warnings,
) -> Result<Comparisons> {
    Reference::with_options(source, options, warnings)?
        .compare_all(&Vec::from_iter(models), warnings)
}

/// A source that is prepared for comparison with any number of models.
pub(crate) struct Reference {
    pub inspection: Inspection,
    pub source: Distribution,
    accuracy: Accuracy,
    max_states: usize,
    sample: Option<Sample>,
}

/// What the expected counts have shown of a model. The other figures of its comparison follow from these.
struct Finding<'a> {
    coverage: Weight,
    rejection: &'a Rejection,
    /// The cross-entropy of the accepted sentences.
    covered_bits: Option<f64>,
    accuracy: Accuracy,
    /// The most that a state's or a context's weights sum to, if the model's total is 1 or less but for rounding. Only
    /// then is its KL divergence sure not to be negative.
    highest_sum: Option<f64>,
}

impl Reference {
    pub fn with_options(
        model: &Model,
        options: &CompareOptions,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let sampling = options.samples.map(|samples| Sampling {
            samples,
            seed: options.seed,
        });
        Self::new(model, sampling, options.max_states, warnings)
    }

    /// Prepares `model` as a source. No automaton of more than `max_states` states is built to find an ambiguous
    /// source's entropy or an ambiguous model's coverage.
    pub fn new(
        model: &Model,
        sampling: Option<Sampling>,
        max_states: usize,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (mut inspection, source) = inspect_source(model, warnings)?;
        let accuracy = source.accuracy();
        if inspection.entropy_bits.is_none() {
            inspection.entropy_bits =
                sentence_entropy(source.rules()?, max_states).map(|bits| accuracy.rounded(bits));
        }
        let mut sample = None;
        if let Some(sampling) = sampling {
            let drawn = Sample::draw(source.rules()?, &inspection, sampling, warnings)?;
            inspection.entropy_estimate_bits = Some(drawn.entropy.value);
            inspection.entropy_standard_error_bits = Some(drawn.entropy.standard_error);
            sample = Some(drawn);
        }
        Ok(Self {
            inspection,
            source,
            accuracy,
            max_states,
            sample,
        })
    }

    pub fn compare_all(&self, models: &[&Model], warnings: &mut Warnings) -> Result<Comparisons> {
        let stage = Stage::new("models", models.len());
        let mut rows = Vec::with_capacity(models.len());
        for model in models {
            let _stage = Stage::new(model.name(), 1);
            rows.push(match self.compare(model, warnings) {
                Ok((row, _)) => row,
                Err(error) => Comparison::failed(model.name(), &error),
            });
            stage.step()?;
        }
        let mut source = self.inspection.clone();
        share_best_estimate(&mut source, &mut Vec::from_iter(&mut rows));
        Ok(Comparisons {
            source,
            models: rows,
        })
    }

    /// A comparison for each of the networks, which all predict this `text`.
    pub fn compare_logits<S, W>(
        &self,
        networks: Vec<Logits>,
        text: &[S],
        warnings: &mut Warnings,
    ) -> Result<Vec<Comparison>>
    where
        S: AsRef<[W]>,
        W: AsRef<str>,
    {
        let source = Predictor::of_source_in_text(&self.inspection.name, &self.source)?;
        let words = |sentence: &S| {
            let words = source.without_markers(sentence.as_ref());
            words.iter().map(|word| word.as_ref().to_owned()).collect()
        };
        let text: Vec<Vec<String>> = text.iter().map(words).collect();
        compare_networks(&source, &self.inspection, networks, &text, warnings)
    }

    /// Compares one model. For an unambiguous automaton it also returns the expected counts of its slots (starts, arcs
    /// and final states), if they are finite.
    pub fn compare(
        &self,
        model: &Model,
        warnings: &mut Warnings,
    ) -> Result<(Comparison, Option<Vec<Weight>>)> {
        let model = &*with_spaces_of(self.source.words(), model);
        let mut counts = None;
        let mut row = match &model.body {
            Body::Ngrams(ngrams) => self.with_ngrams(&model.name, ngrams, warnings)?,
            Body::Automaton(automaton) => {
                match expected_counts_with(self.source.rules()?, automaton, Digits::InSums) {
                    Ok(expected) => {
                        let row = self.with_counts(&model.name, automaton, &expected, warnings);
                        counts = expected.counts;
                        row
                    }
                    Err(Error::Ambiguous(_)) if self.sample.is_some() => {
                        self.with_ambiguous(&model.name, automaton, warnings)
                    }
                    Err(error) => return Err(error),
                }
            }
            Body::Grammar(_) | Body::Hmm(_) if self.sample.is_none() => {
                return Err(model.unfit(message!(
                    "an exact comparison needs an automaton or a back-off model; {} gives an estimate",
                    option("samples")
                )));
            }
            Body::Grammar(_) | Body::Hmm(_) => Comparison::named(&model.name),
        };
        self.add_estimate(&mut row, model, warnings)?;
        Ok((row, counts))
    }

    /// Adds the estimate of KL, if there is a sample and KL is not known to be infinite.
    pub fn add_estimate(
        &self,
        row: &mut Comparison,
        model: &Model,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let Some(sample) = self
            .sample
            .as_ref()
            .filter(|_| row.cross_entropy_bits.is_none_or(f64::is_finite))
        else {
            return Ok(());
        };
        let source = self.source.rules()?;
        match sample.divergence(source, model, row.cross_entropy_bits)? {
            Verdict::RejectsBeginning(words) => {
                let words = source.words().sentence(&words);
                reject(row, &Rejection::Unnamed, &mut Warnings::default());
                warnings.push(format!(
                    "{}: it rejects all of the source's sentences that begin \"{words}\"",
                    model.name
                ));
            }
            Verdict::Rejects(words) => reject(
                row,
                &Rejection::Sentence(source.words().sentence(&words)),
                warnings,
            ),
            Verdict::Divergence(estimate) => {
                row.kl_estimate_bits = Some(estimate.value);
                row.kl_standard_error_bits = Some(estimate.standard_error);
                if row.cross_entropy_bits.is_none() {
                    sample.warn_of_undrawn_rules(warnings);
                }
                if row.coverage.is_none() {
                    warnings.push(format!(
                        "{}: its coverage is unknown; \
                         the estimate holds if it accepts every sentence",
                        model.name
                    ));
                }
            }
        }
        Ok(())
    }

    fn with_ngrams(
        &self,
        name: &str,
        model: &Ngrams,
        warnings: &mut Warnings,
    ) -> Result<Comparison> {
        let states = Some(model.context_count());
        let arcs = Some(model.listed_count());
        if !model.is_positive() {
            let automaton = expand_ngrams(model)?;
            let expected = expected_counts(self.source.rules()?, &automaton)?;
            return Ok(Comparison {
                states,
                arcs,
                ..self.with_counts(name, &automaton, &expected, warnings)
            });
        }
        let words = self.source.words();
        let mut own = Warnings::default();
        warn_of_vocabulary(words, &model.words, &mut own);
        if [BEGIN, END]
            .iter()
            .any(|marker| words.get(marker).is_some())
        {
            own.push(message!(
                "the source has {BEGIN} or {END} as a word, \
                 and a back-off model adds them itself; {}",
                set_option("ignore", format!("'{BEGIN},{END}'"))
            ));
        }
        let has_unknown_words = warn_of_unknown_words(words, model, &mut own);
        let (_, highest_sum) = sum_range(model);
        let exceeds_one = highest_sum > 1.0 + SUM_TOLERANCE;
        if exceeds_one {
            own.push(format!(
                "the probabilities in some context total {highest_sum:.4}, more than 1, \
                 so its loss may be understated"
            ));
        }
        let expected = expected_ngrams(&self.source, model)?;
        let finding = Finding {
            coverage: expected.coverage,
            rejection: &expected.rejection,
            covered_bits: Some(expected.counts.map_or(f64::INFINITY, |counts| {
                counts.cross_entropy(&expected.model)
            })),
            accuracy: self.accuracy,
            highest_sum: (!has_unknown_words && !exceeds_one).then_some(highest_sum),
        };
        let mut row = Comparison {
            states,
            arcs,
            deterministic: Some(true),
            ..Comparison::named(name)
        };
        self.fill(&mut row, finding, &mut own);
        warnings.absorb(name, &own);
        Ok(row)
    }

    /// The comparison of an ambiguous automaton, for which only the coverage and a rejected sentence can be found
    /// exactly.
    fn with_ambiguous(
        &self,
        name: &str,
        automaton: &Automaton,
        warnings: &mut Warnings,
    ) -> Comparison {
        let words = self.source.words();
        let language = determinize(&Acceptor::over(automaton, words), self.max_states)
            .and_then(|plain| expected_counts(self.source.rules()?, &plain.to_automaton(words)));
        let mut row = self.begin(name, automaton, excess_total(automaton), warnings);
        if let Ok(ExpectedCounts {
            coverage,
            rejection,
            ..
        }) = &language
        {
            let finding = Finding {
                coverage: *coverage,
                rejection,
                covered_bits: None,
                accuracy: Accuracy::FULL,
                highest_sum: None,
            };
            self.fill(&mut row, finding, warnings);
        }
        row
    }

    /// Starts an automaton's comparison with its sizes, and warns of its vocabulary and weights. `excess` is its total
    /// weight, if that is more than 1.
    fn begin(
        &self,
        name: &str,
        automaton: &Automaton,
        excess: Option<Weight>,
        warnings: &mut Warnings,
    ) -> Comparison {
        let mut own = Warnings::default();
        warn_of_vocabulary(self.source.words(), &automaton.words, &mut own);
        if let Some(total) = excess {
            own.push(format!(
                "the model's weights total {total}, more than 1, so its figures flatter it; \
                 `normalize` or `fit` makes them total 1"
            ));
        }
        warnings.absorb(name, &own);
        Comparison {
            states: Some(automaton.states.len()),
            arcs: Some(automaton.arcs.len()),
            deterministic: Some(Acceptor::of(automaton).is_deterministic()),
            ..Comparison::named(name)
        }
    }

    /// The comparison of an automaton whose counts are known.
    pub fn with_counts(
        &self,
        name: &str,
        automaton: &Automaton,
        expected: &ExpectedCounts,
        warnings: &mut Warnings,
    ) -> Comparison {
        let excess = excess_total(automaton);
        let mut row = self.begin(name, automaton, excess, warnings);
        row.residual = expected.iteration.map(|iteration| iteration.residual);
        row.multiplications = expected
            .iteration
            .map(|iteration| iteration.multiplications);
        let covered_bits = match &expected.counts {
            Some(counts) => Some(cross_entropy(automaton, counts)),
            // The mean length is infinite, and every cycle of a model with a finite total costs some bits.
            None => excess
                .is_none_or(Weight::is_finite)
                .then_some(f64::INFINITY),
        };
        let finding = Finding {
            coverage: expected.coverage,
            rejection: &expected.rejection,
            covered_bits,
            accuracy: expected.accuracy(self.accuracy),
            highest_sum: excess.is_none().then_some(1.0),
        };
        let mut own = Warnings::default();
        self.fill(&mut row, finding, &mut own);
        warnings.absorb(name, &own);
        row
    }

    /// Sets the coverage, the cross-entropy and the figures that follow from them.
    fn fill(&self, row: &mut Comparison, finding: Finding, warnings: &mut Warnings) {
        let Finding {
            coverage,
            rejection,
            covered_bits,
            accuracy,
            highest_sum,
        } = finding;
        let covered_bits = covered_bits.filter(|bits| !coverage.is_zero() && !bits.is_nan());
        row.coverage = Some(coverage.to_f64());
        row.significant_digits = accuracy.digits();
        row.covered_cross_entropy_bits = covered_bits.map(|bits| accuracy.rounded(bits));
        if let Some(warning) = accuracy
            .warning()
            .filter(|_| covered_bits.is_some_and(f64::is_finite))
        {
            warnings.push(warning);
        }
        if *rejection != Rejection::None {
            return reject(row, rejection, warnings);
        }
        row.cross_entropy_bits = row.covered_cross_entropy_bits;
        let Some(cross_entropy) = covered_bits else {
            return;
        };
        let defined = |value: f64| (!value.is_nan()).then_some(value);
        let perplexity =
            |words: f64| defined(accuracy.rounded((cross_entropy / (words + 1.0)).exp2()));
        row.perplexity = self
            .inspection
            .expected_sentence_length
            .and_then(perplexity);
        let words = self.inspection.expected_sentence_length.unwrap_or(0.0);
        let difference = Difference {
            cross_entropy,
            accuracy,
            gain_by_weights: highest_sum
                .map(|sum| (words + 1.0) * (sum.max(1.0) + UNIT_TOLERANCE).log2()),
        };
        let least_loss = self
            .inspection
            .derivational_entropy_bits
            .and_then(|entropy| difference.to(entropy));
        let exact_loss = self
            .inspection
            .entropy_bits
            .and_then(|entropy| difference.divergence(entropy, warnings));
        row.kl_bits = exact_loss.or(least_loss.filter(|&loss| loss == f64::INFINITY));
        row.kl_lower_bound_bits = least_loss
            .filter(|&loss| loss >= 0.0)
            .or(highest_sum.map(|_| 0.0));
    }
}

/// Records that the model rejects some sentence of the source, which makes its cross-entropy and KL infinite.
fn reject(row: &mut Comparison, rejection: &Rejection, warnings: &mut Warnings) {
    for figure in [
        &mut row.cross_entropy_bits,
        &mut row.perplexity,
        &mut row.kl_bits,
        &mut row.kl_lower_bound_bits,
    ] {
        *figure = Some(f64::INFINITY);
    }
    match rejection {
        Rejection::Sentence(sentence) => row.rejected_example = Some(sentence.clone()),
        _ => warnings
            .push("it rejects some sentences, but a shortest one is too long or too hard to find"),
    }
}

/// The automaton's total weight, if that is more than 1.
fn excess_total(automaton: &Automaton) -> Option<Weight> {
    let exceeds_one = |sum: &Weight| sum.to_f64() > 1.0 + UNIT_TOLERANCE;
    if !automaton.weight_sums().iter().any(exceeds_one) {
        return None;
    }
    match Paths::of(automaton) {
        Ok(paths) => Some(paths.total).filter(exceeds_one),
        Err(Error::EmptyLanguage(_)) => None,
        Err(_) => Some(Weight::INFINITY),
    }
}
