//! Results of learning as tables for people.

use std::fmt;

use super::table::{Cell, Table};
use crate::learn::corrector::CorrectorTraining;
use crate::learn::evaluate::{Derivative, Evaluation, WideNumber};
use crate::learn::functional_training::FunctionalTraining;
use crate::learn::tagger_training::{CrfTraining, HmmTraining};

/// The number of decimals of a value or a derivative: enough to check a derivative against finite differences.
const EVALUATION_DIGITS: usize = 10;

fn cell(number: WideNumber) -> Cell {
    number
        .to_f64()
        .map_or_else(|| Cell::Text(number.to_string()), Cell::Exact)
}

impl fmt::Display for Evaluation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let row = |label: String, number: WideNumber| {
            vec![Cell::Text(label), cell(number), Cell::Missing]
        };
        let mut table = Table::new(&[("figure", ""), ("value", ""), ("path", "")]);
        table.digits = EVALUATION_DIGITS;
        table.rows.push(row("value".into(), self.value));
        for (name, partial) in &self.gradient {
            table.rows.push(row(format!("d/d{name}"), *partial));
        }
        for (first, gradient) in self.hessian.iter().flatten() {
            for (second, partial) in gradient {
                table
                    .rows
                    .push(row(format!("d/d{first} d/d{second}"), *partial));
            }
        }
        if let Some(path) = &self.best_path {
            table.rows.push(vec![
                "best path".into(),
                self.best_path_value.into(),
                path.as_str().into(),
            ]);
        }
        out.write_str(&table.without_empty_columns().text())
    }
}

impl fmt::Display for Derivative {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "states {}, arcs {}", self.states, self.arcs)
    }
}

impl fmt::Display for FunctionalTraining {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut table = Table::new(&[("parameter", ""), ("value", "")]);
        for (name, value) in &self.parameters {
            table
                .rows
                .push(vec![name.as_str().into(), Cell::Exact(*value)]);
        }
        let [value, initial] =
            [self.value, self.initial_value].map(|number| cell(number).text(table.digits));
        writeln!(out, "{}", table.text())?;
        writeln!(
            out,
            "value {value}, from {initial}; iterations {}, converged {}",
            self.iterations, self.converged
        )
    }
}

impl fmt::Display for CrfTraining {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "tags {}, attributes {}, ", self.tags, self.attributes)?;
        write!(
            out,
            "iterations {}, loss {:.6}, ",
            self.iterations, self.loss
        )?;
        write!(out, "tokens {}, skipped {}", self.tokens, self.skipped)
    }
}

impl fmt::Display for HmmTraining {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if let Some(tags) = self.tags {
            write!(out, "tags {tags}, ")?;
        }
        write!(out, "states {}, ", self.states)?;
        if let Some(log_likelihood) = self.log_likelihood {
            write!(out, "log likelihood {log_likelihood:.6}, ")?;
        }
        write!(out, "tokens {}, skipped {}", self.tokens, self.skipped)
    }
}

impl fmt::Display for CorrectorTraining {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "pairs {}, ", self.pairs)?;
        if let Some(loss) = self.loss {
            write!(out, "loss {loss:.6}, ")?;
        }
        write!(out, "skipped {}", self.skipped)
    }
}
