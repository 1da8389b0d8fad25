//! `gramata counts`.

use std::path::PathBuf;

use gramata::{CountsOptions, Error};

use super::console::Console;
use super::flags::Flags;
use super::reading::Reading;

/// The expected count per sentence of each rule, arc or n-gram, in file order
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata counts grammars/arithmetic.pcfg grammars/arithmetic_flat.pfa"
)]
pub(super) struct Arguments {
    /// A grammar, an automaton or a back-off model
    source: PathBuf,
    /// Count this automaton's arcs instead, over the source's sentences that it accepts
    #[arg(conflicts_with = "exact")]
    automaton: Option<PathBuf>,
    #[command(flatten)]
    options: Flags<CountsOptions>,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let source = console.read(&self.source, &self.reading.first())?;
        let model = match &self.automaton {
            Some(path) => Some(console.read(path, &self.reading.others())?),
            None => None,
        };
        let Flags(mut options) = self.options;
        options.expand = console.is_json();
        let counts = gramata::counts(&source, model.as_ref(), &options, &mut console.warnings)?;
        console.show(&counts)
    }
}
