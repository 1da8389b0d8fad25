//! The source's prefixes that are examined, which are the same for all models.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::draws::{Purpose, WORDS_FOLLOWED, affordable_sentences, next_word};
use crate::divergence::per_word::Row;
use crate::error::Result;
use crate::model::WordId;
use crate::numeric::{Ranked, Stage};
use crate::sentences::predict::predictor::{Predictor, Prefix};

/// The most words in a *short* prefix. A longer one is too rare to matter by itself, and hard to read.
pub(super) const LONGEST_SHORT: usize = 12;
/// The number of likeliest prefixes that are examined for each sentence that is drawn.
const LIKELY_PER_SENTENCE: usize = 2;
/// The most bytes that the source's next-word distributions may take if they are to be kept for all models.
const KEPT_ROW_BYTES: usize = 1 << 27;
/// The node of the empty prefix.
pub(super) const ROOT: usize = 0;

pub(super) struct Node {
    pub words: Vec<WordId>,
    /// The probability that a sentence of the source begins with `words`.
    pub probability: f64,
    pub children: Vec<usize>,
}

pub(super) struct PrefixTree {
    pub source: Predictor,
    pub nodes: Vec<Node>,
    /// The source's next-word distribution at each node, unless those take too much memory.
    pub rows: Option<Vec<Row>>,
    row_bytes: usize,
    /// For each sentence of the sample, the nodes of its prefixes.
    pub sentences: Vec<Vec<usize>>,
}

impl PrefixTree {
    pub fn new(source: Predictor, seed: u64) -> Result<Self> {
        let sentences = affordable_sentences(&source);
        let likely = LIKELY_PER_SENTENCE * sentences;
        let stage = Stage::new("choosing prefixes", likely + sentences);
        let mut tree = Self {
            source,
            nodes: Vec::new(),
            rows: Some(Vec::new()),
            row_bytes: 0,
            sentences: Vec::new(),
        };
        tree.add_likeliest(likely, &stage)?;
        for number in 0..sentences {
            tree.add_sentence(seed, number)?;
            stage.step()?;
        }
        Ok(tree)
    }

    /// Adds the `count` likeliest short prefixes. A best-first search finds them, since no prefix is likelier than its
    /// parent.
    fn add_likeliest(&mut self, count: usize, stage: &Stage) -> Result<()> {
        let mut parses = vec![self.source.start()];
        self.push(Vec::new(), &parses[ROOT]);
        let mut candidates = BinaryHeap::new();
        while self.nodes.len() < count {
            let newest = self.nodes.len() - 1;
            let node = &self.nodes[newest];
            let next = parses[newest].next();
            if node.words.len() < LONGEST_SHORT {
                // This takes one column more than the nodes that are still wanted, since the end may be among them.
                let columns = next.likeliest(count - newest);
                for column in columns.into_iter().filter(|&column| column != next.end()) {
                    let probability = node.probability * next.probabilities[column];
                    candidates.push(Ranked(probability, Reverse((newest, column))));
                }
            }
            let Some(Ranked(_, Reverse((parent, column)))) = candidates.pop() else {
                break;
            };
            let mut parse = parses[parent].clone();
            self.extend(parent, column.into(), &mut parse)?;
            parses.push(parse);
            stage.step()?;
        }
        Ok(())
    }

    fn add_sentence(&mut self, seed: u64, number: usize) -> Result<()> {
        let mut rng = Purpose::Positions.rng(seed, number);
        let mut parse = self.source.start();
        let mut node = ROOT;
        let mut path = vec![node];
        while path.len() <= WORDS_FOLLOWED
            && let Some(word) = next_word(&parse, &mut rng)
        {
            node = self.extend(node, word, &mut parse)?;
            path.push(node);
        }
        self.sentences.push(path);
        Ok(())
    }

    /// Moves the `parse` of a node over a possible word, and returns the child, which is added if it is new.
    fn extend(&mut self, parent: usize, word: WordId, parse: &mut Prefix) -> Result<usize> {
        parse.probability(word.index())?;
        parse.read(word)?;
        let mut children = self.nodes[parent].children.iter();
        if let Some(&child) = children.find(|&&child| self.last_word(child) == word) {
            return Ok(child);
        }
        let child = self.nodes.len();
        self.nodes[parent].children.push(child);
        self.push([&self.nodes[parent].words[..], &[word]].concat(), parse);
        Ok(child)
    }

    fn push(&mut self, words: Vec<WordId>, parse: &Prefix) {
        self.nodes.push(Node {
            words,
            probability: parse.log2_probability().exp2(),
            children: Vec::new(),
        });
        if let Some(rows) = &mut self.rows {
            let row = Row::new(parse.next());
            self.row_bytes += row.bytes();
            rows.push(row);
        }
        if self.row_bytes > KEPT_ROW_BYTES {
            self.rows = None;
        }
    }

    pub fn last_word(&self, node: usize) -> WordId {
        let last = self.nodes[node].words.last();
        *last.expect("only the root has no word")
    }
}
