//! Levenshtein distance, and measures of lines against their references.

use crate::numeric::Map;

/// The number of words in the longest n-grams that BLEU counts, as in Papineni et al.
const BLEU_ORDER: usize = 4;

/// One step of the Levenshtein table. `row` has the distances from some string to each prefix of `target`, and the
/// result has those from that string followed by `item`.
pub(crate) fn next_row<T: PartialEq>(row: &[usize], item: &T, target: &[T]) -> Vec<usize> {
    let mut next = vec![row[0] + 1];
    for (at, other) in target.iter().enumerate() {
        let substitution = row[at] + usize::from(item != other);
        let deletion = row[at + 1] + 1;
        let insertion = next[at] + 1;
        next.push(substitution.min(deletion).min(insertion));
    }
    next
}

/// A count out of a total.
#[derive(Debug, Clone, Copy, Default)]
struct Ratio {
    count: usize,
    total: usize,
}

impl Ratio {
    fn value(self) -> Option<f64> {
        (self.total > 0).then(|| self.count as f64 / self.total as f64)
    }
}

/// The words of some lines, as they were found and as the reference has them.
struct Passage<'a> {
    found: Vec<&'a str>,
    reference: Vec<&'a str>,
}

impl<'a> Passage<'a> {
    /// Joins `(found, reference)` pairs of lines into one passage.
    fn of(lines: &[(&'a str, &'a str)]) -> Self {
        Self {
            found: lines
                .iter()
                .flat_map(|&(found, _)| found.split_whitespace())
                .collect(),
            reference: lines
                .iter()
                .flat_map(|&(_, reference)| reference.split_whitespace())
                .collect(),
        }
    }
}

/// The numbers of edits and the lengths of the references, in words and in characters, summed over lines.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Errors {
    words: Ratio,
    characters: Ratio,
}

impl Errors {
    /// Counts the errors in `(found, reference)` pairs of lines. A run of spaces counts as one space.
    pub fn of<'a>(lines: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut errors = Self::default();
        for line in lines {
            let Passage { found, reference } = Passage::of(&[line]);
            errors.words.count += strsim::generic_levenshtein(&found, &reference);
            errors.words.total += reference.len();
            let found = found.join(" ");
            let reference = reference.join(" ");
            if found != reference {
                errors.characters.count += strsim::levenshtein(&found, &reference);
            }
            errors.characters.total += reference.chars().count();
        }
        errors
    }

    pub fn word_rate(&self) -> Option<f64> {
        self.words.value()
    }

    pub fn character_rate(&self) -> Option<f64> {
        self.characters.value()
    }
}

/// How close lines are to their references. All are fractions.
#[derive(Debug, Clone, Copy, serde::Serialize)]
pub(crate) struct Quality {
    /// The share of the lines that match their references word for word.
    pub accuracy: Option<f64>,
    pub word_error_rate: Option<f64>,
    pub character_error_rate: Option<f64>,
    /// The BLEU score. Its n-grams stay within a line, or within a block if most lines are single words.
    pub bleu: Option<f64>,
}

/// The share of the found n-grams of this size that are in the reference, each at most as often as it occurs there.
fn modified_precision(passages: &[Passage], size: usize) -> Option<f64> {
    let mut matches = Ratio::default();
    for Passage { found, reference } in passages {
        let mut unmatched = Map::<&[&str], u32>::default();
        for ngram in reference.windows(size) {
            *unmatched.entry(ngram).or_default() += 1;
        }
        for ngram in found.windows(size) {
            matches.total += 1;
            if let Some(left) = unmatched.get_mut(ngram)
                && *left > 0
            {
                *left -= 1;
                matches.count += 1;
            }
        }
    }
    matches.value()
}

/// BLEU, over n-grams of up to [`BLEU_ORDER`] words, or as many as the longest passage has.
fn bleu(passages: &[Passage]) -> Option<f64> {
    let ln_precisions: Vec<f64> = (1..=BLEU_ORDER)
        .filter_map(|size| modified_precision(passages, size))
        .map(f64::ln)
        .collect();
    if ln_precisions.is_empty() {
        return None;
    }
    let found_words: usize = passages.iter().map(|passage| passage.found.len()).sum();
    let reference_words: usize = passages.iter().map(|passage| passage.reference.len()).sum();
    let ln_brevity_penalty = f64::min(1.0 - reference_words as f64 / found_words as f64, 0.0);
    let mean_ln_precision = ln_precisions.iter().sum::<f64>() / ln_precisions.len() as f64;
    Some((ln_brevity_penalty + mean_ln_precision).exp())
}

impl Quality {
    /// Measures blocks of `(found, reference)` lines.
    pub fn of(blocks: &[Vec<(&str, &str)>]) -> Self {
        let lines = || blocks.iter().flatten().copied();
        let mut passages: Vec<Passage> = lines().map(|line| Passage::of(&[line])).collect();
        let right_lines = Ratio {
            count: passages
                .iter()
                .filter(|line| line.found == line.reference)
                .count(),
            total: passages.len(),
        };
        let single_words = passages
            .iter()
            .filter(|line| line.reference.len() == 1)
            .count();
        if 2 * single_words > passages.len() {
            passages = blocks.iter().map(|block| Passage::of(block)).collect();
        }
        let errors = Errors::of(lines());
        Self {
            accuracy: right_lines.value(),
            word_error_rate: errors.word_rate(),
            character_error_rate: errors.character_rate(),
            bleu: bleu(&passages),
        }
    }

    /// Measures the `corrected` lines, in order, against the references in `blocks`.
    pub fn after(corrected: &[String], blocks: &[Vec<(&str, &str)>]) -> Self {
        let mut lines = corrected.iter();
        let mut corrected_blocks = Vec::new();
        for block in blocks {
            let pairs = block.iter().zip(&mut lines);
            corrected_blocks.push(
                pairs
                    .map(|(&(_, reference), line)| (line.as_str(), reference))
                    .collect(),
            );
        }
        Self::of(&corrected_blocks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn the_measures_agree_with_a_count_by_hand() {
        let quality = Quality::of(&[vec![("a b  c d a", "a b c d e f"), ("x", "x")]]);
        assert_eq!(
            (quality.accuracy, quality.word_error_rate),
            (Some(0.5), Some(2.0 / 7.0))
        );
        let precision: f64 = 5.0 / 6.0 * 3.0 / 4.0 * 2.0 / 3.0 / 2.0;
        assert_close(
            quality.bleu.unwrap(),
            precision.powf(0.25) * (-1.0 / 6f64).exp(),
            1e-14,
        );
    }

    #[test]
    fn a_word_a_line_has_the_bleu_of_its_sentences() {
        let column = vec![("a", "a"), ("b", "b"), ("c d", "c"), ("e", "d"), ("f", "e")];
        let quality = Quality::of(&[column, vec![("g", "g")]]);
        let precision: f64 = 6.0 / 7.0 * 4.0 / 5.0 * 3.0 / 4.0 * 2.0 / 3.0;
        assert_close(quality.bleu.unwrap(), precision.powf(0.25), 1e-14);
    }
}
