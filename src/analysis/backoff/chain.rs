//! Forward and backward sums over a back-off model's contexts.
//!
//! A context's sum over all words is that over its listed words, plus its back-off weight times what is left of the
//! shorter context's sum when those words are taken out. So one step of either recurrence is linear in the n-grams.

use crate::error::{Error, Result};
use crate::model::Ngrams;
use crate::model::ngram::{BEGIN, END};
use crate::numeric::anderson;

/// The relative residual at which iteration stops, unless back-off weights magnify rounding beyond it.
pub(crate) const TOLERANCE: f64 = 1e-13;
/// The most steps that the test for divergence takes. If it is undecided by then, the sum is left to the iteration.
const DIVERGENCE_STEPS: usize = 300;
/// A context's arrivals are computed as a difference. Their convergence is measured relative to at least this share of
/// the sum that is subtracted from, since a smaller difference has too few digits.
const ARRIVAL_FLOOR: f64 = 0.05;
/// About the number of rounding errors that add up in a context's sum, before its back-off weight multiplies them.
const ROUNDINGS_PER_STEP: f64 = 16.0;

/// An n-gram as a transition of the chain, from its context by its last word.
struct Move {
    /// The n-gram's number in the model.
    number: usize,
    from: usize,
    /// The context after the n-gram, or `None` if it ends the sentence.
    to: Option<usize>,
    /// The position of its suffix among the moves, unless it is a unigram.
    suffix: Option<usize>,
    probability: f64,
}

struct Context {
    /// The context that this one backs off to.
    shorter: usize,
    backoff: f64,
}

/// A [closed](Ngrams::closed) model as a Markov chain over its contexts. Contexts and moves are in order of length, the
/// empty context first.
pub(super) struct Chain {
    contexts: Vec<Context>,
    moves: Vec<Move>,
    start: usize,
    /// For each n-gram, the context after it, or `None` if it ends the sentence.
    after: Vec<Option<usize>>,
    tolerance: f64,
}

impl Chain {
    pub fn new(model: &Ngrams) -> Self {
        let begin = model.words.get(BEGIN);
        let end = model.words.get(END);
        let listed = model.listed_by_context();
        let mut contexts = vec![Context {
            shorter: 0,
            backoff: 0.0,
        }];
        let mut moves = Vec::with_capacity(model.grams.len());
        let mut after = vec![None; model.grams.len()];
        let mut positions = vec![None; model.grams.len()];
        after[Ngrams::ROOT as usize] = Some(0);
        for number in model.by_length().into_iter().map(|number| number as usize) {
            let gram = &model.grams[number];
            let Some(from) = after[gram.context as usize] else {
                continue;
            };
            let Some(shorter) =
                after[gram.suffix as usize].or((Some(gram.word) == end).then_some(0))
            else {
                continue;
            };
            if Some(gram.word) == end {
                after[number] = None;
            } else if listed[number].is_empty() && gram.ln_backoff == 0.0 {
                after[number] = Some(shorter);
            } else {
                let lists_all = listed[number].len() == listed[Ngrams::ROOT as usize].len();
                after[number] = Some(contexts.len());
                contexts.push(Context {
                    shorter,
                    backoff: if lists_all {
                        0.0
                    } else {
                        gram.ln_backoff.exp()
                    },
                });
            }
            if Some(gram.word) != begin {
                positions[number] = Some(moves.len());
                let suffix = positions[gram.suffix as usize];
                moves.push(Move {
                    number,
                    from,
                    to: after[number],
                    suffix,
                    probability: gram.probability(),
                });
            }
        }
        let steepest = contexts
            .iter()
            .map(|context| context.backoff)
            .fold(0.0, f64::max);
        let tolerance = TOLERANCE.max(ROUNDINGS_PER_STEP * f64::EPSILON * steepest);
        let start = after[model.start() as usize].unwrap_or(0);
        Self {
            contexts,
            moves,
            start,
            after,
            tolerance,
        }
    }

    pub fn context_count(&self) -> usize {
        self.contexts.len()
    }

    /// The context after an n-gram, or `None` if that ends the sentence.
    pub fn after(&self, gram: u32) -> Option<usize> {
        self.after[gram as usize]
    }

    /// One step of the backward recurrence: for each context, the sum over next words of their probability times the
    /// value of the context that they lead to.
    pub fn step_back(&self, values: &[f64], value_of_end: f64) -> Vec<f64> {
        let worth = |step: &Move| step.probability * step.to.map_or(value_of_end, |to| values[to]);
        let mut sums = vec![0.0; self.contexts.len()];
        let mut taken_out = vec![0.0; self.contexts.len()];
        for step in &self.moves {
            sums[step.from] += worth(step);
            taken_out[step.from] += step.suffix.map_or(0.0, |suffix| worth(&self.moves[suffix]));
        }
        for (at, context) in self.contexts.iter().enumerate().skip(1) {
            sums[at] += context.backoff * (sums[context.shorter] - taken_out[at]).max(0.0);
        }
        sums
    }

    /// For each n-gram, the total weight of all ways to finish the sentence after it.
    ///
    /// # Errors
    /// [`Error::Divergent`] if that is infinite.
    pub fn backward(&self) -> Result<Vec<f64>> {
        let mut values = vec![1.0; self.contexts.len()];
        let sums = self.step_back(&values, 1.0);
        let gains_weight = sums.iter().any(|&sum| sum > 1.0 + super::SUM_TOLERANCE);
        if gains_weight && self.diverges() {
            return Err(Error::Divergent("the back-off model's contexts".into()));
        }
        values.fill(0.0);
        anderson::fixed_point(&mut values, self.tolerance, |values| {
            values.copy_from_slice(&self.step_back(values, 1.0))
        })?;
        Ok(self
            .after
            .iter()
            .map(|after| after.map_or(1.0, |context| values[context]))
            .collect())
    }

    /// Whether the total weight is proved to diverge. It is if, for some `n`, ending after `n + 1` more words weighs at
    /// least as much as ending after `n` in every context.
    fn diverges(&self) -> bool {
        let mut terms = self.step_back(&vec![0.0; self.contexts.len()], 1.0);
        for _ in 0..DIVERGENCE_STEPS {
            let next = self.step_back(&terms, 0.0);
            if next
                .iter()
                .zip(&terms)
                .all(|(next, term)| next < term || *next == 0.0)
            {
                return false;
            }
            if next.iter().zip(&terms).all(|(next, term)| next >= term) {
                return next[self.start] > 0.0;
            }
            terms = next;
        }
        false
    }

    /// For each context, the weight that backs off into it from longer ones, given the weight that `arrivals` brings
    /// directly into each context.
    fn inflows(&self, arrivals: &[f64]) -> Vec<f64> {
        let mut inflows = vec![0.0; self.contexts.len()];
        for (at, context) in self.contexts.iter().enumerate().skip(1).rev() {
            inflows[context.shorter] += context.backoff * (arrivals[at] + inflows[at]);
        }
        inflows
    }

    /// The weight that takes each move, given the weight that `arrivals` brings directly into each context.
    fn flows(&self, arrivals: &[f64]) -> Vec<f64> {
        let inflows = self.inflows(arrivals);
        // The weight that backs off from a longer context does not reach the words which that context lists itself.
        let mut flows = vec![0.0; self.moves.len()];
        for (at, step) in self.moves.iter().enumerate().rev() {
            let blocked = flows[at];
            flows[at] =
                step.probability * (arrivals[step.from] + (inflows[step.from] - blocked).max(0.0));
            if let Some(suffix) = step.suffix {
                flows[suffix] +=
                    self.contexts[step.from].backoff * (arrivals[step.from] + inflows[step.from]);
            }
        }
        flows
    }

    /// The weight that arrives in each context, given the weight on each move. The start context gets 1 more.
    fn arrivals(&self, flows: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let mut arrivals = vec![0.0; self.contexts.len()];
        arrivals[self.start] = 1.0;
        for (step, flow) in self.moves.iter().zip(flows) {
            if let Some(to) = step.to {
                arrivals[to] += flow;
            }
        }
        arrivals
    }

    /// How often each n-gram is expected in a sentence. The model must be proper and consistent.
    pub fn occurrences(&self) -> Result<Vec<f64>> {
        /// Plain steps that give the rough sizes of the flows, from which the floors below are set.
        const WARM_UP_STEPS: usize = 12;
        let mut arrivals = self.arrivals([]);
        for _ in 0..WARM_UP_STEPS {
            arrivals = self.arrivals(self.flows(&arrivals));
        }
        // An arrival that is a small difference of large flows has no relative precision to converge to. So the
        // iteration runs on each arrival plus a floor.
        let inflows = self.inflows(&arrivals);
        let floors = self.arrivals(
            self.moves
                .iter()
                .map(|step| ARRIVAL_FLOOR * step.probability * inflows[step.from]),
        );
        let raised = |arrivals: Vec<f64>| {
            arrivals
                .into_iter()
                .zip(&floors)
                .map(|(arrival, floor)| arrival + floor)
        };
        let lowered = |values: &[f64]| -> Vec<f64> {
            values
                .iter()
                .zip(&floors)
                .map(|(value, floor)| (value - floor).max(0.0))
                .collect()
        };
        let mut values: Vec<f64> = raised(arrivals).collect();
        anderson::fixed_point(&mut values, self.tolerance, |values| {
            let next = raised(self.arrivals(self.flows(&lowered(values))));
            for (value, next) in values.iter_mut().zip(next) {
                *value = next;
            }
        })?;
        let mut flows = self.flows(&lowered(&values));
        let mut occurrences = vec![0.0; self.after.len()];
        for (at, step) in self.moves.iter().enumerate().rev() {
            occurrences[step.number] = flows[at];
            if let Some(suffix) = step.suffix {
                flows[suffix] += flows[at];
            }
        }
        Ok(occurrences)
    }
}
