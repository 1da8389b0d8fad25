//! The self-contained HTML page.

use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::contents::{Detail, Figure, Report, RowLinks};
use super::explanation;
use super::printable::escaped;
use super::table::{Cell, Table};
use super::table_formats::numeric_columns;
use crate::error::{Error, Result};
use crate::numeric::parallel;

/// The most rows of a table that comes before the plots. A longer one comes after them, and the browser then reads a
/// model's section only when it is opened.
const MOST_OPEN_ROWS: usize = 60;

/// The report's page. `plots` has the SVG of each figure. The template inserts SVG as it is, and escapes all else.
pub(super) fn render<'a>(report: &Report, plots: impl Iterator<Item = &'a str>) -> Result<String> {
    let figures = report
        .figures
        .iter()
        .zip(plots)
        .map(|(one, svg)| figure(one, svg));
    let details = parallel::try_map(&report.details, detail)?;
    let context = json!({
        "title": report.title,
        "summary": report.summary,
        "over_seeds": report.over_seeds.as_ref().map(|summary| table(&summary.table, &[])),
        "table": table(&report.table, &report.links),
        "is_long": report.table.rows.len() > MOST_OPEN_ROWS,
        "figures": figures.collect::<Vec<_>>(),
        "details": details,
        "warnings": report.warnings,
        "config": report.config,
        "version": env!("CARGO_PKG_VERSION"),
    });
    filled(include_str!("page.html"), &context)
}

/// The HTML of one section, to embed in a page that has its own style, such as a notebook.
pub(super) fn fragment(section: &Detail) -> Result<String> {
    filled(include_str!("fragment.html"), &detail(section)?)
}

fn filled(template: &str, context: &Value) -> Result<String> {
    const PARTS: [(&str, &str); 5] = [
        ("table.html", include_str!("table.html")),
        ("meanings.html", include_str!("meanings.html")),
        ("figures.html", include_str!("figures.html")),
        ("explanation.html", include_str!("explanation.html")),
        ("page.js", include_str!("page.js")),
    ];
    let failed = |error| Error::invalid(format!("cannot make the page: {error}"));
    let mut environment = Environment::new();
    for (name, part) in PARTS {
        environment.add_template(name, part).map_err(failed)?;
    }
    environment
        .render_named_str("page.html", template, Serde(context))
        .map_err(failed)
}

fn figure(figure: &Figure, svg: &str) -> Value {
    json!({  "title": figure.title, "caption": figure.caption, "svg": svg })
}

fn detail(detail: &Detail) -> Result<Value> {
    Ok(json!({
        "title": detail.title,
        "notes": detail.notes,
        "drawing": detail.drawing,
        "table": detail.table.as_ref().map(|own| table(own, &[])),
        "forgets": detail.explanation.as_ref().map(|own| explanation::context(own, detail.colour)).transpose()?,
    }))
}

fn table(table: &Table, links: &[RowLinks]) -> Value {
    let numeric = numeric_columns(table);
    let mut columns = Vec::new();
    for (column, right) in table.columns.iter().zip(&numeric) {
        columns.push(json!({ "label": column.label, "meaning": column.meaning, "right": right }));
    }
    let name_column = table
        .columns
        .iter()
        .position(|column| column.label == "model")
        .unwrap_or(0);
    let has_files = links.iter().any(|links| links.file.is_some());
    // The rows are written here, since a template takes too long over thousands of cells.
    let mut body = String::new();
    for (number, row) in table.rows.iter().enumerate() {
        let links = links.get(number);
        body += "\n<tr>";
        for (column, cell) in row.iter().enumerate() {
            let mut text = escaped(&cell.text(table.digits));
            if let Some(detail) = links
                .and_then(|links| links.detail)
                .filter(|_| column == name_column)
            {
                text = format!("<a href=\"#detail-{detail}\">{text}</a>");
            }
            let alignment = if numeric[column] { " right" } else { "" };
            body += &format!("<td class=\"{}{alignment}\">{text}</td>", style_class(cell));
        }
        if has_files {
            let file = links.and_then(|links| links.file.as_deref());
            body += &format!("<td>{}</td>", file.map(file_link).unwrap_or_default());
        }
        body += "</tr>";
    }
    json!({ "columns": columns, "body": body, "has_files": has_files })
}

/// A link to a file, which shows the file's extensions.
fn file_link(name: &str) -> String {
    let ending = name.find('.').map_or(name, |dot| &name[dot..]);
    format!("<a href=\"{name}\">{ending}</a>")
}

fn style_class(cell: &Cell) -> &'static str {
    match cell {
        Cell::AtLeast(_) => "bound",
        Cell::Estimate(..) => "estimate",
        Cell::Exact(_) | Cell::Rounded(..) => "exact",
        Cell::Missing | Cell::Text(_) | Cell::Count(_) | Cell::Given(_) => "plain",
    }
}
