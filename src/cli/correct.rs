//! `gramata correct`.

use std::path::PathBuf;

use gramata::{CorrectOptions, Corrector, Error};
use serde_json::json;

use super::console::Console;
use super::flags::Flags;

/// Correct noisy text with a trained corrector, and measure the errors if clean text is given
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata train corrector grammars/misread.tsv -o corrector.json && gramata correct corrector.json grammars/misread.tsv"
)]
pub(super) struct Arguments {
    /// A model file from `gramata train corrector`
    model: PathBuf,
    /// Plain text, or lines of noisy text, a tab, and clean text
    data: PathBuf,
    #[command(flatten)]
    options: Flags<CorrectOptions>,
    /// Write the corrected text to this file
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let corrector = Corrector::read(&self.model)?;
        let Flags(options) = self.options;
        let correction = corrector.correct_file(&self.data, &options, &mut console.warnings)?;
        let mut figures = json!(correction);
        let lines = figures
            .as_object_mut()
            .and_then(|figures| figures.shift_remove("lines"));
        console.deliver(
            self.output.as_deref(),
            &correction.to_string(),
            ("lines", lines.unwrap_or_default()),
            figures,
        )
    }
}
