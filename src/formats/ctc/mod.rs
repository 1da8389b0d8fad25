//! The files of a CTC recogniser: a network's matrices with their transcripts, its labels, and the lexicons and
//! transducers that say what the labels spell. `npy` and `column_names` also serve for a neural language model's
//! logits.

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
