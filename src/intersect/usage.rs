//! How often a source's sentences use each arc of an automaton, by whichever route is cheapest.

use super::deduction::EDGE_BYTES;
use super::dense::{self, Plan};
use super::rejection::{Rejection, shortest_rejected};
use super::{Digits, Iteration, Sums, local, sparse};
use crate::analysis::ambiguity::{Ambiguity, ambiguity, completion};
use crate::analysis::paths::Paths;
use crate::analysis::source::{Proper, Source};
use crate::error::{Error, Result};
use crate::model::{Acceptor, Automaton};
use crate::numeric::{Weight, memory};
use crate::transform::{Product, remove_empty_arcs};

/// Past this expected size of a derivation, sweeps lose digits that Newton's method keeps.
const NEARLY_CRITICAL: f64 = 1e3;
/// Past this, sweeps cannot give eight digits at all.
const TOO_CRITICAL_TO_SWEEP: f64 = 1e6;
/// Edges that are tried before a large job is refused on its estimate, which assumes that every pair of states is used.
pub(super) const TRIAL_EDGES: usize = 2_000_000;

#[derive(Debug, Clone)]
pub(crate) struct Usage {
    /// The source's probability of the accepted sentences.
    pub coverage: Weight,
    pub rejection: Rejection,
    /// Each slot's expected count, given acceptance. `None` if a critical source makes their sum infinite.
    pub counts: Option<Vec<Weight>>,
    pub iteration: Option<Iteration>,
}

/// # Errors
/// [`Error::Ambiguous`] if the automaton has two paths for a string of the source's words; [`Error::TooLarge`].
pub(crate) fn usage(source: &Source, automaton: &Automaton) -> Result<Usage> {
    usage_with(source, automaton, Digits::InEach)
}

/// The same, for a caller who may need less.
pub(crate) fn usage_with(source: &Source, automaton: &Automaton, digits: Digits) -> Result<Usage> {
    let acceptor = Acceptor::over(automaton, source.words());
    if !acceptor.is_deterministic() {
        match ambiguity(&acceptor, &acceptor.useful_states()) {
            Ambiguity::None => {}
            Ambiguity::Witness(words, state) => {
                return Err(Error::Ambiguous(source.words().sentence(&[words, completion(&acceptor, state)].concat())));
            }
            Ambiguity::Unknown => {
                return Err(Error::TooLarge("the automaton is too large to prove unambiguous".into()));
            }
        }
    }
    let unfolded = remove_empty_arcs(acceptor)?;
    let acceptor = &unfolded.acceptor;
    let universal = acceptor.is_universal(source.words().len());
    let sums = match &source.automaton {
        _ if acceptor.starts.is_empty() => nothing(acceptor),
        Some(paths) => of_automaton(paths, acceptor)?,
        None if source.proper().has_endless_mean()
            && (universal || shortest_rejected(source, acceptor)? == Rejection::None) =>
        {
            return Ok(Usage { coverage: Weight::ONE, rejection: Rejection::None, counts: None, iteration: None });
        }
        None => of_grammar(source.proper(), acceptor, digits)?,
    };
    let rejection = match sums.covers {
        _ if universal => Rejection::None,
        Some(true) => Rejection::None,
        None if sums.mass.is_near_one(1e-6) => shortest_rejected(source, acceptor)?,
        _ => shortest_rejected(source, acceptor).unwrap_or(Rejection::Unnamed),
    };
    let coverage = if rejection == Rejection::None || sums.mass > Weight::ONE { Weight::ONE } else { sums.mass };
    Ok(Usage { coverage, rejection, counts: Some(unfolded.fold(sums.counts)), iteration: sums.iteration })
}

fn nothing(acceptor: &Acceptor) -> Sums {
    Sums { mass: Weight::ZERO, counts: vec![Weight::ZERO; acceptor.slot_count], covers: Some(false), iteration: None }
}

/// Whether states have arcs for so many of the words that most pairs of states are likely to be in use.
pub(super) fn is_crowded(acceptor: &Acceptor, words: usize) -> bool {
    4 * acceptor.steps.item_count() >= acceptor.len() * words
}

fn of_grammar(source: &Proper, acceptor: &Acceptor, digits: Digits) -> Result<Sums> {
    if acceptor.is_deterministic()
        && source.size() < TOO_CRITICAL_TO_SWEEP
        && let Some(sums) = local::sums(source, acceptor)?
    {
        return Ok(sums);
    }
    let (bytes, limit, words) = (Plan::bytes(source, acceptor), memory::limit(), source.grammar.words.len());
    let (most_edges, crowded) = ((limit / EDGE_BYTES) as usize, is_crowded(acceptor, words));
    let job = format!("intersecting {} rules with {} states", source.grammar.rules.len(), acceptor.len());
    if bytes > limit {
        let budget = if crowded { TRIAL_EDGES.min(most_edges) } else { most_edges };
        return sparse::sums(source, acceptor, budget)?.ok_or_else(|| memory::refusal(bytes, &job));
    }

    let plan = Plan::new(source, acceptor, digits);
    let mut failure = None;
    if source.size() < TOO_CRITICAL_TO_SWEEP && !source.has_tiny_rules() {
        // A trial of the sparse route costs a small part of what the sweeps would.
        let budget = (plan.products() / if crowded { 1e5 } else { 1e3 }) as usize;
        let budget = if source.size() > NEARLY_CRITICAL { budget.max(TRIAL_EDGES / 10) } else { budget };
        if budget > source.grammar.rules.len()
            && let Ok(Some(sums)) = sparse::sums(source, acceptor, budget.min(most_edges))
        {
            return Ok(sums);
        }
        match dense::sums(&plan) {
            Ok(Some(sums)) => return Ok(sums),
            other => failure = other.err(),
        }
    }
    let written = plan.products() * EDGE_BYTES;
    let budget = if crowded && written > limit { TRIAL_EDGES.min(most_edges) } else { most_edges };
    sparse::sums(source, acceptor, budget)?.ok_or_else(|| failure.unwrap_or_else(|| memory::refusal(written, &job)))
}

/// With an automaton for a source, the intersection is the product automaton.
fn of_automaton(source: &Automaton, acceptor: &Acceptor) -> Result<Sums> {
    let arcs_per_state = 1.0 + source.arcs.len() as f64 / source.states.len() as f64;
    let state_bytes = EDGE_BYTES * arcs_per_state;
    let product =
        Product::new(&Acceptor::of(source), acceptor, (memory::limit() / state_bytes) as usize).map_err(|_| {
            memory::refusal(
                state_bytes * source.states.len() as f64 * acceptor.len() as f64,
                "the product of the two automata",
            )
        })?;
    let (weighted, slots) = product.weighted(source);
    let paths = match Paths::of(&weighted) {
        Err(Error::EmptyLanguage(_)) => return Ok(nothing(acceptor)),
        paths => paths?,
    };
    let mut counts = vec![Weight::ZERO; acceptor.slot_count];
    paths
        .counts()
        .zip(slots)
        .filter_map(|(count, slot)| Some((count, slot?)))
        .for_each(|(count, slot)| counts[slot as usize] += count);
    Ok(Sums { mass: paths.total, counts, covers: None, iteration: None })
}
