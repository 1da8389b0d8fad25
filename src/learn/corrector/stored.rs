//! What a corrector's file holds. The tables are counted again from the pairs, which takes a few seconds and keeps the
//! file small.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::align::Pair;
use super::spelling::Spelling;
use crate::error::{Error, Result, Warnings};
use crate::formats::text::Text;
use crate::formats::{self, ReadOptions};
use crate::model::{Body, Ngrams};

/// The language models' context runs over lines, and is cut at a blank line or after so many.
pub(super) const PASSAGE_LINES: usize = 40;
/// A lattice grows as a power of the order.
pub(super) const HIGHEST_ORDER: usize = 6;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredCorrector {
    /// Of the model of words.
    pub(super) order: usize,
    /// By the features' names; none until it is trained.
    pub(super) weights: IndexMap<String, f64>,
    /// Passages, of lines, of aligned pairs.
    pub(super) passages: Vec<Vec<Vec<Pair>>>,
    pub(super) vocabulary: Vec<String>,
    /// Outside models, as the lines of their ARPA files.
    pub(super) models: Vec<Vec<String>>,
}

impl StoredCorrector {
    pub(super) fn passages(&self) -> Vec<&[Vec<Pair>]> {
        self.passages.iter().map(Vec::as_slice).collect()
    }

    pub(super) fn vocabulary_spelling(&self) -> Option<Arc<Spelling>> {
        let words = self.vocabulary.iter().map(String::as_str);
        (!self.vocabulary.is_empty()).then(|| Arc::new(Spelling::new(words)))
    }

    pub(super) fn outside_models(&self) -> Result<Vec<Ngrams>> {
        self.models.iter().map(|lines| parse_arpa(lines)).collect()
    }
}

fn parse_arpa(lines: &[String]) -> Result<Ngrams> {
    // These were given when the file was first read.
    let warnings = &mut Warnings::default();
    let text = Text::as_written(Path::new("model.arpa"), lines.join("\n"));
    match formats::parse(&text, &ReadOptions::default(), warnings)?.body {
        Body::Ngrams(ngrams) => Ok(ngrams),
        Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
            Err(Error::invalid("an outside model must be an ARPA file"))
        }
    }
}
