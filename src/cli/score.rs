//! `gramata score`.

use std::path::PathBuf;

use gramata::{Error, ScoreOptions, Scorer};

use super::console::Console;
use super::flags::Flags;
use super::reading::Reading;

/// The probability of each sentence in a file, summed over its derivations
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata score grammars/english.pcfg grammars/english_sentences.txt --derivations"
)]
pub(super) struct Arguments {
    /// A grammar, an automaton or a back-off model; its weights count as written
    model: PathBuf,
    /// One sentence a line, or a PAutomaC sample
    sentences: PathBuf,
    #[command(flatten)]
    options: Flags<ScoreOptions>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let model = console.read(&self.model, &self.reading.first())?;
        let sentences =
            gramata::read_sentences_for(&model, &self.sentences, &mut console.warnings)?;
        let Flags(options) = self.options;
        let scorer = Scorer::new(model, &options)?;
        let scores = scorer.score(&sentences, &mut console.warnings)?;
        // The process is about to end, and freeing a large grammar rule by rule would take 5% of the running time.
        std::mem::forget(scorer);
        console.show(&scores)
    }
}
