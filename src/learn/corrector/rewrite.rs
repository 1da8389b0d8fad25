//! A trained corrector, and how it rewrites lines.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use super::knowledge::Knowledge;
use super::lattices::{CandidateTable, Features, Word};
use super::stored::{HIGHEST_ORDER, PASSAGE_LINES, StoredCorrector};
use crate::error::{Error, Result, file_place, message};
use crate::formats::text::{self, trained};
use crate::learn::log_linear;
use crate::model::Ngrams;
use crate::numeric::Stage;

const KIND: &str = "corrector";
/// The number of passages that are corrected together, which bounds the memory.
const BATCH: usize = 2_000;

/// Mends noisy text, such as a scanner's or old spelling. It comes from [`train_corrector`](crate::train_corrector) or
/// from a file. Its first use builds its tables from the training pairs, which can take seconds, so keep one corrector
/// for many texts.
///
/// ```
/// use gramata::{CorrectorOptions, TextPairs, Warnings};
///
/// let pairs = TextPairs::new(&[[("tbe dog", "the dog"), ("tbe cat", "the cat"), ("tbe cow", "the cow")]]);
/// let (corrector, _) = gramata::train_corrector(&pairs, &CorrectorOptions::default(), &mut Warnings::default())?;
/// assert_eq!(corrector.correct_lines(&["tbe  cat"])?, ["the  cat"]);
/// # Ok::<(), gramata::Error>(())
/// ```
pub struct Corrector {
    stored: StoredCorrector,
    tables: OnceLock<Tables>,
}

struct Tables {
    knowledge: Knowledge,
    outside: Vec<Ngrams>,
}

/// A word of the input, and where it stands.
struct Located {
    line: usize,
    bytes: Range<usize>,
    /// The word in composed Unicode, the form in which training saw words.
    text: String,
}

impl Corrector {
    pub(super) fn new(stored: StoredCorrector) -> Self {
        Self {
            stored,
            tables: OnceLock::new(),
        }
    }

    /// Reads a file that [`Corrector::write`] or the command `train` wrote.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be read; [`Error::Syntax`] or [`Error::Invalid`] if it is no corrector, or is damaged.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let stored: StoredCorrector = trained::read(path.as_ref(), &[KIND])?;
        if !(1..=HIGHEST_ORDER).contains(&stored.order) {
            return Err(Error::invalid(message!(
                "{}: the model is damaged: its order is out of range",
                file_place(path)
            )));
        }
        Ok(Self::new(stored))
    }

    /// Writes the corrector as JSON, which holds the training pairs and the vocabulary. A failure leaves any old file
    /// whole.
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        trained::write(path.as_ref(), KIND, &self.stored)
    }

    /// Corrects the lines. Context runs from line to line until a blank one. All that is not corrected comes back byte
    /// for byte.
    ///
    /// # Errors
    /// [`Error::Syntax`] or [`Error::Invalid`] if an outside model that the corrector holds is damaged.
    pub fn correct_lines(&self, lines: &[impl AsRef<str>]) -> Result<Vec<String>> {
        let lines: Vec<&str> = lines.iter().map(AsRef::as_ref).collect();
        let blocks = lines.split_inclusive(|line| line.trim().is_empty());
        self.correct_blocks(&blocks.map(<[&str]>::to_vec).collect::<Vec<_>>())
    }

    /// The lines of all blocks, corrected.
    pub(crate) fn correct_blocks(&self, blocks: &[Vec<&str>]) -> Result<Vec<String>> {
        let tables = self.tables()?;
        let mut lines: Vec<String> = Vec::new();
        let mut passages = Vec::new();
        for passage in blocks.iter().flat_map(|block| block.chunks(PASSAGE_LINES)) {
            let mut words = Vec::new();
            for &line in passage {
                words.extend(locate_words(line, lines.len()));
                lines.push(line.to_owned());
            }
            if !words.is_empty() {
                passages.push(words);
            }
        }
        let stage = Stage::new("correcting", 1);
        for (done, batch) in passages.chunks(BATCH).enumerate() {
            stage.reach((done * BATCH) as f64 / passages.len() as f64)?;
            self.correct_batch(tables, batch, &mut lines);
        }
        Ok(lines)
    }

    fn tables(&self) -> Result<&Tables> {
        if let Some(tables) = self.tables.get() {
            return Ok(tables);
        }
        // The tables are built outside the `OnceLock`. A thread that waits in a parallel loop may take up another call
        // to this corrector, which would deadlock inside it.
        let stored = &self.stored;
        let tables = Tables {
            outside: stored.outside_models()?,
            knowledge: Knowledge::new(
                &stored.passages(),
                stored.vocabulary_spelling(),
                stored.order,
            ),
        };
        Ok(self.tables.get_or_init(|| tables))
    }

    fn correct_batch(&self, tables: &Tables, batch: &[Vec<Located>], lines: &mut [String]) {
        let noisy: Vec<Vec<Word>> = batch
            .iter()
            .map(|words| noisy_words(words, lines))
            .collect();
        let mut features = Features::new(1 + tables.outside.len());
        let table = CandidateTable::new(&noisy, &tables.knowledge, &mut features);
        let weight = |name: &str| self.stored.weights.get(name).copied().unwrap_or(0.0);
        let weights: Vec<f64> = features.names.names().map(weight).collect();
        let scores = log_linear::scores(&features.rows, &weights);
        let lattices = table.lattices(&tables.knowledge, &tables.outside, None);
        for (passage, (lattice, words)) in lattices.iter().zip(batch).enumerate() {
            // Words are replaced from the end, so that no change shifts the bytes of a word that is still to be
            // replaced.
            for (at, choice) in lattice.viterbi(&scores, &weights).into_iter().rev() {
                let chosen = table
                    .at(passage, at)
                    .nth(choice)
                    .expect("the lattice's choices are the table's");
                let replaced = &words[at..at + chosen.span];
                let clean = &chosen.candidate.clean;
                if !clean.split(' ').eq(replaced.iter().map(|word| &word.text)) {
                    let bytes = replaced[0].bytes.start..replaced[chosen.span - 1].bytes.end;
                    let line = &mut lines[replaced[0].line];
                    // A line never loses all its words: no training line does, and a blank line would end the block.
                    let is_whole_line = line[..bytes.start].trim().is_empty()
                        && line[bytes.end..].trim().is_empty();
                    if !(clean.is_empty() && is_whole_line) {
                        replace(line, bytes, clean);
                    }
                }
            }
        }
    }
}

impl fmt::Debug for Corrector {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Corrector")
            .field("order", &self.stored.order)
            .finish_non_exhaustive()
    }
}

fn locate_words(line: &str, number: usize) -> impl Iterator<Item = Located> {
    let locate = move |word: &str| {
        let start = word.as_ptr() as usize - line.as_ptr() as usize;
        Located {
            line: number,
            bytes: start..start + word.len(),
            text: text::tidy(word.into()),
        }
    };
    line.split_whitespace()
        .map(locate)
        .filter(|word| !word.text.is_empty())
}

fn noisy_words<'a>(words: &'a [Located], lines: &[String]) -> Vec<Word<'a>> {
    // A tab parts columns, which no merge may join.
    let are_parted = |before: &Located, word: &Located| {
        before.line != word.line
            || lines[word.line][before.bytes.end..word.bytes.start].contains('\t')
    };
    let word = |at: usize| Word {
        text: &words[at].text,
        starts_line: at == 0 || are_parted(&words[at - 1], &words[at]),
    };
    (0..words.len()).map(word).collect()
}

/// Replaces these `bytes` of the line by `clean`. If that is empty, one space beside them is removed too.
fn replace(line: &mut String, mut bytes: Range<usize>, clean: &str) {
    if clean.is_empty() && line[bytes.end..].starts_with(' ') {
        bytes.end += 1;
    } else if clean.is_empty() && line[..bytes.start].ends_with(' ') {
        bytes.start -= 1;
    }
    line.replace_range(bytes, clean);
}
