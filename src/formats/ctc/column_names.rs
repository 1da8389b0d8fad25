//! The names of the columns of a language model's rows.

use std::path::Path;

use unicode_normalization::UnicodeNormalization;

use super::label_list::LabelList;
use crate::error::{Result, Warnings};

/// Any file of labels. They are composed, as the words of models are.
pub(crate) fn read(path: &Path, warnings: &mut Warnings) -> Result<Vec<String>> {
    let list = LabelList::read(path, warnings)?;
    Ok(list.names.iter().map(|name| name.nfc().collect()).collect())
}

pub(crate) fn write(names: &[String]) -> String {
    names.iter().flat_map(|name| [name, "\n"]).collect()
}
