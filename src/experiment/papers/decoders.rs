//! The experiment of section 6.5 of Strauß's thesis: each search's time, and how often it misses the best text.

use std::sync::Arc;

use rand::Rng;
use serde::Deserialize;
use serde_json::json;

use super::speech::{self, CorpusConfig, Pace};
use super::timing::timed;
use crate::decode::constraint::Constraint;
use crate::decode::constraint::pattern::Pattern;
use crate::decode::options::Search;
use crate::decode::search::{Searcher, Settings};
use crate::error::{Result, Warnings};
use crate::experiment::config::{ConfigFile, Sweep};
use crate::model::frames::Matrix;
use crate::model::labels::Labels;
use crate::numeric::{Stage, memory, seeded};
use crate::report::plot::{Axis, Curves, Point, Series};
use crate::report::table::{Cell, Table};
use crate::report::{Figure, Report};

/// The rough memory that a digit takes: three or four frames of eleven numbers, and its share of the decoded texts.
const BYTES_PER_DIGIT: f64 = 500.0;

/// The searches and their names. Exact search comes first, since the others are checked against it.
const SEARCHES: [(Search, &str); 6] = [
    (Search::Exact, "exact"),
    (Search::ThreeValues, "three values"),
    (Search::ThreeValuesBeam, "three values, beam"),
    (Search::AStar, "A*"),
    (Search::PlainBeam, "plain beam"),
    (Search::Beam, "merging beam"),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "kind")]
    _kind: String,
    title: Option<String>,
    #[serde(default)]
    seed: u64,
    pattern: String,
    /// How many digits the generated matrices show.
    digits: Sweep<u8>,
    matrices: std::num::NonZeroUsize,
    noise: f64,
    beam: std::num::NonZeroUsize,
    corpus: Option<CorpusConfig>,
}

/// How one search did on one set of matrices.
#[derive(Clone, Copy)]
struct Outcome {
    /// The mean time to decode one matrix.
    milliseconds: f64,
    /// The number of matrices on which the search's text differs from that of exact search.
    disagreements: usize,
}

/// How all searches did on one set of matrices.
struct Race {
    name: String,
    /// How many digits the matrices show, if they are generated.
    digits: Option<u8>,
    matrices: usize,
    /// An outcome for each search, in the order of [`SEARCHES`].
    outcomes: Vec<Outcome>,
}

fn try_each_search(
    expression: &str,
    labels: &Labels,
    matrices: &[Matrix],
    beam: usize,
) -> Result<Vec<Outcome>> {
    let pattern = Pattern::new(expression, labels, None, Settings::default().max_states)?;
    let constraint = Constraint::of_pattern(labels, Arc::new(pattern));
    let mut exact_texts = None;
    let mut outcomes = Vec::new();
    for (search, _) in SEARCHES {
        let settings = Settings {
            search,
            beam,
            ..Settings::default()
        };
        let searcher = Searcher::new(constraint.clone(), settings)?;
        // The first matrix builds the automata, which is not to be timed.
        searcher.texts(&matrices[0])?;
        let texts_of = |matrix| Ok(searcher.texts(matrix)?.texts.pop().map(|best| best.text));
        let (texts, seconds) = timed(|| matrices.iter().map(texts_of).collect::<Result<Vec<_>>>())?;
        let exact_texts = &*exact_texts.get_or_insert_with(|| texts.clone());
        outcomes.push(Outcome {
            milliseconds: 1e3 * seconds / matrices.len() as f64,
            disagreements: texts
                .iter()
                .zip(exact_texts)
                .filter(|(found, exact)| found != exact)
                .count(),
        });
    }
    Ok(outcomes)
}

fn race_on_digits(config: &Config) -> Result<Vec<Race>> {
    let labels = speech::labels_for('0'..='9');
    let count = config.matrices.get();
    let mut rng = seeded(config.seed, 0);
    let mut races = Vec::new();
    let stage = Stage::new("drawing matrices", 1);
    for &digits in &config.digits.0 {
        stage.reach(races.len() as f64 / config.digits.0.len() as f64)?;
        let bytes = count as f64 * (f64::from(digits) + 1.0) * BYTES_PER_DIGIT;
        memory::require(bytes, || format!("{count} matrices"))?;
        let mut matrices = Vec::new();
        for _ in 0..count {
            let text: String = (0..digits).map(|_| rng.random_range('0'..='9')).collect();
            matrices.push(speech::generate(
                &text,
                &labels,
                Pace::Usual,
                config.noise,
                &mut rng,
            ));
        }
        races.push(Race {
            name: format!("{digits} digits"),
            digits: Some(digits),
            matrices: count,
            outcomes: try_each_search(&config.pattern, &labels, &matrices, config.beam.get())?,
        });
    }
    Ok(races)
}

pub(crate) fn run(file: &ConfigFile, warnings: &mut Warnings) -> Result<Report> {
    let config: Config = file.parse()?;
    file.require_noise(config.noise)?;
    let mut races = race_on_digits(&config)?;
    if let Some(named) = &config.corpus
        && let Some(corpus) = named.load(file, warnings)?
    {
        races.push(Race {
            name: format!("corpus: {}", named.kind),
            digits: None,
            matrices: corpus.matrices.len(),
            outcomes: try_each_search(
                &corpus.pattern,
                &corpus.labels,
                &corpus.matrices,
                config.beam.get(),
            )?,
        });
    }

    let mut table = Table::new(&[
        ("matrices", ""),
        ("search", ""),
        ("count", ""),
        (
            "disagreements",
            "Matrices on which the search finds no text, or another than exact search does.",
        ),
        (
            "time (ms)",
            "For one matrix, on one thread. Timings differ from run to run.",
        ),
    ]);
    let mut records = Vec::new();
    for race in &races {
        for (&(_, search), outcome) in SEARCHES.iter().zip(&race.outcomes) {
            table.rows.push(vec![
                race.name.as_str().into(),
                search.into(),
                Cell::Count(race.matrices),
                Cell::Count(outcome.disagreements),
                Cell::Exact(outcome.milliseconds),
            ]);
            records.push(json!({
                "matrices": race.name,
                "search": search,
                "count": race.matrices,
                "disagreements": outcome.disagreements,
                "milliseconds": outcome.milliseconds,
            }));
        }
    }
    let mut report = Report::new(
        config.title.unwrap_or_else(|| file.stem()),
        "decoders",
        table,
    );
    report.summary = format!(
        "Six searches for the best match of {} in generated matrices, with beams of {}.",
        config.pattern, config.beam
    );
    report.figures = figures(&races, config.matrices.get());
    report.results = json!({ "searches": records });
    report.records = records;
    Ok(report)
}

/// The plots of time and of disagreements against the number of digits. Each generated set has `count` matrices.
fn figures(races: &[Race], count: usize) -> Vec<Figure> {
    let curves = |y: Axis, value: &dyn Fn(Outcome) -> f64| {
        let points = |search: usize| {
            let point = |race: &Race| {
                Some(Point::at(
                    f64::from(race.digits?),
                    value(race.outcomes[search]),
                ))
            };
            races.iter().filter_map(point).collect()
        };
        let series = SEARCHES
            .iter()
            .enumerate()
            .map(|(search, &(_, name))| (name.to_owned(), points(search)));
        Curves::plot(Axis::counting("digits shown"), y, Series::each(series))
    };
    let percentage = |outcome: Outcome| 100.0 * outcome.disagreements as f64 / count as f64;
    let why = "The more digits a matrix shows beyond what the pattern allows, the more a search must suppress.";
    vec![
        Figure {
            name: "time".into(),
            title: "Time".into(),
            caption: "Lower is faster.".into(),
            plot: curves(Axis::logarithmic("milliseconds a matrix"), &|outcome| {
                outcome.milliseconds
            }),
        },
        Figure {
            name: "disagreements".into(),
            title: "Disagreements with exact search".into(),
            caption: why.into(),
            plot: curves(Axis::from_zero("share of matrices (%)"), &percentage),
        },
    ]
}
