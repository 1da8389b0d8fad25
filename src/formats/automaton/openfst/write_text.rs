//! Writing OpenFst text.

use std::fmt::Write;

use super::labelled::{Labelled, cost};
use crate::formats::automaton::word_table::EMPTY_LABEL;
use crate::formats::format::Format;
use crate::model::WordId;
use crate::numeric::Weight;

/// About the length of a written arc, for reserving room.
const BYTES_PER_ARC: usize = 48;

/// The OpenFst text of an automaton, whose labels are words and not numbers.
pub(in crate::formats) fn write_text(fst: &Labelled, format: Format) -> String {
    let label = |word: WordId| match word {
        WordId::EMPTY => EMPTY_LABEL,
        _ => &fst.words[word],
    };
    let mut out = String::with_capacity(BYTES_PER_ARC * fst.arcs.len());
    // The first line names the start, even if it can only say that this state is not final.
    let opens_at_start = fst.arcs.first().is_some_and(|arc| arc.from == fst.start);
    if !opens_at_start || fst.finals.is_empty() {
        _ = writeln!(out, "{}\tInfinity", fst.start.0);
    }
    for arc in &fst.arcs {
        _ = write!(out, "{}\t{}\t", arc.from.0, arc.to.0);
        if format != Format::FstAcceptor {
            out.extend([label(arc.word), "\t"]);
        }
        out.extend([label(fst.output(arc)), "\t", &spelt_cost(arc.weight), "\n"]);
    }
    for end in &fst.finals {
        _ = writeln!(out, "{}\t{}", end.state.0, spelt_cost(end.weight));
    }
    out
}

fn spelt_cost(weight: Weight) -> String {
    if weight.is_zero() {
        "Infinity".into()
    } else {
        Weight::new(cost(weight)).to_string()
    }
}
