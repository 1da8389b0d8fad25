//! Words gathered into the classes over which the search runs.

use std::sync::Arc;

use rand_pcg::Pcg64Mcg;

use super::clusters;
use crate::analysis::source::Proper;
use crate::numeric::{Numbering, Sorting};
use crate::sentences::sample::derivations::Sampler;

/// If the source has at most this number of [kinds](Kind) of words, each kind is a class. The limit bounds the width of
/// a machine's table.
const MOST_CLASSES: usize = 240;
/// If there are more kinds than classes, one class in this number is given to a single common kind.
const CLASSES_PER_COMMON_KIND: usize = 4;
/// The number of rules after which a sampled derivation is cut off. That does no harm, since sampled text only suggests
/// moves.
const LARGEST_DERIVATION: usize = 50_000;

/// Words of one class lead to the same states; their probabilities stay their own.
pub(super) struct Classes {
    /// Each word's class. Classes are numbered in the order of their commonest kinds, from the commonest down.
    pub of_word: Vec<u16>,
    /// The number of classes, including the last, which stands for the end of a sentence.
    pub count: usize,
    sampler: Sampler,
}

/// A *kind*: a set of words that the search never tells apart.
#[derive(Clone, Copy, Default)]
struct Kind {
    /// The total expected count of the words.
    frequency: f64,
    /// The left side of the rule that gives one of the words most often.
    parent: usize,
    /// The expected count of the rule that `parent` comes from.
    from_parent: f64,
}

impl Classes {
    /// Words that can replace each other are of one kind, which loses nothing. If there are too many kinds, the
    /// commonest get a class each, and the others are grouped by the nonterminal that gives them most often.
    pub fn new(source: &Proper) -> Self {
        Self::at_most(MOST_CLASSES, &clusters::profile_of_word(source), source)
    }

    pub fn one_for_each_word(source: &Proper) -> Self {
        let words = source.grammar.words.len();
        Self::at_most(words, &Vec::from_iter(0..words), source)
    }

    fn at_most(most: usize, kind_of_word: &[usize], source: &Proper) -> Self {
        let size = kind_of_word.iter().max().map_or(0, |last| last + 1);
        let mut kinds = vec![Kind::default(); size];
        for rule in &source.grammar.rules {
            let count = (source.visits[rule.lhs] * rule.weight).to_f64();
            for word in rule.words() {
                let kind = &mut kinds[kind_of_word[word.index()]];
                kind.frequency += count;
                if count > kind.from_parent {
                    kind.parent = rule.lhs.index();
                    kind.from_parent = count;
                }
            }
        }
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_descending(|&kind| kinds[kind].frequency);
        let mut keys = Numbering::default();
        let mut of_kind = vec![0; size];
        for (rank, kind) in order.into_iter().enumerate() {
            let stands_alone = size <= most || rank < most / CLASSES_PER_COMMON_KIND;
            let key = if stands_alone {
                kind
            } else {
                size + kinds[kind].parent
            };
            let (class, _) = keys.insert_full(key);
            of_kind[kind] = class.min(most) as u16;
        }
        Self {
            of_word: kind_of_word.iter().map(|&kind| of_kind[kind]).collect(),
            count: keys.len().min(most + 1) + 1,
            sampler: Sampler::new(&source.grammar),
        }
    }

    /// Draws sentences, each followed by the class for the end, until the text has at least `words` entries.
    pub fn draw(&self, words: usize, rng: &mut Pcg64Mcg) -> Arc<[u16]> {
        let mut text = Vec::with_capacity(words);
        let mut sentence = Vec::new();
        while text.len() < words {
            self.sampler
                .draw_within(LARGEST_DERIVATION, rng, &mut sentence);
            text.extend(sentence.drain(..).map(|word| self.of_word[word]));
            text.push(self.count as u16 - 1);
        }
        text.into()
    }
}
