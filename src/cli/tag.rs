//! `gramata tag`.

use std::path::PathBuf;

use gramata::{Error, TaggedText, Tagger};
use serde_json::json;

use super::console::Console;

/// Tag text with a trained CRF or HMM, and measure the accuracy if the text has tags
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata train crf grammars/tagged.tsv -o tagger.json && gramata tag tagger.json grammars/tagged.tsv"
)]
pub(super) struct Arguments {
    /// A model file from `gramata train crf` or `gramata train hmm`
    model: PathBuf,
    /// CoNLL-U, or a token a line with the training file's columns
    data: PathBuf,
    /// Write the tagged text to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let tagger = Tagger::read(&self.model)?;
        let text = TaggedText::read(&self.data, &mut console.warnings)?;
        let tagging = tagger.tag(&text)?;
        let figures = json!({ "tokens": tagging.tokens, "accuracy": tagging.accuracy });
        console.deliver(
            self.output.as_deref(),
            &tagging.to_string(),
            ("tags", json!(tagging.tags)),
            figures,
        )
    }
}
