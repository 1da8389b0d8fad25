//! What the names of labels spell, under each tokeniser's way of marking where words part.

use std::ops::RangeInclusive;

use unicode_normalization::UnicodeNormalization;

use crate::model::script::is_unspaced;

/// The bytes that GPT-2's alphabet writes as the Latin-1 characters of their numbers.
const PRINTABLE_BYTES: [RangeInclusive<u8>; 3] = [b'!'..=b'~', 0xa1..=0xac, 0xae..=0xff];
/// GPT-2's alphabet writes all other bytes, in order, as the characters from this code on. A space becomes `Ġ`.
const FIRST_STAND_IN: u32 = 0x100;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Marking {
    /// No piece is marked. If there is a space, it is a label of its own.
    Space,
    /// `|` is the space, as in wav2vec 2.0.
    Bar,
    /// `▁` is a space.
    SentencePiece,
    /// Each character stands for a byte, as in GPT-2.
    ByteLevel,
    /// `##` begins a piece that goes on with a word.
    WordPiece,
    /// `@@` ends a piece after which the word goes on, as in subword-nmt.
    Continued,
    /// `</w>` ends a word.
    Ended,
    /// `_` begins a word, as in wav2letter.
    Underscore,
}

/// Whether a name is one such as `<s>` or `[UNK]`, which spells nothing.
pub(super) fn is_marker(name: &str) -> bool {
    let is_bracketed = |open, close| name.starts_with(open) && name.ends_with(close);
    name.len() > 2
        && (is_bracketed('<', '>') || is_bracketed('[', ']'))
        && !name.ends_with("</w>")
        && !is_space(name)
        && byte_named(name).is_none()
}

fn is_space(name: &str) -> bool {
    name == " " || name.eq_ignore_ascii_case("<space>")
}

/// The byte that SentencePiece calls `<0xC3>`.
fn byte_named(name: &str) -> Option<u8> {
    let digits = name.strip_prefix("<0x")?.strip_suffix('>')?;
    u8::from_str_radix(digits, 16).ok()
}

/// The byte that a character of GPT-2's alphabet stands for.
fn byte_of(c: char) -> Option<u8> {
    let is_printable = |byte: &u8| PRINTABLE_BYTES.iter().any(|range| range.contains(byte));
    match u32::from(c).checked_sub(FIRST_STAND_IN) {
        Some(rank) => (0..=u8::MAX)
            .filter(|byte| !is_printable(byte))
            .nth(rank as usize),
        None => u8::try_from(c).ok().filter(is_printable),
    }
}

impl Marking {
    /// The marking that a network's label names show. Most marks count only as part of a longer name, since the same
    /// characters may be a label by themselves.
    fn of(names: &[impl AsRef<str>]) -> Self {
        let names = names
            .iter()
            .map(AsRef::as_ref)
            .filter(|name| !is_marker(name));
        let any = |holds: &dyn Fn(&str) -> bool| names.clone().any(holds);
        let is_more_than =
            |mark: char, rest: Option<&str>| rest.is_some_and(|rest| rest.contains(|c| c != mark));
        let has_space = any(&is_space);
        // `Ġ` is also a letter of Maltese.
        let has_gpt_space = any(&|name| is_more_than('Ġ', name.strip_prefix('Ġ')))
            || (any(&|name| name == "Ġ")
                && any(&|name| name.chars().count() > 1)
                && !any(&|name| name == "|"));
        if any(&|name| name.starts_with('▁')) {
            Self::SentencePiece
        } else if has_gpt_space && !has_space {
            Self::ByteLevel
        } else if any(&|name| is_more_than('#', name.strip_prefix("##"))) {
            Self::WordPiece
        } else if any(&|name| is_more_than('@', name.strip_suffix("@@"))) {
            Self::Continued
        } else if any(&|name| name.ends_with("</w>")) {
            Self::Ended
        } else if has_space {
            Self::Space
        } else if any(&|name| name.len() > 1 && name.starts_with('_') && !name.ends_with('_')) {
            Self::Underscore
        } else if any(&|name| name == "|") {
            Self::Bar
        } else {
            Self::Space
        }
    }

    fn spell(self, name: &str) -> Vec<u8> {
        if let Some(byte) = byte_named(name) {
            return vec![byte];
        }
        if self == Self::ByteLevel
            && !is_marker(name)
            && let Some(bytes) = name.chars().map(byte_of).collect()
        {
            return bytes;
        }
        let text = match self {
            _ if name.is_empty() || is_marker(name) => String::new(),
            _ if is_space(name) => " ".into(),
            Self::Bar if name == "|" => " ".into(),
            Self::Space | Self::Bar | Self::ByteLevel => name.into(),
            Self::SentencePiece => name.replace('▁', " "),
            Self::WordPiece => match name.strip_prefix("##") {
                Some(rest) if !rest.is_empty() => rest.into(),
                // BERT makes each ideograph a word, which its script does not show.
                _ if name.starts_with(is_unspaced) => name.into(),
                _ => format!(" {name}"),
            },
            Self::Continued => match name.strip_suffix("@@") {
                Some(rest) if !rest.is_empty() => rest.into(),
                _ if name.ends_with(is_unspaced) => name.into(),
                _ => format!("{name} "),
            },
            Self::Ended => name.replace("</w>", " "),
            Self::Underscore => name
                .strip_prefix('_')
                .map_or(name.into(), |rest| format!(" {rest}")),
        };
        text.nfc().collect::<String>().into()
    }
}

/// The bytes that each of a network's labels adds to the text. A tab or a line's end is a space.
pub(super) fn spellings(names: &[impl AsRef<str>]) -> Vec<Vec<u8>> {
    let marking = Marking::of(names);
    let plain = |byte: u8| {
        if byte.is_ascii_whitespace() {
            b' '
        } else {
            byte
        }
    };
    let spelling = |name: &str| marking.spell(name).into_iter().map(plain).collect();
    names.iter().map(|name| spelling(name.as_ref())).collect()
}
