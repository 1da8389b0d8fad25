//! Random grammars.

use rand::Rng;
use rand::seq::SliceRandom;

use super::{random_shares, word_name};
use crate::error::{Error, Result, message, option};
use crate::model::{Grammar, Rule, Symbol, WordId};
use crate::numeric::Numbering;

/// The most symbols on a right side, unless the words are too many to fit otherwise.
const LONGEST_RULE: usize = 3;
/// The probability that a symbol on a right side of several is a nonterminal.
const NONTERMINAL_SHARE: f64 = 0.5;

/// A grammar with no empty or unary rules, in which every rule and word is used. Each nonterminal's first rule is one
/// word, and its second calls the next nonterminal in a cycle. So any mean length above 1 is possible.
#[derive(Debug, Clone)]
pub(crate) struct RandomGrammar {
    pub nonterminals: usize,
    pub words: usize,
    /// The number of rules for each nonterminal.
    pub rules: usize,
    pub mean_length: f64,
}

impl RandomGrammar {
    /// About the number of symbols in the rules, or an error if there is no such grammar.
    pub fn checked_size(&self) -> Result<f64> {
        let Self {
            rules, mean_length, ..
        } = *self;
        let (nonterminals, words) = (self.nonterminals as f64, self.words as f64);
        let symbols = nonterminals + words;
        let right_sides = words + symbols.powi(2) + symbols.powi(3);
        if rules < 2 || rules as f64 > right_sides {
            return Err(Error::invalid(message!(
                "{} must be from 2 to {right_sides}, not {rules}: a nonterminal needs one rule that ends and one that \
                 recurses, and its right sides of up to {LONGEST_RULE} symbols must differ",
                option("rules")
            )));
        }
        if !(mean_length > 1.0 && mean_length.is_finite()) {
            return Err(Error::invalid(message!(
                "{} must be finite and above 1, the length of the shortest sentence, not {mean_length}",
                option("mean_length")
            )));
        }
        Ok(nonterminals * rules as f64 * LONGEST_RULE as f64 + words)
    }

    /// A proper grammar, which may be inconsistent, and does not have the mean length yet.
    pub fn draw(&self, rng: &mut impl Rng) -> Grammar {
        let mut grammar = Grammar::default();
        for word in 0..self.words {
            grammar.words.intern(&word_name(word));
        }
        for lhs in 0..self.nonterminals {
            grammar.nonterminals.intern(&format!("N{}", lhs + 1));
        }
        let mut unused: Vec<WordId> = (0..self.words).map(WordId::from).collect();
        unused.shuffle(rng);
        for lhs in 0..self.nonterminals {
            let quota = unused.len().div_ceil(self.nonterminals - lhs);
            let own_words = unused.split_off(unused.len() - quota);
            let right_sides = self.right_sides(lhs, own_words, rng);
            for (rhs, weight) in right_sides.into_iter().zip(random_shares(self.rules, rng)) {
                grammar.rules.push(Rule::new(lhs.into(), rhs, weight));
            }
        }
        grammar
    }

    /// The distinct right sides of one nonterminal, which between them have all of the `unused` words.
    fn right_sides(
        &self,
        lhs: usize,
        mut unused: Vec<WordId>,
        rng: &mut impl Rng,
    ) -> Numbering<Vec<Symbol>> {
        let mut right_sides = Numbering::default();
        let first_word = unused.pop().unwrap_or_else(|| self.any_word(rng));
        right_sides.insert(vec![Symbol::Word(first_word)]);
        while right_sides.len() < self.rules {
            let quota = unused.len().div_ceil(self.rules - right_sides.len());
            let mut rhs: Vec<Symbol> = unused.drain(..quota).map(Symbol::Word).collect();
            let is_recursive = right_sides.len() == 1;
            if is_recursive {
                rhs.push(Symbol::Nonterminal(((lhs + 1) % self.nonterminals).into()));
            }
            let shortest = if is_recursive { 2 } else { 1 };
            let length = rng.random_range(shortest..=LONGEST_RULE);
            while rhs.len() < length {
                rhs.push(if length > 1 && rng.random_bool(NONTERMINAL_SHARE) {
                    Symbol::Nonterminal(rng.random_range(0..self.nonterminals).into())
                } else {
                    Symbol::Word(self.any_word(rng))
                });
            }
            rhs.shuffle(rng);
            // A repeated right side is dropped, and then its words are in use already.
            right_sides.insert(rhs);
        }
        right_sides
    }

    fn any_word(&self, rng: &mut impl Rng) -> WordId {
        rng.random_range(0..self.words).into()
    }
}
