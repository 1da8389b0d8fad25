//! Drawing text from any model: sentences or their trees, of any length or of a chosen one.

use std::fmt;
use std::ops::RangeInclusive;

use rand_pcg::Pcg64Mcg;

use super::derivations::{LARGEST_DERIVATION, SENTENCES_PER_REPORT, Sampler, too_long};
use super::length_table::LengthSampler;
use super::ngram_sampler::{NgramLengthSampler, NgramSampler};
use crate::analysis::backoff::{ProperNgrams, SUM_TOLERANCE};
use crate::analysis::source::{Source, warn_of_total};
use crate::error::{Error, Result, Warnings};
use crate::formats;
use crate::model::{Body, Grammar, Model, Ngrams, Symbol, WordId};
use crate::numeric::{Stage, memory, seeded};
use crate::options::options;
use crate::sentences::parse::trees;

/// The bytes that a drawn sentence of usual length takes, for the estimate of memory.
const SENTENCE_BYTES: f64 = 300.0;
/// The bytes that a word takes, for the estimate of memory when the sentences' length is chosen.
const WORD_BYTES: f64 = 6.0;

options! {
    /// The options of [`sample`].
    pub struct SampleOptions {
        /// The number of sentences to draw.
        #[option(placeholder("N"), short('n'), alias("count"))]
        pub samples: usize = 10,
        /// The seed; the same seed gives the same sentences.
        #[option(placeholder("S"))]
        pub seed: u64,
        /// Draw only sentences of this length, or in this range of lengths, each as likely as it is among those.
        #[option(placeholder("N|A..B"))]
        pub length: Option<RangeInclusive<usize>>,
        /// Give the tree that each sentence was drawn by, in Penn brackets.
        #[option()]
        pub trees: bool,
    }
}

/// Sentences that were drawn. They display as a file has them, one a line: as trees if those were asked for.
#[derive(Debug, Clone, serde::Serialize)]
#[non_exhaustive]
pub struct Samples {
    /// The number of sentences.
    pub samples: usize,
    /// The sentences, each with spaces between its words.
    pub sentences: Vec<String>,
    /// The sentences' trees in the Penn Treebank's brackets, if those were asked for.
    pub trees: Option<Vec<String>>,
}

impl fmt::Display for Samples {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.trees.as_ref().unwrap_or(&self.sentences);
        out.write_str(&formats::corpus::sentences::write(lines))
    }
}

/// Draws sentences from a model's weights divided by their total.
///
/// A back-off model whose total diverges has no such distribution; there each context is divided by its own sum.
///
/// # Errors
/// [`Error::Divergent`] or [`Error::EmptyLanguage`] if the model defines no distribution; [`Error::Invalid`] if no sentence
/// has the length that is asked for; [`Error::TooLarge`] if a sentence grows past 50 million steps.
pub fn sample(model: &Model, options: &SampleOptions, warnings: &mut Warnings) -> Result<Samples> {
    let count = options.samples;
    let shortest = options
        .length
        .as_ref()
        .map_or(0, |lengths| *lengths.start());
    memory::require(
        count as f64 * SENTENCE_BYTES.max(WORD_BYTES * shortest as f64),
        || format!("a sample of {count} sentences"),
    )?;
    let mut rng = seeded(options.seed, 0);
    match (&model.body, &options.length) {
        (Body::Ngrams(_), _) if options.trees => Err(model.unfit(trees::NEEDS_RULES)),
        (Body::Ngrams(ngrams), Some(lengths)) if ngrams.is_positive() => {
            let closed = ngrams.clone().closed();
            let sampler = NgramLengthSampler::new(&closed, lengths.clone())?
                .ok_or_else(|| no_sentence(model, lengths))?;
            of_ngrams(&closed, count, || Ok(sampler.sentence(&mut rng)))
        }
        (Body::Grammar(_) | Body::Automaton(_) | Body::Ngrams(_) | Body::Hmm(_), Some(lengths)) => {
            of_lengths(model, lengths, options, &mut rng, warnings)
        }
        (Body::Ngrams(ngrams), None) => {
            let closed = drawable(&model.name, ngrams, warnings)?;
            let sampler = NgramSampler::new(&closed);
            of_ngrams(&closed, count, || sampler.sentence(&mut rng))
        }
        (Body::Grammar(_) | Body::Automaton(_) | Body::Hmm(_), None) => {
            let source = Source::new(model, warnings)?;
            let grammar = &source.proper().grammar;
            let sampler = Sampler::new(grammar);
            let start = [Symbol::Nonterminal(grammar.start)];
            collect(grammar, options, |words, rules| {
                sampler.expand(&start, &mut rng, words, |rule| rules.push(rule as u32))
            })
        }
    }
}

fn of_lengths(
    model: &Model,
    lengths: &RangeInclusive<usize>,
    options: &SampleOptions,
    rng: &mut Pcg64Mcg,
    warnings: &mut Warnings,
) -> Result<Samples> {
    let source = Source::new(&model.clone().with_plain_words(), warnings)?;
    let grammar = &source.proper().grammar;
    let mut sampler =
        LengthSampler::new(grammar, lengths)?.ok_or_else(|| no_sentence(model, lengths))?;
    collect(grammar, options, |words, rules| {
        sampler
            .draw(LARGEST_DERIVATION, rng, words, rules)
            .ok_or_else(too_long)
    })
}

fn no_sentence(model: &Model, lengths: &RangeInclusive<usize>) -> Error {
    let wanted = match (lengths.start(), lengths.end()) {
        (1, 1) => "1 word".to_owned(),
        (shortest, longest) if shortest == longest => format!("{shortest} words"),
        (shortest, longest) => format!("from {shortest} to {longest} words"),
    };
    Error::invalid(format!("{}: no sentence has {wanted}", model.name))
}

fn of_ngrams(
    model: &Ngrams,
    count: usize,
    mut draw: impl FnMut() -> Result<Vec<WordId>>,
) -> Result<Samples> {
    let stage = Stage::new("drawing sentences", count);
    let mut sentences = Vec::with_capacity(count);
    for _ in 0..count {
        sentences.push(model.words.sentence(&draw()?));
        stage.step()?;
    }
    Ok(Samples {
        samples: count,
        sentences,
        trees: None,
    })
}

/// Collects the sentences that `options` asks for. Each call of `draw` appends one sentence's words to its first
/// argument, and the sentence's rules in preorder to its second.
fn collect(
    grammar: &Grammar,
    options: &SampleOptions,
    mut draw: impl FnMut(&mut Vec<WordId>, &mut Vec<u32>) -> Result<()>,
) -> Result<Samples> {
    let stage = Stage::new("drawing sentences", 1);
    let mut sentences = Vec::with_capacity(options.samples);
    let mut trees = options.trees.then(Vec::new);
    let mut words = Vec::new();
    let mut rules = Vec::new();
    for drawn in 0..options.samples {
        if drawn.is_multiple_of(SENTENCES_PER_REPORT) {
            stage.reach(drawn as f64 / options.samples as f64)?;
        }
        words.clear();
        rules.clear();
        draw(&mut words, &mut rules)?;
        sentences.push(grammar.words.sentence(&words));
        if let Some(trees) = &mut trees {
            trees.push(trees::bracketed(grammar, &rules));
        }
    }
    Ok(Samples {
        samples: sentences.len(),
        sentences,
        trees,
    })
}

/// The closed back-off model to draw from: the proper form of `ngrams`, or `ngrams` itself, with a warning, if it has
/// no finite total.
fn drawable(name: &str, ngrams: &Ngrams, warnings: &mut Warnings) -> Result<Ngrams> {
    match ProperNgrams::of(ngrams.clone()) {
        Ok(proper) => {
            warn_of_total(name, proper.total, SUM_TOLERANCE, warnings);
            Ok(proper.model)
        }
        Err(Error::Divergent(_) | Error::NotConverged(_)) => {
            warnings.push(format!(
                "{name}: its weights have no finite total, \
                 so each context's probabilities are divided by their sum"
            ));
            Ok(ngrams.clone().closed())
        }
        Err(error) => Err(error),
    }
}
