//! The sizes past which a file is refused. `docs/formats.md` lists them.

use super::line::Line;
use crate::error::{Result, message};

/// Brackets within brackets.
pub(crate) const NESTING: usize = 10_000;
/// Imports within imports.
pub(crate) const IMPORT_DEPTH: usize = 100;
/// Bytes in a file, after decompression.
pub(crate) const FILE_BYTES: u64 = 2 << 30;
/// Bytes in a line.
pub(crate) const LINE_BYTES: usize = 16 << 20;
/// Symbols in a rule's right side.
pub(crate) const RULE_SYMBOLS: usize = 10_000;
/// Words in an n-gram.
pub(crate) const NGRAM_ORDER: usize = 200;
/// A count that a header declares, or the number of a state or node.
pub(crate) const DECLARED_COUNT: usize = 2_000_000_000;
/// Characters in a number.
pub(crate) const NUMBER_BYTES: usize = 10_000;

pub(crate) fn rule_length(symbols: usize, line: &Line) -> Result<()> {
    if symbols <= RULE_SYMBOLS {
        Ok(())
    } else {
        Err(line.error(
            message!("a rule is longer than the limit of {RULE_SYMBOLS} symbols")
                .with_limit(RULE_SYMBOLS as f64, "symbols"),
            "split it",
        ))
    }
}

/// Fails if no bracket may open at this depth.
pub(crate) fn nesting(depth: usize, line: &Line) -> Result<()> {
    if depth < NESTING {
        Ok(())
    } else {
        Err(line.error(
            message!("brackets are nested past the limit of {NESTING}")
                .with_limit(NESTING as f64, "levels"),
            "check that each is closed",
        ))
    }
}
