//! The columns of a study's tidy results, and their values with what is known of each.

use serde_json::{Value, json};

use super::outcome::Outcome;
use crate::analysis::inspect::Inspection;
use crate::analysis::json;
use crate::divergence::compare::Comparison;
use crate::experiment::settings::{self, Settings};
use crate::report::plot::Doubt;
use crate::report::table::Cell;
use crate::report::tables;

const LOWER_BOUND: &str = "lower bound";
/// A number of up to this many characters is shown as it is, since a user most likely wrote it.
const SHORT_NUMBER: usize = 10;

/// One value of a column.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Datum {
    Missing,
    Text(String),
    Number(f64, Doubt),
}

/// The figures that a row has beyond those of its [`Comparison`]: the best KL known, with its kind.
pub(super) fn best_kl(row: &Comparison, source: Option<&Inspection>) -> Value {
    let (kl, doubt) = match tables::kl(row) {
        Cell::Exact(bits) | Cell::Rounded(bits, _) => (Some(bits), Doubt::default()),
        Cell::Estimate(bits, error) => (Some(bits), Doubt::of_error(Some(error))),
        Cell::AtLeast(bits) => (
            Some(bits),
            Doubt {
                is_lower_bound: true,
                ..Doubt::default()
            },
        ),
        // A network's infinite KL has no standard error.
        Cell::Missing | Cell::Text(_) | Cell::Count(_) | Cell::Given(_) => (
            row.kl_estimate_bits.filter(|bits| bits.is_infinite()),
            Doubt::default(),
        ),
    };
    let length = source.and_then(|source| source.expected_sentence_length);
    let per_word = kl
        .zip(length.filter(|length| length.is_finite()))
        .map(|(bits, length)| bits / (length + 1.0));
    json!({ "kl": kl.map(json::value), "kl_kind": kl.map(|_| kind(doubt)), "kl_per_word": per_word.map(json::value) })
}

/// The word for how well a value is known.
pub(super) fn kind(doubt: Doubt) -> &'static str {
    match doubt.error {
        _ if doubt.is_lower_bound => LOWER_BOUND,
        Some(_) => "estimate",
        None => "exact",
    }
}

/// A row as one flat record: its figures, those of its source, and its settings.
pub(super) fn record(outcome: &Outcome, source: Option<&Inspection>, settings: &Settings) -> Value {
    let mut record = json!(Comparison {
        positions: Vec::new(),
        ..outcome.row.clone()
    });
    merge(&mut record, best_kl(&outcome.row, source));
    merge(&mut record, outcome.own_figures());
    let of_source =
        |figure: fn(&Inspection) -> Option<f64>| source.and_then(figure).map(json::value);
    merge(
        &mut record,
        json!({
            "source_entropy_bits": of_source(|source| source.entropy_bits),
            "source_derivational_entropy_bits": of_source(|source| source.derivational_entropy_bits),
            "source_expected_sentence_length": of_source(|source| source.expected_sentence_length),
            "caveats": null,
        }),
    );
    merge(&mut record, json!(settings));
    record
}

/// Adds the keys of one JSON object to another.
pub(super) fn merge(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

/// The names of the columns that are figures, and not settings.
pub(super) fn figures() -> Vec<String> {
    let empty = record(&Outcome::default(), None, &Settings::default());
    empty
        .as_object()
        .into_iter()
        .flat_map(|record| record.keys().cloned())
        .collect()
}

/// Whether a column is a loss, which cannot be negative.
pub(super) fn is_loss(column: &str) -> bool {
    column == "kl" || (column.starts_with("kl_") && column != "kl_kind")
}

impl Datum {
    pub fn of(record: &Value, column: &str) -> Self {
        let number = |column: &str| match &record[column] {
            Value::String(text) if text == "inf" || text == "-inf" => text.parse().ok(),
            value => value.as_f64(),
        };
        let Some(value) = number(column) else {
            return match &record[column] {
                Value::Null => Self::Missing,
                other => Self::Text(settings::text(other)),
            };
        };
        let kl_error = number("kl_standard_error_bits");
        let best_error = kl_error.filter(|_| record["kl_kind"] == "estimate");
        let error = match column {
            "kl" => best_error,
            "kl_per_word" => best_error
                .zip(number("source_expected_sentence_length"))
                .map(|(error, length)| error / (length + 1.0)),
            "kl_estimate_bits" => kl_error,
            "kl_per_word_bits" => number("kl_per_word_standard_error_bits"),
            _ => None,
        };
        let is_lower_bound = match column {
            "kl" | "kl_per_word" => record["kl_kind"] == LOWER_BOUND,
            _ => column == "kl_lower_bound_bits",
        };
        Self::Number(
            value,
            Doubt {
                error,
                deviation: None,
                is_lower_bound,
            },
        )
    }

    pub fn number(&self) -> Option<(f64, Doubt)> {
        match *self {
            Self::Number(value, doubt) => Some((value, doubt)),
            Self::Missing | Self::Text(_) => None,
        }
    }

    /// The mean of the numbers among the values of several seeds, with their sample standard deviation. Without
    /// numbers, it is the first value.
    ///
    /// Its standard error is the mean of theirs, since estimates that share a sample err together.
    pub fn mean(data: &[Self]) -> Self {
        let numbers: Vec<(f64, Doubt)> = data.iter().filter_map(Self::number).collect();
        let Some(&(first, _)) = numbers.first() else {
            return data.first().cloned().unwrap_or(Self::Missing);
        };
        let count = numbers.len() as f64;
        let values = numbers.iter().map(|&(value, _)| value);
        if let Some(infinite) = values.clone().find(|value| value.is_infinite()) {
            return Self::Number(infinite, Doubt::default());
        }
        // Summing the differences from one value keeps the mean of equal values exact.
        let mean = first + values.clone().map(|value| value - first).sum::<f64>() / count;
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        let errors = numbers.iter().filter_map(|(_, doubt)| doubt.error);
        let doubt = Doubt {
            error: errors
                .reduce(|sum, error| sum + error)
                .map(|sum| sum / count),
            deviation: (count > 1.0).then(|| (squares / (count - 1.0)).sqrt()),
            is_lower_bound: numbers.iter().any(|(_, doubt)| doubt.is_lower_bound),
        };
        Self::Number(mean, doubt)
    }

    pub fn json(&self) -> Value {
        match self {
            Self::Missing => Value::Null,
            Self::Text(text) => text.as_str().into(),
            Self::Number(value, _) => settings::from_number(*value),
        }
    }

    /// The value as text, with its doubt.
    pub fn describe(&self) -> String {
        match self {
            Self::Missing => "none".into(),
            Self::Text(text) => text.clone(),
            Self::Number(value, doubt)
                if *doubt == Doubt::default() && value.to_string().len() <= SHORT_NUMBER =>
            {
                value.to_string()
            }
            Self::Number(value, doubt) => doubt.describe(*value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_mean_has_the_deviation_of_the_seeds_and_the_weakest_kind() {
        let exact = |value| Datum::Number(value, Doubt::default());
        let estimate = Datum::Number(6.0, Doubt::of_error(Some(0.3)));
        let (mean, doubt) = Datum::mean(&[exact(1.0), Datum::Missing, exact(2.0), estimate])
            .number()
            .unwrap();
        assert_close(mean, 3.0, 1e-15);
        assert_close(doubt.deviation.unwrap(), 7f64.sqrt(), 1e-15);
        assert_close(doubt.error.unwrap(), 0.1, 1e-15);
        assert_eq!(Datum::mean(&[exact(1.0)]), exact(1.0));
        assert_eq!(
            Datum::mean(&[exact(1.0), exact(f64::INFINITY)]),
            exact(f64::INFINITY)
        );
    }
}
