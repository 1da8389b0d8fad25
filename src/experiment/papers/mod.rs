//! The experiments that repeat a table or a figure of a paper, one file for each kind.

pub(crate) mod correction;
pub(crate) mod decoders;
pub(crate) mod lattices;
pub(crate) mod objectives;
pub(crate) mod recognition;
mod speech;
pub(crate) mod spotting;
pub(crate) mod timing;
