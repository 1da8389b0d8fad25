//! Fitting names, words and numbers to what other tools' formats can hold.

use std::path::Path;

use crate::error::{Warnings, some_of};
use crate::model::{Symbols, WordId};
use crate::numeric::Weight;

/// The symbols with each name passed through `mend`, and a warning if any changes. A changed name is made distinct from
/// all others. The warning calls the symbols `what`.
pub(crate) fn mended<Id: From<usize> + Default>(
    symbols: &Symbols<Id>,
    what: &str,
    mend: impl Fn(&str) -> String,
    warnings: &mut Warnings,
) -> Symbols<Id> {
    let mut taken = Symbols::<usize>::default();
    for name in symbols.names() {
        taken.intern(name);
    }
    let mut result = Symbols::default();
    let mut changes = Vec::new();
    for name in symbols.names() {
        let mut new = mend(name);
        if new != name {
            taken.fresh(&new);
            new = taken.names().next_back().unwrap_or_default().to_owned();
            changes.push(format!("{name:?} as {new}"));
        }
        result.intern(&new);
    }
    if !changes.is_empty() {
        warnings.push(format!(
            "the format cannot hold some {what}, so it writes {}",
            some_of(changes)
        ));
    }
    result
}

/// The words as a format can hold them that parts its fields by ASCII white space. Each space becomes `_`, and a word
/// that the format reserves gets `_` at its end.
pub(crate) fn unspaced(
    words: &Symbols<WordId>,
    is_reserved: impl Fn(&str) -> bool,
    warnings: &mut Warnings,
) -> Symbols<WordId> {
    let mend = |word: &str| {
        let suffix = if is_reserved(word) { "_" } else { "" };
        word.replace(|c: char| c.is_ascii() && c.is_whitespace(), "_") + suffix
    };
    mended(words, "words", mend, warnings)
}

/// The name in letters, digits and `_` alone. Any other character becomes `_` and its code in hexadecimal.
pub(crate) fn identifier(name: &str) -> String {
    name.chars()
        .map(|c| {
            if c.is_alphanumeric() || c == '_' {
                c.into()
            } else {
                format!("_{:x}", u32::from(c))
            }
        })
        .collect()
}

/// A file's name without its extensions, as an identifier.
pub(crate) fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.split('.').next().unwrap_or_default();
    if name == "-" || stem.is_empty() {
        "model".into()
    } else {
        identifier(stem)
    }
}

/// The byte offset of the first character for which `is_wanted` holds and that no backslash escapes.
#[inline]
pub(crate) fn find_unescaped(text: &str, is_wanted: impl Fn(char) -> bool) -> Option<usize> {
    let mut is_escaped = false;
    for (at, c) in text.char_indices() {
        if !is_escaped && is_wanted(c) {
            return Some(at);
        }
        is_escaped = !is_escaped && c == '\\';
    }
    None
}

/// A decimal with no exponent, for readers that take none.
pub(crate) fn plain_decimal(weight: Weight, warnings: &mut Warnings) -> String {
    if weight.to_f64() < f64::MIN_POSITIVE && !weight.is_zero() {
        warnings.push(format!(
            "weights below {0:.0e} are written as {0:.0e}, so that their sentences stay \
             possible",
            f64::MIN_POSITIVE
        ));
        return format!("{}", f64::MIN_POSITIVE);
    }
    format!("{}", weight.to_f64())
}
