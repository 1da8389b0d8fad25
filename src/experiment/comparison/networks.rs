//! Comparing the logits of a config's networks with the source.

use indexmap::IndexMap;

use super::outcome::Outcome;
use super::recipes::{Checkpoint, PlannedRow, Recipe};
use crate::divergence::compare::{Comparison, Reference};
use crate::divergence::logits::Logits;
use crate::error::{Error, Result, Warnings};
use crate::experiment::config::ConfigFile;
use crate::formats::corpus::sentences;
use crate::formats::ctc::column_names;

/// The outcome of each planned row that is a network, by its index in `plans`. Networks with the same text are compared
/// together, so that the source's predictions are computed once.
pub(super) fn compare(
    plans: &[PlannedRow],
    file: &ConfigFile,
    reference: &Reference,
    warnings: &mut Warnings,
) -> Result<IndexMap<usize, Outcome>> {
    let mut by_text = IndexMap::<&str, Vec<(usize, &Checkpoint)>>::new();
    for (at, plan) in plans.iter().enumerate() {
        if let Recipe::Network(checkpoint) = &plan.recipe {
            by_text
                .entry(&checkpoint.text)
                .or_default()
                .push((at, checkpoint));
        }
    }
    let mut outcomes = IndexMap::new();
    for (text, members) in by_text {
        let named: Vec<(&str, &Checkpoint)> = members
            .iter()
            .map(|&(at, checkpoint)| (plans[at].name.as_str(), checkpoint))
            .collect();
        let rows = match on_text(text, &named, file, reference, warnings) {
            Ok(rows) => rows,
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => named
                .iter()
                .map(|(name, _)| Comparison::failed(name, &error))
                .collect(),
        };
        for ((at, checkpoint), row) in members.into_iter().zip(rows) {
            outcomes.insert(at, Outcome::of_network(row, checkpoint.step));
        }
    }
    Ok(outcomes)
}

fn on_text(
    text: &str,
    checkpoints: &[(&str, &Checkpoint)],
    file: &ConfigFile,
    reference: &Reference,
    warnings: &mut Warnings,
) -> Result<Vec<Comparison>> {
    let text = file.text(text, warnings)?;
    let text = sentences::read(&text, warnings)?;
    let mut networks = Vec::new();
    for (name, checkpoint) in checkpoints {
        let labels = column_names::read(&file.resolve(&checkpoint.labels)?, warnings)?;
        networks.push(Logits::from_file(file.resolve(&checkpoint.logits)?, &labels).named(name));
    }
    reference.compare_logits(networks, &text, warnings)
}
