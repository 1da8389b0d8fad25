//! pocketsphinx's finite-state grammars.

mod shortcuts;

use std::fmt::Write;

use indexmap::IndexMap;

use super::lattice::{self, SingleEnd};
use crate::error::{Result, Warnings, message};
use crate::formats::text::{Text, line, number, spelling};
use crate::model::{Arc, Automaton, StateId, WordId};
use crate::numeric::{Scalar, Weight};

const HELP: &str = "the lines are: FSG_BEGIN, NUM_STATES n, START_STATE s, FINAL_STATE f, TRANSITION \
     from to p [word], FSG_END";
/// The smallest probability that is written. pocketsphinx reads probabilities in single precision, and refuses zero.
pub(crate) const SMALLEST_PROBABILITY: f64 = 1e-37;

/// The number of decimals with which pocketsphinx writes every probability.
const POCKETSPHINX_DECIMALS: usize = 6;
/// Probabilities that a person rounded may sum to this much, and be meant to sum to 1.
const LARGEST_ROUNDED_SUM: f64 = 1.01;

/// An arc without its weight. pocketsphinx keeps only one of each.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Transition {
    from: StateId,
    to: StateId,
    word: WordId,
}

impl Transition {
    fn is_empty_loop(self) -> bool {
        self.from == self.to && self.word == WordId::EMPTY
    }
}

/// Reads an FSG. As pocketsphinx does, it drops empty loops, and of arcs with the same ends and word keeps the
/// likeliest.
pub(in crate::formats) fn read(text: &Text, warnings: &mut Warnings) -> Result<Automaton> {
    let mut automaton = lattice::empty();
    let mut size = 0;
    let mut weights = IndexMap::<Transition, Weight>::new();
    let mut has_ended = false;
    let mut first_dropped = None;
    let mut is_written_by_pocketsphinx = true;
    let from_header = text
        .statements()
        .skip_while(|line| !line.text.starts_with("FSG_BEGIN"));
    for line in from_header.skip(1) {
        let state = |field: &str| match number::count(field, &line)? {
            state if state < size => Ok(StateId::from(state)),
            state => Err(line.error(
                format_args!("there is no state {state} among the {size} declared"),
                "states count from 0, and NUM_STATES comes first",
            )),
        };
        match line::fields(line.text) {
            (["NUM_STATES" | "N", count, ..], 2) => size = number::count(count, &line)?,
            (["START_STATE" | "S", start, ..], 2) => {
                automaton.starts = vec![lattice::unweighted(state(start)?)]
            }
            (["FINAL_STATE" | "F", last, ..], 2) => {
                automaton.finals.push(lattice::unweighted(state(last)?))
            }
            (["TRANSITION" | "T", from, to, probability, word, _], 4 | 5) => {
                let from = state(from)?;
                let to = state(to)?;
                let (weight, _) = number::weight(probability, &line)?;
                is_written_by_pocketsphinx &= probability
                    .split_once('.')
                    .is_some_and(|(_, decimals)| decimals.len() == POCKETSPHINX_DECIMALS);
                let word = match word {
                    "" => WordId::EMPTY,
                    _ => automaton.words.intern(word),
                };
                let transition = Transition { from, to, word };
                let known = weights.get(&transition).copied();
                if transition.is_empty_loop() || known.is_some() {
                    first_dropped.get_or_insert(line);
                }
                if !transition.is_empty_loop() && known.is_none_or(|known| known < weight) {
                    weights.insert(transition, weight);
                }
            }
            (["FSG_END", ..], _) => {
                has_ended = true;
                break;
            }
            _ => return Err(line.error("this is no line of an FSG", HELP)),
        }
    }
    if !has_ended || automaton.starts.is_empty() || automaton.finals.is_empty() {
        let cause =
            "the grammar lacks its beginning, start, final state or end; the file may be cut short";
        return Err(text.last_line().error(cause, HELP));
    }
    if let Some(line) = first_dropped {
        warnings.push(message!(
            "{}: as in pocketsphinx, empty loops are dropped, and of repeated arcs the likeliest \
             is kept",
            line.place()
        ));
    }
    for (Transition { from, to, word }, weight) in weights {
        automaton.arcs.push(Arc {
            from,
            to,
            word,
            weight,
        });
    }
    lattice::number_states(&mut automaton);
    drop_shortcuts(&mut automaton, is_written_by_pocketsphinx, text, warnings);
    Ok(automaton)
}

/// Drops the empty arcs that pocketsphinx adds as shortcuts for paths of empty arcs. An arc may match such a path by
/// chance, so they are dropped only if pocketsphinx wrote the file, or if one of them leaves a state whose
/// probabilities sum to more than 1.
fn drop_shortcuts(
    automaton: &mut Automaton,
    is_written_by_pocketsphinx: bool,
    text: &Text,
    warnings: &mut Warnings,
) {
    let shortcuts = shortcuts::find(automaton);
    let sums = automaton.weight_sums();
    let is_in_excess = |&at: &usize| sums[automaton.arcs[at].from].to_f64() > LARGEST_ROUNDED_SUM;
    if shortcuts.is_empty() || !(is_written_by_pocketsphinx || shortcuts.iter().any(is_in_excess)) {
        return;
    }
    warnings.push(message!(
        "{}: pocketsphinx adds a shortcut for each path of empty arcs; they are dropped, so that \
         no path counts twice ({} in all)",
        text.place(),
        shortcuts.len()
    ));
    let numbered = std::mem::take(&mut automaton.arcs).into_iter().enumerate();
    automaton.arcs = numbered
        .filter(|(at, _)| shortcuts.binary_search(at).is_err())
        .map(|(_, arc)| arc)
        .collect();
}

/// The FSG text of an automaton, which must be proper. Arcs with the same ends and word are summed, and empty loops are
/// folded into their state's other arcs, since pocketsphinx would drop both.
pub(in crate::formats) fn write(
    automaton: &Automaton,
    name: &str,
    warnings: &mut Warnings,
) -> String {
    let words = spelling::unspaced(&automaton.words, |_| false, warnings);
    let mut states = automaton.states.len();
    let start = SingleEnd::start(&automaton.starts, &mut states, |_| true);
    let end = SingleEnd::finish(automaton, &mut states);

    let mut weights = IndexMap::<Transition, Weight>::new();
    let mut empty_loops = vec![Weight::ZERO; states];
    let arcs = start.arcs.iter().chain(&automaton.arcs).chain(&end.arcs);
    for &Arc {
        from,
        to,
        word,
        weight,
    } in arcs.filter(|arc| !arc.weight.is_zero())
    {
        let transition = Transition { from, to, word };
        let sum = if transition.is_empty_loop() {
            &mut empty_loops[from]
        } else {
            weights.entry(transition).or_default()
        };
        if !sum.is_zero() {
            warnings.push("arcs with the same ends and word are summed into one");
        }
        *sum += weight;
    }

    let mut out = format!(
        "FSG_BEGIN {name}\nNUM_STATES {states}\nSTART_STATE {}\nFINAL_STATE {}\n",
        start.state.0, end.state.0
    );
    for (Transition { from, to, word }, weight) in weights {
        let looping = empty_loops[from].star().unwrap_or(Weight::INFINITY);
        let probability = (weight * looping).to_f64();
        if probability < SMALLEST_PROBABILITY {
            warnings.push(format!(
                "probabilities below {SMALLEST_PROBABILITY:e} are raised to that, for pocketsphinx"
            ));
        }
        let probability = Weight::new(probability.clamp(SMALLEST_PROBABILITY, 1.0));
        _ = write!(out, "TRANSITION {} {} {probability}", from.0, to.0);
        if word != WordId::EMPTY {
            out.extend([" ", &words[word]]);
        }
        out.push('\n');
    }
    out + "FSG_END\n"
}
