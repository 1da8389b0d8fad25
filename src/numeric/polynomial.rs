//! Systems `x = f(x)` of polynomials with non-negative coefficients: a grammar with its words left out.

use num_rational::BigRational;

use super::graph::{Components, Graph, Groups};
use super::linear::{self, Entry};
use super::star::{NoStar, Star};
use super::{Scalar, Weight, rational};
use crate::error::Result;

/// Term `t` adds `coefficients[t] · Π x[factors[t]]` to the equation of `x[heads[t]]`.
#[derive(Debug, Clone)]
pub(crate) struct System {
    pub size: usize,
    pub heads: Vec<u32>,
    pub coefficients: Vec<Weight>,
    pub factors: Groups<u32>,
}

/// A system's structure, which gives the order in which to solve it.
pub(crate) struct Layout {
    /// For each head, its terms that have a finite derivation.
    pub terms: Groups<u32>,
    /// The strongly connected components of the unknowns, each after those that it depends on.
    pub components: Components,
}

impl Layout {
    fn terms_of(&self, heads: &[u32]) -> impl Iterator<Item = usize> {
        heads
            .iter()
            .flat_map(|&head| &self.terms[head as usize])
            .map(|&term| term as usize)
    }
}

impl System {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            heads: Vec::new(),
            coefficients: Vec::new(),
            factors: Groups::empty(),
        }
    }

    pub fn push(
        &mut self,
        head: usize,
        coefficient: Weight,
        factors: impl IntoIterator<Item = u32>,
    ) {
        self.heads.push(head as u32);
        self.coefficients.push(coefficient);
        self.factors.push(factors);
    }

    pub fn term_value(&self, term: usize, x: &[Weight]) -> Weight {
        self.factors[term]
            .iter()
            .fold(self.coefficients[term], |product, &factor| {
                product * x[factor as usize]
            })
    }

    /// The terms that are positive at the least fixed point. Each factor of a listed term is the head of an earlier
    /// one.
    pub fn productive_terms(&self) -> Vec<u32> {
        let uses = self
            .factors
            .iter()
            .enumerate()
            .flat_map(|(t, xs)| xs.iter().map(move |&x| (x as usize, t as u32)));
        let uses = Groups::new(self.size, uses);
        let mut missing: Vec<usize> = self.factors.iter().map(<[u32]>::len).collect();
        let has_weight = |term: u32| !self.coefficients[term as usize].is_zero();
        let mut ready: Vec<u32> = (0..missing.len() as u32)
            .filter(|&t| missing[t as usize] == 0 && has_weight(t))
            .collect();
        let mut productive = vec![false; self.size];
        let mut next = 0;
        while let Some(&term) = ready.get(next) {
            next += 1;
            let head = self.heads[term as usize] as usize;
            if !productive[head] {
                productive[head] = true;
                for &user in &uses[head] {
                    missing[user as usize] -= 1;
                    if missing[user as usize] == 0 && has_weight(user) {
                        ready.push(user);
                    }
                }
            }
        }
        ready
    }

    /// The graph in which a head points to the factors of each of these terms.
    pub fn dependencies(&self, terms: &[u32]) -> Graph {
        let pairs = terms.iter().flat_map(|&term| {
            self.factors[term as usize]
                .iter()
                .map(move |&x| (self.heads[term as usize] as usize, x as usize))
        });
        Graph::from_pairs(self.size, pairs)
    }

    /// Which terms occur in some finite derivation from `root`.
    pub fn useful_terms(&self, root: usize) -> Vec<bool> {
        let productive = self.productive_terms();
        let reached = self.dependencies(&productive).reachable([root]);
        let mut useful = vec![false; self.heads.len()];
        for &term in productive.iter() {
            useful[term as usize] = reached[self.heads[term as usize] as usize];
        }
        useful
    }

    /// Gives coefficient zero to the terms that occur in no finite derivation from `root`.
    pub fn drop_useless(&mut self, root: usize) {
        let useful = self.useful_terms(root);
        for (coefficient, is_useful) in self.coefficients.iter_mut().zip(useful) {
            if !is_useful {
                *coefficient = Weight::ZERO;
            }
        }
    }

    pub fn layout(&self) -> Layout {
        let productive = self.productive_terms();
        let terms = Groups::new(
            self.size,
            productive
                .iter()
                .map(|&term| (self.heads[term as usize] as usize, term)),
        );
        Layout {
            terms,
            components: self.dependencies(&productive).components(),
        }
    }

    /// Each term's share of its head at the fixed point `x`: the proper system with the same ratios of derivations.
    pub fn shares(&self, x: &[Weight]) -> Vec<Weight> {
        let values: Vec<Weight> = (0..self.heads.len())
            .map(|term| self.term_value(term, x))
            .collect();
        let mut totals = vec![Weight::ZERO; self.size];
        for (&head, &value) in self.heads.iter().zip(&values) {
            totals[head as usize] += value;
        }
        self.heads
            .iter()
            .zip(values)
            .map(|(&head, value)| value / totals[head as usize])
            .collect()
    }

    /// The momentum (or mean) matrix, as entries `(head, factor, count)`: the expected number of times that the factor
    /// is a child of the head, if terms are drawn with these `shares`.
    pub fn momentum<T: Scalar>(&self, shares: &[T]) -> Vec<(u32, u32, T)> {
        let terms = shares
            .iter()
            .enumerate()
            .filter(|(_, share)| !share.vanishes());
        let mut sums = indexmap::IndexMap::<(u32, u32), T, foldhash::fast::RandomState>::default();
        for (term, share) in terms {
            for &x in &self.factors[term] {
                sums.entry((self.heads[term], x))
                    .or_insert_with(T::zero)
                    .accumulate(share);
            }
        }
        sums.sort_unstable_keys();
        sums.into_iter()
            .map(|((head, x), sum)| (head, x, sum))
            .collect()
    }

    /// For each unknown, the expected number of its nodes in a derivation from `root`. It is infinite for the
    /// `critical` unknowns that are reached, and for all that those derive.
    pub fn visits(&self, shares: &[Weight], critical: &[bool], root: usize) -> Result<Vec<Weight>> {
        let mut entries: Vec<Entry> = self
            .momentum(shares)
            .into_iter()
            .map(|(head, x, share)| (x, head, share))
            .collect();
        entries.extend(
            (0..self.size as u32)
                .filter(|&x| critical[x as usize])
                .map(|x| (x, x, Weight::ONE)),
        );
        let mut start = vec![Weight::ZERO; self.size];
        start[root] = Weight::ONE;
        linear::solve(&entries, start)
    }
}

/// The multiplications of fractions that an exact solve may take.
const EXACT_BUDGET: usize = 200_000;
/// A solution with more bits than this in a numerator or denominator is too slow to go on with.
const MOST_BITS: u64 = 100_000;
/// The relative distance from the estimate within which a fraction is tried as a solution. Newton's method gets about
/// this near.
const GUESS_TOLERANCE: f64 = 1e-13;
/// The largest denominator of a fraction that is tried as a solution.
const LARGEST_GUESSED_DENOMINATOR: f64 = 1e9;

/// Why a figure has no exact form.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Inexact {
    /// The equation of this unknown is not linear, and no small fraction solves it.
    Nonlinear(usize),
    Infinite,
    TooLarge,
}

impl From<NoStar> for Inexact {
    fn from(cause: NoStar) -> Self {
        if cause == NoStar::Divergent {
            Self::Infinite
        } else {
            Self::TooLarge
        }
    }
}

impl System {
    /// The least fixed point in fractions, given exact `coefficients` and the floating-point `estimate`.
    ///
    /// A linear component is solved by elimination. For a nonlinear one, the simple fractions nearest to the estimate
    /// are checked against its equations.
    pub fn exact_fixed_point(
        &self,
        coefficients: &[BigRational],
        estimate: &[Weight],
    ) -> Result<Vec<BigRational>, Inexact> {
        let layout = self.layout();
        let mut x = vec![<BigRational as Scalar>::zero(); self.size];
        for (component, members) in layout.components.members.iter().enumerate() {
            if members
                .iter()
                .any(|&head| !estimate[head as usize].is_finite())
            {
                return Err(Inexact::Infinite);
            }
            let is_inner = |factor: &&u32| layout.components.of(**factor as usize) == component;
            let is_linear = |term: usize| self.factors[term].iter().filter(is_inner).count() <= 1;
            if layout.terms_of(members).all(is_linear) {
                self.solve_linear(&layout, component, coefficients, &mut x)?;
            } else {
                self.guess_and_check(&layout, members, coefficients, estimate, &mut x)?;
            }
        }
        Ok(x)
    }

    /// Fills in `x` for a component whose terms have at most one factor in it.
    fn solve_linear(
        &self,
        layout: &Layout,
        component: usize,
        coefficients: &[BigRational],
        x: &mut [BigRational],
    ) -> Result<(), Inexact> {
        let components = &layout.components;
        let members = &components.members[component];
        let is_inner = |factor: &&u32| components.of(**factor as usize) == component;
        let mut flows = Vec::new();
        let mut right = vec![<BigRational as Scalar>::zero(); members.len()];
        for term in layout.terms_of(members) {
            let outer = self.factors[term].iter().filter(|factor| !is_inner(factor));
            let value = outer.fold(coefficients[term].clone(), |product, &factor| {
                product * &x[factor as usize]
            });
            let head = components.position(self.heads[term] as usize);
            match self.factors[term].iter().find(is_inner) {
                Some(&factor) => {
                    let from = components.position(factor as usize);
                    flows.push((from as u32, head as u32, value));
                }
                None => right[head] += value,
            }
        }
        let solution = Star::new(members.len(), &flows, EXACT_BUDGET)?.solve(&right);
        let is_too_long =
            |value: &BigRational| value.denom().bits().max(value.numer().bits()) > MOST_BITS;
        if solution.iter().any(is_too_long) {
            return Err(Inexact::TooLarge);
        }
        for (&head, value) in members.iter().zip(solution) {
            x[head as usize] = value;
        }
        Ok(())
    }

    /// Fills in `x` for a nonlinear component, if the small fractions nearest to the estimate solve its equations.
    fn guess_and_check(
        &self,
        layout: &Layout,
        members: &[u32],
        coefficients: &[BigRational],
        estimate: &[Weight],
        x: &mut [BigRational],
    ) -> Result<(), Inexact> {
        for head in members.iter().map(|&head| head as usize) {
            let guess = rational::simple_fraction(
                estimate[head].to_f64(),
                GUESS_TOLERANCE,
                LARGEST_GUESSED_DENOMINATOR,
            );
            x[head] = guess.ok_or(Inexact::Nonlinear(head))?;
        }
        for head in members.iter().map(|&head| head as usize) {
            let values = layout.terms[head]
                .iter()
                .map(|&term| self.exact_term_value(term as usize, coefficients, x));
            if values.sum::<BigRational>() != x[head] {
                return Err(Inexact::Nonlinear(head));
            }
        }
        Ok(())
    }

    pub fn exact_term_value(
        &self,
        term: usize,
        coefficients: &[BigRational],
        x: &[BigRational],
    ) -> BigRational {
        self.factors[term]
            .iter()
            .fold(coefficients[term].clone(), |product, &factor| {
                product * &x[factor as usize]
            })
    }

    /// [`System::shares`] in fractions.
    pub fn exact_shares(
        &self,
        coefficients: &[BigRational],
        x: &[BigRational],
    ) -> Vec<BigRational> {
        let share =
            |(term, &head): (usize, &u32)| match self.exact_term_value(term, coefficients, x) {
                value if value.vanishes() => value,
                value => value / &x[head as usize],
            };
        self.heads.iter().enumerate().map(share).collect()
    }

    /// [`System::visits`] in fractions.
    pub fn exact_visits(
        &self,
        shares: &[BigRational],
        root: usize,
    ) -> Result<Vec<BigRational>, Inexact> {
        let mut start = vec![<BigRational as Scalar>::zero(); self.size];
        start[root] = Scalar::one();
        Ok(Star::new(self.size, &self.momentum(shares), EXACT_BUDGET)?.solve(&start))
    }
}
