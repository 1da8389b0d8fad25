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

/// The most lines in a passage. The language models' context runs from line to line within a passage, which also ends
/// at a blank line.
pub(super) const PASSAGE_LINES: usize = 40;
/// The highest order of the model of words. A lattice's size is exponential in the order.
pub(super) const HIGHEST_ORDER: usize = 6;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredCorrector {
    /// The order of the n-gram model of words.
    pub(super) order: usize,
    /// The weight of each feature, by its name. It is empty until the corrector is trained.
    pub(super) weights: IndexMap<String, f64>,
    /// The training text: a list of passages, each a list of lines, each a list of aligned pairs.
    pub(super) passages: Vec<Vec<Vec<Pair>>>,
    pub(super) vocabulary: Vec<String>,
    /// The outside models, which are the language models that the user gave, each as the lines of its ARPA file.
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
    // The user got any warnings when the ARPA file was first read.
    let warnings = &mut Warnings::default();
    let text = Text::as_written(Path::new("model.arpa"), lines.join("\n"));
    match formats::parse(&text, &ReadOptions::default(), warnings)?.body {
        Body::Ngrams(ngrams) => Ok(ngrams),
        Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_) => {
            Err(Error::invalid("an outside model must be an ARPA file"))
        }
    }
}
