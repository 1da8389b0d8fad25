//! The points of a plot: the rows that its filter lets through, averaged over their seeds.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::request::Request;
use crate::experiment::comparison::columns::{self, Datum};
use crate::experiment::comparison::results::Results;
use crate::experiment::comparison::study::Row;
use crate::experiment::settings::{self, Settings};

/// The rows of one source and model that a plot shows as one point.
pub(super) struct MeanRow<'a> {
    /// The first of the rows.
    pub row: &'a Row,
    /// The number of the rows that have a `y`.
    pub runs: usize,
    pub x: Datum,
    pub y: Datum,
    pub color: Datum,
    pub facet: Datum,
    /// The warnings about any of the rows.
    caveats: Option<Value>,
}

pub(super) fn mean_rows<'a>(request: &Request, results: &Results<'a>) -> Vec<MeanRow<'a>> {
    let axes = [&request.x.column, &request.y.column];
    let mut groups = IndexMap::<(usize, Vec<String>), Vec<usize>>::new();
    for (at, record) in results
        .records
        .iter()
        .enumerate()
        .filter(|(_, record)| request.shows(record))
    {
        // Rows are averaged only if they agree in all that the plot shows and that has no mean.
        let has_no_mean = |column: &&String| {
            *column == "seed" || matches!(Datum::of(record, column), Datum::Text(_))
        };
        let distinctions = request
            .color
            .iter()
            .chain(&request.facet)
            .chain(axes.into_iter().filter(has_no_mean));
        let values = distinctions.map(|column| record[column].to_string());
        groups
            .entry((results.rows[at].group, values.collect()))
            .or_default()
            .push(at);
    }
    let mean_row = |mut positions: Vec<usize>| {
        // Both coordinates are means over the same seeds.
        let has_both = |&at: &usize| {
            axes.iter()
                .all(|column| !results.records[at][*column].is_null())
        };
        if positions.iter().any(has_both) {
            positions.retain(has_both);
        }
        let records = || positions.iter().map(|&at| &results.records[at]);
        let first = &results.records[positions[0]];
        let of_first = |column: &Option<String>| {
            column
                .as_ref()
                .map_or(Datum::Missing, |column| Datum::of(first, column))
        };
        let [x, y] = axes.map(|column| without_zero_deviation(results.mean(&positions, column)));
        MeanRow {
            row: results.rows[positions[0]],
            runs: records()
                .filter(|record| !record[&request.y.column].is_null())
                .count(),
            x,
            y,
            color: of_first(&request.color),
            facet: of_first(&request.facet),
            caveats: records()
                .map(|record| record["caveats"].clone())
                .find(|caveats| !caveats.is_null()),
        }
    };
    groups.into_values().map(mean_row).collect()
}

/// The value without its deviation if that is 0, as it is for every setting.
fn without_zero_deviation(mut datum: Datum) -> Datum {
    if let Datum::Number(_, doubt) = &mut datum {
        doubt.deviation.take_if(|deviation| *deviation == 0.0);
    }
    datum
}

impl MeanRow<'_> {
    pub fn settings(&self) -> &Settings {
        &self.row.settings
    }

    /// A setting as text, which is empty if the row lacks it.
    pub fn text(&self, column: &str) -> String {
        self.settings()
            .get(column)
            .map(settings::text)
            .unwrap_or_default()
    }

    /// The names of the point's model and source, and its seed if it has only one.
    pub fn name(&self) -> String {
        let seed = if self.runs == 1 { &["seed"][..] } else { &[] };
        let model = self.settings().describe(&self.text("model"), seed);
        format!("\"{model}\" on {}", self.text("source_label"))
    }

    /// The point's record in the plot's CSV file.
    pub fn record(&self, request: &Request) -> Value {
        let mut record = json!({});
        for (dimension, datum) in [(&request.x, &self.x), (&request.y, &self.y)] {
            record[&dimension.column] = datum.json();
        }
        for (column, datum) in [(&request.color, &self.color), (&request.facet, &self.facet)] {
            if let Some(column) = column {
                record[column] = datum.json();
            }
        }
        for (axis, datum) in [("x", &self.x), ("y", &self.y)] {
            let doubt = datum.number().map(|(_, doubt)| doubt);
            record[format!("{axis}_kind")] = json!(doubt.map(columns::kind));
            record[format!("{axis}_standard_error")] = json!(doubt.and_then(|doubt| doubt.error));
            record[format!("{axis}_deviation")] = json!(doubt.and_then(|doubt| doubt.deviation));
        }
        let names = json!({ "runs": self.runs, "source_label": self.text("source_label"), "model": self.text("model"), "caveats": self.caveats });
        columns::merge(&mut record, names);
        record
    }

    /// The lines that show when the point is pointed at.
    pub fn tooltip(&self, request: &Request) -> String {
        let mut lines = vec![self.text("model"), self.text("source_label")];
        for (dimension, datum) in [(&request.x, &self.x), (&request.y, &self.y)] {
            if *datum != Datum::Missing {
                lines.push(format!("{}: {}", dimension.column, datum.describe()));
            }
        }
        lines.extend((self.runs > 1).then(|| format!("mean of {} runs", self.runs)));
        lines.join("\n")
    }
}
