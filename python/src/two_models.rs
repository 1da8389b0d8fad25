//! Comparing, fitting, approximating and intersecting.

use std::path::PathBuf;

use gramata::{
    ApproximateOptions, Candidate, CompareOptions, ConvertOptions, Error, Fit, FitOptions, Format,
    IntersectOptions, Logits, Warnings,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::{Call, Caller, run, run_with_caller};
use crate::convert::{floats, keyword};
use crate::model::Model;
use crate::options::{Keywords, options};
use crate::shown::{Shown, json};

/// Where a fitted model is to be written, if anywhere.
struct Destination {
    output: Option<PathBuf>,
    to: Option<Format>,
}

impl Destination {
    fn new(keywords: &Keywords<'_>) -> PyResult<Self> {
        Ok(Self {
            output: keyword(keywords, "output")?,
            to: options::<ConvertOptions>(keywords)?.to,
        })
    }

    fn format(&self) -> Option<Format> {
        self.to.or_else(|| Format::by_name(self.output.as_ref()?))
    }

    /// The model and its figures.
    fn deliver(&self, fit: Fit, warnings: &mut Warnings) -> Result<(Model, String), Error> {
        if let Some(path) = &self.output {
            let mut options = ConvertOptions::default();
            options.to = self.to.or_else(|| fit.format_for(path));
            gramata::convert(&fit.model, path, &options, warnings)?;
        }
        let figures = json(&fit);
        Ok((Model(fit.model), figures))
    }
}

/// A source as it is, or one that has been prepared.
#[derive(FromPyObject)]
pub enum Source {
    Model(Py<Model>),
    Prepared(Py<PreparedSource>),
}

#[pyfunction]
pub fn approximate(
    call: &Call<'_>,
    source: Source,
    keywords: &Keywords<'_>,
) -> PyResult<(Model, String)> {
    let destination = Destination::new(keywords)?;
    let mut options = options::<ApproximateOptions>(keywords)?;
    options.as_backoff = destination.format().is_some_and(Format::keeps_backoff);
    run(call, |warnings| {
        let fit = match &source {
            Source::Model(model) => gramata::approximate_with(&model.get().0, &options, warnings)?,
            Source::Prepared(prepared) => prepared.get().0.approximate(&options, warnings)?,
        };
        destination.deliver(fit, warnings)
    })
}

#[pyfunction]
pub fn fit(
    call: &Call<'_>,
    source: Source,
    model: &Model,
    keywords: &Keywords<'_>,
) -> PyResult<(Model, String)> {
    let destination = Destination::new(keywords)?;
    let options = FitOptions::default();
    run(call, |warnings| {
        let fit = match &source {
            Source::Model(source) => {
                gramata::fit_with(&source.get().0, &model.0, &options, warnings)?
            }
            Source::Prepared(prepared) => prepared.get().0.fit(&model.0, &options, warnings)?,
        };
        destination.deliver(fit, warnings)
    })
}

#[pyfunction]
pub fn intersect(
    call: &Call<'_>,
    grammar: &Model,
    automaton: &Model,
    keywords: &Keywords<'_>,
) -> PyResult<Model> {
    let options = options::<IntersectOptions>(keywords)?;
    run(call, |_| {
        gramata::intersect(&grammar.0, &automaton.0, &options).map(Model)
    })
}

/// A model, or a network's name with its file or with a function from sentences to the bytes of their rows.
#[derive(FromPyObject)]
enum Given {
    Model(Py<Model>),
    File(String, PathBuf),
    Function(String, Py<PyAny>),
}

impl Given {
    fn candidate<'a>(&'a self, labels: &[String], caller: &'a Caller) -> Candidate<'a> {
        match self {
            Self::Model(model) => Candidate::Model(&model.get().0),
            Self::File(name, path) => {
                Candidate::Logits(Logits::from_file(path, labels).named(name))
            }
            Self::Function(name, function) => {
                Candidate::Logits(Logits::from_function(name, labels, move |batch| {
                    let function = Python::attach(|py| function.clone_ref(py));
                    let batch = batch.to_vec();
                    caller.ask(move |py| {
                        Ok(floats(
                            &function.call1(py, (batch,))?.extract::<PyBackedBytes>(py)?,
                        ))
                    })
                }))
            }
        }
    }
}

#[pyfunction]
pub fn names_logits(path: PathBuf) -> bool {
    Logits::is_file_name(path)
}

#[pyclass(frozen, module = "gramata._native")]
pub struct PreparedSource(gramata::PreparedSource);

#[pymethods]
impl PreparedSource {
    #[new]
    fn new(call: &Call<'_>, source: &Model, keywords: &Keywords<'_>) -> PyResult<Self> {
        let options = options::<CompareOptions>(keywords)?;
        run(call, |warnings| {
            gramata::PreparedSource::new(&source.0, &options, warnings).map(Self)
        })
    }

    fn inspection(&self) -> Shown {
        Shown::of(self.0.inspection().clone())
    }

    /// Without `goes_on`, a model that fails raises its error.
    fn compare(
        &self,
        call: &Call<'_>,
        models: Vec<Given>,
        text: Vec<Vec<String>>,
        labels: Vec<String>,
        goes_on: bool,
    ) -> PyResult<Shown> {
        run_with_caller(call, |warnings, caller| {
            let candidates = models
                .iter()
                .map(|model| model.candidate(&labels, caller))
                .collect();
            let comparisons = self.0.compare_candidates(candidates, &text, warnings)?;
            if !goes_on && let Some(cause) = comparisons.models.iter().find_map(|row| row.cause()) {
                return Err(cause.clone());
            }
            let html = comparisons.to_html()?;
            Ok(Shown::of(comparisons).with_html(html))
        })
    }
}
