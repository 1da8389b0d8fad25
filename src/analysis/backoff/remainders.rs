//! The weight with which a back-off model finishes a sentence in an exact number of further words.

use super::chain::Chain;
use super::proper::without_steep_contexts;
use crate::error::Result;
use crate::model::Ngrams;
use crate::numeric::{Weight, memory};

/// Each context's weight of finishing in one particular number of words. The weights are stored as `shares` of the
/// greatest, which is `scale`, so that they do not underflow.
struct Layer {
    shares: Vec<f64>,
    scale: Weight,
}

/// The layers for no word, one word and so on. Each takes time linear in the n-grams.
fn layers(chain: &Chain) -> impl Iterator<Item = Layer> {
    let scaled = |mut shares: Vec<f64>, scale: Weight| {
        let greatest = shares.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        for share in &mut shares {
            *share /= greatest;
        }
        Layer {
            shares,
            scale: scale * Weight::new(greatest),
        }
    };
    let at_once = chain.step_back(&vec![0.0; chain.context_count()], 1.0);
    std::iter::successors(Some(scaled(at_once, Weight::ONE)), move |layer| {
        Some(scaled(chain.step_back(&layer.shares, 0.0), layer.scale))
    })
}

impl Layer {
    fn after(&self, chain: &Chain, gram: u32) -> Weight {
        chain.after(gram).map_or(Weight::ZERO, |context| {
            Weight::new(self.shares[context]) * self.scale
        })
    }
}

/// A closed model's weight of the sentences of each length up to `longest`.
pub(crate) fn length_weights(model: &Ngrams, longest: usize) -> Result<Vec<f64>> {
    let model = without_steep_contexts(model)?;
    let chain = Chain::new(&model);
    let weight = |layer: Layer| layer.after(&chain, model.start()).to_f64();
    Ok(layers(&chain).take(longest + 1).map(weight).collect())
}

/// The weight of finishing a sentence from each context, in each number of words up to a limit.
pub(crate) struct Remainders {
    chain: Chain,
    layers: Vec<Layer>,
}

impl Remainders {
    /// The weights for up to `longest` words. The model must be [closed](Ngrams::closed).
    pub fn new(model: &Ngrams, longest: usize) -> Result<Self> {
        let chain = Chain::new(model);
        let layer_bytes = size_of::<Layer>() + chain.context_count() * size_of::<f64>();
        memory::require((longest as f64 + 1.0) * layer_bytes as f64, || {
            format!("weighing all lengths up to {longest} words")
        })?;
        let layers = layers(&chain).take(longest + 1).collect();
        Ok(Self { chain, layers })
    }

    /// The weight of finishing the sentence in exactly `words` more words after `context`.
    pub fn weight(&self, context: u32, words: usize) -> Weight {
        self.layers[words].after(&self.chain, context)
    }
}
