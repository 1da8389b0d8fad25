//! Models and comparisons as fragments of HTML, for notebooks.

use super::contents::Detail;
use super::table::{Cell, Table};
use super::{drawing, page, tables};
use crate::divergence::compare::Comparisons;
use crate::error::Result;
use crate::formats::text::native::{escaped, in_quotes};
use crate::model::Model;
use crate::model::parts::Symbol;

/// The most rules, arcs or n-grams that are listed, so that a large model does not flood a notebook.
const MOST_ROWS: usize = 20;

impl Model {
    /// HTML that shows the model's name and size. It draws a small automaton, and lists the first rules, arcs or
    /// n-grams of any other model.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the template fails.
    pub fn to_html(&self) -> Result<String> {
        let size = self.size();
        let counts = [
            (size.rules, "rules"),
            (size.states, "states"),
            (size.arcs, "arcs"),
        ];
        let counts = counts
            .into_iter()
            .filter_map(|(count, unit)| Some(format!(", {} {unit}", count?)));
        let drawing = self.automaton().ok().and_then(drawing::whole);
        let is_cut = drawing.is_none() && size.rules.or(size.arcs) > Some(MOST_ROWS);
        page::fragment(&Detail {
            title: format!(
                "{}: {}{}",
                self.name(),
                self.kind(),
                counts.collect::<String>()
            ),
            notes: Vec::from_iter(is_cut.then(|| format!("These are the first {MOST_ROWS}."))),
            table: drawing.is_none().then(|| first_parts(self)),
            drawing,
            ..Detail::default()
        })
    }
}

fn first_parts(model: &Model) -> Table {
    let symbol = |symbol: &Symbol| match symbol {
        Symbol::Word(word) => format!(" {}", in_quotes(word)),
        Symbol::Nonterminal(name) => format!(" {}", escaped(name)),
    };
    let rules = model.rules().map(|rule| {
        (
            format!(
                "{} →{}",
                escaped(&rule.lhs),
                rule.rhs.iter().map(symbol).collect::<String>()
            ),
            rule.weight(),
        )
    });
    let arcs = model.arcs().map(|arc| {
        let word = arc.word.as_deref().map(in_quotes).unwrap_or_default();
        (
            format!("{} → {} {word}", escaped(&arc.from), escaped(&arc.to)),
            arc.weight(),
        )
    });
    let ngrams = model
        .ngrams()
        .map(|ngram| (ngram.words.join(" "), ngram.ln_probability.exp()));
    let mut table = Table::new(&[("", ""), ("weight", "")]);
    let parts = rules.chain(arcs).chain(ngrams).take(MOST_ROWS);
    table.rows = parts
        .map(|(text, weight)| vec![Cell::Text(text), Cell::Exact(weight)])
        .collect();
    table
}

impl Comparisons {
    /// HTML that shows the source's entropy and the table of models.
    ///
    /// # Errors
    /// [`Error::Invalid`](crate::Error::Invalid) if the template fails.
    pub fn to_html(&self) -> Result<String> {
        page::fragment(&Detail {
            title: tables::headline(&self.source),
            table: Some(tables::comparison(&self.models)),
            ..Detail::default()
        })
    }
}
