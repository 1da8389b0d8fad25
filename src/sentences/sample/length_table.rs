//! The weight with which each part of a grammar derives strings of each length, and drawing derivations of a given
//! length.

use std::ops::RangeInclusive;

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::error::{Error, Result};
use crate::model::binarized::{Binarized, Node, Pair, Part};
use crate::model::{Grammar, NonterminalId, Symbol, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::star::Accumulator;
use crate::numeric::{Map, Stage, Weight, drawn_index, memory, newton, parallel};
use crate::sentences::parse::chart_tables::{self, Flow};

/// A table that needs more multiplications than this, which take some ten minutes, is refused.
const MOST_MULTIPLICATIONS: f64 = 5e11;
/// The fewest multiplications that are worth giving to a thread. A pair needs about as many as the length has words.
const MULTIPLICATIONS_PER_TASK: usize = 50_000;

pub(crate) struct LengthTable<'a> {
    grammar: &'a Grammar,
    binarized: Binarized,
    /// For each node, its weight at each length, up to the last length whose weight is not zero.
    weights: Vec<Vec<Weight>>,
}

impl<'a> LengthTable<'a> {
    /// Fills the table for lengths up to `longest`. Each distinct pair of nonterminals in the rules takes time
    /// quadratic in `longest`.
    pub fn new(grammar: &'a Grammar, longest: usize) -> Result<Self> {
        let binarized = Binarized::new(grammar);
        require_feasible(&binarized, longest)?;
        let mut table = Self {
            grammar,
            weights: vec![Vec::new(); binarized.node_count()],
            binarized,
        };
        table.fill_empty()?;
        let closure =
            chart_tables::closure::<Weight>(table.weights.len(), table.flows_within_a_length())?;
        let pairs: Vec<(Node, Pair)> = table.binarized.pairs().collect();
        let mut scratch = Accumulator::new(table.weights.len());
        let stage = Stage::new("weighing lengths", longest);
        for length in 1..=longest {
            if length == 1 {
                for word in table.binarized.nonterminals..table.binarized.symbols {
                    closure.seed(&mut scratch, word, &Weight::ONE);
                }
            }
            let of_two_parts = |&(_, pair): &(Node, Pair)| {
                table.splits(pair, length).map(|(_, weight)| weight).sum()
            };
            let run_length = 1 + MULTIPLICATIONS_PER_TASK / length;
            let sums: Vec<Weight> =
                parallel::map_in_runs(pairs.len(), run_length, |at| of_two_parts(&pairs[at]));
            for (&(node, _), sum) in pairs.iter().zip(sums).filter(|(_, sum)| !sum.is_zero()) {
                closure.seed(&mut scratch, node as usize, &sum);
            }
            closure.close(&mut scratch, |node, weight| {
                table.weights[node].resize(length, Weight::ZERO);
                table.weights[node].push(weight);
            });
            stage.step()?;
        }
        Ok(table)
    }

    fn fill_empty(&mut self) -> Result<()> {
        let system = self.grammar.empty_system(|rule| rule.weight);
        let empty = newton::least_fixed_point(&system, &|_| None)?.values;
        for (nonterminal, weight) in empty
            .into_iter()
            .enumerate()
            .filter(|(_, weight)| !weight.is_zero())
        {
            self.weights[nonterminal].push(weight);
        }
        for (node, pair) in self.binarized.pairs() {
            let weight = self.weight(pair.left, 0) * self.weight(pair.right, 0);
            if !weight.is_zero() {
                self.weights[node as usize].push(weight);
            }
        }
        Ok(())
    }

    /// The flows of weight between nodes of one length: from a right side to its left side, and from a part to its pair
    /// if the other part is empty.
    fn flows_within_a_length(&self) -> Vec<Flow> {
        let mut flows = Vec::new();
        for (rule, body) in self.grammar.rules.iter().zip(&self.binarized.bodies) {
            flows.extend(body.map(|body| Flow {
                from: body as usize,
                to: rule.lhs.index(),
                weight: rule.weight,
            }));
        }
        for (node, Pair { left, right }) in self.binarized.pairs() {
            for (part, other) in [(left, right), (right, left)] {
                flows.push(Flow {
                    from: part as usize,
                    to: node as usize,
                    weight: self.weight(other, 0),
                });
            }
        }
        flows
    }

    fn weight(&self, node: Node, length: usize) -> Weight {
        self.weights[node as usize]
            .get(length)
            .copied()
            .unwrap_or(Weight::ZERO)
    }

    /// Each way to split `length` words between a pair's parts, as the length of the left part and the weight of the
    /// split. Only the lengths that are already in the table count.
    fn splits(&self, pair: Pair, length: usize) -> impl Iterator<Item = (usize, Weight)> + Clone {
        let left = &self.weights[pair.left as usize];
        let right = &self.weights[pair.right as usize];
        let splits = (length + 1).saturating_sub(right.len())..left.len().min(length + 1);
        splits.map(move |split| (split, left[split] * right[length - split]))
    }

    /// The weight of the sentences of one length.
    pub fn of_sentences(&self, length: usize) -> Weight {
        self.weight(self.grammar.start.0, length)
    }
}

fn require_feasible(binarized: &Binarized, longest: usize) -> Result<()> {
    let job = || format!("weighing all lengths up to {longest} words");
    let growing_nodes = binarized.nonterminals + binarized.pairs().count();
    memory::require(
        growing_nodes as f64 * (longest as f64 + 1.0) * size_of::<Weight>() as f64,
        job,
    )?;
    let is_word = |node: Node| matches!(binarized.part(node), Part::Symbol(Symbol::Word(_)));
    let convolutions = binarized
        .pairs()
        .filter(|(_, pair)| !is_word(pair.left) && !is_word(pair.right))
        .count();
    let multiplications = convolutions as f64 * (longest as f64).powi(2) / 2.0;
    if multiplications > MOST_MULTIPLICATIONS {
        return Err(Error::too_large(format!(
            "{} takes {multiplications:.0e} multiplications, and the limit is {MOST_MULTIPLICATIONS:.0e}",
            job()
        )));
    }
    Ok(())
}

/// Draws from a grammar's derivations, given that their length is in some range. It needs no rejection sampling.
pub(crate) struct LengthSampler<'a> {
    table: LengthTable<'a>,
    rules: Groups<u32>,
    shortest: usize,
    /// The weight of each length from the shortest on.
    lengths: Vec<Weight>,
    /// For a nonterminal and a length, the running sums of its rules' probabilities. They are made when first needed.
    running_sums: Map<(NonterminalId, usize), Vec<f64>>,
}

impl<'a> LengthSampler<'a> {
    /// `None` if no sentence has such a length.
    pub fn new(grammar: &'a Grammar, lengths: &RangeInclusive<usize>) -> Result<Option<Self>> {
        let table = LengthTable::new(grammar, *lengths.end())?;
        let weights = lengths.clone().map(|length| table.of_sentences(length));
        let total: Weight = weights.clone().sum();
        if total.is_zero() {
            return Ok(None);
        }
        if !total.is_finite() {
            return Err(Error::Divergent(
                "a cycle of the model that reads no word".into(),
            ));
        }
        let by_lhs = grammar
            .rules
            .iter()
            .zip(0..)
            .map(|(rule, at)| (rule.lhs.index(), at));
        Ok(Some(Self {
            rules: Groups::new(grammar.nonterminals.len(), by_lhs),
            shortest: *lengths.start(),
            lengths: weights.collect(),
            running_sums: Map::default(),
            table,
        }))
    }

    /// Appends a sentence to `words`, and its rules in preorder to `rules`. `None` if it has more than `steps` rules.
    pub fn draw(
        &mut self,
        steps: usize,
        rng: &mut Pcg64Mcg,
        words: &mut Vec<WordId>,
        rules: &mut Vec<u32>,
    ) -> Option<()> {
        let length = self.shortest + drawn_index(&self.lengths, rng);
        let mut agenda = vec![(self.table.grammar.start.0, length)];
        while let Some((node, length)) = agenda.pop() {
            match self.table.binarized.part(node) {
                Part::Symbol(Symbol::Word(word)) => words.push(word),
                Part::Symbol(Symbol::Nonterminal(_)) if rules.len() >= steps => return None,
                Part::Symbol(Symbol::Nonterminal(id)) => {
                    let rule = self.draw_rule(id, length, rng);
                    rules.push(rule);
                    agenda.extend(
                        self.table.binarized.bodies[rule as usize].map(|body| (body, length)),
                    );
                }
                Part::Pair(pair) => {
                    let split = self.draw_split(pair, length, rng);
                    agenda.push((pair.right, length - split));
                    agenda.push((pair.left, split));
                }
            }
        }
        Some(())
    }

    fn draw_rule(&mut self, lhs: NonterminalId, length: usize, rng: &mut Pcg64Mcg) -> u32 {
        let table = &self.table;
        let rules = &self.rules[lhs.index()];
        let running_sums = self.running_sums.entry((lhs, length)).or_insert_with(|| {
            let total = table.weight(lhs.0, length);
            let mut sums = Vec::with_capacity(rules.len());
            let mut sum = 0.0;
            for &rule in rules {
                let of_body = match table.binarized.bodies[rule as usize] {
                    Some(body) => table.weight(body, length),
                    None => Weight::new(f64::from(length == 0)),
                };
                sum += (table.grammar.rules[rule as usize].weight * of_body / total).to_f64();
                sums.push(sum);
            }
            sums
        });
        let point = rng.random::<f64>() * running_sums[rules.len() - 1];
        rules[running_sums.partition_point(|&sum| sum <= point)]
    }

    fn draw_split(&self, pair: Pair, length: usize, rng: &mut Pcg64Mcg) -> usize {
        let (splits, weights): (Vec<usize>, Vec<Weight>) = self.table.splits(pair, length).unzip();
        splits[drawn_index(&weights, rng)]
    }
}
