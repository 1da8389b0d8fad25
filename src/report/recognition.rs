//! Results of recognition as tables for people.

use std::fmt;

use super::table::{Cell, Table};
use crate::decode::decoded::Decoded;
use crate::decode::decoder::DecodeResult;
use crate::decode::spot::SpotResult;

/// A row for each alternative of each utterance that has a text, and then the error rates.
impl fmt::Display for DecodeResult {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let columns = [
            "matrix",
            "ln probability",
            "score",
            "exact",
            "text",
            "captures",
        ];
        let mut table = Table::new(&columns.map(|label| (label, "")));
        for utterance in &self.results {
            if let Ok(decoded) = &utterance.outcome {
                add_alternatives(&mut table, &utterance.name, decoded);
            }
        }
        if !table.rows.is_empty() {
            out.write_str(&table.without_empty_columns().text())?;
        }
        if let Some(words) = self.word_error_rate
            && let Some(characters) = self.character_error_rate
        {
            writeln!(
                out,
                "\nword error rate {words:.4}, character error rate {characters:.4}"
            )?;
        }
        Ok(())
    }
}

/// Adds a row for each alternative text. Only the first row has the utterance's name, exactness and captures.
fn add_alternatives(table: &mut Table, name: &str, decoded: &Decoded) {
    let captures: Vec<String> = decoded
        .captures
        .iter()
        .map(|(group, span)| format!("{group}={}", span.text))
        .collect();
    let captures = captures.join(" ");
    for (rank, alternative) in decoded.alternatives.iter().enumerate() {
        let if_first = |cell: Cell| if rank == 0 { cell } else { Cell::Missing };
        let score = Some(alternative.score).filter(|&score| score != alternative.ln_probability);
        table.rows.push(vec![
            if_first(name.into()),
            Cell::Exact(alternative.ln_probability),
            score.into(),
            if_first(Some(decoded.exact).into()),
            Cell::Text(alternative.text.clone()),
            if_first(captures.as_str().into()),
        ]);
    }
}

/// A row for each match, and then the measures of the ranking.
impl fmt::Display for SpotResult {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let columns = [
            "keyword",
            "matrix",
            "from frame",
            "to",
            "ln probability",
            "score",
            "relevant",
        ];
        let mut table = Table::new(&columns.map(|label| (label, "")));
        for found in &self.matches {
            let [from, to] = found.frames.map(Cell::Count);
            table.rows.push(vec![
                found.keyword.as_str().into(),
                found.name.as_str().into(),
                from,
                to,
                Cell::Exact(found.ln_probability),
                Cell::Exact(found.score),
                found.relevant.into(),
            ]);
        }
        if table.rows.is_empty() {
            writeln!(out, "no matches")?;
        } else {
            out.write_str(&table.without_empty_columns().text())?;
        }
        if let Some(precision) = self.average_precision
            && let Some(mean_precision) = self.mean_average_precision
            && let Some(ndcg) = self.ndcg
            && let Some(mean_ndcg) = self.mean_ndcg
        {
            write!(
                out,
                "\naverage precision {precision:.4} (mean over keywords {mean_precision:.4}), "
            )?;
            writeln!(out, "NDCG {ndcg:.4} (mean {mean_ndcg:.4})")?;
        }
        Ok(())
    }
}
