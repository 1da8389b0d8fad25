//! What a caller can say about a file that the file does not say itself.

use std::path::PathBuf;

use super::format::Format;
use super::scales::Scales;
use crate::options::options;

options! {
    /// How to read a model, where its file does not say.
    ///
    /// A scale or penalty must lie between -1e6 and 1e6. One that is not given comes from an SLF header, or else changes
    /// nothing.
    pub struct ReadOptions {
        /// The format of the first model, if its name and content do not tell; `gramata help convert` lists the formats.
        #[option(placeholder("FORMAT"))]
        pub from: Option<Format>,
        /// The start symbol of a grammar.
        #[option(placeholder("NAME"))]
        pub start: Option<String>,
        /// The values of the parameters in the weights of a .pcfg or .pfa file, such as p=0.4.
        #[option(placeholder("NAME=X"))]
        pub at: Vec<(String, f64)>,
        /// Give no warning if the file does not use every parameter of `at`, as for the later models of a command.
        pub may_lack_parameters: bool,
        /// The lexicon of the first model, if that is a BitPar or Berkeley grammar.
        #[option(placeholder("FILE"))]
        pub lexicon: Option<PathBuf>,
        /// The word table for numeric labels.
        #[option(placeholder("FILE"))]
        pub symbols: Option<PathBuf>,
        /// Words that count as empty, such as a lattice's `<s>`, `</s>` and silences.
        #[option(placeholder("WORDS"))]
        pub ignore: Vec<String>,
        /// The label of back-off arcs in any automaton, such as `<eps>` for OpenGrm's. In OpenFst files the default is `#0`.
        #[option(placeholder("LABEL"))]
        pub backoff: Option<String>,
        /// The one model to take from a file of many.
        #[option()]
        pub name: Option<String>,
        /// Multiply every log weight of an automaton or lattice by this.
        #[option(placeholder("X"), weight)]
        pub scale: Option<f64>,
        /// Multiply a lattice's acoustic scores by this.
        #[option(placeholder("X"), weight)]
        pub acoustic_scale: Option<f64>,
        /// Multiply a lattice's language-model scores by this.
        #[option(placeholder("X"), weight)]
        pub lm_scale: Option<f64>,
        /// Add this to the natural log weight of each word, before `scale`.
        #[option(placeholder("X"), weight)]
        pub word_penalty: Option<f64>,
        /// Weigh an SLF lattice by its links' posteriors, `p=`, and not by their scores.
        #[option()]
        pub posteriors: bool,
    }
}

impl ReadOptions {
    /// These options without `from`, `start` and `lexicon`, which apply only to the first model of a command.
    pub fn for_later_models(&self) -> Self {
        Self {
            from: None,
            start: None,
            lexicon: None,
            may_lack_parameters: true,
            ..self.clone()
        }
    }

    /// The options that scale scores, and the word penalty.
    pub(super) fn scales(&self) -> Scales {
        Scales {
            scale: self.scale,
            acoustic_scale: self.acoustic_scale,
            lm_scale: self.lm_scale,
            word_penalty: self.word_penalty,
        }
    }
}
