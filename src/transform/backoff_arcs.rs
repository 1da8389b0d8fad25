//! Automata with back-off (failure) arcs. A state's back-off arc is taken only to read a word for which the state has
//! no arc, or to stop where it has no final weight.

use crate::error::{Error, Result};
use crate::model::ngram::END;
use crate::model::{Arc, Automaton, End, Ngrams, StateId, StateNames, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Numbering, Weight};

/// A back-off arc: its target and its weight.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Backoff {
    pub to: StateId,
    pub weight: Weight,
}

/// An automaton with at most one back-off arc from each state. An arc or a final weight of zero counts as listed, and
/// so prevents backing off.
pub(crate) struct BackoffAutomaton {
    /// The automaton without its back-off arcs.
    pub listed: Automaton,
    pub backoffs: Vec<Option<Backoff>>,
}

impl BackoffAutomaton {
    /// Treats the automaton's arcs that read `label` as back-off arcs.
    ///
    /// # Errors
    /// If a state has two back-off arcs, or back-off arcs form a cycle.
    pub fn split(mut automaton: Automaton, label: WordId) -> Result<Self> {
        let mut backoffs = vec![None; automaton.states.len()];
        for arc in automaton.arcs.iter().filter(|arc| arc.word == label) {
            if backoffs[arc.from].is_some() {
                return Err(Error::invalid(format!(
                    "the state {} has two back-off arcs",
                    automaton.states.name(arc.from)
                )));
            }
            backoffs[arc.from] = Some(Backoff {
                to: arc.to,
                weight: arc.weight,
            });
        }
        automaton.arcs.retain(|arc| arc.word != label);
        automaton.literals = None;
        let old_words = std::mem::take(&mut automaton.words);
        for arc in automaton
            .arcs
            .iter_mut()
            .filter(|arc| arc.word != WordId::EMPTY)
        {
            arc.word = automaton.words.intern(&old_words[arc.word]);
        }
        let result = Self {
            listed: automaton,
            backoffs,
        };
        let mut is_on_cycle = vec![true; result.backoffs.len()];
        for state in result.shortest_first() {
            is_on_cycle[state] = false;
        }
        match is_on_cycle.iter().position(|&is_on_cycle| is_on_cycle) {
            Some(state) => Err(Error::invalid(format!(
                "the back-off arcs from the state {} go round in a cycle",
                result.listed.states.name(state.into())
            ))),
            None => Ok(result),
        }
    }

    /// The automaton of a back-off model. It has a state for each context that lists a word or has a back-off weight,
    /// and starts in state 0. No arc reads `<s>` or `</s>`.
    pub fn of_ngrams(model: &Ngrams) -> Self {
        let model = model.clone().closed();
        let listed = model.listed_by_context();
        let matters = |gram: u32| {
            let has_own_weights =
                !listed[gram as usize].is_empty() || model.grams[gram as usize].ln_backoff != 0.0;
            gram == Ngrams::ROOT || (model.is_context(gram) && has_own_weights)
        };
        let context_after = |gram: u32| {
            model
                .suffixes(gram)
                .find(|&gram| matters(gram))
                .unwrap_or(Ngrams::ROOT)
        };
        let mut contexts = Numbering::from_iter([context_after(model.start())]);
        let mut automaton = Automaton::new(StateNames::counted(0), Default::default());
        automaton.starts.push(End {
            state: StateId(0),
            weight: Weight::ONE,
        });
        let mut backoffs = Vec::new();
        while let Some(&context) = contexts.get_index(backoffs.len()) {
            let from = StateId::from(backoffs.len());
            for &number in &listed[context as usize] {
                let gram = &model.grams[number as usize];
                let weight = Weight::from_ln(gram.ln_probability.unwrap_or(f64::NEG_INFINITY));
                if &model.words[gram.word] == END {
                    automaton.finals.push(End {
                        state: from,
                        weight,
                    });
                } else {
                    let to = contexts.insert_full(context_after(number)).0.into();
                    let word = automaton.words.intern(&model.words[gram.word]);
                    automaton.arcs.push(Arc {
                        from,
                        to,
                        word,
                        weight,
                    });
                }
            }
            let own = &model.grams[context as usize];
            if context == Ngrams::ROOT {
                backoffs.push(None);
            } else {
                let to = contexts.insert_full(context_after(own.suffix)).0.into();
                backoffs.push(Some(Backoff {
                    to,
                    weight: Weight::from_ln(own.ln_backoff),
                }));
            }
        }
        automaton.states = StateNames::counted(backoffs.len());
        Self {
            listed: automaton,
            backoffs,
        }
    }

    /// The states, each after the one that it backs off to. Those that lead into a cycle are left out.
    pub fn shortest_first(&self) -> Vec<StateId> {
        let pairs = self
            .backoffs
            .iter()
            .enumerate()
            .filter_map(|(state, backoff)| Some((backoff.as_ref()?.to.index(), state.into())));
        let longer: Groups<StateId> = Groups::new(self.backoffs.len(), pairs);
        let mut order: Vec<StateId> = (0..self.backoffs.len())
            .filter(|&state| self.backoffs[state].is_none())
            .map(Into::into)
            .collect();
        let mut next = 0;
        while let Some(&state) = order.get(next) {
            order.extend(&longer[state.index()]);
            next += 1;
        }
        order
    }

    /// For each state, the indices of its arcs in `listed.arcs`, sorted by word.
    pub fn arcs_by_state(&self) -> Groups<usize> {
        let arcs = &self.listed.arcs;
        let mut groups = Groups::new(
            self.backoffs.len(),
            arcs.iter()
                .enumerate()
                .map(|(at, arc)| (arc.from.index(), at)),
        );
        groups.sort_each_by_key(|&at| (arcs[at].word, at));
        groups
    }

    /// Each state's own final weight, if it lists one.
    pub(super) fn final_weights(&self) -> Vec<Option<Weight>> {
        let mut weights = vec![None; self.listed.states.len()];
        for end in &self.listed.finals {
            weights[end.state] = Some(end.weight);
        }
        weights
    }
}
