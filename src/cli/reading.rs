//! The flags that say how to read and write models.

use std::path::PathBuf;

use gramata::{ConvertOptions, Format, ReadOptions};

use super::flags::Flags;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(super) struct Reading {
    #[command(flatten)]
    options: Flags<ReadOptions>,
}

impl Reading {
    /// The options for the first model on the command line.
    pub fn first(&self) -> ReadOptions {
        self.options.0.clone()
    }

    /// The options for every model on the command line but the first.
    pub fn others(&self) -> ReadOptions {
        self.options.0.for_later_models()
    }
}

/// Where a command's model goes.
#[derive(clap::Args)]
pub(super) struct Destination {
    /// The file to write, in the format that its extension names; - is standard output
    #[arg(long, short, value_name = "FILE")]
    pub output: PathBuf,
    #[command(flatten)]
    pub options: Flags<ConvertOptions>,
}

impl Destination {
    pub fn format(&self) -> Option<Format> {
        self.options.0.to.or_else(|| Format::by_name(&self.output))
    }
}
