//! `gramata counts`.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::Console;
use crate::analysis::derivations::Derivations;
use crate::analysis::exact::Fractions;
use crate::analysis::json;
use crate::analysis::paths::Paths;
use crate::analysis::source::{Source, as_automaton, as_grammar, infinite_counts};
use crate::error::{Error, Result};
use crate::experiment::report::table::{Cell, Table};
use crate::formats::ReadOptions;
use crate::formats::native::{escaped, in_quotes};
use crate::formats::pcfg::Speller;
use crate::intersect::usage::usage;
use crate::model::{Automaton, Body, Grammar, Model, WordId};
use crate::numeric::Weight;

/// Expected uses a sentence of each rule or arc, in file order
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata counts grammars/arithmetic.pcfg grammars/arithmetic_flat.pfa")]
pub(super) struct Arguments {
    /// A grammar or an automaton
    source: PathBuf,
    /// Count this automaton's arcs instead, over the source's sentences that it accepts
    automaton: Option<PathBuf>,
    /// Also give the counts as fractions, or say why they have none
    #[arg(long, conflicts_with = "automaton")]
    exact: bool,
    #[command(flatten)]
    reading: ReadOptions,
}

/// A rule or a slot: the JSON list that it goes in, its line in a file, and its own keys.
type Row = (&'static str, String, Value);

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<()> {
        let source = console.read(&self.source, &self.reading)?;
        let (rows, counts, mut all): (Vec<Row>, Vec<Weight>, Value) = match (&self.automaton, &source.body) {
            (Some(path), _) => {
                let model = console.read_other(path, &self.reading)?;
                let automaton = as_automaton(&model)?;
                let usage = usage(&Source::new(&source, &mut console.warnings)?, &automaton)?;
                if usage.coverage.is_zero() {
                    return Err(Error::EmptyLanguage("the automaton accepts no sentence of the source".into()));
                }
                (
                    slots(&automaton),
                    usage.counts.ok_or_else(infinite_counts)?,
                    json!({ "coverage": usage.coverage.to_f64() }),
                )
            }
            (None, Body::Grammar(grammar)) => (rules(grammar), Derivations::of(grammar)?.counts().collect(), json!({})),
            (None, _) => {
                let automaton = as_automaton(&source)?;
                (slots(&automaton), Paths::of(&automaton)?.counts().collect(), json!({}))
            }
        };
        let fractions = self.exact.then(|| {
            fractions(&source).inspect_err(|why| console.warnings.push(format!("no exact counts: {why}"))).ok()
        });
        let fraction = |at: usize| fractions.as_ref().and_then(Option::as_ref).map(|fractions| fractions[at].as_str());

        let mut table = Table::new(&[
            (if source.kind() == "grammar" && self.automaton.is_none() { "rule" } else { "arc" }, ""),
            ("count", ""),
            ("fraction", ""),
        ]);
        table.digits = 8;
        let coverage = all["coverage"].as_f64().filter(|&coverage| coverage < 1.0);
        let note = coverage
            .map_or(String::new(), |coverage| format!("note: given acceptance, which has probability {coverage}\n"));
        if rows[0].0 != "rules" {
            ["starts", "arcs", "finals"].into_iter().for_each(|list| all[list] = json!([]));
        }
        for (at, ((list, line, mut keys), count)) in rows.into_iter().zip(counts).enumerate() {
            table.rows.push(vec![Cell::Text(line), Cell::Exact(count.to_f64()), fraction(at).unwrap_or("").into()]);
            keys["count"] = json::value(count.to_f64());
            if self.exact {
                keys["exact"] = json!(fraction(at));
            }
            match &mut all[list] {
                Value::Array(list) => list.push(keys),
                absent => *absent = json!([keys]),
            }
        }
        console.print(|| all, || table.without_empty_columns().text() + &note)
    }
}

fn fractions(model: &Model) -> Result<Vec<String>> {
    let grammar = as_grammar(model)?;
    let derivations = Derivations::of(&grammar)?;
    Ok(Fractions::of(&grammar, &derivations)?.counts(&grammar, &derivations)?.iter().map(ToString::to_string).collect())
}

fn rules(grammar: &Grammar) -> Vec<Row> {
    let speller = Speller::new(grammar);
    let rows = grammar.rules.iter().map(|rule| {
        let mut line = String::new();
        speller.spell(rule, &mut line);
        let keys = json!({ "rule": line, "weight": json::value(rule.weight.to_f64()) });
        ("rules", line, keys)
    });
    rows.collect()
}

fn slots(automaton: &Automaton) -> Vec<Row> {
    let rows = automaton.slots().map(|slot| {
        let [from, to] = [slot.from, slot.to].map(|state| state.map(|state| automaton.states.name(state)));
        let (word, weight) =
            ((slot.word != WordId::EMPTY).then(|| &automaton.words[slot.word]), json::value(slot.weight.to_f64()));
        match (&from, &to) {
            (Some(from), Some(to)) => {
                let line = format!("{} -> {} {}", escaped(from), escaped(to), word.map(in_quotes).unwrap_or_default());
                ("arcs", line, json!({ "from": from, "to": to, "word": word, "weight": weight }))
            }
            _ => {
                let (list, keyword) = if from.is_none() { ("starts", "start") } else { ("finals", "final") };
                let state = from.or(to).unwrap_or_default();
                (list, format!("{keyword} {}", escaped(&state)), json!({ "state": state, "weight": weight }))
            }
        }
    });
    rows.collect()
}
