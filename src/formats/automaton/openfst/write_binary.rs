//! Writing OpenFst's binary files.

use super::binary::{
    FstType, HAS_INPUT_SYMBOLS, HAS_OUTPUT_SYMBOLS, STANDARD_ARCS, SYMBOL_TABLE_MAGIC, VERSION,
};
use super::labelled::{Labelled, cost};
use crate::formats::automaton::word_table::EMPTY_LABEL;
use crate::formats::text::bytes::OPENFST_MAGIC;
use crate::model::{Arc, Symbols, WordId};
use crate::numeric::Weight;
use crate::numeric::graph::Groups;

/// The property that all states are stored, which holds for both types. OpenFst works out any property that does not
/// follow from the type when it needs it.
const IS_EXPANDED: i64 = 1;
/// The property that the automaton can be changed in memory, which holds for a `vector`.
const IS_MUTABLE: i64 = 2;

/// The bytes of a binary file with both symbol tables. Its arcs are of the standard type, which every tool takes, and
/// are sorted by input label.
pub(in crate::formats) fn write_binary(fst: &Labelled, fst_type: FstType) -> Vec<u8> {
    let leaving = fst
        .arcs
        .iter()
        .enumerate()
        .map(|(at, arc)| (arc.from.index(), at));
    let mut arcs_by_state = Groups::new(fst.state_count, leaving);
    arcs_by_state.sort_each_by_key(|&at| (label(fst.arcs[at].word), at));
    let mut final_weights = vec![Weight::ZERO; fst.state_count];
    for end in &fst.finals {
        final_weights[end.state] = end.weight;
    }

    let mut out = Writer(OPENFST_MAGIC.to_vec());
    out.header(fst, fst_type);
    out.symbols(&fst.words);
    out.symbols(&fst.words);
    let mut arcs_before = 0;
    for (positions, weight) in arcs_by_state.iter().zip(final_weights) {
        let arcs = positions.iter().map(|&at| &fst.arcs[at]);
        out.cost(weight);
        match fst_type {
            FstType::Vector => {
                out.int64(positions.len() as i64);
                for arc in arcs {
                    out.arc(arc, fst);
                }
            }
            FstType::Const => {
                let empty_inputs = arcs.clone().filter(|arc| arc.word == WordId::EMPTY);
                let empty_outputs = arcs.filter(|arc| fst.output(arc) == WordId::EMPTY);
                out.int32(arcs_before as i32);
                out.int32(positions.len() as i32);
                out.int32(empty_inputs.count() as i32);
                out.int32(empty_outputs.count() as i32);
            }
        }
        arcs_before += positions.len();
    }
    if fst_type == FstType::Const {
        for &at in arcs_by_state.items() {
            out.arc(&fst.arcs[at], fst);
        }
    }
    out.0
}

/// A word's label. The words are numbered from 1, since 0 is the empty label.
fn label(word: WordId) -> i32 {
    match word {
        WordId::EMPTY => 0,
        _ => word.0 as i32 + 1,
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn int32(&mut self, value: i32) {
        self.0.extend(value.to_le_bytes());
    }

    fn int64(&mut self, value: i64) {
        self.0.extend(value.to_le_bytes());
    }

    fn cost(&mut self, weight: Weight) {
        self.0.extend((cost(weight) as f32).to_le_bytes());
    }

    fn string(&mut self, text: &str) {
        self.int32(text.len() as i32);
        self.0.extend(text.bytes());
    }

    fn header(&mut self, fst: &Labelled, fst_type: FstType) {
        self.string(fst_type.name());
        self.string(STANDARD_ARCS);
        self.int32(VERSION);
        self.int32(HAS_INPUT_SYMBOLS | HAS_OUTPUT_SYMBOLS);
        self.int64(match fst_type {
            FstType::Vector => IS_EXPANDED | IS_MUTABLE,
            FstType::Const => IS_EXPANDED,
        });
        self.int64(fst.start.0.into());
        self.int64(fst.state_count as i64);
        self.int64(fst.arcs.len() as i64);
    }

    fn symbols(&mut self, words: &Symbols<WordId>) {
        let size = words.len() as i64 + 1;
        let first_free_number = size;
        self.int32(SYMBOL_TABLE_MAGIC);
        self.string("words");
        self.int64(first_free_number);
        self.int64(size);
        for (number, symbol) in (0..).zip([EMPTY_LABEL].into_iter().chain(words.names())) {
            self.string(symbol);
            self.int64(number);
        }
    }

    fn arc(&mut self, arc: &Arc, fst: &Labelled) {
        self.int32(label(arc.word));
        self.int32(label(fst.output(arc)));
        self.cost(arc.weight);
        self.int32(arc.to.0 as i32);
    }
}
