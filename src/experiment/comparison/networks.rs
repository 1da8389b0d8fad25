//! Comparing the logits of a config's networks with a source.

use indexmap::IndexMap;

use super::outcome::Outcome;
use super::parts::{self, Part, Parts};
use super::recipes::{Checkpoint, Recipe};
use super::study::Row;
use crate::divergence::compare::{Comparison, Reference};
use crate::divergence::logits::Logits;
use crate::error::{Error, Result, Warnings};
use crate::experiment::config::{ConfigFile, in_keys};
use crate::formats::corpus::sentences;
use crate::formats::ctc::column_names;

/// A network's row that is still to be computed.
struct Pending<'a> {
    index: usize,
    row: &'a Row,
    checkpoint: &'a Checkpoint,
    /// The key of its part, unless one of its files cannot be read.
    key: Option<String>,
}

/// The outcomes of the networks that have these `indices` in `rows`. Without a `reference`, there are only those that
/// are kept. Networks with the same text are compared together, so that the source's predictions are computed once.
pub(super) fn outcomes(
    indices: &[usize],
    rows: &[Row],
    file: &ConfigFile,
    parts: &Parts,
    reference: Option<&Reference>,
) -> Result<Vec<(usize, Outcome)>> {
    let mut outcomes = Vec::new();
    let mut by_text = IndexMap::<&str, Vec<Pending>>::new();
    for &index in indices {
        let row = &rows[index];
        let Recipe::Network(checkpoint) = &row.plan.recipe else {
            continue;
        };
        let key = key_of(row, file);
        match key.as_ref().and_then(|key| parts.recall(key, None)) {
            Some(part) => outcomes.push((index, part.row)),
            None => by_text.entry(&checkpoint.text).or_default().push(Pending {
                index,
                row,
                checkpoint,
                key,
            }),
        }
    }
    let Some(reference) = reference else {
        return Ok(outcomes);
    };
    for (text, members) in by_text {
        let mut warnings = Warnings::default();
        let compared = match on_text(text, &members, file, reference, &mut warnings) {
            Ok(compared) => compared,
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => vec![Comparison::failed("", &error); members.len()],
        };
        let warnings = in_keys(&warnings);
        for (member, mut comparison) in members.iter().zip(compared) {
            comparison.name.clone_from(&member.row.plan.name);
            let mut outcome = Outcome::of_network(comparison, member.checkpoint.step);
            outcome.warnings = own_warnings(member, &members, &warnings);
            let part = Part {
                row: outcome,
                built: None,
            };
            if let Some(key) = member.key.as_ref().filter(|_| part.row.row.error.is_none()) {
                parts.keep(key, None, &part)?;
            }
            outcomes.push((member.index, part.row));
        }
    }
    Ok(outcomes)
}

/// The key of a network's part, which has the hashes of its files.
fn key_of(row: &Row, file: &ConfigFile) -> Option<String> {
    let mut key = format!("{}{}", row.label, row.plan.key());
    for path in row.plan.recipe.paths() {
        key += &parts::file_hash(&file.resolve(path).ok()?)?;
    }
    Some(key)
}

/// Those of the warnings on one text that are not about another of its networks.
fn own_warnings(own: &Pending, all: &[Pending], warnings: &[String]) -> Vec<String> {
    let is_about =
        |warning: &str, network: &Pending| warning.starts_with(&format!("{}: ", network.row.label));
    let is_own = |warning: &&String| {
        is_about(warning, own) || !all.iter().any(|other| is_about(warning, other))
    };
    warnings.iter().filter(is_own).cloned().collect()
}

fn on_text(
    text: &str,
    members: &[Pending],
    file: &ConfigFile,
    reference: &Reference,
    warnings: &mut Warnings,
) -> Result<Vec<Comparison>> {
    let text = file.text(text, warnings)?;
    let text = sentences::read(&text, warnings)?;
    let mut networks = Vec::new();
    for Pending {
        row, checkpoint, ..
    } in members
    {
        let labels = column_names::read(&file.resolve(&checkpoint.labels)?, warnings)?;
        networks
            .push(Logits::from_file(file.resolve(&checkpoint.logits)?, &labels).named(&row.label));
    }
    reference.compare_logits(networks, &text, warnings)
}
