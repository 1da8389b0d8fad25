//! A share of a comparison's models, for one of several runs.

use std::fmt;
use std::str::FromStr;

use crate::error::Error;
use crate::options::{FieldType, Kind, Mismatch, Value};

/// Every Nth model of a config, starting at the Ith. Models are counted from 1, and the shard is written `I/N`.
///
/// Runs of different shards may share a folder, at one time or in turn. A later run with no shard merges their work.
///
/// ```
/// let shard: gramata::Shard = "2/8".parse()?;
/// assert_eq!(shard, gramata::Shard::new(2, 8)?);
/// # Ok::<(), gramata::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// The shard `index` of `count`.
    ///
    /// # Errors
    /// [`Error::Invalid`] unless `index` is from 1 to `count`.
    pub fn new(index: usize, count: usize) -> Result<Self, Error> {
        if (1..=count).contains(&index) {
            Ok(Self { index, count })
        } else {
            Err(malformed())
        }
    }

    /// The items that fall to this shard.
    pub(super) fn select<T>(self, items: Vec<T>) -> Vec<T> {
        items
            .into_iter()
            .skip(self.index - 1)
            .step_by(self.count)
            .collect()
    }
}

fn malformed() -> Error {
    Error::invalid(format!("expected {}", Kind::Shard.description()))
}

impl FieldType for Shard {
    const KIND: Kind = Kind::Shard;

    fn from_value(value: &Value) -> Result<Self, Mismatch> {
        Mismatch::unless_parsed(value)
    }

    fn to_value(&self) -> Option<Value> {
        Some(Value::Text(self.to_string()))
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (index, count) = text.split_once('/').ok_or_else(malformed)?;
        let index = index.parse().map_err(|_| malformed())?;
        let count = count.parse().map_err(|_| malformed())?;
        Self::new(index, count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::Shard;

    #[test]
    fn a_shard_takes_every_nth_item_from_the_ith() {
        let shard: Shard = "2/3".parse().unwrap();
        assert_eq!(shard.select((1..=8).collect()), [2, 5, 8]);
        assert_eq!(shard.to_string(), "2/3");
    }

    #[test]
    fn a_shard_outside_its_count_is_refused() {
        for text in ["0/3", "4/3", "1/0", "2", "a/b"] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }
}
