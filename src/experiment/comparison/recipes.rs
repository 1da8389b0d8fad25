//! A config's `[[model]]` entries: the models that they ask for, and how each is built and compared.

use std::path::PathBuf;

use crate::analysis::distribution::Distribution;
use crate::approximate::fit::fit_to;
use crate::approximate::{ApproximateOptions, Approximation, Effort, Grown, Method, ngram};
use crate::divergence::compare::{Comparison, Reference};
use crate::error::{Error, Result, Warnings};
use crate::experiment::config::{ConfigFile, Sweep};
use crate::experiment::table::{Grid, Table, WrittenTable};
use crate::formats::ReadOptions;
use crate::model::{Body, Model};
use crate::numeric::{Sorting, Weight};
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

/// One `[[model]]`, as it is written.
struct Entry {
    name: Option<String>,
    file: Sweep<String>,
    fit: Sweep<bool>,
    backoff: Option<String>,
    /// The keys of [`ApproximateOptions`] and [`Learning`].
    method_keys: Grid,
    logits: Sweep<String>,
    checkpoints: Sweep<f64>,
    text: Option<String>,
    labels: Option<String>,
}

/// A network at one point of its training. The paths are as the config writes them.
#[derive(Debug, Clone)]
pub(crate) struct Checkpoint {
    pub logits: String,
    pub text: String,
    pub labels: String,
    /// The checkpoint's x coordinate in the plot of loss over training, such as its number of training steps.
    pub step: f64,
}

/// Where one model comes from.
#[derive(Debug, Clone)]
pub(crate) enum Recipe {
    File {
        path: String,
        fit: bool,
        /// The label of back-off arcs in the file.
        backoff: Option<String>,
    },
    Build(Method, Effort),
    Network(Checkpoint),
    /// A smoothed n-gram model from sampled sentences.
    Sampled {
        order: usize,
        sentences: usize,
        seed: u64,
        /// The method that then shrinks the model to a budget of arcs. It sees only the model, not the source.
        shrunk: Option<Method>,
    },
}

/// One row of the comparison, before it is computed.
pub(crate) struct PlannedRow {
    pub name: String,
    /// Models of one family share a colour and a line.
    pub family: String,
    pub recipe: Recipe,
}

/// A planned row for each model that the entries ask for, in order. No two rows have the same name.
pub(crate) fn plans(
    entries: &[WrittenTable],
    seed: u64,
    file: &ConfigFile,
) -> Result<Vec<PlannedRow>> {
    let mut plans: Vec<PlannedRow> = Vec::new();
    for entry in entries {
        let own = Entry::read(Table::new(file, entry))?
            .plans(seed)
            .map_err(|cause| file.error_at(entry.span().start, cause, ENTRY_HELP))?;
        for mut plan in own {
            plan.name = unused_name(&plan.name, &plans);
            plans.push(plan);
        }
    }
    if plans.is_empty() {
        return Err(
            file.error("there is nothing to compare; add a [[model]] with a `file` or a `method`")
        );
    }
    Ok(plans)
}

/// The paths of the source and of the model files that the planned rows read.
pub(crate) fn inputs(source: &str, plans: &[PlannedRow], file: &ConfigFile) -> Vec<PathBuf> {
    let mut written = vec![source];
    for plan in plans {
        if let Recipe::File { path, .. } = &plan.recipe {
            written.push(path);
        }
    }
    let paths = written.into_iter().map(|path| file.resolve(path));
    paths.flatten().collect()
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The name `wanted`, with a number after it if an earlier row has that name.
fn unused_name(wanted: &str, earlier: &[PlannedRow]) -> String {
    let mut name = wanted.to_owned();
    let mut copy = 1;
    while earlier.iter().any(|plan| plan.name == name) {
        copy += 1;
        name = format!("{wanted} #{copy}");
    }
    name
}

impl Entry {
    fn read(mut table: Table) -> Result<Self> {
        let mut declarations = ApproximateOptions::declarations();
        declarations.retain(|option| option.name != "seed");
        declarations.extend(Learning::declarations());
        let rank = |name| OUTERMOST_KEYS.iter().position(|key| *key == name);
        declarations.sort_with_key(|option| rank(option.name).unwrap_or(OUTERMOST_KEYS.len()));
        let entry = Self {
            name: table.take("name")?,
            file: table.take("file")?.unwrap_or_default(),
            fit: table.take("fit")?.unwrap_or_default(),
            backoff: table.take("backoff")?,
            method_keys: table.take_grid(&declarations)?,
            logits: table.take("logits")?.unwrap_or_default(),
            checkpoints: table.take("checkpoints")?.unwrap_or_default(),
            text: table.take("text")?,
            labels: table.take("labels")?,
        };
        table.finish()?;
        Ok(entry)
    }

    /// A planned row for each combination of the swept values, or a message on what is wrong with the entry.
    fn plans(&self, seed: u64) -> Result<Vec<PlannedRow>, String> {
        let mut plans = match (self.file.is_given(), !self.method_keys.is_empty()) {
            (false, false) if self.has_network_keys() => self.network_plans()?,
            _ if self.has_network_keys() => {
                return Err("this model mixes the keys of a network with `file` or with the keys of a method".into());
            }
            (true, false) => self.file_plans(),
            (false, true) => self.method_plans(seed)?,
            (true, true) => {
                return Err("this model has both a file and the keys of a method".into());
            }
            (false, false) => return Err("this model has no file and no method".into()),
        };
        if let Some(name) = &self.name {
            let are_several = plans.len() > 1;
            for plan in &mut plans {
                plan.name = if are_several {
                    format!("{name} ({})", plan.name)
                } else {
                    name.clone()
                };
                plan.family.clone_from(name);
            }
        }
        Ok(plans)
    }

    fn has_network_keys(&self) -> bool {
        self.logits.is_given()
            || self.checkpoints.is_given()
            || self.text.is_some()
            || self.labels.is_some()
    }

    fn network_plans(&self) -> Result<Vec<PlannedRow>, String> {
        let (true, Some(text), Some(labels)) = (self.logits.is_given(), &self.text, &self.labels)
        else {
            return Err("a network needs all of `logits`, `text` and `labels`".into());
        };
        if self.fit.is_given() || self.backoff.is_some() {
            return Err("a network takes neither `fit` nor `backoff`".into());
        }
        let files = &self.logits.0;
        let steps = &self.checkpoints.0;
        if self.checkpoints.is_given()
            && (steps.len() != files.len() || !steps.iter().all(|step| step.is_finite()))
        {
            return Err(format!(
                "`checkpoints` needs a number for each of the {} files of logits",
                files.len()
            ));
        }
        let plan = |(at, logits): (usize, &String)| PlannedRow {
            name: file_name(logits).to_owned(),
            family: "network".into(),
            recipe: Recipe::Network(Checkpoint {
                logits: logits.clone(),
                text: text.clone(),
                labels: labels.clone(),
                step: steps.get(at).copied().unwrap_or((at + 1) as f64),
            }),
        };
        Ok(files.iter().enumerate().map(plan).collect())
    }

    fn file_plans(&self) -> Vec<PlannedRow> {
        let mut plans = Vec::new();
        for path in &self.file.0 {
            let file_name = file_name(path);
            for fit in self.fit.each() {
                let fit = fit.unwrap_or(false);
                plans.push(PlannedRow {
                    name: if fit {
                        format!("{file_name}, fitted")
                    } else {
                        file_name.to_owned()
                    },
                    family: if fit { "fitted file" } else { "file" }.into(),
                    recipe: Recipe::File {
                        path: path.clone(),
                        fit,
                        backoff: self.backoff.clone(),
                    },
                });
            }
        }
        plans
    }

    fn method_plans(&self, seed: u64) -> Result<Vec<PlannedRow>, String> {
        if self.fit.0.contains(&false) {
            return Err("a model that a method builds is always fitted".into());
        }
        let mut plans = Vec::new();
        for settings in self.method_keys.points() {
            let mut options: ApproximateOptions = settings.options();
            options.seed = seed;
            let method = options.to_method().map_err(|error| error.to_string())?;
            plans.push(match settings.options::<Learning>().sentences {
                None => PlannedRow::built(method, options.effort()),
                Some(sentences) => PlannedRow::sampled(method, sentences, seed)?,
            });
        }
        Ok(plans)
    }
}

impl PlannedRow {
    fn built(method: Method, effort: Effort) -> Self {
        Self {
            name: method.name(),
            family: method.family(),
            recipe: Recipe::Build(method, effort),
        }
    }

    fn sampled(method: Method, sentences: usize, seed: u64) -> Result<Self, String> {
        let name = format!("{} from {sentences} sentences", method.name());
        let family = format!("{} from {sentences} sentences", method.family());
        let recipe = match method {
            Method::Ngram(order) => Recipe::Sampled {
                order,
                sentences,
                seed,
                shrunk: None,
            },
            Method::Backoff {
                order,
                arcs: Some(_),
                ..
            } => Recipe::Sampled {
                order,
                sentences,
                seed,
                shrunk: Some(method),
            },
            Method::Backoff { .. } => return Err("with `sentences`, `unknown` needs `arcs`".into()),
            _ => return Err("only an n-gram model is trained on `sentences`".into()),
        };
        Ok(Self {
            name,
            family,
            recipe,
        })
    }

    /// Whether this row makes a new model, of which the user has no file.
    pub fn builds(&self) -> bool {
        !matches!(
            self.recipe,
            Recipe::File { fit: false, .. } | Recipe::Network(_)
        )
    }

    pub fn searches(&self) -> bool {
        matches!(
            self.recipe,
            Recipe::Build(Method::States(_) | Method::Arcs { .. }, _)
        )
    }

    /// The model in the recipe's file, if it has one.
    pub fn input(&self, file: &ConfigFile, warnings: &mut Warnings) -> Result<Option<Model>> {
        let Recipe::File { path, backoff, .. } = &self.recipe else {
            return Ok(None);
        };
        let options = ReadOptions {
            backoff: backoff.clone(),
            ..ReadOptions::default()
        };
        let model = file.open(path)?.model(&options, warnings)?;
        Ok(Some(Model::new(&self.name, model.body)))
    }

    /// Builds the model and compares it with the source. `input` is the result of [`PlannedRow::input`], and `grown`
    /// caches the searches on this source.
    pub fn compare(
        &self,
        input: Option<&Model>,
        reference: &Reference,
        grown: &Grown,
        warnings: &mut Warnings,
    ) -> Result<Compared> {
        let source = &reference.source;
        match &self.recipe {
            Recipe::Build(method, effort) => {
                self.fitted(method.build_on(source, effort, grown)?, reference, warnings)
            }
            Recipe::Sampled {
                order,
                sentences,
                seed,
                shrunk,
            } => {
                let ngrams =
                    ngram::from_sample(source.rules()?.proper(), *order, *sentences, *seed)?;
                let mut model = Model::new(&self.name, Body::Ngrams(ngrams));
                if let Some(method) = shrunk {
                    model.body = method
                        .build(&Distribution::new(&model, warnings)?, &Effort::default())?
                        .body;
                }
                Compared::new(model, reference, warnings)
            }
            Recipe::Network(_) => Err(Error::invalid(
                "a network's logits serve only in a comparison",
            )),
            Recipe::File { fit, .. } => {
                let model = input.expect("a file's recipe has an input");
                if *fit {
                    self.fitted(fit_to(source, model, warnings)?, reference, warnings)
                } else {
                    Compared::new(model.clone(), reference, warnings)
                }
            }
        }
    }

    /// Compares a fitted model with the source. The expected counts from the fit are reused, if it gave any.
    fn fitted(
        &self,
        fitted: Approximation,
        reference: &Reference,
        warnings: &mut Warnings,
    ) -> Result<Compared> {
        let Approximation {
            body,
            expected,
            room,
            ..
        } = fitted;
        let unknown_cost_bits = room.map(|room| room.cost_bits);
        let model = Model::new(&self.name, body);
        let Some(expected) = expected else {
            return Ok(Compared {
                unknown_cost_bits,
                ..Compared::new(model, reference, warnings)?
            });
        };
        let mut row = reference.with_counts(&self.name, model.automaton()?, &expected, warnings);
        reference.add_estimate(&mut row, &model, warnings)?;
        Ok(Compared {
            model,
            row,
            counts: expected.counts,
            unknown_cost_bits,
        })
    }
}

/// The model of one row, and its figures against the source.
pub(crate) struct Compared {
    pub model: Model,
    pub row: Comparison,
    /// For an automaton, the expected count of each start, arc and final state.
    pub counts: Option<Vec<Weight>>,
    pub unknown_cost_bits: Option<f64>,
}

impl Compared {
    fn new(model: Model, reference: &Reference, warnings: &mut Warnings) -> Result<Self> {
        let (row, counts) = reference.compare(&model, warnings)?;
        Ok(Self {
            model,
            row,
            counts,
            unknown_cost_bits: None,
        })
    }
}
