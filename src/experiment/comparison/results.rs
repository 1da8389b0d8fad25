//! A study's finished rows, as `results.json`, records and tables.

use serde_json::{Value, json};

use super::columns::{self, Datum, merge};
use super::outcome::Outcome;
use super::source_figures::SourceFigures;
use super::study::{Row, Study};
use super::work::Done;
use crate::analysis::inspect::Inspection;
use crate::divergence::compare::Comparison;
use crate::divergence::comparison::share_best_estimate;
use crate::error::{Message, Result, Warnings};
use crate::experiment::config::in_keys;
use crate::experiment::settings::{self, Settings, key_of};
use crate::numeric::{Numbering, Sorting};
use crate::report::table::{Cell, Column, Table};
use crate::report::{Detail, RowLinks, tables};

pub(super) struct Results<'a> {
    pub study: &'a Study,
    /// The figures of each instance of a source. A shard has none for those without a row in it.
    pub sources: Vec<Option<Result<SourceFigures>>>,
    /// The rows that were done, in the study's order.
    pub rows: Vec<&'a Row>,
    pub outcomes: Vec<Outcome>,
    pub records: Vec<Value>,
}

impl<'a> Results<'a> {
    /// Gathers what was `done` for each instance of a source, and adds its warnings to `warnings`.
    pub fn new(study: &'a Study, done: Vec<Option<Done>>, warnings: &mut Warnings) -> Self {
        let mut sources = Vec::new();
        let mut caveats = Vec::new();
        let mut finished = Vec::new();
        for (instance, done) in study.instances.iter().zip(done) {
            let Some(mut done) = done else {
                sources.push(None);
                caveats.push(Vec::new());
                continue;
            };
            if let Ok(source) = &mut done.source {
                // Among estimates that are equally sure the first wins, so the rows must be in order.
                done.rows.sort_by_number(|&(index, _)| index);
                let mut rows: Vec<&mut Comparison> = done
                    .rows
                    .iter_mut()
                    .map(|(_, outcome)| &mut outcome.row)
                    .collect();
                share_best_estimate(&mut source.inspection, &mut rows);
            }
            if study.instances.len() > 1 {
                warnings.absorb(&instance.label, &done.warnings);
            } else {
                warnings.append(&done.warnings);
            }
            caveats.push(in_keys(&done.warnings));
            sources.push(Some(done.source));
            finished.extend(done.rows);
        }
        finished.sort_by_number(|&(index, _)| index);

        let mut results = Self {
            study,
            sources,
            rows: Vec::new(),
            outcomes: Vec::new(),
            records: Vec::new(),
        };
        for (index, outcome) in finished {
            let row = &study.rows[index];
            for warning in &outcome.warnings {
                warnings.push(about_row(warning, row));
            }
            results.push(row, outcome, &caveats[row.instance]);
        }
        results
    }

    fn push(&mut self, row: &'a Row, mut outcome: Outcome, source_caveats: &[String]) {
        outcome.place(row, self.study.models[row.model].entry);
        let mut record = columns::record(&outcome, self.inspection(row.instance), &row.settings);
        let caveats = [source_caveats, &outcome.warnings].concat();
        record["caveats"] = json!((!caveats.is_empty()).then(|| caveats.join(" | ")));
        self.records.push(record);
        self.rows.push(row);
        self.outcomes.push(outcome);
    }

    pub fn source(&self, instance: usize) -> Option<&SourceFigures> {
        self.sources[instance].as_ref()?.as_ref().ok()
    }

    pub fn inspection(&self, instance: usize) -> Option<&Inspection> {
        self.source(instance).map(|source| &source.inspection)
    }

    /// The figures of the source, if the study has only one.
    pub fn only_source(&self) -> Option<&SourceFigures> {
        self.source(0).filter(|_| self.sources.len() == 1)
    }

    pub fn comparisons(&self) -> Vec<Comparison> {
        self.outcomes
            .iter()
            .map(|outcome| outcome.row.clone())
            .collect()
    }

    /// The positions of the rows of each group, which differ only in their seeds.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mut groups = indexmap::IndexMap::<usize, Vec<usize>>::new();
        for (at, row) in self.rows.iter().enumerate() {
            groups.entry(row.group).or_default().push(at);
        }
        groups.into_values().collect()
    }

    /// The families of models, each numbered by its colour.
    pub fn families(&self) -> Numbering<&'a str> {
        self.rows
            .iter()
            .map(|row| row.plan.family.as_str())
            .collect()
    }

    /// Whether some model has several seeds.
    pub fn has_repeats(&self) -> bool {
        self.groups().len() < self.rows.len()
    }

    /// The mean of a column over the rows at these positions.
    pub fn mean(&self, positions: &[usize], column: &str) -> Datum {
        let data: Vec<Datum> = positions
            .iter()
            .map(|&at| Datum::of(&self.records[at], column))
            .collect();
        let mut mean = Datum::mean(&data);
        // Lower bounds vary as the values do only if each falls short by the same amount, and none is cut off at zero.
        let instance = self.rows[positions[0]].instance;
        let has_one_source = positions
            .iter()
            .all(|&at| self.rows[at].instance == instance);
        let are_positive = data
            .iter()
            .filter_map(Datum::number)
            .all(|(value, _)| value > 0.0);
        if let Datum::Number(_, doubt) = &mut mean
            && doubt.is_lower_bound
            && !(has_one_source && are_positive)
        {
            doubt.deviation = None;
        }
        mean
    }

    /// A message for each source that failed, and for each other row that did.
    pub fn failures(&self) -> Vec<String> {
        let mut failures = Vec::new();
        for (instance, source) in self.study.instances.iter().zip(&self.sources) {
            if let Some(Err(error)) = source {
                failures.push(
                    error
                        .message()
                        .about(&format!("the source {}", instance.label))
                        .text(),
                );
            }
        }
        for (row, outcome) in self.rows.iter().zip(&self.outcomes) {
            let own = outcome
                .row
                .failure()
                .filter(|_| self.source(row.instance).is_some());
            failures.extend(own.map(|failure| about_row(&failure, row).text()));
        }
        failures
    }

    /// A comparison's own keys in `results.json`.
    pub fn json(&self, summary: &[Value]) -> Value {
        let mut sources = Vec::new();
        for (instance, source) in self.study.instances.iter().zip(&self.sources) {
            let mut entry = match source {
                Some(Ok(source)) => source.json(),
                Some(Err(error)) => json!({ "name": instance.label, "error": error.to_string() }),
                None => continue,
            };
            entry["settings"] = json!(instance.settings);
            sources.push(entry);
        }
        let mut models = Vec::new();
        for ((row, outcome), record) in self.rows.iter().zip(&self.outcomes).zip(&self.records) {
            let mut model = outcome.json();
            merge(
                &mut model,
                columns::best_kl(&outcome.row, self.inspection(row.instance)),
            );
            model["caveats"] = record["caveats"].clone();
            model["settings"] = json!(row.settings);
            models.push(model);
        }
        let mut all = json!({});
        if let Some(source) = self.only_source() {
            all["source"] = source.json();
        }
        merge(
            &mut all,
            json!({ "sources": sources, "models": models, "summary": summary }),
        );
        all
    }

    /// The columns that tell the sources apart, for the front of a table.
    pub fn source_columns(&self) -> Vec<&'a str> {
        let sources = &self.study.sources;
        let mut by_name = indexmap::IndexMap::<&str, Vec<&Settings>>::new();
        for source in sources {
            by_name
                .entry(&source.name)
                .or_default()
                .push(&source.settings);
        }
        let within_names: Vec<&str> = by_name
            .values()
            .flat_map(|all| Settings::varying(all))
            .collect();
        let all: Vec<&Settings> = sources.iter().map(|source| &source.settings).collect();
        let mut columns = Settings::varying(&all);
        // A name mostly says which file or family it is.
        columns.retain(|column| {
            within_names.contains(column) || !["source_file", "source_family"].contains(column)
        });
        if by_name.len() > 1 {
            columns.insert(0, "source");
        }
        columns
    }

    /// The table of all rows.
    pub fn table(&self) -> Table {
        let mut table = tables::comparison(&self.comparisons());
        let settings: Vec<&Settings> = self.rows.iter().map(|row| &row.settings).collect();
        if self.has_repeats() {
            insert_settings(&mut table, 1, &["seed"], &settings);
        }
        insert_settings(&mut table, 0, &self.source_columns(), &settings);
        table
    }

    /// The sections of the page, with the links to them from the table.
    pub fn into_details(self) -> (Vec<Detail>, Vec<RowLinks>) {
        let mut details = Vec::new();
        for (at, instance) in self.study.instances.iter().enumerate() {
            let Some(source) = self.source(at) else {
                continue;
            };
            let name = if self.sources.len() > 1 {
                &instance.label
            } else {
                &source.inspection.name
            };
            details.push(source.detail(name));
        }
        let families = self.families();
        let mut links = Vec::new();
        for outcome in self.outcomes {
            links.push(RowLinks {
                detail: Some(details.len()),
                file: outcome.file.clone(),
            });
            let colour = families.get_index_of(outcome.family.as_str()).unwrap_or(0);
            details.push(outcome.into_detail(colour));
        }
        (details, links)
    }
}

/// A message about a row, which says what source and seed it is for.
fn about_row(text: &str, row: &Row) -> Message {
    if row.label == row.plan.name || text.starts_with(&row.label) {
        return text.into();
    }
    let cause = text
        .strip_prefix(&format!("{}: ", row.plan.name))
        .unwrap_or(text);
    Message::from(cause).about(&row.label)
}

/// Inserts a column for each of these settings before the column `position`. `rows` has the settings of each row.
pub(super) fn insert_settings(
    table: &mut Table,
    position: usize,
    columns: &[&str],
    rows: &[&Settings],
) {
    let heading = |column: &&str| Column {
        label: key_of(column).into(),
        meaning: String::new(),
    };
    table
        .columns
        .splice(position..position, columns.iter().map(heading));
    for (cells, settings) in table.rows.iter_mut().zip(rows) {
        let cell = |column: &&str| match settings.get(column) {
            Some(Value::Number(number)) => Cell::Given(number.to_string()),
            Some(other) => Cell::Text(settings::text(other)),
            None => Cell::Missing,
        };
        cells.splice(position..position, columns.iter().map(cell));
    }
}
