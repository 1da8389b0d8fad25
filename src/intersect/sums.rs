//! The types that all routes to the expected counts share: the accuracy that is asked for, and the result.

use crate::numeric::{Accuracy, Weight};

/// A record of the dense route's iteration.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Iteration {
    /// The largest relative change in the last sweep.
    pub residual: f64,
    /// The number of multiplications in the matrix products of the inside pass.
    pub multiplications: u64,
    /// The digits that sums of counts have.
    pub accuracy: Accuracy,
}

/// What a route finds.
#[derive(Debug, Clone)]
pub(super) struct Sums {
    /// The source's probability of the accepted strings.
    pub mass: Weight,
    /// Each slot's expected count, given acceptance.
    pub counts: Vec<Weight>,
    /// Whether every string is accepted, if the route can tell.
    pub covers: Option<bool>,
    /// Whether a count of zero may be a positive one that is too small for plain floating point.
    pub may_have_underflowed: bool,
    pub iteration: Option<Iteration>,
}

/// Which figures iteration must get right to eight digits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Digits {
    /// Every count, however small.
    InEach,
    /// Sums over all arcs, such as cross-entropy.
    InSums,
    /// Sums over all arcs. In addition no positive count may become zero, since weights are made from the counts.
    ForFitting,
}
