//! The main experiment: one source against a list of models, each of which is a row of the report's table.
//!
//! `recipes` plans the rows and builds their models. `outcome` measures a model, and `networks` a network's logits.
//! `parts` caches finished rows on disk, and `model_files` writes the models that were built. `figures`,
//! `network_figures` and `axes` make the plots.

pub(crate) mod axes;
mod figures;
pub(crate) mod model_files;
mod network_figures;
mod networks;
mod outcome;
mod parts;
pub(crate) mod recipes;

use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};

use super::config::ConfigFile;
use super::shard::Shard;
use super::table::WrittenTable;
use crate::analysis::inspect::Inspection;
use crate::analysis::mean_length::with_mean_length;
use crate::analysis::normalize::normalize;
use crate::approximate::Grown;
use crate::divergence::compare::{Comparison, Reference};
use crate::divergence::comparison::share_best_estimate;
use crate::divergence::estimate::Sampling;
use crate::divergence::explanation::Explainer;
use crate::error::{Result, Warnings};
use crate::formats::ReadOptions;
use crate::model::Model;
use crate::numeric::Stage;
use crate::report::{Detail, Report, RowLinks, drawing, tables};
use crate::sentences::lengths;
use crate::transform::DEFAULT_STATE_LIMIT;
use model_files::{ModelFiles, ModelFormat};
use outcome::{Bench, Outcome};
use parts::{Part, Parts};
use recipes::PlannedRow;

/// Probabilities of sentence lengths are reported up to this multiple of the mean length, which shows most of the tail.
const MEANS_FOLLOWED: f64 = 4.0;
/// The number of words added to the longest reported length, so that the tail shows even if the mean is small.
const EXTRA_LENGTH: f64 = 6.0;
/// The cap on the longest reported length, since the work grows faster than the length.
const MOST_LENGTH: f64 = 100.0;
/// The longest reported length if the source's mean length is not known.
const USUAL_LENGTH: usize = 30;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "kind")]
    _kind: Option<String>,
    title: Option<String>,
    source: String,
    start: Option<String>,
    backoff: Option<String>,
    mean_length: Option<f64>,
    samples: Option<usize>,
    max_states: Option<usize>,
    explain: Option<bool>,
    write_models: Option<bool>,
    #[serde(default)]
    model_format: ModelFormat,
    #[serde(default)]
    seed: u64,
    #[serde(default)]
    model: Vec<WrittenTable>,
}

/// A finished comparison: its report, and the same figures as values.
pub(super) struct Finished {
    pub report: Report,
    pub source: Inspection,
    pub models: Vec<Comparison>,
}

/// Runs a comparison, and caches each row in `folder` as it finishes. If a `shard` is given, the report has only that
/// shard's rows and must not be written.
pub(super) fn run(
    file: &ConfigFile,
    folder: &Path,
    shard: Option<Shard>,
    warnings: &mut Warnings,
) -> Result<Finished> {
    let config: Config = file.parse()?;
    let mut plans = recipes::plans(&config.model, config.seed, file)?;
    if let Some(shard) = shard {
        plans = shard.select(plans);
    }

    let source = read_source(&config, file, warnings)?;
    let sampling = config.samples.map(|samples| Sampling {
        samples,
        seed: config.seed,
    });
    let max_states = config.max_states.unwrap_or(DEFAULT_STATE_LIMIT);
    let reference = Reference::new(&source, sampling, max_states, warnings)?;
    let explains = config.explain != Some(false);
    let bench = Bench {
        reference: &reference,
        grown: Grown::default(),
        explainer: explains.then(|| Explainer::new(&reference.source, config.seed)),
        longest: longest_length(&reference.inspection),
    };

    let settings = (config.samples, config.seed, config.max_states, explains);
    let parts = Parts::new(folder, &source, &format!("{settings:?}"));
    let writes_models = config.write_models != Some(false) && shard.is_none();
    let mut model_files = ModelFiles::new(folder, config.model_format);
    let mut outcomes = Vec::new();
    let stage = Stage::new("models", plans.len());
    let mut of_networks = networks::compare(&plans, file, &reference, warnings)?;
    for (at, plan) in plans.iter().enumerate() {
        let _stage = Stage::new(&plan.name, 1);
        let without_model = |row| Part { row, built: None };
        let part = match of_networks.swap_remove(&at) {
            Some(outcome) => without_model(outcome),
            None => recall_or_compute(plan, file, &parts, &bench, warnings)
                .unwrap_or_else(|error| without_model(Outcome::failed(&plan.name, &error))),
        };
        let mut outcome = part.row;
        outcome.family.clone_from(&plan.family);
        for warning in &outcome.warnings {
            warnings.push(warning);
        }
        if let Some(model) = part.built.filter(|_| writes_models) {
            outcome.file = Some(model_files.add(&model, warnings)?);
        }
        outcomes.push(outcome);
        stage.step()?;
    }

    let source_lengths = lengths::of_source(&reference.source, bench.longest)?;
    let mut inspection = reference.inspection.clone();
    let mut rows: Vec<&mut Comparison> = outcomes
        .iter_mut()
        .map(|outcome| &mut outcome.row)
        .collect();
    share_best_estimate(&mut inspection, &mut rows);
    let models: Vec<Comparison> = outcomes.iter().map(|outcome| outcome.row.clone()).collect();
    let title = config.title.unwrap_or_else(|| file.stem());
    let mut report = Report::new(title, "comparison", tables::comparison(&models));
    report.summary = format!(
        "How many bits a sentence each model loses against {}.",
        source.name()
    );
    report.results = results(&inspection, &source_lengths, &outcomes);
    report.records = models.iter().map(flat_record).collect();
    report.figures = figures::all(&inspection, &source_lengths, &outcomes);
    report.failures = models.iter().filter_map(Comparison::failure).collect();
    report.details.push(source_detail(&source, &inspection));
    for outcome in outcomes {
        report.links.push(RowLinks {
            detail: Some(report.details.len()),
            file: outcome.file.clone(),
        });
        report.details.push(outcome.into_detail());
    }
    report.attachments = model_files.finish()?;
    report.inputs = recipes::inputs(&config.source, &plans, file);
    Ok(Finished {
        report,
        source: inspection,
        models,
    })
}

/// A row as a record for CSV, which has no place for its list of losses by position.
fn flat_record(row: &Comparison) -> Value {
    json!(Comparison {
        positions: Vec::new(),
        ..row.clone()
    })
}

fn read_source(config: &Config, file: &ConfigFile, warnings: &mut Warnings) -> Result<Model> {
    let options = ReadOptions {
        start: config.start.clone(),
        backoff: config.backoff.clone(),
        ..ReadOptions::default()
    };
    let source = file.open(&config.source)?.model(&options, warnings)?;
    match config.mean_length {
        Some(mean) => normalize(&with_mean_length(&source, mean)?, warnings),
        None => Ok(source),
    }
}

/// The longest sentence length whose probability is reported.
fn longest_length(source: &Inspection) -> usize {
    match source.expected_sentence_length {
        Some(mean) => (MEANS_FOLLOWED * mean + EXTRA_LENGTH).min(MOST_LENGTH) as usize,
        None => USUAL_LENGTH,
    }
}

fn recall_or_compute(
    plan: &PlannedRow,
    file: &ConfigFile,
    parts: &Parts,
    bench: &Bench,
    warnings: &mut Warnings,
) -> Result<Part<Outcome>> {
    let input = plan.input(file, warnings)?;
    let recipe = format!("{:?}", (&plan.name, &plan.recipe));
    parts.get(&recipe, input.as_ref(), || {
        Outcome::of(plan, input.as_ref(), bench)
    })
}

/// A comparison's own keys in `results.json`.
fn results(source: &Inspection, source_lengths: &[f64], outcomes: &[Outcome]) -> Value {
    let mut source = json!(source);
    source["length_probabilities"] = json!(source_lengths);
    let models: Vec<Value> = outcomes.iter().map(Outcome::json).collect();
    json!({ "source": source, "models": models })
}

fn source_detail(source: &Model, inspection: &Inspection) -> Detail {
    Detail {
        title: format!("The source: {}", source.name()),
        notes: inspection.notes.clone(),
        drawing: source.automaton().ok().and_then(drawing::whole),
        table: Some(tables::inspection(inspection)),
        explanation: None,
    }
}
