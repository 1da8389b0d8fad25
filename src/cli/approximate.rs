//! `gramata approximate`.

use std::path::PathBuf;

use super::console::{Console, Destination};
use crate::analysis::source::Source;
use crate::approximate::{Method, MethodName};
use crate::error::Result;
use crate::formats::ReadOptions;

/// Build a deterministic, fitted automaton for a source
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata approximate grammars/english.pcfg --method ngram --order 2 -o bigram.pfa")]
pub(super) struct Arguments {
    /// A grammar or an automaton
    source: PathBuf,
    /// How to build it
    #[arg(long)]
    method: Option<MethodName>,
    /// For ngram: the words in an n-gram
    #[arg(long, value_name = "N")]
    order: Option<usize>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<()> {
        let method = Method::from_parameters(self.method, self.order)?;
        let source = Source::new(&console.read(&self.source, &self.reading)?, &mut console.warnings)?;
        console.save_fitted(method.build(&source)?, &self.destination)
    }
}
