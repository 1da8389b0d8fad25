//! What the reader and the writer of OpenFst's binary files share.
//!
//! A file is a header, perhaps a table of input symbols and one of output symbols, and then the states and arcs. Numbers
//! are little-endian, and a string is a 32-bit length and its bytes.

pub(super) const SYMBOL_TABLE_MAGIC: i32 = 2_125_658_996;
/// The current version number of both `vector` and `const` files.
pub(super) const VERSION: i32 = 2;
/// The header's flag for a file that has a table of input symbols.
pub(super) const HAS_INPUT_SYMBOLS: i32 = 1;
/// The header's flag for a file that has a table of output symbols.
pub(super) const HAS_OUTPUT_SYMBOLS: i32 = 2;
/// The header's flag for a file whose states and arcs are each preceded by padding that aligns them.
pub(super) const IS_ALIGNED: i32 = 4;
/// The arc type with tropical weights in single precision.
pub(super) const STANDARD_ARCS: &str = "standard";

/// How the states and arcs are laid out.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::formats) enum FstType {
    /// Each state's final cost, and then its arcs.
    Vector,
    /// All states, each with the place of its arcs, and then all arcs.
    Const,
}

impl FstType {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Vector => "vector",
            Self::Const => "const",
        }
    }
}
