//! The pages of the manual, and the blocks of code in them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{ROOT, files};

const FENCE: &str = "```";

pub struct Page {
    /// The page's path from the root of the repository.
    pub name: String,
    pub text: String,
}

/// A fenced block of code.
pub struct Block<'a> {
    /// What follows the opening fence, such as `sh`.
    pub info: &'a str,
    pub code: &'a str,
    /// The byte range of the code in its page.
    pub place: Range<usize>,
}

impl Page {
    pub fn read(name: &str) -> Self {
        Self {
            name: name.into(),
            text: std::fs::read_to_string(Path::new(ROOT).join(name)).unwrap(),
        }
    }

    /// The README and all of `docs/`.
    pub fn all() -> Vec<Self> {
        let mut pages = vec![Self::read("README.md")];
        for folder in ["docs", "docs/guides"] {
            let names = files(&Path::new(ROOT).join(folder)).into_keys();
            for name in names.filter(|name| name.ends_with(".md")) {
                pages.push(Self::read(&format!("{folder}/{name}")));
            }
        }
        pages
    }

    pub fn path(&self) -> PathBuf {
        Path::new(ROOT).join(&self.name)
    }

    pub fn blocks(&self) -> Vec<Block<'_>> {
        let fences: Vec<usize> = self.text.match_indices(FENCE).map(|(at, _)| at).collect();
        assert!(
            fences.len().is_multiple_of(2),
            "{}: a block is open",
            self.name
        );
        let block = |pair: &[usize]| {
            let inside = &self.text[pair[0] + FENCE.len()..pair[1]];
            let (info, code) = inside.split_once('\n').unwrap();
            Block {
                info,
                code,
                place: pair[1] - code.len()..pair[1],
            }
        };
        fences.chunks(2).map(block).collect()
    }

    /// The page's text outside its fenced blocks.
    pub fn prose(&self) -> String {
        self.text.split(FENCE).step_by(2).collect()
    }
}
