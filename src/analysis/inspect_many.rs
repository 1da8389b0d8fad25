//! Inspecting many models side by side. One that fails does not stop the others.

use std::path::Path;

use serde::Serialize;

use super::inspect::{InspectOptions, Inspection, inspect_with};
use crate::error::{Message, Result, Warnings};
use crate::formats::ReadOptions;
use crate::model::Model;
use crate::numeric::{Sorting, Stage, parallel};

/// The figures of many models.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Inspections {
    /// The models that could be inspected, in the order given, or by falling entropy if the option `rank` is set.
    pub models: Vec<Inspection>,
    /// The error message for each model that could not be inspected, and for each file that could not be read.
    #[serde(skip)]
    pub failures: Vec<String>,
    /// The messages of `failures`, with the files, lines and options that they name as data.
    #[serde(skip)]
    pub failure_messages: Vec<Message>,
}

impl Inspections {
    fn add_failure(&mut self, message: Message) {
        self.failures.push(message.text());
        self.failure_messages.push(message);
    }
}

/// The results and warnings of one parallel task: reading a file, or inspecting a model.
#[derive(Default)]
struct Part {
    inspections: Inspections,
    warnings: Warnings,
}

impl Part {
    fn of_model(model: &Model, options: &InspectOptions) -> Self {
        let mut part = Self::default();
        match inspect_with(model, options, &mut part.warnings) {
            Ok(inspection) => part.inspections.models.push(inspection),
            Err(error) => part
                .inspections
                .add_failure(error.message().about(model.name())),
        }
        part
    }

    /// One part for the warnings or the failure of reading the file, and then one for each model in it.
    fn of_file(path: &Path, reading: &ReadOptions, options: &InspectOptions) -> Vec<Self> {
        let mut first = Self::default();
        let models = Model::read_all(path, reading, &mut first.warnings);
        if let Err(error) = &models {
            first.inspections.add_failure(error.message());
        }
        let mut parts = vec![first];
        let of_model = |model| Self::of_model(&model, options);
        parts.append(&mut parallel::map(models.unwrap_or_default(), of_model));
        parts
    }
}

fn merged(
    parts: impl IntoIterator<Item = Part>,
    options: &InspectOptions,
    warnings: &mut Warnings,
) -> Inspections {
    let mut all = Inspections::default();
    for part in parts {
        all.models.extend(part.inspections.models);
        for message in part.inspections.failure_messages {
            all.add_failure(message);
        }
        warnings.append(&part.warnings);
    }
    if options.rank {
        let entropy =
            |model: &Inspection| model.derivational_entropy_bits.unwrap_or(f64::NEG_INFINITY);
        all.models.sort_descending(entropy);
    }
    all
}

/// [Inspects](crate::inspect()) models on all threads.
///
/// # Errors
/// Only [`Error::Cancelled`](crate::Error::Cancelled); a model's own error is among the result's `failures`.
pub fn inspect_all(
    models: &[Model],
    options: &InspectOptions,
    warnings: &mut Warnings,
) -> Result<Inspections> {
    let stage = Stage::new("models", models.len());
    let of_model = |model: &Model| {
        let part = Part::of_model(model, options);
        stage.step().map(|()| part)
    };
    let parts: Vec<Part> = parallel::try_map(models.iter(), of_model)?;
    Ok(merged(parts, options, warnings))
}

/// [`inspect_all`] for every model in these files. Only a few are in memory at a time.
///
/// # Errors
/// As [`inspect_all`]. A file that cannot be read is among the `failures`.
pub fn inspect_files(
    paths: &[impl AsRef<Path> + Sync],
    reading: &ReadOptions,
    options: &InspectOptions,
    warnings: &mut Warnings,
) -> Result<Inspections> {
    let stage = Stage::new("files", paths.len());
    let of_file = |path: &Path| {
        let parts = Part::of_file(path, reading, options);
        stage.step().map(|()| parts)
    };
    let parts: Vec<Vec<Part>> = parallel::try_map(paths, |path| of_file(path.as_ref()))?;
    Ok(merged(parts.into_iter().flatten(), options, warnings))
}
