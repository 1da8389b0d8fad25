//! Telling a file's format, by its name and then by its content.

use super::automaton::kaldi;
use super::format::Format;
use super::grammar::rule_lists;
use super::options::ReadOptions;
use super::text::native::ARROWS;
use super::text::{Line, Text};
use crate::error::{Result, message, option};

/// The number of fields of a line that are examined. It is more than any format with fixed columns has.
const FIELDS_EXAMINED: usize = 8;
/// The number of lines that are searched for ARPA's `\data\`, which free text may precede.
const ARPA_PREAMBLE_LINES: usize = 1000;
/// The number of lines that are searched for an arc of Kaldi's. The file's first lattices may have none.
const KALDI_LINES_EXAMINED: usize = 100;

pub(super) fn format_of(text: &Text, options: &ReadOptions) -> Result<Format> {
    let format = match (options.from, Format::by_name(&text.path)) {
        (Some(Format::Gr), _) => Format::Gr,
        (Some(format), _) => return Ok(format),
        // The first bytes have shown that this is no binary file. People give the extension `.fst` to text too.
        (None, Some(Format::FstBinary)) => by_content(text)?,
        (None, Some(format)) => format,
        (None, None) if text.has_extension("fa") => {
            return Err(
                text.error("this is a functional automaton; `evaluate` and `derive` take those")
            );
        }
        (None, None) => by_content(text)?,
    };
    // Many tools' lists of rules share a few extensions, and Kaldi's lattices often have OpenFst's.
    Ok(match format {
        Format::Fst if kaldi::has_two_costs_an_arc(text) => Format::Kaldi,
        Format::Pcfg | Format::Gr | Format::Fst => {
            rule_lists::format_of(text, options.lexicon.is_some()).unwrap_or(format)
        }
        _ => format,
    })
}

pub(super) fn by_content(text: &Text) -> Result<Format> {
    let mut statements = text.statements();
    let Some(first) = statements.next() else {
        return Err(text.error("the file is empty, or has only comments"));
    };
    let second = statements.next().map_or("", |line| line.text);
    let opening = first
        .text
        .split_ascii_whitespace()
        .next()
        .unwrap_or_default();

    let is_jsgf = text.content.trim_start().starts_with("#JSGF")
        || (opening == "grammar" && first.text.contains(';'));
    if is_jsgf {
        return Ok(Format::Jsgf);
    }
    if text
        .lines()
        .take(ARPA_PREAMBLE_LINES)
        .any(|line| line.text == "\\data\\")
    {
        return Ok(Format::Arpa);
    }
    // A Kaldi lattice begins with its key, which may look like the first word of any other format.
    if fields(first.text).len() == 1 && kaldi::has_two_costs_an_arc(text) {
        return Ok(Format::Kaldi);
    }
    let is_native = has_arrow(first.text)
        || has_arrow(second)
        || opening.starts_with('%')
        || is_start_or_final(first);
    match opening {
        "iARPA" | "qARPA" => Ok(Format::Arpa),
        "FSG_BEGIN" => Ok(Format::Fsg),
        "I:" => Ok(Format::Pautomac),
        "digraph" => Ok(Format::Dot),
        _ if is_native && text.statements().any(is_start_or_final) => Ok(Format::Pfa),
        _ if is_native => Ok(Format::Pcfg),
        _ if opening.starts_with('~') || opening.to_uppercase().starts_with("<BEGINHMM>") => {
            Ok(Format::Mmf)
        }
        _ if opening.starts_with('(') || is_marked_up_treebank(text) => {
            Err(text.error("this is a treebank; `induce` makes a grammar from it"))
        }
        _ if opening.starts_with('{') => {
            Err(text
                .error("this is JSON, and a grammar, automaton or language model is needed here"))
        }
        _ if opening.contains('=') => Ok(Format::Slf),
        _ => by_columns(text, &fields(first.text), &fields(second)).ok_or_else(|| {
            first.error(
                "this is no format that gramata knows by sight",
                message!("name it with {}", option("from")),
            )
        }),
    }
}

/// Whether trees follow some lines of SGML.
fn is_marked_up_treebank(text: &Text) -> bool {
    let mut lines = text
        .statements()
        .skip_while(|line| line.text.starts_with('<'));
    lines.next().is_some_and(|line| line.text.starts_with('('))
}

/// Tells apart the formats that have no keywords, by the fields of the first two lines.
fn by_columns(text: &Text, first: &[&str], second: &[&str]) -> Option<Format> {
    let (opening, rest) = first.split_first()?;
    let has_two_costs = second.last().is_some_and(|weight| weight.contains(','));
    let is_key_and_arc = !is_arc(first) && is_arc(second) && (!is_whole(opening) || has_two_costs);
    let is_final_state =
        is_whole(opening) && rest.len() <= 1 && rest.iter().all(|cost| is_real(cost));
    let looks_like_kaldi = |line: Line| line.text.ends_with(',') || line.text.contains('_');
    if is_key_and_arc {
        Some(Format::Kaldi)
    } else if is_arc(first) || is_final_state {
        Some(Format::Fst)
    } else if rest.len() >= 2 && opening.split('/').all(is_real) {
        Some(Format::Gr)
    } else if rest.is_empty()
        && text
            .statements()
            .take(KALDI_LINES_EXAMINED)
            .any(looks_like_kaldi)
    {
        Some(Format::Kaldi)
    } else {
        None
    }
}

fn fields(line: &str) -> Vec<&str> {
    line.split_ascii_whitespace()
        .take(FIELDS_EXAMINED)
        .collect()
}

fn is_whole(field: &str) -> bool {
    field.parse::<u64>().is_ok()
}

fn is_real(field: &str) -> bool {
    field.parse::<f64>().is_ok()
}

/// Whether the fields look like an arc: two state numbers and at least one more field.
fn is_arc(fields: &[&str]) -> bool {
    matches!(fields, [from, to, _, ..] if is_whole(from) && is_whole(to))
}

fn has_arrow(line: &str) -> bool {
    ARROWS.iter().any(|arrow| line.contains(arrow))
}

/// Whether the line is a native automaton's `start` or `final`, and no rule for a nonterminal of that name.
fn is_start_or_final(line: Line) -> bool {
    let mut fields = line.text.split_ascii_whitespace();
    matches!(fields.next(), Some("start" | "final")) && !matches!(fields.next(), Some("->" | "→"))
}
