//! A grammar from the rule tensors of a neural PCFG.

use super::parts::checked_name;
use super::{Body, Grammar, Model, NonterminalId, Rule, Symbol};
use crate::error::{Error, Result};
use crate::numeric::Weight;

/// The rules of a grammar with `N` nonterminals, `T` preterminals and `V` words, each tensor in row-major (C) order.
/// The entries are probabilities, or if any is negative, their natural logarithms.
#[derive(Debug, Clone, Copy)]
pub struct RuleTensors<'a> {
    /// `N` weights of starting with each nonterminal.
    pub root: &'a [f64],
    /// `N × (N + T) × (N + T)`: a nonterminal, and its two children among the nonterminals and then the preterminals.
    pub binary: &'a [f64],
    /// `T × V`: a preterminal and its word.
    pub lexical: &'a [f64],
}

impl Model {
    /// A grammar with the start symbol `ROOT`, the nonterminals `N0`, `N1` and so on, and the preterminals `T0`, `T1`
    /// and so on. Rules of weight zero are left out.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the sizes do not fit together, a weight is NaN or infinite, or a word is repeated or empty.
    pub fn from_tensors(
        name: &str,
        tensors: RuleTensors,
        words: &[impl AsRef<str>],
    ) -> Result<Self> {
        let RuleTensors {
            root,
            binary,
            lexical,
        } = tensors;
        let preterminals = lexical.len() / words.len().max(1);
        let symbols = root.len() + preterminals;
        if root.is_empty()
            || lexical.len() != preterminals * words.len()
            || binary.len() != root.len() * symbols * symbols
        {
            return Err(Error::invalid(format!(
                "{} nonterminals and {preterminals} preterminals need {0} × {symbols} × {symbols} binary rules, \
                 not {}, and a lexical rule for each word",
                root.len(),
                binary.len()
            )));
        }
        let mut entries = root.iter().chain(binary).chain(lexical);
        if entries
            .clone()
            .any(|&entry| entry.is_nan() || entry == f64::INFINITY)
        {
            return Err(Error::invalid("a rule's weight is NaN or infinite"));
        }
        let are_logarithms = entries.any(|&entry| entry < 0.0);
        let weight = |entry: f64| match are_logarithms {
            true if entry < -Weight::MAX_LN => Weight::ZERO,
            true => Weight::from_ln(entry),
            false => Weight::new(entry),
        };

        let mut grammar = Grammar::default();
        for (letter, count) in [('N', root.len()), ('T', preterminals)] {
            for number in 0..count {
                grammar.nonterminals.intern(&format!("{letter}{number}"));
            }
        }
        grammar.start = grammar.nonterminals.intern("ROOT");
        for (column, word) in words.iter().enumerate() {
            if grammar.words.intern(checked_name(word.as_ref())?).index() != column {
                return Err(Error::invalid(format!(
                    "the word {} is given twice",
                    word.as_ref()
                )));
            }
        }
        let child = |number: usize| Symbol::Nonterminal(number.into());
        let of_root = root
            .iter()
            .enumerate()
            .map(|(at, &entry)| Rule::new(grammar.start, vec![child(at)], weight(entry)));
        let of_pairs = binary.iter().enumerate().map(|(at, &entry)| {
            let children = vec![child(at / symbols % symbols), child(at % symbols)];
            Rule::new(
                NonterminalId::from(at / symbols / symbols),
                children,
                weight(entry),
            )
        });
        let of_words = lexical.iter().enumerate().map(|(at, &entry)| {
            let word = Symbol::Word((at % words.len()).into());
            Rule::new(
                NonterminalId::from(root.len() + at / words.len()),
                vec![word],
                weight(entry),
            )
        });
        grammar.rules = of_root
            .chain(of_pairs)
            .chain(of_words)
            .filter(|rule| !rule.weight.is_zero())
            .collect();
        Ok(Self::new(name, Body::Grammar(grammar)))
    }
}
