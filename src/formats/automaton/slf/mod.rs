//! HTK's Standard Lattice Format.

mod fields;
mod header;
mod read;
mod scoring;
mod write;

pub(in crate::formats) use read::read;
pub(in crate::formats) use write::write;
