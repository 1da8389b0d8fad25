//! `gramata induce`.

use std::path::PathBuf;

use gramata::{Error, InduceOptions};
use serde_json::json;

use super::console::Console;
use super::flags::Flags;
use super::reading::Destination;

/// Estimate a grammar from Penn-style trees, by relative frequency
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata induce grammars/trees.ptb --terminals tags -o tags.pcfg"
)]
pub(super) struct Arguments {
    /// Files of bracketed trees
    #[arg(required = true)]
    trees: Vec<PathBuf>,
    #[command(flatten)]
    options: Flags<InduceOptions>,
    #[command(flatten)]
    destination: Destination,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let Flags(options) = self.options;
        let induced = gramata::induce_files(&self.trees, &options, &mut console.warnings)?;
        console.save(&induced.model, &self.destination, json!(induced))
    }
}
