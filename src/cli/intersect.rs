//! `gramata intersect`.

use std::path::PathBuf;

use gramata::{Error, IntersectOptions};

use super::console::Console;
use super::flags::Flags;
use super::reading::{Destination, Reading};

/// Write out the trimmed Bar-Hillel intersection of a grammar and an automaton
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata intersect grammars/brackets.pcfg grammars/brackets_shallow.pfa -o both.pcfg"
)]
pub(super) struct Arguments {
    /// A grammar, or an automaton to be read as one
    grammar: PathBuf,
    /// Any automaton; it may be ambiguous and have empty arcs
    automaton: PathBuf,
    #[command(flatten)]
    options: Flags<IntersectOptions>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: Reading,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let grammar = console.read(&self.grammar, &self.reading.first())?;
        let automaton = console.read(&self.automaton, &self.reading.others())?;
        let Flags(options) = self.options;
        let both = gramata::intersect(&grammar, &automaton, &options)?;
        console.save(&both, &self.destination, serde_json::Value::Null)
    }
}
