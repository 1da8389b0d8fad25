//! The weights that bring an automaton closest to a source.

use crate::analysis::source::{Source, as_automaton, infinite_counts};
use crate::divergence::losses::{cross_entropy, relative_frequencies};
use crate::divergence::vocabulary::warn_of_vocabulary;
use crate::error::{Error, Result, Warnings};
use crate::intersect::rejection::Rejection;
use crate::intersect::usage::{Usage, usage};
use crate::model::automaton::Slot;
use crate::model::{Acceptor, Automaton, Body, Model, StateId, StateNames, trim_automaton};
use crate::numeric::{Numbering, Weight};
use crate::transform::equivalent_states;

/// An automaton with the best weights, and the counts that they came from.
pub(crate) struct Fitted {
    pub automaton: Automaton,
    pub usage: Usage,
}

impl Fitted {
    /// The same arcs. One that the source never uses gets weight zero, unless its state is never visited at all.
    pub fn new(source: &Source, automaton: &Automaton) -> Result<Self> {
        // An arc of weight zero is still an arc, and may be the one that the source needs.
        let shape = automaton.reweighted(std::iter::repeat(Weight::ONE));
        let usage = match usage(source, &shape) {
            Err(Error::Ambiguous(_)) => usage(source, automaton),
            other => other,
        }?;
        Self::with_usage(automaton, usage)
    }

    pub fn with_usage(automaton: &Automaton, usage: Usage) -> Result<Self> {
        if usage.coverage.is_zero() {
            return Err(Error::EmptyLanguage(
                "the automaton accepts no sentence of the source, so there is nothing to fit".into(),
            ));
        }
        let counts = usage
            .counts
            .as_ref()
            .filter(|counts| counts.iter().all(|count| count.is_finite()))
            .ok_or_else(infinite_counts)?;
        let visits = automaton.sums_by_state(counts.iter().copied());
        let choices = automaton.sums_by_state(std::iter::repeat(Weight::ONE));
        let weights = automaton.slots().zip(relative_frequencies(automaton, counts)).map(|(slot, weight)| {
            let state = automaton.origin(&slot);
            if visits[state].is_zero() { Weight::ONE / choices[state] } else { weight }
        });
        Ok(Self { automaton: automaton.reweighted(weights), usage })
    }

    pub fn cross_entropy(&self) -> f64 {
        self.usage.counts.as_ref().map_or(f64::INFINITY, |counts| cross_entropy(&self.automaton, counts))
    }

    /// The same distribution without unused arcs, and with states merged where their futures agree. The automaton must
    /// be deterministic and accept every sentence.
    pub fn compacted(self) -> Result<Self> {
        let counted = trim_automaton(&self.automaton.reweighted(self.usage.counts.ok_or_else(infinite_counts)?));
        let (acceptor, counts) = (Acceptor::of(&counted), counted.slots().map(|slot| slot.weight).collect::<Vec<_>>());
        let weights = relative_frequencies(&counted, &counts);
        let classes = equivalent_states(&acceptor, |state| {
            let slots = acceptor.from(state).iter().map(|step| step.slot).chain(acceptor.finals[state]);
            slots.map(|slot| weights[slot as usize].rounded_ln()).collect::<Vec<_>>()
        });
        let (mut numbers, mut slots) =
            (Numbering::default(), indexmap::IndexMap::<_, Weight, foldhash::fast::RandomState>::default());
        for slot in counted.slots() {
            let [from, to] = [slot.from, slot.to]
                .map(|state| state.map(|state| StateId::from(numbers.insert_full(classes[state]).0)));
            *slots.entry((from, to, slot.word)).or_default() += slot.weight;
        }
        let mut merged = Automaton::new(StateNames::counted(numbers.len()), counted.words);
        slots.into_iter().for_each(|((from, to, word), weight)| merged.push(Slot { from, to, word, weight }));
        merged.arcs.sort_by_key(|arc| arc.from);
        let mut result = Self::from_counts(&merged)?;
        result.usage.iteration = self.usage.iteration;
        Ok(result)
    }

    /// For an automaton that is known to accept every sentence, and whose weights are its expected counts.
    pub fn from_counts(counted: &Automaton) -> Result<Self> {
        let counts = Some(counted.slots().map(|slot| slot.weight).collect());
        Self::with_usage(counted, Usage { coverage: Weight::ONE, rejection: Rejection::None, counts, iteration: None })
    }
}

/// Gives the arcs of an unambiguous automaton the proper weights that minimise KL from `source`: their expected
/// relative frequencies. If it rejects some sentences, it is fitted to the rest, with a warning.
///
/// # Errors
/// As [`compare`](crate::compare); and an error if no sentence is accepted or the expected counts are infinite.
pub fn fit(source: &Model, automaton: &Model, warnings: &mut Warnings) -> Result<Model> {
    let fitted = fit_to(&Source::new(source, warnings)?, automaton, warnings)?;
    Ok(Model::new(&automaton.name, Body::Automaton(fitted.automaton)))
}

pub(crate) fn fit_to(source: &Source, model: &Model, warnings: &mut Warnings) -> Result<Fitted> {
    let (automaton, mut own) = (&*as_automaton(model)?, Warnings::default());
    warn_of_vocabulary(source.words(), &automaton.words, &mut own);
    let fitted = Fitted::new(source, automaton);
    if let Ok(Fitted { usage: Usage { coverage, rejection: Rejection::Sentence(words), .. }, .. }) = &fitted {
        let (coverage, example) = (coverage.to_f64(), source.words().sentence(words));
        own.push(format!(
            "it rejects \"{example}\" and covers {coverage:.6} of the source; it is fitted to what it accepts"
        ));
    }
    warnings.absorb(&model.name, &own);
    fitted
}
