//! `gramata evaluate`.

use std::path::PathBuf;

use gramata::options::assignment;
use gramata::{Error, EvaluateOptions, Functional};
use serde_json::json;

use super::console::Console;
use super::flags::Flags;

/// The value, gradient and best path of a functional automaton at a point
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata evaluate grammars/wave.fa --at x=0.5,y=2 --hessian")]
pub(super) struct Arguments {
    /// A .fa file
    automaton: PathBuf,
    /// A value for each parameter
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = assignment)]
    at: Vec<(String, f64)>,
    #[command(flatten)]
    options: Flags<EvaluateOptions>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let function = Functional::read(&self.automaton, &mut console.warnings)?;
        let Flags(options) = self.options;
        let evaluation = gramata::evaluate(&function, &self.at, &options)?;
        console.print(|| json!(evaluation), || evaluation.to_string())
    }
}
