//! The native module of the Python package. It converts arguments and results, and calls the library.

// Options are non-exhaustive, so a client of the library cannot write them as literals.
#![allow(clippy::field_reassign_with_default)]

mod call;
mod convert;
mod errors;
mod learning;
mod model;
mod one_model;
mod options;
mod recognition;
mod sentences;
mod shown;
mod two_models;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

/// Runs the program on these arguments, of which the first is its name, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    u8::from(py.detach(|| gramata::main_with(arguments)) != ExitCode::SUCCESS)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::call::panic;
    #[pymodule_export]
    use super::learning::{Corrector, Functional, Tagger};
    #[pymodule_export]
    use super::main;
    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::one_model::{
        counts, example, generate, induce, inspect, normalize, run, sample, train_grammar,
    };
    #[pymodule_export]
    use super::options::declarations;
    #[pymodule_export]
    use super::recognition::{Decoder, Recognition};
    #[pymodule_export]
    use super::sentences::{Predictor, Prefix, Scorer, read_labels, read_sentences};
    #[pymodule_export]
    use super::shown::Shown;
    #[pymodule_export]
    use super::two_models::{PreparedSource, approximate, fit, intersect, names_logits};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
