//! A config's `[[model]]` entries: the models that they ask for, and how each is built and compared.

use serde::Deserialize;
use toml::Spanned;

use super::config::{ConfigFile, Sweep};
use crate::approximate::fit::{Fitted, fit_to};
use crate::approximate::{Effort, Method, MethodName, ngram};
use crate::divergence::compare::{Comparison, Reference};
use crate::error::{Result, Warnings};
use crate::formats::{self, ReadOptions};
use crate::model::{Body, Model};
use crate::numeric::Weight;

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Entry {
    name: Option<String>,
    file: Sweep<String>,
    fit: Sweep<bool>,
    method: Sweep<MethodName>,
    order: Sweep<usize>,
    depth: Sweep<usize>,
    states: Sweep<usize>,
    sentences: Sweep<usize>,
    steps: Option<usize>,
    max_states: Option<usize>,
}

#[derive(Debug, Clone)]
pub(super) enum Recipe {
    File {
        path: String,
        fit: bool,
    },
    Build(Method, Effort),
    /// A smoothed n-gram model from sampled sentences.
    Sampled {
        order: usize,
        sentences: usize,
        seed: u64,
    },
}

/// One row of the comparison, before it is computed.
pub(super) struct Job {
    pub name: String,
    /// Models of one family share a colour and a line.
    pub family: String,
    pub recipe: Recipe,
}

pub(super) fn jobs(entries: &[Spanned<Entry>], seed: u64, file: &ConfigFile) -> Result<Vec<Job>> {
    let mut jobs: Vec<Job> = Vec::new();
    for entry in entries {
        let help = "a [[model]] has either `file` (and perhaps `fit`), or `method` and its parameters; see docs/experiments.md";
        let mut own = entry.get_ref().jobs(seed).map_err(|cause| file.error_at(entry.span().start, &cause, help))?;
        let several = own.len() > 1;
        for job in &mut own {
            if let Some(name) = &entry.get_ref().name {
                job.name = if several { format!("{name} ({})", job.name) } else { name.clone() };
                job.family.clone_from(name);
            }
        }
        for mut job in own {
            let base = job.name.clone();
            for copy in 2.. {
                if jobs.iter().all(|other| other.name != job.name) {
                    break;
                }
                job.name = format!("{base} #{copy}");
            }
            jobs.push(job);
        }
    }
    if jobs.is_empty() {
        Err(file.error("there is nothing to compare; add a [[model]] with a `file` or a `method`"))
    } else {
        Ok(jobs)
    }
}

/// Each value of a sweep, or `None` once if the key is left out.
fn each<T: Copy>(sweep: &Sweep<T>) -> impl Iterator<Item = Option<T>> {
    sweep.0.iter().copied().map(Some).chain(sweep.0.is_empty().then_some(None))
}

impl Entry {
    fn jobs(&self, seed: u64) -> Result<Vec<Job>, String> {
        let sweeps = [&self.order, &self.depth, &self.states, &self.sentences];
        let builds = !self.method.0.is_empty()
            || sweeps.iter().any(|sweep| !sweep.0.is_empty())
            || self.steps.or(self.max_states).is_some();
        if builds != self.file.0.is_empty() {
            return Err(if builds {
                "this model has both a file and a method's keys"
            } else {
                "this model has no file and no method"
            }
            .into());
        }
        if builds && self.fit.0.contains(&false) {
            return Err("a model that a method builds is always fitted".into());
        }
        let mut jobs = Vec::new();
        for (path, fit) in self.file.0.iter().flat_map(|path| each(&self.fit).map(move |fit| (path, fit == Some(true))))
        {
            let base = path.rsplit(['/', '\\']).next().unwrap_or(path);
            let (name, family) =
                if fit { (format!("{base}, fitted"), "fitted file") } else { (base.to_owned(), "file") };
            jobs.push(Job { name, family: family.into(), recipe: Recipe::File { path: path.clone(), fit } });
        }
        let usual = Effort::default();
        let effort = Effort {
            seed,
            steps: self.steps.unwrap_or(usual.steps),
            max_states: self.max_states.unwrap_or(usual.max_states),
        };
        let sizes = || {
            each(&self.order).flat_map(|order| {
                each(&self.depth).flat_map(move |depth| each(&self.states).map(move |states| (order, depth, states)))
            })
        };
        for (name, sentences) in
            each(&self.method).filter(|_| builds).flat_map(|name| each(&self.sentences).map(move |count| (name, count)))
        {
            for (order, depth, states) in sizes() {
                let method = Method::from_parameters(name, order, depth, states).map_err(|error| error.to_string())?;
                let trained = sentences.map_or(String::new(), |count| format!(" from {count} sentences"));
                let (name, family) = (method.name() + &trained, method.family().to_owned() + &trained);
                let recipe = match (method, sentences) {
                    (method, None) => Recipe::Build(method, effort.clone()),
                    (Method::Ngram(order), Some(sentences)) => Recipe::Sampled { order, sentences, seed },
                    _ => return Err("only an n-gram model is trained on `sentences`".into()),
                };
                jobs.push(Job { name, family, recipe });
            }
        }
        Ok(jobs)
    }
}

impl Job {
    /// The model in the recipe's file, if it has one.
    pub fn input(&self, file: &ConfigFile, warnings: &mut Warnings) -> Result<Option<Model>> {
        let Recipe::File { path, .. } = &self.recipe else { return Ok(None) };
        Ok(Some(Model::new(
            &self.name,
            formats::parse(&file.text(path, warnings)?, &ReadOptions::default(), warnings)?.body,
        )))
    }

    /// The model, its row, and the expected counts of its slots if it has any.
    pub fn compare(
        &self,
        input: Option<&Model>,
        reference: &Reference,
        warnings: &mut Warnings,
    ) -> Result<(Model, Comparison, Option<Vec<Weight>>)> {
        let fitted = |Fitted { automaton, usage }, warnings: &mut Warnings| -> Result<_> {
            let mut row = reference.with_usage(&self.name, &automaton, &usage, warnings);
            let model = Model::new(&self.name, Body::Automaton(automaton));
            reference.add_estimate(&mut row, &model, warnings)?;
            Ok(((row, usage.counts), model))
        };
        let as_it_is = |model: Model, warnings: &mut Warnings| Ok((reference.compare(&model, warnings)?, model));
        let ((row, counts), model) = match &self.recipe {
            Recipe::Build(method, effort) => fitted(method.build(&reference.source, effort, &|_, _, _| {})?, warnings),
            &Recipe::Sampled { order, sentences, seed } => as_it_is(
                Model::new(
                    &self.name,
                    Body::Ngrams(ngram::from_sample(reference.source.proper(), order, sentences, seed)?),
                ),
                warnings,
            ),
            Recipe::File { fit, .. } => {
                let model = input.expect("a file's recipe has an input");
                if *fit {
                    fitted(fit_to(&reference.source, model, warnings)?, warnings)
                } else {
                    as_it_is(model.clone(), warnings)
                }
            }
        }?;
        Ok((model, row, counts))
    }
}
