//! The short prefixes where a model loses most, with the next words on which it and the source differ.

use serde::{Deserialize, Serialize};

use super::gaps::{Gap, ROUNDING_BITS};
use super::prefix_tree::{LONGEST_SHORT, Node, PrefixTree};
use crate::analysis::json::{number, optional_number};
use crate::divergence::per_word::Rival;
use crate::error::Result;
use crate::numeric::Sorting;

const PREFIXES_LISTED: usize = 5;
const WORDS_LISTED: usize = 5;
/// Probabilities that are closer than this differ by rounding.
const ROUNDING: f64 = 1e-12;

/// A prefix's term of KL. All figures are exact.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct PrefixLoss {
    pub prefix: String,
    /// The probability that a sentence of the source begins with the prefix.
    pub probability: f64,
    /// The KL divergence of the next word's distribution after the prefix.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub kl_bits: Option<f64>,
    /// The product of `probability` and `kl_bits`, in bits a sentence.
    #[serde(serialize_with = "number", deserialize_with = "optional_number")]
    pub weighted_kl_bits: Option<f64>,
    /// How many rarer prefixes have the same divergence, entropy and costliest word, and are not listed for that reason.
    pub alike: usize,
    /// The next words whose probabilities differ most: first those that the model makes too rare, then those that it
    /// makes too common.
    pub next: Vec<Contrast>,
}

/// A word's probability of coming next, under the source and under the model.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Contrast {
    pub word: String,
    pub source: f64,
    pub model: f64,
}

/// A short prefix after which the model loses some bits, and which may be listed.
struct LossyPrefix<'a> {
    node: &'a Node,
    gap: Gap,
    alike: usize,
}

impl LossyPrefix<'_> {
    /// The key by which prefixes are ranked: first the probability of the sentences that the model rejects at the next
    /// word, and then the prefix's term of KL.
    fn badness(&self) -> [f64; 2] {
        [self.gap.rejected, self.gap.bits].map(|loss| self.node.probability * loss)
    }

    fn is_like(&self, other: &Self) -> bool {
        let is_same = |one: f64, other: f64| one == other || (one - other).abs() < ROUNDING_BITS;
        self.gap.costliest == other.gap.costliest
            && is_same(self.gap.bits, other.gap.bits)
            && is_same(self.gap.rejected, other.gap.rejected)
            && is_same(self.gap.entropy_bits, other.gap.entropy_bits)
    }
}

pub(super) fn of(
    tree: &PrefixTree,
    rival: &Rival,
    gaps: &[Option<Gap>],
) -> Result<Vec<PrefixLoss>> {
    let mut lossy_prefixes = Vec::new();
    for (node, gap) in tree.nodes.iter().zip(gaps) {
        if let Some(gap) = *gap
            && gap.bits > 0.0
            && node.probability > 0.0
            && node.words.len() <= LONGEST_SHORT
        {
            lossy_prefixes.push(LossyPrefix {
                node,
                gap,
                alike: 0,
            });
        }
    }
    lossy_prefixes.sort_with(|one, other| {
        let order = other.badness().partial_cmp(&one.badness());
        order.expect("positive numbers have no undefined product")
    });
    let mut listed: Vec<LossyPrefix> = Vec::new();
    for prefix in lossy_prefixes {
        if let Some(worse) = listed.iter_mut().find(|worse| worse.is_like(&prefix)) {
            worse.alike += 1;
        } else if listed.len() < PREFIXES_LISTED {
            listed.push(prefix);
        }
    }
    listed
        .iter()
        .map(|one| described(one, tree, rival))
        .collect()
}

fn described(prefix: &LossyPrefix, tree: &PrefixTree, rival: &Rival) -> Result<PrefixLoss> {
    let LossyPrefix { node, gap, alike } = *prefix;
    let names = tree.source.words();
    let words: Vec<&str> = node
        .words
        .iter()
        .map(|word| &*names[word.index()])
        .collect();
    Ok(PrefixLoss {
        prefix: words.join(" "),
        probability: node.probability,
        kl_bits: Some(gap.bits),
        weighted_kl_bits: Some(node.probability * gap.bits),
        alike,
        next: contrasts(&words, tree, rival)?,
    })
}

fn contrasts(words: &[&str], tree: &PrefixTree, rival: &Rival) -> Result<Vec<Contrast>> {
    let mut source = tree.source.start();
    let mut model = rival.predictor.start();
    for word in words {
        source.advance(word)?;
        model.advance(word)?;
    }
    let mut contrasts = Vec::new();
    let mut is_shared = vec![false; model.probabilities().len()];
    for (column, word) in tree.source.words().iter().enumerate() {
        let own = rival.columns[column];
        if let Some(own) = own {
            is_shared[own] = true;
        }
        contrasts.push(Contrast {
            word: word.clone(),
            source: source.probabilities()[column],
            model: own.map_or(0.0, |own| model.probabilities()[own]),
        });
    }
    for (own, word) in rival.predictor.words().iter().enumerate() {
        if !is_shared[own] {
            contrasts.push(Contrast {
                word: word.clone(),
                source: 0.0,
                model: model.probabilities()[own],
            });
        }
    }
    Ok(starkest(contrasts))
}

/// The [`WORDS_LISTED`] largest contrasts. Words that the model makes too rare and words that it makes too common each
/// get about half of the places, if they can fill them.
fn starkest(contrasts: Vec<Contrast>) -> Vec<Contrast> {
    let (mut too_rare, mut too_common): (Vec<Contrast>, Vec<Contrast>) = contrasts
        .into_iter()
        .filter(|one| one.is_rejected() || one.difference() > ROUNDING)
        .partition(|one| one.source > one.model);
    for side in [&mut too_rare, &mut too_common] {
        side.sort_with(|one, other| {
            let by_rejection = other.is_rejected().cmp(&one.is_rejected());
            by_rejection.then(other.difference().total_cmp(&one.difference()))
        });
    }
    too_common.truncate((WORDS_LISTED / 2).max(WORDS_LISTED.saturating_sub(too_rare.len())));
    too_rare.truncate(WORDS_LISTED - too_common.len());
    too_rare.extend(too_common);
    too_rare
}

impl Contrast {
    fn difference(&self) -> f64 {
        (self.source - self.model).abs()
    }

    fn is_rejected(&self) -> bool {
        self.source > 0.0 && self.model == 0.0
    }
}
