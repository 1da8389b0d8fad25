//! `gramata approximate`.

use std::path::PathBuf;

use gramata::{ApproximateOptions, Error, Format};

use super::console::Console;
use super::flags::{Flags, usage_error};
use super::reading::{Destination, Reading};

/// Build a fitted automaton or back-off model for a source
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata approximate grammars/english.pcfg --method ngram --order 2 -o bigram.pfa"
)]
pub(super) struct Arguments {
    /// A grammar, an automaton or a back-off model
    source: PathBuf,
    #[command(flatten)]
    options: Flags<ApproximateOptions>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let Flags(mut options) = self.options;
        if let Err(cause) = options.to_method() {
            usage_error(&cause.message()).exit();
        }
        options.as_backoff = self.destination.format().is_some_and(Format::keeps_backoff);
        let source = console.read(&self.source, &self.reading.first())?;
        let fit = gramata::approximate_with(&source, &options, &mut console.warnings)?;
        console.save_fit(&fit, self.destination)
    }
}
