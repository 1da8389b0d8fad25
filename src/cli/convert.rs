//! `gramata convert`.

use std::path::PathBuf;

use gramata::Error;

use super::console::Console;
use super::help;
use super::reading::{Destination, Reading};

/// Write a model in another format, and say what that format cannot hold
#[derive(clap::Args)]
#[command(after_help = format!(
    "{}\nExample:\n  gramata convert grammars/arithmetic_flat.pfa -o flat.fst.txt",
    help::formats()
))]
pub(super) struct Arguments {
    /// A model in any format that gramata reads
    model: PathBuf,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let model = console.read(&self.model, &self.reading.first())?;
        console.save(&model, &self.destination, serde_json::Value::Null)
    }
}
