//! A config's `[[model]]` entries, and the models that they ask for.

use super::limit::require_few_rows;
use super::recipes::{Checkpoint, PlannedRow, Recipe};
use super::sources::{reading_keys, reading_options};
use crate::approximate::method::MethodName;
use crate::approximate::{ApproximateOptions, Method};
use crate::error::{Error, Result};
use crate::experiment::config::{ConfigFile, Sweep};
use crate::experiment::paths::{self, file_name};
use crate::experiment::settings::{self, Settings};
use crate::experiment::table::{Grid, Point, Table, WrittenTable};
use crate::numeric::{Map, Sorting};
use crate::options::{Options, options};

const ENTRY_HELP: &str = "a [[model]] has `file` (and perhaps `fit`), `method` and its parameters, or `logits` with `text` and `labels`; see docs/experiments.md";

/// The keys that change most slowly in a grid of models, the slowest first. Other keys follow in their declared order.
const OUTERMOST_KEYS: [&str; 3] = ["method", "sentences", "unknown"];

options! {
    /// The keys of a `[[model]]` that is learnt from a sample.
    struct Learning {
        /// The number of sentences to draw from the source and to learn from.
        #[option()]
        pub sentences: Option<usize>,
    }
}

/// One model of the grid, for any source and seed. Its name and paths still have the placeholders for those.
pub(crate) struct ModelPlan {
    pub row: PlannedRow,
    /// The column `method`, and those of the model's keys.
    pub settings: Settings,
    /// The entry's `name`, if it has one.
    pub given_name: Option<String>,
    /// The index of the entry that it comes from.
    pub entry: usize,
    /// The name that the model shares with its other runs, and with no other model.
    pub identity: String,
    /// For one of several networks with one name, its number among them, which counts as its seed.
    pub run: Option<u64>,
}

/// A plan for each model that the entries ask for, in order. No two have the same name.
pub(crate) fn plans(entries: &[WrittenTable], file: &ConfigFile) -> Result<Vec<ModelPlan>> {
    let mut plans: Vec<ModelPlan> = Vec::new();
    for (number, written) in entries.iter().enumerate() {
        let entry = Entry::read(Table::new(file, written), number, file)?;
        require_few_rows(plans.len() as f64 + entry.size(), file)?;
        let at_entry =
            |error: Error| file.error_at(written.span().start, error.message(), ENTRY_HELP);
        plans.extend(entry.plans(file).map_err(at_entry)?);
    }
    if plans.is_empty() {
        return Err(
            file.error("there is nothing to compare; add a [[model]] with a `file` or a `method`")
        );
    }
    let named: Vec<(&str, &Settings)> = plans
        .iter()
        .map(|plan| (plan.row.name.as_str(), &plan.settings))
        .collect();
    let is_shown = |column: &str| !["method", "file", "logits", "text", "labels"].contains(&column);
    let names = settings::distinct_names(&named, is_shown);
    for (plan, name) in plans.iter_mut().zip(names) {
        plan.identity.clone_from(&name);
        plan.row.name = name;
    }
    number_runs(&mut plans);
    Ok(plans)
}

/// Makes the networks of several entries with one name the runs of one network, checkpoint by checkpoint.
fn number_runs(plans: &mut [ModelPlan]) {
    let is_candidate = |plan: &ModelPlan| {
        matches!(plan.row.recipe, Recipe::Network(_)) && !plan.row.recipe.is_seeded()
    };
    let mut entries_by_name: Map<String, Vec<usize>> = Map::default();
    for plan in plans.iter().filter(|plan| is_candidate(plan)) {
        if let Some(name) = &plan.given_name {
            let entries = entries_by_name.entry(name.clone()).or_default();
            entries.push(plan.entry);
            entries.dedup();
        }
    }
    for plan in plans.iter_mut().filter(|plan| is_candidate(plan)) {
        let Some(name) = &plan.given_name else {
            continue;
        };
        let entries = &entries_by_name[name];
        if entries.len() > 1 {
            plan.run = Some(entries.partition_point(|&entry| entry <= plan.entry) as u64);
            let columns = plan.settings.iter().map(|(column, _)| column);
            let own_keys: Vec<&str> = columns
                .filter(|column| !["method", "logits", "text", "labels"].contains(column))
                .collect();
            plan.identity = plan.settings.describe(name, &own_keys);
        }
    }
}

/// The column of a model's key. `states` and `arcs` are budgets, and the figures of those names are what was built.
fn column(key: &str) -> String {
    match key {
        "states" | "arcs" => format!("budget_{key}"),
        _ => key.into(),
    }
}

/// One `[[model]]`, as it is written.
struct Entry {
    number: usize,
    name: Option<String>,
    files: Vec<String>,
    fit: Sweep<bool>,
    logits: Vec<String>,
    checkpoints: Sweep<f64>,
    text: Option<String>,
    labels: Option<String>,
    /// The keys that the entry's paths name in braces.
    path_keys: Grid,
    reading_keys: Grid,
    /// The keys of [`ApproximateOptions`] and [`Learning`].
    method_keys: Grid,
}

impl Entry {
    fn read(mut table: Table, number: usize, file: &ConfigFile) -> Result<Self> {
        let mut method_keys = ApproximateOptions::declarations();
        method_keys.retain(|option| option.name != "seed");
        method_keys.extend(Learning::declarations());
        let rank = |name| OUTERMOST_KEYS.iter().position(|key| *key == name);
        method_keys.sort_with_key(|option| rank(option.name).unwrap_or(OUTERMOST_KEYS.len()));

        let name = table.take("name")?;
        let files: Sweep<String> = table.take("file")?.unwrap_or_default();
        let logits: Sweep<String> = table.take("logits")?.unwrap_or_default();
        let entry = Self {
            number,
            name,
            fit: table.take("fit")?.unwrap_or_default(),
            checkpoints: table.take("checkpoints")?.unwrap_or_default(),
            text: table.take("text")?,
            labels: table.take("labels")?,
            reading_keys: table.take_grid(&reading_keys())?,
            path_keys: table.take_placeholders(&[&files.0[..], &logits.0].concat())?,
            method_keys: table.take_grid(&method_keys)?,
            files: paths::expanded(&files.0, file)?,
            logits: logits.0,
        };
        table.finish()?;
        Ok(entry)
    }

    /// The number of models that the entry asks for.
    fn size(&self) -> f64 {
        let checkpoints = self.logits.len().max(self.checkpoints.0.len());
        let lists =
            [self.files.len(), self.fit.0.len(), checkpoints].map(|length| length.max(1) as f64);
        let grids = [&self.path_keys, &self.reading_keys, &self.method_keys].map(Grid::size);
        lists.iter().chain(&grids).product()
    }

    /// A plan for each combination of the swept values.
    fn plans(&self, file: &ConfigFile) -> Result<Vec<ModelPlan>> {
        let refusal = |cause: &str| Err(Error::invalid(cause));
        let has_network_keys = !self.logits.is_empty()
            || self.checkpoints.is_given()
            || self.text.is_some()
            || self.labels.is_some();
        let mut plans = match (!self.files.is_empty(), self.method_keys.first_key()) {
            (false, None) if has_network_keys => self.network_plans()?,
            _ if has_network_keys => {
                return refusal(
                    "this model mixes the keys of a network with `file` or with the keys of a method",
                );
            }
            (true, None) => self.file_plans(file)?,
            (false, Some(_)) => self.method_plans()?,
            (true, Some(key)) => {
                return refusal(&format!(
                    "this model has both a file and the keys of a method; a file takes `{key}` only if its path has {{{key}}}"
                ));
            }
            (false, None) => return refusal("this model has no file and no method"),
        };
        if let Some(name) = &self.name {
            let are_several = plans.len() > 1;
            for ModelPlan { row, .. } in &mut plans {
                row.name = if are_several {
                    format!("{name} ({})", row.name)
                } else {
                    name.clone()
                };
                row.family.clone_from(name);
            }
        }
        Ok(plans)
    }

    fn plan(&self, row: PlannedRow, settings: Settings) -> ModelPlan {
        ModelPlan {
            row: row.filled(&settings),
            settings,
            given_name: self.name.clone(),
            entry: self.number,
            identity: String::new(),
            run: None,
        }
    }

    fn refuse_reading_keys(&self, subject: &str) -> Result<()> {
        match self.reading_keys.first_key() {
            Some(key) => Err(Error::invalid(format!(
                "`{key}` says how to read a model's file, so {subject} does not take it"
            ))),
            None => Ok(()),
        }
    }

    /// Each file of logits with its checkpoint's number. One path with `{checkpoint}` stands for all checkpoints.
    fn numbered_logits(&self) -> Result<Vec<(&String, f64)>> {
        let steps = &self.checkpoints.0;
        let is_pattern = |path: &String| paths::placeholders(path).contains(&"checkpoint");
        let files = match &self.logits[..] {
            [path] if is_pattern(path) && !steps.is_empty() => vec![path; steps.len()],
            files => files.iter().collect(),
        };
        if steps.is_empty() {
            return Ok(files.into_iter().zip((1..).map(f64::from)).collect());
        }
        if steps.len() != files.len() || !steps.iter().all(|step| step.is_finite()) {
            let count = files.len();
            return Err(Error::invalid(format!(
                "`checkpoints` needs a number for each of the {count} files of logits"
            )));
        }
        Ok(files.into_iter().zip(steps.iter().copied()).collect())
    }

    fn network_plans(&self) -> Result<Vec<ModelPlan>> {
        let (false, Some(text), Some(labels)) = (self.logits.is_empty(), &self.text, &self.labels)
        else {
            return Err(Error::invalid(
                "a network needs all of `logits`, `text` and `labels`",
            ));
        };
        if self.fit.is_given() {
            return Err(Error::invalid("a network does not take `fit`"));
        }
        self.refuse_reading_keys("a network")?;
        let mut plans = Vec::new();
        for point in self.path_keys.points() {
            for (logits, step) in self.numbered_logits()? {
                let mut settings = settings_of("network", &point)?;
                settings.set("checkpoint", settings::from_number(step));
                for (column, path) in [("logits", logits), ("text", text), ("labels", labels)] {
                    settings.set(column, path.as_str());
                }
                let checkpoint = Checkpoint {
                    logits: logits.clone(),
                    text: text.clone(),
                    labels: labels.clone(),
                    step,
                };
                let row = PlannedRow {
                    name: file_name(logits).into(),
                    family: "network".into(),
                    recipe: Recipe::Network(checkpoint),
                };
                plans.push(self.plan(row, settings));
            }
        }
        Ok(plans)
    }

    fn file_plans(&self, file: &ConfigFile) -> Result<Vec<ModelPlan>> {
        let mut keys = self.path_keys.clone();
        keys.extend(self.reading_keys.clone());
        let points = keys.points();
        let mut plans = Vec::new();
        for path in &self.files {
            for point in &points {
                for fit in self.fit.each() {
                    let fit = fit.unwrap_or(false);
                    let mut settings = settings_of("file", point)?;
                    settings.set("file", path.as_str());
                    settings.set("fit", fit);
                    let (suffix, family) = if fit {
                        (", fitted", "fitted file")
                    } else {
                        ("", "file")
                    };
                    let row = PlannedRow {
                        name: format!("{}{suffix}", file_name(path)),
                        family: family.into(),
                        recipe: Recipe::File {
                            path: path.clone(),
                            fit,
                            reading: Box::new(reading_options(point, file)?),
                        },
                    };
                    plans.push(self.plan(row, settings));
                }
            }
        }
        Ok(plans)
    }

    fn method_plans(&self) -> Result<Vec<ModelPlan>> {
        if self.fit.0.contains(&false) {
            return Err(Error::invalid(
                "a model that a method builds is always fitted",
            ));
        }
        self.refuse_reading_keys("a method")?;
        let mut plans = Vec::new();
        for point in self.method_keys.points() {
            let options: ApproximateOptions = point.options();
            let method: Method = options.to_method()?;
            if method.kind() != MethodName::Search
                && self.method_keys.swept_keys().any(|key| key == "steps")
            {
                return Err(Error::invalid("only the search has `steps` to sweep"));
            }
            let mut settings = settings_of("", &point)?;
            settings.set("method", method.kind().to_string());
            let row = match point.options::<Learning>().sentences {
                None => PlannedRow::built(method, options.effort()),
                Some(sentences) => PlannedRow::sampled(method, sentences)?,
            };
            plans.push(self.plan(row, settings));
        }
        Ok(plans)
    }
}

/// The settings of a point's keys, after the column `method`.
fn settings_of(method: &str, point: &Point) -> Result<Settings> {
    let mut own = Settings::default();
    point.add_to(&mut own, &column)?;
    let mut settings = Settings::default();
    settings.set("method", method);
    settings.extend(&own);
    Ok(settings)
}

impl ModelPlan {
    /// The name of a line that joins this model to others of its entry that differ from it in one key.
    pub fn line_name(&self) -> String {
        match (&self.given_name, &self.row.recipe) {
            (Some(name), _) => name.clone(),
            (None, Recipe::Network(_)) => format!("network of entry {}", self.entry + 1),
            (None, Recipe::Build(method, _)) => method.kind().to_string(),
            (None, Recipe::Sampled { .. }) => "n-gram from a sample".into(),
            (None, Recipe::File { .. }) => "file".into(),
        }
    }
}
