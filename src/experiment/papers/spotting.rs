//! The experiment of section 7.2.4 of Strauß's thesis: how well each way to score a keyword ranks its matches.

use std::num::NonZeroUsize;

use indexmap::IndexSet;
use serde::Deserialize;
use serde_json::json;

use super::speech::{Corpus, CorpusConfig};
use crate::analysis::backoff::kneser_ney;
use crate::analysis::source::Source;
use crate::decode::constraint::vocabulary::Vocabulary;
use crate::decode::options::Objective;
use crate::decode::spot::{PriorScheme, SpotOptions, SpotResult, spot};
use crate::error::{Result, Warnings};
use crate::experiment::config::ConfigFile;
use crate::formats::{self, ReadOptions};
use crate::model::{Body, Model, Symbols, WordId};
use crate::numeric::{Stage, seeded};
use crate::report::plot::{Bar, Bars, Plot};
use crate::report::table::{Cell, Table};
use crate::report::{Figure, Report};
use crate::sentences::sample::derivations::Sampler;

/// The fewest characters in a keyword, since shorter words are seldom searched for.
const SHORTEST_KEYWORD: usize = 3;
/// The exponent with which a network learns the frequencies of letters, as the thesis estimates it for its network.
const LEARNT_PRIOR_POWER: f64 = 0.5;
/// The number of sentences from which the generated set's unigram model is estimated.
const MODEL_SENTENCES: usize = 5_000;

const PRIORS: [(PriorScheme, &str); 3] = [
    (PriorScheme::Abs, "abs"),
    (PriorScheme::Prior, "prior"),
    (PriorScheme::Da, "da"),
];
const OBJECTIVES: [(Objective, &str); 2] = [(Objective::Path, "path"), (Objective::Ctc, "ctc")];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "kind")]
    _kind: String,
    title: Option<String>,
    #[serde(default)]
    seed: u64,
    /// The grammar that the lines are drawn from.
    source: String,
    matrices: NonZeroUsize,
    noise: f64,
    /// The most keywords. They are the first distinct words of the transcripts that are long enough.
    keywords: NonZeroUsize,
    corpus: Option<CorpusConfig>,
}

/// How one way to score keywords did on one set of matrices.
struct Outcome {
    matrices: String,
    /// The prior scheme's index in [`PRIORS`].
    prior: usize,
    objective: &'static str,
    normalize: bool,
    result: SpotResult,
}

fn unigram_model(words: &Symbols<WordId>, sentences: &[Vec<WordId>]) -> Model {
    let ngrams = kneser_ney(words, 1, sentences.iter().map(Vec::as_slice));
    Model::new("the unigram model", Body::Ngrams(ngrams))
}

/// Gives generated matrices the prior that a trained network learns, and that the scheme `da` divides by. A letter's
/// probability is multiplied by its count over the mean count of letters, to the power [`LEARNT_PRIOR_POWER`].
fn favour_common_characters(corpus: &mut Corpus) {
    let text = corpus.truths.concat();
    let letters = corpus
        .labels
        .spoken()
        .filter(|&(label, _)| Some(label) != corpus.labels.space);
    let count = |spelling: &[u8]| {
        text.matches(&*String::from_utf8_lossy(spelling))
            .count()
            .max(1) as f64
    };
    let counts: Vec<(u32, f64)> = letters
        .map(|(label, spelling)| (label, count(spelling)))
        .collect();
    let mean = counts.iter().map(|&(_, count)| count).sum::<f64>() / counts.len() as f64;
    for matrix in &mut corpus.matrices {
        for row in matrix.values.chunks_exact_mut(matrix.labels) {
            for &(label, count) in &counts {
                row[label as usize] += LEARNT_PRIOR_POWER * (count / mean).ln();
            }
        }
        matrix.normalize();
    }
}

/// The unigram model of a corpus's own transcripts, since a corpus comes with no language model.
fn model_of_transcripts(corpus: &Corpus) -> Model {
    let mut words = Symbols::default();
    let mut sentences = Vec::new();
    for truth in &corpus.truths {
        sentences.push(
            truth
                .split_whitespace()
                .map(|word| words.intern(word))
                .collect(),
        );
    }
    unigram_model(&words, &sentences)
}

fn try_each_scheme(
    name: &str,
    corpus: &Corpus,
    model: Model,
    config: &Config,
    warnings: &mut Warnings,
) -> Result<Vec<Outcome>> {
    let words = corpus
        .truths
        .iter()
        .flat_map(|truth| truth.split_whitespace());
    let long: IndexSet<&str> = words
        .filter(|word| word.chars().count() >= SHORTEST_KEYWORD)
        .collect();
    let keywords: Vec<&str> = long.into_iter().take(config.keywords.get()).collect();
    let vocabulary = Vocabulary::of_model(model, &corpus.labels, warnings)?;
    let utterances = corpus.utterances();
    let stage = Stage::new(name, 2 * PRIORS.len() * OBJECTIVES.len());
    let mut outcomes = Vec::new();
    for normalize in [true, false] {
        for (number, &(prior, _)) in PRIORS.iter().enumerate() {
            for (objective, objective_name) in OBJECTIVES {
                let options = SpotOptions {
                    vocabulary: Some(vocabulary.clone()),
                    prior,
                    objective,
                    normalize,
                    top: Some(0),
                    ..SpotOptions::default()
                };
                // Warnings are dropped, since the scheme `abs` would warn that it ignores the model, as is intended.
                let result = spot(
                    &keywords,
                    &utterances,
                    &corpus.labels,
                    &options,
                    &mut Warnings::default(),
                )?;
                outcomes.push(Outcome {
                    matrices: name.into(),
                    prior: number,
                    objective: objective_name,
                    normalize,
                    result,
                });
                stage.step()?;
            }
        }
    }
    Ok(outcomes)
}

pub(crate) fn run(file: &ConfigFile, warnings: &mut Warnings) -> Result<Report> {
    let config: Config = file.parse()?;
    file.require_noise(config.noise)?;
    let grammar = formats::parse(
        &file.text(&config.source, warnings)?,
        &ReadOptions::default(),
        warnings,
    )?;
    let source = Source::new(&grammar, warnings)?;
    let source = source.proper();
    let mut rng = seeded(config.seed, 0);
    let mut generated = Corpus::generate(source, config.matrices.get(), config.noise, &mut rng)?;
    favour_common_characters(&mut generated);
    let sentences = Sampler::new(&source.grammar).sentences(MODEL_SENTENCES, &mut rng)?;
    let model = unigram_model(&source.grammar.words, &sentences);
    let mut outcomes = try_each_scheme("generated", &generated, model, &config, warnings)?;
    if let Some(named) = &config.corpus
        && let Some(corpus) = named.load(file, warnings)?
    {
        let name = format!("corpus: {}", named.kind);
        outcomes.extend(try_each_scheme(
            &name,
            &corpus,
            model_of_transcripts(&corpus),
            &config,
            warnings,
        )?);
    }
    Ok(report(
        config.title.unwrap_or_else(|| file.stem()),
        &outcomes,
    ))
}

fn report(title: String, outcomes: &[Outcome]) -> Report {
    let mut table = Table::new(&[
        ("matrices", ""),
        (
            "normalized",
            "The keyword's share among the ten likeliest words on its frames; otherwise its score a frame.",
        ),
        (
            "prior",
            "abs leaves the network's probability as it is; prior multiplies it by the unigram; da also divides by the characters' prior.",
        ),
        ("objective", ""),
        (
            "gAP (%)",
            "The average precision of one ranking of all keywords' matches.",
        ),
        ("mAP (%)", "The mean of each keyword's own."),
        (
            "gNDCG (%)",
            "The normalised discounted cumulative gain of the one ranking.",
        ),
        ("mNDCG (%)", "The mean of each keyword's own."),
    ]);
    table.digits = 2;
    let mut records = Vec::new();
    let mut bars = Vec::new();
    for Outcome {
        matrices,
        prior: colour,
        objective,
        normalize,
        result,
    } in outcomes
    {
        let (_, prior) = PRIORS[*colour];
        let measures = [
            result.average_precision,
            result.mean_average_precision,
            result.ndcg,
            result.mean_ndcg,
        ];
        let percentages = measures.map(|share| share.map(|share| 100.0 * share));
        let mut row = vec![
            matrices.as_str().into(),
            Some(*normalize).into(),
            prior.into(),
            (*objective).into(),
        ];
        row.extend(percentages.map(Cell::from));
        table.rows.push(row);
        records.push(json!({
            "matrices": matrices,
            "normalize": normalize,
            "prior": prior,
            "objective": objective,
            "average_precision": result.average_precision,
            "mean_average_precision": result.mean_average_precision,
            "ndcg": result.ndcg,
            "mean_ndcg": result.mean_ndcg,
        }));
        let scale = if *normalize {
            "normalized"
        } else {
            "per frame"
        };
        bars.push(Bar {
            label: format!("{matrices}: {prior}, {objective}, {scale}"),
            colour: *colour,
            value: percentages[0],
            text: Cell::from(percentages[0]).text(1),
        });
    }
    let mut report = Report::new(title, "spotting", table);
    report.summary = "Twelve ways to score a keyword rank its matches in the same lines.".into();
    report.figures = vec![Figure {
        name: "precision".into(),
        title: "Average precision over all keywords".into(),
        caption: "Longer is better.".into(),
        plot: Plot::Bars(Bars {
            axis: "average precision (%)".into(),
            bars,
            levels: Vec::new(),
        }),
    }];
    report.results = json!({ "schemes": records });
    report.records = records;
    report
}
