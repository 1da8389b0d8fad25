//! What a comparison found, in a few sentences for the top of its page.

use indexmap::IndexMap;

use super::results::Results;
use super::study::MOST_EXPLAINED_ROWS;
use super::summary::Group;
use crate::analysis::inspect::Inspection;
use crate::error::some_of;
use crate::report::table::{Cell, USUAL_DIGITS};
use crate::report::tables;

/// Losses this close differ only by rounding, so neither model beats the other.
const TIE_BITS: f64 = 1e-9;

pub(super) fn sentences(results: &Results, groups: &[Group]) -> Vec<String> {
    let mut by_source = IndexMap::<String, Vec<&Group>>::new();
    for group in groups {
        by_source
            .entry(group.text("source_label"))
            .or_default()
            .push(group);
    }
    let best: Vec<Vec<&Group>> = by_source
        .values()
        .map(|groups| best_of(groups, results))
        .collect();
    let mut sentences = vec![scope(results)];

    match &best[..] {
        [only] => sentences.extend(winner(only, results)),
        several => sentences.extend(winners(several, results)),
    }
    sentences.extend(
        results
            .only_source()
            .and_then(|source| entropy(&source.inspection)),
    );
    sentences.extend(widest_spread(groups, results));
    sentences.extend(shortfalls(results));
    sentences
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn scope(results: &Results) -> String {
    let study = results.study;
    let identities: indexmap::IndexSet<&str> = study
        .models
        .iter()
        .map(|model| model.identity.as_str())
        .collect();
    let sources = match &study.sources[..] {
        [only] => format!("the source \"{}\"", only.label),
        several => counted(several.len(), "source"),
    };
    let mut text = format!(
        "This compares {} with {sources}",
        counted(identities.len(), "model")
    );
    if let Some(runs) = results
        .groups()
        .iter()
        .map(Vec::len)
        .max()
        .filter(|&runs| runs > 1)
    {
        text += &format!(", over {runs} seeds");
    }
    text + ", by the bits a sentence that each model loses (its KL divergence)."
}

/// The groups of one source that lose least, in order, or none if no loss is finite.
///
/// If some KL is only bounded, they are ranked by cross-entropy, which exceeds KL by the same amount for each.
fn best_of<'a>(groups: &[&'a Group], results: &Results) -> Vec<&'a Group> {
    let is_bound = |group: &&Group| {
        group
            .kl
            .number()
            .is_some_and(|(_, doubt)| doubt.is_lower_bound)
    };
    let column = if groups.iter().any(is_bound) {
        "cross_entropy_bits"
    } else {
        "kl"
    };
    let loss = |group: &Group| {
        results
            .mean(&group.rows, column)
            .number()
            .map_or(f64::INFINITY, |(bits, _)| bits)
    };
    let least = groups
        .iter()
        .map(|group| loss(group))
        .fold(f64::INFINITY, f64::min);
    groups
        .iter()
        .copied()
        .filter(|group| least.is_finite() && loss(group) <= least + TIE_BITS)
        .collect()
}

fn model_name(group: &Group) -> String {
    format!("\"{}\"", group.text("model"))
}

fn loss_text(group: &Group, results: &Results) -> String {
    group.kl_cell(results).text(USUAL_DIGITS)
}

fn winner(best: &[&Group], results: &Results) -> Option<String> {
    let first = best.first()?;
    let names = some_of(best.iter().map(|group| model_name(group)));
    let mut text = format!(
        "The least loss is that of {names}: {} bits a sentence",
        loss_text(first, results)
    );
    if let ([_], Some((states, _))) = (best, results.mean(&first.rows, "states").number()) {
        text += &format!(", with {}", counted(states.round() as usize, "state"));
    }
    Some(text + ".")
}

/// Which model is most often the best, and which sources are the easiest and the hardest.
fn winners(best: &[Vec<&Group>], results: &Results) -> Vec<String> {
    let mut wins = IndexMap::<String, usize>::new();
    for group in best.iter().flatten() {
        *wins.entry(model_name(group)).or_default() += 1;
    }
    let Some(&most) = wins.values().max() else {
        return Vec::new();
    };
    let names = some_of(
        wins.iter()
            .filter(|&(_, &count)| count == most)
            .map(|(name, _)| name),
    );
    let mut sentences = vec![format!(
        "On {most} of the {} sources, no model loses less than {names}.",
        best.len()
    )];

    let bits = |group: &&Group| group.kl.number().map_or(f64::NAN, |(bits, _)| bits);
    let firsts = best.iter().filter_map(|groups| groups.first().copied());
    let easiest = firsts
        .clone()
        .min_by(|one, other| bits(one).total_cmp(&bits(other)));
    let hardest = firsts.max_by(|one, other| bits(one).total_cmp(&bits(other)));
    if let Some((easiest, hardest)) = easiest
        .zip(hardest)
        .filter(|(easiest, hardest)| bits(easiest) < bits(hardest))
    {
        let [low, high] = [easiest, hardest].map(|group| {
            format!(
                "{} ({})",
                loss_text(group, results),
                group.text("source_label")
            )
        });
        sentences.push(format!(
            "A source's least loss runs from {low} to {high} bits a sentence."
        ));
    }
    sentences
}

fn entropy(source: &Inspection) -> Option<String> {
    let bits = |value: f64| {
        tables::to_digits(Some(value), source.significant_digits, None).text(USUAL_DIGITS)
    };
    let figure = match (source.entropy_bits, tables::entropy_estimate(source)) {
        (Some(exact), _) => bits(exact),
        (None, Some(estimate)) => estimate.text(USUAL_DIGITS),
        (None, None) => format!("at most {}", bits(source.derivational_entropy_bits?)),
    };
    Some(format!(
        "The source's own entropy is {figure} bits a sentence."
    ))
}

fn widest_spread(groups: &[Group], results: &Results) -> Option<String> {
    let with_deviation = groups
        .iter()
        .filter_map(|group| Some((group, group.kl.number()?.1.deviation?)));
    let (group, deviation) = with_deviation.max_by(|(_, one), (_, other)| one.total_cmp(other))?;
    if deviation <= TIE_BITS {
        return Some("The seed changes no model's loss.".into());
    }
    let mut name = model_name(group);
    if results.study.sources.len() > 1 {
        name += &format!(" on {}", group.text("source_label"));
    }
    let deviation = Cell::Exact(deviation).text(USUAL_DIGITS);
    Some(format!(
        "The seed matters most to {name}, whose loss has a standard deviation of {deviation} bits."
    ))
}

/// The rows that have no finite or no known loss, and what the report leaves out.
fn shortfalls(results: &Results) -> Vec<String> {
    let count = |holds: fn(&serde_json::Value) -> bool| {
        results
            .records
            .iter()
            .filter(|record| holds(record))
            .count()
    };
    let rows = results.rows.len();
    let mut sentences = Vec::new();
    for (count, what) in [
        (
            count(|record| record["kl"] == "inf"),
            "the model rejects some of the source's sentences, so KL is infinite",
        ),
        (
            count(|record| record["kl_kind"] == "lower bound"),
            "KL is only bounded from below; the key `samples` estimates it",
        ),
        (
            count(|record| !record["error"].is_null()),
            "the model or its source failed; the table gives the reason",
        ),
    ] {
        if count > 0 {
            sentences.push(format!("In {count} of {} {what}.", counted(rows, "row")));
        }
    }
    if !results.study.draws() {
        sentences.push(format!("With over {MOST_EXPLAINED_ROWS} rows, models are not drawn or explained unless the config has `explain = true`."));
    }
    sentences
}
