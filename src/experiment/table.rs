//! Reading a TOML table of a config. A key that is a declared option may list several values, which form a grid.

use indexmap::IndexMap;
use serde::de::{DeserializeOwned, Error as _};
use toml::Spanned;

use super::config::{ConfigFile, KEYS_HELP, did_you_mean};
use crate::error::Result;
use crate::options::{Declaration, Options, Value};

/// A TOML table as it is written, with the byte offsets of its keys for error messages.
pub(super) type WrittenTable = Spanned<IndexMap<Spanned<String>, toml::Value>>;

/// A table whose keys are taken one by one. Those that are left over are unknown.
pub(super) struct Table<'a> {
    file: &'a ConfigFile,
    written: &'a WrittenTable,
    known_keys: Vec<&'static str>,
}

/// The values of some keys, of which every combination is tried.
#[derive(Debug, Default)]
pub(super) struct Grid {
    /// An axis for each key. From point to point, the first axis changes most slowly.
    axes: Vec<Axis>,
}

#[derive(Debug)]
struct Axis {
    key: &'static str,
    values: Vec<Value>,
}

/// One value for each key of a grid.
#[derive(Debug, Clone, Default)]
pub(super) struct Point(IndexMap<&'static str, Value>);

impl<'a> Table<'a> {
    pub fn new(file: &'a ConfigFile, written: &'a WrittenTable) -> Self {
        Self {
            file,
            written,
            known_keys: Vec::new(),
        }
    }

    /// Marks a key as known, and returns its byte offset and its value if the table has it.
    fn find(&mut self, key: &'static str) -> Option<(usize, &'a toml::Value)> {
        self.known_keys.push(key);
        let mut entries = self.written.get_ref().iter();
        let (name, value) = entries.find(|(name, _)| name.get_ref() == key)?;
        Some((name.span().start, value))
    }

    /// The value of a key, if it is given.
    pub fn take<T: DeserializeOwned>(&mut self, key: &'static str) -> Result<Option<T>> {
        let Some((offset, value)) = self.find(key) else {
            return Ok(None);
        };
        let taken = value.clone().try_into();
        taken.map_err(|error| self.file.toml_error(offset, &error))
    }

    /// The grid of those keys that are among the `declarations`, in the order of the declarations. Each key has one
    /// value, or a list of values to try.
    pub fn take_grid(&mut self, declarations: &[Declaration]) -> Result<Grid> {
        let mut grid = Grid::default();
        for option in declarations {
            let Some((offset, written)) = self.find(option.name) else {
                continue;
            };
            let values = match value_of(written) {
                Value::List(values) => values,
                single => vec![single],
            };
            if values.is_empty() {
                return Err(self.file.error_at(offset, "the list is empty", KEYS_HELP));
            }
            for value in &values {
                let checked = option.check(value);
                checked.map_err(|refusal| {
                    self.file
                        .error_at(offset, refusal.message, &help(option, value))
                })?;
            }
            grid.axes.push(Axis {
                key: option.name,
                values,
            });
        }
        Ok(grid)
    }

    /// Fails if the table has a key that nobody has taken.
    pub fn finish(self) -> Result<()> {
        let mut keys = self.written.get_ref().keys();
        let Some(unknown) = keys.find(|key| !self.known_keys.contains(&key.get_ref().as_str()))
        else {
            return Ok(());
        };
        let known = self.known_keys.join("`, `");
        let cause = format!("unknown field `{unknown}`, expected one of `{known}`");
        let error = toml::de::Error::custom(cause);
        Err(self.file.toml_error(unknown.span().start, &error))
    }
}

/// What to do about a value that an option has refused.
fn help(option: &Declaration, refused: &Value) -> String {
    let choices = option.choices();
    did_you_mean(
        &refused.to_string(),
        choices.iter().map(|choice| choice.name),
    )
}

fn value_of(written: &toml::Value) -> Value {
    match written {
        toml::Value::Boolean(is_on) => Value::Switch(*is_on),
        toml::Value::Integer(number) => Value::Integer((*number).into()),
        toml::Value::Float(number) => Value::Number(*number),
        toml::Value::String(text) => Value::Text(text.clone()),
        toml::Value::Array(values) => Value::List(values.iter().map(value_of).collect()),
        toml::Value::Table(entries) => {
            let entry = |(name, value): (&String, _)| (name.clone(), value_of(value));
            Value::Table(entries.iter().map(entry).collect())
        }
        toml::Value::Datetime(date) => Value::Other(date.to_string()),
    }
}

impl Grid {
    pub fn is_empty(&self) -> bool {
        self.axes.is_empty()
    }

    /// Every combination of the keys' values.
    pub fn points(&self) -> Vec<Point> {
        let mut points = vec![Point::default()];
        for axis in &self.axes {
            let mut longer = Vec::new();
            for point in &points {
                for value in &axis.values {
                    let mut point = point.clone();
                    point.0.insert(axis.key, value.clone());
                    longer.push(point);
                }
            }
            points = longer;
        }
        points
    }
}

impl Point {
    /// An options struct with the values that this point has for its fields.
    pub fn options<T: Options>(&self) -> T {
        T::from_values(&mut |option| self.0.get(option.name).cloned())
            .expect("a grid's values have been checked")
    }
}
