//! The weights that minimise KL, and where a model loses against them.

use serde::{Deserialize, Serialize};

use crate::analysis::json::{number, optional_number};
use crate::model::automaton::Slot;
use crate::model::{Automaton, WordId};
use crate::numeric::{Sorting, Weight, bits};

/// A slot (a start, an arc or a final state) that loses no more bits than this differs from its fitted weight by
/// rounding alone.
const ROUNDING_BITS: f64 = 1e-9;

/// The automaton's cross-entropy in bits a sentence, given the expected `counts` of its slots.
pub(crate) fn cross_entropy(automaton: &Automaton, counts: &[Weight]) -> f64 {
    counts
        .iter()
        .zip(automaton.slots())
        .map(|(&count, slot)| bits(count, slot.weight))
        .sum()
}

/// Each slot's count over the count of its state. By Gibbs' inequality at each state, no proper weights do better.
pub(crate) fn relative_frequencies(automaton: &Automaton, counts: &[Weight]) -> Vec<Weight> {
    let visits = automaton.sums_by_state(counts.iter().copied());
    automaton
        .slots()
        .zip(counts)
        .map(|(slot, &count)| count / visits[automaton.origin(&slot)])
        .collect()
}

/// What one slot costs beyond its fitted weight.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Loss {
    /// The state that the slot leaves, or `None` if the slot is a start.
    pub from: Option<String>,
    /// The state that the slot enters, or `None` if the slot ends the sentence.
    pub to: Option<String>,
    pub word: Option<String>,
    /// The slot's expected uses a sentence.
    pub count: f64,
    pub weight: f64,
    pub fitted_weight: f64,
    /// The bits a sentence that the slot costs with `weight`, minus those with `fitted_weight`.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub bits: Option<f64>,
}

/// A [`Loss`] without the names of its states and word, which are looked up only for the worst few.
struct SlotLoss {
    slot: Slot,
    count: Weight,
    fitted_weight: Weight,
    bits: f64,
}

impl SlotLoss {
    fn named(&self, automaton: &Automaton) -> Loss {
        let Slot {
            from,
            to,
            word,
            weight,
        } = self.slot;
        let name = |state| automaton.states.name(state).into_owned();
        Loss {
            from: from.map(name),
            to: to.map(name),
            word: (word != WordId::EMPTY).then(|| automaton.words[word].to_owned()),
            count: self.count.to_f64(),
            weight: weight.to_f64(),
            fitted_weight: self.fitted_weight.to_f64(),
            bits: Some(self.bits),
        }
    }
}

/// The bits a sentence that refitting would save, and the slots that lose most, worst first and no more than `most`.
pub(crate) fn against_refit(
    automaton: &Automaton,
    counts: &[Weight],
    most: usize,
) -> (f64, Vec<Loss>) {
    let fitted = relative_frequencies(automaton, counts);
    let slots = automaton.slots().zip(counts).zip(fitted);
    let mut losses: Vec<SlotLoss> = slots
        .map(|((slot, &count), fitted_weight)| SlotLoss {
            slot,
            count,
            fitted_weight,
            bits: bits(count, slot.weight / fitted_weight),
        })
        .collect();
    let total = losses.iter().map(|loss| loss.bits).sum();
    losses.retain(|loss| loss.bits > ROUNDING_BITS);
    losses.sort_descending(|loss| loss.bits);
    let worst = losses.iter().take(most).map(|loss| loss.named(automaton));
    (total, worst.collect())
}
