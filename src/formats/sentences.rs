//! Files of sentences: one a line, or a PAutomaC sample.

use super::text::Text;
use crate::error::Result;

/// A blank line is the empty sentence, except at the end of the file.
pub(crate) fn read(text: &Text) -> Result<Vec<Vec<&str>>> {
    let mut lines: Vec<Vec<&str>> = text.lines().map(|line| line.text.split_ascii_whitespace().collect()).collect();
    lines.truncate(lines.iter().rposition(|words| !words.is_empty()).map_or(1, |last| last + 1));
    if lines.is_empty() {
        return Err(text.error("the file has no sentences"));
    }
    let count = |field: &str| field.parse::<usize>().ok();
    let Some(declared) =
        count(lines[0].first().unwrap_or(&"")).filter(|_| lines[0].len() == 2 && count(lines[0][1]).is_some())
    else {
        return Ok(lines);
    };
    let misfit = lines
        .iter()
        .skip(1)
        .position(|words| words.first().is_some_and(|length| count(length) != Some(words.len() - 1)));
    let strings: Vec<Vec<&str>> = lines[1..].iter().filter_map(|words| Some(words.get(1..)?.to_vec())).collect();
    let named = text.path.to_string_lossy().to_lowercase().contains("pautomac");
    match misfit.and_then(|at| text.lines().nth(at + 1)) {
        None if strings.len() == declared && declared > 0 => Ok(strings),
        _ if !named => Ok(lines),
        Some(line) => Err(line.error(
            "the first number is not the number of symbols after it",
            "a PAutomaC string is: length, then symbols",
        )),
        None => {
            Err(text.error(format_args!("the first line declares {declared} strings, but there are {}", strings.len())))
        }
    }
}

/// One word a line. Anything after it, such as a count or a pronunciation, is ignored.
pub(crate) fn word_list(text: &Text) -> Result<Vec<&str>> {
    let words: Vec<&str> = text.lines().filter_map(|line| line.text.split_ascii_whitespace().next()).collect();
    if words.is_empty() { Err(text.error("the file has no words")) } else { Ok(words) }
}
