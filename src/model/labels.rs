//! What the columns of a network's output spell.
//!
//! A *piece* is the bytes that one label adds to the text. Column `i` has piece `i`. If there is a [`Speller`], its
//! arcs have pieces of their own, which are numbered after those of the columns.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::frames::Matrix;
use super::script::is_unspaced;
use super::speller::{Rewrite, Speller};
use crate::numeric::Map;

/// What the columns of a [`Matrix`] spell, and which of them is the blank.
///
/// Build them with [`Labels::new`], [`Labels::for_matrices`] or [`Labels::read`]. Clones share their data.
#[derive(Clone)]
pub struct Labels {
    /// The name of each column. A column that no file lists has an empty name.
    pub(crate) names: Arc<[String]>,
    pub(crate) blank: u32,
    /// The label that spells one space and nothing else. It is `None` under a speller, which decides what labels spell.
    pub(crate) space: Option<u32>,
    pub(crate) speller: Option<Arc<Speller>>,
    /// Words that count as empty.
    pub(crate) ignored_words: Vec<String>,
    /// The columns whose probability goes to the blank.
    ignored_columns: Vec<usize>,
    pieces: Arc<Pieces>,
}

struct Pieces {
    /// The bytes of each piece. The blank, and markers such as `<s>`, have none.
    spellings: Vec<Vec<u8>>,
    /// The first piece that can be written. Under a speller the columns' own pieces cannot, and the fields below omit
    /// them.
    first: usize,
    /// The pieces, indexed by their bytes without leading and trailing spaces.
    by_letters: Map<Vec<u8>, Vec<u32>>,
    /// The length of the longest key of `by_letters`.
    longest: usize,
    characters: BTreeSet<char>,
    /// The *loose bytes*: those that some piece holds without the rest of their UTF-8 character.
    loose_bytes: BTreeSet<u8>,
    has_upper: bool,
    has_lower: bool,
}

impl Pieces {
    fn new(spellings: Vec<Vec<u8>>, first: usize) -> Self {
        let mut by_letters = Map::<Vec<u8>, Vec<u32>>::default();
        let mut characters = BTreeSet::new();
        let mut loose_bytes = BTreeSet::new();
        for (spelling, piece) in spellings.iter().zip(0..).skip(first) {
            if !spelling.is_empty() {
                let letters = spelling.trim_ascii().to_vec();
                by_letters.entry(letters).or_default().push(piece);
            }
            for chunk in spelling.utf8_chunks() {
                characters.extend(chunk.valid().chars());
                loose_bytes.extend(chunk.invalid());
            }
        }
        let has = |case: fn(char) -> bool| characters.iter().any(|&c| case(c) && c != 'ß');
        Self {
            longest: by_letters.keys().map(Vec::len).max().unwrap_or(0),
            has_upper: has(char::is_uppercase),
            has_lower: has(char::is_lowercase),
            spellings,
            first,
            by_letters,
            characters,
            loose_bytes,
        }
    }
}

impl Labels {
    /// The number of columns, the blank's included.
    pub fn columns(&self) -> usize {
        self.names.len()
    }

    /// The blank's column, counted from 0.
    pub fn blank(&self) -> usize {
        self.blank as usize
    }

    /// These labels, with the given words counting as empty, such as silences and noises.
    ///
    /// A label of such a name gives its probability to the blank, unless it is a single letter or digit. The words are
    /// left out of vocabularies that are made for these labels, and out of error rates.
    pub fn ignoring(&self, words: &[impl AsRef<str>]) -> Self {
        let mut labels = self.clone();
        let words = words.iter().map(|word| word.as_ref().to_owned());
        labels.ignored_words.extend(words);
        let is_letter = |name: &str| name.parse().is_ok_and(char::is_alphanumeric);
        let is_ignored = |&column: &usize| {
            let name = &self.names[column];
            column != self.blank() && labels.ignored_words.contains(name) && !is_letter(name)
        };
        labels.ignored_columns = (0..self.columns()).filter(is_ignored).collect();
        if !labels.ignored_columns.is_empty() {
            let mut spellings = self.pieces.spellings.clone();
            for &column in &labels.ignored_columns {
                spellings[column].clear();
            }
            labels.pieces = Arc::new(Pieces::new(spellings, self.pieces.first));
            labels.space = self.space.filter(|&space| labels.is_spoken(space));
        }
        labels
    }

    pub(crate) fn spelt(names: Vec<String>, mut spellings: Vec<Vec<u8>>, blank: usize) -> Self {
        spellings[blank].clear();
        let space = spellings.iter().position(|spelling| spelling == b" ");
        Self {
            names: names.into(),
            blank: blank as u32,
            space: space.map(|label| label as u32),
            speller: None,
            ignored_words: Vec::new(),
            ignored_columns: Vec::new(),
            pieces: Arc::new(Pieces::new(spellings, 0)),
        }
    }

    /// Labels whose names are their spellings.
    #[cfg(any(test, feature = "plots"))]
    pub(crate) fn from_spellings(spellings: Vec<String>, blank: usize) -> Self {
        let bytes = spellings.iter().map(|text| text.clone().into()).collect();
        Self::spelt(spellings, bytes, blank)
    }

    /// These labels under a transducer, which starts in state 0 and decides what they spell. `stops` has the logarithm
    /// of each state's final weight.
    pub(crate) fn rewritten(&self, arcs: &[Rewrite], stops: Vec<f64>) -> Self {
        let mut spellings = self.pieces.spellings[..self.columns()].to_vec();
        let speller = Speller::new(arcs, stops, self.blank, &mut spellings);
        Self {
            space: None,
            speller: Some(Arc::new(speller)),
            pieces: Arc::new(Pieces::new(spellings, self.columns())),
            ..self.clone()
        }
    }

    /// The matrix with the ignored labels' probability given to the blank.
    pub(crate) fn without_ignored_labels<'m>(&self, matrix: &'m Matrix) -> Cow<'m, Matrix> {
        let mut matrix = Cow::Borrowed(matrix);
        for &column in &self.ignored_columns {
            for row in matrix.to_mut().values.chunks_exact_mut(self.columns()) {
                let high = row[column].max(row[self.blank()]);
                let low = row[column].min(row[self.blank()]);
                if high.is_finite() {
                    row[self.blank()] = high + (low - high).exp().ln_1p();
                }
                row[column] = f64::NEG_INFINITY;
            }
        }
        matrix
    }

    pub(crate) fn is_ignored_column(&self, column: u32) -> bool {
        self.ignored_columns.contains(&(column as usize))
    }

    pub(crate) fn is_ignored_word(&self, word: &str) -> bool {
        let is_it = |ignored: &String| self.fold(ignored) == self.fold(word);
        self.ignored_words.iter().any(is_it)
    }

    #[inline]
    pub(crate) fn spelling(&self, piece: u32) -> &[u8] {
        &self.pieces.spellings[piece as usize]
    }

    fn is_spoken(&self, piece: u32) -> bool {
        !self.spelling(piece).is_empty()
    }

    /// The pieces that can be written, and spell something.
    pub(crate) fn spoken(&self) -> impl Iterator<Item = (u32, &[u8])> + Clone {
        (0..)
            .zip(&self.pieces.spellings)
            .skip(self.pieces.first)
            .filter(|(_, spelling)| !spelling.is_empty())
            .map(|(piece, spelling)| (piece, &**spelling))
    }

    /// The pieces that are a prefix of `text`, in order. Spaces at a piece's ends and at the start of `text` are
    /// ignored.
    pub(crate) fn pieces_that_begin(&self, text: &[u8]) -> Vec<u32> {
        let text = text.trim_ascii_start();
        let mut pieces: Vec<u32> = (0..=self.pieces.longest.min(text.len()))
            .filter_map(|length| self.pieces.by_letters.get(&text[..length]))
            .flatten()
            .copied()
            .collect();
        pieces.sort_unstable();
        pieces
    }

    /// The characters that some piece holds whole.
    pub(crate) fn characters(&self) -> &BTreeSet<char> {
        &self.pieces.characters
    }

    /// Whether some pieces are parts of characters.
    pub(crate) fn has_loose_bytes(&self) -> bool {
        !self.pieces.loose_bytes.is_empty()
    }

    pub(crate) fn can_spell(&self, c: char) -> bool {
        let is_loose = |byte: u8| self.pieces.loose_bytes.contains(&byte);
        self.characters().contains(&c) || c.encode_utf8(&mut [0; 4]).bytes().all(is_loose)
    }

    /// Some character of the range that the labels can spell.
    pub(crate) fn spellable_in(&self, mut range: RangeInclusive<char>) -> Option<char> {
        match self.characters().range(range.clone()).next() {
            None if self.has_loose_bytes() => range.find(|&c| self.can_spell(c)),
            whole => whole.copied(),
        }
    }

    pub(crate) fn has_space(&self) -> bool {
        self.characters().contains(&' ')
    }

    pub(crate) fn has_one_case(&self) -> bool {
        self.pieces.has_upper != self.pieces.has_lower
    }

    /// Whether each text is spelt by only one sequence of labels, apart from extra spaces.
    pub(crate) fn spell_uniquely(&self) -> bool {
        let is_character =
            |spelling| str::from_utf8(spelling).is_ok_and(|text| text.parse::<char>().is_ok());
        self.speller.is_none()
            && self.spoken().all(|(_, spelling)| is_character(spelling))
            && self.spoken().count() == self.characters().len()
    }

    /// `text` in the labels' letter case, if they have only one.
    pub(crate) fn fold(&self, text: &str) -> String {
        match (self.pieces.has_upper, self.pieces.has_lower) {
            (true, false) if text.is_ascii() => text.to_ascii_uppercase(),
            (true, false) => text
                .split('ß')
                .map(str::to_uppercase)
                .collect::<Vec<_>>()
                .join(if self.can_spell('ß') { "ß" } else { "SS" }),
            (false, true) => text.to_lowercase(),
            _ => text.to_owned(),
        }
    }

    /// As [`Labels::fold`], but into the buffer `folded`, which saves an allocation for each word of a large model.
    pub(crate) fn fold_into(&self, text: &str, folded: &mut String) {
        if !text.is_ascii() {
            *folded = self.fold(text);
            return;
        }
        text.clone_into(folded);
        match (self.pieces.has_upper, self.pieces.has_lower) {
            (true, false) => folded.make_ascii_uppercase(),
            (false, true) => folded.make_ascii_lowercase(),
            _ => {}
        }
    }

    /// `text` as a decoder would give it: in the labels' case, with no ignored word, and with single spaces between
    /// words. If the labels have no space, none is put beside a character of a script that is written without spaces.
    pub(crate) fn normal_form(&self, text: &str) -> String {
        let mut normal = String::new();
        for word in text.split_ascii_whitespace() {
            if self.is_ignored_word(word) {
                continue;
            }
            let is_joined = !self.has_space()
                && (normal.ends_with(is_unspaced) || word.starts_with(is_unspaced));
            if !normal.is_empty() && !is_joined {
                normal.push(' ');
            }
            normal.push_str(word);
        }
        self.fold(&normal.nfc().collect::<String>())
    }

    /// What a sequence of pieces spells, with no space at either end and none doubled.
    pub(crate) fn text(&self, pieces: impl IntoIterator<Item = u32>) -> String {
        let bytes: Vec<u8> = pieces
            .into_iter()
            .flat_map(|piece| self.spelling(piece))
            .copied()
            .collect();
        let spelt = String::from_utf8_lossy(&bytes);
        spelt.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
    }
}

impl fmt::Debug for Labels {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Labels")
            .field("names", &self.names)
            .field("blank", &self.blank)
            .finish_non_exhaustive()
    }
}
