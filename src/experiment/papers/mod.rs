//! The kinds of experiment other than a comparison, one file for each. Most repeat a table or a figure of a paper.
//!
//! Two files serve several kinds: `speech` supplies CTC matrices, and `timing` measures running times.

pub(crate) mod correction;
pub(crate) mod decoders;
pub(crate) mod lattices;
pub(crate) mod objectives;
pub(crate) mod recognition;
mod speech;
pub(crate) mod spotting;
mod timing;
