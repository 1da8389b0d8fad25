//! A report's table as Markdown, LaTeX and CSV.

use serde_json::Value;

use super::printable::printable;
use super::table::{Cell, Table};

/// Which columns hold numbers, and so are set flush right.
pub(super) fn numeric_columns(table: &Table) -> Vec<bool> {
    (0..table.columns.len())
        .map(|column| table.rows.iter().any(|row| row[column].is_number()))
        .collect()
}

/// The header and the rows, with users' text passed through `text` and numbers through `number`.
fn strings(
    table: &Table,
    text: fn(&str) -> String,
    number: fn(&str) -> String,
) -> Vec<Vec<String>> {
    let string = |cell: &Cell| match cell {
        Cell::Text(raw) => text(&printable(raw)),
        _ => number(&cell.text(table.digits)),
    };
    let header = table.columns.iter().map(|column| text(&column.label));
    let mut lines = vec![header.collect()];
    for row in &table.rows {
        lines.push(row.iter().map(string).collect());
    }
    lines
}

/// What a reader of the table alone must know: the meaning of its signs, and the report's `warnings`.
pub(super) fn notes(table: &Table, warnings: &[String]) -> Vec<String> {
    /// The most warnings under a table. More would push it off its page.
    const MOST_WARNINGS: usize = 12;
    let mut cells = table.rows.iter().flatten();
    let mut notes = Vec::new();
    if cells.clone().any(|cell| matches!(cell, Cell::AtLeast(_))) {
        notes.push("A figure after ≥ is only a lower bound.".into());
    }
    if cells.any(|cell| matches!(cell, Cell::Estimate(..))) {
        notes.push("A figure with ± is an estimate with its standard error.".into());
    }
    notes.extend(
        warnings
            .iter()
            .take(MOST_WARNINGS)
            .map(|warning| printable(warning)),
    );
    if warnings.len() > MOST_WARNINGS {
        notes.push(format!(
            "The CSV file has {} more caveats, each in its row.",
            warnings.len() - MOST_WARNINGS
        ));
    }
    notes
}

pub(super) fn markdown(table: &Table, notes: &[String]) -> String {
    let alignments = numeric_columns(table)
        .into_iter()
        .map(|is_numeric| if is_numeric { "---:" } else { ":---" }.into());
    let mut lines = strings(table, markdown_text, str::to_owned);
    lines.insert(1, alignments.collect());
    let rows = lines
        .iter()
        .map(|cells| format!("| {} |\n", cells.join(" | ")));
    let notes = notes
        .iter()
        .map(|note| format!("\nNote: {}\n", markdown_text(note)));
    rows.chain(notes).collect()
}

fn markdown_text(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if "\\`*_[]<>|&~$".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

/// A `tabular` that needs no package, with the notes in its last rows.
pub(super) fn latex(table: &Table, notes: &[String]) -> String {
    let mut alignment = String::new();
    for (column, is_numeric) in table.columns.iter().zip(numeric_columns(table)) {
        alignment += match column.label.as_str() {
            _ if is_numeric => "r",
            "note" => "p{4cm}",
            _ => "l",
        };
    }
    let lines: Vec<String> = strings(table, latex_text, latex_number)
        .iter()
        .map(|cells| format!("{} \\\\\n", cells.join(" & ")))
        .collect();
    let header = &lines[0];
    let rows = lines[1..].concat();
    let span = table.columns.len();
    let note_row = |note: &String| {
        format!(
            "\\multicolumn{{{span}}}{{p{{10cm}}}}{{\\footnotesize {}}} \\\\\n",
            latex_text(note)
        )
    };
    let notes: String = notes.iter().map(note_row).collect();
    format!(
        "\\begin{{tabular}}{{{alignment}}}\n\\hline\n{header}\\hline\n{rows}\\hline\n{notes}\\end{{tabular}}\n"
    )
}

fn latex_number(text: &str) -> String {
    let text = text
        .replace('∞', "\\infty")
        .replace('≥', "\\geq")
        .replace('±', "\\pm");
    match text.rsplit_once('e') {
        Some((mantissa, exponent)) if exponent.parse::<i32>().is_ok() => {
            format!("${mantissa} \\cdot 10^{{{exponent}}}$")
        }
        _ if text.is_empty() => text,
        _ => format!("${text}$"),
    }
}

fn latex_text(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        '"' => "\\texttt{\"}".into(),
        '≥' => "$\\geq$".into(),
        '±' => "$\\pm$".into(),
        '∞' => "$\\infty$".into(),
        '`' => "\\textasciigrave{}".into(),
        '≤' => "$\\leq$".into(),
        // After a row's `\\`, these would be read as its arguments.
        '[' | '*' => format!("{{{c}}}"),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}

/// Flat JSON objects as CSV. Text that a spreadsheet would run as a formula gets an apostrophe before it.
pub(super) fn csv(records: &[Value]) -> Vec<u8> {
    let keys: indexmap::IndexSet<&String> = records
        .iter()
        .filter_map(Value::as_object)
        .flat_map(|record| record.keys())
        .collect();
    if keys.is_empty() {
        return Vec::new();
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer
        .write_record(&keys)
        .expect("a header goes into memory");
    for record in records {
        let fields = keys.iter().map(|key| csv_field(&record[key]));
        writer
            .write_record(fields)
            .expect("rows of one length go into memory");
    }
    writer.into_inner().expect("memory takes every byte")
}

fn csv_field(value: &Value) -> String {
    let is_formula =
        |text: &str| text.trim_start().starts_with(['=', '+', '-', '@']) && text != "-inf";
    match value {
        Value::Null => String::new(),
        Value::String(text) if is_formula(text) => format!("'{}", printable(text)),
        Value::String(text) => printable(text),
        other => other.to_string(),
    }
}
