//! Where each kind of list has a rule's weight, left side and right side.

use crate::formats::format::Format;
use crate::formats::text::native::ARROWS;
use crate::formats::text::{Text, number};

/// The number of lines from which the kind of list is judged.
const RULES_EXAMINED: usize = 100;

pub(super) struct ListedRule<'f, 'a> {
    pub weight: Option<&'a str>,
    pub lhs: &'a str,
    pub rhs: &'f [&'a str],
}

impl<'f, 'a> ListedRule<'f, 'a> {
    /// The rule that a line's fields give. `None` if they are no rule of this format.
    pub fn of(fields: &'f [&'a str], format: Format) -> Option<Self> {
        let (weight, lhs, rhs) = match (format, fields) {
            (Format::Bitpar, [weight, lhs, rhs @ ..]) => (Some(*weight), lhs, rhs),
            (Format::Berkeley, [lhs, arrow, rhs @ .., weight]) if is_arrow(arrow) => {
                (Some(*weight), lhs, rhs)
            }
            (Format::WeightFirst, [lhs, arrow, rhs @ ..]) if is_arrow(arrow) => (None, lhs, rhs),
            (Format::WeightFirst, [weight, lhs, arrow, rhs @ ..]) if is_arrow(arrow) => {
                (Some(*weight), lhs, rhs)
            }
            // The second number is a prior for training.
            (Format::WeightFirst, [weight, prior, lhs, arrow, rhs @ ..])
                if is_arrow(arrow) && is_weight(prior) =>
            {
                (Some(*weight), lhs, rhs)
            }
            _ => return None,
        };
        Some(Self { weight, lhs, rhs })
    }

    /// Whether a line that begins with `#` is no comment, but a rule for a subsymbol of the Penn tag `#`.
    pub fn is_for_hash_tag(&self) -> bool {
        self.lhs.starts_with("#_") && self.weight.is_some_and(is_weight)
    }
}

pub(super) fn help(format: Format) -> &'static str {
    match format {
        Format::Bitpar => "a line is: frequency, left side, right side, such as: 3 S NP VP",
        Format::Berkeley => {
            "a line is: left side, arrow, right side, weight, such as: S_0 -> NP_1 VP_0 0.25"
        }
        _ => "a line is: weight, left side, arrow, right side, such as: 0.25 S --> NP VP",
    }
}

/// Removes each comment that opens with `(*` and closes with `*)` on the same line.
pub(super) fn cut_bracketed_comments(fields: &mut Vec<&str>) {
    while let Some(first) = fields.iter().position(|field| field.starts_with("(*"))
        && let Some(length) = fields[first..]
            .iter()
            .position(|field| field.ends_with("*)"))
    {
        fields.drain(first..=first + length);
    }
}

/// Whether every rule has the arrow `-->` and nothing that a native grammar needs for its words and alternatives.
fn is_bare_list(text: &Text) -> bool {
    text.statements().all(|line| {
        let mut fields = line.text.split_ascii_whitespace();
        let is_native = |field: &str| field.contains(['|', '"']) || field.starts_with('\'');
        fields.nth(1) == Some("-->") && !fields.any(is_native)
    })
}

fn is_arrow(field: &str) -> bool {
    ARROWS.contains(&field)
}

/// Whether the field looks like a decimal, with a point or a comma, or like a fraction.
pub(super) fn is_weight(field: &str) -> bool {
    field
        .split(['/', ','])
        .all(|part| number::decimal(part).is_some())
}

/// The kind of list that the text is, if any. BitPar's rules look like Eisner's, and are told from them only by coming
/// with a lexicon.
pub(in crate::formats) fn format_of(text: &Text, has_lexicon: bool) -> Option<Format> {
    let lines: Vec<Vec<&str>> = text
        .statements()
        .take(RULES_EXAMINED)
        .map(|line| {
            let mut fields = line.text.split_ascii_whitespace().collect();
            cut_bracketed_comments(&mut fields);
            fields
        })
        .filter(|fields| !fields.is_empty())
        .collect();
    // Most lines must fit, but not all, so that a slip in one line gets that line's error from the right reader.
    let weights_as = |format: Format| {
        let rules = lines
            .iter()
            .filter_map(|fields| ListedRule::of(fields, format));
        let weights: Vec<Option<&str>> = rules
            .map(|rule| rule.weight)
            .filter(|weight| weight.is_none_or(is_weight))
            .collect();
        (2 * weights.len() > lines.len()).then_some(weights)
    };
    let is_native_weight = |field: &&str| {
        let inside = field
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'));
        inside.is_some_and(is_weight)
    };
    if lines.iter().flatten().any(is_native_weight) {
        return None;
    }
    if weights_as(Format::WeightFirst).is_some_and(|weights| weights.iter().any(Option::is_some)) {
        return Some(Format::WeightFirst);
    }
    // A native grammar may have whole numbers for names, and numbers in its comments.
    let is_fraction = |weight: &&str| weight.parse::<u64>().is_err();
    let has_comments = lines.iter().flatten().any(|&field| field == "#");
    if weights_as(Format::Berkeley).is_some_and(|weights| {
        has_lexicon || (weights.iter().flatten().any(is_fraction) && !has_comments)
    }) {
        return Some(Format::Berkeley);
    }
    if !lines.is_empty() && is_bare_list(text) {
        return Some(Format::WeightFirst);
    }
    (has_lexicon && weights_as(Format::Bitpar).is_some()).then_some(Format::Bitpar)
}
