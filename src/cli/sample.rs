//! `gramata sample`.

use std::path::PathBuf;

use gramata::{Error, SampleOptions};
use serde_json::json;

use super::console::Console;
use super::flags::Flags;
use super::reading::Reading;

/// Draw sentences from a model, one a line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata sample grammars/english.pcfg --samples 5 --seed 1")]
pub(super) struct Arguments {
    /// A grammar, an automaton or a back-off model
    model: PathBuf,
    #[command(flatten)]
    options: Flags<SampleOptions>,
    /// Write the sentences to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let model = console.read(&self.model, &self.reading.first())?;
        let Flags(options) = self.options;
        let drawn = gramata::sample(&model, &options, &mut console.warnings)?;
        let mut figures = json!({ "samples": drawn.samples });
        if options.trees && self.output.is_none() {
            figures["trees"] = json!(drawn.trees);
        }
        console.deliver(
            self.output.as_deref(),
            &drawn.to_string(),
            ("sentences", json!(drawn.sentences)),
            figures,
        )
    }
}
