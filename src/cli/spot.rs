//! `gramata spot`.

use std::path::PathBuf;

use gramata::{Error, PriorScheme, SpotOptions};

use super::Console;
use super::flags::{AsFlags, Flags};
use super::recognition::Inputs;

/// Rank the places where keywords may occur in a network's output
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata spot grammars/frames_words.txt grammars/frames.csv --labels grammars/frames_labels.txt"
)]
pub(super) struct Arguments {
    /// A file with one keyword or phrase a line
    keywords: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    options: Flags<SpotOptions>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let Flags(mut options) = self.options;
        let warnings = &mut console.warnings;
        let keywords = gramata::read_keywords(&self.keywords, warnings)?;
        let files = self.inputs.files(options.prior == PriorScheme::Da);
        let inputs = files.read(warnings)?;
        options.vocabulary = inputs.vocabulary;
        options.prior_text = inputs.prior_text;

        let mut result = gramata::spot(
            &keywords,
            &inputs.utterances,
            &inputs.labels,
            &options,
            warnings,
        )?;
        console.failures.clone_from(&result.failure_messages);
        let failures = console.failures.iter();
        result.failures = failures.map(|failure| failure.worded(&AsFlags)).collect();
        console.show(&result)
    }
}
