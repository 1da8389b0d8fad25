//! Eisner's `.gr`: a relative weight, a left side and a right side on each line.

use super::pcfg;
use crate::error::{Result, Warnings, message};
use crate::formats::text::native::ARROWS;
use crate::formats::text::{Text, limits, number};
use crate::model::{Grammar, Rule, Symbol};

pub(in crate::formats) fn read(
    text: &Text,
    start: Option<&str>,
    warnings: &mut Warnings,
) -> Result<Grammar> {
    let mut grammar = Grammar::default();
    // A name is a nonterminal if it is the left side of any rule, so the right sides wait until all are known.
    let mut right_sides = Vec::new();
    let mut first_arrow = None;
    for line in text.statements() {
        let mut fields = rule_in(line.text).split_ascii_whitespace();
        let Some((weight, lhs)) = fields.next().zip(fields.next()) else {
            return Err(line.error(
                "a rule has no left side",
                "a line is: weight, left side, right side, such as: 1 S NP VP",
            ));
        };
        let (weight, literal) = number::weight(weight, &line)?;
        limits::rule_length(fields.clone().count(), &line)?;
        if fields
            .clone()
            .next()
            .is_some_and(|name| ARROWS.contains(&name))
        {
            first_arrow.get_or_insert(line);
        }
        grammar.rules.push(Rule {
            lhs: grammar.nonterminals.intern(lhs),
            rhs: Vec::new(),
            weight,
            literal: Some(literal),
        });
        right_sides.push(fields);
    }
    if grammar.rules.is_empty() {
        return Err(text.error("the file has no rules"));
    }
    if let Some(line) = first_arrow {
        warnings.push(message!(
            "{}: most rules have no arrow, so the arrow in this one is taken as a word",
            line.place()
        ));
    }
    for (rule, names) in grammar.rules.iter_mut().zip(right_sides) {
        for name in names {
            let symbol = match grammar.nonterminals.get(name) {
                Some(id) => Symbol::Nonterminal(id),
                None => Symbol::Word(grammar.words.intern(name)),
            };
            rule.rhs.push(symbol);
        }
    }
    grammar.merge_repeats();
    grammar.share_weights();
    match start.or(grammar.nonterminals.get("ROOT").map(|_| "ROOT")) {
        Some(name) => pcfg::set_start(&mut grammar, name, text)?,
        None => warnings.push(message!(
            "{}: there is no ROOT, so the first left side, {}, is the start symbol",
            text.place(),
            &grammar.nonterminals[grammar.start]
        )),
    }
    Ok(grammar)
}

/// The rule on a line, without any comment. A number in a fourth column is a switch for word order, not a symbol, and
/// is removed too.
fn rule_in(line: &str) -> &str {
    let body = line.split('#').next().unwrap_or_default().trim_end();
    match body.rsplit_once('\t') {
        Some((rule, switch))
            if rule.matches('\t').count() == 2 && switch.trim().parse::<u8>().is_ok() =>
        {
            rule
        }
        _ => body,
    }
}
