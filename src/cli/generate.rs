//! `gramata generate`.

use gramata::{Error, Family, GenerateOptions};

use super::console::Console;
use super::flags::Flags;
use super::reading::Destination;

/// Make a Dyck language, a random hierarchy, a random automaton or a random grammar
#[derive(clap::Args)]
#[command(after_help = "Example:\n  gramata generate dyck --kinds 3 --depth 4 -o dyck.pcfg")]
pub(super) struct Arguments {
    /// The family of sources
    family: Family,
    #[command(flatten)]
    options: Flags<GenerateOptions>,
    #[command(flatten)]
    destination: Destination,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let Flags(options) = self.options;
        let model = gramata::generate(self.family, &options, &mut console.warnings)?;
        console.save(&model, &self.destination, serde_json::Value::Null)
    }
}
