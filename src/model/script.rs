//! Characters as a decoder meets them: byte by byte, and in scripts that put no spaces between words.

use std::ops::RangeInclusive;

/// The blocks of the scripts that are written without spaces, with their punctuation, in order.
pub(crate) const UNSPACED: [RangeInclusive<char>; 10] = [
    // Thai, Lao and Tibetan.
    '\u{0e00}'..='\u{0fff}',
    // Myanmar.
    '\u{1000}'..='\u{109f}',
    // Khmer.
    '\u{1780}'..='\u{17ff}',
    // Radicals, CJK punctuation, kana and Bopomofo.
    '\u{2e80}'..='\u{312f}',
    // More kana, and the ideographs.
    '\u{31f0}'..='\u{31ff}',
    '\u{3400}'..='\u{9fff}',
    // Yi.
    '\u{a000}'..='\u{a4cf}',
    // Compatibility ideographs.
    '\u{f900}'..='\u{faff}',
    // Full-width forms, and half-width kana.
    '\u{ff00}'..='\u{ff9f}',
    // The planes of rare ideographs.
    '\u{20000}'..='\u{3ffff}',
];

/// Whether a word may begin or end at this character with no space beside it.
#[inline]
pub(crate) fn is_unspaced(c: char) -> bool {
    c >= *UNSPACED[0].start() && UNSPACED.iter().any(|block| block.contains(&c))
}

/// The first bytes of a character in UTF-8, or none between characters.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Unfinished(u32);

/// The result of adding one byte to an [`Unfinished`] character.
pub(crate) enum Utf8 {
    Whole(char),
    Partial(Unfinished),
    Invalid,
}

impl Unfinished {
    pub const NONE: Self = Self(0);

    #[inline]
    pub fn then(self, byte: u8) -> Utf8 {
        if self == Self::NONE && byte.is_ascii() {
            return Utf8::Whole(byte.into());
        }
        // Only NUL begins with a zero byte, and it was handled above, so leading zero bytes are padding.
        let packed = self.0 << u8::BITS | u32::from(byte);
        let padding = (packed.leading_zeros() / u8::BITS) as usize;
        match str::from_utf8(&packed.to_be_bytes()[padding..]) {
            Ok(text) => text.chars().next().map_or(Utf8::Invalid, Utf8::Whole),
            Err(error) if error.error_len().is_none() => Utf8::Partial(Self(packed)),
            Err(_) => Utf8::Invalid,
        }
    }
}
