//! Making users' text safe to show.

/// `text` on one line, without the control characters that XML forbids and terminals obey.
pub(super) fn printable(text: &str) -> String {
    let is_unsafe = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_unsafe, " ")
}

/// `text` as the content of an HTML or SVG element.
#[cfg(feature = "plots")]
pub(super) fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
