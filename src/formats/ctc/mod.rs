//! The files of a recogniser: a network's matrices, its labels, and what the labels spell.

mod arrays;
mod batch;
pub(crate) mod column_names;
mod kaldi_matrices;
mod label_columns;
mod label_list;
mod labels;
mod matrix;
pub(crate) mod npy;
mod pieces;
pub(crate) mod pronunciations;
pub(crate) mod transducer;
pub(crate) mod utterances;
