//! What clean words look like: a tree of the known ones, and a smoothed model of their characters.

use crate::analysis::backoff::kneser_ney;
use crate::model::{Lexicon, Ngrams, Symbols, WordId};
use crate::numeric::{Map, parallel};

/// The order of the n-gram model of characters. Six characters are about a morpheme.
const ORDER: usize = 6;
/// The symbol that stands for every character that no word has.
const OTHER: WordId = WordId(0);

/// A word's *core*, by which the language models know it: the word in lower case, without the punctuation around it.
pub(super) fn core(word: &str) -> String {
    let trimmed = word.trim_matches(|c: char| !c.is_alphanumeric());
    let core = if trimmed.is_empty() { word } else { trimmed };
    core.to_lowercase()
}

/// Where a text has got to in the tree of known words.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// The last word so far is the prefix of a known word that this node stands for.
    Node(u32),
    /// The text is in the punctuation after a known word.
    After,
    /// The text has a word that is not known.
    Lost,
}

impl Place {
    /// The place before a word.
    pub const ROOT: Self = Self::Node(0);
}

pub(super) struct Spelling {
    pub lexicon: Lexicon,
    characters: Ngrams,
    numbers: Map<char, WordId>,
}

impl Spelling {
    /// Builds the tree and the character model. The `words` are not weighted by their frequency in text, since it is
    /// rare words that need the model.
    pub fn new<'a>(words: impl Iterator<Item = &'a str> + Clone) -> Self {
        let mut alphabet = Symbols::<WordId>::default();
        alphabet.intern("other");
        let mut numbers = Map::default();
        let mut texts: Vec<Vec<WordId>> = Vec::new();
        for word in words.clone() {
            let mut text = Vec::with_capacity(word.len());
            for c in word.chars() {
                let number = numbers
                    .entry(c)
                    .or_insert_with(|| alphabet.intern(c.encode_utf8(&mut [0; 4])));
                text.push(*number);
            }
            texts.push(text);
        }
        let cores = words.map(core).collect();
        let (characters, lexicon) = parallel::join(
            || kneser_ney(&alphabet, ORDER, texts.iter().map(Vec::as_slice)),
            || Lexicon::new(cores),
        );
        Self {
            lexicon,
            characters,
            numbers,
        }
    }

    pub fn start(&self) -> u32 {
        self.characters.start()
    }

    /// A character's log probability, and the next context. A space ends a word.
    #[inline]
    pub fn step(&self, context: u32, c: char) -> (f64, u32) {
        if c == ' ' {
            (self.characters.stop(context), self.start())
        } else {
            self.characters
                .step(context, self.numbers.get(&c).copied().unwrap_or(OTHER))
        }
    }

    pub fn ln_probability(&self, text: &str) -> f64 {
        if text.is_empty() {
            return 0.0;
        }
        let mut sum = 0.0;
        let mut context = self.start();
        for c in text.chars().chain([' ']) {
            let (ln, next) = self.step(context, c);
            sum += ln;
            context = next;
        }
        sum
    }

    /// The place after one more character. Punctuation may stand before and after a known word.
    pub fn walk(&self, place: Place, c: char) -> Place {
        let is_between_words = match place {
            Place::Node(node) => place == Place::ROOT || self.lexicon.word_at(node).is_some(),
            Place::After => true,
            Place::Lost => false,
        };
        if c == ' ' {
            return if is_between_words {
                Place::ROOT
            } else {
                Place::Lost
            };
        }
        if place == Place::ROOT && !c.is_alphanumeric() {
            return place;
        }
        let child = match place {
            Place::Node(node) => c
                .to_lowercase()
                .try_fold(node, |node, c| self.lexicon.child(node, c)),
            _ => None,
        };
        match child {
            Some(node) => Place::Node(node),
            None if is_between_words && !c.is_alphanumeric() => Place::After,
            None => Place::Lost,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learn::corrector::tests::strings_of_length;
    use crate::testing::assert_close;

    const WORDS: [&str; 3] = ["a", "ab", "bab"];

    #[test]
    fn the_probabilities_of_all_spellings_sum_to_one() {
        // No word has `z`, so it stands for all other characters.
        const ALPHABET: &str = "abz";
        const LENGTH: usize = 6;
        let spelling = Spelling::new(WORDS.into_iter());
        let (ln_empty, _) = spelling.step(spelling.start(), ' ');
        let mut total = ln_empty.exp();
        for word in (1..LENGTH).flat_map(|length| strings_of_length(ALPHABET, length)) {
            total += spelling.ln_probability(&word).exp();
        }
        // Every longer word begins with one of these prefixes.
        for prefix in strings_of_length(ALPHABET, LENGTH) {
            let mut context = spelling.start();
            let mut ln_prefix = 0.0;
            for c in prefix.chars() {
                let (ln, next) = spelling.step(context, c);
                ln_prefix += ln;
                context = next;
            }
            total += ln_prefix.exp();
        }
        assert_close(total, 1.0, 1e-12);
    }

    #[test]
    fn a_walk_returns_to_the_root_just_after_a_known_word_in_any_case_and_punctuation() {
        let spelling = Spelling::new(WORDS.into_iter());
        for word in (1..=5).flat_map(|length| strings_of_length("aB.", length)) {
            let characters = word.chars().chain([' ']);
            let end = characters.fold(Place::ROOT, |place, c| spelling.walk(place, c));
            let letters = word.trim_matches('.').to_lowercase();
            let is_known = letters.is_empty() || WORDS.contains(&letters.as_str());
            assert_eq!(end == Place::ROOT, is_known, "{word}");
        }
    }
}
