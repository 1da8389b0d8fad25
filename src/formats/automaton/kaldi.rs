//! Kaldi's text lattices, compact or plain, many to a file.

use super::lattice;
use super::word_table::{self, LabelKind, WordTable};
use crate::error::{Result, Warnings, message};
use crate::formats::options::ReadOptions;
use crate::formats::scales::{Scales, scaled};
use crate::formats::text::line::fields;
use crate::formats::text::{Line, Text, number};
use crate::model::{Arc, Automaton, Body, End, Model, StateId};
use crate::numeric::Weight;

const HELP: &str = "after a key, an arc is `from to word graph,acoustic,ids` or `from to id word \
     graph,acoustic`; a blank line ends the lattice";
/// The number of lines that are searched for an arc with costs. Kaldi leaves out costs of zero, so the first arcs may
/// have none.
const LINES_EXAMINED: usize = 100;
/// The number of fields of an arc with costs in a plain lattice: `from to id word graph,acoustic`.
const PLAIN_ARC_FIELDS: usize = 5;

/// Whether some early arc ends in Kaldi's pair of costs. A field that may be a single number, such as `0,5` or
/// `1,000.50`, does not count.
pub(in crate::formats) fn has_two_costs_an_arc(text: &Text) -> bool {
    text.lines().take(LINES_EXAMINED).any(|line| {
        let (fields, count) = fields(line.text);
        if count < 4 || !has_two_states(&fields) || fields[count - 1] == fields[count - 2] {
            return false;
        }
        let is_real = |cost: &str| cost.parse::<f64>().is_ok();
        let is_thousands = |group: &&str| {
            group
                .split('.')
                .next()
                .is_some_and(|digits| digits.len() == 3)
        };
        match fields[count - 1].split(',').collect::<Vec<_>>()[..] {
            [first, ref groups @ ..] if !first.contains('.') && groups.iter().all(is_thousands) => {
                false
            }
            [graph, acoustic] => {
                is_real(graph)
                    && is_real(acoustic)
                    && (graph.contains('.') || acoustic.contains('.'))
            }
            [graph, acoustic, _ids] => is_real(graph) && is_real(acoustic),
            _ => false,
        }
    })
}

fn has_two_states(fields: &[&str]) -> bool {
    fields[..2].iter().all(|state| state.parse::<u64>().is_ok())
}

/// A lattice whose labels are still as they are written.
struct Lattice<'a> {
    name: String,
    first_line: Line<'a>,
    automaton: Automaton,
}

pub(in crate::formats) fn read(
    text: &Text,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Vec<Model>> {
    let scales = options.scales();
    let table = WordTable::find(text, options.symbols.as_deref(), warnings)?;
    let lattices = read_lattices(text, &scales, warnings)?;
    // The labels of all lattices are judged together, since in a file of words one lattice may happen to have only
    // numbers.
    let labels = lattices
        .iter()
        .flat_map(|lattice| lattice.automaton.words.names());
    let kind = LabelKind::of(labels, table.as_ref());
    let mut models = Vec::new();
    for Lattice {
        name,
        first_line,
        mut automaton,
    } in lattices
    {
        lattice::number_states(&mut automaton);
        word_table::resolve(&mut automaton, kind, table.as_ref(), text, warnings)?;
        scales.apply(&mut automaton, text)?;
        if options.name.as_ref().is_none_or(|wanted| *wanted == name) {
            automaton = lattice::without_dead_ends(automaton, &first_line.place(), warnings);
        }
        models.push(Model::new(name, Body::Automaton(automaton)));
    }
    Ok(models)
}

fn read_lattices<'a>(
    text: &'a Text,
    scales: &Scales,
    warnings: &mut Warnings,
) -> Result<Vec<Lattice<'a>>> {
    let mut lattices = Vec::new();
    let mut lines = text.lines();
    let mut body = Vec::new();
    while let Some(first_line) = lines.find(|line| !line.text.is_empty()) {
        body.clear();
        let name = if is_key(first_line.text) {
            first_line.text.to_owned()
        } else {
            body.push(first_line);
            match lattices.len() {
                0 => text.file_name().into_owned(),
                earlier => format!("{}-{}", text.file_name(), earlier + 1),
            }
        };
        body.extend(lines.by_ref().take_while(|line| !line.text.is_empty()));
        if body.is_empty() && lines.clone().next().is_some() {
            warnings.push(message!(
                "{}: skipped the empty lattice {name}",
                first_line.place()
            ));
            continue;
        }
        let mut automaton = lattice::empty();
        let is_plain = is_plain(&body);
        for line in &body {
            add_line(&mut automaton, line, is_plain, scales)?;
        }
        if automaton.finals.is_empty() {
            return Err(body.last().unwrap_or(&first_line).error(
                format_args!("the lattice {name} ends with no final state"),
                "the file may be cut short",
            ));
        }
        lattices.push(Lattice {
            name,
            first_line,
            automaton,
        });
    }
    Ok(lattices)
}

/// Whether a lattice is plain, with two labels an arc, and not compact, with one. The first arc that has costs shows
/// which.
fn is_plain(body: &[Line]) -> bool {
    let shown_by = |line: &Line| match fields(line.text) {
        (_, PLAIN_ARC_FIELDS) => Some(true),
        ([_, _, _, costs, ..], 4) if costs.split(',').count() == 3 => Some(false),
        _ => None,
    };
    body.iter().find_map(shown_by).unwrap_or(false)
}

/// Whether a lattice's first line is its key, and no arc or final state. A number alone is a key.
fn is_key(line: &str) -> bool {
    let (fields, count) = fields(line);
    let is_arc = count >= 3 && has_two_states(&fields);
    let is_final = count == 2 && fields[0].parse::<u64>().is_ok() && fields[1].contains(',');
    !is_arc && !is_final
}

/// Adds the arc or final state on a line. A word may look like a number or hold a comma, so the fields are told by
/// their places. In a lattice that `is_plain`, the fourth field is always a word.
fn add_line(automaton: &mut Automaton, line: &Line, is_plain: bool, scales: &Scales) -> Result<()> {
    let (fields, count) = fields(line.text);
    let from = number::count(fields[0], line)
        .map(StateId::from)
        .map_err(|_| line.error("expected a state's number", HELP))?;
    if automaton.starts.is_empty() {
        automaton.starts.push(lattice::unweighted(from));
    }
    let is_half_a_weight = |field: &str| field.contains('.') && field.parse::<f64>().is_ok();
    let (word, costs) = match fields[..count] {
        [_] => (None, ""),
        [_, costs] if costs.contains(',') => (None, costs),
        [_, _, word] => (Some(word), ""),
        [_, _, _, word] if is_plain => (Some(word), ""),
        [_, _, word, costs] | [_, _, _, word, costs] if costs.contains(',') => (Some(word), costs),
        [_, _, _, word] if !is_half_a_weight(word) => (Some(word), ""),
        _ => {
            return Err(line.error(
                "this is neither an arc nor a final state; the file may be cut short",
                HELP,
            ));
        }
    };
    let weight = weight_of_costs(costs, scales, line)?;
    match word {
        Some(word) => {
            let word = automaton.words.intern(word);
            automaton.arcs.push(Arc {
                from,
                to: number::count(fields[1], line)?.into(),
                word,
                weight,
            });
        }
        None => automaton.finals.push(End {
            state: from,
            weight,
        }),
    }
    Ok(())
}

/// The weight for a field that has the graph's cost and the acoustic cost, each scaled. An empty field means that both
/// are 0.
fn weight_of_costs(costs: &str, scales: &Scales, line: &Line) -> Result<Weight> {
    if costs.is_empty() {
        return Ok(Weight::ONE);
    }
    let mut ln = 0.0;
    for (cost, scale) in costs
        .split(',')
        .zip([scales.lm_scale, scales.acoustic_scale])
    {
        ln += scaled(scale.unwrap_or(1.0), number::logarithm(cost, -1.0, line)?);
    }
    Ok(Weight::from_ln(ln))
}
