//! From bytes to tidy characters: encodings, line ends and Unicode forms.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;
use std::string::FromUtf8Error;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use super::bytes::NUMPY_MAGIC;
use crate::error::{Error, Result, Warnings, line_place, message};

/// The number of bytes at the head of a file that are examined for UTF-16.
const UTF16_SAMPLE_BYTES: usize = 512;
/// A file is taken for UTF-16 only if its zero high bytes exceed its length over this number. They do whenever more
/// than half of the characters are ASCII.
const BYTES_PER_HIGH_ZERO: usize = 4;
/// A file is taken for UTF-16 only if its zero low bytes are at most its length over this number. Characters with such
/// a byte, such as U+0100, are rare.
const BYTES_PER_LOW_ZERO: usize = 64;
/// The character with which DOS ends a text file.
const END_OF_FILE: char = '\x1a';
pub(super) const BYTE_ORDER_MARK: char = '\u{feff}';
const ZERO_WIDTH_SPACE: char = '\u{200b}';

/// The characters that the bytes stand for, with nothing tidied.
pub(crate) fn decode(path: &Path, bytes: Vec<u8>, warnings: &mut Warnings) -> Result<String> {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let utf16 = marked
        .or_else(|| unmarked_utf16(&bytes))
        .filter(|&encoding| encoding != UTF_8);
    if let Some(encoding) = utf16 {
        let (text, _, is_damaged) = encoding.decode(&bytes);
        if is_damaged || text.contains('\0') {
            return Err(Error::unusable_file(
                path,
                "the file is damaged UTF-16, or UTF-32; save it as UTF-8",
            ));
        }
        return Ok(text.into_owned());
    }
    if bytes.starts_with(NUMPY_MAGIC) {
        return Err(Error::unusable_file(
            path,
            "this is a NumPy matrix, and a text file is needed here",
        ));
    }
    if memchr::memchr(0, &bytes).is_some() {
        return Err(Error::unusable_file(
            path,
            "this is a binary file, and a text file is needed here; export it as text",
        ));
    }
    match String::from_utf8(bytes) {
        Ok(text) => Ok(text),
        Err(error) => Ok(decode_legacy(path, &error, warnings)),
    }
}

/// The kind of UTF-16 that a file without a byte-order mark is in, if any. It shows as a zero in every second byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(UTF16_SAMPLE_BYTES)];
    let zeros = |offset: usize| {
        let every_second = head.iter().skip(offset).step_by(2);
        every_second.filter(|&&byte| byte == 0).count()
    };
    let even = zeros(0);
    let odd = zeros(1);
    let is_utf16 = even.max(odd) > head.len() / BYTES_PER_HIGH_ZERO
        && even.min(odd) <= head.len() / BYTES_PER_LOW_ZERO;
    is_utf16.then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

/// Decodes a file that is not valid UTF-8, in the encoding that a JSGF header declares, or else as Windows-1252.
///
/// A stray byte must not garble the UTF-8 elsewhere. So in a file that is mostly UTF-8, only the stray bytes are read
/// as Windows-1252; in any other file, only the lines that hold them.
fn decode_legacy(path: &Path, error: &FromUtf8Error, warnings: &mut Warnings) -> String {
    let bytes = error.as_bytes();
    if let Some(encoding) = declared_by_jsgf(bytes) {
        let (text, ..) = encoding.decode(bytes);
        return text.into_owned();
    }
    let valid = &bytes[..error.utf8_error().valid_up_to()];
    let line = memchr::memchr_iter(b'\n', valid).count() + 1;
    warnings.push(message!(
        "{}: not UTF-8; read as Windows-1252",
        line_place(path, line)
    ));
    if is_mostly_utf8(bytes) {
        bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), windows_1252(chunk.invalid())])
            .collect()
    } else {
        bytes
            .split_inclusive(|&byte| byte == b'\n')
            .map(|line| str::from_utf8(line).map_or_else(|_| windows_1252(line), Cow::Borrowed))
            .collect()
    }
}

/// The encoding in a header such as `#JSGF V1.0 ISO8859-5;`, unless that is a form of Unicode.
fn declared_by_jsgf(bytes: &[u8]) -> Option<&'static Encoding> {
    let header = bytes.strip_prefix(b"#JSGF")?;
    let label = header.split(|byte| b" ;".contains(byte)).nth(2)?;
    Encoding::for_label(label).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// Whether the well-formed characters beyond ASCII outnumber the malformed bytes.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut wide_characters = 0;
    let mut stray_bytes = 0;
    for chunk in bytes.utf8_chunks() {
        wide_characters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray_bytes += chunk.invalid().len();
    }
    wide_characters > stray_bytes
}

fn windows_1252(bytes: &[u8]) -> Cow<'_, str> {
    let (text, _) = WINDOWS_1252.decode_without_bom_handling(bytes);
    text
}

/// The text in composed Unicode (NFC), with `\n` for every line end, only plain spaces, and no invisible marks.
pub(crate) fn tidy(text: String) -> String {
    let text = normalized(text);
    with_plain_spaces(&text, |_| false).unwrap_or(text)
}

/// The text in composed Unicode (NFC), with `\n` for every line end, and without a leading byte-order mark or DOS's end
/// of file. Spaces of any kind stay.
pub(super) fn normalized(mut text: String) -> String {
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        text = text
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
    }
    text.truncate(text.trim_end_matches(END_OF_FILE).len());
    text.drain(..text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len());
    composed(text)
}

/// The runs of characters beyond ASCII, each with the character before it, since an accent may combine with that.
/// Unicode composition acts only within these stretches, and most files have few.
fn wide_stretches(text: &str) -> impl Iterator<Item = Range<usize>> {
    let bytes = text.as_bytes();
    let after = |end: usize| {
        let first = end + Encoding::ascii_valid_up_to(&bytes[end..]);
        let length = bytes[first..]
            .iter()
            .take_while(|byte| !byte.is_ascii())
            .count();
        (length > 0).then(|| first.saturating_sub(1)..first + length)
    };
    std::iter::successors(after(0), move |stretch| after(stretch.end))
}

pub(crate) fn composed(text: String) -> String {
    let mut out = String::new();
    let mut copied = 0;
    for stretch in wide_stretches(&text) {
        let piece = &text[stretch.clone()];
        if !unicode_normalization::is_nfc(piece) {
            out.push_str(&text[copied..stretch.start]);
            out.extend(piece.nfc());
            copied = stretch.end;
        }
    }
    if copied == 0 {
        return text;
    }
    out + &text[copied..]
}

/// Whether `c` is a space beyond ASCII, or an invisible mark. People type these by accident, but to a tool they are
/// letters.
pub(crate) fn is_unusual_space(c: char) -> bool {
    !c.is_ascii() && (c.is_whitespace() || matches!(c, BYTE_ORDER_MARK | ZERO_WIDTH_SPACE))
}

/// Where a character stands in a text that has quotes and escapes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    pub is_escaped: bool,
    pub is_in_double_quotes: bool,
}

/// The text with a plain space for each unusual one, and without invisible marks. Those at a place where `is_meant`
/// holds are kept. `None` if the text has no unusual space or mark at all.
pub(crate) fn with_plain_spaces(text: &str, is_meant: impl Fn(Place) -> bool) -> Option<String> {
    if !wide_stretches(text).any(|stretch| text[stretch].contains(is_unusual_space)) {
        return None;
    }
    let mut plain = String::with_capacity(text.len());
    let mut place = Place::default();
    for c in text.chars() {
        if !is_unusual_space(c) || is_meant(place) {
            plain.push(c);
        } else if c.is_whitespace() {
            plain.push(' ');
        }
        place.is_in_double_quotes ^= c == '"' && !place.is_escaped;
        place.is_escaped = c == '\\' && !place.is_escaped;
    }
    Some(composed(plain))
}

/// A name that a file gives as bytes: UTF-8, or else Windows-1252. A control character in it becomes a space.
pub(crate) fn name_of_bytes(bytes: &[u8]) -> String {
    let name = str::from_utf8(bytes).map_or_else(|_| windows_1252(bytes), Cow::Borrowed);
    composed(name.replace(|c: char| c.is_ascii_control(), " "))
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;

    #[test]
    fn composing_stretches_is_composing_the_whole() {
        // Marks in and out of order, Hangul letters, and characters that become ASCII or combine with it.
        let characters: Vec<char> =
            "ae=K \né\u{301}\u{323}\u{338}\u{1100}\u{1161}\u{11a8}\u{212a}\u{37e}語"
                .chars()
                .collect();
        let mut rng = crate::testing::rng(1);
        for _ in 0..5_000 {
            let text: String = (0..8)
                .map(|_| characters[rng.random_range(0..characters.len())])
                .collect();
            assert_eq!(composed(text.clone()), text.nfc().collect::<String>());
        }
    }
}
