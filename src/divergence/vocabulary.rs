//! Accidents of spelling between a source's words and a model's.

use std::borrow::Cow;

use crate::error::{Warnings, some_of};
use crate::model::{Automaton, Body, Grammar, Model, Ngrams, Symbols, WordId};
use crate::numeric::Map;

/// The model with the source's spelling for each word that differs from one of the source's only in having `_` for a
/// space, or the reverse. A terminal with a space in it is one word, and formats that cannot hold the space write `_`.
pub(crate) fn with_spaces_of<'a>(source: &Symbols<WordId>, model: &'a Model) -> Cow<'a, Model> {
    let joined = |word: &str| word.replace(char::is_whitespace, "_");
    let may_differ = |word: &&str| word.contains(|c: char| c == '_' || c.is_whitespace());
    let unmatched = source
        .names()
        .filter(may_differ)
        .filter(|word| model.words().get(word).is_none());
    let mut spellings: Map<String, &str> = unmatched.map(|word| (joined(word), word)).collect();
    if spellings.is_empty() {
        return Cow::Borrowed(model);
    }
    let mut respelt = Symbols::default();
    for word in model.words().names() {
        // Each spelling is given once, so that no two words become one.
        let spelling = if source.get(word).is_none() {
            spellings.remove(&joined(word))
        } else {
            None
        };
        respelt.intern(spelling.unwrap_or(word));
    }
    let mut model = model.clone();
    match &mut model.body {
        Body::Grammar(Grammar { words, .. })
        | Body::Automaton(Automaton { words, .. })
        | Body::Ngrams(Ngrams { words, .. }) => *words = respelt,
        Body::Hmm(_) => {}
    }
    Cow::Owned(model)
}

/// Warns if the model knows few of the source's words, which is usually an accident of spelling.
pub(crate) fn warn_of_vocabulary(
    source: &Symbols<WordId>,
    model: &Symbols<WordId>,
    warnings: &mut Warnings,
) {
    let missing: Vec<&str> = source
        .names()
        .filter(|word| model.get(word).is_none())
        .collect();
    if missing.is_empty() {
        return;
    }
    if let Some(phrase) = missing.iter().find(|word| word.contains(' ')) {
        warnings.push(format!(
            "the source's terminal \"{phrase}\" counts as one word, which the model lacks"
        ));
    }
    let folded: std::collections::HashSet<String> = model.names().map(str::to_lowercase).collect();
    let by_case = missing
        .iter()
        .filter(|word| folded.contains(&word.to_lowercase()))
        .count();
    if 2 * missing.len() >= source.len() || 2 * by_case > missing.len() {
        let hint = if by_case > 0 {
            format!("; {by_case} differ only in letter case")
        } else {
            String::new()
        };
        let all = source.len();
        let shared = all - missing.len();
        let theirs = some_of(model.names());
        warnings.push(format!(
            "it shares only {shared} of the source's {all} words: it lacks {}, and has {theirs}{hint}",
            some_of(missing)
        ));
    }
}

/// Warns if a back-off model takes some of the source's words for `<unk>`, and returns whether it does.
pub(crate) fn warn_of_unknown_words(
    source: &Symbols<WordId>,
    model: &Ngrams,
    warnings: &mut Warnings,
) -> bool {
    let unknown = some_of(source.names().filter(|word| {
        model
            .known(word)
            .is_some_and(|known| &model.words[known] != *word)
    }));
    if !unknown.is_empty() {
        warnings
            .push(format!("each of the words {unknown} gets the whole probability of <unk>, which flatters the model"));
    }
    !unknown.is_empty()
}
