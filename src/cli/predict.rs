//! `gramata predict`.

use std::path::{Path, PathBuf};

use gramata::{Error, PredictOptions};

use super::console::Console;
use super::flags::Flags;
use super::reading::Reading;

/// The exact distribution of the next word after every prefix, with surprisal and entropy
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata predict grammars/english.pcfg grammars/english_sentences.txt --top 3"
)]
pub(super) struct Arguments {
    /// A grammar, an automaton or a back-off model; its weights are divided by their total
    model: PathBuf,
    /// One sentence a line, or a PAutomaC sample
    sentences: PathBuf,
    #[command(flatten)]
    options: Flags<PredictOptions>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let model = console.read(&self.model, &self.reading.first())?;
        let sentences =
            gramata::read_sentences_for(&model, &self.sentences, &mut console.warnings)?;
        let Flags(options) = self.options;
        let predictions = gramata::predict(&model, &sentences, &options, &mut console.warnings)?;
        match &options.output {
            Some(path) if path == Path::new("-") => Ok(()),
            Some(path) if !console.is_json() && options.top.is_none() => {
                let rows: usize = predictions
                    .sentences
                    .iter()
                    .map(|sentence| sentence.entropy_bits.len())
                    .sum();
                let figures = serde_json::json!({
                    "rows": rows,
                    "columns": predictions.words.len(),
                    "mean_entropy_bits": predictions.mean_entropy_bits,
                });
                console.wrote(path, figures)
            }
            _ => console.show(&predictions),
        }
    }
}
