//! The lexicons of BitPar and of the Berkeley parser. Neither has comments, since `#` is a word and a tag.

use super::line::is_weight;
use crate::error::Result;
use crate::formats::format::Format;
use crate::formats::text::{Line, Text, number};
use crate::model::{Grammar, Rule, Symbol};

const BITPAR_HELP: &str = "a line of BitPar's lexicon is a word, a tab, and each tag with its frequency, such \
     as: fish<tab>N 3 V 1";
const BERKELEY_HELP: &str = "a line of the Berkeley parser's lexicon is a tag, a word, and a weight for each \
     subsymbol, such as: N fish [0.2, 0.6]";

/// Adds a rule for each tag of each word, after the grammar's own.
pub(super) fn add(grammar: &mut Grammar, lexicon: &Text, format: Format) -> Result<()> {
    let own_count = grammar.rules.len();
    for line in lexicon.lines().filter(|line| !line.text.is_empty()) {
        if format == Format::Berkeley {
            add_berkeley_line(grammar, &line)?;
        } else {
            add_bitpar_line(grammar, &line)?;
        }
    }
    if grammar.rules.len() == own_count {
        return Err(lexicon.error("the lexicon has no words"));
    }
    grammar.is_unweighted = false;
    Ok(())
}

/// Adds a rule for each tag on a line of BitPar's lexicon. The word ends at a tab, so it may hold spaces; in a line
/// with no tab, it ends at a space.
fn add_bitpar_line(grammar: &mut Grammar, line: &Line) -> Result<()> {
    let (word, tags) = line
        .text
        .split_once('\t')
        .or_else(|| line.text.split_once(' '))
        .ok_or_else(|| line.error("the word has no tag", BITPAR_HELP))?;
    let mut fields = tags.split_ascii_whitespace();
    while let Some(tag) = fields.next() {
        let frequency = fields.next().ok_or_else(|| {
            line.error(format_args!("the tag {tag} has no frequency"), BITPAR_HELP)
        })?;
        add_word(grammar, tag, word.trim_ascii_end(), frequency, line)?;
    }
    Ok(())
}

/// Adds the rules on a line of the Berkeley parser's lexicon. A list of weights in brackets splits the tag `N` into the
/// subsymbols `N_0`, `N_1` and so on. A single weight without brackets leaves the tag whole.
fn add_berkeley_line(grammar: &mut Grammar, line: &Line) -> Result<()> {
    let malformed = || line.error("this is no entry of a lexicon", BERKELEY_HELP);
    let (tag, rest) = first_field(line.text).ok_or_else(malformed)?;
    let (word, weights) = first_field(rest).ok_or_else(malformed)?;
    if is_weight(weights) {
        return add_word(grammar, tag, word, weights, line);
    }
    let list = weights
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    for (subsymbol, weight) in list.ok_or_else(malformed)?.split(',').enumerate() {
        add_word(
            grammar,
            &format!("{tag}_{subsymbol}"),
            word,
            weight.trim_ascii(),
            line,
        )?;
    }
    Ok(())
}

/// The first field and the rest, if there is more than one.
fn first_field(text: &str) -> Option<(&str, &str)> {
    let (field, rest) = text.split_once([' ', '\t'])?;
    Some((field, rest.trim_ascii_start()))
}

fn add_word(grammar: &mut Grammar, tag: &str, word: &str, weight: &str, line: &Line) -> Result<()> {
    let (weight, literal) = number::weight(weight, line)?;
    if !weight.is_zero() {
        grammar.rules.push(Rule {
            lhs: grammar.nonterminals.intern(tag),
            rhs: vec![Symbol::Word(grammar.words.intern(word))],
            weight,
            literal: Some(literal),
        });
    }
    Ok(())
}
