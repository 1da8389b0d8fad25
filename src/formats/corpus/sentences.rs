//! Files of sentences: one a line, or a PAutomaC sample.

use std::path::Path;

use crate::error::{Result, Warnings, message};
use crate::formats::text::encoding::{is_unusual_space, tidy};
use crate::formats::text::{Line, Text};
use crate::model::Model;

/// The last line of a file whose last sentence is empty. Its space tells it from the blank lines that people leave.
const LAST_EMPTY_LINE: &str = " \n";

/// Reads a file of sentences, one a line, each as its words. A PAutomaC sample is read without its header and lengths.
///
/// A blank line is the empty sentence. Those at the end of the file are dropped, unless all lines are blank or the last
/// is one space. The file may be compressed with gzip, and `-` is standard input.
///
/// # Errors
/// [`Error::Io`](crate::Error::Io) if the file cannot be read, [`Error::Syntax`](crate::Error::Syntax) if it has no
/// lines, or is named as a PAutomaC sample and its counts are wrong.
pub fn read_sentences(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Vec<Vec<String>>> {
    read_owned(&Text::read(path.as_ref(), warnings)?, warnings)
}

/// As [`read_sentences`], but a word of the model stays whole even if it holds a no-break space or the like, as
/// `10 000` may in an ARPA file.
///
/// # Errors
/// As [`read_sentences`].
pub fn read_sentences_for(
    model: &Model,
    path: impl AsRef<Path>,
    warnings: &mut Warnings,
) -> Result<Vec<Vec<String>>> {
    let mut text = Text::read_as_written(path.as_ref(), warnings)?;
    if text.content.contains(is_unusual_space) {
        let plain_unless_known = |piece: &str| match model.words().get(piece.trim_ascii_end()) {
            Some(_) => piece.to_owned(),
            None => tidy(piece.to_owned()),
        };
        let pieces = text
            .content
            .split_inclusive(|c: char| c.is_ascii_whitespace());
        text.content = pieces.map(plain_unless_known).collect();
    }
    read_owned(&text, warnings)
}

fn read_owned(text: &Text, warnings: &mut Warnings) -> Result<Vec<Vec<String>>> {
    let sentences = read(text, warnings)?;
    let owned = |words: Vec<&str>| words.into_iter().map(String::from).collect();
    Ok(sentences.into_iter().map(owned).collect())
}

/// The text of a file of these sentences, one a line.
pub(crate) fn write(sentences: &[String]) -> String {
    let mut text: String = sentences
        .iter()
        .flat_map(|sentence| [sentence, "\n"])
        .collect();
    let is_blank = |sentence: &String| sentence.trim().is_empty();
    if let Some(last) = sentences.last()
        && is_blank(last)
        && !sentences.iter().all(is_blank)
    {
        text.truncate(text.len() - last.len() - 1);
        text.push_str(LAST_EMPTY_LINE);
    }
    text
}

/// As [`read_sentences`], with words that are borrowed from the text.
pub(crate) fn read<'a>(text: &'a Text, warnings: &mut Warnings) -> Result<Vec<Vec<&'a str>>> {
    let mut lines: Vec<Vec<&str>> = text
        .lines()
        .map(|line| line.text.split_ascii_whitespace().collect())
        .collect();
    let ends_in_empty_sentence = text
        .content
        .strip_suffix(LAST_EMPTY_LINE)
        .is_some_and(|rest| rest.ends_with('\n'));
    if !ends_in_empty_sentence && let Some(last) = lines.iter().rposition(|words| !words.is_empty())
    {
        lines.truncate(last + 1);
    }
    let Some((first, rest)) = lines.split_first() else {
        return Err(text.error("the file has no sentences"));
    };
    let Some(declared) = pautomac_header(first) else {
        return Ok(lines);
    };
    let is_named_pautomac = text
        .path
        .to_string_lossy()
        .to_lowercase()
        .contains("pautomac");
    match pautomac_strings(rest, declared, text) {
        outcome if is_named_pautomac => outcome,
        Ok(strings) => {
            warnings.push(message!(
                "{}: it is read as a PAutomaC sample, with a header and each string's length first",
                text.place()
            ));
            Ok(strings)
        }
        // The counts do not fit, so the file holds plain sentences, of which the first happens to be two numbers.
        Err(_) => Ok(lines),
    }
}

/// The number of strings that a PAutomaC header declares. `None` unless the line is two numbers: that one and the size
/// of the alphabet.
fn pautomac_header(fields: &[&str]) -> Option<usize> {
    match fields {
        [strings, symbols] if symbols.parse::<usize>().is_ok() => strings.parse().ok(),
        _ => None,
    }
}

/// The strings in the `lines` after a PAutomaC header, each without the length that comes first.
fn pautomac_strings<'a>(
    lines: &[Vec<&'a str>],
    declared: usize,
    text: &Text,
) -> Result<Vec<Vec<&'a str>>> {
    let mut strings = Vec::new();
    for (fields, line) in lines.iter().zip(text.lines().skip(1)) {
        let Some((length, symbols)) = fields.split_first() else {
            continue;
        };
        if length.parse() != Ok(symbols.len()) {
            return Err(line.error(
                "the first number is not the number of symbols after it",
                "a PAutomaC string is: length, then symbols",
            ));
        }
        strings.push(symbols.to_vec());
    }
    if strings.len() != declared || declared == 0 {
        return Err(text.error(format_args!(
            "the first line declares {declared} strings, but there are {}",
            strings.len()
        )));
    }
    Ok(strings)
}

/// Reads a list with one word a line. Anything after the word, such as a count or a pronunciation, is ignored.
pub(crate) fn word_list<'a>(text: &'a Text, warnings: &mut Warnings) -> Result<Vec<&'a str>> {
    let has_more = |line: &Line| {
        line.text
            .split_ascii_whitespace()
            .nth(1)
            .is_some_and(|field| field.parse::<f64>().is_err())
    };
    if let Some(line) = text.lines().find(has_more) {
        warnings.push(message!(
            "{}: only the first word of each line is read",
            line.place()
        ));
    }
    let words: Vec<&str> = text
        .lines()
        .filter_map(|line| line.text.split_ascii_whitespace().next())
        .collect();
    if words.is_empty() {
        Err(text.error("the file has no words"))
    } else {
        Ok(words)
    }
}
