//! Lists with one rule a line and no quotes: those of inside-outside tools, of BitPar and of the Berkeley parser.

mod closure;
mod lexicon;
mod line;

use super::pcfg;
use crate::error::{Result, Warnings, message, option, some_of};
use crate::formats::format::Format;
use crate::formats::options::ReadOptions;
use crate::formats::text::{Line, SPACE_OR_TAB, Text, limits, number};
use crate::model::{Grammar, Rule, Symbol};
use line::ListedRule;
pub(in crate::formats) use line::format_of;

/// What these tools call the start symbol. The first is the Berkeley parser's.
const ROOTS: [&str; 3] = ["ROOT_0", "ROOT", "TOP"];
/// The empty right side, in a list whose words are in quotes.
const EMPTY_STRING: &str = "\"\"";
/// Probabilities that were printed with a few digits may miss their sum by this much.
const PRINTED_SUM_TOLERANCE: f64 = 1e-3;

pub(in crate::formats) fn read(
    text: &Text,
    format: Format,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Grammar> {
    let mut grammar = Grammar::default();
    let Listed {
        mut right_sides,
        is_closed,
    } = add_left_sides(&mut grammar, text, format)?;
    let listed_count = grammar.nonterminals.len();
    if format == Format::WeightFirst {
        cut_comments(&grammar, &mut right_sides, warnings);
    }
    match &options.lexicon {
        Some(path) => {
            let written = Text::read_as_written(path, warnings)?;
            lexicon::add(&mut grammar, &written.parted_by(SPACE_OR_TAB), format)?;
            link_to_lexicon(&mut grammar, &right_sides, text, warnings);
        }
        None => link_to_words(&mut grammar, &right_sides, format, text, warnings),
    }
    grammar.merge_repeats();
    if is_closed {
        closure::unchain(&mut grammar, text, warnings);
    }
    if format == Format::WeightFirst && !grammar.is_unweighted && !is_nearly_proper(&grammar) {
        warnings.push(message!(
            "{}: the weights are taken as counts, and divided by their sum for each left side",
            text.place()
        ));
    }
    if format != Format::Berkeley {
        grammar.share_weights();
    }
    match &options.start {
        Some(name) => pcfg::set_start(&mut grammar, name, text)?,
        None => choose_start(&mut grammar, listed_count, format, text, warnings),
    }
    Ok(grammar)
}

/// A right side whose names are not yet symbols. Only when all left sides are known can its words be told from its
/// nonterminals.
struct RightSide<'a> {
    names: Vec<&'a str>,
    line: Line<'a>,
}

/// What a list has besides its rules' left sides and weights.
struct Listed<'a> {
    right_sides: Vec<RightSide<'a>>,
    /// Whether it has the Berkeley parser's identity rules, which show that its unary rules are closed.
    is_closed: bool,
}

/// Adds each rule with an empty right side, and returns the right sides in the same order.
fn add_left_sides<'a>(grammar: &mut Grammar, text: &'a Text, format: Format) -> Result<Listed<'a>> {
    let mut right_sides = Vec::new();
    let mut fields = Vec::new();
    let mut has_weights = false;
    let mut is_closed = false;
    for line in text.lines().filter(|line| !line.text.is_empty()) {
        fields.clear();
        fields.extend(line.text.split_ascii_whitespace());
        if format == Format::WeightFirst {
            line::cut_bracketed_comments(&mut fields);
        }
        if fields.is_empty() {
            continue;
        }
        let listed = ListedRule::of(&fields, format);
        if line.text.starts_with('#') && !listed.as_ref().is_some_and(ListedRule::is_for_hash_tag) {
            continue;
        }
        let listed = listed.ok_or_else(|| line.error("this is no rule", line::help(format)))?;
        limits::rule_length(listed.rhs.len(), &line)?;
        let (weight, literal) = number::weight(listed.weight.unwrap_or("1"), &line)?;
        has_weights |= listed.weight.is_some();
        // An identity is no rule of the grammar, so a tag that has only that one is still a word.
        let is_identity = listed.rhs == [listed.lhs] && weight.to_f64() == 1.0;
        if format == Format::Berkeley && is_identity {
            is_closed = true;
            continue;
        }
        grammar.rules.push(Rule {
            lhs: grammar.nonterminals.intern(listed.lhs),
            rhs: Vec::new(),
            weight,
            literal: Some(literal),
        });
        right_sides.push(RightSide {
            names: listed.rhs.to_vec(),
            line,
        });
    }
    if grammar.rules.is_empty() {
        return Err(text.error("the file has no rules"));
    }
    grammar.is_unweighted = !has_weights;
    Ok(Listed {
        right_sides,
        is_closed,
    })
}

/// Cuts comments off the right sides. The tools have no comments, and in treebanks `#` is a word or a tag, but people
/// add comments all the same. So a `#` between other names begins one, unless `#` has rules of its own.
fn cut_comments(grammar: &Grammar, right_sides: &mut [RightSide], warnings: &mut Warnings) {
    if grammar.nonterminals.get("#").is_some() {
        return;
    }
    let mut first_cut = None;
    for RightSide { names, line } in right_sides {
        if let Some(at) = names.iter().position(|&name| name == "#")
            && (1..names.len() - 1).contains(&at)
        {
            names.truncate(at);
            first_cut.get_or_insert(*line);
        }
    }
    if let Some(line) = first_cut {
        warnings.push(message!(
            "{}: a # between other names is taken to begin a comment",
            line.place()
        ));
    }
}

/// Fills in the right sides of a grammar that has a lexicon, where every name in a rule is a nonterminal.
fn link_to_lexicon(
    grammar: &mut Grammar,
    right_sides: &[RightSide],
    text: &Text,
    warnings: &mut Warnings,
) {
    let defined_count = grammar.nonterminals.len();
    for (rule, right_side) in grammar.rules.iter_mut().zip(right_sides) {
        for name in &right_side.names {
            rule.rhs
                .push(Symbol::Nonterminal(grammar.nonterminals.intern(name)));
        }
    }
    let undefined = some_of(grammar.nonterminals.names().skip(defined_count));
    if !undefined.is_empty() {
        warnings.push(message!(
            "{}: these nonterminals have no rule and no word in the lexicon, and derive nothing: \
             {undefined}",
            text.place()
        ));
    }
}

/// Fills in the right sides of a grammar that has no lexicon, where a name without rules is a word. If all such names
/// are in quotes, the quotes are removed.
fn link_to_words(
    grammar: &mut Grammar,
    right_sides: &[RightSide],
    format: Format,
    text: &Text,
    warnings: &mut Warnings,
) {
    let are_quoted = right_sides
        .iter()
        .flat_map(|right_side| &right_side.names)
        .filter(|&&name| name != EMPTY_STRING)
        .all(|name| grammar.nonterminals.get(name).is_some() || unquoted(name).is_some());
    for (rule, right_side) in grammar.rules.iter_mut().zip(right_sides) {
        for &name in &right_side.names {
            if are_quoted && name == EMPTY_STRING {
                continue;
            }
            let word = unquoted(name).filter(|_| are_quoted).unwrap_or(name);
            rule.rhs.push(match grammar.nonterminals.get(name) {
                Some(id) => Symbol::Nonterminal(id),
                None => Symbol::Word(grammar.words.intern(word)),
            });
        }
    }
    let path = text.place();
    if format != Format::WeightFirst && !are_quoted {
        warnings.push(message!(
            "{}: the names that have no rules are taken as words: {}; if they are tags, add {}",
            path,
            some_of(grammar.words.names()),
            option("lexicon")
        ));
    }
    if grammar.words.get("|").is_some() && !are_quoted {
        warnings.push(message!(
            "{}: each line is one rule, so | is taken as a word",
            path
        ));
    }
}

fn unquoted(name: &str) -> Option<&str> {
    let inside = |quote: char| name.strip_prefix(quote)?.strip_suffix(quote);
    inside('\'')
        .or_else(|| inside('"'))
        .filter(|word| !word.is_empty())
}

fn is_nearly_proper(grammar: &Grammar) -> bool {
    let sums = grammar.rule_sums();
    sums.iter()
        .flatten()
        .all(|sum| sum.is_near_one(PRINTED_SUM_TOLERANCE))
}

/// Sets the start symbol. The Berkeley parser starts at its root, one of [`ROOTS`], and the other tools at the first
/// left side. But lists get sorted, so a root that the first left side does not reach is taken in its place. The first
/// `listed_count` nonterminals are the left sides of the list.
fn choose_start(
    grammar: &mut Grammar,
    listed_count: usize,
    format: Format,
    text: &Text,
    warnings: &mut Warnings,
) {
    let path = text.place();
    let root = ROOTS.iter().find_map(|name| grammar.nonterminals.get(name));
    if let (Format::Berkeley, Some(root)) = (format, root) {
        grammar.start = root;
        return;
    }
    let is_reached = pcfg::reached_from_start(grammar);
    let first = &grammar.nonterminals[grammar.start];
    if let Some(root) = root.filter(|&root| !is_reached[root]) {
        warnings.push(message!(
            "{}: took {} as the start symbol, since the first left side, {first}, never reaches \
             it; {} names another",
            path,
            &grammar.nonterminals[root],
            option("start")
        ));
        grammar.start = root;
        return;
    }
    let left_sides = grammar
        .nonterminals
        .names()
        .take(listed_count)
        .zip(is_reached);
    let missed = some_of(
        left_sides
            .filter(|(_, is_reached)| !is_reached)
            .map(|(name, _)| name),
    );
    if !missed.is_empty() {
        warnings.push(message!(
            "{}: took the first left side, {first}, as the start symbol, but it never reaches \
             {missed}; {} names another",
            path,
            option("start")
        ));
    }
}
