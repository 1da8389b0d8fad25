//! The names of the columns of a neural language model's logits.

use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use super::label_list::LabelList;
use crate::error::{Result, Warnings};

/// Reads the names from any file of labels, and puts them in composed Unicode, as the words of models are.
pub(crate) fn read(path: &Path, warnings: &mut Warnings) -> Result<Vec<String>> {
    let list = LabelList::read(path, warnings)?;
    Ok(list.names.iter().map(|name| name.nfc().collect()).collect())
}

pub(crate) fn write(names: &[String]) -> String {
    names.iter().flat_map(|name| [name, "\n"]).collect()
}
