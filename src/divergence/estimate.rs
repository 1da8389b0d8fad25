//! Estimates from sampled sentences, where ambiguity rules out an exact figure.
//!
//! Whatever has a known mean serves as a control variate: a sentence's length, the bits of its derivation, and the bits
//! that an unambiguous model gives it. Long sentences are never cut off, but are *thinned*: only a random share of them
//! is parsed, and those weigh more to make up for the others. Rare rules get [draws of their own](super::importance),
//! and [next-word distributions](super::per_word) remove the noise that comes from which word was drawn.

use std::sync::OnceLock;

use rand::Rng;

use super::importance::{self, WeightedSample};
use super::per_word::{Along, Reach, Rival, Rows};
use crate::analysis::distribution::Distribution;
use crate::analysis::inspect::Inspection;
use crate::analysis::source::Source;
use crate::error::{Error, Result, Warnings};
use crate::model::{Model, WordId};
use crate::numeric::cancel::{attempt, get_or_make};
use crate::numeric::regression::{Estimate, Observation, controlled_mean};
use crate::numeric::{Stage, memory, parallel, seeded};
use crate::sentences::parse::weigher::Weigher;
use crate::sentences::predict::predictor::Predictor;

/// The smallest sample that is allowed, since fewer draws say nothing reliable about their own variance.
pub(crate) const FEWEST_SAMPLES: usize = 30;
/// The fewest sentences that must survive thinning for the sample to give an estimate.
const FEWEST_PARSED: usize = FEWEST_SAMPLES / 2;
/// Sentences of up to this length always survive thinning. A longer one, of `n` words, survives with probability
/// `(FREELY_PARSED / n)²`, since parsing takes cubic time.
const FREELY_PARSED: f64 = 60.0;
/// The parsing work allowed for extra draws around rare rules, where one draw costs the grammar's rules times the cubed
/// mean length. Half as many extra draws as plain ones are allowed whatever they cost.
const EXTRA_PARSING: f64 = 2e10;
/// The most extra draws that [`EXTRA_PARSING`] can buy, however cheap they are to parse.
const MOST_EXTRA_DRAWS: f64 = 20_000.0;
/// A sample of `N` draws says nothing of events rarer than `1/N`. Each standard error allows for one such event that
/// changes a sentence's value by this number of bits.
const UNSEEN_BITS: f64 = 1.0;
/// The most words in a sentence that is parsed. A longer one would take hours.
const LONGEST_PARSED: usize = 5_000;
/// The bytes that a draw takes apart from its words.
const DRAW_BYTES: f64 = 300.0;
/// The bytes that each word of a draw takes.
const WORD_BYTES: f64 = 8.0;
/// A sample is suspect if its mean length misses the known one by more than this number of standard errors. Chance does
/// that less than once in ten thousand runs.
const SUSPECT_STANDARD_ERRORS: f64 = 4.0;
/// The error in a sample's mean length that rounding may cause. It matters where all sentences have one length, so that
/// the standard error is 0.
const LENGTH_ROUNDING: f64 = 1e-9;

/// The most bytes that the source's next-word distributions may take if they are to be kept for all models.
const KEPT_ROW_BYTES: f64 = 4e8;

/// How many sentences to draw, and from which seed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sampling {
    pub samples: usize,
    pub seed: u64,
}

/// A sampled sentence, with what is known of it under the source.
struct Draw {
    words: Vec<WordId>,
    /// The draw's importance weight, before any thinning.
    weight: f64,
    /// A uniform random number from 0 to 1, which decides whether the sentence survives thinning.
    lot: f64,
    /// A control variate: the sentence's length minus the source's mean length.
    excess_length: f64,
    /// A control variate: the bits of the drawn derivation minus the source's derivational entropy.
    excess_derivation_bits: f64,
    /// The sentence's bits under the source.
    bits: f64,
    /// The source's next-word distributions along the sentence, if they are kept.
    rows: Option<Rows>,
    /// A control variate, if the sentence was parsed: the sum of its words' surprisals minus their expected values.
    excess_surprisal: Option<f64>,
}

impl Draw {
    /// The probability that the sentence survives thinning.
    fn chance(&self) -> f64 {
        (FREELY_PARSED / self.words.len() as f64).powi(2).min(1.0)
    }

    fn survives_thinning(&self) -> bool {
        self.lot < self.chance()
    }

    /// An observation of `value` for this sentence. Its control variates are `first`, the draw's length and derivation
    /// bits, and `last`. The order matters, since a small sample uses only the leading ones.
    fn observe(
        &self,
        thinned: bool,
        value: f64,
        first: Option<f64>,
        last: Option<f64>,
    ) -> Observation {
        Observation {
            weight: if thinned {
                self.weight / self.chance()
            } else {
                self.weight
            },
            value,
            controls: first
                .into_iter()
                .chain([self.excess_length, self.excess_derivation_bits])
                .chain(last)
                .collect(),
        }
    }
}

/// The source's exact mean sentence length and derivational entropy.
#[derive(Clone, Copy)]
struct Means {
    length: f64,
    derivation_bits: f64,
}

impl Means {
    fn of(figures: &Inspection) -> Result<Self> {
        match (
            figures.expected_sentence_length,
            figures.derivational_entropy_bits,
        ) {
            (Some(length), Some(derivation_bits)) if (length + derivation_bits).is_finite() => {
                Ok(Self {
                    length,
                    derivation_bits,
                })
            }
            _ => Err(Error::invalid(
                "the source is critical, so no sample mean converges",
            )),
        }
    }
}

/// Sentences of a source, each with its bits under that source.
pub(crate) struct Sample {
    draws: Vec<Draw>,
    predictor: OnceLock<Predictor>,
    /// Whether long sentences were thinned out.
    thinned: bool,
    /// The number of plain draws: those that were not made around a rare rule.
    samples: usize,
    /// The warning to give if some rare rules occur in no draw.
    undrawn: Option<String>,
    /// The source's entropy over sentences.
    pub entropy: Estimate,
}

/// What the sample shows of a model.
pub(crate) enum Verdict {
    /// The model accepts every sampled sentence, and this is the estimate of its KL divergence.
    Divergence(Estimate),
    /// The model rejects this sentence of the source.
    Rejects(Vec<WordId>),
    /// The model accepts every sampled sentence, but none of the source's sentences that begin with these words.
    RejectsBeginning(Vec<WordId>),
}

impl Sample {
    /// Draws from a source that has these `figures`, and estimates its entropy unless they give it.
    pub fn draw(
        source: &Source,
        figures: &Inspection,
        sampling: Sampling,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let samples = sampling.samples;
        let (mut draws, undrawn) = draw_sentences(source, Means::of(figures)?, sampling)?;
        let exact_entropy = figures.entropy_bits.map(|value| Estimate {
            value,
            standard_error: 0.0,
        });
        // Without ambiguity a sentence has the bits of its derivation, and nothing need be parsed.
        let must_score = exact_entropy.is_none() || figures.unambiguous != Some(true);
        let thinned = must_score && source.automaton.is_none();
        if thinned {
            draws.retain(Draw::survives_thinning);
        }
        let predictor = OnceLock::new();
        if must_score {
            sum_over_derivations(
                get_or_make(&predictor, || Predictor::of_rules(source))?,
                source,
                &mut draws,
            )?;
        }
        warn_of_tail(&draws, thinned, warnings);
        let entropy = exact_entropy.unwrap_or_else(|| {
            let observations: Vec<Observation> = draws
                .iter()
                .map(|draw| draw.observe(thinned, draw.bits, None, draw.excess_surprisal))
                .collect();
            cautious_mean(&observations, samples)
        });
        let sample = Self {
            draws,
            predictor,
            thinned,
            samples,
            undrawn,
            entropy,
        };
        if exact_entropy.is_none() {
            sample.warn_of_undrawn_rules(warnings);
        }
        Ok(sample)
    }

    pub fn warn_of_undrawn_rules(&self, warnings: &mut Warnings) {
        if let Some(message) = &self.undrawn {
            warnings.push(message);
        }
    }

    /// Estimates the model's KL divergence as the mean of each sentence's bits under the model minus its bits under the
    /// source. If the model's `cross_entropy` is known exactly, the estimate is instead that minus the source's
    /// entropy, whenever this has the smaller standard error.
    pub fn divergence(
        &self,
        source: &Source,
        model: &Model,
        cross_entropy: Option<f64>,
    ) -> Result<Verdict> {
        if let Some(bits) = cross_entropy.filter(|_| self.entropy.standard_error == 0.0) {
            return Ok(self.less_entropy(bits));
        }
        let scorer = Weigher::new(model)?;
        let thinned = self.thinned || matches!(scorer, Weigher::Grammar { .. });
        let draws: Vec<&Draw> = self
            .draws
            .iter()
            .filter(|draw| !thinned || draw.survives_thinning())
            .collect();
        let scored: Vec<(&Draw, f64)> = draws
            .iter()
            .copied()
            .zip(bits_under(&scorer, source, &draws)?)
            .collect();
        if let Some((draw, _)) = scored
            .iter()
            .filter(|(_, bits)| *bits == f64::INFINITY)
            .min_by_key(|(draw, _)| draw.words.len())
        {
            return Ok(Verdict::Rejects(draw.words.clone()));
        }
        if scored.iter().any(|(_, bits)| !bits.is_finite()) {
            return Err(Error::Divergent(
                "a cycle of the model that reads no word".into(),
            ));
        }
        // Where the cross-entropy is exact, parsing the sample again for each model costs more than a larger sample
        // would. So next-word control variates are then used only if the source's distributions were kept.
        let is_worthwhile = cross_entropy.is_none() || draws.iter().all(|draw| draw.rows.is_some());
        let noises = if is_worthwhile {
            self.noise_of_words(source, model, &draws)?
        } else {
            Ok(vec![None; draws.len()])
        };
        let noises = match noises {
            Ok(noises) => noises,
            Err(rejection) => return Ok(rejection),
        };
        let pairs = scored.iter().zip(noises).map(|((draw, bits), noise)| {
            let log_ratio = bits - draw.bits;
            draw.observe(
                thinned,
                log_ratio - noise.unwrap_or(0.0),
                cross_entropy.map(|mean| bits - mean),
                noise,
            )
        });
        let paired = cautious_mean(&pairs.collect::<Vec<_>>(), self.samples);
        Ok(match cross_entropy {
            Some(bits) if self.entropy.standard_error <= paired.standard_error => {
                self.less_entropy(bits)
            }
            _ => Verdict::Divergence(paired),
        })
    }

    fn less_entropy(&self, cross_entropy: f64) -> Verdict {
        Verdict::Divergence(Estimate {
            value: cross_entropy - self.entropy.value,
            ..self.entropy
        })
    }

    /// For each draw, the [next-word control variate](super::per_word): the sum of its words' log ratios minus their
    /// expected values. Each is `None` if the model defines no distribution. The inner error is the verdict if the
    /// model is found to reject a continuation that the source allows.
    fn noise_of_words(
        &self,
        source: &Source,
        model: &Model,
        draws: &[&Draw],
    ) -> Result<Result<Vec<Option<f64>>, Verdict>> {
        let as_source = Distribution::new(model, &mut Warnings::default());
        let Some(rival) = attempt(as_source.and_then(|model| Predictor::of_source("", &model)))?
        else {
            return Ok(Ok(vec![None; draws.len()]));
        };
        let predictor = get_or_make(&self.predictor, || Predictor::of_rules(source))?;
        let rival = Rival::new(predictor, rival);
        let stage = Stage::new("predicting the sample", draws.len());
        let noise = |draw: &&Draw| {
            stage.step()?;
            let computed;
            let rows = match &draw.rows {
                Some(rows) => rows,
                None => {
                    (computed, _) = Rows::of(predictor, &draw.words, Reach::FirstPositions)?;
                    &computed
                }
            };
            Ok(match rival.along(&draw.words, rows)? {
                Along::ExcessSurprisal(bits) => Ok(Some(bits - rows.excess_surprisal())),
                Along::Rejects { words, column } if column == source.words().len() => {
                    Err(Verdict::Rejects(draw.words[..words].to_vec()))
                }
                Along::Rejects { words, column } => Err(Verdict::RejectsBeginning(
                    [&draw.words[..words], &[column.into()]].concat(),
                )),
            })
        };
        let noises: Vec<_> = parallel::try_map(draws.iter(), noise)?;
        Ok(noises.into_iter().collect())
    }
}

/// Draws sentences, each with the bits of its derivation. Also returns the warning to give if some rare rules occur in
/// none of them.
fn draw_sentences(
    source: &Source,
    means: Means,
    Sampling { samples, seed }: Sampling,
) -> Result<(Vec<Draw>, Option<String>)> {
    if samples < FEWEST_SAMPLES {
        return Err(Error::invalid(format!(
            "a standard error needs at least {FEWEST_SAMPLES} samples, not {samples}"
        )));
    }
    memory::require(
        samples as f64 * (DRAW_BYTES + WORD_BYTES * means.length),
        || format!("a sample of {samples} sentences"),
    )?;
    let proper = source.proper();
    let parsing_cost = proper.grammar.rules.len() as f64 * (means.length + 1.0).powi(3);
    let affordable = (EXTRA_PARSING / parsing_cost).min(MOST_EXTRA_DRAWS) as usize;
    let extra = (samples / 2).max(affordable);
    let mut rng = seeded(seed, 0);
    let WeightedSample {
        derivations,
        undrawn_rules,
        undrawn_count,
    } = importance::draw(proper, samples, extra, &mut rng)?;
    let mut draws = Vec::with_capacity(derivations.len());
    for importance::Derivation {
        words,
        bits,
        weight,
    } in derivations
    {
        draws.push(Draw {
            excess_length: words.len() as f64 - means.length,
            excess_derivation_bits: bits - means.derivation_bits,
            words,
            weight,
            lot: rng.random(),
            bits,
            rows: None,
            excess_surprisal: None,
        });
    }
    let undrawn = (undrawn_rules > 0).then(|| {
        format!(
            "{undrawn_rules} rare rules, together used {undrawn_count:.1e} times a sentence, are in no sampled sentence; \
             the standard errors assume that sentences with them are like the others"
        )
    });
    Ok((draws, undrawn))
}

/// Gives each draw the bits of its sentence, in place of those of its one derivation.
fn sum_over_derivations(predictor: &Predictor, source: &Source, draws: &mut [Draw]) -> Result<()> {
    require_fair(
        &draws.iter().collect::<Vec<_>>(),
        source.automaton.is_none(),
    )?;
    let columns = predictor.words().len();
    let bytes: usize = draws
        .iter()
        .map(|draw| Rows::bytes_for(draw.words.len(), columns))
        .sum();
    let are_kept = bytes as f64 <= KEPT_ROW_BYTES.min(memory::limit() / 4.0);
    let stage = Stage::new("parsing the sample", draws.len());
    let parse = |draw: &mut Draw| {
        let (rows, bits) = Rows::of(predictor, &draw.words, Reach::Whole)?;
        draw.bits = bits;
        draw.excess_surprisal = Some(rows.excess_surprisal());
        draw.rows = are_kept.then_some(rows);
        stage.step()
    };
    parallel::try_map(draws, parse)?;
    Ok(())
}

/// Refuses a sample if thinning has left too few draws, or if the draws must be parsed and one is too long for that.
fn require_fair(draws: &[&Draw], are_parsed: bool) -> Result<()> {
    let too_long = are_parsed && draws.iter().any(|draw| draw.words.len() > LONGEST_PARSED);
    if too_long || draws.len() < FEWEST_PARSED {
        return Err(Error::too_large(
            "the source's sentences are too long to parse a fair sample of them",
        ));
    }
    Ok(())
}

/// The mean with control variates. Its standard error is widened to allow for an event that is too rare to show in
/// `samples` plain draws.
pub(super) fn cautious_mean(observations: &[Observation], samples: usize) -> Estimate {
    let estimate = controlled_mean(observations);
    Estimate {
        standard_error: estimate.standard_error.hypot(UNSEEN_BITS / samples as f64),
        ..estimate
    }
}

/// The bits that a model gives each of the source's sentences. They are infinite where it rejects one.
fn bits_under(model: &Weigher, source: &Source, draws: &[&Draw]) -> Result<Vec<f64>> {
    require_fair(draws, matches!(model, Weigher::Grammar { .. }))?;
    let known: Vec<Option<WordId>> = source
        .words()
        .names()
        .map(|word| model.word(word))
        .collect();
    let bits = |draw: &Draw| {
        let words: Option<Vec<WordId>> = draw.words.iter().map(|&word| known[word]).collect();
        match words {
            Some(words) => Ok(-model.weight(&words)?.log2()),
            None => Ok(f64::INFINITY),
        }
    };
    let stage = Stage::new("scoring the sample", draws.len());
    parallel::try_map(draws, |draw| stage.step().and_then(|()| bits(draw)))
}

/// Warns if the sample's mean length is far from the known one, which shows that it has missed a tail that matters.
fn warn_of_tail(draws: &[Draw], thinned: bool, warnings: &mut Warnings) {
    let lengths = draws.iter().map(|draw| Observation {
        controls: Vec::new(),
        ..draw.observe(thinned, draw.excess_length, None, None)
    });
    if is_suspect(controlled_mean(&lengths.collect::<Vec<_>>())) {
        warnings
            .push("the sample misses the source's rare long sentences, so standard errors may be too small; draw more");
    }
}

/// Whether a sample's mean length, less the known one, is further from zero than chance explains.
pub(super) fn is_suspect(excess_length: Estimate) -> bool {
    excess_length.value.abs()
        > SUSPECT_STANDARD_ERRORS * excess_length.standard_error + LENGTH_ROUNDING
}
