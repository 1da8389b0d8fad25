//! JSGF speech grammars, with their imports.

mod expansion;
mod imports;
mod tokens;
mod unit;
mod write;

use crate::error::{Result, Warnings, message, option, some_of};
use crate::formats::text::Text;
use crate::model::{Grammar, NonterminalId, Rule, Symbol};
use crate::numeric::Sorting;
use imports::Units;
use unit::Unit;
pub(in crate::formats) use write::write;

pub(in crate::formats) fn read(
    text: &Text,
    start: Option<&str>,
    warnings: &mut Warnings,
) -> Result<Grammar> {
    let mut grammar = Grammar {
        is_unweighted: true,
        ..Grammar::default()
    };
    let units = Units::read(text, &mut grammar, warnings)?;
    units.link(&mut grammar)?;
    let start = choose_start(&mut grammar, units.root(), start, text, warnings)?;
    grammar.start = start;
    grammar.merge_repeats();
    grammar.share_weights();
    let is_reached = super::pcfg::reached_from_start(&grammar);
    grammar
        .rules
        .sort_with_key(|rule| (rule.lhs != start, rule.lhs));
    let reached = grammar.rules.iter().filter(|rule| is_reached[rule.lhs]);
    Ok(grammar.subset(reached.map(|rule| (rule, rule.weight, rule.literal.clone()))))
}

/// The start symbol: the `chosen` rule, or else a choice among the public rules with equal chances, or else the first
/// rule.
fn choose_start(
    grammar: &mut Grammar,
    root: &Unit,
    chosen: Option<&str>,
    text: &Text,
    warnings: &mut Warnings,
) -> Result<NonterminalId> {
    let path = text.place();
    let public: Vec<NonterminalId> = root
        .rules
        .values()
        .filter(|rule| rule.is_public)
        .map(|rule| rule.id)
        .collect();
    let public_names = some_of(public.iter().map(|&id| &grammar.nonterminals[id]));
    if let Some(name) = chosen {
        let name = name.trim_matches(['<', '>']);
        let unqualified = || name.strip_prefix(&root.name)?.strip_prefix('.');
        return match root
            .rules
            .get(name)
            .or_else(|| root.rules.get(unqualified()?))
        {
            Some(rule) => Ok(rule.id),
            None => Err(text.error(format_args!(
                "there is no rule <{name}>; the public ones are {public_names}"
            ))),
        };
    }
    match public[..] {
        [only] => Ok(only),
        [] => {
            let (name, rule) = root
                .rules
                .first()
                .ok_or_else(|| text.error("the file has no rules"))?;
            warnings.push(message!(
                "{}: no rule is public, so the first, <{name}>, is the start symbol",
                path
            ));
            Ok(rule.id)
        }
        _ => {
            warnings.push(message!(
                "{}: the public rules {public_names} are taken as equally likely; {} picks one",
                path,
                option("start")
            ));
            let start = grammar.nonterminals.fresh("START");
            for id in public {
                grammar
                    .rules
                    .push(Rule::with_ratio(start, vec![Symbol::Nonterminal(id)], 1, 1));
            }
            Ok(start)
        }
    }
}
