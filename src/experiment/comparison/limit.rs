//! The limit on the size of a grid.

use crate::error::{Error, Result, message};
use crate::experiment::config::ConfigFile;

/// The most rows of a study. All of their figures are held in memory and listed on one page.
const MOST_ROWS: f64 = 100_000.0;

/// Fails if a grid with at least this number of `rows` is too large. A grid is counted before it is expanded.
pub(super) fn require_few_rows(rows: f64, file: &ConfigFile) -> Result<()> {
    if rows <= MOST_ROWS {
        return Ok(());
    }
    let cause = message!(
        "{}: the grid has at least {rows} rows, which is past the limit of {MOST_ROWS}; sweep fewer values, or split \
         it into several configs",
        file.place()
    );
    Err(Error::too_large(cause.with_limit(MOST_ROWS, "rows")))
}
