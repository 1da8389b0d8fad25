//! The likeliest derivation of a sentence, for any grammar.

use crate::error::Result;
use crate::model::binarized::{Binarized, Node, Part};
use crate::model::{Grammar, Symbol, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::job::require_not_cancelled;
use crate::numeric::memory;

const LOG_ZERO: f64 = f64::NEG_INFINITY;

/// The best way for a node to derive a span.
#[derive(Clone, Copy)]
struct Best {
    log2_weight: f64,
    /// If the node is a nonterminal, the rule that it uses.
    rule: u32,
    /// If the node is a pair, or its rule's right side is one, the number of words in the pair's left part.
    split: u32,
}

impl Best {
    const NONE: Self = Self {
        log2_weight: LOG_ZERO,
        rule: 0,
        split: 0,
    };
    const WORD: Self = Self {
        log2_weight: 0.0,
        ..Self::NONE
    };
}

/// A pair that some node is a part of, with the pair's other part.
#[derive(Clone, Copy, Default)]
struct Partner {
    other: Node,
    pair: Node,
}

/// A rule that has some node as its right side.
#[derive(Clone, Copy, Default)]
struct Use {
    rule: u32,
    lhs: Node,
    log2_weight: f64,
}

/// The nodes of a span that longer spans can use, in order.
type Cell = Vec<(Node, Best)>;

/// A likeliest derivation.
pub(crate) struct Parse {
    /// The numbers of the derivation's rules, in preorder.
    pub rules: Vec<u32>,
    pub log2_weight: f64,
}

pub(crate) struct Viterbi {
    binarized: Binarized,
    start: Node,
    /// For each node, the pairs that it is the left part of. They are sorted by their right parts, so nonterminals come
    /// before words.
    on_right: Groups<Partner>,
    /// For each node, the pairs that it is the right part of.
    on_left: Groups<Partner>,
    /// For each node, the rules whose right side it is.
    uses: Groups<Use>,
    /// For each node, its best way to derive the empty string; no entries if no node does.
    empty: Vec<Best>,
}

/// Working space for the current span.
struct Work {
    best: Vec<Best>,
    reached: Vec<Node>,
    /// The nodes that have improved since they were last followed.
    improved: Vec<Node>,
    is_improved: Vec<bool>,
}

impl Work {
    fn new(nodes: usize) -> Self {
        Self {
            best: vec![Best::NONE; nodes],
            reached: Vec::new(),
            improved: Vec::new(),
            is_improved: vec![false; nodes],
        }
    }

    #[inline]
    fn offer(&mut self, node: Node, best: Best) {
        let known = self.best[node as usize].log2_weight;
        if best.log2_weight > known {
            self.best[node as usize] = best;
            if known == LOG_ZERO {
                self.reached.push(node);
            }
            if !self.is_improved[node as usize] {
                self.is_improved[node as usize] = true;
                self.improved.push(node);
            }
        }
    }
}

impl Viterbi {
    pub fn new(grammar: &Grammar) -> Self {
        let binarized = Binarized::new(grammar);
        let nodes = binarized.node_count();
        let pairs = binarized.pairs();
        let mut on_right = Groups::new(
            nodes,
            pairs.clone().map(|(pair, parts)| {
                (
                    parts.left as usize,
                    Partner {
                        other: parts.right,
                        pair,
                    },
                )
            }),
        );
        on_right.sort_each_by_key(|partner| partner.other);
        let on_left = Groups::new(
            nodes,
            pairs.map(|(pair, parts)| {
                (
                    parts.right as usize,
                    Partner {
                        other: parts.left,
                        pair,
                    },
                )
            }),
        );
        let rules = grammar.rules.iter().zip(0..).zip(&binarized.bodies);
        let uses = rules.clone().filter_map(|((own, rule), body)| {
            Some((
                (*body)? as usize,
                Use {
                    rule,
                    lhs: own.lhs.0,
                    log2_weight: own.weight.log2(),
                },
            ))
        });
        let uses = Groups::new(nodes, uses);
        let mut work = Work::new(nodes);
        for ((own, rule), _) in rules.filter(|(_, body)| body.is_none()) {
            work.offer(
                own.lhs.0,
                Best {
                    log2_weight: own.weight.log2(),
                    rule,
                    split: 0,
                },
            );
        }
        let mut parser = Self {
            binarized,
            start: grammar.start.0,
            on_right,
            on_left,
            uses,
            empty: Vec::new(),
        };
        if !work.reached.is_empty() {
            parser.relax(&mut work, 0);
            parser.empty = work.best;
        }
        parser
    }

    /// Follows rules, and pairs with an empty part, within a span of this `width`, by the Bellman-Ford method. It needs
    /// at most one round for each node, unless a cycle weighs more than 1. Such a cycle leaves no best derivation, so
    /// the rounds stop there all the same.
    fn relax(&self, work: &mut Work, width: usize) {
        for _ in 0..=self.binarized.node_count() {
            if work.improved.is_empty() {
                return;
            }
            for node in std::mem::take(&mut work.improved) {
                work.is_improved[node as usize] = false;
                let Best {
                    log2_weight, split, ..
                } = work.best[node as usize];
                for own in &self.uses[node as usize] {
                    work.offer(
                        own.lhs,
                        Best {
                            log2_weight: log2_weight + own.log2_weight,
                            rule: own.rule,
                            split,
                        },
                    );
                }
                if width > 0 && self.empty.is_empty() {
                    continue;
                }
                for (partners, split) in [(&self.on_right, width as u32), (&self.on_left, 0)] {
                    for partner in &partners[node as usize] {
                        let empty = if width == 0 { &work.best } else { &self.empty };
                        let log2_weight = log2_weight + empty[partner.other as usize].log2_weight;
                        work.offer(
                            partner.pair,
                            Best {
                                log2_weight,
                                rule: 0,
                                split,
                            },
                        );
                    }
                }
            }
        }
        for node in work.improved.drain(..) {
            work.is_improved[node as usize] = false;
        }
    }

    /// The likeliest derivation of `words`, or `None` if the grammar rejects them. Their total weight must be finite.
    /// Time is cubic in their number.
    pub fn parse(&self, words: &[WordId]) -> Result<Option<Parse>> {
        let mut work = Work::new(self.binarized.node_count());
        let mut phrases = vec![LOG_ZERO; self.binarized.nonterminals];
        // The cell of the span `start..end` is `cells[end - 1][start]`.
        let mut cells: Vec<Vec<Cell>> = Vec::new();
        let mut bytes = 0;
        for (last, &word) in words.iter().enumerate() {
            let mut column = vec![Cell::new(); last + 1];
            let mut splits: Vec<usize> = Vec::new();
            for start in (0..=last).rev() {
                if start == last {
                    work.offer(self.binarized.node(Symbol::Word(word)), Best::WORD);
                }
                for &split in &splits {
                    self.combine(
                        &cells[split - 1][start],
                        &column[split],
                        split - start,
                        &mut phrases,
                        &mut work,
                    );
                }
                self.relax(&mut work, last + 1 - start);
                column[start] = self.take_cell(&mut work);
                if column[start]
                    .first()
                    .is_some_and(|&(node, _)| (node as usize) < self.binarized.symbols)
                {
                    splits.push(start);
                }
                bytes += size_of::<Cell>() + size_of_val(&column[start][..]);
            }
            cells.push(column);
            memory::require((bytes * rayon::current_num_threads()) as f64, || {
                format!("the best tree of a sentence of {} words", words.len())
            })?;
            require_not_cancelled()?;
        }
        Ok(self.backtrace(&cells, words.len()))
    }

    /// Offers each pair of a node of the `left` span, which has `split` words, and a node of the `right` span.
    /// `phrases` is working space, and is all [`LOG_ZERO`] before and after.
    fn combine(
        &self,
        left: &Cell,
        right: &Cell,
        split: usize,
        phrases: &mut [f64],
        work: &mut Work,
    ) {
        if left.is_empty() {
            return;
        }
        let split = split as u32;
        let right_phrases =
            &right[..right.partition_point(|&(node, _)| (node as usize) < phrases.len())];
        let word = right
            .get(right_phrases.len())
            .map(|&(node, _)| node)
            .filter(|&node| (node as usize) < self.binarized.symbols);
        for &(node, best) in right_phrases {
            phrases[node as usize] = best.log2_weight;
        }
        for &(node, best) in left {
            let partners = &self.on_right[node as usize];
            for partner in partners {
                let Some(phrase) = phrases.get(partner.other as usize) else {
                    break;
                };
                work.offer(
                    partner.pair,
                    Best {
                        log2_weight: best.log2_weight + phrase,
                        rule: 0,
                        split,
                    },
                );
            }
            if let Some(word) = word
                && let Ok(at) = partners.binary_search_by_key(&word, |partner| partner.other)
            {
                work.offer(partners[at].pair, Best { split, ..best });
            }
        }
        for &(node, _) in right_phrases {
            phrases[node as usize] = LOG_ZERO;
        }
    }

    /// Moves the current span out of `work` into a cell. A pair is kept only if it is the left part of another pair.
    /// Otherwise it only ends rules, and those have recorded its split.
    fn take_cell(&self, work: &mut Work) -> Cell {
        let mut cell = Cell::new();
        for node in work.reached.drain(..) {
            let best = std::mem::replace(&mut work.best[node as usize], Best::NONE);
            if (node as usize) < self.binarized.symbols || !self.on_right[node as usize].is_empty()
            {
                cell.push((node, best));
            }
        }
        cell.sort_unstable_by_key(|&(node, _)| node);
        cell
    }

    fn backtrace(&self, cells: &[Vec<Cell>], length: usize) -> Option<Parse> {
        let best_of = |node: Node, start: usize, end: usize| {
            if start == end {
                return self
                    .empty
                    .get(node as usize)
                    .copied()
                    .filter(|best| best.log2_weight > LOG_ZERO);
            }
            let cell = &cells[end - 1][start];
            let at = cell.binary_search_by_key(&node, |&(node, _)| node).ok()?;
            Some(cell[at].1)
        };
        let log2_weight = best_of(self.start, 0, length)?.log2_weight;
        let mut rules = Vec::new();
        let mut agenda = vec![(self.start, 0..length)];
        while let Some((mut node, span)) = agenda.pop() {
            let best = best_of(node, span.start, span.end)?;
            match self.binarized.part(node) {
                Part::Symbol(Symbol::Word(_)) => continue,
                Part::Symbol(Symbol::Nonterminal(_)) => {
                    rules.push(best.rule);
                    let Some(body) = self.binarized.bodies[best.rule as usize] else {
                        continue;
                    };
                    node = body;
                }
                Part::Pair(_) => {}
            }
            match self.binarized.part(node) {
                Part::Pair(pair) => {
                    let split = span.start + best.split as usize;
                    agenda.push((pair.right, split..span.end));
                    agenda.push((pair.left, span.start..split));
                }
                Part::Symbol(_) => agenda.push((node, span)),
            }
        }
        Some(Parse { rules, log2_weight })
    }
}
