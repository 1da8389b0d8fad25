//! The experiment that plots a recogniser's word error rate against the KL of the model that it decodes with.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};

use super::speech::{Corpus, CorpusConfig};
use crate::approximate::Grown;
use crate::decode::constraint::Constraint;
use crate::decode::constraint::pattern::Pattern;
use crate::decode::constraint::vocabulary::Vocabulary;
use crate::decode::search::{Searcher, Settings};
use crate::divergence::compare::{Comparison, Reference};
use crate::divergence::estimate::Sampling;
use crate::error::{Error, Result, Warnings};
use crate::experiment::comparison::entries::{self, ModelPlan};
use crate::experiment::comparison::model_files::{ModelFiles, ModelFormat};
use crate::experiment::comparison::plots::axes::{KL_AXIS, axis_for};
use crate::experiment::comparison::recipes::{self, PlannedRow};
use crate::experiment::config::ConfigFile;
use crate::experiment::settings;
use crate::experiment::table::WrittenTable;
use crate::formats::ReadOptions;
use crate::model::{Body, Grammar, Model, Rule, Symbol};
use crate::numeric::{Stage, parallel, seeded};
use crate::report::plot::{Axis, Curves, Point, Series, Stroke};
use crate::report::table::{Cell, Table};
use crate::report::{Figure, Report, RowLinks, tables};
use crate::sentences::error_rates::Errors;
use crate::transform::DEFAULT_STATE_LIMIT;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "kind")]
    _kind: String,
    title: Option<String>,
    #[serde(default)]
    seed: u64,
    source: String,
    samples: Option<usize>,
    matrices: std::num::NonZeroUsize,
    noise: f64,
    corpus: Option<CorpusConfig>,
    write_models: Option<bool>,
    #[serde(default)]
    model_format: ModelFormat,
    #[serde(default)]
    model: Vec<WrittenTable>,
}

fn word_error_rate(corpus: &Corpus, constraint: Constraint) -> Result<Option<f64>> {
    let searcher = Searcher::new(constraint, Settings::default())?;
    let texts: Vec<String> = parallel::try_map(&corpus.matrices, |matrix| -> Result<String> {
        Ok(searcher.texts(matrix)?.texts.pop().unwrap_or_default().text)
    })?;
    Ok(Errors::of(
        texts
            .iter()
            .zip(&corpus.truths)
            .map(|(found, truth)| (&**found, &**truth)),
    )
    .word_rate())
}

/// One model's figures against the source, and the word error rate of decoding with it.
#[derive(Default)]
struct Trial {
    row: Comparison,
    word_error_rate: Option<f64>,
    /// The model's file, within the report's folder.
    file: Option<String>,
}

fn evaluate(
    file: &ConfigFile,
    set: &TestSet,
    plan: &PlannedRow,
    model_files: Option<&mut ModelFiles>,
    warnings: &mut Warnings,
) -> Result<Trial> {
    let recipes::Compared { model, row, .. } = plan.compare(
        plan.input(file, warnings)?.as_ref(),
        &set.reference,
        &set.grown,
        warnings,
    )?;
    let labels = &set.corpus.labels;
    let vocabulary = Vocabulary::of_model(model.clone(), labels, warnings)?;
    let word_error_rate =
        word_error_rate(&set.corpus, Constraint::of_vocabulary(labels, vocabulary))?;
    let model = model.named(&format!("{} {}", set.name, plan.name));
    let file = match model_files {
        Some(files) if plan.builds() => {
            let stem = files.unused_stem(model.name());
            Some(files.write(&stem, &model, warnings)?)
        }
        _ => None,
    };
    Ok(Trial {
        row,
        word_error_rate,
        file,
    })
}

/// The grammar in which every text of a corpus's pattern is equally likely.
fn grammar_of(corpus: &Corpus) -> Result<Model> {
    /// The most texts that the pattern may match. Each text becomes a rule, and every model must be fitted to them all.
    const MOST_TEXTS: usize = 10_000;
    let texts = Pattern::new(
        &corpus.pattern,
        &corpus.labels,
        None,
        Settings::default().max_states,
    )?
    .texts(&corpus.labels, MOST_TEXTS);
    let texts = texts.ok_or(Error::invalid(format!(
        "the corpus's pattern matches more than {MOST_TEXTS} texts"
    )))?;
    let mut grammar = Grammar::default();
    grammar.start = grammar.nonterminals.intern("S");
    for text in &texts {
        let rhs = text
            .split_whitespace()
            .map(|word| Symbol::Word(grammar.words.intern(word)))
            .collect();
        grammar
            .rules
            .push(Rule::with_ratio(grammar.start, rhs, 1, texts.len() as u64));
    }
    Ok(Model::new("the corpus's pattern", Body::Grammar(grammar)))
}

/// Utterances, and the grammar that their texts come from.
struct TestSet {
    name: &'static str,
    reference: Reference,
    grown: Grown,
    corpus: Corpus,
}

fn test_sets(config: &Config, file: &ConfigFile, warnings: &mut Warnings) -> Result<Vec<TestSet>> {
    let sampling = config.samples.map(|samples| Sampling {
        samples,
        seed: config.seed,
    });
    let source = file
        .open(&config.source)?
        .model(&ReadOptions::default(), warnings)?;
    let reference = Reference::new(&source, sampling, DEFAULT_STATE_LIMIT, warnings)?;
    let corpus = Corpus::generate(
        reference.source.rules()?.proper(),
        config.matrices.get(),
        config.noise,
        &mut seeded(config.seed, 2),
    )?;
    let mut sets = vec![TestSet {
        grown: Grown::default(),
        name: "generated",
        reference,
        corpus,
    }];
    if let Some(named) = &config.corpus
        && let Some(corpus) = named.load(file, warnings)?
    {
        let source = grammar_of(&corpus)?;
        let reference = Reference::new(&source, sampling, DEFAULT_STATE_LIMIT, warnings)?;
        sets.push(TestSet {
            name: "corpus",
            grown: Grown::default(),
            reference,
            corpus,
        });
    }
    Ok(sets)
}

fn add_row(report: &mut Report, set: &TestSet, trial: Trial) {
    let Trial {
        row,
        word_error_rate,
        file,
    } = trial;
    report.table.rows.push(vec![
        Cell::from(set.name),
        row.name.as_str().into(),
        row.states.into(),
        tables::kl(&row),
        word_error_rate.map(|rate| 100.0 * rate).into(),
        row.error.as_deref().unwrap_or_default().into(),
    ]);
    report.failures.extend(row.failure());
    let mut record: Value = json!(row);
    record["matrices"] = json!(set.name);
    record["word_error_rate"] = json!(word_error_rate);
    record["file"] = json!(file);
    report.records.push(record);
    report.links.push(RowLinks { detail: None, file });
}

/// Decodes a test set without a model and then with each planned model, and adds their rows and a plot to the report.
fn add_set(
    report: &mut Report,
    set: &TestSet,
    plans: &[PlannedRow],
    file: &ConfigFile,
    mut model_files: Option<&mut ModelFiles>,
    warnings: &mut Warnings,
) -> Result<()> {
    let corpus = &set.corpus;
    let unaided = word_error_rate(corpus, Constraint::none(&corpus.labels))?;
    let no_model = Trial {
        row: Comparison::named("no model"),
        word_error_rate: unaided,
        file: None,
    };
    add_row(report, set, no_model);
    let mut series = Vec::<Series>::new();
    let stage = Stage::new("models", plans.len());
    for (done, plan) in plans.iter().enumerate() {
        stage.reach(done as f64 / plans.len() as f64)?;
        let _stage = Stage::new(&plan.name, 1);
        let trial = evaluate(file, set, plan, model_files.as_deref_mut(), warnings);
        let trial = trial.unwrap_or_else(|error| Trial {
            row: Comparison::failed(&plan.name, &error),
            ..Trial::default()
        });
        if let Some((bits, _)) = tables::kl(&trial.row).finite()
            && let Some(rate) = trial.word_error_rate
        {
            let point = Point {
                label: plan.name.clone(),
                ..Point::at(bits, 100.0 * rate)
            };
            Series::add(&mut series, &plan.family, Stroke::Marks, point);
        }
        add_row(report, set, trial);
    }
    let points = series.iter().flat_map(|series| &series.points);
    let x = axis_for(KL_AXIS, points.map(|point| point.x));
    report.figures.push(Figure {
        name: set.name.into(),
        title: format!("Word errors against KL: {} matrices", set.name),
        caption: format!(
            "{} sentences. With no model, {:.1}% of the words are wrong.",
            corpus.matrices.len(),
            100.0 * unaided.unwrap_or(0.0)
        ),
        plot: Curves::plot(x, Axis::from_zero("word errors (%)"), series),
    });
    Ok(())
}

pub(crate) fn run(file: &ConfigFile, folder: &Path, warnings: &mut Warnings) -> Result<Report> {
    let config: Config = file.parse()?;
    file.require_noise(config.noise)?;
    let mut settings = settings::Settings::default();
    settings.set("seed", config.seed);
    let planned = |model: &ModelPlan| model.row.filled(&settings).seeded(config.seed);
    let plans: Vec<PlannedRow> = entries::plans(&config.model, file)?
        .iter()
        .map(planned)
        .collect();
    let sets = test_sets(&config, file, warnings)?;

    let table = Table::new(&[
        ("matrices", ""),
        ("model", ""),
        ("states", ""),
        (
            "KL",
            "Bits a sentence that the model loses against the grammar.",
        ),
        (
            "word errors (%)",
            "Edits over reference words, decoding with the model at weight 1, with no bonus or penalty.",
        ),
        ("note", ""),
    ]);
    let mut report = Report::new(
        config.title.unwrap_or_else(|| file.stem()),
        "recognition",
        table,
    );
    let mut model_files = ModelFiles::new(folder, config.model_format);
    for set in &sets {
        let wanted = (config.write_models != Some(false)).then_some(&mut model_files);
        add_set(&mut report, set, &plans, file, wanted, warnings)?;
    }
    report.attachments = model_files.finish()?;
    let paths = plans
        .iter()
        .flat_map(|plan| plan.recipe.paths())
        .chain([config.source.as_str()]);
    report.inputs = paths.flat_map(|path| file.resolve(path)).collect();
    report.summary = format!(
        "What the bits that a model loses against {} cost a recogniser.",
        config.source
    );
    report.results = json!({ "models": report.records });
    report.table = report.table.without_empty_columns();
    Ok(report)
}
