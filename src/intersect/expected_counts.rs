//! How often a source's sentences use each arc of an automaton, by whichever route is cheapest.

use super::deduction::EDGE_BYTES;
use super::dense::{self, Plan, Thresholds};
use super::rejection::{Rejection, shortest_rejected};
use super::sums::Sums;
use super::{Digits, Iteration, local, sparse};
use crate::analysis::ambiguity::{Ambiguity, ambiguity, completion};
use crate::analysis::paths::Paths;
use crate::analysis::source::{Proper, Source};
use crate::error::{Error, Result};
use crate::model::{Acceptor, Automaton};
use crate::numeric::cancel::attempt;
use crate::numeric::{Accuracy, Weight, memory};
use crate::transform::{Product, remove_empty_arcs};

/// The natural logarithm of the count that an arc is given if its own may have underflowed to zero.
const LN_VANISHING_COUNT: f64 = -1000.0;
/// A trial of the sparse route gets one edge for this number of multiplications in a dense sweep, so that a failed
/// trial costs little beside the sweeps.
const PRODUCTS_PER_TRIAL_EDGE: f64 = 1e3;
/// The multiplications in a dense sweep for each edge of a trial, if the automaton [is crowded](is_crowded) and the
/// trial is thus likely to fail.
const PRODUCTS_PER_TRIAL_EDGE_IF_CROWDED: f64 = 1e5;
/// The number of edges that are tried before a large job is refused. Its estimate of memory assumes that every pair of
/// states is used, and may be far too high.
pub(super) const TRIAL_EDGES: usize = 2_000_000;
/// The fewest edges in a trial for a nearly critical source, for which sweeps are accurate enough but slow.
const NEARLY_CRITICAL_TRIAL_EDGES: usize = TRIAL_EDGES / 100;
/// An accepted mass within this of 1 may be exactly 1, so only a complete search can say whether some sentence is
/// rejected.
const DOUBTFUL_SHORTFALL: f64 = 1e-6;
/// An automaton is *crowded* if on average a state has an arc for at least one in this number of words.
const CROWDED_WORDS_PER_ARC: usize = 4;

#[derive(Debug, Clone)]
pub(crate) struct ExpectedCounts {
    /// The source's probability of the accepted sentences.
    pub coverage: Weight,
    pub rejection: Rejection,
    /// Each slot's expected count, given acceptance. `None` if a critical source makes their sum infinite.
    pub counts: Option<Vec<Weight>>,
    pub iteration: Option<Iteration>,
}

impl ExpectedCounts {
    /// The correct digits in sums of these counts, given the accuracy `of_source` of the source's own expectations.
    pub fn accuracy(&self, of_source: Accuracy) -> Accuracy {
        self.iteration
            .map_or(of_source, |iteration| iteration.accuracy.min(of_source))
    }
}

/// The expected count of each of the automaton's slots in the source's accepted sentences, to eight digits each.
///
/// # Errors
/// [`Error::Ambiguous`] if the automaton has two paths for a string of the source's words; [`Error::TooLarge`].
pub(crate) fn expected_counts(source: &Source, automaton: &Automaton) -> Result<ExpectedCounts> {
    expected_counts_with(source, automaton, Digits::InEach)
}

/// [`expected_counts`], for a caller that needs the counts to be accurate only as `digits` says.
pub(crate) fn expected_counts_with(
    source: &Source,
    automaton: &Automaton,
    digits: Digits,
) -> Result<ExpectedCounts> {
    count(source, automaton, digits, Acceptance::Unknown)
}

/// [`expected_counts`] for an automaton that was built to accept every sentence. It skips the proof of that, which can
/// cost more than counting.
pub(crate) fn expected_counts_in_superset(
    source: &Source,
    automaton: &Automaton,
) -> Result<ExpectedCounts> {
    count(
        source,
        automaton,
        Digits::InEach,
        Acceptance::OfEverySentence,
    )
}

/// What the caller knows of the sentences that an automaton accepts.
#[derive(Clone, Copy, PartialEq)]
enum Acceptance {
    Unknown,
    OfEverySentence,
}

fn count(
    source: &Source,
    automaton: &Automaton,
    digits: Digits,
    acceptance: Acceptance,
) -> Result<ExpectedCounts> {
    let acceptor = Acceptor::over(automaton, source.words());
    require_unambiguous(source, &acceptor)?;
    let unfolded = remove_empty_arcs(acceptor)?;
    let acceptor = &unfolded.acceptor;
    let accepts_all =
        acceptance == Acceptance::OfEverySentence || acceptor.is_universal(source.words().len());
    let sums = match &source.automaton {
        _ if acceptor.starts.is_empty() => nothing(acceptor),
        Some(paths) => of_automaton(paths, acceptor)?,
        None if source.proper().has_endless_mean()
            && (accepts_all || shortest_rejected(source, acceptor)? == Rejection::None) =>
        {
            return Ok(ExpectedCounts {
                coverage: Weight::ONE,
                rejection: Rejection::None,
                counts: None,
                iteration: None,
            });
        }
        None => of_grammar(source.proper(), acceptor, digits)?,
    };
    let rejection = match sums.covers {
        _ if accepts_all => Rejection::None,
        Some(true) => Rejection::None,
        None if sums.mass.is_near_one(DOUBTFUL_SHORTFALL) => shortest_rejected(source, acceptor)?,
        _ => attempt(shortest_rejected(source, acceptor))?.unwrap_or(Rejection::Unnamed),
    };
    let coverage = if rejection == Rejection::None || sums.mass > Weight::ONE {
        Weight::ONE
    } else {
        sums.mass
    };
    Ok(ExpectedCounts {
        coverage,
        rejection,
        counts: Some(unfolded.fold(sums.counts)),
        iteration: sums.iteration,
    })
}

fn require_unambiguous(source: &Source, acceptor: &Acceptor) -> Result<()> {
    if acceptor.is_deterministic() {
        return Ok(());
    }
    match ambiguity(acceptor, &acceptor.useful_states()) {
        Ambiguity::None => Ok(()),
        Ambiguity::Witness(prefix, state) => {
            let words = [prefix, completion(acceptor, state)].concat();
            Err(Error::Ambiguous(source.words().sentence(&words)))
        }
        Ambiguity::Unknown => Err(Error::too_large(
            "the automaton is too large to prove unambiguous within the limits of work and memory",
        )),
    }
}

/// The sums if no sentence is accepted.
fn nothing(acceptor: &Acceptor) -> Sums {
    Sums {
        mass: Weight::ZERO,
        counts: vec![Weight::ZERO; acceptor.slot_count],
        covers: Some(false),
        may_have_underflowed: false,
        iteration: None,
    }
}

/// Whether the states have arcs for a large share of the words, so that most pairs of states are likely to be in use.
pub(super) fn is_crowded(acceptor: &Acceptor, words: usize) -> bool {
    CROWDED_WORDS_PER_ARC * acceptor.steps.item_count() >= acceptor.len() * words
}

/// Tries the local route, then the sparse one within a budget, then the dense one, then the sparse one again.
fn of_grammar(source: &Proper, acceptor: &Acceptor, digits: Digits) -> Result<Sums> {
    if acceptor.is_deterministic()
        && source.size().is_finite()
        && let Some(sums) = local::sums(source, acceptor)?
    {
        return Ok(sums);
    }
    let bytes = Plan::bytes(source, acceptor);
    let limit = memory::limit();
    let crowded = is_crowded(acceptor, source.grammar.words.len());
    let most_edges = (limit / EDGE_BYTES) as usize;
    let trial_edges = TRIAL_EDGES.min(most_edges);
    let job = format!(
        "intersecting {} rules with {} states",
        source.grammar.rules.len(),
        acceptor.len()
    );
    if bytes > limit {
        let budget = if crowded { trial_edges } else { most_edges };
        return sparse::sums(source, acceptor, budget)?.ok_or_else(|| memory::refusal(bytes, &job));
    }

    let plan = Plan::new(source, acceptor, digits);
    let written = plan.products() * EDGE_BYTES;
    let last_budget = if crowded && written > limit {
        trial_edges
    } else {
        most_edges
    };
    let last_resort = |failure: Error| sparse::sums(source, acceptor, last_budget)?.ok_or(failure);
    if source.size().is_infinite() {
        return last_resort(Error::too_large(format!(
            "{job} is too dense to sum for a critical grammar"
        )));
    }
    let try_sparse = |budget| attempt(sparse::sums(source, acceptor, budget)).map(Option::flatten);
    let budget = trial_budget(source, &plan, crowded);
    if budget > source.grammar.rules.len()
        && let Some(sums) = try_sparse(budget.min(most_edges))?
    {
        return Ok(sums);
    }
    match dense::sums(&plan, Thresholds::default()) {
        Ok(Some(sums)) if sums.may_have_underflowed => {
            if budget < TRIAL_EDGES
                && let Some(exact) = try_sparse(trial_edges)?
            {
                return Ok(exact);
            }
            Ok(with_positive_counts(sums, acceptor))
        }
        Ok(Some(sums)) => Ok(sums),
        Ok(None) => last_resort(memory::refusal(written, &job)),
        Err(failure @ Error::NotConverged(_)) => last_resort(failure),
        Err(other) => Err(other),
    }
}

/// The budget of edges for a first trial of the sparse route, which keeps every digit and never underflows. The trial
/// costs a small part of what dense sweeps would. It gets more edges where sweeps would be inaccurate or slow.
fn trial_budget(source: &Proper, plan: &Plan, crowded: bool) -> usize {
    let per_edge = if crowded {
        PRODUCTS_PER_TRIAL_EDGE_IF_CROWDED
    } else {
        PRODUCTS_PER_TRIAL_EDGE
    };
    let budget = (plan.products() / per_edge) as usize;
    if plan.accuracy() < Accuracy::PROMISED || source.has_tiny_rules() {
        budget.max(TRIAL_EDGES)
    } else if source.is_nearly_critical() {
        budget.max(NEARLY_CRITICAL_TRIAL_EDGES)
    } else {
        budget
    }
}

/// Replaces each count of zero, which may have underflowed, by a positive one that is too small to change any sum. So
/// no arc that a sentence needs is dropped.
fn with_positive_counts(mut sums: Sums, acceptor: &Acceptor) -> Sums {
    for (_, slot) in acceptor.slots() {
        let count = &mut sums.counts[slot as usize];
        if count.is_zero() {
            *count = Weight::from_ln(LN_VANISHING_COUNT);
        }
    }
    sums
}

/// The sums for a source that is an automaton, whose intersection is the product automaton.
fn of_automaton(source: &Automaton, acceptor: &Acceptor) -> Result<Sums> {
    let arcs_per_state = 1.0 + source.arcs.len() as f64 / source.states.len() as f64;
    let state_bytes = EDGE_BYTES * arcs_per_state;
    let most_states = (memory::limit() / state_bytes) as usize;
    let Some(product) = attempt(Product::new(&Acceptor::of(source), acceptor, most_states))? else {
        let bytes = state_bytes * source.states.len() as f64 * acceptor.len() as f64;
        return Err(memory::refusal(bytes, "the product of the two automata"));
    };
    let (weighted, slots) = product.weighted(source);
    let paths = match Paths::of(&weighted) {
        Err(Error::EmptyLanguage(_)) => return Ok(nothing(acceptor)),
        paths => paths?,
    };
    let mut counts = vec![Weight::ZERO; acceptor.slot_count];
    for (count, slot) in paths.counts().zip(slots) {
        if let Some(slot) = slot {
            counts[slot as usize] += count;
        }
    }
    Ok(Sums {
        mass: paths.total,
        counts,
        covers: None,
        may_have_underflowed: false,
        iteration: None,
    })
}
