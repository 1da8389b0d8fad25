//! `gramata convert`.

use std::path::PathBuf;

use super::console::{Console, Destination};
use crate::error::Result;
use crate::formats::ReadOptions;

/// Write a model in another format, and say what that cannot hold
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata convert grammars/arithmetic_flat.pfa -o flat.fst.txt")]
pub(super) struct Arguments {
    /// A model in any format that gramata reads
    model: PathBuf,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<()> {
        let model = console.read(&self.model, &self.reading)?;
        console.save(&model, &self.destination, serde_json::Value::Null)
    }
}
