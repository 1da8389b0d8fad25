//! Drawing a grammar's derivations at random.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use crate::error::{Error, Result, message};
use crate::model::{Grammar, Symbol, WordId};
use crate::numeric::Stage;
use crate::numeric::graph::Groups;

/// A derivation of more rules than this is refused.
pub(super) const LARGEST_DERIVATION: usize = 50_000_000;

/// The number of sentences that are drawn between two reports of progress.
pub(super) const SENTENCES_PER_REPORT: usize = 4096;

pub(super) fn too_long() -> Error {
    Error::too_large(
        message!(
            "a drawn sentence passed the limit of {LARGEST_DERIVATION} steps; \
             the model is at or very near criticality, or its sentences are huge"
        )
        .with_limit(LARGEST_DERIVATION as f64, "steps"),
    )
}

/// A rule, in a table for Walker's alias method: a draw that falls past `keep` goes to the rule `alias`.
#[derive(Clone, Copy, Default)]
struct Choice {
    keep: f64,
    rule: u32,
    alias: u32,
}

/// Walker's table for the rules of one left side.
fn alias_table(grammar: &Grammar, rules: &[u32]) -> Vec<Choice> {
    let choice = |&rule: &u32| Choice {
        keep: grammar.rules[rule as usize].weight.to_f64() * rules.len() as f64,
        rule,
        alias: rule,
    };
    let mut table: Vec<Choice> = rules.iter().map(choice).collect();
    let (mut light, mut heavy): (Vec<usize>, Vec<usize>) =
        (0..rules.len()).partition(|&at| table[at].keep < 1.0);
    while let Some((small, &large)) = light.pop().zip(heavy.last()) {
        table[small].alias = table[large].rule;
        table[large].keep -= 1.0 - table[small].keep;
        if table[large].keep < 1.0 {
            heavy.pop();
            light.push(large);
        }
    }
    table
}

/// Draws derivations of a proper, consistent grammar, in constant time a rule.
pub(crate) struct Sampler {
    start: Symbol,
    choices: Groups<Choice>,
    /// Each rule's right side, reversed.
    sides: Groups<Symbol>,
}

impl Sampler {
    pub fn new(grammar: &Grammar) -> Self {
        let rules = Groups::new(
            grammar.nonterminals.len(),
            grammar
                .rules
                .iter()
                .zip(0u32..)
                .map(|(rule, at)| (rule.lhs.index(), at)),
        );
        let mut choices = Groups::empty();
        for own in rules.iter() {
            choices.push(alias_table(grammar, own));
        }
        let mut sides = Groups::empty();
        for rule in &grammar.rules {
            sides.push(rule.rhs.iter().rev().copied());
        }
        Self {
            start: Symbol::Nonterminal(grammar.start),
            choices,
            sides,
        }
    }

    /// Appends to `words` what these `symbols` derive, and calls `visit` with each rule that is drawn for them.
    pub fn expand(
        &self,
        symbols: &[Symbol],
        rng: &mut Pcg64Mcg,
        words: &mut Vec<WordId>,
        visit: impl FnMut(usize),
    ) -> Result<()> {
        self.expand_within(LARGEST_DERIVATION, symbols, rng, words, visit)
            .ok_or_else(too_long)
    }

    pub fn sentences(&self, count: usize, rng: &mut Pcg64Mcg) -> Result<Vec<Vec<WordId>>> {
        let stage = Stage::new("drawing sentences", 1);
        let mut sentences = Vec::with_capacity(count);
        while sentences.len() < count {
            if sentences.len().is_multiple_of(SENTENCES_PER_REPORT) {
                stage.reach(sentences.len() as f64 / count as f64)?;
            }
            let mut words = Vec::new();
            self.expand(&[self.start], rng, &mut words, |_| {})?;
            sentences.push(words);
        }
        Ok(sentences)
    }

    /// Appends a sentence to `words`, but cuts it short if its derivation has more than `steps` rules.
    pub fn draw_within(&self, steps: usize, rng: &mut Pcg64Mcg, words: &mut Vec<WordId>) {
        self.expand_within(steps, &[self.start], rng, words, |_| {});
    }

    #[inline]
    fn expand_within(
        &self,
        mut steps: usize,
        symbols: &[Symbol],
        rng: &mut Pcg64Mcg,
        words: &mut Vec<WordId>,
        mut visit: impl FnMut(usize),
    ) -> Option<()> {
        let mut stack = Vec::with_capacity(32);
        stack.extend(symbols.iter().rev().copied());
        while let Some(symbol) = stack.pop() {
            match symbol {
                Symbol::Word(word) => words.push(word),
                Symbol::Nonterminal(id) => {
                    steps = steps.checked_sub(1)?;
                    let table = &self.choices[id.index()];
                    let point = rng.random::<f64>() * table.len() as f64;
                    let at = (point as usize).min(table.len() - 1);
                    let rule = if point - (at as f64) < table[at].keep {
                        table[at].rule
                    } else {
                        table[at].alias
                    } as usize;
                    visit(rule);
                    for &symbol in self.sides[rule].iter() {
                        stack.push(symbol);
                    }
                }
            }
        }
        Some(())
    }
}
