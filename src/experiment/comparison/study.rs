//! A study: the grid of sources, models and seeds that a config asks for, checked before any work.

use serde::Deserialize;

use super::entries::{self, ModelPlan};
use super::limit::require_few_rows;
use super::model_files::ModelFormat;
use super::recipes::PlannedRow;
use super::sources::{self, SourcePlan};
use crate::divergence::estimate::FEWEST_SAMPLES;
use crate::error::{Error, Result, message, some_of};
use crate::experiment::config::{ConfigFile, KEYS_HELP, Sweep, did_you_mean};
use crate::experiment::paths;
use crate::experiment::settings::{self, Settings};
use crate::experiment::table::{Table, WrittenTable};
use crate::numeric::Numbering;
use crate::transform::DEFAULT_STATE_LIMIT;

/// The most rows of a study whose models are drawn and explained by default. Those sections take most of a small row's
/// time, and nobody reads more.
pub(super) const MOST_EXPLAINED_ROWS: usize = 100;

pub(super) struct Study {
    pub title: String,
    pub sources: Vec<SourcePlan>,
    pub models: Vec<ModelPlan>,
    pub seeds: Vec<u64>,
    pub instances: Vec<Instance>,
    /// The rows by source, then model, then seed.
    pub rows: Vec<Row>,
    /// The `[[plot]]` tables.
    pub plots: Vec<WrittenTable>,
    /// The number of sentences for estimates, which are drawn with the first seed.
    pub samples: Option<usize>,
    pub max_states: usize,
    explain: Option<bool>,
    /// The format of the built models, unless they are not to be written.
    pub model_format: Option<ModelFormat>,
}

/// A source as it is for one seed, or for all seeds if none affects it.
pub(super) struct Instance {
    /// The index of its plan.
    pub source: usize,
    pub seed: Option<u64>,
    pub settings: Settings,
    pub label: String,
}

/// One model against one instance of a source.
pub(super) struct Row {
    pub instance: usize,
    /// The index of its model's plan.
    pub model: usize,
    /// Rows of one group differ only in their seeds.
    pub group: usize,
    pub plan: PlannedRow,
    pub settings: Settings,
    /// The model's name, with the source and the seed where the study has several.
    pub label: String,
}

/// The lists of tables, which are read by themselves to keep the places of their keys.
#[derive(Deserialize)]
struct Lists {
    #[serde(default)]
    model: Vec<WrittenTable>,
    #[serde(default)]
    plot: Vec<WrittenTable>,
}

impl Study {
    pub fn read(file: &ConfigFile) -> Result<Self> {
        let written = file.top_table()?;
        let mut top = Table::new(file, &written);
        for key in ["kind", "model", "plot"] {
            top.find(key);
        }
        let lists: Lists = file.parse()?;
        let model_format = top.take("model_format")?.unwrap_or_default();
        let mut study = Self {
            title: top.take("title")?.unwrap_or_else(|| file.stem()),
            seeds: seeds(&mut top, file)?,
            samples: top.take("samples")?,
            max_states: top.take("max_states")?.unwrap_or(DEFAULT_STATE_LIMIT),
            explain: top.take("explain")?,
            model_format: (top.take("write_models")? != Some(false)).then_some(model_format),
            plots: lists.plot,
            sources: Vec::new(),
            models: Vec::new(),
            instances: Vec::new(),
            rows: Vec::new(),
        };
        let keys = sources::TopKeys::take(&mut top)?;
        top.finish()?;
        if study
            .samples
            .is_some_and(|samples| samples < FEWEST_SAMPLES)
        {
            return Err(top.error_at(
                "samples",
                format_args!("an estimate needs at least {FEWEST_SAMPLES} samples"),
                KEYS_HELP,
            ));
        }
        study.sources = sources::plans(&keys, file)?;
        study.models = entries::plans(&lists.model, file)?;
        require_few_rows(study.row_count(), file)?;
        study.expand();
        study.check_paths(file)?;
        Ok(study)
    }

    /// Whether the config asks for more than one source and one seed.
    pub fn is_grid(&self) -> bool {
        self.instances.len() > 1 || self.seeds.len() > 1
    }

    /// Whether the models' sections have drawings.
    pub fn draws(&self) -> bool {
        self.explain == Some(true) || !self.is_grid() || self.rows.len() <= MOST_EXPLAINED_ROWS
    }

    /// Whether each model's loss is traced to prefixes.
    pub fn explains(&self) -> bool {
        self.explain.unwrap_or_else(|| self.draws())
    }

    fn row_count(&self) -> f64 {
        let seeded = self
            .models
            .iter()
            .filter(|model| model.row.recipe.is_seeded())
            .count() as f64;
        let models = self.models.len() as f64;
        let seeds = self.seeds.len() as f64;
        let rows_of = |source: &SourcePlan| {
            if source.is_seeded() {
                models * seeds
            } else {
                seeded * seeds + models - seeded
            }
        };
        self.sources.iter().map(rows_of).sum()
    }

    fn seeds_if(&self, is_seeded: bool) -> Vec<Option<u64>> {
        if is_seeded {
            self.seeds.iter().copied().map(Some).collect()
        } else {
            vec![None]
        }
    }

    fn expand(&mut self) {
        let mut groups = Numbering::default();
        for (source, plan) in self.sources.iter().enumerate() {
            let first_instance = self.instances.len();
            for seed in self.seeds_if(plan.is_seeded()) {
                self.instances.push(self.instance(source, seed));
            }
            for (model, model_plan) in self.models.iter().enumerate() {
                let (group, _) = groups.insert_full((source, &model_plan.identity));
                let seeds = self.seeds_if(plan.is_seeded() || model_plan.row.recipe.is_seeded());
                for (position, seed) in seeds.into_iter().enumerate() {
                    let instance = first_instance + if plan.is_seeded() { position } else { 0 };
                    self.rows.push(self.row(instance, model, seed, group));
                }
            }
        }
    }

    fn instance(&self, source: usize, seed: Option<u64>) -> Instance {
        let plan = &self.sources[source];
        let mut settings = Settings::default();
        settings.set("source", plan.name.as_str());
        settings.set("source_label", plan.label.as_str());
        settings.extend(&plan.settings);
        if let Some(path) = plan.path(seed.unwrap_or(0)) {
            settings.set("source_file", path);
        }
        settings.set("seed", seed);
        Instance {
            source,
            seed,
            settings,
            label: self.with_seed(&plan.label, seed),
        }
    }

    fn row(&self, instance: usize, model: usize, seed: Option<u64>, group: usize) -> Row {
        let source = &self.sources[self.instances[instance].source];
        let model_plan = &self.models[model];
        let mut settings = self.instances[instance].settings.clone();
        settings.set("seed", seed.or(model_plan.run));
        settings.set("model", model_plan.identity.as_str());
        settings.set("family", model_plan.row.family.as_str());
        settings.extend(&model_plan.settings);
        for column in ["file", "logits", "text", "labels"] {
            if let Some(path) = settings.get(column) {
                settings.set(column, paths::filled(&settings::text(path), &settings));
            }
        }
        let plan = model_plan
            .row
            .filled(&settings)
            .seeded(seed.unwrap_or(0))
            .inheriting(source.parameters());
        let mut label = self.with_seed(&plan.name, seed);
        if self.sources.len() > 1 {
            label = format!("{}: {label}", source.label);
        }
        Row {
            instance,
            model,
            group,
            plan,
            settings,
            label,
        }
    }

    fn with_seed(&self, name: &str, seed: Option<u64>) -> String {
        match seed {
            Some(seed) if self.seeds.len() > 1 => format!("{name}, seed {seed}"),
            _ => name.into(),
        }
    }

    /// The paths of the files that the study reads, as the config writes them.
    pub fn paths(&self) -> Numbering<String> {
        let source_path =
            |instance: &Instance| self.sources[instance.source].path(instance.seed.unwrap_or(0));
        let mut paths: Numbering<String> = self.instances.iter().filter_map(source_path).collect();
        paths.extend(
            self.rows
                .iter()
                .flat_map(|row| row.plan.recipe.paths())
                .map(String::from),
        );
        paths
    }

    /// Fails if a path has a placeholder that is no setting, or `at` does not suit a source's file. In a grid, or with
    /// plots, it also fails if a file is missing; otherwise that costs only the file's row.
    fn check_paths(&self, file: &ConfigFile) -> Result<()> {
        let mut missing: Vec<(String, Error)> = Vec::new();
        for path in self.paths() {
            let Err(error) = file.require(&path) else {
                continue;
            };
            if let Some(name) = paths::placeholders(&path).first() {
                let columns = self.rows.iter().flat_map(|row| row.settings.iter());
                let help = did_you_mean(name, columns.map(|(column, _)| column));
                return Err(file.error_about(
                    &format!("{{{name}}}"),
                    format!("the path {path} needs the setting `{name}`, which its row lacks"),
                    &help,
                ));
            }
            missing.push((path, error));
        }
        match &missing[..] {
            _ if !self.is_grid() && self.plots.is_empty() => {}
            [] => {}
            [(_, error)] => return Err(error.clone()),
            [(_, error), others @ ..] => {
                let others = some_of(others.iter().map(|(path, _)| path));
                return Err(error
                    .clone()
                    .map_message(|cause| message!("{}; also missing: {others}", cause)));
            }
        }
        let mut checked = Numbering::default();
        for source in self
            .sources
            .iter()
            .filter(|source| !source.parameters().is_empty())
        {
            let names: Vec<&String> = source.parameters().iter().map(|(name, _)| name).collect();
            if checked.insert((source.path(self.seeds[0]), names)) {
                source.check_parameters(self.seeds[0], file)?;
            }
        }
        Ok(())
    }
}

/// The value of `seed`, which is one number or a list of different ones.
fn seeds(top: &mut Table, file: &ConfigFile) -> Result<Vec<u64>> {
    let Some(Sweep(seeds)) = top.take("seed")? else {
        return Ok(vec![0]);
    };
    let distinct: Numbering<&u64> = seeds.iter().collect();
    if distinct.len() < seeds.len() {
        return Err(file.error_about(
            "seed",
            "a seed is listed twice, which would understate the spread",
            KEYS_HELP,
        ));
    }
    Ok(seeds)
}
