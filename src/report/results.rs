//! The results of the commands on models, as they are shown to people.

use std::fmt::{Display, Formatter, Result};

use super::table::{Cell, Table};
use super::tables::{self, FINE_DIGITS};
use crate::analysis::inspect::Inspection;
use crate::analysis::inspect_many::Inspections;
use crate::divergence::compare::{Comparison, Comparisons};
use crate::divergence::counts::{ArcCount, Count, Counts, StateCount};
use crate::formats::text::excerpt;
use crate::formats::text::native::{escaped, in_quotes};
use crate::model::ngram::END;
use crate::sentences::predict::predictions::Predictions;
use crate::sentences::scores::{DerivationCount, Scores};

/// The most characters that are shown of a note on a model.
const LONGEST_NOTE: usize = 400;

impl Display for Inspection {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&tables::inspection(self).text())?;
        self.notes
            .iter()
            .try_for_each(|note| writeln!(out, "note: {}", excerpt(note, LONGEST_NOTE)))
    }
}

impl Display for Inspections {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&tables::inspections(&self.models).text())
    }
}

impl Display for Comparison {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        out.write_str(&tables::comparison(std::slice::from_ref(self)).text())
    }
}

impl Display for Comparisons {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(
            out,
            "{}\n\n{}",
            tables::headline(&self.source),
            tables::comparison(&self.models).text()
        )?;
        match tables::positions(&self.models) {
            Some(table) => write!(out, "\n{}", table.text()),
            None => Ok(()),
        }
    }
}

impl Display for Scores {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let mut table = Table::new(&[
            ("log2 probability", ""),
            ("derivations", ""),
            ("path entropy", ""),
            ("log2 of tree", ""),
            ("sentence", ""),
        ]);
        let count = |count: DerivationCount| match count.exact() {
            Some(exact) => Cell::Count(exact as usize),
            None => Cell::Text(count.to_string()),
        };
        for sentence in &self.sentences {
            table.rows.push(vec![
                Cell::Exact(sentence.log2_probability),
                sentence.derivations.map_or(Cell::Missing, count),
                sentence
                    .path_entropy_bits
                    .filter(|_| self.has_choice_of_paths)
                    .into(),
                sentence.tree_log2_probability.into(),
                Cell::Text(sentence.tree.as_ref().unwrap_or(&sentence.text).clone()),
            ]);
        }
        let digits = table.digits;
        write!(
            out,
            "{}\n{} of {} sentences accepted",
            table.without_empty_columns().text(),
            self.accepted,
            self.sentences.len()
        )?;
        if let Some(perplexity) = self.covered_perplexity {
            write!(
                out,
                "; their perplexity is {}",
                Cell::Exact(perplexity).text(digits)
            )?;
        }
        writeln!(out)
    }
}

impl Display for Predictions {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let mut table = Table::new(
            &["sentence", "word", "surprisal", "entropy", "likeliest"].map(|label| (label, "")),
        );
        let known = |bits: f64| Cell::from(Some(bits).filter(|bits| !bits.is_nan()));
        for (sentence, number) in self.sentences.iter().zip(1..) {
            let words = sentence
                .text
                .split(' ')
                .filter(|word| !word.is_empty())
                .chain([END]);
            for (at, word) in words.enumerate() {
                let likeliest = sentence.next.iter().flat_map(|next| &next[at]);
                let likeliest: Vec<String> = likeliest
                    .map(|(word, &probability)| {
                        format!("{word} {}", Cell::Exact(probability).text(table.digits))
                    })
                    .collect();
                table.rows.push(vec![
                    Cell::from((at == 0).then_some(number)),
                    word.into(),
                    known(sentence.surprisal_bits[at]),
                    known(sentence.entropy_bits[at]),
                    likeliest.join(", ").as_str().into(),
                ]);
            }
        }
        let digits = table.digits;
        write!(
            out,
            "{}\n{} of {} sentences accepted",
            table.without_empty_columns().text(),
            self.accepted,
            self.sentences.len()
        )?;
        if let Some(bits) = self.mean_entropy_bits {
            write!(
                out,
                "; the next word's mean entropy is {} bits",
                Cell::Exact(bits).text(digits)
            )?;
        }
        writeln!(out)
    }
}

/// A row for each count. A lattice may have millions, so each row is made only as it is written.
impl Display for Counts<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let count = |count: f64| Cell::to_accuracy(count, self.accuracy, count);
        let row = |text: String, figures: Count| {
            [
                Cell::Text(text),
                count(figures.count),
                figures.exact.flatten().map_or(Cell::Missing, Cell::Text),
            ]
        };
        let end = |keyword: &'static str| {
            move |end: StateCount| row(format!("{keyword} {}", escaped(&end.state)), end.figures)
        };
        let arc = |arc: ArcCount| {
            let word = arc.word.map(in_quotes).unwrap_or_default();
            row(
                format!("{} -> {} {word}", escaped(&arc.from), escaped(&arc.to)),
                arc.figures,
            )
        };
        let table = |what: &str| {
            let mut columns = vec![(what, ""), ("count", "")];
            if self.has_fractions() {
                columns.push(("fraction", ""));
            }
            Table {
                digits: FINE_DIGITS,
                ..Table::new(&columns)
            }
        };
        let mut write = |line: String| out.write_str(&line);
        if self.is_of_ngrams_alone() {
            let rows = self
                .ngrams()
                .iter()
                .map(|ngram| [Cell::Text(ngram.ngram.clone()), count(ngram.count)]);
            table("n-gram").lines(rows).try_for_each(&mut write)?;
        } else if self.automaton().is_some() {
            let rows = self
                .starts()
                .map(end("start"))
                .chain(self.arcs().map(arc))
                .chain(self.finals().map(end("final")));
            table("arc").lines(rows).try_for_each(&mut write)?;
        } else {
            table("rule")
                .lines(self.rules().map(|rule| row(rule.rule, rule.figures)))
                .try_for_each(&mut write)?;
        }
        match self.coverage.filter(|&coverage| coverage < 1.0) {
            Some(coverage) => writeln!(
                out,
                "note: given acceptance, which has probability {coverage}"
            ),
            None => Ok(()),
        }
    }
}
