//! Writing a grammar as JSGF.

use super::tokens::{NULL, SPECIAL, VOID};
use crate::error::{Warnings, some_of};
use crate::formats::text::spelling;
use crate::model::{Grammar, NonterminalId, Rule, Symbol, Symbols};
use crate::numeric::graph::Groups;

/// The JSGF text of a grammar, which must be proper and trim.
pub(in crate::formats) fn write(grammar: &Grammar, name: &str, warnings: &mut Warnings) -> String {
    let mend = |name: &str| {
        spelling::identifier(name)
            + if [NULL, VOID].contains(&name) {
                "_"
            } else {
                ""
            }
    };
    let names = spelling::mended(&grammar.nonterminals, "names", mend, warnings);
    warn_of_words(grammar, warnings);
    let left_sides = grammar
        .rules
        .iter()
        .enumerate()
        .map(|(at, rule)| (rule.lhs.index(), at));
    let rules_by_lhs = Groups::new(names.len(), left_sides);
    let mut out = format!("#JSGF V1.0 UTF-8;\ngrammar {name};\n");
    for (lhs, rules) in rules_by_lhs.iter().enumerate() {
        let lhs = NonterminalId::from(lhs);
        let expansion = match *rules {
            [] => continue,
            [only] => right_side(&grammar.rules[only], grammar, &names),
            _ => {
                let mut alternatives = Vec::new();
                for rule in rules.iter().map(|&at| &grammar.rules[at]) {
                    let weight = spelling::plain_decimal(rule.weight, warnings);
                    alternatives.push(format!("/{weight}/ {}", right_side(rule, grammar, &names)));
                }
                alternatives.join("\n    | ")
            }
        };
        let visibility = if lhs == grammar.start { "public " } else { "" };
        out.extend([
            "\n",
            visibility,
            "<",
            &names[lhs],
            "> = ",
            &expansion,
            ";\n",
        ]);
    }
    out
}

fn warn_of_words(grammar: &Grammar, warnings: &mut Warnings) {
    let phrases = grammar
        .words
        .names()
        .filter(|word| word.contains(char::is_whitespace));
    let phrases = some_of(phrases.map(|phrase| format!("\"{phrase}\"")));
    if !phrases.is_empty() {
        warnings.push(format!(
            "a recogniser looks up one word at a time, so these terminals are written as several: {phrases}"
        ));
    }
    let words = grammar.words.names().flat_map(str::split_whitespace);
    let quoted = some_of(words.filter(|word| needs_quotes(word)).map(token));
    if !quoted.is_empty() {
        warnings.push(format!(
            "these words need quotes, which pocketsphinx takes for part of the word: {quoted}"
        ));
    }
}

fn right_side(rule: &Rule, grammar: &Grammar, names: &Symbols<NonterminalId>) -> String {
    let mut items = Vec::new();
    for &symbol in &rule.rhs {
        match symbol {
            Symbol::Word(word) => items.extend(grammar.words[word].split_whitespace().map(token)),
            Symbol::Nonterminal(id) => items.push(format!("<{}>", &names[id])),
        }
    }
    if items.is_empty() {
        return format!("<{NULL}>");
    }
    items.join(" ")
}

fn needs_quotes(word: &str) -> bool {
    word.contains(|c| SPECIAL.contains(c))
}

/// A word, in quotes if it needs them.
fn token(word: &str) -> String {
    if needs_quotes(word) {
        format!("\"{}\"", word.replace('\\', "\\\\").replace('"', "\\\""))
    } else {
        word.to_owned()
    }
}
