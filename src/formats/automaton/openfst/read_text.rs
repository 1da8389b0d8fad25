//! Reading OpenFst text. Lattices have millions of lines, so pieces of the file are read on all threads.

use rayon::prelude::*;

use super::fst::{Fst, warn_of_transducer};
use super::layout::{K2_LAST_LABEL, Layout};
use crate::error::{Result, Warnings, file_place, message};
use crate::formats::automaton::word_table::{self, BACKOFF_LABEL, LabelKind, Spellings, WordTable};
use crate::formats::automaton::{hfst, lattice};
use crate::formats::format::Format;
use crate::formats::options::ReadOptions;
use crate::formats::text::line::fields;
use crate::formats::text::{Line, Text, number};
use crate::model::{Arc, Automaton, End, StateId, Symbols, WordId};
use crate::numeric::{Weight, parallel};

const HELP: &str = "an arc is `from to in out [cost]`, or in an acceptor `from to label [cost]`; a final \
     state is `state [cost]`";
/// The number of bytes that one thread reads at a time.
const PIECE_BYTES: usize = 2 << 20;
/// Labels that are numbers below this are looked up without hashing.
const SMALL_LABELS: usize = 1 << 16;
/// A number of no more digits than this is within the limit on states, and needs no check.
const SAFE_DIGITS: usize = 9;

pub(in crate::formats) fn read_text(
    text: &Text,
    format: Format,
    options: &ReadOptions,
    warnings: &mut Warnings,
) -> Result<Fst> {
    let respelt = hfst::with_lttoolbox_empties(text, warnings);
    let text = respelt.as_ref().unwrap_or(text);
    let escaped = hfst::with_escaped_spaces(text);
    let text = escaped.as_ref().unwrap_or(text);
    let table = WordTable::find(text, options.symbols.as_deref(), warnings)?;
    let given_label = options.backoff.as_deref().unwrap_or(BACKOFF_LABEL);
    let backoff = match &table {
        Some(table) => table.spellings(given_label),
        None => Spellings::of(given_label),
    };
    let layout = Layout::of(text, format, options, table.as_ref(), warnings)?;
    let mut automaton = read_lines(text, layout, &backoff, warnings)?;
    lattice::number_states(&mut automaton);
    let kind = LabelKind::of(automaton.words.names(), table.as_ref());
    let has_unexplained_zero =
        kind == LabelKind::Numbers && table.is_none() && automaton.words.get("0").is_some();
    if has_unexplained_zero && text.has_extension("att") {
        warnings.push(message!(
            "{}: all labels are numbers, so 0 is read as empty, as in OpenFst; if it is a digit, \
             as in foma and HFST, list the symbols in {}",
            text.place(),
            file_place(word_table::beside(&text.path))
        ));
    }
    word_table::resolve(&mut automaton, kind, table.as_ref(), text, warnings)?;
    Ok(Fst::new(automaton, given_label, backoff))
}

/// The automaton with its states and labels as they are written.
fn read_lines(
    text: &Text,
    layout: Layout,
    backoff: &Spellings,
    warnings: &mut Warnings,
) -> Result<Automaton> {
    // Each piece gets room for an arc a line in one shared vector, so that the arcs are never held twice.
    let pieces = text.pieces(PIECE_BYTES);
    let line_count = pieces.iter().map(|piece| piece.line_count).sum();
    let blank = Arc {
        from: StateId(0),
        to: StateId(0),
        word: WordId::EMPTY,
        weight: Weight::ZERO,
    };
    let mut arcs = Vec::new();
    arcs.par_extend(rayon::iter::repeat_n(blank, line_count));
    let mut unassigned = &mut arcs[..];
    let mut rooms = Vec::new();
    for piece in &pieces {
        let (room, rest) = unassigned.split_at_mut(piece.line_count);
        rooms.push(room);
        unassigned = rest;
    }
    let parts: Vec<Result<Part>> = parallel::map(pieces.iter().zip(rooms), |(piece, room)| {
        Part::read(piece.lines(), layout, backoff, room)
    });

    // Each piece's arcs are moved up against those before them, and its labels are renumbered in the automaton's table.
    let mut automaton = lattice::empty();
    let mut arc_count = 0;
    let mut room_start = 0;
    let mut is_transducer = false;
    for (part, piece) in parts.into_iter().zip(&pieces) {
        let part = part?;
        let mut words = Vec::with_capacity(part.labels.len());
        for label in part.labels.names() {
            words.push(automaton.words.intern(label));
        }
        for at in 0..part.arc_count {
            let arc = arcs[room_start + at];
            arcs[arc_count + at] = Arc {
                word: words[arc.word],
                ..arc
            };
        }
        arc_count += part.arc_count;
        room_start += piece.line_count;
        is_transducer |= part.is_transducer;
        automaton.finals.extend(part.finals);
    }
    arcs.truncate(arc_count);
    automaton.arcs = arcs;
    automaton
        .starts
        .push(lattice::unweighted(start_state(text)?));
    if automaton.finals.is_empty() {
        return Err(text.last_line().error(
            "the file ends with no final state",
            "it may be cut short; a final state is a line with its number alone",
        ));
    }
    if is_transducer {
        warn_of_transducer(text, warnings);
    }
    Ok(automaton)
}

/// The state with which the first line begins.
fn start_state(text: &Text) -> Result<StateId> {
    let Some(line) = text.lines().find(|line| !line.text.is_empty()) else {
        return Err(text.error("the file is empty"));
    };
    let ([state, ..], _) = fields(line.text);
    number::count(state, &line).map(StateId::from)
}

/// The usual line of a large lattice: small numbers with one space or tab after each, and a cost.
struct NumericArc {
    from: usize,
    to: usize,
    label: usize,
    cost: f64,
}

impl NumericArc {
    /// Reads the line in one pass. `None` leaves it to the general reader.
    #[inline]
    fn parse(line: &[u8], label_columns: usize) -> Option<Self> {
        let mut at = 0;
        let from = take_number(line, &mut at)?;
        let to = take_number(line, &mut at)?;
        let label = take_number(line, &mut at)?;
        if label >= SMALL_LABELS {
            return None;
        }
        if label_columns == 2 {
            let output = take_number(line, &mut at)?;
            if output != label {
                return None;
            }
        }
        let cost: f64 = fast_float2::parse(&line[at..]).ok()?;
        (cost.abs() <= Weight::MAX_LN).then_some(Self {
            from,
            to,
            label,
            cost,
        })
    }
}

/// Moves `at` past a number with no leading zero, and the space or tab after it.
#[inline]
fn take_number(line: &[u8], at: &mut usize) -> Option<usize> {
    let first = *at;
    let mut end = first;
    let mut value = 0;
    while let digit @ b'0'..=b'9' = *line.get(end).filter(|_| end - first <= SAFE_DIGITS)? {
        value = 10 * value + usize::from(digit - b'0');
        end += 1;
    }
    let is_plain = end > first
        && matches!(line[end], b' ' | b'\t')
        && (line[first] != b'0' || end == first + 1);
    *at = end + 1;
    is_plain.then_some(value)
}

/// What one piece of the file holds, apart from its arcs, which are written straight into its slice of the shared
/// vector.
#[derive(Default)]
struct Part {
    arc_count: usize,
    /// The labels of the piece's arcs, numbered within this piece alone.
    labels: Symbols<WordId>,
    finals: Vec<End>,
    is_transducer: bool,
}

impl Part {
    fn read<'a>(
        lines: impl Iterator<Item = Line<'a>>,
        layout: Layout,
        backoff: &Spellings,
        room: &mut [Arc],
    ) -> Result<Self> {
        let mut part = Self::default();
        let mut small_labels = Vec::new();
        for line in lines.filter(|line| !line.text.is_empty()) {
            if let Some(NumericArc {
                from,
                to,
                label,
                cost,
            }) = NumericArc::parse(line.text.as_bytes(), layout.label_columns)
            {
                if small_labels.len() <= label {
                    small_labels.resize(label + 1, None);
                }
                let word = *small_labels[label]
                    .get_or_insert_with(|| part.labels.intern(&label.to_string()));
                room[part.arc_count] = Arc {
                    from: from.into(),
                    to: to.into(),
                    word,
                    weight: Weight::from_ln(layout.sign * cost),
                };
                part.arc_count += 1;
            } else {
                part.add_line(&line, layout, backoff, room)?;
            }
        }
        Ok(part)
    }

    /// Reads any arc or final state.
    #[inline]
    fn add_line(
        &mut self,
        line: &Line,
        layout: Layout,
        backoff: &Spellings,
        room: &mut [Arc],
    ) -> Result<()> {
        if line.text == hfst::SEPARATOR {
            return Err(line.error(
                "a second automaton begins here",
                "give each a file of its own; hfst-split does that for HFST's binary files",
            ));
        }
        let (fields, count) = fields(line.text);
        let from = number::count(fields[0], line)?.into();
        if count <= 2 {
            let weight = weight_of_cost(fields[1], layout, line)?;
            self.finals.push(End {
                state: from,
                weight,
            });
            return Ok(());
        }
        let cost_column = 2 + layout.label_columns;
        if count != cost_column && count != cost_column + 1 {
            return Err(line.error("this arc has more or fewer columns than the others", HELP));
        }
        let input = fields[2];
        let output = fields[cost_column - 1];
        let is_backoff = backoff.has(input) && word_table::is_empty_label(output);
        let is_marker = is_backoff || hfst::is_flag(input);
        let word = if layout.is_k2 && input == K2_LAST_LABEL {
            self.labels.intern("0")
        } else if is_marker {
            self.labels.intern(input)
        } else {
            self.is_transducer |= input != output;
            self.labels.intern(output)
        };
        room[self.arc_count] = Arc {
            from,
            to: number::count(fields[1], line)?.into(),
            word,
            weight: weight_of_cost(fields[cost_column], layout, line)?,
        };
        self.arc_count += 1;
        Ok(())
    }
}

/// The weight for a cost, which is a negated natural logarithm, or for k2's score, which is not negated. An empty field
/// counts as 0.
#[inline]
fn weight_of_cost(cost: &str, layout: Layout, line: &Line) -> Result<Weight> {
    if cost.is_empty() {
        Ok(Weight::ONE)
    } else {
        number::logarithm(cost, layout.sign, line).map(Weight::from_ln)
    }
}
