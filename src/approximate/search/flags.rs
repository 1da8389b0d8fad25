//! Adding states by a *flag*: one bit of memory that some words set and others clear, such as an open quote or a verb
//! already seen.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::corpus::Corpus;
use super::machine::Machine;
use crate::numeric::{Sorting, parallel};

/// The most classes that may set or clear one flag. Each takes another pass over the candidates.
const MOST_EFFECTS: usize = 8;
/// The number of classes, taken from the commonest down, that are tried for setting or clearing a flag.
const CANDIDATE_CLASSES: usize = 48;
/// The number of blocks of text on which flags are compared. It is small because every candidate reads them all.
const TEXT_BLOCKS: usize = 4;
/// So that repeated rounds try different flags, the first class is drawn at random from the best
/// `1 / CANDIDATES_PER_FIRST_CHOICE` of the candidates.
const CANDIDATES_PER_FIRST_CHOICE: f64 = 3.0;
/// The first class's rank is proportional to a uniform random number raised to this power, which favours the very best.
const RANK_POWER: i32 = 3;

/// What a class does to a flag.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    Keep,
    Set,
    Clear,
}

/// A flag that is being tried: each class's effect on it, and the loss of the machine with that flag.
struct Trial {
    effects: Vec<Effect>,
    loss: f64,
}

/// The product of the machine with a flag. The classes are chosen greedily, beginning with one of the few best.
pub(super) fn with_flag(machine: &Machine, corpus: &Corpus, rng: &mut Pcg64Mcg) -> Machine {
    let classes = machine.classes;
    let text = &corpus.blocks[..corpus.blocks.len().min(TEXT_BLOCKS)].concat()[..];
    let path: Vec<u32> = machine.path(text).map(|arc| arc as u32).collect();
    let mut best = Trial {
        effects: vec![Effect::Keep; classes],
        loss: f64::INFINITY,
    };
    // The end of a sentence leads to the start.
    best.effects[classes - 1] = Effect::Clear;
    for round in 0..MOST_EFFECTS {
        let is_first = round == 0;
        let mut changes = Vec::new();
        for class in 0..classes.min(CANDIDATE_CLASSES) {
            if best.effects[class] == Effect::Keep {
                changes.push((class, Effect::Set));
                if !is_first {
                    changes.push((class, Effect::Clear));
                }
            }
        }
        let trial = |&(class, effect): &(usize, Effect)| {
            let mut effects = best.effects.clone();
            effects[class] = effect;
            Trial {
                loss: loss_with_flag(machine, text, &path, &effects),
                effects,
            }
        };
        let mut trials: Vec<Trial> = parallel::map(changes.iter(), trial);
        trials.sort_ascending(|trial| trial.loss);
        let rank = if is_first {
            (rng.random::<f64>().powi(RANK_POWER) * trials.len() as f64
                / CANDIDATES_PER_FIRST_CHOICE) as usize
        } else {
            0
        };
        match trials.into_iter().nth(rank) {
            Some(trial) if trial.loss < best.loss => best = trial,
            _ => break,
        }
    }
    Machine::explore(classes, (0, false), |(state, flag), class| {
        let flag = match best.effects[class] {
            Effect::Keep => flag,
            Effect::Set => true,
            Effect::Clear => false,
        };
        (machine.next[state as usize * classes + class], flag)
    })
}

/// The loss on `text` of the machine's product with a flag. `path` has the arcs that the machine alone takes there.
fn loss_with_flag(machine: &Machine, text: &[u16], path: &[u32], effects: &[Effect]) -> f64 {
    /// An effect as bits, which spares the loop a branch that cannot be predicted.
    struct Mask {
        keep: usize,
        set: usize,
    }
    let arcs = machine.next.len();
    let mask = |effect: &Effect| match effect {
        Effect::Keep => Mask {
            keep: usize::MAX,
            set: 0,
        },
        Effect::Set => Mask { keep: 0, set: arcs },
        Effect::Clear => Mask { keep: 0, set: 0 },
    };
    let masks: Vec<Mask> = effects.iter().map(mask).collect();
    // While the flag is set, arcs are counted in the second half.
    let mut counts = vec![0u32; 2 * arcs];
    let mut offset = 0;
    for (&arc, &class) in path.iter().zip(text) {
        counts[offset + arc as usize] += 1;
        let mask = &masks[class as usize];
        offset = (offset & mask.keep) | mask.set;
    }
    Machine::fitted_loss(&counts, machine.classes)
}
