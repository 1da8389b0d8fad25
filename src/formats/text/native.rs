//! The tokens that the native formats share, read with `nom`, and how to write them back.

use std::borrow::Cow;
use std::fmt::Write;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_until};
use nom::character::complete::char;
use nom::combinator::{cut, value};
use nom::error::{Error as NomError, ErrorKind};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use super::encoding::is_unusual_space;
use super::{Line, excerpt};
use crate::error::{Error, Result};
use crate::model::Literal;
use crate::numeric::Weight;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Token<'a> {
    Arrow,
    Bar,
    /// A backslash that ends the line, and joins the next to it.
    Join,
    /// What stands between `[` and `]`.
    Bracketed(&'a str),
    Quoted(Cow<'a, str>),
    Name(Cow<'a, str>),
}

pub(crate) const ARROWS: [&str; 6] = ["->", "→", "-->", "–>", "—>", "⟶"];
const CURLY_SINGLE: [char; 3] = ['‘', '’', '‚'];
const CURLY_DOUBLE: [char; 3] = ['“', '”', '„'];

/// Replaces `tokens` by those of the line.
pub(crate) fn tokenize<'a>(line: &Line<'a>, tokens: &mut Vec<Token<'a>>) -> Result<()> {
    scan(line, InnerArrow::IsPartOfName, tokens)?;
    // NLTK allows `->` inside a name, so it parts a name only on a line that has no other arrow.
    let has_rule_shape =
        tokens.get(1) == Some(&Token::Arrow) || tokens.first() == Some(&Token::Bar);
    let hides_arrow = |token: &Token| matches!(token, Token::Name(name) if name.contains("->"));
    if !has_rule_shape && tokens.iter().any(hides_arrow) {
        scan(line, InnerArrow::EndsName, tokens)?;
    }
    Ok(())
}

/// How `->` is read when no space stands before it.
#[derive(Clone, Copy, PartialEq)]
enum InnerArrow {
    IsPartOfName,
    EndsName,
}

fn scan<'a>(line: &Line<'a>, inner_arrow: InnerArrow, tokens: &mut Vec<Token<'a>>) -> Result<()> {
    tokens.clear();
    let mut rest = line.text;
    while !rest.is_empty() && !rest.starts_with('#') {
        let bracketed =
            preceded(char('['), cut(terminated(take_until("]"), char(']')))).map(Token::Bracketed);
        let bar = value(Token::Bar, char('|'));
        let plain = |input| name(input, inner_arrow);
        // Most tokens are names, so a token that begins like one skips the other parsers.
        let parsed = if rest.as_bytes()[0].is_ascii_alphanumeric() {
            plain(rest)
        } else {
            alt((quoted, bracketed, bar, arrow, plain)).parse(rest)
        };
        let Ok((after, token)) = parsed else {
            return Err(never_closed(rest, line));
        };
        tokens.push(token);
        rest = after.trim_ascii_start();
    }
    Ok(())
}

/// The error for the bracket or quote with which `rest` begins.
fn never_closed(rest: &str, line: &Line) -> Error {
    let what = if rest.starts_with('[') {
        "bracket"
    } else {
        "quote"
    };
    line.error(
        format_args!("the {what} in {} is never closed", excerpt(rest, 30)),
        format_args!("close the {what}, or put a backslash before it if it is part of a name"),
    )
}

fn arrow(input: &str) -> IResult<&str, Token<'_>> {
    value(Token::Arrow, alt(ARROWS.map(tag))).parse(input)
}

fn quoted(input: &str) -> IResult<&str, Token<'_>> {
    let (inside, opener) = nom::character::complete::anychar(input)?;
    // A curly quote is also an apostrophe, so it closes only at the end of a token.
    let ends_token = |after: &str| {
        after
            .chars()
            .next()
            .is_none_or(|c| c.is_ascii_whitespace() || "|[#".contains(c))
    };
    let curly = |kind: [char; 3]| {
        until(inside, |rest| {
            rest.strip_prefix(kind).is_some_and(ends_token)
        })
    };
    let (rest, text) = match opener {
        '\'' | '"' => until(inside, |rest| rest.starts_with(opener)),
        _ if CURLY_SINGLE.contains(&opener) => curly(CURLY_SINGLE),
        _ if CURLY_DOUBLE.contains(&opener) => curly(CURLY_DOUBLE),
        _ => return Err(nom::Err::Error(NomError::new(input, ErrorKind::Char))),
    };
    let (rest, _) = cut(nom::character::complete::anychar).parse(rest)?;
    Ok((rest, Token::Quoted(text)))
}

fn name(input: &str, inner_arrow: InnerArrow) -> IResult<&str, Token<'_>> {
    if input == "\\" {
        return Ok(("", Token::Join));
    }
    // Most names are letters and digits, and end at a space.
    let letters = input.bytes().take_while(u8::is_ascii_alphanumeric).count();
    if letters > 0 && input[letters..].starts_with(' ') {
        return Ok((&input[letters..], Token::Name(input[..letters].into())));
    }
    let (rest, text) = until(input, |rest| match rest.as_bytes()[0] {
        b'-' => inner_arrow == InnerArrow::EndsName && rest.starts_with("->"),
        // NLTK's binarising makes names such as `NP|<JJ-NN>`. In `<a>|<b>` the bar parts alternatives.
        b'|' => !rest.starts_with("|<") || input.starts_with('<'),
        0x80.. => ARROWS.iter().any(|arrow| rest.starts_with(arrow)),
        byte => byte.is_ascii_whitespace() || byte == b'[' || rest == "\\",
    });
    Ok((rest, Token::Name(text)))
}

/// Splits `input` at the first unescaped place where `stops` holds. Returns the rest of the input, and then the text
/// before that place with its escapes resolved.
#[inline]
fn until(input: &str, stops: impl Fn(&str) -> bool) -> (&str, Cow<'_, str>) {
    let mut characters = input.char_indices();
    // Nothing is copied before the first escape.
    let mut unescaped: Option<String> = None;
    let mut end = input.len();
    while let Some((at, mut c)) = characters.next() {
        if stops(&input[at..]) {
            end = at;
            break;
        }
        if c == '\\' {
            unescaped.get_or_insert_with(|| input[..at].to_owned());
            c = characters.next().map_or(c, |(_, escaped)| escaped);
        }
        if let Some(text) = &mut unescaped {
            text.push(c);
        }
    }
    (
        &input[end..],
        unescaped.map_or(Cow::Borrowed(&input[..end]), Cow::Owned),
    )
}

/// A nonterminal or state, escaped so that it reads back as one name.
pub(crate) fn escaped(name: &str) -> String {
    let mut out = String::with_capacity(name.len());
    for (at, c) in name.char_indices() {
        let opens_other_token = at == 0
            && ("'\"#%".contains(c) || CURLY_SINGLE.contains(&c) || CURLY_DOUBLE.contains(&c));
        if opens_other_token
            || c.is_ascii_whitespace()
            || is_unusual_space(c)
            || "\\|[".contains(c)
            || ARROWS.iter().any(|arrow| name[at..].starts_with(arrow))
        {
            out.push('\\');
        }
        out.push(c);
    }
    out
}

/// A terminal in quotes.
pub(crate) fn in_quotes(word: &str) -> String {
    let mut word = word.replace('\\', "\\\\");
    if word.contains(is_unusual_space) {
        let escape = |c: char| is_unusual_space(c).then_some('\\').into_iter().chain([c]);
        word = word.chars().flat_map(escape).collect();
    }
    if word.contains('\'') && !word.contains('"') {
        format!("\"{word}\"")
    } else {
        format!("'{}'", word.replace('\'', "\\'"))
    }
}

/// Ends a line with a weight in brackets. A weight that has a `literal` keeps the spelling that its file gave it.
pub(crate) fn end_line(out: &mut String, weight: Weight, literal: Option<&Literal>) {
    _ = match literal {
        Some(literal) => writeln!(out, " [{}]", literal.0),
        None => writeln!(out, " [{weight}]"),
    };
}
