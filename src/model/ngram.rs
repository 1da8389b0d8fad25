//! Back-off n-gram models.

use serde::{Deserialize, Serialize};

use super::{Symbols, WordId};
use crate::numeric::graph::Groups;
use crate::numeric::{Map, parallel};

pub(crate) const BEGIN: &str = "<s>";
pub(crate) const END: &str = "</s>";
pub(crate) const UNKNOWN: &str = "<unk>";

/// The fewest n-grams that are worth a thread.
pub(crate) const GRAMS_PER_TASK: usize = 4096;

/// An n-gram, which is also the context of longer ones. The empty one is [`Ngrams::ROOT`].
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Gram {
    pub context: u32,
    pub word: WordId,
    pub length: u32,
    /// The longest n-gram of the model that is a proper suffix of this one.
    pub suffix: u32,
    /// The logarithm of the last word's probability after the context. It is `None` if the n-gram is not *listed*, but
    /// stored only as the context of a longer one.
    pub ln_probability: Option<f64>,
    pub ln_backoff: f64,
}

impl Gram {
    pub fn is_listed(&self) -> bool {
        self.ln_probability.is_some()
    }

    /// The last word's probability after the context, or zero if the n-gram is not listed.
    pub fn probability(&self) -> f64 {
        self.ln_probability.map_or(0.0, f64::exp)
    }

    /// The back-off weight. It is 1 for most n-grams, which are spared the call of `exp`.
    #[inline]
    pub fn backoff(&self) -> f64 {
        if self.ln_backoff == 0.0 {
            1.0
        } else {
            self.ln_backoff.exp()
        }
    }
}

/// A back-off model. The probability of an unlisted n-gram is its context's back-off weight times the probability of
/// its word after the next shorter context.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Ngrams {
    /// The vocabulary, including the markers `<s>` and `</s>`.
    pub words: Symbols<WordId>,
    pub order: usize,
    pub grams: Vec<Gram>,
    /// Each word's unigram, or the root if it has none. Most look-ups end here, and need no hashing.
    unigrams: Vec<u32>,
    /// The n-grams of two words or more, by context and last word.
    longer: Map<(u32, WordId), u32>,
}

impl Ngrams {
    pub const ROOT: u32 = 0;

    /// A model with no n-grams. Call [`Ngrams::link`] after adding them.
    pub fn new(words: Symbols<WordId>, order: usize) -> Self {
        let root = Gram {
            context: 0,
            word: WordId::EMPTY,
            length: 0,
            suffix: 0,
            ln_probability: None,
            ln_backoff: 0.0,
        };
        Self {
            words,
            order,
            grams: vec![root],
            unigrams: Vec::new(),
            longer: Map::default(),
        }
    }

    /// The n-gram of a context and a word, if the model stores it.
    #[inline]
    pub fn child(&self, context: u32, word: WordId) -> Option<u32> {
        match context {
            Self::ROOT => self
                .unigrams
                .get(word.index())
                .copied()
                .filter(|&gram| gram != Self::ROOT),
            _ => self.longer.get(&(context, word)).copied(),
        }
    }

    /// Reserves room for `more` additional n-grams of two words or more.
    pub fn reserve(&mut self, more: usize) {
        self.grams.reserve(more);
        self.longer.reserve(more);
    }

    /// The n-gram of these words, which is added with its contexts if it is new.
    pub fn entry(&mut self, words: &[WordId]) -> u32 {
        let mut gram = Self::ROOT;
        for &word in words {
            gram = self.extension(gram, word);
        }
        gram
    }

    /// The n-gram of a context and a word, which is added if it is new.
    pub fn extension(&mut self, context: u32, word: WordId) -> u32 {
        if let Some(known) = self.child(context, word) {
            return known;
        }
        let number = self.grams.len() as u32;
        let length = self.grams[context as usize].length + 1;
        self.grams.push(Gram {
            context,
            word,
            length,
            suffix: Self::ROOT,
            ln_probability: None,
            ln_backoff: 0.0,
        });
        if context == Self::ROOT {
            self.unigrams
                .resize(self.unigrams.len().max(word.index() + 1), Self::ROOT);
            self.unigrams[word] = number;
        } else {
            self.longer.insert((context, word), number);
        }
        number
    }

    /// The same distribution as a *closed* model: it lists every word, both markers, and the context and the suffix
    /// of every n-gram. The n-grams keep their numbers.
    pub fn closed(mut self) -> Self {
        self.words.intern(BEGIN);
        self.words.intern(END);
        let known = self.grams.len();
        for word in 0..self.words.len() {
            self.extension(Self::ROOT, word.into());
        }
        let mut at = 1;
        while let Some(gram) = self.grams.get(at) {
            if self.grams[gram.suffix as usize].length + 1 < gram.length {
                self.entry(&self.spelling(at as u32)[1..]);
            }
            at += 1;
        }
        if self.grams.len() > known {
            self.link();
        }
        for at in 1..self.grams.len() {
            let Gram {
                context,
                word,
                length,
                ln_probability,
                ..
            } = self.grams[at];
            self.grams[at].ln_probability =
                Some(ln_probability.unwrap_or_else(|| self.step(context, word).0));
            if length as usize == self.order {
                self.grams[at].ln_backoff = 0.0;
            }
        }
        self
    }

    /// For each context, its listed n-grams. `<s>` is never a next word, and is left out.
    pub fn listed_by_context(&self) -> Groups<u32> {
        let begin = self.words.get(BEGIN);
        let listed = self
            .grams
            .iter()
            .zip(0..)
            .filter(|(gram, _)| gram.is_listed() && Some(gram.word) != begin);
        Groups::new(
            self.grams.len(),
            listed.map(|(gram, number)| (gram.context as usize, number)),
        )
    }

    /// Whether the model gives a positive probability to every sentence over its own words.
    pub fn is_positive(&self) -> bool {
        let is_zero = |gram: &Gram| {
            gram.ln_probability == Some(f64::NEG_INFINITY) && &self.words[gram.word] != BEGIN
        };
        self.stop(Self::ROOT).is_finite()
            && !self
                .grams
                .iter()
                .any(|gram| is_zero(gram) || gram.ln_backoff.is_infinite())
    }

    /// All n-grams except the empty one, shortest first.
    pub fn by_length(&self) -> Vec<u32> {
        let mut order: Vec<u32> = (1..self.grams.len() as u32).collect();
        order.sort_by_key(|&gram| self.grams[gram as usize].length);
        order
    }

    /// Sets every n-gram's suffix.
    pub fn link(&mut self) {
        let by_length = self.by_length();
        let mut rest = &by_length[..];
        // An n-gram's suffix depends only on those of shorter n-grams, so all of one length are linked in parallel.
        while let Some(&first) = rest.first() {
            let length = |gram: u32| self.grams[gram as usize].length;
            let count = rest.partition_point(|&gram| length(gram) == length(first));
            let (level, longer) = rest.split_at(count);
            let suffixes: Vec<u32> = parallel::map_in_runs(level.len(), GRAMS_PER_TASK, |at| {
                self.longest_suffix(level[at])
            });
            for (&gram, suffix) in level.iter().zip(suffixes) {
                self.grams[gram as usize].suffix = suffix;
            }
            rest = longer;
        }
    }

    fn longest_suffix(&self, gram: u32) -> u32 {
        let Gram { context, word, .. } = self.grams[gram as usize];
        self.suffixes(context)
            .skip(1)
            .find_map(|shorter| self.child(shorter, word))
            .unwrap_or(Self::ROOT)
    }

    /// A context, and those that it backs off to.
    pub fn suffixes(&self, context: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(context), |&gram| {
            (gram != Self::ROOT).then(|| self.grams[gram as usize].suffix)
        })
    }

    /// An n-gram's words.
    pub fn spelling(&self, gram: u32) -> Vec<WordId> {
        let back = std::iter::successors(Some(&self.grams[gram as usize]), |gram| {
            Some(&self.grams[gram.context as usize])
        });
        let mut words: Vec<WordId> = back
            .take_while(|gram| gram.length > 0)
            .map(|gram| gram.word)
            .collect();
        words.reverse();
        words
    }

    /// The context in which a sentence begins.
    pub fn start(&self) -> u32 {
        self.words
            .get(BEGIN)
            .filter(|_| self.order > 1)
            .and_then(|begin| self.child(Self::ROOT, begin))
            .unwrap_or(Self::ROOT)
    }

    /// The logarithm of the word's probability, and the context after it.
    #[inline]
    pub fn step(&self, context: u32, word: WordId) -> (f64, u32) {
        let mut ln_backoff = 0.0;
        // The next context comes from the longest stored n-gram, even if that is not listed.
        let mut next = None;
        for context in self.suffixes(context) {
            if let Some(number) = self.child(context, word) {
                let gram = &self.grams[number as usize];
                let next = *next.get_or_insert(if gram.length as usize == self.order {
                    gram.suffix
                } else {
                    number
                });
                if let Some(ln) = gram.ln_probability {
                    return (ln_backoff + ln, next);
                }
            }
            ln_backoff += self.grams[context as usize].ln_backoff;
        }
        (f64::NEG_INFINITY, Self::ROOT)
    }

    /// The logarithm of the probability that the sentence ends after this context.
    pub fn stop(&self, context: u32) -> f64 {
        self.words
            .get(END)
            .map_or(f64::NEG_INFINITY, |end| self.step(context, end).0)
    }

    /// The id of a word that has a listed unigram, and otherwise that of `<unk>` if it is listed. The markers `<s>` and
    /// `</s>` count as unknown words.
    pub fn known(&self, word: &str) -> Option<WordId> {
        let listed = |word| {
            self.words.get(word).filter(|&id| {
                self.child(Self::ROOT, id)
                    .is_some_and(|gram| self.grams[gram as usize].is_listed())
            })
        };
        listed(word)
            .filter(|_| word != BEGIN && word != END)
            .or_else(|| listed(UNKNOWN))
    }

    /// How many n-grams of each length are listed.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.order];
        for gram in self.grams.iter().filter(|gram| gram.is_listed()) {
            counts[gram.length as usize - 1] += 1;
        }
        counts
    }

    /// The number of contexts, which are the states of the model as an automaton with back-off arcs.
    pub fn context_count(&self) -> usize {
        (0..self.grams.len() as u32)
            .filter(|&gram| self.is_context(gram))
            .count()
    }

    /// The number of listed n-grams, which are the model's arcs other than back-off arcs.
    pub fn listed_count(&self) -> usize {
        self.grams.iter().filter(|gram| gram.is_listed()).count()
    }

    /// Whether an n-gram can be a context: it is shorter than the order, and does not end in `</s>`.
    pub fn is_context(&self, gram: u32) -> bool {
        let gram = &self.grams[gram as usize];
        (gram.length as usize) < self.order && (gram.length == 0 || &self.words[gram.word] != END)
    }
}
