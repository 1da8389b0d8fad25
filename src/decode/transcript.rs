//! A text, with the frames of each of its bytes.

use std::ops::Range;

use super::trellis::Step;
use crate::model::labels::Labels;

/// One label of a collapsed path.
#[derive(Debug, Clone)]
pub(super) struct Letter {
    pub piece: u32,
    pub frames: Range<usize>,
}

impl Letter {
    /// A letter that a search read at about this frame.
    pub fn near(piece: u32, frame: usize) -> Self {
        Self {
            piece,
            frames: frame..frame + 1,
        }
    }
}

/// A text with no space at either end, and none doubled.
#[derive(Debug, Clone, Default)]
pub(crate) struct Transcript {
    pub text: String,
    /// The frames of each byte of the text. They are exact in an alignment, rough from a beam, and empty if unknown.
    pub(super) frames: Vec<Range<usize>>,
}

impl Transcript {
    pub(super) fn untimed(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            frames: Vec::new(),
        }
    }

    pub(super) fn of_path(path: &[Step], labels: &Labels) -> Self {
        let mut letters = Vec::<Letter>::new();
        for (frame, step) in path.iter().enumerate() {
            match (step.piece, letters.last_mut()) {
                (Some(piece), _) => letters.push(Letter::near(piece, frame)),
                (None, Some(held)) if step.label != labels.blank => held.frames.end = frame + 1,
                _ => {}
            }
        }
        Self::of_letters(&letters, labels)
    }

    /// The text that some letters spell. Bytes that make no character become U+FFFD, as they do in tokenisers.
    pub(super) fn of_letters(letters: &[Letter], labels: &Labels) -> Self {
        let mut bytes = Vec::new();
        let mut frames = Vec::new();
        for Letter { piece, frames: own } in with_silent_letters(letters, labels) {
            for &byte in labels.spelling(piece) {
                let is_idle_space = byte == b' ' && bytes.last().is_none_or(|&last| last == b' ');
                if !is_idle_space {
                    bytes.push(byte);
                    frames.push(own.clone());
                }
            }
        }
        let mut transcript = Self::default();
        let mut at = 0;
        for chunk in bytes.trim_ascii_end().utf8_chunks() {
            let valid = chunk.valid();
            transcript.text.push_str(valid);
            transcript
                .frames
                .extend_from_slice(&frames[at..at + valid.len()]);
            at += valid.len();
            if !chunk.invalid().is_empty() {
                transcript.push("\u{fffd}", frames[at].clone());
                at += chunk.invalid().len();
            }
        }
        transcript
    }

    fn push(&mut self, text: &str, frames: Range<usize>) {
        self.text.push_str(text);
        self.frames.resize(self.text.len(), frames);
    }

    /// The part of the transcript at `bytes`, without spaces at its ends, and with frames counted from `first_frame`.
    pub(super) fn excerpt(&self, bytes: Range<usize>, first_frame: usize) -> Self {
        let whole = &self.text[bytes.clone()];
        let start = bytes.end - whole.trim_ascii_start().len();
        let text = whole.trim_ascii();
        let shifted = |frames: &Range<usize>| frames.start - first_frame..frames.end - first_frame;
        Self {
            text: text.into(),
            frames: self.frames[start..][..text.len()]
                .iter()
                .map(shifted)
                .collect(),
        }
    }

    /// This transcript with each range of bytes in `changes` replaced by its word. The ranges must be in order and not
    /// empty.
    pub(super) fn replacing<'a>(
        &self,
        changes: impl Iterator<Item = (Range<usize>, &'a str)>,
    ) -> Self {
        let mut changed = Self::default();
        let keep = |changed: &mut Self, bytes: Range<usize>| {
            changed.text.push_str(&self.text[bytes.clone()]);
            changed.frames.extend_from_slice(&self.frames[bytes]);
        };
        let mut done = 0;
        for (bytes, word) in changes {
            keep(&mut changed, done..bytes.start);
            changed.push(word, self.frames[bytes.start].clone());
            done = bytes.end;
        }
        keep(&mut changed, done..self.text.len());
        changed
    }
}

/// The letters that write something. Under a transducer, each also gets the frames of the silent letters before it, or
/// if the transducer writes a word at its first label, of those after it.
fn with_silent_letters(letters: &[Letter], labels: &Labels) -> Vec<Letter> {
    let mut writing = Vec::<Letter>::new();
    let mut first_silent = None;
    for letter in letters {
        if !labels.spelling(letter.piece).is_empty() {
            let start = first_silent.take().unwrap_or(letter.frames.start);
            writing.push(Letter {
                piece: letter.piece,
                frames: start..letter.frames.end,
            });
        } else if let Some(speller) = &labels.speller {
            match writing.last_mut() {
                Some(last) if !speller.writes_late => last.frames.end = letter.frames.end,
                _ => first_silent = first_silent.or(Some(letter.frames.start)),
            }
        }
    }
    writing
}
