//! NLTK's grammar syntax: the native one without escapes, fractions or exponents.

use super::pcfg::{self, Speller};
use crate::error::{Result, Warnings, message, set_option};
use crate::formats::format::Format;
use crate::formats::text::parameters::Parameters;
use crate::formats::text::{Line, Text, spelling};
use crate::model::Grammar;

/// The first line of a written file in which a backslash must not be read as an escape.
const MARK: &str = "# NLTK syntax: a backslash is no escape.\n";

/// Reads the native syntax, or NLTK's if the format or the file says so.
pub(in crate::formats) fn read_either(
    text: &Text,
    format: Format,
    start: Option<&str>,
    parameters: &Parameters,
    warnings: &mut Warnings,
) -> Result<Grammar> {
    if format == Format::Pcfg && !text.content.starts_with(MARK) {
        if text.path.extension().is_some_and(|ending| ending == "cfg")
            && let Some(line) = text.statements().find(has_needless_escape)
        {
            warnings.push(message!(
                "{}: a backslash is read as an escape; to keep it, {}",
                line.place(),
                set_option("from", "nltk")
            ));
        }
        return pcfg::read(text, start, parameters, warnings);
    }
    let native = text.lines().map(|line| in_native_syntax(line.text));
    pcfg::read(
        &text.with_content(native.collect()),
        start,
        parameters,
        warnings,
    )
}

/// Whether a backslash stands before something other than a quote, a backslash or the line's end.
fn has_needless_escape(line: &Line) -> bool {
    let text = line.text.replace("\\\\", "");
    let mut escaped = text.split('\\').skip(1);
    escaped.any(|after| !after.is_empty() && !after.starts_with(['\'', '"']))
}

/// The line with each backslash doubled, but for one that joins it to the next.
fn in_native_syntax(line: &str) -> String {
    let body = line.strip_suffix('\\').unwrap_or(line);
    body.replace('\\', "\\\\") + &line[body.len()..] + "\n"
}

/// The text of a grammar, which must be proper, or the reason why NLTK cannot hold it.
pub(in crate::formats) fn write(
    grammar: &Grammar,
    warnings: &mut Warnings,
) -> Result<String, String> {
    let names = spelling::mended(&grammar.nonterminals, "names", legal_name, warnings);
    let speller = Speller {
        nonterminals: names.names().map(String::from).collect(),
        words: grammar
            .words
            .names()
            .map(quoted)
            .collect::<Result<_, _>>()?,
    };
    let mut out = String::new();
    if grammar.words.names().any(|word| word.contains('\\')) {
        out.push_str(MARK);
    }
    out.extend(["%start ", &names[grammar.start], "\n"]);
    for rule in &grammar.rules {
        speller.spell(rule, &mut out);
        out.extend([" [", &spelling::plain_decimal(rule.weight, warnings), "]\n"]);
    }
    Ok(out)
}

fn quoted(word: &str) -> Result<String, String> {
    match ['\'', '"'].into_iter().find(|&quote| !word.contains(quote)) {
        Some(quote) => Ok(format!("{quote}{word}{quote}")),
        None => Err(format!(
            "NLTK cannot hold the terminal {word}, which has both kinds of quote"
        )),
    }
}

/// The name itself if NLTK takes it for a nonterminal, and otherwise the name spelt as an identifier.
fn legal_name(name: &str) -> String {
    let is_legal = |(at, c): (usize, char)| {
        c.is_alphanumeric() || "_/".contains(c) || (at > 0 && "^<>-".contains(c))
    };
    if name.char_indices().all(is_legal) && !name.contains("->") {
        name.into()
    } else {
        spelling::identifier(name)
    }
}
