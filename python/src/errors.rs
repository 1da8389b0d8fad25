//! The library's errors, and its panics, as exceptions.

use std::any::Any;
use std::io;

use gramata::{Error, ErrorKind, Message, Wording};
use pyo3::prelude::*;

use crate::options::keyword_name;

/// Names the library's options as keywords.
pub struct AsKeywords;

impl Wording for AsKeywords {
    fn option(&self, name: &str) -> String {
        format!("the option `{}`", keyword_name(name))
    }
}

pub fn exception(error: Error) -> PyErr {
    let message = error.message();
    let class = match error.kind() {
        ErrorKind::Io if message.io_kind() == Some(io::ErrorKind::NotFound) => "MissingFileError",
        ErrorKind::Io => "FileError",
        ErrorKind::Syntax => "FormatError",
        ErrorKind::Divergent => "DivergentError",
        ErrorKind::EmptyLanguage => "EmptyLanguageError",
        ErrorKind::Ambiguous => "AmbiguousError",
        ErrorKind::TooLarge => "TooLargeError",
        ErrorKind::NotConverged => "NotConvergedError",
        _ => "InvalidError",
    };
    raised(class, &message)
}

pub fn invalid(message: &Message) -> PyErr {
    raised("InvalidError", message)
}

pub fn of_panic(payload: Box<dyn Any + Send>) -> PyErr {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    let cause = formatted.or(payload.downcast_ref::<&str>().copied());
    let text = format!("this is a fault in gramata: {}", cause.unwrap_or("a panic"));
    raised("InternalError", &text.into())
}

fn raised(class: &str, message: &Message) -> PyErr {
    Python::attach(|py| instance(py, class, message).map_or_else(|error| error, PyErr::from_value))
}

/// An object of a class in `gramata.errors`, with the message's words and details.
pub fn instance<'py>(
    py: Python<'py>,
    class: &str,
    message: &Message,
) -> PyResult<Bound<'py, PyAny>> {
    let errors = py.import("gramata.errors")?;
    let object = errors.call_method1(class, (message.worded(&AsKeywords),))?;
    let options: Vec<&str> = message.options().map(keyword_name).collect();
    object.setattr("path", message.path())?;
    object.setattr("line", message.line())?;
    object.setattr("options", options)?;
    object.setattr("limit", message.limit().map(|limit| limit.amount))?;
    object.setattr("limit_unit", message.limit().map(|limit| limit.unit))?;
    Ok(object)
}
