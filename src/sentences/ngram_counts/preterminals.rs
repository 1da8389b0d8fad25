//! A grammar split into a small one over classes, and the probabilities of the words in each class.
//!
//! A class stands for all the rules of one nonterminal that give a single word. Substring counts factor through them:
//! `c(u v) = Σ c(A B) · p(u|A) · p(v|B)`.

use crate::analysis::source::Proper;
use crate::model::{Rule, Symbol, Symbols, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Numbering, Sorting, Weight};

/// The least ratio of words to classes at which counting through classes pays.
const LEAST_SHRINKAGE: usize = 3;
/// The fewest words that a nonterminal must have to get a class. The second value is tried if the first gives too many
/// classes.
const SMALLEST_CLASSES: [usize; 2] = [2, 20];

/// A word in a class. A class is a terminal of the grammar over classes.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Emission {
    pub class: WordId,
    pub word: WordId,
    pub probability: f64,
}

/// Which words each class gives. The two markers come last among both, each in a class of its own.
pub(super) struct Emissions {
    /// For each class, its words, the likeliest first.
    pub by_class: Groups<Emission>,
    pub by_word: Groups<Emission>,
}

impl Emissions {
    /// Emissions for a vocabulary of size `words`, with each word in a class of its own.
    pub fn plain(words: usize) -> Self {
        Self::new(
            words,
            (0..words).map(|word| vec![(word.into(), 1.0)]).collect(),
        )
    }

    fn new(words: usize, mut classes: Vec<Vec<(WordId, f64)>>) -> Self {
        classes.extend([words, words + 1].map(|marker| vec![(marker.into(), 1.0)]));
        let mut by_class = Groups::empty();
        for (class, mut members) in classes.into_iter().enumerate() {
            members.sort_descending(|&(_, share)| share);
            by_class.push(members.into_iter().map(|(word, probability)| Emission {
                class: class.into(),
                word,
                probability,
            }));
        }
        let by_word = Groups::new(
            words + 2,
            by_class
                .items()
                .iter()
                .map(|&emission| (emission.word.index(), emission)),
        );
        Self { by_class, by_word }
    }
}

/// The grammar over classes and their words, or `None` if that is not much smaller than the source.
pub(super) fn factored(source: &Proper) -> Option<(Proper, Emissions)> {
    let pays = |(classes, _): &(Proper, Emissions)| {
        LEAST_SHRINKAGE * classes.grammar.words.len() <= source.grammar.words.len()
    };
    SMALLEST_CLASSES
        .into_iter()
        .map(|smallest| with_classes(source, smallest))
        .find(pays)
}

fn with_classes(source: &Proper, smallest: usize) -> (Proper, Emissions) {
    let grammar = &source.grammar;
    let mut lexicons: Vec<Vec<(WordId, Weight)>> = vec![Vec::new(); grammar.nonterminals.len()];
    for rule in &grammar.rules {
        if let [Symbol::Word(word)] = rule.rhs[..] {
            lexicons[rule.lhs].push((word, rule.weight));
        }
    }
    // Nonterminals with the same words at the same probabilities share a class.
    let mut classes = Numbering::<Vec<(WordId, u64)>>::default();
    let mut class_of = |members: Vec<(WordId, f64)>| {
        let key = members
            .into_iter()
            .map(|(word, probability)| (word, probability.to_bits()))
            .collect();
        Symbol::Word(classes.insert_full(key).0.into())
    };
    let mut rules = Vec::new();
    for (lhs, lexicon) in lexicons
        .iter_mut()
        .enumerate()
        .filter(|(_, lexicon)| lexicon.len() >= smallest)
    {
        lexicon.sort_with_key(|&(word, _)| word);
        let total: Weight = lexicon.iter().map(|&(_, weight)| weight).sum();
        let class = class_of(
            lexicon
                .iter()
                .map(|&(word, weight)| (word, (weight / total).to_f64()))
                .collect(),
        );
        rules.push(Rule::new(lhs.into(), vec![class], total));
    }
    for rule in &grammar.rules {
        let is_in_class =
            matches!(rule.rhs[..], [Symbol::Word(_)]) && lexicons[rule.lhs].len() >= smallest;
        if !is_in_class {
            let rhs = rule.rhs.iter().map(|&symbol| {
                symbol
                    .word()
                    .map_or(symbol, |word| class_of(vec![(word, 1.0)]))
            });
            rules.push(Rule::new(rule.lhs, rhs.collect(), rule.weight));
        }
    }
    let mut over_classes = grammar.with_rules(rules);
    over_classes.words = Symbols::numbered(classes.len());
    let members = |key: &Vec<(WordId, u64)>| {
        key.iter()
            .map(|&(word, bits)| (word, f64::from_bits(bits)))
            .collect()
    };
    let emissions = Emissions::new(grammar.words.len(), classes.iter().map(members).collect());
    (
        Proper {
            grammar: over_classes,
            visits: source.visits.clone(),
            total: source.total,
        },
        emissions,
    )
}
