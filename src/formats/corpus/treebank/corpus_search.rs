//! The conventions of treebanks for CorpusSearch, such as the Penn historical corpora, which have no label `-NONE-`.

use super::tokens::{Token, Tokens};
use crate::formats::text::Text;

/// Nodes that hold a tree's identifier, page numbers, editors' notes and the like.
const ANNOTATIONS: [&str; 4] = ["ID", "CODE", "METADATA", "VERSION"];
/// The beginnings of the tags under which `0` is a real number and `*` a real symbol, and not an empty element.
const OVERT_TAGS: [&str; 4] = ["NUM", "CD", "SYM", "PUNC"];

/// Whether the treebank is written for CorpusSearch: some tree has an annotation right inside its unlabelled outer
/// brackets. In a `.psd` file, an annotation anywhere or a trace is enough. The extension alone is not, since other
/// treebanks share it.
pub(super) fn is_written_for_it(text: &Text) -> bool {
    let has_extension = text.has_extension("psd");
    if !has_extension
        && !ANNOTATIONS
            .iter()
            .any(|label| text.content.contains(&format!("({label}")))
    {
        return false;
    }
    let mut depth = 0_usize;
    let mut is_root_labelled = false;
    let mut previous = Token::Close;
    for (token, _) in Tokens::new(text.lines()) {
        match (previous, token) {
            (_, Token::Open) => {
                is_root_labelled &= depth > 0;
                depth += 1;
            }
            (_, Token::Close) => depth = depth.saturating_sub(1),
            // The reader stops here too, with an error.
            (_, Token::Atom(_)) if depth == 0 => return false,
            (Token::Open, Token::Atom(label)) => {
                is_root_labelled |= depth == 1;
                let is_beside_tree = depth == 2 && !is_root_labelled;
                if is_annotation(label) && (is_beside_tree || has_extension) {
                    return true;
                }
            }
            (Token::Atom(tag), Token::Atom(word))
                if has_extension && tag != "-NONE-" && is_trace(word) =>
            {
                return true;
            }
            _ => {}
        }
        previous = token;
    }
    false
}

pub(super) fn is_annotation(label: &str) -> bool {
    ANNOTATIONS.contains(&label)
}

/// Whether the word stands for something that is not said: `*T*-1`, `*pro*`, `*`, `*-2` or `0`.
pub(super) fn is_empty(tag: &str, word: &str) -> bool {
    let is_sign = word == "0" || word == "*" || word.starts_with("*-");
    is_trace(word) || (is_sign && !OVERT_TAGS.iter().any(|overt| tag.starts_with(overt)))
}

/// Whether the word is a trace: a name between stars and perhaps an index, as in `*T*-1`.
fn is_trace(word: &str) -> bool {
    let parts = word.strip_prefix('*').and_then(|rest| rest.split_once('*'));
    parts.is_some_and(|(name, index)| {
        !name.is_empty() && (index.is_empty() || index.starts_with('-'))
    })
}
