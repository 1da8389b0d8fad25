//! The divergence of the next word's distribution after each prefix of a tree.

use super::prefix_tree::{PrefixTree, ROOT};
use crate::divergence::per_word::{Rival, Row};
use crate::error::Result;
use crate::numeric::{Stage, parallel};
use crate::sentences::predict::predictor::Prefix;

/// A difference of fewer bits is rounding.
pub(super) const ROUNDING_BITS: f64 = 1e-9;

/// How a model's next-word distribution differs from the source's after one prefix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Gap {
    /// The KL divergence from the source's distribution to the model's.
    pub bits: f64,
    /// The source's probability of the next words that the model rejects.
    pub rejected: f64,
    /// The entropy of the source's distribution.
    pub entropy_bits: f64,
    /// The source's column that adds most to the cross-entropy.
    pub costliest: usize,
}

impl Gap {
    fn between(row: &Row, rival: &Rival, model: &mut Prefix) -> Result<Self> {
        let mut cross_entropy = 0.0;
        let mut rejected = 0.0;
        let mut costliest = 0;
        let mut highest_cost = f64::NEG_INFINITY;
        for (column, probability) in row.entries() {
            let cost = probability * rival.surprisal_bits(model, column)?;
            cross_entropy += cost;
            if cost == f64::INFINITY {
                rejected += probability;
            }
            if cost > highest_cost + ROUNDING_BITS {
                highest_cost = cost;
                costliest = column;
            }
        }
        let bits = cross_entropy - row.entropy_bits;
        Ok(Self {
            bits: if bits.abs() < ROUNDING_BITS {
                0.0
            } else {
                bits
            },
            rejected,
            entropy_bits: row.entropy_bits,
            costliest,
        })
    }
}

/// The gap at each node of the tree, or `None` where the model cannot read the node's prefix.
pub(super) fn of(tree: &PrefixTree, rival: &Rival) -> Result<Vec<Option<Gap>>> {
    let walk = Walk {
        tree,
        rival,
        stage: Stage::new("explaining the loss", tree.nodes.len()),
    };
    let start = Parses {
        source: tree.rows.is_none().then(|| tree.source.start()),
        model: rival.predictor.start(),
    };
    let mut gaps = vec![None; tree.nodes.len()];
    for (node, gap) in walk.from(ROOT, start)? {
        gaps[node] = Some(gap);
    }
    Ok(gaps)
}

/// The examined prefixes' part of the KL divergence: the sum of their gaps, each times its prefix's probability.
pub(super) fn weighted_sum(tree: &PrefixTree, gaps: &[Option<Gap>]) -> f64 {
    if gaps.iter().flatten().any(|gap| gap.rejected > 0.0) {
        return f64::INFINITY;
    }
    let terms = tree.nodes.iter().zip(gaps);
    terms
        .filter_map(|(node, gap)| Some(node.probability * gap.as_ref()?.bits))
        .sum()
}

/// The source's and the model's parses of one prefix.
#[derive(Clone)]
struct Parses {
    /// The source's parse, which is needed only if the tree has not kept the source's distributions.
    source: Option<Prefix>,
    model: Prefix,
}

struct Walk<'a> {
    tree: &'a PrefixTree,
    rival: &'a Rival,
    stage: Stage,
}

impl Walk<'_> {
    /// The gaps of a node and of all below it.
    fn from(&self, node: usize, mut parses: Parses) -> Result<Vec<(usize, Gap)>> {
        self.stage.step()?;
        let gap = match (&self.tree.rows, &parses.source) {
            (Some(rows), _) => Gap::between(&rows[node], self.rival, &mut parses.model)?,
            (_, Some(source)) => {
                Gap::between(&Row::new(source.next()), self.rival, &mut parses.model)?
            }
            (None, None) => unreachable!("the source is parsed where its rows are not kept"),
        };
        let mut gaps = match &self.tree.nodes[node].children[..] {
            &[only] => self.enter(only, parses)?,
            children => {
                let forks =
                    parallel::try_map(children, |&child| self.enter(child, parses.clone()))?;
                parallel::concatenated(forks)
            }
        };
        gaps.push((node, gap));
        Ok(gaps)
    }

    /// The gaps of a node and of all below it, given the parses of the node's parent. There are none if the model
    /// cannot read the node's last word.
    fn enter(&self, node: usize, mut parses: Parses) -> Result<Vec<(usize, Gap)>> {
        let word = self.tree.last_word(node);
        match self.rival.columns[word.index()] {
            Some(own) if !parses.model.probability(own)?.is_zero() => {
                parses.model.read(own.into())?
            }
            _ => return Ok(Vec::new()),
        }
        if let Some(source) = &mut parses.source {
            source.probability(word.index())?;
            source.read(word)?;
        }
        self.from(node, parses)
    }
}
