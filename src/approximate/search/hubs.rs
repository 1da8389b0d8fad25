//! An automaton over classes, spelt out in words.
//!
//! The arcs that read one class into one state become empty arcs to a new state, a *hub*, from which an arc for each of
//! the class's words leads to their target. One path still reads each sentence, and `m` arcs for a class of `s` words
//! cost `m + s` in place of `m · s`.

use super::clusters::Clusters;
use crate::approximate::fitted::Fitted;
use crate::approximate::unknown::{UNKNOWN_WORD_SHARE, background};
use crate::divergence::losses::relative_frequencies;
use crate::model::ngram::UNKNOWN;
use crate::model::{Arc, Automaton, StateId, StateNames, Symbols, WordId};
use crate::numeric::{Numbering, Sorting, Weight};

/// The arcs of an automaton over classes, in groups that have one class and one target.
fn bundles(over_classes: &Automaton) -> Vec<Vec<Arc>> {
    let mut arcs = over_classes.arcs.clone();
    arcs.sort_with_key(|arc| (arc.to, arc.word));
    arcs.chunk_by(|one, other| (one.to, one.word) == (other.to, other.word))
        .map(<[Arc]>::to_vec)
        .collect()
}

/// How many arcs [`spelt_out`] gives.
pub(super) fn arc_count(over_classes: &Automaton, clusters: &Clusters) -> usize {
    let size = |bundle: &Vec<Arc>| {
        let words = clusters.members[bundle[0].word.index()].len();
        (bundle.len() * words).min(bundle.len() + words)
    };
    bundles(over_classes).iter().map(size).sum()
}

/// The automaton over words, with a hub wherever that saves arcs. Every weight is 1, and the hubs are numbered after
/// the other states.
pub(super) fn spelt_out(
    over_classes: &Automaton,
    clusters: &Clusters,
    words: &Symbols<WordId>,
) -> Automaton {
    let mut names = Symbols::<StateId>::numbered(over_classes.states.len());
    let mut arcs = Vec::new();
    for bundle in bundles(over_classes) {
        let members = &clusters.members[bundle[0].word.index()];
        let to = bundle[0].to;
        let mut sources: Vec<StateId> = bundle.iter().map(|arc| arc.from).collect();
        if sources.len() + members.len() < sources.len() * members.len() {
            let hub = names.fresh(&format!("{}_to_{}", &words[members[0]], to.0));
            arcs.extend(sources.iter().map(|&from| Arc {
                from,
                to: hub,
                word: WordId::EMPTY,
                weight: Weight::ONE,
            }));
            sources = vec![hub];
        }
        for from in sources {
            arcs.extend(members.iter().map(|&word| Arc {
                from,
                to,
                word,
                weight: Weight::ONE,
            }));
        }
    }
    arcs.sort_by_number(|arc| arc.from.index());
    let ends = over_classes.reweighted(std::iter::repeat(Weight::ONE));
    Automaton {
        states: StateNames::Named(names),
        words: words.clone(),
        arcs,
        ..ends
    }
}

/// The automaton with a loop for `<unk>` on each of its first `states` states, which are those that are not hubs. It is
/// unchanged if `<unk>` is one of its words already.
pub(super) fn with_unknown_loops(mut automaton: Automaton, states: usize) -> Automaton {
    if automaton.words.get(UNKNOWN).is_none() {
        let word = automaton.words.intern(UNKNOWN);
        let loops = (0..states).map(StateId::from).map(|state| Arc {
            from: state,
            to: state,
            word,
            weight: Weight::ONE,
        });
        automaton.arcs.extend(loops);
    }
    automaton
}

/// Mixes this `share` of the [background](crate::approximate::unknown) into a fitted automaton, each of whose states
/// reads every word and can end. It must number its words as the clusters do, with any added `<unk>` last.
pub(super) fn mix_in_background(fitted: &mut Fitted, clusters: &Clusters, share: f64) {
    let automaton = &fitted.automaton;
    let counts = fitted
        .expected
        .counts
        .as_ref()
        .expect("a fitted automaton has counts");
    let all_words = clusters.frequencies.iter().copied().sum::<Weight>() + Weight::ONE;
    let unknown_word = automaton.words.get(UNKNOWN);
    let of_word = |word: WordId| {
        let frequency = clusters
            .frequencies
            .get(word.index())
            .map_or(Weight::ZERO, |&count| count / all_words);
        let as_unknown = if Some(word) == unknown_word {
            UNKNOWN_WORD_SHARE
        } else {
            0.0
        };
        frequency * Weight::new(background(1.0)) + Weight::new(as_unknown)
    };
    let hubs = Numbering::from_iter(
        automaton
            .arcs
            .iter()
            .filter(|arc| arc.word == WordId::EMPTY)
            .map(|arc| arc.to),
    );
    let mut of_hub = vec![Weight::ZERO; automaton.states.len()];
    for arc in automaton.arcs.iter().filter(|arc| hubs.contains(&arc.from)) {
        of_hub[arc.from] += of_word(arc.word);
    }
    // A hub's visits from the background are in proportion to those of the states that lead to it.
    let mut visits = automaton.sums_by_state(counts.iter().copied());
    for visits in visits.iter_mut().filter(|visits| visits.is_zero()) {
        *visits = Weight::new(f64::MIN_POSITIVE);
    }
    for &hub in &hubs {
        visits[hub] = Weight::ZERO;
    }
    for arc in automaton
        .arcs
        .iter()
        .filter(|arc| arc.word == WordId::EMPTY)
    {
        let from_state = visits[arc.from];
        visits[arc.to] += from_state;
    }
    let mixed = automaton.slots().zip(counts).map(|(slot, &count)| {
        let Some(from) = slot.from else { return count };
        let probability = match slot.to {
            None => Weight::new(background(1.0)) / all_words,
            Some(hub) if slot.word == WordId::EMPTY => of_hub[hub],
            Some(_) => of_word(slot.word),
        };
        Weight::new(1.0 - share) * count + Weight::new(share) * visits[from] * probability
    });
    fitted.automaton =
        automaton.reweighted(relative_frequencies(automaton, &mixed.collect::<Vec<_>>()));
}
