//! `correct`: correcting a whole text, and measuring the result against any clean text beside it.

use std::fmt;
use std::path::Path;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::rewrite::Corrector;
use crate::error::{Result, Warnings};
use crate::formats::corpus::pairs;
use crate::formats::text::{self, Text};
use crate::options::options;
use crate::sentences::error_rates::{Errors, Quality};

options! {
    /// Options of [`Corrector::correct`].
    pub struct CorrectOptions {
        /// Take the text as plain even if most lines have a tab.
        #[option()]
        pub plain: bool,
    }
}

/// The result of [`Corrector::correct`]. It displays as the corrected text. The measures are fractions, and `None` for
/// plain text.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Correction {
    /// The share of the corrected lines that have exactly the words of their clean text.
    pub accuracy: Option<f64>,
    /// The edit distance in words from the corrected text to the clean text, divided by the clean text's number of
    /// words.
    pub word_error_rate: Option<f64>,
    /// The edit distance in characters from the corrected text to the clean text, divided by the clean text's number of
    /// characters.
    pub character_error_rate: Option<f64>,
    /// The BLEU score of the corrected text against the clean text. N-grams stay within a line, or within a block if
    /// most lines are single words.
    pub bleu: Option<f64>,
    /// The word error rate of the noisy text before correction.
    pub uncorrected_word_error_rate: Option<f64>,
    /// The number of lines that were not measured because they have no tab.
    pub skipped: Option<usize>,
    /// The corrected lines, without their line ends.
    pub lines: Vec<String>,
    text: String,
}

impl Serialize for Correction {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_measured = self.skipped.is_some();
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("accuracy", &self.accuracy)?;
        map.serialize_entry("word_error_rate", &self.word_error_rate)?;
        if is_measured {
            map.serialize_entry("character_error_rate", &self.character_error_rate)?;
        }
        map.serialize_entry("bleu", &self.bleu)?;
        if is_measured {
            map.serialize_entry(
                "uncorrected_word_error_rate",
                &self.uncorrected_word_error_rate,
            )?;
            map.serialize_entry("skipped", &self.skipped)?;
        }
        map.serialize_entry("lines", &self.lines)?;
        map.end()
    }
}

impl fmt::Display for Correction {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Corrector {
    /// Corrects plain text. If most lines are noisy text, a tab, and clean text, it corrects their noisy sides and
    /// measures them against the clean ones.
    ///
    /// # Errors
    /// [`Error::Syntax`](crate::Error::Syntax) if a line among pairs has more than two columns, and as
    /// [`Corrector::correct_lines`].
    pub fn correct(&self, text: &str, options: &CorrectOptions) -> Result<Correction> {
        self.correct_named(Path::new("the text"), text.to_owned(), options)
    }

    /// Corrects the text of a file, as [`Corrector::correct`] does.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if it cannot be read as text, and as [`Corrector::correct`].
    pub fn correct_file(
        &self,
        path: impl AsRef<Path>,
        options: &CorrectOptions,
        warnings: &mut Warnings,
    ) -> Result<Correction> {
        let path = path.as_ref();
        let content = text::decode(path, text::read_bytes(path)?, warnings)?;
        self.correct_named(path, content, options)
    }

    fn correct_named(
        &self,
        name: &Path,
        content: String,
        options: &CorrectOptions,
    ) -> Result<Correction> {
        let verbatim = if options.plain {
            content
        } else {
            text::unquoted(content)
        };
        let text = Text::tidied(name, verbatim.clone());
        let line_end = if verbatim.contains('\n') { '\n' } else { '\r' };
        let lines: Vec<&str> = verbatim.split_inclusive(line_end).collect();
        if !options.plain && pairs::has_pairs(&text) {
            return self.correct_pairs(&lines, &pairs::answers(&text)?);
        }
        let corrected = self.correct_lines(&lines)?;
        Ok(Correction {
            accuracy: None,
            word_error_rate: None,
            character_error_rate: None,
            bleu: None,
            uncorrected_word_error_rate: None,
            skipped: None,
            lines: corrected
                .iter()
                .map(|line| line.trim_end_matches(['\r', '\n']).to_owned())
                .collect(),
            text: corrected.concat(),
        })
    }

    fn correct_pairs(&self, lines: &[&str], answers: &[Vec<(&str, &str)>]) -> Result<Correction> {
        // A blank line closes its block, but a blank noisy side does not.
        let blocks: Vec<Vec<&str>> = lines
            .split_inclusive(|line| line.trim().is_empty())
            .map(|block| block.iter().copied().map(noisy_side).collect())
            .collect();
        let corrected = self.correct_blocks(&blocks)?;
        let mut measured = Vec::new();
        let mut skipped = 0;
        for (&line, correction) in lines.iter().zip(&corrected) {
            if text::tidy(line.into()).trim().is_empty() {
                continue;
            }
            if line.contains('\t') {
                measured.push(text::tidy(correction.trim().into()));
            } else {
                skipped += 1;
            }
        }
        let quality = Quality::after(&measured, answers);
        Ok(Correction {
            accuracy: quality.accuracy,
            word_error_rate: quality.word_error_rate,
            character_error_rate: quality.character_error_rate,
            bleu: quality.bleu,
            uncorrected_word_error_rate: Errors::of(answers.iter().flatten().copied()).word_rate(),
            skipped: Some(skipped),
            text: corrected.iter().flat_map(|line| [line, "\n"]).collect(),
            lines: corrected,
        })
    }
}

fn noisy_side(line: &str) -> &str {
    line.split(['\t', '\r', '\n']).next().unwrap_or_default()
}
