//! OpenFst's files, text and binary, and the text of the tools that follow it: foma, HFST and k2.

mod binary;
mod fst;
mod labelled;
mod layout;
mod read_binary;
mod read_text;
mod write_binary;
mod write_text;

pub(in crate::formats) use binary::FstType;
pub(in crate::formats) use fst::Fst;
pub(in crate::formats) use labelled::Labelled;
pub(in crate::formats) use read_binary::read_binary;
pub(in crate::formats) use read_text::read_text;
pub(in crate::formats) use write_binary::write_binary;
pub(in crate::formats) use write_text::write_text;
