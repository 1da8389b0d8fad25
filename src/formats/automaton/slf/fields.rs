//! The `name=value` fields of a line.

use std::borrow::Cow;

use crate::error::Result;
use crate::formats::text::htk_strings::{quoted_length, unescaped};
use crate::formats::text::spelling::find_unescaped;
use crate::formats::text::{Line, excerpt};

/// The word that stands for no word.
pub(super) const NULL_WORD: &str = "!NULL";

pub(super) struct Field<'a> {
    pub name: &'a str,
    pub value: Cow<'a, str>,
}

/// The value of the first field that has one of these names.
#[inline]
pub(super) fn value_of<'f>(fields: &'f [Field], names: &[&str]) -> Option<&'f str> {
    let field = fields.iter().find(|field| names.contains(&field.name))?;
    Some(&field.value)
}

/// Replaces `fields` by those of the line.
pub(super) fn split<'a>(line: &Line<'a>, fields: &mut Vec<Field<'a>>) -> Result<()> {
    fields.clear();
    let mut rest = line.text;
    while !rest.is_empty() && !rest.starts_with('#') {
        let named = rest
            .split_once('=')
            .filter(|(name, _)| !name.contains([' ', '\t']));
        let Some((name, after_name)) = named else {
            return Err(line.error(
                format_args!("\"{}\" is no field", excerpt(rest, 30)),
                "a field is name=value; the file may be cut short",
            ));
        };
        let (value, after_value) =
            split_quoted(after_name).unwrap_or_else(|| split_bare(after_name));
        fields.push(Field {
            name,
            value: unescaped(value),
        });
        rest = after_value.trim_ascii_start();
    }
    Ok(())
}

/// What is inside the quotes with which `text` begins, and what follows them.
///
/// Recognisers write words such as 'em with no quotes, so a quote counts only if it is closed at a field's end.
fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let (quoted, after) = text.split_at(quoted_length(text)?);
    let ends_field = after.chars().next().is_none_or(|c| c.is_ascii_whitespace());
    ends_field.then_some((&quoted[1..quoted.len() - 1], after))
}

fn split_bare(text: &str) -> (&str, &str) {
    let end = find_unescaped(text, |c| c.is_ascii_whitespace());
    text.split_at(end.unwrap_or(text.len()))
}
