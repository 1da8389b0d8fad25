//! Where the search starts: the *classic* automata, namely n-gram automata and regular supersets, that are about as
//! large as the budget.

use crate::analysis::source::Source;
use crate::approximate::fitted::Fitted;
use crate::approximate::ngram;
use crate::approximate::regular::Superset;
use crate::error::Result;
use crate::model::{Acceptor, Grammar, Rule};
use crate::numeric::Stage;
use crate::numeric::cancel::attempt;
use crate::numeric::job::require_not_cancelled;
use crate::transform::Exit;
use crate::transform::recursion::is_strongly_regular;

/// A starting point may have this multiple of the states allowed, and is then merged down.
const OVERSIZE: usize = 4;
/// The highest order of n-gram that is tried. It ends the search for sources whose automata grow only slowly with the
/// order.
const HIGHEST_ORDER: usize = 8;
/// The greatest depth of unfolding that is tried. It ends the search for sources whose automata grow only slowly with
/// the depth.
const DEEPEST: usize = 60;
/// The step from one depth to the next is `1 + depth / LEVELS_PER_STRIDE`, since one more deep level changes little.
const LEVELS_PER_STRIDE: usize = 8;
/// Determinising may build `OVERSIZE · (largest + SPARE_STATES)` subsets for a starting point of up to `largest`
/// states, since subsets outnumber the minimal states. The spare states are for the sake of small budgets.
const SPARE_STATES: usize = 250;
/// The most rules with a nonterminal on the right side for which a self-embedding grammar's supersets are tried. With
/// more, they take seconds to build, and either accept nearly everything or are huge.
const MOST_PHRASE_RULES: usize = 2_000;

/// What the two families offer: n-gram automata, and regular supersets.
#[derive(Default)]
pub(super) struct StartingPoints {
    /// The largest n-gram automaton within the budget.
    ngram: Option<Fitted>,
    /// The deepest regular superset within the budget.
    superset: Option<Superset>,
    /// The automata to search from: each family's largest member within the budget, and its first beyond the budget.
    pub acceptors: Vec<Acceptor>,
}

impl StartingPoints {
    pub fn new(source: &Source, budget: usize, max_states: usize) -> Result<Self> {
        let _stage = Stage::new("starting points", 1);
        let largest = budget.saturating_mul(OVERSIZE).min(max_states);
        let most_subsets = (largest + SPARE_STATES)
            .saturating_mul(OVERSIZE)
            .min(max_states);
        let mut points = Self::default();
        points.add_ngrams(source, budget, largest);
        if has_useful_supersets(&source.proper().grammar) {
            points.add_supersets(source, budget, largest, most_subsets);
        }
        // Each family ends at its first error, which would otherwise hide a cancellation.
        require_not_cancelled()?;
        Ok(points)
    }

    /// Each family's largest member within the budget, with its best weights.
    pub fn fitted(self, source: &Source) -> Result<Vec<Fitted>> {
        let superset = self
            .superset
            .map(|superset| attempt(superset.fitted(source)));
        Ok(self
            .ngram
            .into_iter()
            .chain(superset.transpose()?.flatten())
            .collect())
    }

    fn add_ngrams(&mut self, source: &Source, budget: usize, largest: usize) {
        let mut within_budget = None;
        let mut previous_states = 0;
        for order in 1..=HIGHEST_ORDER {
            let Ok(fitted) = ngram::automaton(source.proper(), order) else {
                break;
            };
            let states = fitted.automaton.states.len();
            if states > budget {
                self.acceptors.push(Acceptor::of(&fitted.automaton));
                break;
            }
            // The automaton of the next order has about one state for each arc of this one.
            let next_states = fitted.automaton.arcs.len();
            within_budget = Some(fitted);
            if next_states > largest || states == previous_states {
                break;
            }
            previous_states = states;
        }
        if let Some(fitted) = within_budget {
            if fitted.automaton.states.len() > 1 {
                self.acceptors.push(Acceptor::of(&fitted.automaton));
            }
            self.ngram = Some(fitted);
        }
    }

    fn add_supersets(
        &mut self,
        source: &Source,
        budget: usize,
        largest: usize,
        most_subsets: usize,
    ) {
        let depths =
            std::iter::successors(Some(0), |depth| Some(depth + 1 + depth / LEVELS_PER_STRIDE));
        let unfoldings = depths
            .take_while(|&depth| depth <= DEEPEST)
            .map(Exit::BelowDepth);
        let mut within_budget = None;
        let mut previous_states = None;
        for exit in std::iter::once(Exit::WhereEntered).chain(unfoldings) {
            let is_deep = matches!(exit, Exit::BelowDepth(depth) if depth > 1);
            let Ok(superset) = Superset::new(source, exit, most_subsets) else {
                break;
            };
            let states = superset.acceptor.len();
            if states > budget {
                if states <= largest {
                    self.acceptors.push(superset.acceptor);
                }
                break;
            }
            within_budget = Some(superset);
            if is_deep && previous_states == Some(states) {
                break;
            }
            previous_states = Some(states);
        }
        if let Some(superset) = within_budget {
            self.acceptors.push(superset.acceptor.clone());
            self.superset = Some(superset);
        }
    }
}

fn has_useful_supersets(grammar: &Grammar) -> bool {
    let has_nonterminal = |rule: &&Rule| rule.nonterminals().next().is_some();
    let phrase_rules = grammar.rules.iter().filter(has_nonterminal).count();
    phrase_rules <= MOST_PHRASE_RULES || is_strongly_regular(grammar)
}
