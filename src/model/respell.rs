//! Replacing each word of a model by a sequence of new words.

use super::{Arc, Automaton, Body, Model, StateId, StateNames, Symbol, Symbols, WordId};
use crate::numeric::Weight;

impl Model {
    /// Replaces each word by the words that `spell` gives for it, which may be none. Derivations and paths keep their
    /// weights. A back-off model or an HMM is returned unchanged.
    pub(crate) fn respelt(mut self, spell: impl Fn(&str) -> Vec<String>) -> Self {
        match &mut self.body {
            Body::Grammar(grammar) => {
                let spellings = respell_words(&mut grammar.words, spell);
                let spelt = |symbol: &Symbol| match *symbol {
                    Symbol::Word(word) => {
                        spellings[word].iter().copied().map(Symbol::Word).collect()
                    }
                    other => vec![other],
                };
                for rule in &mut grammar.rules {
                    rule.rhs = rule.rhs.iter().flat_map(spelt).collect();
                }
            }
            Body::Automaton(automaton) => {
                let spellings = respell_words(&mut automaton.words, spell);
                respell_arcs(automaton, &spellings);
            }
            Body::Ngrams(_) | Body::Hmm(_) => {}
        }
        self
    }

    /// Splits each terminal that contains ASCII white space into separate words.
    pub(crate) fn with_plain_words(self) -> Self {
        if !self.words().has_spaces() {
            return self;
        }
        self.respelt(|word| word.split_ascii_whitespace().map(String::from).collect())
    }
}

/// Replaces `words` by the new words that `spell` gives, and returns each old word's spelling in those.
fn respell_words(
    words: &mut Symbols<WordId>,
    spell: impl Fn(&str) -> Vec<String>,
) -> Vec<Vec<WordId>> {
    let old = std::mem::take(words);
    let mut spellings = Vec::new();
    for word in old.names() {
        let mut spelling = Vec::new();
        for part in spell(word) {
            spelling.push(words.intern(&part));
        }
        spellings.push(spelling);
    }
    spellings
}

/// Gives each arc its word's spelling. A spelling of several words becomes a chain of arcs through new states.
fn respell_arcs(automaton: &mut Automaton, spellings: &[Vec<WordId>]) {
    let mut chains = Vec::new();
    for arc in automaton
        .arcs
        .iter_mut()
        .filter(|arc| arc.word != WordId::EMPTY)
    {
        let (&first, rest) = spellings[arc.word.index()]
            .split_first()
            .unwrap_or((&WordId::EMPTY, &[]));
        arc.word = first;
        for &word in rest.iter().rev() {
            let from = StateId::from(automaton.states.len() + chains.len());
            chains.push(Arc {
                from,
                to: arc.to,
                word,
                weight: Weight::ONE,
            });
            arc.to = from;
        }
    }
    if !chains.is_empty() {
        let mut names = Symbols::default();
        for state in 0..automaton.states.len() {
            names.intern(&automaton.states.name(state.into()));
        }
        for link in 0..chains.len() {
            names.fresh(&format!("link{link}"));
        }
        automaton.states = StateNames::Named(names);
        automaton.literals = None;
        automaton.arcs.extend(chains);
    }
}
