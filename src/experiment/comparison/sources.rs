//! A config's sources: files and generated families, with their keys swept.

use serde::Deserialize;

use super::limit::require_few_rows;
use crate::analysis::mean_length::with_mean_length;
use crate::analysis::normalize::normalize;
use crate::error::{Error, Result, Warnings, keeping_details};
use crate::experiment::config::{ConfigFile, KEYS_HELP, Sweep};
use crate::experiment::paths;
use crate::experiment::settings::{self, Settings};
use crate::experiment::table::{self, Grid, Point, Table, WrittenTable};
use crate::formats::ReadOptions;
use crate::generate::{Family, GenerateOptions, Shape};
use crate::model::Model;
use crate::numeric::Numbering;
use crate::options::{Declaration, Options, options};

const SOURCE_HELP: &str = "a [[source]] has either `file` or `family`; see docs/studies.md";

options! {
    /// The key of a source that tilts it.
    struct Tilt {
        /// The mean sentence length that the source is first given.
        #[option()]
        pub mean_length: Option<f64>,
    }
}

options! {
    /// The key of a source that says which family generates it.
    struct Generated {
        /// The family of sources.
        #[option()]
        pub family: Option<Family>,
    }
}

/// One source of the grid. If a seed affects it, it stands for one source for each seed.
#[derive(Clone)]
pub(super) struct SourcePlan {
    pub name: String,
    /// The name, and the keys that tell this source from others with the name.
    pub label: String,
    /// The columns `source_KEY`. A path still has its placeholders.
    pub settings: Settings,
    /// The columns that the source's entry sweeps.
    pub swept: Vec<String>,
    origin: Origin,
    mean_length: Option<f64>,
}

#[derive(Clone)]
enum Origin {
    File {
        path: String,
        reading: Box<ReadOptions>,
    },
    /// A `seed` of its own keeps the study's seeds from affecting the source.
    Family { shape: Shape, seed: Option<u64> },
}

/// The keys that say how to read a model's file. The option `name` is not among them, since that key names the entry.
pub(super) fn reading_keys() -> Vec<Declaration> {
    let mut keys = ReadOptions::declarations();
    keys.retain(|option| option.name != "name");
    keys
}

/// The reading options of a point, with their paths made relative to the config.
pub(super) fn reading_options(point: &Point, file: &ConfigFile) -> Result<ReadOptions> {
    let mut options: ReadOptions = point.options();
    for path in [&mut options.lexicon, &mut options.symbols]
        .into_iter()
        .flatten()
    {
        *path = file.resolve(&path.to_string_lossy())?;
    }
    Ok(options)
}

/// The keys at the top of the config that are about sources. The reading keys and `mean_length` apply to each source
/// that does not have its own.
pub(super) struct TopKeys<'a> {
    /// The byte offset and the value of `source`.
    source: Option<(usize, &'a toml::Value)>,
    reading: Grid,
    tilt: Grid,
}

impl<'a> TopKeys<'a> {
    pub fn take(top: &mut Table<'a>) -> Result<Self> {
        Ok(Self {
            source: top.find("source"),
            reading: top.take_grid(&reading_keys())?,
            tilt: top.take_grid(&Tilt::declarations())?,
        })
    }
}

/// The sources that the config asks for.
pub(super) fn plans(common: &TopKeys, file: &ConfigFile) -> Result<Vec<SourcePlan>> {
    let mut plans = Vec::new();
    for written in tables(common, file)? {
        let entry = Entry::read(Table::new(file, &written), common, file)?;
        require_few_rows(plans.len() as f64 + entry.size(), file)?;
        let at_entry =
            |error: Error| file.error_at(written.span().start, error.message(), KEYS_HELP);
        plans.extend(entry.plans(file).map_err(at_entry)?);
    }
    let has_files = plans.iter().any(|plan| plan.path(0).is_some());
    if let Some(key) = common.reading.first_key().filter(|_| !has_files) {
        return Err(file.error(format_args!(
            "`{key}` says how to read a file, and no source is one"
        )));
    }
    let mut seen = Numbering::default();
    if let Some(twice) = plans
        .iter()
        .find(|plan| !seen.insert(format!("{:?}", (&plan.name, &plan.settings))))
    {
        return Err(file.error(format_args!(
            "the source {} is listed twice with the same keys",
            twice.name
        )));
    }
    let named: Vec<(&str, &Settings)> = plans
        .iter()
        .map(|plan| (plan.name.as_str(), &plan.settings))
        .collect();
    let labels = settings::distinct_names(&named, |_| true);
    for (plan, label) in plans.iter_mut().zip(labels) {
        plan.label = label;
    }
    Ok(plans)
}

/// The value of `source` as tables. A path stands for a table with that `file`.
fn tables(top: &TopKeys, file: &ConfigFile) -> Result<Vec<WrittenTable>> {
    #[derive(Deserialize)]
    struct Tables {
        source: Vec<WrittenTable>,
    }
    let Some((offset, value)) = top.source else {
        return Err(
            file.error("the config has no `source`; add one such as: source = \"english.pcfg\"")
        );
    };
    let items = value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice);
    if items.is_empty() {
        return Err(file.error_at(offset, "the list is empty", KEYS_HELP));
    }
    if value.is_array() && items.iter().all(toml::Value::is_table) {
        return Ok(file.parse::<Tables>()?.source);
    }
    let as_table = |item: &toml::Value| match item {
        toml::Value::String(_) => Ok(table::written_at(offset, [("file".into(), item.clone())])),
        toml::Value::Table(keys) => Ok(table::written_at(offset, keys.clone())),
        _ => Err(file.error_at(offset, "a source must be a path or a table", SOURCE_HELP)),
    };
    items.iter().map(as_table).collect()
}

/// One `[[source]]`, as it is written.
struct Entry {
    name: Option<String>,
    /// The paths, or none for a family.
    paths: Vec<String>,
    keys: Grid,
}

impl Entry {
    fn read(mut table: Table, common: &TopKeys, file: &ConfigFile) -> Result<Self> {
        let name = table.take("name")?;
        let written: Sweep<String> = table.take("file")?.unwrap_or_default();
        let mut keys = table.take_grid(&Generated::declarations())?;
        if written.is_given() == keys.first_key().is_some() {
            let cause = if written.is_given() {
                "this source has both a file and a family"
            } else {
                "this source has no file and no family"
            };
            return Err(table.error(cause, SOURCE_HELP));
        }
        if written.is_given() {
            keys.extend(table.take_grid(&reading_keys())?);
            keys.extend(table.take_grid(&Tilt::declarations())?);
            keys.extend(table.take_placeholders(&written.0)?);
            keys.inherit(&common.reading);
        } else {
            keys.extend(table.take_grid(&GenerateOptions::declarations())?);
        }
        keys.inherit(&common.tilt);
        table.finish()?;
        Ok(Self {
            name,
            paths: paths::expanded(&written.0, file)?,
            keys,
        })
    }

    fn size(&self) -> f64 {
        self.paths.len().max(1) as f64 * self.keys.size()
    }

    fn plans(&self, file: &ConfigFile) -> Result<Vec<SourcePlan>> {
        let points = self.keys.points();
        let mut plans = Vec::new();
        for path in &self.paths {
            for point in &points {
                plans.push(SourcePlan::of_file(path, point, file)?);
            }
        }
        for point in &points {
            if let Some(family) = point.options::<Generated>().family {
                plans.push(SourcePlan::of_family(family, point)?);
            }
        }
        for plan in &mut plans {
            plan.swept = self.keys.swept_keys().map(column).collect();
            if let Some(name) = &self.name {
                plan.name = paths::filled(name, &plan.settings);
            }
        }
        Ok(plans)
    }
}

/// The column of a source's key.
fn column(key: &str) -> String {
    format!("source_{key}")
}

impl SourcePlan {
    fn of_file(path: &str, point: &Point, file: &ConfigFile) -> Result<Self> {
        let mut settings = Settings::default();
        settings.set(column("file"), path);
        point.add_to(&mut settings, &column)?;
        let path = paths::filled(path, &settings);
        let stem = paths::stem(&path).replace("{seed}", "");
        let name = stem.trim_matches(['_', '-', '.', ' ']);
        Ok(Self {
            name: if name.is_empty() { "source" } else { name }.into(),
            label: String::new(),
            swept: Vec::new(),
            settings,
            mean_length: point.options::<Tilt>().mean_length,
            origin: Origin::File {
                reading: Box::new(reading_options(point, file)?),
                path,
            },
        })
    }

    fn of_family(family: Family, point: &Point) -> Result<Self> {
        let mut options: GenerateOptions = point.options();
        let mean_length = options
            .mean_length
            .take_if(|_| !family.keys().contains(&"mean_length"));
        if options.seed.is_some() && !family.is_random() {
            return Err(Error::invalid(format!(
                "{family} is not random, so it takes no `seed`"
            )));
        }
        let shape = Shape::new(family, &options)?;
        let mut settings = Settings::default();
        point.add_to(&mut settings, &column)?;
        let complete = options.with_defaults();
        for key in family.keys() {
            let value = complete.get(key);
            settings.set(column(key), value.as_ref().map(settings::from_option));
        }
        Ok(Self {
            name: family.to_string(),
            label: String::new(),
            swept: Vec::new(),
            settings,
            origin: Origin::Family {
                shape,
                seed: options.seed,
            },
            mean_length,
        })
    }

    /// Whether the study's seeds affect the source.
    pub fn is_seeded(&self) -> bool {
        match &self.origin {
            Origin::File { path, .. } => paths::has_seed(path),
            Origin::Family { shape, seed } => shape.family().is_random() && seed.is_none(),
        }
    }

    /// The source's file for this seed, unless it is generated.
    pub fn path(&self, seed: u64) -> Option<String> {
        match &self.origin {
            Origin::File { path, .. } => Some(path.replace("{seed}", &seed.to_string())),
            Origin::Family { .. } => None,
        }
    }

    /// The values of the parameters in the source's weights.
    pub fn parameters(&self) -> &[(String, f64)] {
        match &self.origin {
            Origin::File { reading, .. } => &reading.at,
            Origin::Family { .. } => &[],
        }
    }

    /// Reads or generates the source, before any tilting.
    fn untilted(&self, seed: u64, file: &ConfigFile, warnings: &mut Warnings) -> Result<Model> {
        match &self.origin {
            Origin::File { reading, .. } => {
                file.model(&self.path(seed).unwrap_or_default(), reading, warnings)
            }
            Origin::Family { shape, seed: own } => shape.build(own.unwrap_or(seed)),
        }
    }

    pub fn load(&self, seed: u64, file: &ConfigFile, warnings: &mut Warnings) -> Result<Model> {
        let source = self.untilted(seed, file, warnings)?;
        match self.mean_length {
            Some(mean) => normalize(&with_mean_length(&source, mean)?, warnings),
            None => Ok(source),
        }
    }

    /// Fails if `at` lacks one of the file's parameters, or names one that it lacks. Any other fault is left for the
    /// source's rows.
    pub fn check_parameters(&self, seed: u64, file: &ConfigFile) -> Result<()> {
        let mut warnings = Warnings::default();
        let outcome = keeping_details(|| self.untilted(seed, file, &mut warnings));
        let error = outcome.err().map(|error| error.message());
        let mut messages = error.iter().chain(warnings.messages());
        match messages.find(|message| message.options().any(|option| option == "at")) {
            Some(message) => Err(Error::invalid(message.clone())),
            None => Ok(()),
        }
    }
}
