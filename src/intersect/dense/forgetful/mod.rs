//! A faster solver for the inside matrices, if the automaton *forgets*: after a few words its state hardly depends on
//! where it began. Such an automaton mixes fast, so the rows of an inside matrix are nearly alike.
//!
//! The slow part of plain iteration lies in the matrices' [mean rows](mean_rows), and those can be solved for with
//! vectors alone. What a rule adds beyond the mean row shrinks with every nonterminal in it. So the long rules, which
//! take most of the products, need few evaluations.
//!
//! The rules are therefore [split] into *frequent* and *rare* ones, by how often they are evaluated. A *round* sums the
//! rare rules once, *holds* that sum fixed while it sweeps the frequent rules a few times, and then solves for the mean
//! rows. `docs/mathematics.md` has the equations, under "Forgetting".
//!
//! Products are in single precision for as long as a round changes the matrices by much more than its rounding error.

mod change;
mod folds;
mod mean_rows;
mod rare_rules;
mod shared_endings;
mod split;

use super::plan::{Component, Plan};
use super::point::{Double, SMALLEST_SINGLE, Single};
use super::rules::Rules;
use super::sweep::{Held, Sweeper};
use crate::error::Result;
use crate::model::Rule;
use crate::numeric::job::Convergence;
use crate::numeric::parallel;
use change::Change;
use mean_rows::MeanRows;
use rare_rules::RareRules;
use split::Split;

/// The most nonterminals in a component for this method, since the mean rows need a dense inverse over them.
const MOST_MEMBERS: usize = 500;

/// The number of sweeps of the frequent rules in a round.
const SWEEPS: usize = 3;
/// The number of rounds after which plain sweeps take over.
const MOST_ROUNDS: usize = 24;
/// The largest ratio of a round's change to the previous round's. A slower iteration is no better than plain sweeps.
const SLOWEST_RATE: f64 = 0.4;
/// Each round solves for the mean rows only to this share of their residual, since the next round moves them again.
const MEAN_ROW_RESIDUAL: f64 = 0.04;
/// A round is *rough* if it moves a row by more than this. The rounding error of single precision hardly matters to it.
const ROUGH_CHANGE: f64 = 3e-6;

/// The sizes from which this method, and folding within it, repay setting up. They choose between ways to one result.
#[derive(Debug, Clone, Copy)]
pub(in crate::intersect) struct Thresholds {
    /// The fewest multiplications in a plain sweep for which the method is tried.
    pub fewest_products: f64,
    /// The cost of [folding](folds) a matrix, as the number of columns in a product that takes as long.
    pub folding_columns: f64,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            fewest_products: 2e7,
            folding_columns: 40.0,
        }
    }
}

#[cfg(test)]
impl Thresholds {
    /// Thresholds that even the smallest problem passes.
    pub const ZERO: Self = Self {
        fewest_products: 0.0,
        folding_columns: 0.0,
    };
}

/// The outcome of trying this method on a component.
#[derive(Default)]
pub(super) struct Attempt {
    /// The estimated relative error of the worst entry. `None` if the method did not apply or gave up; the matrices are
    /// then a starting point for plain sweeps.
    pub error: Option<f64>,
    pub multiplications: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Precision {
    Single,
    Double,
}

/// Solves for a component's `own` matrices, if the method applies and converges fast.
pub(super) fn solve(
    plan: &Plan,
    component: &Component,
    finished: &[f64],
    own: &mut [f64],
    thresholds: Thresholds,
) -> Result<Attempt> {
    let is_own = |rule: &&Rule| plan.position(component, rule.lhs).is_some();
    let rules: Vec<&Rule> = plan.source.grammar.rules.iter().filter(is_own).collect();
    if !is_suitable(plan, component, rules.len(), thresholds) {
        return Ok(Attempt::default());
    }
    let Some(means) = MeanRows::new(plan, component) else {
        return Ok(Attempt::default());
    };
    let mut iterate = Iterate::new(plan, component, finished, own);
    iterate.sweep(
        &plan.lay_out(split::first_rules(plan, &rules)),
        SWEEPS,
        Precision::Single,
    );

    let Split { frequent, rare } = split::by_sensitivity(plan, &rules, finished, iterate.own);
    iterate.held = rare_rules::equal_rows(plan, &stand_ins(plan, component, &rare, iterate.own));
    let (frequent, rare) = parallel::join(
        || plan.lay_out(frequent),
        || RareRules::new(plan, component, rare, thresholds.folding_columns),
    );
    iterate.sweep(&frequent, SWEEPS - 1, Precision::Single);
    means.settle(finished, iterate.own, MEAN_ROW_RESIDUAL);

    let mut before = iterate.own.to_vec();
    let mut change = Change::BEFORE_ANY;
    let mut precision = Precision::Single;
    let convergence = Convergence::new("iterating", plan.tolerance());
    for _ in 0..MOST_ROUNDS {
        let was_rough = precision == Precision::Single;
        if change.expected_per_row() < ROUGH_CHANGE {
            precision = Precision::Double;
        }
        // A fast iteration ends with its first round that is not rough, and that round may still sum the rare rules in
        // single precision. Any later round is wholly in double precision.
        let rounds_rare_rules = was_rough && iterate.may_round_rare_rules();
        let rare_precision = if rounds_rare_rules {
            Precision::Single
        } else {
            precision
        };
        iterate.hold(&rare, rare_precision);
        iterate.sweep(&frequent, SWEEPS, precision);
        means.settle(finished, iterate.own, MEAN_ROW_RESIDUAL);
        change = change.next(plan, &mut before, iterate.own);
        if precision == Precision::Double
            && let Some(error) = change.acceptable_error(plan)
        {
            return Ok(iterate.attempt(Some(error)));
        }
        if change.ratio > SLOWEST_RATE {
            break;
        }
        convergence.reach(if plan.is_summed {
            change.per_row
        } else {
            change.worst
        })?;
    }
    Ok(iterate.attempt(None))
}

/// Whether the method applies to a component with this number of `rules`, and repays setting up.
fn is_suitable(plan: &Plan, component: &Component, rules: usize, thresholds: Thresholds) -> bool {
    // No word leads out of a sink, so an automaton that has one does not forget.
    let has_sink = plan.states > plan.acceptor.len();
    let has_most_rules = 2 * rules > plan.source.grammar.rules.len();
    plan.stochastic
        && !has_sink
        && has_most_rules
        && component.members.len() <= MOST_MEMBERS
        && plan.products() >= thresholds.fewest_products
}

/// A component's matrices during the iteration, with the working space that improves them.
struct Iterate<'a> {
    plan: &'a Plan<'a>,
    component: &'a Component,
    finished: &'a [f64],
    own: &'a mut [f64],
    /// `finished` and `own` in single precision, as of the last step in that precision.
    copy: Single,
    /// The latest sum of the rare rules.
    held: Vec<Held>,
    single: Sweeper<'a, f32>,
    double: Sweeper<'a, f64>,
    /// The multiplications that summing the rare rules has taken so far.
    multiplications: u64,
}

impl<'a> Iterate<'a> {
    fn new(
        plan: &'a Plan,
        component: &'a Component,
        finished: &'a [f64],
        own: &'a mut [f64],
    ) -> Self {
        let mut copy = Single::zeros(plan, component.places.end);
        copy.copy(plan, 0, finished);
        Self {
            plan,
            component,
            finished,
            own,
            copy,
            held: Vec::new(),
            single: Sweeper::new(plan),
            double: Sweeper::new(plan),
            multiplications: 0,
        }
    }

    fn sweep(&mut self, rules: &Rules, times: usize, precision: Precision) {
        let Self {
            component,
            finished,
            own,
            copy,
            held,
            ..
        } = self;
        for _ in 0..times {
            match precision {
                Precision::Single => self.single.sweep(rules, component, held, copy, own),
                Precision::Double => self.double.sweep(rules, component, held, finished, own),
            }
        }
    }

    /// Sums the rare rules anew.
    fn hold(&mut self, rare: &RareRules, precision: Precision) {
        self.multiplications += match precision {
            Precision::Single => {
                self.copy
                    .copy(self.plan, self.component.places.start, self.own);
                rare.hold(&self.copy, &mut self.held)
            }
            Precision::Double => {
                let point = Double {
                    finished: self.finished,
                    own: self.own,
                };
                rare.hold(&point, &mut self.held)
            }
        };
    }

    /// Whether single precision is enough for the rare rules in the last round.
    ///
    /// Those rules have a small share of each row, their rounding errors are many and independent, and the rows' sums
    /// and means are set in double precision. So sums of counts move by only about 1e-10. But a single count may lose
    /// its eighth digit, and a tiny count may lose all of its digits.
    fn may_round_rare_rules(&self) -> bool {
        let is_tiny = |&value: &f64| value > 0.0 && value < SMALLEST_SINGLE;
        let has_tiny_entry = |matrices: &[f64]| {
            let matrices = matrices.chunks(self.plan.matrix_size());
            parallel::map(matrices, |matrix| matrix.iter().any(is_tiny)).contains(&true)
        };
        self.plan.is_summed
            && !self.plan.needs_tiny_counts
            && self.plan.is_well_conditioned()
            && !has_tiny_entry(self.finished)
            && !has_tiny_entry(self.own)
    }

    fn attempt(&self, error: Option<f64>) -> Attempt {
        let of_sweeps = self.single.multiplications() + self.double.multiplications();
        Attempt {
            error,
            multiplications: self.multiplications + of_sweeps,
        }
    }
}

/// For each member, a row that stands in for its rare rules until they are first summed. The row's total is the weight
/// of those rules, and it is proportional to the column minima of the member's matrix.
fn stand_ins(plan: &Plan, component: &Component, rare: &[Rule], own: &[f64]) -> Vec<Vec<f64>> {
    let mut weights = vec![0.0; component.members.len()];
    for rule in rare {
        if let Some(member) = plan.position(component, rule.lhs) {
            weights[member] += rule.weight.to_f64();
        }
    }
    let stand_in = |(matrix, weight): (&[f64], f64)| {
        let minima = mean_rows::column_minima(plan, matrix);
        let scale = weight / minima.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        minima.iter().map(|least| scale * least).collect()
    };
    parallel::map(own.chunks_exact(plan.matrix_size()).zip(weights), stand_in)
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::intersect::Digits;
    use crate::model::{Acceptor, Automaton};
    use crate::numeric::anderson;
    use crate::testing::{WORDS, grammar, model, random_deterministic, rng, source};

    /// Two frequent rules for each of four nonterminals, and a long tail of rare ones.
    fn treebank_like(seed: u64) -> String {
        let mut rng = rng(seed);
        let mut text = String::new();
        for lhs in 0..4 {
            text += &format!(
                "N{lhs} -> '{}' [0.5] | 'b' N{} 'a' [0.2] | N0 N{lhs} [0.1]\n",
                WORDS[lhs % 3],
                (lhs + 1) % 4
            );
            for _ in 0..60 {
                let symbol = |_| {
                    if rng.random() {
                        format!(" N{}", rng.random_range(0..4))
                    } else {
                        format!(" '{}'", WORDS[rng.random_range(0..3)])
                    }
                };
                text += &format!(
                    "N{lhs} ->{} [0.001]\n",
                    (0..5).map(symbol).collect::<String>()
                );
            }
        }
        text
    }

    /// Each word leads to one of a few states of its own, or to one that all share, as in a searched automaton.
    fn with_few_targets(seed: u64, per_word: usize) -> Automaton {
        let mut rng = rng(seed);
        let states = WORDS.len() * per_word;
        let mut text = "start 0\n".to_string();
        for state in 0..states {
            for (number, word) in WORDS.iter().enumerate() {
                let own = number * per_word + rng.random_range(0..per_word);
                let target = if rng.random_bool(0.1) { 0 } else { own };
                text += &format!("{state} -> {target} '{word}'\n");
            }
            text += &format!("final {state}\n");
        }
        model("m.pfa", &text).automaton().unwrap().clone()
    }

    /// The matrices that this method `got`, with its estimate of their `error`, and those that plain sweeps give.
    struct Solutions {
        got: Vec<f64>,
        error: f64,
        want: Vec<f64>,
        /// The number of rows in all matrices together.
        rows: usize,
        multiplications: u64,
    }

    /// `None` if the method declines the problem or gives up on it.
    fn solutions(seed: u64, digits: Digits, thresholds: Thresholds) -> Option<Solutions> {
        let source = source(&grammar(&treebank_like(seed)));
        let automaton = match seed % 2 {
            0 => random_deterministic(&mut rng(seed), 12, 1.0),
            _ => with_few_targets(seed, 13),
        };
        let acceptor = Acceptor::over(&automaton, source.words());
        let plan = Plan::new(source.proper(), &acceptor, digits);
        let component = &plan.components[0];
        let mut got = vec![0.0; 4 * plan.matrix_size()];
        let attempt = solve(&plan, component, &[], &mut got, thresholds).unwrap();
        let error = attempt.error?;
        let mut sweeper = Sweeper::<f64>::new(&plan);
        let mut want = vec![0.0; got.len()];
        anderson::fixed_point(&mut want, 1e-13, |own| {
            sweeper.sweep(&plan.rules, component, &[], &[], own)
        })
        .unwrap();
        Some(Solutions {
            got,
            error,
            want,
            rows: 4 * plan.states,
            multiplications: attempt.multiplications,
        })
    }

    #[track_caller]
    fn assert_entries_agree(
        Solutions {
            got, error, want, ..
        }: &Solutions,
    ) {
        let errors = got
            .iter()
            .zip(want)
            .map(|(got, want)| (got - want).abs() / want);
        let worst = errors.fold(0.0, f64::max);
        assert!(
            worst < 1e-8 && worst <= 100.0 * error + 1e-11,
            "{worst} for {error}"
        );
    }

    #[test]
    fn rare_sweeps_reach_the_fixed_point_of_plain_ones_with_folds_and_without() {
        let without_folds = Thresholds {
            folding_columns: f64::INFINITY,
            ..Thresholds::ZERO
        };
        let mut solved = [0; 2];
        let mut cheaper_with_folds = 0;
        for seed in 0..8 {
            let both = [Thresholds::ZERO, without_folds]
                .map(|thresholds| solutions(seed, Digits::InEach, thresholds));
            let [Some(folded), Some(unfolded)] = both else {
                continue;
            };
            assert_entries_agree(&folded);
            assert_entries_agree(&unfolded);
            solved[seed as usize % 2] += 1;
            cheaper_with_folds += usize::from(folded.multiplications < unfolded.multiplications);
        }
        assert!(solved.iter().all(|&count| count >= 2), "{solved:?}");
        assert!(cheaper_with_folds >= 2, "{cheaper_with_folds}");
    }

    #[test]
    fn a_small_problem_is_left_to_plain_sweeps() {
        for seed in [0, 2, 4, 6] {
            assert!(solutions(seed, Digits::InEach, Thresholds::default()).is_none());
        }
    }

    #[test]
    fn rows_keep_eight_digits_where_only_sums_are_wanted() {
        let mut solved = 0;
        for Solutions {
            got, want, rows, ..
        } in (0..8).filter_map(|seed| solutions(seed, Digits::InSums, Thresholds::ZERO))
        {
            let total: f64 = got
                .iter()
                .zip(&want)
                .map(|(got, want)| (got - want).abs())
                .sum();
            assert!(total / (rows as f64) < 1e-8, "{total} in {rows} rows");
            assert!(
                got.iter()
                    .zip(&want)
                    .all(|(&got, &want)| (got > 0.0) == (want > 0.0))
            );
            solved += 1;
        }
        assert!(solved >= 4);
    }
}
