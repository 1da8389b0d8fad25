//! Beam search that builds a constraint's states as it reaches them, for constraints that are too large to write out.

use indexmap::IndexMap;

use crate::decode::constraint::initials::Initials;
use crate::decode::constraint::{Constraint, State};
use crate::decode::pruning::keep_best;
use crate::decode::transcript::{Letter, Transcript};
use crate::decode::{LOG_ZERO, Sum};
use crate::model::frames::Matrix;
use crate::numeric::{Map, Numbering};

/// A hypothesis is dropped if it is more than `MARGIN · width^¼` nats behind the best, so that a wider beam also looks
/// further.
const MARGIN: f64 = 6.0;

/// A sequence of letters, stored as its last letter and a link to those before.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Prefix {
    /// The number of the sequence that is one label shorter.
    parent: u32,
    label: u32,
    piece: u32,
}

const EMPTY: Prefix = Prefix {
    parent: u32::MAX,
    label: u32::MAX,
    piece: u32::MAX,
};

#[derive(Clone, Copy)]
struct Hypothesis {
    state: State,
    prefix: Prefix,
    /// The label of the last frame.
    last: u32,
    score: f64,
    lookahead: f64,
}

impl Hypothesis {
    /// The score with the lookahead, by which hypotheses are ranked and pruned.
    #[inline]
    fn worth(&self) -> f64 {
        self.score + self.lookahead
    }
}

/// A label that is likely enough at the current frame to extend a hypothesis.
struct LikelyLabel {
    label: u32,
    ln: f64,
    initial: Initials,
}

/// What two hypotheses must share to be merged.
#[derive(PartialEq, Eq, Hash)]
struct Future {
    state: State,
    last: u32,
    /// The letters so far, if hypotheses with different texts are kept apart.
    prefix: Option<Prefix>,
}

/// The prefixes that have been extended.
#[derive(Default)]
struct Prefixes {
    numbers: Numbering<Prefix>,
    /// The frame at which each prefix was first extended.
    frames: Vec<u32>,
}

impl Prefixes {
    fn number(&mut self, prefix: Prefix, frame: usize) -> u32 {
        let (number, is_new) = self.numbers.insert_full(prefix);
        if is_new {
            self.frames.push(frame as u32);
        }
        number as u32
    }

    fn backtrace(&self, mut prefix: Prefix) -> Vec<Letter> {
        let mut letters = Vec::new();
        while prefix != EMPTY {
            let parent = prefix.parent as usize;
            letters.push(Letter::near(prefix.piece, self.frames[parent] as usize));
            prefix = self.numbers[parent];
        }
        letters.reverse();
        letters
    }
}

/// The hypotheses of the next frame, as they come in.
struct NextFrame {
    hypotheses: Vec<Hypothesis>,
    /// For each future, the index of its hypothesis in `hypotheses`.
    places: Map<Future, usize>,
    /// The best worth so far less `margin`. A hypothesis must be worth more to be kept.
    floor: f64,
    margin: f64,
    sum: Sum,
    /// Whether hypotheses with different letters are kept apart.
    by_text: bool,
}

impl NextFrame {
    #[inline]
    fn offer(&mut self, new: Hypothesis) {
        if new.worth() > self.floor {
            self.floor = self.floor.max(new.worth() - self.margin);
            let place = self.places.entry(Future {
                state: new.state,
                last: new.last,
                prefix: self.by_text.then_some(new.prefix),
            });
            let at = *place.or_insert(self.hypotheses.len());
            match self.hypotheses.get_mut(at) {
                Some(known) => {
                    let better = if new.score > known.score { new } else { *known };
                    *known = Hypothesis {
                        score: self.sum.of(known.score, new.score),
                        ..better
                    };
                }
                None => self.hypotheses.push(new),
            }
        }
    }

    /// Puts the best `width` hypotheses in `beam`, and starts afresh.
    fn prune_into(&mut self, beam: &mut Vec<Hypothesis>, width: usize) {
        beam.clear();
        beam.extend(
            self.hypotheses
                .drain(..)
                .filter(|new| new.worth() > self.floor),
        );
        keep_best(beam, width, Hypothesis::worth);
        // With the best first, the next frame's floor rises early.
        if let Some(best) =
            (0..beam.len()).max_by(|&a, &b| beam[a].worth().total_cmp(&beam[b].worth()))
        {
            beam.swap(0, best);
        }
        self.places.clear();
        self.floor = LOG_ZERO;
    }
}

/// The best `count` texts that survive to the last frame, best first.
///
/// In a search for the one best path, hypotheses merge if they agree in state and last label. For sums over alignments,
/// or for several texts, they must also have the same letters.
pub(super) fn search(
    constraint: &Constraint,
    usable: &[u32],
    matrix: &Matrix,
    sum: Sum,
    count: usize,
    width: usize,
) -> Vec<Transcript> {
    let labels = &constraint.labels;
    let mut prefixes = Prefixes::default();
    let mut beam = vec![Hypothesis {
        state: constraint.start(),
        prefix: EMPTY,
        last: labels.blank,
        score: 0.0,
        lookahead: 0.0,
    }];
    let mut next = NextFrame {
        hypotheses: Vec::new(),
        places: Map::default(),
        floor: LOG_ZERO,
        margin: MARGIN * (width as f64).powf(0.25),
        sum,
        by_text: count > 1 || sum == Sum::All,
    };
    let usable: Vec<(u32, Initials)> = usable
        .iter()
        .map(|&label| (label, constraint.initial_of(label)))
        .collect();
    let mut likeliest = Vec::new();
    let mut moves = Vec::new();
    for (frame, row) in matrix.rows().enumerate() {
        // The best hypothesis can always read a blank, so a label that is more than the margin below the blank is not
        // tried.
        let least = row[labels.blank as usize] - next.margin;
        likeliest.clear();
        for &(label, initial) in &usable {
            let ln = row[label as usize];
            if ln > least {
                likeliest.push(LikelyLabel { label, ln, initial });
            }
        }
        likeliest.sort_unstable_by(|a, b| b.ln.total_cmp(&a.ln).then(a.label.cmp(&b.label)));
        for old in &beam {
            let staying = |last: u32| Hypothesis {
                last,
                score: old.score + row[last as usize],
                ..*old
            };
            next.offer(staying(labels.blank));
            if old.last != labels.blank {
                next.offer(staying(old.last));
            }
            // A prefix gets a number only once something extends it.
            let mut number = None;
            let mut known_initials = None;
            for &LikelyLabel { label, ln, initial } in &likeliest {
                let score = old.score + ln;
                if score + old.lookahead <= next.floor {
                    break;
                }
                let initials =
                    known_initials.get_or_insert_with(|| constraint.next_initials(old.state));
                if label == old.last || !initials.meet(initial) {
                    continue;
                }
                moves.clear();
                constraint.add_moves(old.state, label, &mut moves);
                for step in &moves {
                    let Some(lookahead) = constraint.lookahead(step.to) else {
                        continue;
                    };
                    let mut new = Hypothesis {
                        state: step.to,
                        last: label,
                        score: score + step.ln,
                        lookahead,
                        ..*old
                    };
                    let is_idle_space = Some(label) == labels.space
                        && (old.prefix == EMPTY || old.prefix.label == label);
                    if new.worth() > next.floor && !is_idle_space {
                        let parent =
                            *number.get_or_insert_with(|| prefixes.number(old.prefix, frame));
                        new.prefix = Prefix {
                            parent,
                            label,
                            piece: step.piece,
                        };
                    }
                    next.offer(new);
                }
            }
        }
        next.prune_into(&mut beam, width);
    }
    for end in &mut beam {
        end.score += constraint.stop(end.state);
    }
    beam.retain(|end| end.score > LOG_ZERO);
    beam.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut texts = IndexMap::new();
    for end in &beam {
        if texts.len() < count {
            let transcript = Transcript::of_letters(&prefixes.backtrace(end.prefix), labels);
            texts.entry(transcript.text.clone()).or_insert(transcript);
        }
    }
    texts.into_values().collect()
}
