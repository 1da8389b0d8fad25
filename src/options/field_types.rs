//! The Rust types that an option's field may have.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use super::{Kind, Value};
use crate::error::Error;

/// Why a value is none of a field's type.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Mismatch {
    /// It is another sort of thing, such as a string where a number is needed.
    Type,
    /// It is the right sort of thing, such as a whole number that is negative.
    Value,
}

impl Mismatch {
    /// The value of a type that is given as a string.
    pub fn unless_parsed<T: FromStr>(value: &Value) -> Result<T, Self> {
        String::from_value(value)?.parse().map_err(|_| Self::Value)
    }
}

/// A type that an option's field may have.
pub(crate) trait FieldType: Sized {
    const KIND: Kind;

    fn from_value(value: &Value) -> Result<Self, Mismatch>;

    /// The field's value, or `None` if it holds nothing.
    fn to_value(&self) -> Option<Value>;
}

impl<T: FieldType> FieldType for Option<T> {
    const KIND: Kind = T::KIND;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        T::from_value(value).map(Some)
    }

    fn to_value(&self) -> Option<Value> {
        self.as_ref()?.to_value()
    }
}

impl FieldType for bool {
    const KIND: Kind = Kind::Switch;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        match *value {
            Value::Switch(is_on) => Ok(is_on),
            _ => Err(Mismatch::Type),
        }
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Switch(*self))
    }
}

impl FieldType for u64 {
    const KIND: Kind = Kind::Count;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        match *value {
            Value::Integer(number) => number.try_into().map_err(|_| Mismatch::Value),
            _ => Err(Mismatch::Type),
        }
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Integer((*self).into()))
    }
}

impl FieldType for usize {
    const KIND: Kind = Kind::Count;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        let number = u64::from_value(value)?;
        number.try_into().map_err(|_| Mismatch::Value)
    }

    fn to_value(&self) -> Option<Value> {
        (*self as u64).to_value()
    }
}

impl FieldType for f64 {
    const KIND: Kind = Kind::Number;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        value.as_number().ok_or(Mismatch::Type)
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Number(*self))
    }
}

impl FieldType for String {
    const KIND: Kind = Kind::Text;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        match value {
            Value::Text(text) => Ok(text.clone()),
            _ => Err(Mismatch::Type),
        }
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Text(self.clone()))
    }
}

impl FieldType for PathBuf {
    const KIND: Kind = Kind::Path;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        match value {
            Value::Path(path) => Ok(path.clone()),
            _ => String::from_value(value).map(Self::from),
        }
    }

    fn to_value(&self) -> Option<Value> {
        let is_given = !self.as_os_str().is_empty();
        is_given.then(|| Value::Path(self.clone()))
    }
}

impl FieldType for Vec<String> {
    const KIND: Kind = Kind::Names;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        match value {
            Value::Text(names) => Ok(names.split(',').map(String::from).collect()),
            Value::List(names) => names.iter().map(String::from_value).collect(),
            _ => Err(Mismatch::Type),
        }
    }

    fn to_value(&self) -> Option<Value> {
        let names = self.iter().cloned().map(Value::Text);
        (!self.is_empty()).then(|| Value::List(names.collect()))
    }
}

impl FieldType for RangeInclusive<usize> {
    const KIND: Kind = Kind::Lengths;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        let ends = match value {
            Value::Text(text) => {
                let ends = text.splitn(2, "..");
                let parse = |end: &str| Kind::Count.parse(end.trim_start_matches('='));
                ends.map(parse).collect()
            }
            Value::List(ends) => ends.clone(),
            single => vec![single.clone()],
        };
        let ends: Result<Vec<usize>, _> = ends.iter().map(usize::from_value).collect();
        match ends.as_deref() {
            Ok(&[length]) => Ok(length..=length),
            Ok(&[shortest, longest]) if shortest <= longest => Ok(shortest..=longest),
            _ => Err(Mismatch::Value),
        }
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Text(format!("{}..{}", self.start(), self.end())))
    }
}

impl FieldType for Vec<(String, f64)> {
    const KIND: Kind = Kind::Assignments;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        match value {
            Value::Text(text) => {
                let read = |text| assignment(text).map_err(|_| Mismatch::Value);
                text.split(',').map(read).collect()
            }
            Value::List(lists) => {
                let lists: Result<Vec<Self>, _> = lists.iter().map(Self::from_value).collect();
                Ok(lists?.concat())
            }
            Value::Table(entries) => entries
                .iter()
                .map(|(name, number)| Ok((name.clone(), f64::from_value(number)?)))
                .collect(),
            _ => Err(Mismatch::Type),
        }
    }

    fn to_value(&self) -> Option<Value> {
        let entries = self
            .iter()
            .map(|(name, number)| (name.clone(), Value::Number(*number)));
        (!self.is_empty()).then(|| Value::Table(entries.collect()))
    }
}

/// Reads `name=number`.
pub fn assignment(text: &str) -> Result<(String, f64), Error> {
    let refusal = || Kind::Assignments.refuse(text);
    let (name, number) = text.split_once('=').ok_or_else(refusal)?;
    match number.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok((name.trim().into(), number)),
        _ => Err(refusal()),
    }
}
