//! Drawing derivations and sentences at random, from every kind of model.

pub(crate) mod derivations;
pub(super) mod length_table;
pub(crate) mod ngram_sampler;
pub(crate) mod text;
