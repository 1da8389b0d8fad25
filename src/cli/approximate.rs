//! `gramata approximate`.

use std::path::PathBuf;

use super::console::{Console, Destination};
use crate::analysis::source::Source;
use crate::approximate::{Effort, Method, MethodName, ngram};
use crate::error::{Error, Result};
use crate::formats::{Format, ReadOptions};
use crate::model::{Body, Model};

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
    /// For unfold: the depth of nesting that is kept exactly
    #[arg(long, value_name = "D")]
    depth: Option<usize>,
    /// Search for the best automaton with at most so many states
    #[arg(long, value_name = "N")]
    states: Option<usize>,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    reading: ReadOptions,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<()> {
        let method =
            Method::from_parameters(self.method, self.order, self.depth, self.states).unwrap_or_else(|cause| {
                clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{cause}\n")).exit()
            });
        let source = Source::new(&console.read(&self.source, &self.reading)?, &mut console.warnings)?;
        match (self.destination.format(), &method) {
            (Some(Format::Arpa), &Method::Ngram(order)) => {
                let model = Model::new(method.name(), Body::Ngrams(ngram::backoff_model(source.proper(), order)?));
                console.save(&model, &self.destination, serde_json::Value::Null)
            }
            (Some(Format::Arpa), _) => {
                Err(Error::invalid("an ARPA file can hold only an n-gram model; use --method ngram"))
            }
            _ => console.save_fitted(method.build(&source, &self.effort, &console.progress())?, &self.destination),
        }
    }
}
