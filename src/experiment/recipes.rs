//! The config of a comparison, and the list of models that it asks for.

use serde::Deserialize;
use toml::Spanned;

use super::config::{ConfigFile, Sweep};
use crate::approximate::{Method, MethodName};
use crate::error::Result;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Config {
    pub title: Option<String>,
    pub source: String,
    pub start: Option<String>,
    #[serde(default)]
    model: Vec<Spanned<Entry>>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields, default)]
struct Entry {
    name: Option<String>,
    file: Sweep<String>,
    fit: Sweep<bool>,
    method: Sweep<MethodName>,
    order: Sweep<usize>,
}

#[derive(Debug, Clone)]
pub(super) enum Recipe {
    File { path: String, fit: bool },
    Build(Method),
}

/// One row of the comparison, before it is computed.
pub(super) struct Job {
    pub name: String,
    /// Models of one family share a colour and a line.
    pub family: String,
    pub recipe: Recipe,
}

impl Config {
    pub fn jobs(&self, file: &ConfigFile) -> Result<Vec<Job>> {
        let mut jobs: Vec<Job> = Vec::new();
        for entry in &self.model {
            let help = "a [[model]] has either `file` (and perhaps `fit`), or `method` and its parameters; see docs/experiments.md";
            let mut own = entry.get_ref().jobs().map_err(|cause| file.error_at(entry.span().start, &cause, help))?;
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
}

/// Each value of a sweep, or `None` once if the key is left out.
fn each<T: Copy>(sweep: &Sweep<T>) -> impl Iterator<Item = Option<T>> {
    sweep.0.iter().copied().map(Some).chain(sweep.0.is_empty().then_some(None))
}

impl Entry {
    fn jobs(&self) -> Result<Vec<Job>, String> {
        let builds = !(self.method.0.is_empty() && self.order.0.is_empty());
        if builds == !self.file.0.is_empty() {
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
        for name in each(&self.method).filter(|_| builds) {
            for order in each(&self.order) {
                let method = Method::from_parameters(name, order).map_err(|error| error.to_string())?;
                jobs.push(Job { name: method.name(), family: method.family().into(), recipe: Recipe::Build(method) });
            }
        }
        Ok(jobs)
    }
}
