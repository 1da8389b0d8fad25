//! `gramata derive`.

use std::path::PathBuf;

use gramata::{Error, Functional};
use serde_json::json;

use super::console::Console;

/// Write the partial derivative of a functional automaton as another one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata derive grammars/wave.fa --by x -o slope.fa")]
pub(super) struct Arguments {
    /// A .fa file
    automaton: PathBuf,
    /// The parameter to differentiate by
    #[arg(long, value_name = "NAME")]
    by: String,
    /// The file to write; - is standard output
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let function = Functional::read(&self.automaton, &mut console.warnings)?;
        let (derivative, size) = gramata::derive(&function, &self.by, &mut console.warnings);
        derivative.write(&self.output)?;
        console.wrote(&self.output, json!(size))
    }
}
