//! Approximates a probabilistic context-free grammar by finite automata, and says exactly how many bits each loses.
//!
//! ```
//! use gramata::{Method, Model, Warnings};
//!
//! let mut warnings = Warnings::default();
//! let grammar = Model::parse("nested.pcfg", "S -> 'a' S 'b' [2/5] | 'c' [3/5]", &mut warnings)?;
//! let bigram = gramata::approximate(&grammar, &Method::Ngram(2), &mut warnings)?;
//! let comparison = gramata::compare(&grammar, &bigram, &mut warnings)?;
//!
//! // The bigram cannot count, so it pays for the depth twice: once on the way in and once on the way out.
//! let entropy = gramata::inspect(&grammar, &mut warnings)?.derivational_entropy_bits.unwrap();
//! assert!((comparison.kl_bits.unwrap() - entropy).abs() < 1e-12);
//! # Ok::<(), gramata::Error>(())
//! ```
//!
//! Entropies are in bits a sentence. The library never prints: it returns values, and collects [`Warnings`].
//!
//! Each command of the program is a function. Its flags are the fields of an options struct, which starts from
//! `default()`. Its JSON keys are the fields of a result, which is `Serialize` and displays as the program's table.
//!
//! | Task | Functions | Worth keeping |
//! |---|---|---|
//! | Make a model | [`Model::read`], [`Model::parse`], [`Model::from_rules`], [`Model::from_arcs`], [`Model::from_tensors`], [`induce()`], [`generate()`] | [`Model`] |
//! | Walk or write one | [`Model::rules`], [`Model::arcs`], [`Model::ngrams`], [`Model::to_text`], [`convert`] | |
//! | One model | [`inspect()`], [`counts()`], [`normalize()`], [`sample()`], [`score()`], [`predict()`], [`train_grammar`] | [`Scorer`], [`Predictor`] |
//! | Two models | [`compare()`], [`approximate()`], [`fit()`], [`intersect()`] | [`PreparedSource`] |
//! | A neural language model | [`PreparedSource::compare_logits`] | |
//! | A recogniser's output | [`decode()`], [`spot()`] | [`Decoder`] |
//! | Taggers and correction | | [`Tagger`], [`Corrector`], [`Functional`] |
//! | Threads, memory, progress, cancelling | | [`Job`] |
//!
//! Where a function takes no options, its twin whose name ends in `_with` does.
//!
//! # Features
//! `plots` adds experiments and their reports, and `cli` the program. Both are on by default.

// Some helpers serve only experiments.
#![cfg_attr(not(feature = "plots"), allow(dead_code, unused_imports))]

/// The code of the guide compiles and runs.
#[cfg(doctest)]
#[doc = include_str!("../docs/guides/rust.md")]
struct Guide;

// The program names the library as any other client does.
#[cfg(feature = "cli")]
extern crate self as gramata;

mod analysis;
mod approximate;
#[cfg(feature = "cli")]
mod cli;
mod decode;
mod divergence;
mod error;
#[cfg(feature = "plots")]
mod experiment;
mod formats;
mod generate;
mod intersect;
mod learn;
mod model;
mod numeric;
#[doc(hidden)]
pub mod options;
mod report;
mod sentences;
#[cfg(test)]
mod testing;
mod transform;

pub use analysis::conversion::{ConvertOptions, Written, convert};
pub use analysis::inspect::{InspectOptions, inspect, inspect_with};
pub use analysis::inspect_many::{Inspections, inspect_all, inspect_files};
pub use analysis::inspection::{ExactFigures, Inspection};
pub use analysis::left_to_right;
pub use analysis::normalize::{NormalizeOptions, normalize, normalize_with};
pub use approximate::approximation::Fit;
pub use approximate::build::{approximate, approximate_with};
pub use approximate::fit::{FitOptions, fit, fit_with};
pub use approximate::method::{Method, MethodName};
pub use approximate::options::ApproximateOptions;
pub use approximate::prepared::{Candidate, PreparedSource};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{main, main_with};
pub use decode::constraint::vocabulary::Vocabulary;
pub use decode::ctc;
pub use decode::decoded::{Alternative, Decoded, Span};
pub use decode::decoder::{DecodeResult, DecodedUtterance, Decoder, decode};
pub use decode::files::{InMemory, RecognitionFiles, RecognitionInputs, read_keywords};
pub use decode::options::{DecodeOptions, Objective, Search};
pub use decode::spot::{KeywordMatch, PriorScheme, SpotOptions, SpotResult, spot};
pub use divergence::compare::{CompareOptions, compare, compare_with};
pub use divergence::comparison::{Comparison, Comparisons, PositionLoss, SentenceLoss};
pub use divergence::counts::{
    ArcCount, Count, Counts, CountsOptions, NgramCount, RuleCount, StateCount, counts,
};
pub use divergence::intersection::{IntersectOptions, intersect};
pub use divergence::logits::{Logits, read_labels};
pub use error::{Error, ErrorKind, Limit, Message, Warnings, Wording};
#[cfg(feature = "plots")]
pub use experiment::example::{ExampleResult, example};
#[cfg(feature = "plots")]
pub use experiment::run::{Config, RunOptions, RunResult, run, run_config};
#[cfg(feature = "plots")]
pub use experiment::shard::Shard;
pub use formats::corpus::columns::TaggedText;
pub use formats::corpus::pairs::TextPairs;
pub use formats::corpus::sentences::{read_sentences, read_sentences_for};
pub use formats::corpus::treebank::{InduceOptions, InduceResult, Terminals, induce, induce_files};
pub use formats::ctc::transducer::Transducer;
pub use formats::format::Format;
pub use formats::options::ReadOptions;
pub use formats::text::output::{abandon_writing, write_file};
pub use generate::{Family, GenerateOptions, generate};
pub use learn::corrector::{
    CorrectOptions, Correction, Corrector, CorrectorFeatures, CorrectorOptions, CorrectorTraining,
    train_corrector,
};
pub use learn::evaluate::{Derivative, EvaluateOptions, Evaluation, WideNumber, derive, evaluate};
pub use learn::functional::Functional;
pub use learn::functional_training::{FunctionalOptions, FunctionalTraining, train_functional};
pub use learn::grammar::{TrainGrammarOptions, TrainedGrammar, train_grammar};
pub use learn::optimize::Optimizer;
pub use learn::tagger::{Tagger, Tagging};
pub use learn::tagger_training::{
    CrfOptions, CrfTraining, HmmOptions, HmmTraining, train_crf, train_hmm,
};
pub use model::Model;
pub use model::frames::{Matrix, Utterance};
pub use model::labels::Labels;
pub use model::parts::{Endpoint, Ngram, Rule, Symbol, Transition};
pub use model::tensors::RuleTensors;
pub use numeric::job::{Job, Progress};
pub use sentences::predict::predictions::{
    PredictOptions, Predictions, SentencePrediction, predict,
};
pub use sentences::predict::predictor::{Predictor, Prefix};
pub use sentences::sample::text::{SampleOptions, Samples, sample};
pub use sentences::scores::{DerivationCount, ScoreOptions, Scorer, Scores, SentenceScore, score};

/// The name and the declarations of each options struct, for the Python package.
#[cfg(feature = "plots")]
#[doc(hidden)]
pub fn options_structs() -> Vec<(&'static str, Vec<options::Declaration>)> {
    fn of<T: options::Options>() -> (&'static str, Vec<options::Declaration>) {
        (T::NAME, T::declarations())
    }
    vec![
        of::<ReadOptions>(),
        of::<ApproximateOptions>(),
        of::<CompareOptions>(),
        of::<CorrectOptions>(),
        of::<CorrectorOptions>(),
        of::<CountsOptions>(),
        of::<CrfOptions>(),
        of::<DecodeOptions>(),
        of::<EvaluateOptions>(),
        of::<FunctionalOptions>(),
        of::<GenerateOptions>(),
        of::<HmmOptions>(),
        of::<InduceOptions>(),
        of::<InspectOptions>(),
        of::<IntersectOptions>(),
        of::<NormalizeOptions>(),
        of::<PredictOptions>(),
        of::<RunOptions>(),
        of::<SampleOptions>(),
        of::<ScoreOptions>(),
        of::<SpotOptions>(),
        of::<TrainGrammarOptions>(),
    ]
}
