//! `gramata sample`.

use std::path::PathBuf;

use serde_json::json;

use super::Console;
use crate::analysis::sample::{self, Sampler};
use crate::analysis::source::Source;
use crate::error::Result;
use crate::formats::ReadOptions;
use crate::model::Body;
use crate::numeric::{memory, seeded};

/// Draw sentences from a model, one a line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata sample grammars/english.pcfg --samples 5 --seed 1")]
pub(super) struct Arguments {
    /// A grammar, an automaton or a back-off model
    model: PathBuf,
    /// How many sentences
    #[arg(long, short = 'n', visible_alias = "count", value_name = "N", default_value_t = 10)]
    samples: usize,
    /// The same seed gives the same sentences
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Write them to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<()> {
        let (model, mut rng) = (console.read(&self.model, &self.reading)?, seeded(self.seed, 0));
        memory::require(self.samples as f64 * 300.0, || format!("a sample of {} sentences", self.samples))?;
        let sentences: Vec<String> = if let Body::Ngrams(ngrams) = &model.body {
            sample::from_ngrams(ngrams, self.samples, &mut rng)?
                .iter()
                .map(|words| ngrams.words.sentence(words))
                .collect()
        } else {
            let source = Source::new(&model, &mut console.warnings)?;
            Sampler::new(&source.proper().grammar)
                .sentences(self.samples, &mut rng)?
                .iter()
                .map(|words| source.words().sentence(words))
                .collect()
        };
        let text: String = sentences.iter().flat_map(|sentence| [sentence, "\n"]).collect();
        console.deliver(
            self.output.as_deref(),
            &text,
            ("sentences", json!(sentences)),
            json!({ "samples": sentences.len() }),
        )
    }
}
