//! The tables of models' figures, for the terminal and for reports alike.

use std::ops::Range;

use super::table::{Cell, Table};
use crate::analysis::inspect::Inspection;
use crate::divergence::compare::Comparison;
#[cfg(feature = "plots")]
use crate::divergence::losses::Loss;
use crate::formats::text::excerpt;
use crate::numeric::Accuracy;

/// The highest coverage that four decimals tell from 1.
const NEARLY_COMPLETE: f64 = 0.9999;
/// A natural logarithm of a total mass that is nearer to 0 than this is rounding error, and is shown as 0.
const LN_ROUNDING: f64 = 1e-12;
/// A natural logarithm of a total mass that is further from 0 than this gets a row, as the mass is then hard to read.
const LN_WORTH_SHOWING: f64 = 10.0;
/// The most characters of a note or a best path in the table of many models.
const LONGEST_CELL: usize = 70;
/// The most characters of the best path in the table of one model.
const LONGEST_PATH: usize = 200;
/// The number of decimals in a table that has one figure a row.
pub(super) const FINE_DIGITS: usize = 8;

pub(crate) fn quoted(sentence: &str) -> String {
    if sentence.is_empty() {
        "the empty sentence".into()
    } else {
        format!("\"{sentence}\"")
    }
}

/// A cell for `value` that ends at the last reliable digit of a figure of this `size` with `digits` significant digits.
/// By default the size is the value's own, and the accuracy is full.
pub(crate) fn to_digits(value: Option<f64>, digits: Option<u32>, size: Option<f64>) -> Cell {
    let accuracy = digits.map_or(Accuracy::FULL, Accuracy);
    value.map_or(Cell::Missing, |value| {
        Cell::to_accuracy(value, accuracy, size.unwrap_or(value))
    })
}

/// A model's KL divergence: the exact value if that is known, or else an estimate, or else a lower bound.
pub(crate) fn kl(row: &Comparison) -> Cell {
    match (
        row.kl_bits,
        row.kl_estimate_bits.zip(row.kl_standard_error_bits),
        row.kl_lower_bound_bits,
    ) {
        (Some(exact), ..) => to_digits(Some(exact), row.significant_digits, row.cross_entropy_bits),
        (_, Some((estimate, error)), _) => Cell::Estimate(estimate, error),
        (.., bound) => bound.map_or(Cell::Missing, Cell::AtLeast),
    }
}

fn kl_per_word(row: &Comparison) -> Cell {
    match row
        .kl_per_word_bits
        .zip(row.kl_per_word_standard_error_bits)
    {
        Some((bits, error)) => Cell::Estimate(bits, error),
        None => row.kl_per_word_bits.into(),
    }
}

/// A table of each network's mean loss over ranges of positions that double in length: 1, 2-3, 4-7 and so on.
pub(crate) fn positions(rows: &[Comparison]) -> Option<Table> {
    let networks: Vec<&Comparison> = rows
        .iter()
        .filter(|row| !row.positions.is_empty())
        .collect();
    let longest = networks.iter().map(|row| row.positions.len()).max()?;
    let runs = (0..=longest.ilog2()).map(|power| 1 << power..(2 << power).min(longest + 1));
    let label = |run: Range<usize>| match run.len() {
        1 => run.start.to_string(),
        _ => format!("{}-{}", run.start, run.end - 1),
    };
    let labels: Vec<String> = runs.clone().map(label).collect();
    let mut columns = vec![("KL at position", "")];
    columns.extend(labels.iter().map(|label| (label.as_str(), "")));
    let mut table = Table::new(&columns);
    for row in networks {
        let mean = |run: Range<usize>| {
            let losses = row.positions.iter().skip(run.start - 1).take(run.len());
            let bits: f64 = losses
                .clone()
                .map(|loss| loss.kl_bits * loss.sentences as f64)
                .sum();
            let count: usize = losses.map(|loss| loss.sentences).sum();
            Cell::from((count > 0).then(|| bits / count as f64))
        };
        table.rows.push(
            [row.name.as_str().into()]
                .into_iter()
                .chain(runs.clone().map(mean))
                .collect(),
        );
    }
    Some(table)
}

pub(crate) fn comparison(rows: &[Comparison]) -> Table {
    let mut table = Table::new(&[
        ("model", ""),
        ("states", ""),
        ("arcs", ""),
        (
            "coverage",
            "The source's probability of the sentences that the model accepts.",
        ),
        (
            "cross-entropy",
            "Bits a sentence to encode the source's sentences with the model; infinite if it rejects any.",
        ),
        (
            "if accepted",
            "The same, over the accepted sentences alone.",
        ),
        (
            "perplexity",
            "The model's mean number of choices for each word, with a sentence's end counted as a word.",
        ),
        (
            "KL",
            "Bits a sentence that the model loses: cross-entropy less the source's entropy. It is exact only if that entropy is.",
        ),
        (
            "KL a word",
            "For a network: the mean divergence of the next word's distribution on its text, with a sentence's end counted as a word.",
        ),
        ("note", ""),
    ]);
    for row in rows {
        let rejects = row.cross_entropy_bits != row.covered_cross_entropy_bits;
        let note = row
            .rejected_example
            .as_ref()
            .map(|sentence| format!("rejects {}", quoted(sentence)));
        let note = row
            .error
            .as_ref()
            .map(|reason| format!("failed: {}", reason.lines().next().unwrap_or_default()))
            .or(note);
        table.rows.push(vec![
            row.name.as_str().into(),
            row.states.into(),
            row.arcs.into(),
            // Rounding must not make a model that rejects something look complete.
            row.coverage.map_or(Cell::Missing, |p| {
                if rejects && p > NEARLY_COMPLETE {
                    Cell::AtLeast(NEARLY_COMPLETE)
                } else {
                    Cell::Exact(p)
                }
            }),
            to_digits(row.cross_entropy_bits, row.significant_digits, None),
            to_digits(
                row.covered_cross_entropy_bits.filter(|_| rejects),
                row.significant_digits,
                None,
            ),
            to_digits(row.perplexity, row.significant_digits, None),
            kl(row),
            kl_per_word(row),
            note.map_or(Cell::Missing, Cell::Text),
        ]);
    }
    table.without_empty_columns()
}

pub(crate) fn entropy_estimate(source: &Inspection) -> Option<Cell> {
    Some(Cell::Estimate(
        source.entropy_estimate_bits?,
        source.entropy_standard_error_bits?,
    ))
}

/// One line on a source's entropy.
pub(crate) fn headline(source: &Inspection) -> String {
    let bits = to_digits(
        source.entropy_bits.or(source.derivational_entropy_bits),
        source.significant_digits,
        None,
    )
    .text(4);
    let estimate = entropy_estimate(source).map_or(String::new(), |cell| {
        format!(", and is estimated at {}", cell.text(4))
    });
    match source.unambiguous {
        Some(true) => format!(
            "{}: unambiguous, with an entropy of {bits} bits a sentence",
            source.name
        ),
        _ if source.entropy_bits.is_some() => format!(
            "{}: its sentences have an entropy of {bits} bits",
            source.name
        ),
        _ => format!(
            "{}: {}, so its entropy is at most {bits} bits a sentence{estimate}",
            source.name,
            if source.unambiguous.is_some() {
                "ambiguous"
            } else {
                "not proved unambiguous"
            }
        ),
    }
}

fn entropy(model: &Inspection) -> Cell {
    let error = model
        .derivational_entropy_standard_error_bits
        .filter(|&error| error > 0.0);
    model.derivational_entropy_bits.zip(error).map_or(
        to_digits(
            model.derivational_entropy_bits,
            model.significant_digits,
            None,
        ),
        |(bits, error)| Cell::Estimate(bits, error),
    )
}

/// The table of many models, with a row for each.
pub(crate) fn inspections(models: &[Inspection]) -> Table {
    let labels = [
        "model",
        "rules",
        "states",
        "arcs",
        "ln total mass",
        "mean length",
        "state entropy",
        "entropy",
        "P(best)",
        "best path",
    ];
    let mut table = Table::new(&labels.map(|label| (label, "")));
    for model in models {
        let last = if model.derivational_entropy_bits.is_some() {
            model.best_path.as_ref()
        } else {
            model.notes.last()
        };
        let sizes = [model.rules, model.states, model.arcs].map(Cell::from);
        let figures = [
            model
                .ln_total_mass
                .map(|ln| if ln.abs() < LN_ROUNDING { 0.0 } else { ln }),
            model.expected_sentence_length,
            model.state_entropy_bits,
        ]
        .map(Cell::from);
        let rest = [
            entropy(model),
            model.best_path_probability.into(),
            last.map_or(Cell::Missing, |text| {
                Cell::Text(excerpt(text, LONGEST_CELL))
            }),
        ];
        table.rows.push(
            [model.name.as_str().into()]
                .into_iter()
                .chain(sizes)
                .chain(figures)
                .chain(rest)
                .collect(),
        );
    }
    table.without_empty_columns()
}

/// The table of one model, with a row for each figure that is known.
pub(crate) fn inspection(model: &Inspection) -> Table {
    let mut table = Table::new(&[
        ("figure", ""),
        ("value", ""),
        ("fraction", ""),
        ("meaning", ""),
    ]);
    let mut add = |label: &str, value: Cell, meaning: &str| {
        let fraction = model
            .exact
            .as_ref()
            .and_then(|exact| match label {
                "total mass" => exact.total_mass.clone(),
                "expected sentence length" => exact.expected_sentence_length.clone(),
                "expected derivation length" => exact.expected_derivation_length.clone(),
                _ => None,
            })
            .map_or(Cell::Missing, Cell::Text);
        if value != Cell::Missing {
            table
                .rows
                .push(vec![label.into(), value, fraction, meaning.into()]);
        }
    };
    add("kind", model.kind.into(), "");
    add("rules", model.rules.into(), "");
    add("nonterminals", model.nonterminals.into(), "");
    add("states", model.states.into(), "");
    add("arcs", model.arcs.into(), "");
    add("order", model.order.into(), "");
    add(
        "n-grams",
        model
            .ngrams
            .as_ref()
            .map_or(Cell::Missing, |counts| Cell::Text(format!("{counts:?}"))),
        "listed, by length",
    );
    add("terminals", model.terminals.into(), "");
    add(
        "proper",
        model.proper.into(),
        "every set of choices sums to 1",
    );
    add("consistent", model.consistent.into(), "the total mass is 1");
    add(
        "self-embedding",
        model.self_embedding.into(),
        "if not, the language is regular",
    );
    add(
        "deterministic",
        model.deterministic.into(),
        "at most one arc for a state and a word",
    );
    let unambiguous = if model.unambiguous.is_none() && model.proper.is_some() {
        "not proved".into()
    } else {
        model.unambiguous.into()
    };
    add("unambiguous", unambiguous, "one derivation a sentence");
    add(
        "left to right",
        model.left_to_right.into(),
        "no cycles but self-loops",
    );
    add(
        "total mass",
        model.total_mass.into(),
        "the sum over all derivations",
    );
    add(
        "ln total mass",
        model
            .ln_total_mass
            .filter(|ln| ln.is_finite() && ln.abs() > LN_WORTH_SHOWING)
            .into(),
        "its natural logarithm",
    );
    add(
        "spectral radius",
        model.spectral_radius.into(),
        "1 is critical",
    );
    add(
        "expected sentence length",
        to_digits(
            model.expected_sentence_length,
            model.significant_digits,
            None,
        ),
        "words",
    );
    add(
        "expected derivation length",
        to_digits(
            model.expected_derivation_length,
            model.significant_digits,
            None,
        ),
        "rules or arcs",
    );
    add(
        "state entropy",
        model.state_entropy_bits.into(),
        "bits; of the state sequence alone",
    );
    let meaning = if model.kind == "hmm" {
        "bits; with the emissions' differential entropy"
    } else {
        "bits a sentence; at least the entropy of sentences"
    };
    add("derivational entropy", entropy(model), meaning);
    if model.derivational_entropy_lower_bits != model.derivational_entropy_upper_bits {
        add(
            "lower bound",
            model.derivational_entropy_lower_bits.into(),
            "on that, for mixtures",
        );
        add(
            "upper bound",
            model.derivational_entropy_upper_bits.into(),
            "",
        );
    }
    match model.entropy_bits {
        Some(_) if model.unambiguous == Some(true) => {}
        Some(bits) => add(
            "entropy of sentences",
            to_digits(Some(bits), model.significant_digits, None),
            "bits a sentence",
        ),
        None => add(
            "entropy of sentences",
            entropy_estimate(model).unwrap_or(Cell::Missing),
            "bits a sentence, from a sample",
        ),
    }
    let path = model
        .best_path
        .as_ref()
        .map_or(String::new(), |words| quoted(&excerpt(words, LONGEST_PATH)));
    add(
        "best path's probability",
        model.best_path_probability.into(),
        &path,
    );
    add(
        "best path's ln probability",
        model
            .best_path_ln_probability
            .filter(|_| model.best_path_probability.is_none())
            .into(),
        &path,
    );
    table.digits = FINE_DIGITS;
    table.without_empty_columns()
}

#[cfg(feature = "plots")]
pub(crate) fn losses(worst: &[Loss]) -> Table {
    let columns = [
        "from",
        "word",
        "to",
        "uses a sentence",
        "weight",
        "fitted weight",
        "bits lost",
    ];
    let mut table = Table::new(&columns.map(|label| (label, "")));
    for loss in worst {
        let text =
            |text: &Option<String>, absent: &str| Cell::from(text.as_deref().unwrap_or(absent));
        let numbers = [
            Some(loss.count),
            Some(loss.weight),
            Some(loss.fitted_weight),
            loss.bits,
        ]
        .map(Cell::from);
        table.rows.push(
            [
                text(&loss.from, "(start)"),
                text(&loss.word, ""),
                text(&loss.to, "(stop)"),
            ]
            .into_iter()
            .chain(numbers)
            .collect(),
        );
    }
    table
}
