//! Families of sources that are made from a few numbers, one file for each.

mod automaton;
mod dyck;
mod grammar;
mod hierarchy;
mod keys;
#[cfg(test)]
mod tests;

use rand::Rng;

use crate::analysis::mean_length::with_mean_length;
use crate::analysis::normalize::normalize;
use crate::error::{Result, Warnings, message, option};
use crate::model::{Body, Model};
use crate::numeric::{Weight, seeded};
pub(crate) use keys::Shape;
pub use keys::{Family, GenerateOptions};

/// The stream of random numbers for sources. It is their own, so that a sample with the same seed is independent.
const STREAM: usize = 0x5eed_50c3;

/// Makes a proper and consistent source of a family. The same options give the same source.
///
/// ```
/// use gramata::{Family, GenerateOptions, Warnings};
///
/// let mut warnings = Warnings::default();
/// let mut options = GenerateOptions::default();
/// options.kinds = Some(3);
/// options.depth = Some(4);
/// let dyck = gramata::generate(Family::Dyck, &options, &mut warnings)?;
/// assert_eq!(dyck.vocabulary().len(), 6);
/// # Ok::<(), gramata::Error>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`](crate::Error::Invalid), with the range, if an option is impossible or belongs to another family;
/// [`Error::TooLarge`](crate::Error::TooLarge) if the source would have over ten million symbols in its rules, or arcs.
pub fn generate(
    family: Family,
    options: &GenerateOptions,
    warnings: &mut Warnings,
) -> Result<Model> {
    let shape = Shape::new(family, options)?;
    if options.seed.is_some() && !family.is_random() {
        warnings.push(message!(
            "{family} is not random, so {} changes nothing",
            option("seed")
        ));
    }
    shape.build(options.seed.unwrap_or(0))
}

impl Shape {
    /// The source, which is named after its family.
    pub fn build(&self, seed: u64) -> Result<Model> {
        let rng = &mut seeded(seed, STREAM);
        let (body, mean_length) = match self {
            Self::Dyck(dyck) => (dyck.body()?, None),
            Self::Hierarchy(hierarchy) => (Body::Grammar(hierarchy.draw(rng)), None),
            Self::Automaton(random) => {
                (Body::Automaton(random.draw(rng)), Some(random.mean_length))
            }
            Self::Grammar(random) => (Body::Grammar(random.draw(rng)), Some(random.mean_length)),
        };
        let model = Model::new(self.family().to_string(), body);
        match mean_length {
            Some(mean) => normalize(&with_mean_length(&model, mean)?, &mut Warnings::default()),
            None => Ok(model),
        }
    }
}

/// Positive shares that sum to 1, drawn uniformly from all such (a flat Dirichlet distribution).
fn random_shares(count: usize, rng: &mut impl Rng) -> Vec<Weight> {
    let mut draws = Vec::with_capacity(count);
    for _ in 0..count {
        let uniform: f64 = rng.sample(rand::distr::Open01);
        draws.push(-uniform.ln());
    }
    let total: f64 = draws.iter().sum();
    draws.iter().map(|draw| Weight::new(draw / total)).collect()
}

/// The name of the word with this index.
fn word_name(index: usize) -> String {
    format!("w{}", index + 1)
}
