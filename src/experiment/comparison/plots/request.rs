//! A config's `[[plot]]` tables, checked against the study's columns before any work.

use indexmap::IndexMap;
use serde_json::Value;

use crate::error::{Result, some_of};
use crate::experiment::comparison::columns;
use crate::experiment::comparison::study::Study;
use crate::experiment::config::{ConfigFile, KEYS_HELP, Sweep, nearest};
use crate::experiment::settings::Settings;
use crate::experiment::table::Table;
use crate::numeric::Numbering;

/// The widths and heights that a plot may have, in inches. In less, the axes' labels leave no room for the data.
const INCHES: std::ops::RangeInclusive<f64> = 1.5..=20.0;
/// The stems of a report's other files that a plot's would collide with.
const RESERVED_NAMES: [&str; 2] = ["comparison", "summary"];
/// The most characters in a plot's name, so that its files' names are allowed everywhere.
const LONGEST_NAME: usize = 60;

/// One plot of any columns.
#[derive(Default)]
pub(crate) struct Request {
    /// The stem of its files.
    pub name: String,
    pub x: Dimension,
    pub y: Dimension,
    pub color: Option<String>,
    pub facet: Option<String>,
    /// A row is shown if each of these columns has one of its values.
    pub filter: Vec<(String, Vec<Value>)>,
    pub title: Option<String>,
    pub width: Option<f64>,
    pub height: Option<f64>,
}

/// What one axis shows.
#[derive(Default)]
pub(crate) struct Dimension {
    pub column: String,
    pub label: Option<String>,
    /// By default an axis is logarithmic if its values span decades.
    pub is_logarithmic: Option<bool>,
}

impl Request {
    pub fn new(name: &str, x: &str, y: &str) -> Self {
        let dimension = |column: &str| Dimension {
            column: column.into(),
            ..Dimension::default()
        };
        Self {
            name: name.into(),
            x: dimension(x),
            y: dimension(y),
            ..Self::default()
        }
    }

    /// Whether the filter lets a record through.
    pub fn shows(&self, record: &Value) -> bool {
        self.filter
            .iter()
            .all(|(column, values)| values.iter().any(|value| agree(value, &record[column])))
    }
}

/// Whether two values are equal, where 2 and 2.0 are.
fn agree(one: &Value, other: &Value) -> bool {
    one == other
        || one
            .as_f64()
            .is_some_and(|number| Some(number) == other.as_f64())
}

/// The plots that the config asks for.
///
/// # Errors
/// If a setting has the name of a figure, or a plot is malformed, names no column or can show no row.
pub(in crate::experiment::comparison) fn asked_for(
    study: &Study,
    file: &ConfigFile,
) -> Result<Vec<Request>> {
    let figures = columns::figures();
    let rows = study.rows.iter().flat_map(|row| row.settings.iter());
    let settings: Numbering<&str> = rows.map(|(column, _)| column).collect();
    if let Some(clash) = figures
        .iter()
        .find(|figure| settings.contains(figure.as_str()))
    {
        return Err(file.error(format_args!(
            "the setting `{clash}` has the name of a figure; call its key something else"
        )));
    }
    let checker = Checker {
        study,
        settings,
        figures,
    };
    let mut names = Numbering::default();
    let mut requests = Vec::new();
    for written in &study.plots {
        let mut table = Table::new(file, written);
        let request = checker.read(&mut table)?;
        if !names.insert(request.name.to_lowercase()) {
            return Err(table.error(
                format_args!("two plots are called {}", request.name),
                "give each its own `name`",
            ));
        }
        requests.push(request);
    }
    Ok(requests)
}

struct Checker<'a> {
    study: &'a Study,
    settings: Numbering<&'a str>,
    figures: Vec<String>,
}

impl Checker<'_> {
    fn read(&self, table: &mut Table) -> Result<Request> {
        let x = self.column(table, "x")?;
        let y = self.column(table, "y")?.unwrap_or_else(|| "kl".into());
        let name: Option<String> = table.take("name")?;
        let mut request = Request {
            name: String::new(),
            x: Dimension {
                column: x.clone().unwrap_or_default(),
                label: table.take("x_label")?,
                is_logarithmic: table.take("log_x")?,
            },
            y: Dimension {
                column: y,
                label: table.take("y_label")?,
                is_logarithmic: table.take("log_y")?,
            },
            color: self.column(table, "color")?,
            facet: self.column(table, "facet")?,
            filter: self.filter(table)?,
            title: table.take("title")?,
            width: self.inches(table, "width")?,
            height: self.inches(table, "height")?,
        };
        table.finish()?;
        let x = x.ok_or_else(|| {
            table.error(
                "this plot has no `x`",
                "name a column, as in: x = \"states\"",
            )
        })?;
        request.name = name.unwrap_or_else(|| format!("{}_by_{x}", request.y.column));
        if !is_plain_stem(&request.name) {
            let help = format!(
                "use up to {LONGEST_NAME} letters, digits, _ and -, and neither \"comparison\" nor \"summary\""
            );
            return Err(table.error_at(
                "name",
                format_args!("\"{}\" cannot name a plot's files", request.name),
                &help,
            ));
        }
        for (key, dimension) in [("log_x", &request.x), ("log_y", &request.y)] {
            let mut values = self
                .study
                .rows
                .iter()
                .filter_map(|row| row.settings.get(&dimension.column));
            if dimension.is_logarithmic == Some(true) && values.any(|value| !value.is_number()) {
                return Err(table.error_at(
                    key,
                    format_args!(
                        "`{}` holds names, so its axis cannot be logarithmic",
                        dimension.column
                    ),
                    KEYS_HELP,
                ));
            }
        }
        Ok(request)
    }

    /// The value of a key that names a column.
    fn column(&self, table: &mut Table, key: &str) -> Result<Option<String>> {
        let column: Option<String> = table.take(key)?;
        if let Some(column) = &column {
            self.require_column(column, table, key)?;
        }
        Ok(column)
    }

    fn require_column(&self, column: &str, table: &Table, key: &str) -> Result<()> {
        let all = self
            .settings
            .iter()
            .copied()
            .chain(self.figures.iter().map(String::as_str));
        if all.clone().any(|known| known == column) {
            return Ok(());
        }
        let prefixed = all
            .clone()
            .find(|known| known.strip_prefix("source_") == Some(column));
        let help = match prefixed.or_else(|| nearest(column, all)) {
            Some(likely) => format!("did you mean `{likely}`?"),
            None => format!(
                "the settings are {}, and docs/studies.md lists the figures",
                Vec::from_iter(self.settings.iter().copied()).join(", ")
            ),
        };
        Err(table.error_at(
            key,
            format_args!("the results have no column `{column}`"),
            &help,
        ))
    }

    fn filter(&self, table: &mut Table) -> Result<Vec<(String, Vec<Value>)>> {
        let written: IndexMap<String, Sweep<Value>> = table.take("where")?.unwrap_or_default();
        let mut rows: Vec<_> = self.study.rows.iter().map(|row| &row.settings).collect();
        for (column, Sweep(values)) in &written {
            self.require_column(column, table, "where")?;
            if !self.settings.contains(column.as_str()) {
                continue;
            }
            let present: Numbering<String> = rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(Value::to_string)
                .collect();
            let has = |wanted: &Value, row: &&Settings| {
                row.get(column).is_some_and(|own| agree(own, wanted))
            };
            if let Some(absent) = values
                .iter()
                .find(|wanted| !rows.iter().any(|row| has(wanted, row)))
            {
                let help = format!("its values are {}", some_of(present));
                return Err(table.error_at(
                    "where",
                    format_args!("no row to plot has {column} = {absent}"),
                    &help,
                ));
            }
            rows.retain(|row| values.iter().any(|wanted| has(wanted, row)));
        }
        Ok(written
            .into_iter()
            .map(|(column, Sweep(values))| (column, values))
            .collect())
    }

    fn inches(&self, table: &mut Table, key: &str) -> Result<Option<f64>> {
        match table.take(key)? {
            Some(inches) if !INCHES.contains(&inches) => {
                let cause = format!(
                    "`{key}` must be from {} to {} inches, not {inches}",
                    INCHES.start(),
                    INCHES.end()
                );
                Err(table.error_at(key, cause, KEYS_HELP))
            }
            inches => Ok(inches),
        }
    }
}

fn is_plain_stem(name: &str) -> bool {
    let is_plain = name
        .chars()
        .all(|c| c.is_alphanumeric() || c == '_' || c == '-');
    let is_reserved = RESERVED_NAMES.contains(&name.to_lowercase().as_str());
    is_plain && !is_reserved && (1..=LONGEST_NAME).contains(&name.chars().count())
}
