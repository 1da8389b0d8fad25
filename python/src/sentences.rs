//! Scoring and predicting text.

use std::path::PathBuf;

use gramata::{PredictOptions, ScoreOptions};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::call::{Call, run, run_briefly};
use crate::convert::buffer;
use crate::model::Model;
use crate::options::{Keywords, options};
use crate::shown::Shown;

#[pyfunction]
pub fn read_sentences(
    call: &Call<'_>,
    path: PathBuf,
    model: Option<&Model>,
) -> PyResult<Vec<Vec<String>>> {
    run(call, |warnings| match model {
        Some(model) => gramata::read_sentences_for(&model.0, path, warnings),
        None => gramata::read_sentences(path, warnings),
    })
}

#[pyfunction]
pub fn read_labels(call: &Call<'_>, path: PathBuf) -> PyResult<Vec<String>> {
    run(call, |warnings| gramata::read_labels(path, warnings))
}

#[pyclass(frozen, module = "gramata._native")]
pub struct Scorer(gramata::Scorer);

#[pymethods]
impl Scorer {
    #[new]
    fn new(call: &Call<'_>, model: &Model, keywords: &Keywords<'_>) -> PyResult<Self> {
        let options = options::<ScoreOptions>(keywords)?;
        run(call, |_| {
            gramata::Scorer::new(model.0.clone(), &options).map(Self)
        })
    }

    fn score(&self, call: &Call<'_>, sentences: Vec<Vec<String>>) -> PyResult<Shown> {
        run(call, |warnings| {
            self.0.score(&sentences, warnings).map(Shown::of)
        })
    }
}

#[pyclass(frozen, module = "gramata._native")]
pub struct Predictor(gramata::Predictor);

#[pymethods]
impl Predictor {
    #[new]
    fn new(call: &Call<'_>, model: &Model) -> PyResult<Self> {
        run(call, |warnings| {
            gramata::Predictor::new(&model.0, warnings).map(Self)
        })
    }

    fn words(&self) -> &[String] {
        self.0.words()
    }

    fn start(&self) -> Prefix {
        Prefix(self.0.start())
    }

    fn rows<'py>(
        &self,
        call: &Call<'py>,
        sentence: Vec<String>,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        buffer(call.py(), &run(call, |_| self.0.rows(&sentence))?)
    }

    fn predict(
        &self,
        call: &Call<'_>,
        sentences: Vec<Vec<String>>,
        keywords: &Keywords<'_>,
    ) -> PyResult<Shown> {
        let options = options::<PredictOptions>(keywords)?;
        run(call, |warnings| {
            self.0
                .predict(&sentences, &options, warnings)
                .map(Shown::of)
        })
    }
}

#[pyclass(module = "gramata._native")]
pub struct Prefix(gramata::Prefix);

#[pymethods]
impl Prefix {
    fn advance(&mut self, py: Python<'_>, word: &str) -> PyResult<f64> {
        run_briefly(py, || self.0.advance(word))
    }

    fn fork(&self) -> Self {
        Self(self.0.clone())
    }

    fn probabilities<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyByteArray>> {
        buffer(py, self.0.probabilities())
    }

    fn entropy_bits(&self) -> f64 {
        self.0.entropy_bits()
    }

    fn log2_probability(&self) -> f64 {
        self.0.log2_probability()
    }

    fn words(&self) -> Vec<&str> {
        self.0.words().collect()
    }
}
