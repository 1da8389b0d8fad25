//! Graphviz drawings of automata.

use std::fmt::Write;

use crate::model::{Automaton, WordId};
use crate::numeric::Weight;

/// Text for a quoted label. Graphviz reads entities and backslash codes there.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}

pub(in crate::formats) fn write(automaton: &Automaton) -> String {
    let mut out = String::from("digraph automaton {\n  rankdir=LR;\n  node [shape=circle];\n");
    let mut stops = vec![Weight::ZERO; automaton.states.len()];
    for end in &automaton.finals {
        stops[end.state] = end.weight;
    }
    for (state, stop) in stops.into_iter().enumerate() {
        let ending = if stop.is_zero() {
            "\"".into()
        } else {
            format!("\\n{}\", shape=doublecircle", stop.short())
        };
        _ = writeln!(
            out,
            "  {state} [label=\"{}{ending}];",
            escaped(&automaton.states.name(state.into()))
        );
    }
    for end in &automaton.starts {
        let state = end.state.0;
        let label = if end.weight == Weight::ONE {
            String::new()
        } else {
            end.weight.short()
        };
        _ = writeln!(
            out,
            "  start{state} [shape=point];\n  start{state} -> {state} [label=\"{label}\"];"
        );
    }
    for arc in &automaton.arcs {
        let word = if arc.word == WordId::EMPTY {
            "ε"
        } else {
            &automaton.words[arc.word]
        };
        _ = writeln!(
            out,
            "  {} -> {} [label=\"{} / {}\"];",
            arc.from.0,
            arc.to.0,
            escaped(word),
            arc.weight.short()
        );
    }
    out + "}\n"
}
