//! `gramata run`.

use std::path::PathBuf;

use super::Console;
use crate::error::Result;
use crate::experiment;

/// Run an experiment, and write its tables, plots and page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata run experiments/english.toml")]
pub(super) struct Arguments {
    /// The experiment's TOML file
    config: PathBuf,
    /// The folder to write [default: reports/NAME, after the config]
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<()> {
        let report = experiment::run(&self.config, &console.progress(), &mut console.warnings)?;
        let folder = self.output.unwrap_or_else(|| PathBuf::from("reports").join(&report.name));
        report.write(&folder)?;
        console.failures.extend(report.failures.iter().cloned());
        console.print(
            || report.json(),
            || format!("{}\nwrote {}\n", report.table.text(), folder.join("index.html").display()),
        )
    }
}
