//! `gramata decode`.

use std::path::PathBuf;

use gramata::{DecodeOptions, DecodeResult, Error};
use serde_json::{Value, json};

use super::Console;
use super::flags::{AsFlags, Flags};
use super::recognition::Inputs;

/// The best text for a network's output, under a pattern, a vocabulary or a language model
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  gramata decode grammars/frames.csv --labels grammars/frames_labels.txt --regex '(?<animal>cat|cow) sat'"
)]
pub(super) struct Arguments {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    options: Flags<DecodeOptions>,
    /// Add and favour these words or phrases, one a line
    #[arg(long, value_name = "FILE", conflicts_with = "segment")]
    boost: Option<PathBuf>,
    /// Write each confusion network as an automaton, STEM.pfa, into this folder
    #[arg(long, value_name = "DIR", requires = "segment")]
    networks: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, console: &mut Console) -> Result<(), Error> {
        let Flags(mut options) = self.options;
        if let Some(path) = &self.boost {
            options.boost = gramata::read_keywords(path, &mut console.warnings)?;
        }
        let files = self.inputs.files(options.prior_weight.is_some());
        let inputs = files.read(&mut console.warnings)?;
        options.vocabulary = inputs.vocabulary;
        options.prior_text = inputs.prior_text;

        let mut result = gramata::decode(
            &inputs.utterances,
            &inputs.labels,
            &options,
            &mut console.warnings,
        )?;
        if let Some(folder) = &self.networks {
            result.write_networks(folder);
        }
        for utterance in &result.results {
            if let Err(error) = &utterance.outcome {
                console
                    .failures
                    .push(error.message().about(&utterance.name));
            }
        }
        console.print(|| json_with_flags(&result), || &result)
    }
}

/// The result as JSON, in which the errors of the utterances that failed name flags.
fn json_with_flags(result: &DecodeResult) -> Value {
    let mut json = json!(result);
    for (at, utterance) in result.results.iter().enumerate() {
        if let Err(error) = &utterance.outcome {
            json["results"][at]["error"] = error.message().worded(&AsFlags).into();
        }
    }
    json
}
