//! Recognising an automaton with back-off arcs as an n-gram model, by finding the history that each state stands for.

use std::collections::VecDeque;

use super::backoff_arcs::BackoffAutomaton;
use crate::model::ngram::{BEGIN, END};
use crate::model::{End, Ngrams, StateId, WordId};
use crate::numeric::Weight;
use crate::numeric::graph::Groups;

/// An n-gram model read off an automaton, yet to be checked against it.
struct Reading {
    model: Ngrams,
    /// For each state that was reached, the n-gram that is its history.
    histories: Vec<Option<u32>>,
    /// Each arc's n-gram, with the state that the arc leads to.
    targets: Vec<(u32, StateId)>,
}

impl BackoffAutomaton {
    /// Removes the sentence markers that Kaldi writes as arcs where it has no symbol for back-off. If the only arc out
    /// of a start reads `<s>` or nothing, its target becomes the start. Arcs that read `</s>` become final weights.
    pub fn without_markers(mut self) -> Self {
        let own_arcs = self.arcs_by_state();
        let stops = self.final_weights();
        let automaton = &mut self.listed;
        let begin = automaton.words.get(BEGIN);
        let end = automaton.words.get(END);
        for start in &mut automaton.starts {
            if let [only] = own_arcs[start.state.index()]
                && let arc = automaton.arcs[only]
                && (Some(arc.word) == begin || arc.word == WordId::EMPTY)
                && self.backoffs[start.state].is_none()
                && stops[start.state].is_none()
            {
                *start = End {
                    state: arc.to,
                    weight: start.weight * arc.weight,
                };
            }
        }
        let mut kept = Vec::with_capacity(automaton.arcs.len());
        for &arc in &automaton.arcs {
            let stop = stops[arc.to]
                .filter(|_| Some(arc.word) == end && own_arcs[arc.to.index()].is_empty());
            match stop.filter(|_| stops[arc.from].is_none()) {
                Some(stop) => automaton.finals.push(End {
                    state: arc.from,
                    weight: arc.weight * stop,
                }),
                None => kept.push(arc),
            }
        }
        automaton.arcs = kept;
        self
    }

    /// The n-gram model that gives every sentence the same weight. `None` unless the states are the contexts of such a
    /// model.
    pub fn to_ngrams(&self) -> Option<Ngrams> {
        let own_arcs = self.arcs_by_state();
        let stops = self.final_weights();
        let reading = self.read_ngrams(&own_arcs, &stops)?;
        self.agrees_with(&reading, &own_arcs, &stops)
            .then_some(reading.model)
    }

    /// Reads an n-gram off each arc. A state's history is taken to be the shortest string that leads to it from the
    /// root, where backing off ends, or from the start after `<s>`.
    fn read_ngrams(&self, own_arcs: &Groups<usize>, stops: &[Option<Weight>]) -> Option<Reading> {
        let [start] = self.listed.starts[..] else {
            return None;
        };
        let backoffs =
            std::iter::successors(Some(start.state), |&state| Some(self.backoffs[state]?.to));
        let root = backoffs.last()?;
        let mut model = Ngrams::new(Default::default(), 1);
        let begin = model.words.intern(BEGIN);
        let end = model.words.intern(END);
        let begin_gram = model.extension(Ngrams::ROOT, begin);
        model.grams[begin_gram as usize].ln_probability = Some(f64::NEG_INFINITY);

        let mut histories = vec![None; self.backoffs.len()];
        histories[start.state] = Some(begin_gram);
        histories[root] = Some(Ngrams::ROOT);
        let mut queue = VecDeque::from([root]);
        if start.state != root {
            queue.push_back(start.state);
        }
        let mut targets = Vec::new();
        while let Some(state) = queue.pop_front() {
            let context = histories[state]?;
            let length = model.grams[context as usize].length as usize;
            model.order = model.order.max(length + 1);
            for &at in &own_arcs[state.index()] {
                let arc = &self.listed.arcs[at];
                if arc.word == WordId::EMPTY {
                    return None;
                }
                let word = model.words.intern(&self.listed.words[arc.word]);
                if model.child(context, word).is_some() || word == begin || word == end {
                    return None;
                }
                let gram = model.extension(context, word);
                model.grams[gram as usize].ln_probability = Some(arc.weight.ln());
                targets.push((gram, arc.to));
                if histories[arc.to].is_none() {
                    histories[arc.to] = Some(gram);
                    queue.push_back(arc.to);
                }
            }
            if let Some(stop) = stops[state.index()] {
                let gram = model.extension(context, end);
                model.grams[gram as usize].ln_probability = Some((start.weight * stop).ln());
            }
            if context != Ngrams::ROOT {
                model.grams[context as usize].ln_backoff = self.backoffs[state]?.weight.ln();
            }
        }
        model.link();
        Some(Reading {
            model,
            histories,
            targets,
        })
    }

    /// Whether every arc, and every back-off arc, leads to the state of the context that the model goes to.
    fn agrees_with(
        &self,
        reading: &Reading,
        own_arcs: &Groups<usize>,
        stops: &[Option<Weight>],
    ) -> bool {
        let Reading {
            model,
            histories,
            targets,
        } = reading;
        // A state with no arc, no final weight and a back-off weight of 1 is equivalent to the state that it backs off
        // to.
        let is_idle =
            |state: StateId| own_arcs[state.index()].is_empty() && stops[state.index()].is_none();
        let skip = |&state: &StateId| {
            self.backoffs[state]
                .filter(|backoff| is_idle(state) && backoff.weight == Weight::ONE)
                .map(|backoff| backoff.to)
        };
        let effective = |state: StateId| std::iter::successors(Some(state), skip).last();
        let mut states = vec![None; model.grams.len()];
        for (state, history) in histories.iter().enumerate() {
            if let Some(history) = *history {
                states[history as usize] = effective(state.into());
            }
        }
        let state_after = |gram: u32| {
            model
                .suffixes(gram)
                .find_map(|suffix| states[suffix as usize])
        };
        let arcs_agree = targets
            .iter()
            .all(|&(gram, to)| state_after(gram) == effective(to));
        let backoffs_agree = histories
            .iter()
            .zip(&self.backoffs)
            .all(|(history, backoff)| match (history, backoff) {
                (Some(history), Some(backoff)) => {
                    state_after(model.grams[*history as usize].suffix) == effective(backoff.to)
                }
                _ => true,
            });
        arcs_agree && backoffs_agree
    }
}
