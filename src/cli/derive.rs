//! `gramata derive`.

use std::path::PathBuf;

use super::Console;
use crate::error::Result;
use crate::learn::functional::Functional;

/// Write the partial derivative of a functional automaton as another one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata derive grammars/wave.fa --by x -o slope.fa")]
pub(super) struct Arguments {
    /// A .fa file
    automaton: PathBuf,
    /// The parameter
    #[arg(long, value_name = "NAME")]
    by: String,
    /// The file to write; - is standard output
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<()> {
        let function = Functional::read(&self.automaton, &mut console.warnings)?;
        if !function.parameters().contains(&*self.by) {
            console.warnings.push(format!(
                "{}: no weight depends on {}, so the derivative is 0",
                self.automaton.display(),
                self.by
            ));
        }
        let derivative = function.derivative(&self.by);
        derivative.write(&self.output)?;
        console.wrote(
            &self.output,
            serde_json::json!({ "states": derivative.automaton.states.len(), "arcs": derivative.automaton.arcs.len() }),
        )
    }
}
