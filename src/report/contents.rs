//! What a report holds, whatever the experiment.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::folder::File;
use super::plot::Plot;
use super::table::Table;
use super::table_formats;
use crate::divergence::explanation::Explanation;

/// The version of `results.json`.
const FORMAT_VERSION: u32 = 1;

pub(crate) struct Report {
    pub title: String,
    /// What was found, in a few sentences.
    pub summary: String,
    /// The text of the config.
    pub config: String,
    /// The stem of the table's files.
    pub table_name: &'static str,
    pub table: Table,
    /// The links of each row of the table. It is empty if the rows have no links.
    pub links: Vec<RowLinks>,
    /// The table's rows as flat JSON objects at full precision, for CSV.
    pub records: Vec<Value>,
    /// The means over seeds, if some model has several.
    pub over_seeds: Option<Summary>,
    /// An object with the keys of `results.json` that are this experiment's own.
    pub results: Value,
    pub figures: Vec<Figure>,
    pub details: Vec<Detail>,
    pub warnings: Vec<String>,
    /// Warnings for the caller about what plots leave out. On the page they are in the captions.
    pub plot_warnings: Vec<String>,
    /// A message for each row that failed, and so has no figures.
    pub failures: Vec<String>,
    /// Further files for the report's folder, such as the models that the run built.
    pub attachments: Vec<File>,
    /// The model files that the run has read. They are never removed as leftovers of an earlier run.
    pub inputs: Vec<PathBuf>,
}

/// A table that sums up the report's rows, with its rows as flat JSON objects for CSV.
pub(crate) struct Summary {
    pub table: Table,
    pub records: Vec<Value>,
}

/// What a row of the table links to on the page.
#[derive(Default)]
pub(crate) struct RowLinks {
    /// The index of the row's section in [`Report::details`].
    pub detail: Option<usize>,
    /// The name of an attachment, which has no character that a link must escape.
    pub file: Option<String>,
}

pub(crate) struct Figure {
    /// The stem of the names of the figure's SVG, PNG and PDF files.
    pub name: String,
    pub title: String,
    pub caption: String,
    pub plot: Plot,
}

/// A section of the page below the table and the plots, such as the one about each model.
#[derive(Default)]
pub(crate) struct Detail {
    pub title: String,
    pub notes: Vec<String>,
    /// A drawing of an automaton, as SVG.
    pub drawing: Option<String>,
    pub table: Option<Table>,
    pub explanation: Option<Explanation>,
    /// The index of the model's colour, for the plot in its explanation.
    pub colour: usize,
}

impl Report {
    pub fn new(title: String, table_name: &'static str, table: Table) -> Self {
        Self {
            title,
            summary: String::new(),
            config: String::new(),
            over_seeds: None,
            table_name,
            table,
            links: Vec::new(),
            records: Vec::new(),
            results: Value::Null,
            figures: Vec::new(),
            details: Vec::new(),
            warnings: Vec::new(),
            plot_warnings: Vec::new(),
            failures: Vec::new(),
            attachments: Vec::new(),
            inputs: Vec::new(),
        }
    }

    /// The table to read first: the summary if there is one, and otherwise that of all rows.
    pub fn main_table(&self) -> &Table {
        self.over_seeds
            .as_ref()
            .map_or(&self.table, |summary| &summary.table)
    }

    /// Adds a CSV file of these flat JSON objects to the report's folder.
    pub fn attach_csv(&mut self, stem: &str, records: &[Value]) {
        self.attachments.push(File::new(
            format!("{stem}.csv"),
            table_formats::csv(records),
        ));
    }

    /// The whole of `results.json`.
    pub fn json(&self) -> Value {
        let mut all = json!({ "format_version": FORMAT_VERSION, "title": self.title });
        if let Some(results) = self.results.as_object() {
            for (key, value) in results {
                all[key] = value.clone();
            }
        }
        all["warnings"] = json!(self.warnings);
        all
    }
}
