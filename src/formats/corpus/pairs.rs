//! Lines of noisy text, a tab, and clean text. A blank line ends a sentence or a document.

use std::path::Path;

use crate::error::{Message, Result, Warnings};
use crate::formats::text::{self, Text};

/// Lines of noisy text, each with its clean form, for a [`Corrector`](crate::Corrector) to learn from.
#[derive(Debug, Clone)]
pub struct TextPairs {
    /// The pairs' file, or a phrase that stands for it, for a message to name.
    pub(crate) place: Message,
    blocks: Vec<Vec<(String, String)>>,
    /// The number of lines that were left out because their noisy or clean side is missing.
    pub(crate) skipped: usize,
}

impl TextPairs {
    /// Makes pairs from blocks of `(noisy, clean)` lines. A block is a sentence or a document: within one, context runs
    /// across lines. A pair with a blank side is skipped and counted.
    pub fn new<Side: AsRef<str>>(blocks: &[impl AsRef<[(Side, Side)]>]) -> Self {
        let mut pairs = Self {
            place: "the pairs".into(),
            blocks: Vec::new(),
            skipped: 0,
        };
        for block in blocks {
            let mut kept = Vec::new();
            for (noisy, clean) in block.as_ref() {
                let noisy = text::tidy(noisy.as_ref().into());
                let clean = text::tidy(clean.as_ref().into());
                if noisy.trim().is_empty() || clean.trim().is_empty() {
                    pairs.skipped += 1;
                } else {
                    kept.push((noisy, clean));
                }
            }
            if !kept.is_empty() {
                pairs.blocks.push(kept);
            }
        }
        pairs
    }

    /// Reads lines of noisy text, a tab, and clean text. A blank line ends a block.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file cannot be read as text; [`Error::Syntax`](crate::Error::Syntax) if
    /// it has no pair, or a line has more than two columns.
    pub fn read(path: impl AsRef<Path>, warnings: &mut Warnings) -> Result<Self> {
        let text = Text::read_table(path.as_ref(), warnings)?;
        let pairs = read(&text)?;
        let owned = |&(noisy, clean): &(&str, &str)| (noisy.to_owned(), clean.to_owned());
        Ok(Self {
            place: text.place(),
            blocks: pairs
                .blocks
                .iter()
                .map(|block| block.iter().map(owned).collect())
                .collect(),
            skipped: pairs.skipped,
        })
    }

    pub(crate) fn blocks(&self) -> Vec<Vec<(&str, &str)>> {
        let blocks = self.blocks.iter();
        blocks
            .map(|block| {
                block
                    .iter()
                    .map(|(noisy, clean)| (noisy.as_str(), clean.as_str()))
                    .collect()
            })
            .collect()
    }
}

pub(crate) struct Pairs<'a> {
    pub blocks: Vec<Vec<(&'a str, &'a str)>>,
    /// The number of lines that were left out because their noisy or clean side is missing.
    pub skipped: usize,
}

/// Whether most lines that are not blank have exactly one tab. Tabs at a line's end count only if it has no other, and
/// then as one.
pub(crate) fn has_pairs(text: &Text) -> bool {
    let lines = text.content.lines().filter(|line| !line.trim().is_empty());
    let tabs = lines.map(|line| {
        line.trim_end()
            .matches('\t')
            .count()
            .max(usize::from(line.contains('\t')))
    });
    tabs.map(|tabs| if tabs == 1 { 1 } else { -1 }).sum::<i64>() > 0
}

/// The two sides of a line that has a tab. Either may be empty.
fn sides(line: &str) -> Option<(&str, &str)> {
    line.split_once('\t')
        .filter(|_| !line.trim().is_empty())
        .map(|(noisy, clean)| (noisy.trim(), clean.trim()))
}

/// The blocks of pairs against which a correction is measured. Unlike training, this keeps a pair with a blank side,
/// which says that words were lost or were never there.
pub(crate) fn answers(text: &Text) -> Result<Vec<Vec<(&str, &str)>>> {
    // A file that training would refuse is refused here too.
    read(text)?;
    let lines: Vec<&str> = text.content.lines().collect();
    let blocks = lines.split(|line| line.trim().is_empty());
    Ok(blocks
        .map(|block| block.iter().copied().filter_map(sides).collect())
        .collect())
}

pub(crate) fn read(text: &Text) -> Result<Pairs<'_>> {
    let mut pairs = Pairs {
        blocks: vec![Vec::new()],
        skipped: 0,
    };
    for line in text.lines() {
        match line.text.split_once('\t') {
            _ if line.text.is_empty() => pairs.blocks.push(Vec::new()),
            None => pairs.skipped += 1,
            Some((_, clean)) if clean.trim().contains('\t') => {
                return Err(line.error(
                    "a line has more than two columns",
                    "write the noisy text, one tab, and the clean text",
                ));
            }
            Some((noisy, clean)) => pairs
                .blocks
                .last_mut()
                .expect("a block is always open")
                .push((noisy.trim(), clean.trim())),
        }
    }
    pairs.blocks.retain(|block| !block.is_empty());
    if pairs.blocks.is_empty() {
        Err(text.error("no line has noisy text, a tab, and clean text"))
    } else {
        Ok(pairs)
    }
}
