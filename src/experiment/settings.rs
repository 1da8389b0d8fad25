//! Settings: the values that a config's keys have for one source or one row.

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;

use crate::analysis::json;
use crate::options;

/// Values by the names of their columns, in the order of those columns.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Settings(IndexMap<String, Value>);

impl Settings {
    pub fn set(&mut self, column: impl Into<String>, value: impl Into<Value>) {
        self.0.insert(column.into(), value.into());
    }

    /// The value of a column, unless it is missing or null.
    pub fn get(&self, column: &str) -> Option<&Value> {
        self.0.get(column).filter(|value| !value.is_null())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0
            .iter()
            .map(|(column, value)| (column.as_str(), value))
    }

    pub fn extend(&mut self, others: &Self) {
        self.0.extend(others.0.clone());
    }

    /// The settings in which all of these agree.
    pub fn shared(all: &[&Self]) -> Self {
        let mut shared = all[0].clone();
        shared
            .0
            .retain(|column, value| all.iter().all(|other| other.0.get(column) == Some(value)));
        shared
    }

    /// The columns in which some of these differ, in order of first appearance.
    pub fn varying<'a>(all: &[&'a Self]) -> Vec<&'a str> {
        let columns = all.iter().flat_map(|settings| settings.0.keys());
        let columns: indexmap::IndexSet<&str> = columns.map(String::as_str).collect();
        let varies = |column: &&str| {
            all.iter()
                .any(|settings| settings.get(column) != all[0].get(column))
        };
        columns.into_iter().filter(varies).collect()
    }

    /// `name` followed by the values of those `columns` that are set, as in "dyck, kinds 2, depth 3".
    pub fn describe(&self, name: &str, columns: &[&str]) -> String {
        let mut parts = Vec::from_iter((!name.is_empty()).then(|| name.to_owned()));
        for column in columns {
            if let Some(value) = self.get(column) {
                parts.push(format!("{} {}", key_of(column), text(value)));
            }
        }
        parts.join(", ")
    }
}

/// The config's key for a setting's column.
pub(crate) fn key_of(column: &str) -> &str {
    let mut prefixes = ["source_", "budget_"].into_iter();
    prefixes
        .find_map(|prefix| column.strip_prefix(prefix))
        .unwrap_or(column)
}

/// A setting's value as it stands in a name or a path.
pub(crate) fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    }
}

/// A number as a setting, which is an integer if it is whole.
pub(crate) fn from_number(number: f64) -> Value {
    /// Every whole number up to this size is exact as an `f64`.
    const LARGEST_EXACT: f64 = 9e15;
    if number.fract() == 0.0 && number.abs() < LARGEST_EXACT {
        (number as i64).into()
    } else {
        json::value(number)
    }
}

/// An option's value as a setting. A list becomes text, so that every setting fits in one cell.
pub(crate) fn from_option(value: &options::Value) -> Value {
    match value {
        options::Value::Switch(is_on) => (*is_on).into(),
        &options::Value::Integer(number) => {
            serde_json::Number::from_i128(number).map_or(Value::Null, Value::Number)
        }
        options::Value::Number(number) => json::value(*number),
        other => other.to_string().into(),
    }
}

/// Makes names distinct. Those that are equal get the settings in which they differ, or failing that a number.
pub(crate) fn distinct_names(
    named: &[(&str, &Settings)],
    is_shown: impl Fn(&str) -> bool,
) -> Vec<String> {
    let mut by_name = IndexMap::<&str, Vec<&Settings>>::new();
    for &(name, settings) in named {
        by_name.entry(name).or_default().push(settings);
    }
    let mut varying = IndexMap::new();
    for (name, all) in &by_name {
        let mut columns = Settings::varying(all);
        columns.retain(|column| is_shown(column));
        varying.insert(*name, columns);
    }
    let mut copies = IndexMap::<String, usize>::new();
    let mut names = Vec::new();
    for &(name, settings) in named {
        let described = settings.describe(name, &varying[name]);
        let copy = copies.entry(described.clone()).or_default();
        *copy += 1;
        names.push(if *copy == 1 {
            described
        } else {
            format!("{described} #{copy}")
        });
    }
    names
}
