//! Words gathered into the classes over which the search runs.

use std::sync::Arc;

use rand_pcg::Pcg64Mcg;

use super::clusters;
use crate::analysis::source::Proper;
use crate::numeric::Numbering;
use crate::sentences::sample::derivations::Sampler;

/// Up to so many kinds of words, each kind is a class.
const MOST_CLASSES: usize = 240;
/// With more, one class in so many goes to a single common kind.
const CLASSES_PER_COMMON_KIND: usize = 4;
/// Sampled text only suggests moves, so a sentence is cut after so many rules.
const LARGEST_DERIVATION: usize = 50_000;

/// Words of one class lead to the same states; their probabilities stay their own.
pub(super) struct Classes {
    /// The commonest class is the first.
    pub of_word: Vec<u16>,
    /// With the end of a sentence, which is the last.
    pub count: usize,
    sampler: Sampler,
}

/// Words that will not be told apart.
#[derive(Clone, Copy, Default)]
struct Kind {
    frequency: f64,
    /// The left side of the rule that gives one of them most often, and how often.
    parent: usize,
    from_parent: f64,
}

impl Classes {
    /// Words that can replace each other are of one kind, which loses nothing. If there are many kinds, the commonest
    /// stand alone, and the rest go by the nonterminal that gives them most.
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
        order.sort_by(|&one, &other| kinds[other].frequency.total_cmp(&kinds[one].frequency));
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

    /// Sentences one after another, each closed by the end class, until there are so many `words`.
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
