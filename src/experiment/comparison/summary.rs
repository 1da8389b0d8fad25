//! The summary of a study: a row for each source and model, with the mean and the spread over seeds.

use serde_json::{Value, json};

use super::columns::{self, Datum};
use super::results::{Results, insert_settings};
use crate::analysis::json;
use crate::experiment::settings::{self, Settings};
use crate::report::table::{Cell, Table};
use crate::report::tables;

/// The rows of one source and model.
pub(super) struct Group {
    /// The positions of its rows in the results.
    pub rows: Vec<usize>,
    /// The settings that its rows share.
    pub settings: Settings,
    /// The number of its rows that have a KL.
    pub runs: usize,
    pub kl: Datum,
    failures: usize,
    caveats: Vec<String>,
}

pub(super) fn groups(results: &Results) -> Vec<Group> {
    let group = |rows: Vec<usize>| {
        let settings: Vec<&Settings> = rows.iter().map(|&at| &results.rows[at].settings).collect();
        let known = |column: &'static str| {
            rows.iter()
                .map(move |&at| &results.records[at][column])
                .filter(|value| !value.is_null())
        };
        let caveats: indexmap::IndexSet<String> = known("caveats").map(settings::text).collect();
        Group {
            settings: Settings::shared(&settings),
            runs: known("kl").count(),
            kl: results.mean(&rows, "kl"),
            failures: known("error").count(),
            caveats: caveats.into_iter().collect(),
            rows,
        }
    };
    results.groups().into_iter().map(group).collect()
}

impl Group {
    /// A setting that all of the group's rows share, as text.
    pub fn text(&self, column: &str) -> String {
        self.settings
            .get(column)
            .map(settings::text)
            .unwrap_or_default()
    }

    fn figures(&self) -> Value {
        let kl = self.kl.number();
        json!({
            "runs": self.runs,
            "failures": self.failures,
            "kl_mean_bits": kl.map(|(mean, _)| json::value(mean)),
            "kl_deviation_bits": kl.and_then(|(_, doubt)| doubt.deviation),
            "kl_kind": kl.map(|(_, doubt)| columns::kind(doubt)),
            "kl_standard_error_bits": kl.and_then(|(_, doubt)| doubt.error),
            "caveats": (!self.caveats.is_empty()).then(|| self.caveats.join(" | ")),
        })
    }

    /// The group's entry in `results.json`.
    pub fn json(&self) -> Value {
        let mut entry = json!({ "settings": self.settings });
        columns::merge(&mut entry, self.figures());
        entry
    }

    /// The group as one flat record.
    pub fn record(&self) -> Value {
        let mut record = json!(self.settings);
        columns::merge(&mut record, self.figures());
        record
    }

    /// The mean KL as a table shows it. That of a single row keeps that row's number of digits.
    pub fn kl_cell(&self, results: &Results) -> Cell {
        match (&self.rows[..], self.kl.number()) {
            (&[only], _) => tables::kl(&results.outcomes[only].row),
            (_, Some((mean, doubt))) => doubt.cell(mean),
            (_, None) => Cell::Missing,
        }
    }
}

pub(super) fn table(groups: &[Group], results: &Results) -> Table {
    let mut table = Table::new(&[
        ("model", ""),
        (
            "runs",
            "The number of seeds for which KL is known. A model that no seed affects has one run.",
        ),
        (
            "mean KL",
            "Bits a sentence that the model loses, averaged over the runs.",
        ),
        (
            "deviation",
            "The standard deviation of KL over the runs. It is not the standard error of an estimate, which follows a ±.",
        ),
        ("note", ""),
    ]);
    for group in groups {
        let deviation = group.kl.number().and_then(|(_, doubt)| doubt.deviation);
        let note = (group.failures > 0).then(|| format!("{} failed", group.failures));
        table.rows.push(vec![
            Cell::Text(group.text("model")),
            Cell::Count(group.runs),
            group.kl_cell(results),
            deviation.into(),
            note.map_or(Cell::Missing, Cell::Text),
        ]);
    }
    let mut table = table.without_empty_columns();
    let settings: Vec<&Settings> = groups.iter().map(|group| &group.settings).collect();
    insert_settings(&mut table, 0, &results.source_columns(), &settings);
    table
}
