//! The experiment on generated lattices: entropy against scale, and the time of the linear and the cubic method.

use std::ops::RangeInclusive;

use rand::Rng;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::timing::timed;
use crate::analysis::left_to_right::matrix_entropy;
use crate::analysis::paths::Paths;
use crate::error::Result;
use crate::experiment::config::{ConfigFile, Sweep};
use crate::model::{Arc, Automaton, Body, End, Model, StateNames, Symbols, WordId};
use crate::numeric::gaussian::normal;
use crate::numeric::{Stage, Weight, memory, seeded};
use crate::report::plot::{Axis, Curves, Point, Series};
use crate::report::table::{Cell, Table};
use crate::report::{Detail, Figure, Report};

/// The number of arcs that leave each state but the last.
const BRANCHES: usize = 4;
/// The most frames that an arc spans.
const LONGEST_WORD: usize = 8;
/// The size of the vocabulary, which plays no part in the entropy of paths.
const WORDS: u32 = 100;
/// The mean cost of a frame, in nats. Acoustic costs are of about this size, at which plain probabilities underflow.
const COST_PER_FRAME: f64 = 100.0;
/// The acoustic scale of the lattices that are timed: a usual one in recognition.
const TIMED_SCALE: f64 = 0.1;
/// The scales and spreads that a config may ask for.
const FACTORS: RangeInclusive<f64> = 1e-6..=1e3;
/// The most states of a lattice on which the matrix method is timed, since its time grows with their cube.
const MOST_CUBIC_STATES: usize = 3_000;
/// The memory that an arc takes, with its copies and indexes.
const ARC_BYTES: f64 = 100.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "kind")]
    _kind: String,
    title: Option<String>,
    #[serde(default)]
    seed: u64,
    /// The number of states of each lattice that is timed.
    states: Sweep<usize>,
    scales: Sweep<f64>,
    /// The standard deviations of the arcs' log scores. Each gives a curve of entropy against scale.
    spreads: Sweep<f64>,
}

/// The entropy of one lattice and the time that it takes, by the linear and by the cubic (matrix) method. The cubic
/// method is left out on a large lattice.
#[derive(Serialize)]
struct Timing {
    states: usize,
    arcs: usize,
    entropy_bits: f64,
    matrix_entropy_bits: Option<f64>,
    linear_seconds: f64,
    cubic_seconds: Option<f64>,
}

/// One point of the curves of entropy against scale.
#[derive(Serialize)]
struct ScaledEntropy {
    spread: f64,
    scale: f64,
    entropy_bits: f64,
}

pub(crate) fn run(file: &ConfigFile) -> Result<Report> {
    let config: Config = file.parse()?;
    let sizes = &config.states.0;
    let scales = &config.scales.0;
    let spreads = &config.spreads.0;
    let are_factors_allowed = scales
        .iter()
        .chain(spreads)
        .all(|factor| FACTORS.contains(factor));
    if sizes.iter().any(|&states| states < 2) || !are_factors_allowed {
        return Err(file.error(
            "a lattice has 2 states or more, and scales and spreads lie between 1e-6 and 1000",
        ));
    }

    let mut timings = Vec::new();
    let stage = Stage::new("timing lattices", 1);
    for &states in sizes {
        stage.reach(timings.len() as f64 / sizes.len() as f64)?;
        timings.push(time_methods(states, spreads[0], config.seed)?);
    }
    let mut entropies = Vec::new();
    for &spread in spreads {
        for &scale in scales {
            let lattice = generate(sizes[0], spread, scale, config.seed);
            entropies.push(ScaledEntropy {
                spread,
                scale,
                entropy_bits: linear_entropy(&lattice)?,
            });
        }
    }

    let title = config.title.unwrap_or_else(|| file.stem());
    let mut report = Report::new(title, "lattices", timing_table(&timings));
    report.summary = "The entropy of generated lattices, and what it costs to compute.".into();
    report.results = json!({ "sizes": timings, "scales": entropies });
    report.records = timings.iter().map(|timing| json!(timing)).collect();
    report.figures = vec![
        scale_figure(&entropies, scales.len(), sizes[0]),
        time_figure(&timings),
    ];
    report.details = vec![scale_detail(&entropies)];
    Ok(report)
}

/// A random lattice. An arc costs [`COST_PER_FRAME`] for each frame that it spans, plus normal noise with the standard
/// deviation `spread`; that sum is multiplied by `scale`.
fn generate(states: usize, spread: f64, scale: f64, seed: u64) -> Automaton {
    let mut lattice = Automaton::new(StateNames::counted(states), Symbols::default());
    let mut rng = seeded(seed, 0);
    for word in 0..WORDS {
        lattice.words.intern(&format!("w{word}"));
    }
    let last = states - 1;
    for from in 0..last {
        for branch in 0..BRANCHES {
            // One arc leads to the next state, so that every state is on a path.
            let frames = if branch == 0 {
                1
            } else {
                rng.random_range(1..=LONGEST_WORD.min(last - from))
            };
            let score = spread * normal(&mut rng) - COST_PER_FRAME * frames as f64;
            let word = WordId(rng.random_range(0..WORDS));
            lattice.arcs.push(Arc {
                from: from.into(),
                to: (from + frames).into(),
                word,
                weight: Weight::from_ln(scale * score),
            });
        }
    }
    let end = |state: usize| End {
        state: state.into(),
        weight: Weight::ONE,
    };
    lattice.starts.push(end(0));
    lattice.finals.push(end(last));
    lattice
}

fn linear_entropy(lattice: &Automaton) -> Result<f64> {
    Ok(Paths::of(lattice)?.expectations().entropy_bits)
}

fn time_methods(states: usize, spread: f64, seed: u64) -> Result<Timing> {
    memory::require(states as f64 * BRANCHES as f64 * ARC_BYTES, || {
        format!("a lattice of {states} states")
    })?;
    let lattice = generate(states, spread, TIMED_SCALE, seed);
    let (entropy_bits, linear_seconds) = timed(|| linear_entropy(&lattice))?;
    let mut timing = Timing {
        states,
        arcs: lattice.arcs.len(),
        entropy_bits,
        matrix_entropy_bits: None,
        linear_seconds,
        cubic_seconds: None,
    };
    if states <= MOST_CUBIC_STATES {
        let proper = Model::new(
            "lattice",
            Body::Automaton(Paths::of(&lattice)?.normalized()),
        );
        let (bits, seconds) = timed(|| matrix_entropy(&proper))?;
        timing.matrix_entropy_bits = Some(bits);
        timing.cubic_seconds = Some(seconds);
    }
    Ok(timing)
}

fn timing_table(timings: &[Timing]) -> Table {
    let mut table = Table::new(&[
        ("states", ""),
        ("arcs", ""),
        (
            "entropy",
            "Bits of uncertainty about the path, at the first spread and a scale of 0.1.",
        ),
        (
            "linear (ms)",
            "Normalising and entropy by forward and backward sums. Timings differ from run to run.",
        ),
        (
            "cubic (ms)",
            "Entropy of the normalised lattice by Grenander's matrix method.",
        ),
        ("difference", "Between the two methods' entropies, in bits."),
    ]);
    let milliseconds = |seconds: f64| 1e3 * seconds;
    for timing in timings {
        let difference = timing
            .matrix_entropy_bits
            .map(|bits| (bits - timing.entropy_bits).abs());
        table.rows.push(vec![
            Cell::Count(timing.states),
            Cell::Count(timing.arcs),
            Cell::Exact(timing.entropy_bits),
            Cell::Exact(milliseconds(timing.linear_seconds)),
            timing.cubic_seconds.map(milliseconds).into(),
            difference.into(),
        ]);
    }
    table
}

/// The plot of entropy against scale. `entropies` has `scale_count` consecutive points for each spread.
fn scale_figure(entropies: &[ScaledEntropy], scale_count: usize, states: usize) -> Figure {
    let curves = entropies.chunks(scale_count).map(|curve| {
        let points = curve
            .iter()
            .map(|point| Point::at(point.scale, point.entropy_bits));
        (format!("spread {}", curve[0].spread), points.collect())
    });
    Figure {
        name: "scale".into(),
        title: "Entropy against scale".into(),
        caption: format!(
            "Lattices of {states} states. A small scale makes all paths alike; a large one leaves only the best. \
             The spread is the standard deviation of an arc's log score."
        ),
        plot: Curves::plot(
            Axis::logarithmic("scale"),
            Axis::from_zero("entropy (bits)"),
            Series::each(curves),
        ),
    }
}

fn time_figure(timings: &[Timing]) -> Figure {
    let linear = timings
        .iter()
        .map(|timing| Point::at(timing.states as f64, timing.linear_seconds));
    let cubic = timings
        .iter()
        .filter_map(|timing| Some(Point::at(timing.states as f64, timing.cubic_seconds?)));
    let series = Series::each([
        ("linear method".into(), linear.collect()),
        ("matrix method".into(), cubic.collect()),
    ]);
    Figure {
        name: "time".into(),
        title: "Time against size".into(),
        caption: "The slope is the power of the size that the time grows with.".into(),
        plot: Curves::plot(
            Axis::logarithmic("states"),
            Axis::logarithmic("seconds"),
            series,
        ),
    }
}

fn scale_detail(entropies: &[ScaledEntropy]) -> Detail {
    let mut table = Table::new(&[("spread", ""), ("scale", ""), ("entropy", "")]);
    for point in entropies {
        let row = [point.spread, point.scale, point.entropy_bits];
        table.rows.push(row.map(Cell::Exact).into());
    }
    Detail {
        title: "Entropy by scale".into(),
        table: Some(table),
        ..Detail::default()
    }
}
