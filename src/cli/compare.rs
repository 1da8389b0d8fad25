//! `gramata compare`.

use std::path::PathBuf;

use gramata::{Candidate, CompareOptions, Comparison, Error, Logits, PreparedSource};

use super::console::Console;
use super::flags::Flags;
use super::reading::Reading;

/// Coverage, cross-entropy, perplexity and KL of models against a source
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata compare grammars/arithmetic.pcfg grammars/arithmetic_flat.pfa"
)]
pub(super) struct Arguments {
    /// A grammar, an automaton or a back-off model
    source: PathBuf,
    /// The models to compare with the source; a .npy file is a network's logits on --text
    #[arg(required = true)]
    models: Vec<PathBuf>,
    /// The sentences that the logits predict, drawn from the source
    #[arg(long, value_name = "FILE", requires = "labels")]
    text: Option<PathBuf>,
    /// The names of the logits' columns: one a line, a JSON list or a vocab.json; </s> is the end
    #[arg(long, value_name = "FILE", requires = "text")]
    labels: Option<PathBuf>,
    #[command(flatten)]
    options: Flags<CompareOptions>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let source = console.read(&self.source, &self.reading.first())?;
        let mut models = Vec::new();
        for path in &self.models {
            models.push(if Logits::is_file_name(path) {
                None
            } else {
                Some(console.read(path, &self.reading.others())?)
            });
        }
        let mut text = Vec::new();
        let mut labels = Vec::new();
        match (
            self.models.iter().find(|path| Logits::is_file_name(path)),
            self.text.as_ref().zip(self.labels.as_ref()),
        ) {
            (Some(_), Some((text_path, labels_path))) => {
                text = gramata::read_sentences_for(&source, text_path, &mut console.warnings)?;
                labels = gramata::read_labels(labels_path, &mut console.warnings)?;
            }
            (Some(path), None) => {
                return Err(Error::Invalid(format!(
                    "{}: logits need --text with their sentences, and --labels with their columns",
                    path.display()
                )));
            }
            (None, Some(_)) => {
                return Err(Error::Invalid(
                    "--text and --labels are for logits, and no model is a .npy file".into(),
                ));
            }
            (None, None) => {}
        }
        let candidates = models
            .iter()
            .zip(&self.models)
            .map(|(model, path)| match model {
                Some(model) => Candidate::Model(model),
                None => Candidate::Logits(Logits::from_file(path, &labels)),
            });

        let Flags(options) = self.options;
        let source = PreparedSource::new(&source, &options, &mut console.warnings)?;
        let comparisons =
            source.compare_candidates(candidates.collect(), &text, &mut console.warnings)?;
        console.failures.extend(
            comparisons
                .models
                .iter()
                .filter_map(Comparison::failure_message),
        );
        if console.failures.len() == self.models.len() {
            return Ok(());
        }
        console.show(&comparisons)
    }
}
