//! Multivariate normal distributions. Entropies and distances are in nats.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use serde::{Deserialize, Serialize};

/// A standard normal number, by Box and Muller's method.
pub(crate) fn normal(rng: &mut impl Rng) -> f64 {
    (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt() * (TAU * rng.random::<f64>()).cos()
}

/// A covariance matrix, stored as its Cholesky factor.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Covariance {
    /// The standard deviations, if the covariance is diagonal.
    Deviations(DVector<f64>),
    /// The lower triangular factor.
    Full(DMatrix<f64>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Gaussian {
    pub mean: DVector<f64>,
    pub covariance: Covariance,
}

impl Covariance {
    /// Factors a covariance matrix. `None` unless it is positive definite.
    pub fn of(covariance: DMatrix<f64>) -> Option<Self> {
        Some(Self::Full(covariance.cholesky()?.unpack()))
    }

    pub fn dimension(&self) -> usize {
        match self {
            Self::Deviations(deviations) => deviations.len(),
            Self::Full(factor) => factor.nrows(),
        }
    }

    fn factor(&self) -> DMatrix<f64> {
        match self {
            Self::Deviations(deviations) => DMatrix::from_diagonal(deviations),
            Self::Full(factor) => factor.clone(),
        }
    }

    /// Half the logarithm of the covariance's determinant.
    pub fn ln_volume(&self) -> f64 {
        match self {
            Self::Deviations(deviations) => deviations.iter().map(|deviation| deviation.ln()).sum(),
            Self::Full(factor) => factor.diagonal().iter().map(|entry| entry.ln()).sum(),
        }
    }

    /// The squared Mahalanobis distance between two points.
    pub fn distance(&self, from: &DVector<f64>, to: &DVector<f64>) -> f64 {
        match self {
            Self::Deviations(deviations) => from
                .as_slice()
                .iter()
                .zip(to.as_slice())
                .zip(deviations.as_slice())
                .map(|((a, b), deviation)| ((a - b) / deviation).powi(2))
                .sum(),
            Self::Full(factor) => factor
                .solve_lower_triangular_unchecked(&(from - to))
                .norm_squared(),
        }
    }
}

impl Gaussian {
    pub fn entropy(&self) -> f64 {
        self.covariance.ln_volume() + self.mean.len() as f64 * (1.0 + TAU.ln()) / 2.0
    }

    pub fn draw(&self, rng: &mut impl Rng) -> DVector<f64> {
        let noise = DVector::from_fn(self.mean.len(), |_, _| normal(rng));
        &self.mean
            + match &self.covariance {
                Covariance::Deviations(deviations) => noise.component_mul(deviations),
                Covariance::Full(factor) => factor * noise,
            }
    }

    /// The Kullback-Leibler divergence `D(self ‖ other)`.
    pub fn divergence(&self, other: &Self) -> f64 {
        let trace = match (&self.covariance, &other.covariance) {
            (Covariance::Deviations(own), Covariance::Deviations(theirs)) => {
                own.component_div(theirs).norm_squared()
            }
            (own, theirs) => theirs
                .factor()
                .solve_lower_triangular_unchecked(&own.factor())
                .norm_squared(),
        };
        (trace + other.covariance.distance(&self.mean, &other.mean) - self.mean.len() as f64) / 2.0
            + other.covariance.ln_volume()
            - self.covariance.ln_volume()
    }

    /// The Bhattacharyya distance between two Gaussians.
    pub fn bhattacharyya(&self, other: &Self) -> f64 {
        let between = match (&self.covariance, &other.covariance) {
            (Covariance::Deviations(own), Covariance::Deviations(theirs)) => Some(
                Covariance::Deviations(own.zip_map(theirs, |a, b| a.hypot(b) / 2f64.sqrt())),
            ),
            (own, theirs) => Covariance::of(
                (own.factor() * own.factor().transpose()
                    + theirs.factor() * theirs.factor().transpose())
                    / 2.0,
            ),
        };
        // Zero is always a lower bound on the distance.
        between.map_or(0.0, |between| {
            between.distance(&self.mean, &other.mean) / 8.0 + between.ln_volume()
                - self
                    .covariance
                    .ln_volume()
                    .midpoint(other.covariance.ln_volume())
        })
    }
}
