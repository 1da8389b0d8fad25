//! The commands on one model, and experiments.

use std::path::PathBuf;

use gramata::{
    Config, CountsOptions, GenerateOptions, InduceOptions, InspectOptions, NormalizeOptions,
    RunOptions, SampleOptions, TrainGrammarOptions,
};
use pyo3::prelude::*;

use crate::call::{self, Call};
use crate::convert::keyword;
use crate::model::Model;
use crate::options::{Keywords, options};
use crate::shown::{Shown, json};

/// Without `goes_on`, a model that fails raises its error.
#[pyfunction]
pub fn inspect(
    call: &Call<'_>,
    models: Vec<Py<Model>>,
    goes_on: bool,
    keywords: &Keywords<'_>,
) -> PyResult<Shown> {
    let options = options::<InspectOptions>(keywords)?;
    call::run(call, |warnings| match &models[..] {
        [only] if !goes_on => {
            let inspection = gramata::inspect_with(&only.get().0, &options, warnings)?;
            Ok(Shown::with_text(
                &serde_json::json!({ "models": [inspection] }),
                inspection.to_string(),
            ))
        }
        _ => {
            let models: Vec<gramata::Model> =
                models.iter().map(|model| model.get().0.clone()).collect();
            gramata::inspect_all(&models, &options, warnings).map(Shown::of)
        }
    })
}

#[pyfunction]
pub fn counts(
    call: &Call<'_>,
    source: &Model,
    model: Option<&Model>,
    keywords: &Keywords<'_>,
) -> PyResult<Shown> {
    let mut options = options::<CountsOptions>(keywords)?;
    options.expand = true;
    call::run(call, |warnings| {
        let counts = gramata::counts(&source.0, model.map(|model| &model.0), &options, warnings)?;
        Ok(Shown::with_text(&counts, counts.to_string()))
    })
}

#[pyfunction]
pub fn normalize(call: &Call<'_>, model: &Model, keywords: &Keywords<'_>) -> PyResult<Model> {
    let options = options::<NormalizeOptions>(keywords)?;
    call::run(call, |warnings| {
        gramata::normalize_with(&model.0, &options, warnings).map(Model)
    })
}

/// The sentences, and their trees if those are asked for.
#[pyfunction]
pub fn sample(
    call: &Call<'_>,
    model: &Model,
    keywords: &Keywords<'_>,
) -> PyResult<(Vec<String>, Option<Vec<String>>)> {
    let output: Option<PathBuf> = keyword(keywords, "output")?;
    let options = options::<SampleOptions>(keywords)?;
    call::run(call, |warnings| {
        let drawn = gramata::sample(&model.0, &options, warnings)?;
        if let Some(path) = output {
            gramata::write_file(&path, drawn.to_string().as_bytes())?;
        }
        Ok((drawn.sentences, drawn.trees))
    })
}

/// From files, or else from texts.
#[pyfunction]
pub fn induce(
    call: &Call<'_>,
    paths: Vec<PathBuf>,
    texts: Vec<String>,
    keywords: &Keywords<'_>,
) -> PyResult<(Model, String)> {
    let options = options::<InduceOptions>(keywords)?;
    call::run(call, |warnings| {
        let induced = if paths.is_empty() {
            gramata::induce(&texts, &options, warnings)?
        } else {
            gramata::induce_files(&paths, &options, warnings)?
        };
        let figures = json(&induced);
        Ok((Model(induced.model), figures))
    })
}

#[pyfunction]
pub fn train_grammar(
    call: &Call<'_>,
    grammar: &Model,
    sentences: Vec<Vec<String>>,
    keywords: &Keywords<'_>,
) -> PyResult<(Model, String)> {
    let options = options::<TrainGrammarOptions>(keywords)?;
    call::run(call, |warnings| {
        let trained = gramata::train_grammar(&grammar.0, &sentences, &options, warnings)?;
        let figures = json(&trained);
        Ok((Model(trained.model), figures))
    })
}

#[pyfunction]
pub fn generate(call: &Call<'_>, family: &str, keywords: &Keywords<'_>) -> PyResult<Model> {
    let options = options::<GenerateOptions>(keywords)?;
    call::run(call, |warnings| {
        gramata::generate(family.parse()?, &options, warnings).map(Model)
    })
}

/// The results, the folder, the page and the failures. The config is the file `path`, unless its `text` is given.
#[pyfunction]
pub fn run(
    call: &Call<'_>,
    path: PathBuf,
    text: Option<&str>,
    models: Vec<(String, PyRef<'_, Model>)>,
    keywords: &Keywords<'_>,
) -> PyResult<(Shown, PathBuf, Option<PathBuf>, Vec<String>)> {
    let options = options::<RunOptions>(keywords)?;
    let models: Vec<(&str, &gramata::Model)> = models
        .iter()
        .map(|(path, model)| (path.as_str(), &model.0))
        .collect();
    let result = call::run(call, |warnings| {
        let mut config = match text {
            Some(text) => Config::from_text(&path.to_string_lossy(), text),
            None => Config::read(&path, warnings)?,
        };
        for (path, model) in models {
            config = config.with_model(path, model.clone());
        }
        gramata::run_config(&config, &options, warnings)
    })?;
    Ok((
        Shown::with_text(&result, result.to_string()),
        result.folder,
        result.page,
        result.failures,
    ))
}

/// The files, and the config among them.
#[pyfunction]
pub fn example(call: &Call<'_>, folder: PathBuf) -> PyResult<(Vec<PathBuf>, PathBuf)> {
    let written = call::run(call, |_| gramata::example(folder))?;
    let config = written.config().to_owned();
    Ok((written.files, config))
}
