//! Levenshtein distance, and the error rates that are made of it.

/// From a row of distances to each prefix of `target`, the row after one more item.
pub(crate) fn next_row<T: PartialEq>(row: &[usize], item: &T, target: &[T]) -> Vec<usize> {
    let mut next = vec![row[0] + 1];
    for (at, other) in target.iter().enumerate() {
        next.push((row[at] + usize::from(item != other)).min(row[at + 1] + 1).min(next[at] + 1));
    }
    next
}

/// Edits and reference lengths, summed over lines.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Errors {
    words: (usize, usize),
    characters: (usize, usize),
}

impl Errors {
    /// Of `(found, reference)` pairs. A run of spaces counts as one.
    pub fn of<'a>(lines: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        lines.into_iter().fold(Self::default(), |sum, (found, reference)| {
            let [found, reference] = [found, reference].map(|line| line.split_whitespace().collect::<Vec<_>>());
            let (text, truth) = (found.join(" "), reference.join(" "));
            Self {
                words: (sum.words.0 + strsim::generic_levenshtein(&found, &reference), sum.words.1 + reference.len()),
                characters: (
                    sum.characters.0 + if text == truth { 0 } else { strsim::levenshtein(&text, &truth) },
                    sum.characters.1 + truth.chars().count(),
                ),
            }
        })
    }

    pub fn word_rate(&self) -> Option<f64> {
        (self.words.1 > 0).then(|| self.words.0 as f64 / self.words.1 as f64)
    }

    pub fn character_rate(&self) -> Option<f64> {
        (self.characters.1 > 0).then(|| self.characters.0 as f64 / self.characters.1 as f64)
    }
}
