//! The tokens of JSGF. Comments and tags are dropped here.

use crate::error::Result;
use crate::formats::text::spelling::find_unescaped;
use crate::formats::text::{Line, Text};

/// The characters, besides white space, that end a word without quotes.
pub(super) const SPECIAL: &str = ";=|*+<>()[]{}/\"";
/// The rule that matches the empty string.
pub(super) const NULL: &str = "NULL";
/// The rule that matches nothing.
pub(super) const VOID: &str = "VOID";
const TAG_CLOSER: &str = "}";
const COMMENT_CLOSER: &str = "*/";

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    Quoted(String),
    Reference(&'a str),
    Weight(&'a str),
    Mark(char),
}

/// A comment or tag, which may run over many lines.
struct Skipped<'a> {
    closer: &'static str,
    first_line: Line<'a>,
}

impl Skipped<'_> {
    /// The rest of `text` after the end of this comment or tag. `None` if it does not end in `text`.
    fn after_end<'t>(&self, text: &'t str) -> Option<&'t str> {
        let end = match self.closer {
            TAG_CLOSER => find_unescaped(text, |c| c == '}')?,
            closer => text.find(closer)?,
        };
        Some(&text[end + self.closer.len()..])
    }
}

pub(super) fn tokenize(text: &Text) -> Result<Vec<(Token<'_>, Line<'_>)>> {
    let mut tokens = Vec::new();
    let mut open: Option<Skipped> = None;
    for line in text.lines() {
        let mut rest = line.text;
        while !rest.is_empty() {
            if let Some(skipped) = &open {
                let Some(after) = skipped.after_end(rest) else {
                    break;
                };
                open = None;
                rest = after;
            } else if rest.starts_with("//") {
                break;
            } else if rest.starts_with('#') && tokens.is_empty() {
                // The header, such as `#JSGF V1.0;`.
                rest = rest.split_once(';').map_or("", |(_, after)| after);
            } else if let Some(inside) = rest.strip_prefix("/*") {
                open = Some(Skipped {
                    closer: COMMENT_CLOSER,
                    first_line: line,
                });
                rest = inside;
            } else if let Some(inside) = rest.strip_prefix('{') {
                open = Some(Skipped {
                    closer: TAG_CLOSER,
                    first_line: line,
                });
                rest = inside;
            } else {
                let (token, after) = first_token(rest, &line)?;
                tokens.push((token, line));
                rest = after;
            }
            rest = rest.trim_ascii_start();
        }
    }
    match open {
        Some(Skipped { closer, first_line }) => Err(first_line.error(
            "a comment or tag is never closed",
            format_args!("end it with {closer}"),
        )),
        None => Ok(tokens),
    }
}

/// The token with which `text` begins, and what follows it.
fn first_token<'a>(text: &'a str, line: &Line) -> Result<(Token<'a>, &'a str)> {
    let first = text.chars().next().expect("the text is not empty");
    let after = &text[first.len_utf8()..];
    let enclosed = |end: Option<usize>, what: &str| match end {
        Some(end) => Ok((&after[..end], &after[end + 1..])),
        None => Err(line.error(
            format_args!("{what} is never closed"),
            "close it on the same line; a word with one of ;=|*+<>()[]{}/ needs quotes",
        )),
    };
    match first {
        '/' => {
            let (weight, rest) = enclosed(after.find('/'), "a /weight/")?;
            Ok((Token::Weight(weight.trim()), rest))
        }
        '<' => {
            let (name, rest) = enclosed(after.find('>'), "a <rule name>")?;
            Ok((Token::Reference(name.trim()), rest))
        }
        '"' => {
            let (word, rest) = enclosed(find_unescaped(after, |c| c == '"'), "a quote")?;
            Ok((Token::Quoted(unescaped(word)), rest))
        }
        _ if SPECIAL.contains(first) => Ok((Token::Mark(first), after)),
        _ => {
            let end = text.find(|c: char| c.is_ascii_whitespace() || SPECIAL.contains(c));
            let (word, rest) = text.split_at(end.unwrap_or(text.len()));
            Ok((Token::Word(word), rest))
        }
    }
}

fn unescaped(quoted: &str) -> String {
    let mut word = String::with_capacity(quoted.len());
    let mut is_escaped = false;
    for c in quoted.chars() {
        let is_escape = c == '\\' && !is_escaped;
        if !is_escape {
            word.push(c);
        }
        is_escaped = is_escape;
    }
    word
}
