//! A result of the library, in the forms that Python shows it in.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::Range;
use std::sync::OnceLock;

use pyo3::prelude::*;
use serde::Serialize;
use serde_json::value::RawValue;

/// A result's JSON, its HTML if it has any, and its text, which is formatted only on demand.
#[pyclass(frozen, module = "gramata._native")]
pub struct Shown {
    #[pyo3(get)]
    json: String,
    #[pyo3(get)]
    html: Option<String>,
    display: Box<dyn Display + Send + Sync>,
    /// The byte range of each top-level key's value in the JSON.
    places: OnceLock<HashMap<String, Range<usize>>>,
}

pub fn json(figures: &impl Serialize) -> String {
    serde_json::to_string(figures).expect("results have only strings for keys")
}

impl Shown {
    pub fn of(result: impl Serialize + Display + Send + Sync + 'static) -> Self {
        Self {
            json: json(&result),
            html: None,
            places: OnceLock::new(),
            display: Box::new(result),
        }
    }

    pub fn with_text(figures: &impl Serialize, text: String) -> Self {
        Self {
            json: json(figures),
            html: None,
            places: OnceLock::new(),
            display: Box::new(text),
        }
    }

    pub fn with_html(self, html: String) -> Self {
        Self {
            html: Some(html),
            ..self
        }
    }
}

#[pymethods]
impl Shown {
    /// The JSON of one key alone, so that a summary can be read without all of the rows.
    fn value(&self, py: Python<'_>, key: &str) -> &str {
        let find_places = || {
            let values: HashMap<String, &RawValue> =
                serde_json::from_str(&self.json).expect("a result is an object");
            let place = |value: &str| {
                let start = value.as_ptr().addr() - self.json.as_ptr().addr();
                start..start + value.len()
            };
            values
                .into_iter()
                .map(|(key, value)| (key, place(value.get())))
                .collect()
        };
        let places = py.detach(|| self.places.get_or_init(find_places));
        places
            .get(key)
            .map_or("null", |place| &self.json[place.clone()])
    }

    fn text(&self) -> String {
        self.display.to_string()
    }
}
