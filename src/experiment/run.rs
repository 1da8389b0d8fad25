//! The runner: from a config to a report's folder.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

use super::comparison;
use super::config::{AsKeys, ConfigFile};
use super::papers::{correction, decoders, lattices, objectives, recognition, spotting};
use super::shard::Shard;
use crate::analysis::inspect::Inspection;
use crate::divergence::compare::Comparison;
use crate::error::{Error, Message, Warnings};
use crate::formats::text::Text;
use crate::model::Model;
use crate::options::options;
use crate::report::{Folder, PAGE, Report};

options! {
    /// The options of [`run`].
    pub struct RunOptions {
        /// The folder to write. By default it is reports/NAME under the current folder, after the config's name.
        #[option(placeholder("DIR"), short('o'))]
        pub output: Option<PathBuf>,
        /// Compute only every Nth row, starting at the Ith; a later run with no shard merges the results.
        ///
        /// The rows are kept in the folder, and no report is written.
        #[option(placeholder("I/N"))]
        pub shard: Option<Shard>,
    }
}

/// An experiment's config, with any models that stand in for its files.
///
/// ```
/// use gramata::{Config, Model, RunOptions, Warnings};
///
/// let mut warnings = Warnings::default();
/// let grammar = Model::parse("nested.pcfg", "S -> 'a' S 'b' [0.4] | 'c' [0.6]", &mut warnings)?;
/// let text = "source = 'nested'\n[[model]]\norder = [1, 2]\n[[plot]]\nx = 'order'";
/// let config = Config::from_text("orders.toml", text).with_model("nested", grammar);
/// let mut options = RunOptions::default();
/// # let folder = tempfile::tempdir().unwrap();
/// # options.output = Some(folder.path().into());
/// let result = gramata::run_config(&config, &options, &mut warnings)?;
/// assert!(result.models[1].kl_bits < result.models[0].kl_bits);
/// # Ok::<(), gramata::Error>(())
/// ```
pub struct Config(ConfigFile);

impl Config {
    /// Reads a TOML file. Its keys are checked when it is run.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read.
    pub fn read(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self, Error> {
        Ok(Self(ConfigFile::new(Text::read(path.as_ref(), warnings)?)))
    }

    /// The config that a file called `name` would be if it held this TOML.
    pub fn from_text(name: &str, toml: &str) -> Self {
        Self(ConfigFile::new(Text::tidied(Path::new(name), toml.into())))
    }

    /// This config with `model` in place of the file at `path`, which is spelt as the config spells it.
    pub fn with_model(mut self, path: &str, model: Model) -> Self {
        self.0.given.insert(path.into(), model);
        self
    }
}

/// What an experiment found.
///
/// It serialises as the report's `results.json`, whose keys depend on the kind of experiment. The fields give the main
/// figures of a comparison; [`RunResult::json`] has everything. It displays as the report's main table, and a line on
/// where the work went.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RunResult {
    /// The config's title, or else its name.
    pub title: String,
    /// The source of a comparison; `None` if it has several, and for other kinds of experiment.
    pub source: Option<Inspection>,
    /// The rows of a comparison, by source, model and seed; empty for other kinds of experiment. [`RunResult::json`] has
    /// their settings.
    pub models: Vec<Comparison>,
    /// A message for each model that failed. The other models are still compared, so a failure is not an error.
    pub failures: Vec<String>,
    /// The report's folder.
    pub folder: PathBuf,
    /// The page that shows the whole report; `None` after a shard, which writes none.
    pub page: Option<PathBuf>,
    table: String,
    json: Value,
}

impl RunResult {
    /// All the results as JSON, as in the report's `results.json`.
    pub fn json(&self) -> String {
        format!("{:#}\n", self.json)
    }
}

impl Serialize for RunResult {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        self.json.serialize(out)
    }
}

impl fmt::Display for RunResult {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}", self.table)?;
        match &self.page {
            Some(page) => writeln!(out, "wrote {}", page.display()),
            None => writeln!(
                out,
                "kept this shard in {}; a run that names no shard merges them all",
                self.folder.display()
            ),
        }
    }
}

/// Runs the experiment that a TOML file describes, and writes its tables, plots, page and the models that it builds.
///
/// A comparison keeps each finished model in the folder, so a run that was stopped resumes. `docs/experiments.md` lists
/// a config's keys.
///
/// ```no_run
/// use gramata::{RunOptions, Warnings};
///
/// let starter = gramata::example("demo")?;
/// let mut options = RunOptions::default();
/// options.output = Some("demo/report".into());
/// let result = gramata::run(starter.config(), &options, &mut Warnings::default())?;
/// for model in &result.models {
///     println!("{} loses {:?} bits", model.name, model.kl_bits);
/// }
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// If the config or its only source cannot be read or used, if the report would replace a file that no run wrote, if a shard
/// is asked of an experiment that is no comparison, or if the job is cancelled. A model that fails is no error: see
/// [`RunResult::failures`].
pub fn run(
    config: impl AsRef<Path>,
    options: &RunOptions,
    warnings: &mut Warnings,
) -> Result<RunResult, Error> {
    run_config(&Config::read(config, warnings)?, options, warnings)
}

/// As [`run`], for a config that may have been made in memory.
///
/// # Errors
/// As [`run`].
pub fn run_config(
    config: &Config,
    options: &RunOptions,
    warnings: &mut Warnings,
) -> Result<RunResult, Error> {
    let Config(file) = config;
    let folder = match &options.output {
        Some(folder) => folder.clone(),
        None => Path::new("reports").join(file.stem()),
    };
    // A folder that is in use is refused before the work, and again when it is written.
    Folder::open(&folder)?;

    // The report leaves out warnings about the config file itself, which name its path, so that the report is the same
    // wherever the config lies.
    let mut own_warnings = Warnings::default();
    let findings = conduct(file, &folder, options.shard, &mut own_warnings);
    let in_keys = |message: Message| message.reworded(&AsKeys);
    let own_warnings: Vec<Message> = own_warnings.messages().cloned().map(in_keys).collect();
    for warning in &own_warnings {
        warnings.push(warning.clone());
    }
    let Findings {
        mut report,
        source,
        models,
    } = findings.map_err(|error| error.map_message(in_keys))?;
    report.config = file.content().into();
    report.warnings = own_warnings.iter().map(Message::text).collect();

    let mut page = None;
    if options.shard.is_none() {
        report.write(&folder, warnings)?;
        page = Some(folder.join(PAGE));
    }
    Ok(RunResult {
        table: report.main_table().text(),
        json: report.json(),
        title: report.title,
        source,
        models,
        failures: report.failures,
        folder,
        page,
    })
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    #[default]
    Comparison,
    Lattices,
    Decoders,
    Correction,
    Recognition,
    Objectives,
    Spotting,
}

/// The config's key `kind`, which is read first because it decides what the other keys are.
#[derive(Deserialize)]
struct Heading {
    #[serde(default)]
    kind: Kind,
}

/// An experiment's report. Only a comparison also has figures for a source and models.
struct Findings {
    report: Report,
    source: Option<Inspection>,
    models: Vec<Comparison>,
}

/// Hands the config to its kind of experiment.
fn conduct(
    file: &ConfigFile,
    folder: &Path,
    shard: Option<Shard>,
    warnings: &mut Warnings,
) -> Result<Findings, Error> {
    let report = match file.parse::<Heading>()?.kind {
        Kind::Comparison => {
            let finished = comparison::run(file, folder, shard, warnings)?;
            return Ok(Findings {
                report: finished.report,
                source: finished.source,
                models: finished.models,
            });
        }
        _ if shard.is_some() => {
            return Err(file.error("only a comparison of models can be run in shards"));
        }
        Kind::Lattices => lattices::run(file)?,
        Kind::Decoders => decoders::run(file, warnings)?,
        Kind::Recognition => recognition::run(file, folder, warnings)?,
        Kind::Objectives => objectives::run(file, warnings)?,
        Kind::Spotting => spotting::run(file, warnings)?,
        Kind::Correction => correction::run(file, warnings)?,
    };
    Ok(Findings {
        report,
        source: None,
        models: Vec::new(),
    })
}
