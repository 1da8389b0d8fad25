//! The library's options, from Python's keywords.

use gramata::options::{Declaration, Kind, Options, Value};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyMapping, PyRange, PyRangeMethods, PyString};
use serde_json::json;

use crate::errors::{AsKeywords, invalid};

/// Keyword arguments by name. One that is absent or `None` keeps the library's default.
pub type Keywords<'py> = Bound<'py, PyDict>;

/// The keyword for an option. `from` is one of Python's own words.
pub fn keyword_name(option: &str) -> &str {
    if option == "from" { "from_" } else { option }
}

/// An options struct with the values that the `keywords` have for its fields. Other keywords are left alone.
pub fn options<T: Options>(keywords: &Keywords<'_>) -> PyResult<T> {
    let mut given = |option: &Declaration| {
        let object = keywords.get_item(keyword_name(option.name)).ok()??;
        (!object.is_none()).then(|| value_of(&object, option.kind))
    };
    T::from_values(&mut given).map_err(|refusal| {
        if refusal.is_wrong_type {
            PyTypeError::new_err(refusal.message.worded(&AsKeywords))
        } else {
            invalid(&refusal.message)
        }
    })
}

/// An object as the value of an option of this `kind`.
fn value_of(object: &Bound<'_, PyAny>, kind: Kind) -> Value {
    let value = match kind {
        Kind::Switch => object.extract().map(Value::Switch),
        Kind::Path => object.extract().map(Value::Path),
        Kind::Names | Kind::Lengths | Kind::Assignments => collection(object),
        _ => return scalar(object),
    };
    value.unwrap_or_else(|_| scalar(object))
}

fn scalar(object: &Bound<'_, PyAny>) -> Value {
    let text = object.extract().map(Value::Text);
    text.or_else(|_| object.extract().map(Value::Integer))
        .or_else(|_| object.extract().map(Value::Number))
        .unwrap_or_else(|_| Value::Other(format!("{object:?}")))
}

/// A mapping, a range as its two ends, or any other iterable but a string.
fn collection(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    if object.is_instance_of::<PyString>() || object.is_instance_of::<PyBytes>() {
        return Ok(scalar(object));
    }
    if let Ok(range) = object.cast::<PyRange>() {
        let ends = [range.start()?, range.stop()? - 1].map(|end| Value::Integer(end as i128));
        let has_every_number = range.step()? == 1;
        return Ok(if has_every_number {
            Value::List(ends.into())
        } else {
            scalar(object)
        });
    }
    if let Ok(mapping) = object.cast::<PyMapping>() {
        let entries: Vec<(String, Bound<'_, PyAny>)> = mapping.items()?.extract()?;
        let entries = entries.into_iter();
        let table = entries.map(|(name, value)| (name, scalar(&value)));
        return Ok(Value::Table(table.collect()));
    }
    let items = object.try_iter()?.map(|item| Ok(scalar(&item?)));
    items.collect::<PyResult<_>>().map(Value::List)
}

/// The options of each of the library's structs, as JSON, from which `_options.py` is written.
#[pyfunction]
pub fn declarations() -> String {
    let structs = gramata::options_structs();
    let described = structs.iter().map(|(name, options)| {
        let options = options.iter().map(described).collect();
        (name.to_string(), serde_json::Value::Array(options))
    });
    serde_json::Value::Object(described.collect()).to_string()
}

fn described(option: &Declaration) -> serde_json::Value {
    let kind = match option.kind {
        Kind::Choice { type_name, .. } => type_name.to_owned(),
        plain => format!("{plain:?}"),
    };
    let choices = option.choices();
    let default = option.default.as_ref();
    json!({
        "name": keyword_name(option.name),
        "kind": kind,
        "choices": choices.iter().map(|choice| choice.name).collect::<Vec<_>>(),
        "aliases": choices.iter().flat_map(|choice| choice.aliases).collect::<Vec<_>>(),
        "paragraphs": option.paragraphs(),
        "default": default.filter(|_| option.kind != Kind::Switch).map(Value::to_string),
    })
}
