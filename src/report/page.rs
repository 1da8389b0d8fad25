//! The self-contained HTML page.

use minijinja::Environment;
use minijinja::value::Serde;
use serde_json::{Value, json};

use super::contents::{Detail, Figure, Report, RowLinks};
use super::explanation;
use super::table::{Cell, Table};
use super::table_formats::numeric_columns;
use crate::error::{Error, Result};

/// The report's page. `plots` has the SVG of each figure. The template inserts SVG as it is, and escapes all else.
pub(super) fn render<'a>(report: &Report, plots: impl Iterator<Item = &'a str>) -> Result<String> {
    let figures = report
        .figures
        .iter()
        .zip(plots)
        .map(|(one, svg)| figure(one, svg));
    let details = report.details.iter().map(detail);
    let context = json!({
        "title": report.title,
        "summary": report.summary,
        "table": table(&report.table, &report.links),
        "figures": figures.collect::<Vec<_>>(),
        "details": details.collect::<Result<Vec<_>>>()?,
        "warnings": report.warnings,
    });
    filled(include_str!("page.html"), &context)
}

/// The HTML of one section, to embed in a page that has its own style, such as a notebook.
pub(super) fn fragment(section: &Detail) -> Result<String> {
    filled(include_str!("fragment.html"), &detail(section)?)
}

fn filled(template: &str, context: &Value) -> Result<String> {
    let mut environment = Environment::new();
    environment
        .add_template("table.html", include_str!("table.html"))
        .and_then(|()| {
            environment.add_template("explanation.html", include_str!("explanation.html"))
        })
        .and_then(|()| environment.render_named_str("page.html", template, Serde(context)))
        .map_err(|error| Error::invalid(format!("cannot make the page: {error}")))
}

fn figure(figure: &Figure, svg: &str) -> Value {
    json!({ "title": figure.title, "caption": figure.caption, "svg": svg })
}

fn detail(detail: &Detail) -> Result<Value> {
    Ok(json!({
        "title": detail.title,
        "notes": detail.notes,
        "drawing": detail.drawing,
        "table": detail.table.as_ref().map(|own| table(own, &[])),
        "forgets": detail.explanation.as_ref().map(explanation::context).transpose()?,
    }))
}

fn table(table: &Table, links: &[RowLinks]) -> Value {
    let numeric = numeric_columns(table);
    let mut columns = Vec::new();
    for (column, right) in table.columns.iter().zip(&numeric) {
        columns.push(json!({ "label": column.label, "meaning": column.meaning, "right": right }));
    }
    let mut rows = Vec::new();
    for (number, row) in table.rows.iter().enumerate() {
        let mut cells = Vec::new();
        for (cell, right) in row.iter().zip(&numeric) {
            let text = cell.text(table.digits);
            cells.push(json!({ "text": text, "kind": style_class(cell), "right": right }));
        }
        let detail = links.get(number).and_then(|links| links.detail);
        let file = links.get(number).and_then(|links| links.file.as_ref());
        let ending = file.and_then(|name| name.find('.').map(|dot| &name[dot..]));
        rows.push(json!({ "cells": cells, "detail": detail, "file": file, "ending": ending }));
    }
    let has_files = links.iter().any(|links| links.file.is_some());
    json!({ "columns": columns, "rows": rows, "has_files": has_files })
}

fn style_class(cell: &Cell) -> &'static str {
    match cell {
        Cell::AtLeast(_) => "bound",
        Cell::Estimate(..) => "estimate",
        Cell::Exact(_) | Cell::Rounded(..) => "exact",
        Cell::Missing | Cell::Text(_) | Cell::Count(_) => "plain",
    }
}
