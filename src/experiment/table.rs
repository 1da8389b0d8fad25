//! Reading a TOML table of a config. A key that is a declared option may list several values, which form a grid.

use indexmap::IndexMap;
use serde::de::{DeserializeOwned, Error as _};
use toml::Spanned;

use super::config::{ConfigFile, KEYS_HELP, did_you_mean};
use super::paths;
use super::settings::{self, Settings};
use crate::error::{Argument, Error, Result};
use crate::options::{Declaration, Kind, Options, Value};

pub(super) use super::config::WrittenTable;

/// A table whose keys are taken one by one. Those that are left over are unknown.
pub(super) struct Table<'a> {
    file: &'a ConfigFile,
    written: &'a WrittenTable,
    known_keys: Vec<String>,
}

/// The values of some keys, of which every combination is tried.
#[derive(Debug, Clone, Default)]
pub(super) struct Grid {
    /// An axis for each key. From point to point, the first axis changes most slowly.
    axes: Vec<Axis>,
}

#[derive(Debug, Clone)]
struct Axis {
    key: Key,
    values: Vec<Value>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Key {
    /// The name of an option, or of a placeholder in a path.
    Plain(String),
    /// The name of a parameter in `at`.
    Parameter(String),
}

/// One value for each key of a grid.
#[derive(Debug, Clone, Default)]
pub(super) struct Point(IndexMap<Key, Value>);

/// The names of the settings that every row has, which no parameter or placeholder may take.
const RESERVED_KEYS: [&str; 8] = [
    "source", "seed", "model", "family", "method", "file", "label", "fit",
];

/// A table whose keys are all at one byte `offset`.
pub(super) fn written_at(
    offset: usize,
    keys: impl IntoIterator<Item = (String, toml::Value)>,
) -> WrittenTable {
    let entries = keys
        .into_iter()
        .map(|(key, value)| (Spanned::new(offset..offset, key), value));
    Spanned::new(offset..offset, entries.collect())
}

impl<'a> Table<'a> {
    pub fn new(file: &'a ConfigFile, written: &'a WrittenTable) -> Self {
        Self {
            file,
            written,
            known_keys: Vec::new(),
        }
    }

    /// Marks a key as known, and returns its byte offset and its value if the table has it.
    pub fn find(&mut self, key: &str) -> Option<(usize, &'a toml::Value)> {
        self.known_keys.push(key.into());
        self.entry(key)
    }

    fn entry(&self, key: &str) -> Option<(usize, &'a toml::Value)> {
        let mut entries = self.written.get_ref().iter();
        let (name, value) = entries.find(|(name, _)| name.get_ref() == key)?;
        Some((name.span().start, value))
    }

    fn is_known(&self, key: &str) -> bool {
        self.known_keys.iter().any(|known| known == key)
    }

    /// An error at the table's first line.
    pub fn error(&self, cause: impl Argument, help: &str) -> Error {
        self.file.error_at(self.written.span().start, cause, help)
    }

    /// An error at the line of a key.
    pub fn error_at(&self, key: &str, cause: impl Argument, help: &str) -> Error {
        let offset = self
            .entry(key)
            .map_or(self.written.span().start, |(offset, _)| offset);
        self.file.error_at(offset, cause, help)
    }

    /// The value of a key, if it is given.
    pub fn take<T: DeserializeOwned>(&mut self, key: &str) -> Result<Option<T>> {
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
            if self.is_known(option.name) {
                continue;
            }
            let Some((_, written)) = self.find(option.name) else {
                continue;
            };
            let given = value_of(written);
            if let (Kind::Assignments, Value::Table(parameters)) = (option.kind, &given) {
                grid.axes
                    .extend(self.parameter_axes(option.name, parameters)?);
                continue;
            }
            let values = match option.kind {
                Kind::Assignments => {
                    return Err(self.error_at(
                        option.name,
                        "`at` must be a table",
                        "write it as: at = { p = [0.1, 0.2] }",
                    ));
                }
                // A list of names is one value.
                Kind::Names => vec![given],
                _ => self.swept(option.name, given)?,
            };
            for value in &values {
                let checked = option.check(value);
                checked.map_err(|refusal| {
                    self.error_at(option.name, refusal.message, &help(option, value))
                })?;
            }
            grid.axes.push(Axis {
                key: Key::Plain(option.name.into()),
                values,
            });
        }
        Ok(grid)
    }

    /// The grid of those keys that are not taken yet, and that some of the `paths` name in braces.
    pub fn take_placeholders(&mut self, paths: &[String]) -> Result<Grid> {
        let mut grid = Grid::default();
        for key in paths
            .iter()
            .flat_map(|path| paths::placeholders(path))
            .map(settings::key_of)
        {
            if self.is_known(key) || RESERVED_KEYS.contains(&key) || self.entry(key).is_none() {
                continue;
            }
            if let Some((_, written)) = self.find(key) {
                let values = self.swept(key, value_of(written))?;
                grid.axes.push(Axis {
                    key: Key::Plain(key.into()),
                    values,
                });
            }
        }
        Ok(grid)
    }

    fn parameter_axes(&self, key: &str, parameters: &[(String, Value)]) -> Result<Vec<Axis>> {
        let mut axes = Vec::new();
        for (name, given) in parameters {
            let values = self.swept(key, given.clone())?;
            if !values
                .iter()
                .all(|value| value.as_number().is_some_and(f64::is_finite))
            {
                return Err(self.error_at(
                    key,
                    format_args!(
                        "the parameter {name} must be a finite number, or a list of those"
                    ),
                    KEYS_HELP,
                ));
            }
            if RESERVED_KEYS.contains(&name.as_str()) {
                return Err(self.error_at(
                    key,
                    format_args!(
                        "a parameter cannot be called {name}, which is a setting of every row"
                    ),
                    "rename it",
                ));
            }
            axes.push(Axis {
                key: Key::Parameter(name.clone()),
                values,
            });
        }
        Ok(axes)
    }

    /// The values to try for a key that is given one value or a list.
    fn swept(&self, key: &str, given: Value) -> Result<Vec<Value>> {
        match given {
            Value::List(values) if values.is_empty() => {
                Err(self.error_at(key, "the list is empty", KEYS_HELP))
            }
            Value::List(values) => Ok(values),
            single => Ok(vec![single]),
        }
    }

    /// Fails if the table has a key that nobody has taken.
    pub fn finish(&self) -> Result<()> {
        let mut keys = self.written.get_ref().keys();
        let Some(unknown) = keys.find(|key| !self.is_known(key.get_ref())) else {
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
    /// The name of the first key, if there is one. That of a parameter is `at`.
    pub fn first_key(&self) -> Option<&str> {
        self.axes.first().map(|axis| match &axis.key {
            Key::Plain(name) => name,
            Key::Parameter(_) => "at",
        })
    }

    /// The keys and parameters that have several values.
    pub fn swept_keys(&self) -> impl Iterator<Item = &str> {
        let swept = self.axes.iter().filter(|axis| axis.values.len() > 1);
        swept.map(
            |Axis {
                 key: Key::Plain(name) | Key::Parameter(name),
                 ..
             }| name.as_str(),
        )
    }

    /// The number of points, which may be past any integer.
    pub fn size(&self) -> f64 {
        self.axes
            .iter()
            .map(|axis| axis.values.len() as f64)
            .product()
    }

    /// Adds the axes of another grid, as the ones that change fastest.
    pub fn extend(&mut self, other: Self) {
        self.axes.extend(other.axes);
    }

    /// Adds those axes of another grid whose keys this one lacks.
    pub fn inherit(&mut self, other: &Self) {
        for axis in &other.axes {
            if self.axes.iter().all(|own| own.key != axis.key) {
                self.axes.push(axis.clone());
            }
        }
    }

    /// Every combination of the keys' values.
    pub fn points(&self) -> Vec<Point> {
        let mut points = vec![Point::default()];
        for axis in &self.axes {
            let mut longer = Vec::new();
            for point in &points {
                for value in &axis.values {
                    let mut point = point.clone();
                    point.0.insert(axis.key.clone(), value.clone());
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
        let mut given = |option: &Declaration| match option.kind {
            Kind::Assignments => Some(self.parameters()),
            // A placeholder may have an option's name, and any value.
            _ => self
                .0
                .get(&Key::Plain(option.name.into()))
                .filter(|value| option.check(value).is_ok())
                .cloned(),
        };
        T::from_values(&mut given).expect("a grid's values have been checked")
    }

    fn parameters(&self) -> Value {
        let parameter = |(key, value): (&Key, &Value)| match key {
            Key::Parameter(name) => Some((name.clone(), value.clone())),
            Key::Plain(_) => None,
        };
        Value::Table(self.0.iter().filter_map(parameter).collect())
    }

    /// Adds each value to `settings`, in the `column` of its key.
    pub fn add_to(&self, settings: &mut Settings, column: &dyn Fn(&str) -> String) -> Result<()> {
        for (Key::Plain(name) | Key::Parameter(name), value) in &self.0 {
            if settings.get(&column(name)).is_some() {
                return Err(Error::invalid(format!(
                    "`{name}` is both a key and a parameter; rename the parameter"
                )));
            }
            settings.set(column(name), settings::from_option(value));
        }
        Ok(())
    }
}
