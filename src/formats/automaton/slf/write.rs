//! Writing a lattice.

use std::fmt::Write;

use super::fields::NULL_WORD;
use crate::error::Warnings;
use crate::formats::automaton::lattice::SingleEnd;
use crate::formats::text::htk_strings::escaped;
use crate::formats::text::spelling;
use crate::model::{Arc, Automaton, StateId, WordId, trim_automaton};
use crate::numeric::{Map, Weight};

/// The SLF text of an automaton, as HTK requires it: the words are on nodes, and just one node has no way in, and one
/// no way out. The weights are written as language scores, `l=`.
pub(in crate::formats) fn write(
    automaton: &Automaton,
    name: &str,
    warnings: &mut Warnings,
) -> String {
    let lattice = trim_automaton(automaton);
    let mend = |word: &str| word.to_owned() + if word == NULL_WORD { "_" } else { "" };
    let words = spelling::mended(&lattice.words, "words", mend, warnings);
    let mut state_count = lattice.states.len();
    let has_no_entry = |state| lattice.arcs.iter().all(|arc| arc.to != state);
    let start = SingleEnd::start(&lattice.starts, &mut state_count, has_no_entry);
    let end = SingleEnd::finish(&lattice, &mut state_count);
    let mut links = [start.arcs, lattice.arcs, end.arcs].concat();
    let node_words = move_words_to_nodes(&mut links, state_count);

    let mut out = format!(
        "VERSION=1.0\nUTTERANCE={name}\nstart={}\nend={}\nN={} L={}\n",
        start.state.0,
        end.state.0,
        node_words.len(),
        links.len()
    );
    for (node, word) in node_words.into_iter().enumerate() {
        _ = match word {
            WordId::EMPTY => writeln!(out, "I={node} W={NULL_WORD}"),
            _ => writeln!(out, "I={node} W={}", escaped(&words[word])),
        };
    }
    for (number, link) in links.iter().enumerate() {
        let score = Weight::new(link.weight.ln());
        _ = writeln!(
            out,
            "J={number} S={} E={} l={score}",
            link.from.0, link.to.0
        );
    }
    out
}

/// Makes all links into a node carry the same word, and returns each node's word. A state that several words enter gets
/// no word itself, but a new node before it for each word. Paths and their weights stay as they are.
fn move_words_to_nodes(links: &mut Vec<Arc>, state_count: usize) -> Vec<WordId> {
    let mut entering: Vec<Option<WordId>> = vec![None; state_count];
    for link in links.iter() {
        let is_shared = entering[link.to].is_some_and(|word| word != link.word);
        entering[link.to] = Some(if is_shared { WordId::EMPTY } else { link.word });
    }
    let mut node_words: Vec<WordId> = entering
        .into_iter()
        .map(|word| word.unwrap_or(WordId::EMPTY))
        .collect();
    let mut new_nodes = Map::<(StateId, WordId), StateId>::default();
    let mut new_links = Vec::new();
    for link in links.iter_mut() {
        if link.word == node_words[link.to] {
            continue;
        }
        let unused = StateId::from(node_words.len());
        let node = *new_nodes.entry((link.to, link.word)).or_insert(unused);
        if node == unused {
            node_words.push(link.word);
            new_links.push(Arc {
                from: node,
                to: link.to,
                word: WordId::EMPTY,
                weight: Weight::ONE,
            });
        }
        link.to = node;
    }
    links.append(&mut new_links);
    node_words
}
