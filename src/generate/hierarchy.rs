//! The random hierarchy model of Cagnetta et al., "How Deep Neural Networks Learn Compositional Data: The Random
//! Hierarchy Model".

use rand::Rng;

use super::word_name;
use crate::error::{Error, Result, message, option};
use crate::model::{Grammar, Rule, Symbol};
use crate::numeric::Numbering;

/// The most words in a sentence. A longer one could not be drawn or parsed.
const LONGEST_SENTENCE: f64 = 1e6;

/// Each of a level's `symbols` has `rules` equally likely right sides of `branching` symbols of the next level, and no
/// two symbols share a right side. So a sentence has only one tree.
#[derive(Debug, Clone)]
pub(crate) struct Hierarchy {
    pub symbols: usize,
    pub rules: usize,
    pub branching: usize,
    pub levels: usize,
}

impl Hierarchy {
    /// The number of symbols in the rules, or an error if there is no such hierarchy.
    pub fn checked_size(&self) -> Result<f64> {
        let Self {
            symbols,
            rules,
            branching,
            levels,
        } = *self;
        let most_rules = (symbols as f64).powf(branching as f64 - 1.0);
        if rules as f64 > most_rules {
            return Err(Error::invalid(message!(
                "{} must be from 1 to {most_rules}, not {rules}: {symbols} symbols make only {} right sides of length \
                 {branching}, and no two symbols share one",
                option("rules"),
                most_rules * symbols as f64
            )));
        }
        if (branching as f64).powf(levels as f64) > LONGEST_SENTENCE {
            let most_levels = (LONGEST_SENTENCE as usize).ilog(branching);
            return Err(Error::invalid(message!(
                "{} must be at most {most_levels} with this branching, not {levels}, or a sentence has over \
                 {LONGEST_SENTENCE} words",
                option("levels")
            )));
        }
        Ok([symbols, rules, branching, levels]
            .iter()
            .map(|&factor| factor as f64)
            .product())
    }

    /// A grammar in which `L2_5` is the fifth symbol of the second level from the top.
    pub fn draw(&self, rng: &mut impl Rng) -> Grammar {
        let mut grammar = Grammar::default();
        grammar.start = grammar.nonterminals.intern("S");
        let name = |level: usize, index: usize| format!("L{level}_{}", index + 1);
        for index in 0..self.symbols {
            let top = Symbol::Nonterminal(grammar.nonterminals.intern(&name(1, index)));
            grammar.rules.push(Rule::with_ratio(
                grammar.start,
                vec![top],
                1,
                self.symbols as u64,
            ));
        }
        for level in 1..=self.levels {
            for (at, right_side) in self.right_sides(rng).into_iter().enumerate() {
                let lhs = grammar.nonterminals.intern(&name(level, at / self.rules));
                let mut rhs = Vec::new();
                for index in right_side {
                    rhs.push(if level == self.levels {
                        Symbol::Word(grammar.words.intern(&word_name(index)))
                    } else {
                        Symbol::Nonterminal(grammar.nonterminals.intern(&name(level + 1, index)))
                    });
                }
                grammar
                    .rules
                    .push(Rule::with_ratio(lhs, rhs, 1, self.rules as u64));
            }
        }
        grammar
    }

    /// The distinct right sides of one level, in random order. Even if all possible ones are needed, drawing until
    /// each has come up takes only a logarithmic factor more.
    fn right_sides(&self, rng: &mut impl Rng) -> Numbering<Vec<usize>> {
        let mut drawn = Numbering::default();
        while drawn.len() < self.symbols * self.rules {
            let mut right_side = vec![0; self.branching];
            right_side.fill_with(|| rng.random_range(0..self.symbols));
            drawn.insert(right_side);
        }
        drawn
    }
}
