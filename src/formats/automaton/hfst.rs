//! What foma, HFST and lttoolbox add to OpenFst's text: labels between `@` signs, and spaces within labels.

use std::borrow::Cow;

use crate::error::{Result, Warnings, message};
use crate::formats::text::Text;
use crate::model::ngram::UNKNOWN;

const EMPTY_LABELS: [&str; 2] = ["@0@", "@_EPSILON_SYMBOL_@"];
/// Labels that stand for any symbol outside the automaton's alphabet.
const WILDCARDS: [&str; 2] = ["@_IDENTITY_SYMBOL_@", "@_UNKNOWN_SYMBOL_@"];
const SPACE: &str = "@_SPACE_@";
/// How HFST spells the characters that would part its fields.
const ESCAPES: [(&str, &str); 3] = [(SPACE, " "), ("@_TAB_@", "\t"), ("@_COLON_@", ":")];
/// The line between two automata in one file.
pub(super) const SEPARATOR: &str = "--";

pub(super) fn is_empty_label(label: &str) -> bool {
    EMPTY_LABELS.contains(&label)
}

/// Whether the label is a flag diacritic, such as `@U.CASE.GEN@`, which sets or tests a variable along a path.
pub(super) fn is_flag(label: &str) -> bool {
    matches!(
        label.as_bytes(),
        [
            b'@',
            b'P' | b'N' | b'R' | b'D' | b'C' | b'U' | b'E',
            b'.',
            _,
            ..,
            b'@'
        ]
    )
}

/// Whether the whole label means something other than the word that it spells.
pub(super) fn is_special(label: &str) -> bool {
    is_empty_label(label) || WILDCARDS.contains(&label) || is_flag(label)
}

/// The word that a label stands for. `None` if it is empty.
pub(super) fn word<'a>(
    label: &'a str,
    text: &Text,
    warnings: &mut Warnings,
) -> Result<Option<Cow<'a, str>>> {
    if !label.contains('@') {
        return Ok(Some(label.into()));
    }
    if is_empty_label(label) {
        return Ok(None);
    }
    if is_flag(label) {
        return Err(text.error(format_args!(
            "{label} is a flag diacritic, which forbids some paths and is no word; compile the \
             flags away with foma's `eliminate flags`, or with hfst-eliminate-flags"
        )));
    }
    if WILDCARDS.contains(&label) {
        warnings.push(message!(
            "{}: {label} stands for any other symbol, and is read as the one word {UNKNOWN}",
            text.place()
        ));
        return Ok(Some(UNKNOWN.into()));
    }
    let mut word = label.to_owned();
    for (escape, character) in ESCAPES {
        word = word.replace(escape, character);
    }
    Ok(Some(word.into()))
}

/// The text with each space spelt as HFST spells it, if the text is foma's and has spaces; otherwise `None`. foma parts
/// its fields by tabs alone, so a space in its files belongs to a label.
pub(super) fn with_escaped_spaces(text: &Text) -> Option<Text> {
    let mut lines = text.content.lines().filter(|line| !line.is_empty());
    // Most files are told from foma's by their first line, or by having no space at all.
    let has_spaced_labels = lines.next().is_some_and(is_parted_by_tabs)
        && text.content.contains(' ')
        && lines.all(is_parted_by_tabs);
    has_spaced_labels.then(|| text.with_content(text.content.replace(' ', SPACE)))
}

/// The text with HFST's empty label in place of `ε`, if the text is lttoolbox's and has that label; otherwise `None`.
/// To other tools `ε` is a Greek letter. Only lttoolbox ends its arcs with a tab.
pub(super) fn with_lttoolbox_empties(text: &Text, warnings: &mut Warnings) -> Option<Text> {
    const WRITTEN: &str = "\tε\t";
    const MEANT: &str = "\t@0@\t";
    let first = text.content.lines().next()?;
    if !first.ends_with('\t') || !text.content.contains(WRITTEN) {
        return None;
    }
    warnings.push(message!(
        "{}: its arcs end with a tab, as lttoolbox's do, so ε is read as empty",
        text.place()
    ));
    // An arc's two labels share the tab between them, so one pass replaces only the first.
    let content = text.content.replace(WRITTEN, MEANT).replace(WRITTEN, MEANT);
    Some(text.with_content(content))
}

/// Whether the line is a final state or a transducer's arc, in which any spaces can only belong to labels.
fn is_parted_by_tabs(line: &str) -> bool {
    let fields: Vec<&str> = line.split('\t').collect();
    let is_number = |field: &&str| field.parse::<f64>().is_ok();
    let is_label =
        |field: &&str| *field == " " || (!field.is_empty() && field.trim_ascii() == *field);
    match &fields[..] {
        [_] | [_, _] => fields.iter().all(is_number),
        [from, to, input, output, cost @ ..] if cost.len() <= 1 => {
            // OpenFst lets a space stand before the cost.
            let ends_in_cost = !input.contains(' ')
                && output
                    .split_once(' ')
                    .is_some_and(|(_, last)| is_number(&last));
            [from, to].into_iter().chain(cost).all(is_number)
                && [input, output].into_iter().all(is_label)
                && !ends_in_cost
        }
        _ => false,
    }
}
