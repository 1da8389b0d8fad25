//! The experiment of section 5.1 of Strauß's thesis: which objective finds the right word of a vocabulary most often.

use std::num::NonZeroUsize;
use std::sync::Arc;

use indexmap::IndexSet;
use rand::Rng;
use serde::Deserialize;
use serde_json::json;

use super::speech::{self, Corpus, CorpusConfig, Pace};
use super::timing::timed;
use crate::decode::constraint::Constraint;
use crate::decode::constraint::pattern::Pattern;
use crate::decode::constraint::vocabulary::Vocabulary;
use crate::decode::options::Objective;
use crate::decode::search::{Searcher, Settings};
use crate::error::{Result, Warnings};
use crate::experiment::config::{ConfigFile, Sweep};
use crate::numeric::{Stage, memory, seeded};
use crate::report::plot::{Bar, Bars, Plot};
use crate::report::table::{Cell, Table};
use crate::report::{Figure, Report};
use crate::sentences::error_rates::Errors;

/// Words are made of few letters, so that they lie as close together as a language's, and often double a letter.
const LETTERS: std::ops::RangeInclusive<char> = 'a'..='j';
const WORD_LENGTHS: std::ops::RangeInclusive<usize> = 3..=7;
/// The largest vocabulary. Only about ten million words can be generated, so drawing more distinct ones is slow.
const MOST_WORDS: usize = 1_000_000;
/// The rough memory that one word's matrix takes: thirty frames of eleven numbers.
const BYTES_PER_MATRIX: f64 = 3e3;

/// The objectives and their names, in the order of the thesis's Table 5.2.
const OBJECTIVES: [(Objective, &str); 6] = [
    (Objective::Levenshtein, "levenshtein"),
    (Objective::Hamming, "hamming"),
    (Objective::Path, "path"),
    (Objective::OptionalBlank, "optional-blank"),
    (Objective::IgnoredBlank, "ignored-blank"),
    (Objective::Ctc, "ctc"),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "kind")]
    _kind: String,
    title: Option<String>,
    #[serde(default)]
    seed: u64,
    /// The sizes of the vocabularies. The matrices show words of the smallest vocabulary, which the others contain.
    words: Sweep<NonZeroUsize>,
    matrices: NonZeroUsize,
    noise: f64,
    corpus: Option<CorpusConfig>,
}

/// How one objective did on one set of matrices.
struct Outcome {
    matrices: String,
    count: usize,
    /// The objective's index in [`OBJECTIVES`].
    objective: usize,
    word_error_rate: Option<f64>,
    /// The mean time to decode one matrix.
    milliseconds: f64,
}

fn try_each_objective(
    name: &str,
    corpus: &Corpus,
    constraint: &Constraint,
) -> Result<Vec<Outcome>> {
    let stage = Stage::new(name, OBJECTIVES.len());
    let mut outcomes = Vec::new();
    for (number, &(objective, _)) in OBJECTIVES.iter().enumerate() {
        let settings = Settings {
            objective,
            ..Settings::default()
        };
        let searcher = Searcher::new(constraint.clone(), settings)?;
        let text_of = |matrix| {
            Ok(searcher
                .texts(matrix)?
                .texts
                .into_iter()
                .next()
                .unwrap_or_default()
                .text)
        };
        // The first matrix builds the automata, which is not to be timed.
        text_of(&corpus.matrices[0])?;
        let (texts, seconds) = timed(|| {
            corpus
                .matrices
                .iter()
                .map(text_of)
                .collect::<Result<Vec<_>>>()
        })?;
        let pairs = texts.iter().zip(&corpus.truths);
        outcomes.push(Outcome {
            matrices: name.into(),
            count: texts.len(),
            objective: number,
            word_error_rate: Errors::of(pairs.map(|(found, truth)| (&**found, &**truth)))
                .word_rate(),
            milliseconds: 1e3 * seconds / texts.len() as f64,
        });
        stage.step()?;
    }
    Ok(outcomes)
}

fn random_words(count: usize, rng: &mut impl Rng) -> Vec<String> {
    let mut words = IndexSet::<String>::new();
    while words.len() < count {
        let length = rng.random_range(WORD_LENGTHS);
        words.insert((0..length).map(|_| rng.random_range(LETTERS)).collect());
    }
    words.into_iter().collect()
}

fn on_generated_words(
    config: &Config,
    file: &ConfigFile,
    warnings: &mut Warnings,
) -> Result<Vec<Outcome>> {
    let sizes = config.words.0.iter().map(|size| size.get());
    let extremes = sizes.clone().min().zip(sizes.clone().max());
    let Some((smallest, largest)) = extremes.filter(|&(_, largest)| largest <= MOST_WORDS) else {
        return Err(file.error(format!("`words` must list sizes from 1 to {MOST_WORDS}")));
    };
    let count = config.matrices.get();
    memory::require(count as f64 * BYTES_PER_MATRIX, || {
        format!("{count} matrices")
    })?;
    let mut rng = seeded(config.seed, 0);
    let words = random_words(largest, &mut rng);
    let labels = speech::labels_for(LETTERS);
    let truths: Vec<String> = (0..count)
        .map(|_| words[rng.random_range(0..smallest)].clone())
        .collect();
    let mut outcomes = Vec::new();
    for (pace, pace_name) in [(Pace::Usual, "usual"), (Pace::Subsampled, "subsampled")] {
        let mut matrices = Vec::new();
        for word in &truths {
            matrices.push(speech::generate(
                word,
                &labels,
                pace,
                config.noise,
                &mut rng,
            ));
        }
        let corpus = Corpus {
            labels: labels.clone(),
            matrices,
            truths: truths.clone(),
            pattern: String::new(),
        };
        for size in sizes.clone() {
            let vocabulary = Vocabulary::new(&words[..size], &labels, warnings)?;
            let constraint = Constraint::of_single_word(&labels, &vocabulary);
            outcomes.extend(try_each_objective(
                &format!("{pace_name}, {size}"),
                &corpus,
                &constraint,
            )?);
        }
    }
    Ok(outcomes)
}

pub(crate) fn run(file: &ConfigFile, warnings: &mut Warnings) -> Result<Report> {
    let config: Config = file.parse()?;
    file.require_noise(config.noise)?;
    let mut outcomes = on_generated_words(&config, file, warnings)?;
    if let Some(named) = &config.corpus
        && let Some(corpus) = named.load(file, warnings)?
    {
        let pattern = Pattern::new(
            &corpus.pattern,
            &corpus.labels,
            None,
            Settings::default().max_states,
        )?;
        let constraint = Constraint::of_pattern(&corpus.labels, Arc::new(pattern));
        outcomes.extend(try_each_objective(
            &format!("corpus: {}", named.kind),
            &corpus,
            &constraint,
        )?);
    }
    Ok(report(
        config.title.unwrap_or_else(|| file.stem()),
        &outcomes,
    ))
}

fn report(title: String, outcomes: &[Outcome]) -> Report {
    let mut table = Table::new(&[
        (
            "matrices",
            "The network, and the words of the vocabulary. A subsampled network has one frame for a letter, and a blank after only half of them.",
        ),
        ("objective", ""),
        ("count", ""),
        ("word errors (%)", "Edits over reference words."),
        (
            "time (ms)",
            "For one matrix, on one thread. Timings differ from run to run.",
        ),
    ]);
    table.digits = 2;
    let mut records = Vec::new();
    let mut bars = Vec::new();
    for outcome in outcomes {
        let (_, objective) = OBJECTIVES[outcome.objective];
        let percentage = outcome.word_error_rate.map(|rate| 100.0 * rate);
        table.rows.push(vec![
            outcome.matrices.as_str().into(),
            objective.into(),
            Cell::Count(outcome.count),
            percentage.into(),
            Cell::Exact(outcome.milliseconds),
        ]);
        records.push(json!({
            "matrices": outcome.matrices,
            "objective": objective,
            "count": outcome.count,
            "word_error_rate": outcome.word_error_rate,
            "milliseconds": outcome.milliseconds,
        }));
        bars.push(Bar {
            label: format!("{}: {objective}", outcome.matrices),
            colour: outcome.objective,
            value: percentage,
            text: Cell::from(percentage).text(1),
        });
    }
    let mut report = Report::new(title, "objectives", table);
    report.summary =
        "Six objectives choose among the words of a vocabulary, on the same generated matrices."
            .into();
    report.figures = vec![Figure {
        name: "errors".into(),
        title: "Word errors".into(),
        caption: "For each network and size of vocabulary. Shorter is better.".into(),
        plot: Plot::Bars(Bars {
            axis: "word errors (%)".into(),
            bars,
            levels: Vec::new(),
        }),
    }];
    report.results = json!({ "objectives": records });
    report.records = records;
    report
}
