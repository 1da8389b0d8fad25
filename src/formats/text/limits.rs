//! The sizes past which a file is refused. `docs/formats.md` lists them.

use super::line::Line;
use crate::error::{Result, message};

/// The greatest depth of nested brackets.
pub(crate) const NESTING: usize = 10_000;
/// The greatest depth of nested imports.
pub(crate) const IMPORT_DEPTH: usize = 100;
/// The most bytes in a file, after decompression.
pub(crate) const FILE_BYTES: u64 = 2 << 30;
/// The most bytes in a line.
pub(crate) const LINE_BYTES: usize = 16 << 20;
/// The most symbols in a rule's right side.
pub(crate) const RULE_SYMBOLS: usize = 10_000;
/// The most words in an n-gram.
pub(crate) const NGRAM_ORDER: usize = 200;
/// The largest count that a header may declare, and the largest number of a state or node. It fits in 32 bits.
pub(crate) const DECLARED_COUNT: usize = 2_000_000_000;
/// The most characters in a number.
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
