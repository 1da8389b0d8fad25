//! How HTK quotes and escapes a word or a name, in lattices and in models.

use std::borrow::Cow;

use super::encoding::name_of_bytes;
use super::spelling::find_unescaped;

const QUOTES: [char; 2] = ['"', '\''];

/// The length of the string in quotes with which `text` begins, quotes included. `None` if there is none.
pub(crate) fn quoted_length(text: &str) -> Option<usize> {
    let quote = text.chars().next().filter(|c| QUOTES.contains(c))?;
    find_unescaped(&text[1..], |c| c == quote).map(|inside| inside + 2)
}

/// The text that a string stands for, without its escapes and any quotes around it.
pub(crate) fn unquoted(string: &str) -> Cow<'_, str> {
    if quoted_length(string) == Some(string.len()) {
        unescaped(&string[1..string.len() - 1])
    } else {
        unescaped(string)
    }
}

/// The value with its escapes resolved. A backslash escapes one character, or begins a byte in three octal digits.
pub(crate) fn unescaped(value: &str) -> Cow<'_, str> {
    if !value.contains('\\') {
        return Cow::Borrowed(value);
    }
    let mut bytes = Vec::new();
    let mut rest = value.as_bytes();
    while !rest.is_empty() {
        let (byte, length) = match *rest {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                ((a - b'0') * 64 + (b - b'0') * 8 + (c - b'0'), 4)
            }
            [b'\\', escaped, ..] => (escaped, 2),
            _ => (rest[0], 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    Cow::Owned(name_of_bytes(&bytes))
}

/// A word, escaped so that it reads back as one value.
pub(crate) fn escaped(word: &str) -> String {
    let mut out = String::with_capacity(word.len());
    for (at, c) in word.char_indices() {
        if c == '\\' || c.is_ascii_whitespace() || (at == 0 && QUOTES.contains(&c)) {
            out.push('\\');
        }
        out.push(c);
    }
    out
}
