//! The models of the PAutomaC competition.

use indexmap::IndexMap;

use super::lattice;
use crate::error::Result;
use crate::formats::text::{Line, Text, number};
use crate::model::{Arc, Automaton, End, StateId};
use crate::numeric::{Map, Weight};

const HELP: &str = "under the headers I:, F:, S: and T:, a line is (state) p, (state,symbol) p or \
     (state,symbol,state) p";
/// The files round to 12 digits, so a probability may be written as a little more than 1.
const LARGEST_PROBABILITY: f64 = 1.0 + 1e-9;

/// An entry under `S:`: the probability of a symbol in a state, given that the string does not stop there.
struct Emission<'a> {
    probability: Weight,
    has_target: bool,
    line: Line<'a>,
}

/// An entry under `T:`: the probability of a target, given the state and the symbol.
struct Transition {
    from: usize,
    symbol: usize,
    to: usize,
    probability: Weight,
}

/// The emissions, by state and symbol.
type Emissions<'a> = Map<(usize, usize), Emission<'a>>;

pub(in crate::formats) fn read(text: &Text) -> Result<Automaton> {
    let mut automaton = lattice::empty();
    let mut section = "";
    let mut starts = IndexMap::new();
    let mut emissions = Emissions::default();
    let mut transitions = Vec::new();
    for line in text.statements() {
        if let Some((header, _)) = line.text.split_once(':') {
            section = header;
            continue;
        }
        let (key, probability) = entry(&line)?;
        let end = |state: usize| End {
            state: state.into(),
            weight: probability,
        };
        match (section, &key[..]) {
            ("I", &[state]) => {
                starts.insert(state, end(state));
            }
            ("F", &[state]) => automaton.finals.push(end(state)),
            ("S", &[state, symbol]) => {
                emissions.insert(
                    (state, symbol),
                    Emission {
                        probability,
                        has_target: false,
                        line,
                    },
                );
            }
            ("T", &[from, symbol, to]) => transitions.push(Transition {
                from,
                symbol,
                to,
                probability,
            }),
            _ => return Err(line.error("the entry does not fit its section", HELP)),
        }
    }
    if starts.is_empty() || section != "T" {
        let cause = "the model lacks its start or its last section; the file may be cut short";
        return Err(text.last_line().error(cause, HELP));
    }
    automaton.starts.extend(starts.into_values());
    add_arcs(&mut automaton, emissions, transitions)?;
    lattice::number_states(&mut automaton);
    Ok(automaton)
}

/// The numbers in the brackets, and the probability after them.
fn entry(line: &Line) -> Result<(Vec<usize>, Weight)> {
    let (key, probability) = line
        .text
        .strip_prefix('(')
        .and_then(|rest| rest.split_once(')'))
        .ok_or_else(|| line.error("expected an entry", HELP))?;
    let key = key
        .split(',')
        .map(|part| number::count(part.trim(), line))
        .collect::<Result<_>>()?;
    let (probability, _) = number::weight(probability.trim(), line)?;
    if probability.to_f64() > LARGEST_PROBABILITY {
        return Err(line.error("a probability is above 1", HELP));
    }
    Ok((key, probability))
}

/// Adds an arc for each transition. It weighs the probability of not stopping, times that of its symbol, times that of
/// its target.
fn add_arcs(
    automaton: &mut Automaton,
    mut emissions: Emissions,
    transitions: Vec<Transition>,
) -> Result<()> {
    let stops: Map<StateId, Weight> = automaton
        .finals
        .iter()
        .map(|end| (end.state, end.weight))
        .collect();
    for Transition {
        from,
        symbol,
        to,
        probability,
    } in transitions
    {
        let Some(emission) = emissions.get_mut(&(from, symbol)) else {
            continue;
        };
        emission.has_target = true;
        let stop = stops.get(&from.into()).map_or(0.0, |stop| stop.to_f64());
        let going_on = Weight::new((1.0 - stop).max(0.0));
        let word = automaton.words.intern(&symbol.to_string());
        automaton.arcs.push(Arc {
            from: from.into(),
            to: to.into(),
            word,
            weight: going_on * emission.probability * probability,
        });
    }
    let stranded = emissions
        .values()
        .filter(|emission| !emission.has_target && !emission.probability.is_zero());
    match stranded
        .map(|emission| emission.line)
        .min_by_key(|line| line.number)
    {
        Some(line) => Err(line.error(
            "this symbol has no target under T:",
            "the file may be cut short",
        )),
        None => Ok(()),
    }
}
