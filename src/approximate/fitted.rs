//! An automaton with the weights that minimise KL: its expected relative frequencies.

use crate::analysis::source::{Source, infinite_counts};
use crate::divergence::losses::{cross_entropy, relative_frequencies};
use crate::error::{Error, Result};
use crate::intersect::expected_counts::{ExpectedCounts, expected_counts};
use crate::intersect::rejection::Rejection;
use crate::model::automaton::Slot;
use crate::model::{Acceptor, Automaton, StateId, StateNames, trim_automaton};
use crate::numeric::{Numbering, Sorting, Weight};
use crate::transform::equivalent_states;

/// An automaton with the best weights, and the counts that they came from.
pub(crate) struct Fitted {
    pub automaton: Automaton,
    pub expected: ExpectedCounts,
}

impl Fitted {
    /// Fits the weights of an automaton, and keeps its arcs. An arc that the source never uses gets weight zero, except
    /// that the choices in a state that is never visited get equal weights.
    pub fn new(source: &Source, automaton: &Automaton) -> Result<Self> {
        // An arc of weight zero is still an arc, and may be the one that the source needs.
        let shape = automaton.reweighted(std::iter::repeat(Weight::ONE));
        let expected = match expected_counts(source, &shape) {
            Err(Error::Ambiguous(_)) => expected_counts(source, automaton),
            other => other,
        }?;
        Self::with_counts(automaton, expected)
    }

    pub fn with_counts(automaton: &Automaton, expected: ExpectedCounts) -> Result<Self> {
        if expected.coverage.is_zero() {
            return Err(Error::EmptyLanguage(
                "the automaton accepts no sentence of the source, so there is nothing to fit"
                    .into(),
            ));
        }
        let counts = expected
            .counts
            .as_ref()
            .filter(|counts| counts.iter().all(|count| count.is_finite()));
        let counts = counts.ok_or_else(infinite_counts)?;
        let visits = automaton.sums_by_state(counts.iter().copied());
        let choices = automaton.sums_by_state(std::iter::repeat(Weight::ONE));
        let weights = automaton
            .slots()
            .zip(relative_frequencies(automaton, counts))
            .map(|(slot, weight)| {
                let state = automaton.origin(&slot);
                if visits[state].is_zero() {
                    Weight::ONE / choices[state]
                } else {
                    weight
                }
            });
        Ok(Self {
            automaton: automaton.reweighted(weights),
            expected,
        })
    }

    /// Fits an automaton that is known to accept every sentence, and whose weights are its expected counts.
    pub fn from_counts(counted: &Automaton) -> Result<Self> {
        let counts = Some(counted.slots().map(|slot| slot.weight).collect());
        Self::with_counts(
            counted,
            ExpectedCounts {
                coverage: Weight::ONE,
                rejection: Rejection::None,
                counts,
                iteration: None,
            },
        )
    }

    pub fn cross_entropy(&self) -> f64 {
        self.expected
            .counts
            .as_ref()
            .map_or(f64::INFINITY, |counts| {
                cross_entropy(&self.automaton, counts)
            })
    }

    /// An automaton for the same distribution, without unused arcs, and with states merged if they give every
    /// continuation the same probability. The automaton must be deterministic and accept every sentence.
    pub fn compacted(self) -> Result<Self> {
        let counts = self.expected.counts.ok_or_else(infinite_counts)?;
        let counted = trim_automaton(&self.automaton.reweighted(counts));
        let mut result = Self::from_counts(&with_like_states_merged(counted))?;
        result.expected.iteration = self.expected.iteration;
        Ok(result)
    }
}

/// Merges the equivalent states of an automaton whose weights are counts. The counts of merged arcs are added up.
fn with_like_states_merged(counted: Automaton) -> Automaton {
    let acceptor = Acceptor::of(&counted);
    let counts: Vec<Weight> = counted.slots().map(|slot| slot.weight).collect();
    let weights = relative_frequencies(&counted, &counts);
    let classes = equivalent_states(&acceptor, |state| {
        let slots = acceptor
            .from(state)
            .iter()
            .map(|step| step.slot)
            .chain(acceptor.finals[state]);
        slots
            .map(|slot| weights[slot as usize].rounded_ln())
            .collect::<Vec<_>>()
    });
    let mut numbers = Numbering::default();
    for state in counted
        .slots()
        .flat_map(|slot| [slot.from, slot.to])
        .flatten()
    {
        numbers.insert(classes[state]);
    }
    let renumbered =
        |state: Option<StateId>| numbers.get_index_of(&classes[state?]).map(StateId::from);
    let mut sums = indexmap::IndexMap::<_, Weight, foldhash::fast::RandomState>::default();
    for slot in counted.slots() {
        *sums
            .entry((renumbered(slot.from), renumbered(slot.to), slot.word))
            .or_default() += slot.weight;
    }
    let mut merged = Automaton::new(StateNames::counted(numbers.len()), counted.words);
    for ((from, to, word), weight) in sums {
        merged.push(Slot {
            from,
            to,
            word,
            weight,
        });
    }
    merged.arcs.sort_by_number(|arc| arc.from.index());
    merged
}
