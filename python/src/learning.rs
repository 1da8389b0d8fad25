//! Taggers, the corrector and functional automata.

use std::path::PathBuf;

use gramata::{
    CorrectOptions, CorrectorOptions, CrfOptions, Error, EvaluateOptions, FunctionalOptions,
    HmmOptions, TaggedText, TextPairs, Warnings,
};
use pyo3::prelude::*;

use crate::call::{Call, run};
use crate::convert::keyword;
use crate::options::{Keywords, options};
use crate::shown::{Shown, json};

/// A file, or sentences of tokens of fields.
#[derive(FromPyObject)]
enum Tokens {
    File(PathBuf),
    Sentences(Vec<Vec<Vec<String>>>),
}

impl Tokens {
    fn text(&self, warnings: &mut Warnings) -> Result<TaggedText, Error> {
        match self {
            Self::File(path) => TaggedText::read(path, warnings),
            Self::Sentences(sentences) => Ok(TaggedText::new(sentences)),
        }
    }
}

#[pyclass(frozen, module = "gramata._native")]
pub struct Tagger(gramata::Tagger);

#[pymethods]
impl Tagger {
    #[staticmethod]
    fn train_crf(
        call: &Call<'_>,
        data: Tokens,
        keywords: &Keywords<'_>,
    ) -> PyResult<(Self, String)> {
        let options = options::<CrfOptions>(keywords)?;
        let (tagger, training) = run(call, |warnings| {
            gramata::train_crf(&data.text(warnings)?, &options, warnings)
        })?;
        Ok((Self(tagger), json(&training)))
    }

    #[staticmethod]
    fn train_hmm(
        call: &Call<'_>,
        data: Tokens,
        keywords: &Keywords<'_>,
    ) -> PyResult<(Self, String)> {
        let options = options::<HmmOptions>(keywords)?;
        let (tagger, training) = run(call, |warnings| {
            gramata::train_hmm(&data.text(warnings)?, &options, warnings)
        })?;
        Ok((Self(tagger), json(&training)))
    }

    #[staticmethod]
    fn read(call: &Call<'_>, path: PathBuf) -> PyResult<Self> {
        run(call, |_| gramata::Tagger::read(path).map(Self))
    }

    fn write(&self, call: &Call<'_>, path: PathBuf) -> PyResult<()> {
        run(call, |_| self.0.write(path))
    }

    fn tag(&self, call: &Call<'_>, data: Tokens, output: Option<PathBuf>) -> PyResult<Shown> {
        run(call, |warnings| {
            delivered(self.0.tag(&data.text(warnings)?)?, output)
        })
    }
}

/// A result, whose text also goes to a file if one is named.
fn delivered<T>(result: T, output: Option<PathBuf>) -> Result<Shown, Error>
where
    T: serde::Serialize + std::fmt::Display + Send + Sync + 'static,
{
    if let Some(path) = output {
        gramata::write_file(&path, result.to_string().as_bytes())?;
    }
    Ok(Shown::of(result))
}

/// A file, or blocks of noisy and clean lines.
#[derive(FromPyObject)]
enum Pairs {
    File(PathBuf),
    Blocks(Vec<Vec<(String, String)>>),
}

/// A file, or what it would hold.
#[derive(FromPyObject)]
enum Lines {
    File(PathBuf),
    Given(Vec<String>),
}

#[pyclass(frozen, module = "gramata._native")]
pub struct Corrector(gramata::Corrector);

#[pymethods]
impl Corrector {
    /// `models` are files, and the option `model` has the texts of others.
    #[staticmethod]
    fn train(
        call: &Call<'_>,
        data: Pairs,
        models: Vec<PathBuf>,
        keywords: &Keywords<'_>,
    ) -> PyResult<(Self, String)> {
        let vocabulary: Option<Lines> = keyword(keywords, "vocabulary")?;
        let mut options = options::<CorrectorOptions>(keywords)?;
        options.model = keyword(keywords, "model")?.unwrap_or_default();
        run(call, |warnings| {
            let pairs = match &data {
                Pairs::File(path) => TextPairs::read(path, warnings)?,
                Pairs::Blocks(blocks) => TextPairs::new(blocks),
            };
            match vocabulary {
                Some(Lines::File(path)) => options.read_vocabulary(path, warnings)?,
                Some(Lines::Given(words)) => options.vocabulary = words,
                None => {}
            }
            for path in models {
                options.read_model(path, warnings)?;
            }
            let (corrector, training) = gramata::train_corrector(&pairs, &options, warnings)?;
            Ok((Self(corrector), json(&training)))
        })
    }

    #[staticmethod]
    fn read(call: &Call<'_>, path: PathBuf) -> PyResult<Self> {
        run(call, |_| gramata::Corrector::read(path).map(Self))
    }

    fn write(&self, call: &Call<'_>, path: PathBuf) -> PyResult<()> {
        run(call, |_| self.0.write(path))
    }

    fn correct(&self, call: &Call<'_>, data: Lines, keywords: &Keywords<'_>) -> PyResult<Shown> {
        let output = keyword(keywords, "output")?;
        let options = options::<CorrectOptions>(keywords)?;
        run(call, |warnings| {
            let correction = match &data {
                Lines::File(path) => self.0.correct_file(path, &options, warnings)?,
                Lines::Given(lines) => self.0.correct(&(lines.join("\n") + "\n"), &options)?,
            };
            delivered(correction, output)
        })
    }
}

#[pyclass(frozen, module = "gramata._native")]
pub struct Functional(gramata::Functional);

#[pymethods]
impl Functional {
    #[staticmethod]
    fn read(call: &Call<'_>, path: PathBuf) -> PyResult<Self> {
        run(call, |warnings| {
            gramata::Functional::read(path, warnings).map(Self)
        })
    }

    #[staticmethod]
    fn parse(call: &Call<'_>, name: &str, text: &str) -> PyResult<Self> {
        run(call, |warnings| {
            gramata::Functional::parse(name, text, warnings).map(Self)
        })
    }

    fn write(&self, call: &Call<'_>, path: PathBuf) -> PyResult<()> {
        run(call, |_| self.0.write(path))
    }

    fn evaluate(
        &self,
        call: &Call<'_>,
        at: Vec<(String, f64)>,
        keywords: &Keywords<'_>,
    ) -> PyResult<Shown> {
        let options = options::<EvaluateOptions>(keywords)?;
        run(call, |_| {
            gramata::evaluate(&self.0, &at, &options).map(Shown::of)
        })
    }

    fn derive(&self, call: &Call<'_>, by: &str) -> PyResult<(Self, String)> {
        let (derivative, size) = run(call, |warnings| Ok(gramata::derive(&self.0, by, warnings)))?;
        Ok((Self(derivative), json(&size)))
    }

    fn train(
        &self,
        call: &Call<'_>,
        denominator: Option<&Self>,
        keywords: &Keywords<'_>,
    ) -> PyResult<(Self, String)> {
        let mut options = options::<FunctionalOptions>(keywords)?;
        options.denominator = denominator.map(|function| function.0.clone());
        let (trained, training) = run(call, |warnings| {
            gramata::train_functional(&self.0, &options, warnings)
        })?;
        Ok((Self(trained), json(&training)))
    }
}
