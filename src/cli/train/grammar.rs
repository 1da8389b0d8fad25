//! `gramata train grammar`.

use std::path::PathBuf;

use gramata::{Error, TrainGrammarOptions};
use serde_json::json;

use crate::cli::console::Console;
use crate::cli::flags::Flags;
use crate::cli::reading::{Destination, Reading};

#[derive(clap::Args)]
pub(super) struct GrammarArguments {
    /// The grammar, with or without weights
    grammar: PathBuf,
    /// One sentence a line
    sentences: PathBuf,
    #[command(flatten)]
    options: Flags<TrainGrammarOptions>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: Reading,
}

impl GrammarArguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let grammar = console.read(&self.grammar, &self.reading.first())?;
        let sentences =
            gramata::read_sentences_for(&grammar, &self.sentences, &mut console.warnings)?;
        let Flags(options) = self.options;
        let trained =
            gramata::train_grammar(&grammar, &sentences, &options, &mut console.warnings)?;
        console.save(&trained.model, &self.destination, json!(trained))
    }
}
