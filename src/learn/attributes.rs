//! The attributes by which a CRF knows a token. They depend only on letters, case and digits, and so suit any language.
//! A trained model stores its weights under their names.

use crate::formats::corpus::columns::Token;

/// The greatest word length that has an attribute of its own. Longer words are too rare to be told apart.
const LONGEST_LENGTH: usize = 12;
/// The most characters in a word's [`shape`]. Longer shapes are too rare to be told apart.
const LONGEST_SHAPE: usize = 5;
/// The most characters in a prefix that is an attribute.
const LONGEST_PREFIX: usize = 4;
/// The most characters in a suffix that is an attribute. Endings say more of a word's class than beginnings do.
const LONGEST_SUFFIX: usize = 5;
/// The most trigrams of characters that are taken from a token. It bounds the work for one that is no word, such as an
/// address.
const MOST_TRIGRAMS: usize = 30;

/// A word's shape, which has one character for each run of capitals, small letters or digits: `Aa-0` for `Covid-19`.
fn shape(word: &str) -> String {
    let kind = |c: char| {
        if c.is_uppercase() {
            'A'
        } else if c.is_alphabetic() {
            'a'
        } else if c.is_numeric() {
            '0'
        } else {
            c
        }
    };
    let mut kinds: Vec<char> = word.chars().map(kind).collect();
    kinds.dedup();
    kinds.into_iter().take(LONGEST_SHAPE).collect()
}

fn ending(word: &str, length: usize) -> &str {
    let first = word.char_indices().rev().nth(length - 1);
    &word[first.map_or(0, |(start, _)| start)..]
}

/// Calls `emit` with each token's position and each of its attributes.
pub(super) fn for_each(sentence: &[Token], mut emit: impl FnMut(usize, &str)) {
    let lower: Vec<String> = sentence
        .iter()
        .map(|token| token.word().to_lowercase())
        .collect();
    let shapes: Vec<String> = sentence.iter().map(|token| shape(token.word())).collect();
    let mut name = String::new();
    for (at, word) in lower.iter().enumerate() {
        let mut add = |parts: &[&str]| {
            name.clear();
            name.extend(parts.iter().copied());
            emit(at, &name);
        };
        let near = |offset: isize| {
            at.checked_add_signed(offset)
                .filter(|&other| other < lower.len())
        };
        let neighbour = |offset: isize| near(offset).map_or("", |other| &lower[other]);
        let before = neighbour(-1);
        let after = neighbour(1);
        // Where each character begins.
        let starts: Vec<usize> = word.char_indices().map(|(start, _)| start).collect();

        add(&["w=", word]);
        add(&["length=", &starts.len().min(LONGEST_LENGTH).to_string()]);
        add(&[
            "ends=",
            &word[..starts.get(2).copied().unwrap_or(0)],
            " ",
            ending(word, 1),
        ]);
        for trigram in starts.windows(4).skip(1).take(MOST_TRIGRAMS) {
            add(&["in=", &word[trigram[0]..trigram[3]]]);
        }
        add(&[if at == 0 { "first=" } else { "shape=" }, &shapes[at]]);
        for &end in starts.iter().skip(1).take(LONGEST_PREFIX) {
            add(&["p=", &word[..end]]);
        }
        for &start in starts.iter().skip(1).rev().take(LONGEST_SUFFIX) {
            add(&["s=", &word[start..]]);
        }

        add(&["-2=", neighbour(-2)]);
        add(&["-1=", before]);
        add(&["+1=", after]);
        add(&["+2=", neighbour(2)]);
        add(&["-1s=", ending(before, 2)]);
        add(&["+1s=", ending(after, 2)]);
        add(&["+1shape=", near(1).map_or("", |other| &shapes[other])]);
        add(&["-1w=", before, " ", word]);
        add(&["w+1=", word, " ", after]);
        for column in 1..sentence[at].columns.len() {
            for (kind, other) in [(":-1=", near(-1)), ("=", near(0)), (":+1=", near(1))] {
                let value = other.map_or("", |other| sentence[other].columns[column]);
                add(&[&column.to_string(), kind, value]);
            }
        }
    }
}
