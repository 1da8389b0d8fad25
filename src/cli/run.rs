//! `gramata run`.

use std::path::PathBuf;

use gramata::{Error, Message, RunOptions};

use super::console::Console;
use super::flags::Flags;

/// Run an experiment, and write its tables, plots and page; finished models are kept, so it resumes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata run experiments/arithmetic.toml")]
pub(super) struct Arguments {
    /// The experiment's TOML file
    config: PathBuf,
    #[command(flatten)]
    options: Flags<RunOptions>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let Flags(options) = self.options;
        let result = gramata::run(&self.config, &options, &mut console.warnings)?;
        let failures = result.failures.iter().cloned();
        console.failures.extend(failures.map(Message::from));
        console.show(&result)
    }
}
