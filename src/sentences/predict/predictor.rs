//! A source that is ready to tell the next word, and a prefix that grows word by word.

use std::fmt;
use std::sync::Arc;

use super::cursor::{Cursor, Route};
use super::next_word::NextWord;
use crate::analysis::distribution::Distribution;
use crate::analysis::source::Source;
use crate::error::{Error, Result, Warnings, message, set_option};
use crate::model::ngram::{END, UNKNOWN};
use crate::model::{Body, Model, Symbols, WordId};
use crate::numeric::Weight;
use crate::sentences::parse::weigher::without_markers;

/// The exact distribution of the next word after any prefix, from any thread. Clones share their tables.
///
/// The model is a source: its weights are divided by their total. It may be any grammar, automaton or back-off model.
/// Words are read as a [`Scorer`](crate::Scorer) reads them.
///
/// ```
/// use gramata::{Model, Predictor, Warnings};
///
/// let mut warnings = Warnings::default();
/// let grammar = Model::parse("g.pcfg", "S -> 'a' S 'b' [2/5] | 'c' [3/5]", &mut warnings)?;
/// let predictor = Predictor::new(&grammar, &mut warnings)?;
/// assert_eq!(predictor.words(), ["a", "b", "c", "</s>"]);
///
/// let mut prefix = predictor.start();
/// prefix.advance("a")?;
/// let mut fork = prefix.clone();
/// fork.advance("c")?;
/// assert_eq!(fork.probabilities(), [0.0, 1.0, 0.0, 0.0]);
/// assert!((prefix.probabilities()[2] - 0.6).abs() < 1e-12);
/// # Ok::<(), gramata::Error>(())
/// ```
#[derive(Clone)]
pub struct Predictor {
    tables: Arc<Tables>,
    first_cursor: Cursor,
    first_word: NextWord,
}

struct Tables {
    name: String,
    route: Route,
    words: Symbols<WordId>,
    /// The names of the columns: the words, and then `</s>`.
    columns: Vec<String>,
    /// The number of `<unk>`, if that stands for any word that the source lacks. In a grammar it never does.
    unknown: Option<WordId>,
}

/// One position of a sentence.
pub(crate) struct Position<'a> {
    pub next: &'a NextWord,
    /// The column of the word or the end at this position. `None` for a word that the source lacks.
    pub column: Option<usize>,
}

impl Position<'_> {
    pub fn surprisal_bits(&self) -> f64 {
        self.column
            .map_or(f64::INFINITY, |column| self.next.surprisal_bits(column))
    }
}

impl Predictor {
    /// Prepares a model.
    ///
    /// # Errors
    /// [`Error::Divergent`] or [`Error::EmptyLanguage`] if it defines no distribution.
    pub fn new(model: &Model, warnings: &mut Warnings) -> Result<Self> {
        let source = if model.words().has_spaces() {
            Distribution::new(&model.clone().with_plain_words(), warnings)?
        } else {
            Distribution::new(model, warnings)?
        };
        if source.words().get(END).is_some() {
            warnings.push(message!(
                "{}: it has {END} as a word, so two columns have that name, \
                 of which the last is the end of the sentence; {}",
                model.name,
                set_option("ignore", format!("'{END}'"))
            ));
        }
        Self::of_source(&model.name, &source)
    }

    /// A predictor that reads each terminal as one word, even if it has a space.
    pub(crate) fn of_source(name: &str, source: &Distribution) -> Result<Self> {
        Self::with_route(name, Route::new(source)?, source.words().clone())
    }

    pub(crate) fn of_rules(source: &Source) -> Result<Self> {
        Self::with_route("", Route::of_rules(source)?, source.words().clone())
    }

    fn with_route(name: &str, route: Route, words: Symbols<WordId>) -> Result<Self> {
        let (first_cursor, first_word) = route.start()?;
        let tables = Tables {
            name: name.to_owned(),
            columns: words.names().chain([END]).map(String::from).collect(),
            unknown: words
                .get(UNKNOWN)
                .filter(|_| !matches!(route, Route::Grammar(_))),
            words,
            route,
        };
        Ok(Self {
            tables: Arc::new(tables),
            first_cursor,
            first_word,
        })
    }

    /// A predictor for running text, in which a terminal with a space is several words.
    pub(crate) fn of_source_in_text(name: &str, source: &Distribution) -> Result<Self> {
        if !source.words().has_spaces() {
            return Self::of_source(name, source);
        }
        let grammar = source.rules()?.proper().grammar.clone();
        Self::new(
            &Model::new(name, Body::Grammar(grammar)),
            &mut Warnings::default(),
        )
    }

    /// The columns of every distribution: the words that sentences can have, and last `</s>` for the end.
    pub fn words(&self) -> &[String] {
        &self.tables.columns
    }

    pub(crate) fn name(&self) -> &str {
        &self.tables.name
    }

    /// The empty prefix.
    pub fn start(&self) -> Prefix {
        Prefix {
            tables: self.tables.clone(),
            cursor: self.first_cursor.clone(),
            next: self.first_word.clone(),
            words: Vec::new(),
            log2_probability: 0.0,
        }
    }

    /// The distribution before each word of a sentence and before its end, row after row. Rows are NaN once the sentence
    /// has left the language.
    ///
    /// # Errors
    /// [`Error::TooLarge`] if the chart does not fit in memory.
    pub fn rows(&self, sentence: &[impl AsRef<str>]) -> Result<Vec<f64>> {
        let sentence = self.without_markers(sentence);
        let size = (sentence.len() + 1) * self.words().len();
        let mut rows = Vec::with_capacity(size);
        self.follow(sentence, |position| {
            rows.extend(&position.next.probabilities)
        })?;
        rows.resize(size, f64::NAN);
        Ok(rows)
    }

    pub(crate) fn without_markers<'s, W: AsRef<str>>(&self, sentence: &'s [W]) -> &'s [W] {
        without_markers(sentence, |marker| self.tables.words.get(marker).is_some())
    }

    pub(crate) fn word(&self, word: &str) -> Option<WordId> {
        self.tables.word(word)
    }

    /// Visits each position of a sentence, and its end, up to the first that is impossible.
    pub(crate) fn follow(
        &self,
        sentence: &[impl AsRef<str>],
        visit: impl FnMut(Position),
    ) -> Result<()> {
        self.follow_words(sentence.iter().map(|word| self.word(word.as_ref())), visit)
    }

    pub(crate) fn follow_words(
        &self,
        words: impl Iterator<Item = Option<WordId>>,
        mut visit: impl FnMut(Position),
    ) -> Result<()> {
        let mut prefix = self.start();
        let end = prefix.next.end();
        for column in words.map(|word| word.map(WordId::index)).chain([Some(end)]) {
            let probability =
                column.map_or(Ok(Weight::ZERO), |column| prefix.probability(column))?;
            visit(Position {
                next: &prefix.next,
                column,
            });
            match column {
                Some(word) if word != end && !probability.is_zero() => prefix.read(word.into())?,
                _ => break,
            }
        }
        Ok(())
    }
}

impl Tables {
    fn word(&self, word: &str) -> Option<WordId> {
        self.words.get(word).or(self.unknown)
    }
}

/// Some words that a sentence can begin with. A clone is a fork: it shares the work so far, and goes on by itself.
#[derive(Clone)]
pub struct Prefix {
    tables: Arc<Tables>,
    cursor: Cursor,
    next: NextWord,
    words: Vec<WordId>,
    log2_probability: f64,
}

impl Prefix {
    /// Reads one more word, and returns its surprisal in bits. For a grammar that takes time at most quadratic in the
    /// words so far.
    ///
    /// # Errors
    /// [`Error::Invalid`] if no sentence goes on with that word, and [`Error::TooLarge`] if the chart does not fit in
    /// memory. The prefix stays as it was in the first case, and cannot be used further in the second.
    pub fn advance(&mut self, word: &str) -> Result<f64> {
        match self.tables.word(word) {
            Some(known) if !self.probability(known.index())?.is_zero() => {
                let surprisal = self.next.surprisal_bits(known.index());
                self.read(known)?;
                Ok(surprisal)
            }
            None if word == END => Err(Error::invalid(format!(
                "{END} cannot be read as a word; the last of the probabilities is that of the sentence's end"
            ))),
            _ => Err(Error::invalid(format!(
                "{}: no sentence goes on with \"{word}\" at word {}",
                self.tables.name,
                self.words.len() + 1
            ))),
        }
    }

    /// The probability of each of the [`Predictor::words`] coming next. They sum to 1.
    pub fn probabilities(&self) -> &[f64] {
        &self.next.probabilities
    }

    /// The entropy of the next word, in bits.
    pub fn entropy_bits(&self) -> f64 {
        self.next.entropy_bits()
    }

    /// The base-2 logarithm of the probability that a sentence begins with these words.
    pub fn log2_probability(&self) -> f64 {
        self.log2_probability
    }

    /// The words so far. A word that was read as `<unk>` is given as `<unk>`.
    pub fn words(&self) -> impl ExactSizeIterator<Item = &str> {
        self.words.iter().map(|&word| &self.tables.words[word])
    }

    pub(crate) fn next(&self) -> &NextWord {
        &self.next
    }

    /// A column's probability in all of its digits, however small it is.
    pub(crate) fn probability(&mut self, column: usize) -> Result<Weight> {
        if let Some(surer) = self
            .tables
            .route
            .make_sure(&mut self.cursor, &self.words, column)?
        {
            self.next = surer;
        }
        Ok(self.next.probability(column))
    }

    /// A column's surprisal in all of its digits. It is cheap for all but tiny probabilities, so it suits a loop over a
    /// row.
    #[inline]
    pub(crate) fn surprisal_bits(&mut self, column: usize) -> Result<f64> {
        /// A probability above this has all of its digits with no further check. The prefix itself has passed
        /// [`is_trusted`](crate::numeric::underflow::is_trusted), whose threshold has this factor to spare.
        const PLAINLY_SURE: f64 = 1e-30;
        match self.next.probabilities[column] {
            probability if probability > PLAINLY_SURE => Ok(-probability.log2()),
            _ => Ok(-self.probability(column)?.log2()),
        }
    }

    /// Reads a word whose [`probability`](Self::probability) is positive.
    pub(crate) fn read(&mut self, word: WordId) -> Result<()> {
        self.log2_probability -= self.next.surprisal_bits(word.index());
        self.words.push(word);
        self.next = self.tables.route.read(&mut self.cursor, &self.words)?;
        Ok(())
    }
}

impl fmt::Debug for Predictor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Predictor")
            .field("name", &self.tables.name)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Prefix {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Prefix")
            .field(&self.tables.words.sentence(&self.words))
            .finish()
    }
}
