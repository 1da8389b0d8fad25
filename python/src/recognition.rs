//! Decoding a recogniser's output, and spotting keywords in it.

use std::path::PathBuf;

use gramata::{
    DecodeOptions, Error, InMemory, Matrix, RecognitionFiles, RecognitionInputs, SpotOptions,
    Utterance, Warnings,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::call::{Call, run, warn};
use crate::convert::{floats, keyword};
use crate::model::Model;
use crate::options::{Keywords, options};
use crate::shown::Shown;

/// A matrix with its name, its number of columns and perhaps its transcript.
#[derive(FromPyObject)]
struct Array(String, PyBackedBytes, usize, Option<String>);

fn utterances(arrays: &[Array], warnings: &mut Warnings) -> Result<Vec<Utterance>, Error> {
    let mut utterances = Vec::new();
    for Array(name, bytes, columns, truth) in arrays {
        let mut utterance = match Matrix::new(&floats(bytes), *columns, warnings) {
            Ok(matrix) => Utterance::new(name, matrix),
            Err(error) if arrays.len() == 1 => return Err(error),
            Err(error) => Utterance::unreadable(name, error),
        };
        utterance.truth.clone_from(truth);
        utterances.push(utterance);
    }
    Ok(utterances)
}

/// A file of keywords, or the keywords themselves.
#[derive(FromPyObject)]
enum Phrases {
    File(PathBuf),
    Given(Vec<String>),
}

impl Phrases {
    fn read(self, warnings: &mut Warnings) -> Result<Vec<String>, Error> {
        match self {
            Self::File(path) => gramata::read_keywords(path, warnings),
            Self::Given(phrases) => Ok(phrases),
        }
    }
}

/// Matrices with their labels and constraints.
#[pyclass(frozen, module = "gramata._native")]
pub struct Recognition(RecognitionInputs);

#[pymethods]
impl Recognition {
    /// What is in `files` is read, and what is `given` stands in for the file of its name.
    #[new]
    fn new(
        call: &Call<'_>,
        arrays: Vec<Array>,
        files: &Keywords<'_>,
        given: &Keywords<'_>,
    ) -> PyResult<Self> {
        let matrices = keyword(files, "matrices")?;
        let mut files = options::<RecognitionFiles>(files)?;
        files.matrices = matrices.unwrap_or_default();
        let model: Option<Py<Model>> = keyword(given, "model")?;
        let labels = keyword(given, "labels")?;
        let vocabulary = keyword(given, "vocabulary")?;
        let mut given = InMemory::default();
        given.labels = labels;
        given.vocabulary = vocabulary;
        run(call, |warnings| {
            given.utterances = utterances(&arrays, warnings)?;
            given.model = model.as_ref().map(|model| model.get().0.clone());
            files.read_with(given, warnings).map(Self)
        })
    }

    fn spot(&self, call: &Call<'_>, phrases: Phrases, keywords: &Keywords<'_>) -> PyResult<Shown> {
        let mut options = options::<SpotOptions>(keywords)?;
        let inputs = &self.0;
        options.vocabulary.clone_from(&inputs.vocabulary);
        options.prior_text.clone_from(&inputs.prior_text);
        run(call, |warnings| {
            gramata::spot(
                &phrases.read(warnings)?,
                &inputs.utterances,
                &inputs.labels,
                &options,
                warnings,
            )
            .map(Shown::of)
        })
    }
}

/// The matrices that a decoder was prepared with, or others.
#[derive(FromPyObject)]
enum Batch {
    Read(Py<Recognition>),
    Arrays(Vec<Array>),
}

#[pyclass(frozen, module = "gramata._native")]
pub struct Decoder(gramata::Decoder);

#[pymethods]
impl Decoder {
    #[new]
    fn new(call: &Call<'_>, inputs: &Recognition, keywords: &Keywords<'_>) -> PyResult<Self> {
        let boost: Option<Phrases> = keyword(keywords, "boost")?;
        let mut options = options::<DecodeOptions>(keywords)?;
        options.vocabulary.clone_from(&inputs.0.vocabulary);
        options.prior_text.clone_from(&inputs.0.prior_text);
        let decoder = run(call, |warnings| {
            if let Some(phrases) = boost {
                options.boost = phrases.read(warnings)?;
            }
            gramata::Decoder::new(&inputs.0.labels, &options)
        })?;
        warn(call, decoder.warnings())?;
        Ok(Self(decoder))
    }

    /// Without `goes_on`, a matrix that fails raises its error.
    fn decode(
        &self,
        call: &Call<'_>,
        batch: Batch,
        networks: Option<PathBuf>,
        goes_on: bool,
    ) -> PyResult<Shown> {
        run(call, |warnings| {
            let mut result = match &batch {
                Batch::Read(inputs) => self.0.decode_all(&inputs.get().0.utterances)?,
                Batch::Arrays(arrays) => self.0.decode_all(&utterances(arrays, warnings)?)?,
            };
            if let Some(folder) = networks {
                result.write_networks(&folder);
            }
            match result
                .results
                .iter()
                .find_map(|utterance| utterance.outcome.as_ref().err())
            {
                Some(error) if !goes_on => Err(error.clone()),
                _ => Ok(Shown::of(result)),
            }
        })
    }
}
