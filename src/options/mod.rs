//! Options, each declared once with its doc, default and range.
//!
//! The macros `options!` and `choices!` define a struct or an enum together with its declarations. The program makes its
//! flags from those, and configs and Python set the struct's fields through them.
//!
//! This module is public only so that the program and the Python package can use it. It may change in any release.

mod choices;
mod declaration;
mod field_types;
mod structs;
#[cfg(test)]
mod tests;
mod value;

pub use choices::Choice;
pub(crate) use choices::{choices, find_choice};
pub use declaration::{Declaration, Refusal};
pub use field_types::assignment;
pub(crate) use field_types::{FieldType, Mismatch};
pub use structs::Options;
pub(crate) use structs::{declare_field, options};
pub use value::{Kind, Value};
