//! Counts for an automaton whose state depends only on the last few words, as an n-gram model's does.
//!
//! They are sums of expected substring counts, which need no matrix over states.

use std::sync::atomic::{AtomicBool, Ordering};

use super::sums::Sums;
use crate::analysis::source::Proper;
use crate::error::Result;
use crate::model::{Acceptor, StateId, WordId};
use crate::numeric::{Map, Numbering, Weight};
use crate::sentences::ngram_counts::contexts::{self, Followers, Interest};

/// The most words that may be needed to fix the state. No n-gram model in use looks further back, and each further word
/// multiplies the histories to walk.
const LONGEST_HISTORY: usize = 12;
/// With more histories than this for each state, matrices over states are the cheaper route.
const MOST_HISTORIES_PER_STATE: f64 = 100.0;
/// The visits to each arc that the search for a [`Synchronization`] may make for each word of history. An n-gram
/// automaton needs about one.
const VISITS_PER_ARC: usize = 2;
/// The further visits that the search may make, so that it does not give up early on a tiny automaton.
const SPARE_VISITS: usize = 200;

/// The sums for a deterministic acceptor. `None` unless its state is fixed by the last few words, and it accepts all of
/// the source's strings.
pub(super) fn sums(source: &Proper, acceptor: &Acceptor) -> Result<Option<Sums>> {
    let Some(synchronization) = Synchronization::of(acceptor) else {
        return Ok(None);
    };
    let (begin, end) = source.markers();
    let (start, start_slot) = acceptor.starts[0];
    // No rejection is missed: the first word of a sentence that has no arc follows a history that the acceptor can
    // read, so the walk finds the right state for it.
    let rejects = AtomicBool::new(false);
    let interest = |history: &[WordId]| match rejects.load(Ordering::Relaxed) {
        true => Interest::None,
        false if history.len() == synchronization.length => Interest::Leaf,
        false => Interest::Branch,
    };
    let uses = |history: &[WordId], followers: &Followers| {
        let state = match history {
            [first, words @ ..] if *first == begin => follow(acceptor, start, words)?,
            _ if history.len() == synchronization.length => {
                synchronization.state_after(acceptor, history)?
            }
            _ => return Some(Vec::new()),
        };
        let slot = |word| {
            if word == end {
                acceptor.finals[state]
            } else {
                Some(acceptor.on(state, word).first()?.slot)
            }
        };
        followers
            .iter()
            .filter(|&&(word, _)| word != begin)
            .map(|&(word, count)| Some((slot(word)?, count)))
            .collect()
    };
    let parts = contexts::walk(source, interest, |history, followers| {
        let uses = uses(history, followers);
        rejects.fetch_or(uses.is_none(), Ordering::Relaxed);
        uses
    })?;
    let mut counts = vec![Weight::ZERO; acceptor.slot_count];
    counts[start_slot as usize] = Weight::ONE;
    for (slot, count) in parts.into_iter().flatten() {
        counts[slot as usize] += count;
    }
    Ok((!rejects.into_inner()).then_some(Sums {
        mass: Weight::ONE,
        counts,
        covers: Some(true),
        may_have_underflowed: false,
        iteration: None,
    }))
}

fn follow(acceptor: &Acceptor, state: StateId, words: &[WordId]) -> Option<StateId> {
    words.iter().try_fold(state, |state, &word| {
        Some(acceptor.on(state, word).first()?.to)
    })
}

/// How the set of possible states narrows as words are read from an unknown state.
struct Synchronization {
    /// The number of words after which only one state is possible.
    length: usize,
    /// The sets of possible states that occur. Set 0 has all states.
    sets: Numbering<Vec<StateId>>,
    /// The set that a word leads to from a set.
    narrowed: Map<(usize, WordId), usize>,
}

impl Synchronization {
    /// Follows all histories, a word at a time. `None` if no short length of history fixes the state.
    fn of(acceptor: &Acceptor) -> Option<Self> {
        let all = (0..acceptor.len()).map(StateId::from).collect();
        let mut sets: Numbering<Vec<StateId>> = Numbering::from_iter([all]);
        let mut narrowed = Map::default();
        let mut length = 0;
        // The sets that histories of the current length lead to, with the number of such histories.
        let mut level: Vec<(usize, f64)> = vec![(0, 1.0)];
        let mut visits = 0;
        let mut moves = Vec::new();
        while level.iter().any(|&(set, _)| sets[set].len() > 1) {
            length += 1;
            let most_visits = VISITS_PER_ARC * length * acceptor.steps.item_count() + SPARE_VISITS;
            let mut next = Map::<usize, f64>::default();
            for &(set, histories) in &level {
                let steps = sets[set].iter().flat_map(|&state| acceptor.from(state));
                moves.clear();
                moves.extend(steps.map(|step| (step.word, step.to)));
                visits += moves.len();
                if visits > most_visits {
                    return None;
                }
                moves.sort_unstable();
                moves.dedup();
                for same_word in moves.chunk_by(|(one, _), (other, _)| one == other) {
                    let (word, _) = same_word[0];
                    let (after, _) =
                        sets.insert_full(same_word.iter().map(|&(_, to)| to).collect());
                    narrowed.insert((set, word), after);
                    *next.entry(after).or_default() += histories;
                }
            }
            level = next.into_iter().collect();
            level.sort_by_key(|&(set, _)| set);
            let histories: f64 = level.iter().map(|&(_, histories)| histories).sum();
            if length > LONGEST_HISTORY
                || histories > MOST_HISTORIES_PER_STATE * acceptor.len() as f64
            {
                return None;
            }
        }
        Some(Self {
            length,
            sets,
            narrowed,
        })
    }

    fn state_after(&self, acceptor: &Acceptor, history: &[WordId]) -> Option<StateId> {
        let mut set = 0;
        let mut read = 0;
        while self.sets[set].len() > 1 {
            set = *self.narrowed.get(&(set, history[read]))?;
            read += 1;
        }
        follow(acceptor, self.sets[set][0], &history[read..])
    }
}
