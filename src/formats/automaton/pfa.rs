//! `.pfa`: the native automaton format.

use crate::error::{Result, Warnings, message};
use crate::formats::text::native::{self, Token};
use crate::formats::text::parameters::Parameters;
use crate::formats::text::{Line, Text};
use crate::model::automaton::Slot;
use crate::model::{Automaton, End, Literal, StateNames, Symbols, WordId};
use crate::numeric::{Map, Weight};

const HELP: &str =
    "a line is one of: start q0   q0 -> q1 'word' [0.5]   q0 -> q1 [0.5]   final q1 [0.5]";
/// About the length of a written line, for reserving room.
const BYTES_PER_LINE: usize = 40;

pub(in crate::formats) fn read(
    text: &Text,
    parameters: &Parameters,
    warnings: &mut Warnings,
) -> Result<Automaton> {
    let parse = |weight: &str, line: &Line| parameters.weight(weight, line);
    let add = |left: &Option<Literal>, right: Option<Literal>| {
        Literal::sum(left.as_ref(), right.as_ref())
    };
    let (mut automaton, literals) = read_with(text, parse, add, warnings)?;
    automaton.literals = literals.into_iter().collect();
    Ok(automaton)
}

/// Reads an automaton, and an *extra* value for each slot: each start, arc and final state. `parse` makes the slot's
/// weight and extra from the text in its brackets. `add` joins the extras of a start or final state that is listed
/// twice.
pub(super) fn read_with<T>(
    text: &Text,
    mut parse: impl FnMut(&str, &Line) -> Result<(Weight, T)>,
    add: impl Fn(&T, T) -> T,
    warnings: &mut Warnings,
) -> Result<(Automaton, Vec<T>)> {
    let mut automaton = Automaton::new(StateNames::counted(0), Symbols::default());
    let mut states = Symbols::default();
    let mut start_extras = Vec::new();
    let mut arc_extras = Vec::new();
    let mut final_extras = Vec::new();
    let mut end_positions = Map::default();
    let mut tokens = Vec::new();
    for line in text.statements() {
        native::tokenize(&line, &mut tokens)?;
        let (body, written_weight) = match &tokens[..] {
            [body @ .., Token::Bracketed(weight)] => (body, *weight),
            body => (body, "1"),
        };
        let (weight, extra) = parse(written_weight, &line)?;
        match body {
            [Token::Name(from), Token::Arrow, Token::Name(to), label @ ..] => {
                let word = arc_word(label, &mut automaton.words, &line)?;
                let from = Some(states.intern(from));
                let to = Some(states.intern(to));
                automaton.push(Slot {
                    from,
                    to,
                    word,
                    weight,
                });
                arc_extras.push(extra);
            }
            [Token::Name(keyword), Token::Name(name)]
                if keyword == "start" || keyword == "final" =>
            {
                let state = states.intern(name);
                let is_start = keyword == "start";
                let (ends, extras) = if is_start {
                    (&mut automaton.starts, &mut start_extras)
                } else {
                    (&mut automaton.finals, &mut final_extras)
                };
                let at = *end_positions.entry((is_start, state)).or_insert(ends.len());
                if at == ends.len() {
                    ends.push(End { state, weight });
                    extras.push(extra);
                } else {
                    warnings.push(message!(
                        "{}: a state is listed twice as {keyword}; its weights add",
                        text.place()
                    ));
                    ends[at].weight += weight;
                    extras[at] = add(&extras[at], extra);
                }
            }
            _ => return Err(line.error("expected an arc, a start state or a final state", HELP)),
        }
    }
    if automaton.starts.is_empty() {
        return Err(text.error("the automaton has no start state; add a line such as: start q0"));
    }
    automaton.states = StateNames::Named(states);
    let extras = start_extras
        .into_iter()
        .chain(arc_extras)
        .chain(final_extras);
    Ok((automaton, extras.collect()))
}

/// The word in the tokens after an arc's target.
fn arc_word(label: &[Token], words: &mut Symbols<WordId>, line: &Line) -> Result<WordId> {
    match label {
        [] => Ok(WordId::EMPTY),
        [Token::Quoted(word)] if word.is_empty() => Ok(WordId::EMPTY),
        [Token::Quoted(word)] => Ok(words.intern(word)),
        [Token::Name(word)] => Err(line.error(
            format_args!("the label {word} has no quotes"),
            format_args!("write '{word}'"),
        )),
        _ => Err(line.error("an arc has at most one label and one weight", HELP)),
    }
}

pub(in crate::formats) fn write(automaton: &Automaton) -> String {
    write_with(automaton, |out, at, weight| {
        native::end_line(out, weight, automaton.literals.as_ref().map(|all| &all[at]))
    })
}

/// Writes a line for each start, arc and final state. `end_line` gets that slot's number and weight, and finishes its
/// line.
pub(super) fn write_with(
    automaton: &Automaton,
    mut end_line: impl FnMut(&mut String, usize, Weight),
) -> String {
    let states: Vec<String> = (0..automaton.states.len())
        .map(|q| native::escaped(&automaton.states.name(q.into())))
        .collect();
    let words: Vec<String> = automaton.words.names().map(native::in_quotes).collect();
    let mut out = String::with_capacity(BYTES_PER_LINE * automaton.slot_count());
    for (at, slot) in automaton.slots().enumerate() {
        match (slot.from, slot.to) {
            (Some(from), Some(to)) => out.extend([&states[from], " -> ", &states[to]]),
            (None, Some(to)) => out.extend(["start ", &states[to]]),
            (Some(from), None) => out.extend(["final ", &states[from]]),
            (None, None) => unreachable!("a slot has a state"),
        }
        if slot.word != WordId::EMPTY {
            out.extend([" ", &words[slot.word]]);
        }
        end_line(&mut out, at, slot.weight);
    }
    out
}
