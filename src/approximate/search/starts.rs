//! Where the search starts: the classic automata that are about as large as the budget.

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

/// A starting point may have so many times the states allowed, and is then merged down.
const OVERSIZE: usize = 4;
/// The last members of the two families that are tried, for sources whose automata grow only slowly.
const HIGHEST_ORDER: usize = 8;
const DEEPEST: usize = 60;
/// Depths go up by one, and one more for each so many levels, since a deep level changes little.
const LEVELS_PER_STRIDE: usize = 8;
/// Subsets outnumber the minimal states, so determinising may build `OVERSIZE` times as many, after adding so many for
/// the sake of small budgets.
const SPARE_STATES: usize = 250;
/// With more rules than this that have a nonterminal, the supersets of a grammar that nests take seconds to build, and
/// either accept nearly everything or are huge.
const MOST_PHRASE_RULES: usize = 2_000;

/// What the two families offer: n-gram automata, and regular supersets.
#[derive(Default)]
pub(super) struct StartingPoints {
    /// Each family's largest member within the budget.
    ngram: Option<Fitted>,
    superset: Option<Superset>,
    /// To search from: those, and each family's next.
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
        // A family ends at its first failure, which must not pass for one that was cancelled.
        require_not_cancelled()?;
        Ok(points)
    }

    /// Those within the budget, with their best weights.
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
            // The next order has a state for each of these arcs; the bigram, for each word.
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
