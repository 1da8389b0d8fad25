//! Tables of `symbol id` lines, which give numeric labels their words.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::hfst;
use crate::error::{Error, Result, Warnings, file_place, message};
use crate::formats::text::{SPACE_OR_TAB, Text, number};
use crate::model::{Automaton, Symbols, WordId};
use crate::numeric::Map;

/// What ε is called in the files that gramata writes.
pub(super) const EMPTY_LABEL: &str = "<eps>";
/// What ε is called where no table says.
const EMPTY_NAMES: [&str; 2] = [EMPTY_LABEL, "<epsilon>"];
/// The label of a back-off arc, as Kaldi has it, unless the user names another.
pub(super) const BACKOFF_LABEL: &str = "#0";

pub(super) struct WordTable {
    words: Map<usize, String>,
    path: PathBuf,
    /// Whether the table belongs to this automaton: it is inside the binary file, or beside the text where the writer
    /// puts it.
    is_own: bool,
}

/// A symbol as a file may have it: by its name, or by its number.
pub(super) struct Spellings {
    pub name: String,
    number: Option<String>,
}

impl Spellings {
    pub fn of(name: &str) -> Self {
        Self {
            name: name.into(),
            number: None,
        }
    }

    /// The symbol's number in the table, or else its name read as a number, if it is one.
    pub fn number(&self) -> Option<usize> {
        self.number.as_ref().unwrap_or(&self.name).parse().ok()
    }

    pub fn has(&self, label: &str) -> bool {
        label == self.name || Some(label) == self.number.as_deref()
    }
}

pub(super) fn is_empty_label(label: &str) -> bool {
    label == "0" || EMPTY_NAMES.contains(&label) || hfst::is_empty_label(label)
}

/// Whether the label means something other than a word.
pub(super) fn is_reserved(label: &str) -> bool {
    label == BACKOFF_LABEL || EMPTY_NAMES.contains(&label) || hfst::is_special(label)
}

/// The path of the table that goes with an automaton's file: `name.syms` for `name.fst.txt`.
pub(in crate::formats) fn beside(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(format!(
        "{}.syms",
        name.trim_end_matches(".gz")
            .trim_end_matches(".txt")
            .trim_end_matches(".fst")
    ))
}

impl WordTable {
    /// The given table, or else the one beside the text, if there is one.
    pub fn find(
        text: &Text,
        given: Option<&Path>,
        warnings: &mut Warnings,
    ) -> Result<Option<Self>> {
        let own = beside(&text.folder.join(text.path.file_name().unwrap_or_default()));
        let path = match given {
            Some(path) => path,
            None if own.is_file() => &own,
            None => return Ok(None),
        };
        Ok(Some(Self {
            words: Self::read(path, warnings)?,
            path: path.to_owned(),
            is_own: path == own,
        }))
    }

    /// A table that is part of the binary file at `path`.
    pub fn embedded(words: Map<usize, String>, path: &Path) -> Self {
        Self {
            words,
            path: path.to_owned(),
            is_own: true,
        }
    }

    pub fn lists(&self, symbol: &str) -> bool {
        self.words.values().any(|name| name == symbol)
    }

    /// The symbol that has the number `id`. If there is none, the error is about `text`, in which `id` is a label.
    pub fn symbol(&self, id: usize, text: &Text) -> Result<&str> {
        let symbol = self.words.get(&id).filter(|symbol| !symbol.is_empty());
        symbol.map(String::as_str).ok_or_else(|| {
            text.error(message!(
                "the label {id} is not in the table {}",
                file_place(&self.path)
            ))
        })
    }

    /// The name and the number of a symbol that is given by either. The symbol with the number 0 is the empty label,
    /// whatever the table calls it.
    pub fn spellings(&self, symbol: &str) -> Spellings {
        let by_name = self.words.iter().filter(|(_, name)| *name == symbol).min();
        let by_number = || self.words.get_key_value(&symbol.parse().ok()?);
        match by_name.or_else(by_number) {
            Some((0, _)) => Spellings::of(EMPTY_LABEL),
            Some((number, name)) => Spellings {
                name: name.clone(),
                number: Some(number.to_string()),
            },
            None => Spellings::of(symbol),
        }
    }

    fn read(path: &Path, warnings: &mut Warnings) -> Result<Map<usize, String>> {
        let written = Text::read_as_written(path, warnings)?;
        let table = written.parted_by(SPACE_OR_TAB);
        let mut words = Map::default();
        for line in table.lines().filter(|line| !line.text.is_empty()) {
            let (word, id) = line.text.rsplit_once([' ', '\t']).ok_or_else(|| {
                line.error("expected a word and its number", "a line is: hello 12")
            })?;
            words
                .entry(number::count(id, &line)?)
                .or_insert_with(|| word.trim_ascii_end().to_owned());
        }
        Ok(words)
    }
}

/// The text of the table to write at `path`. A table that is already there keeps its numbers, since other automata may
/// use it, and gains the `words` that it lacks.
pub(in crate::formats) fn extended(
    path: &Path,
    words: &Symbols<WordId>,
    warnings: &mut Warnings,
) -> Result<String> {
    let old = if path.is_file() {
        WordTable::read(path, warnings)?
    } else {
        Map::default()
    };
    let mut table = BTreeMap::from_iter(old);
    table.entry(0).or_insert(EMPTY_LABEL.into());
    if table[&0] != EMPTY_LABEL {
        return Err(Error::unusable_file(
            path,
            "this table is in the way, and its label 0 is not <eps>; choose another name",
        ));
    }
    let known: HashSet<String> = table.values().cloned().collect();
    let first_free = table.keys().next_back().map_or(1, |last| last + 1);
    let new_words = words.names().filter(|&word| !known.contains(word));
    table.extend((first_free..).zip(new_words.map(String::from)));
    let mut out = String::new();
    for (id, word) in table {
        _ = writeln!(out, "{word}\t{id}");
    }
    Ok(out)
}

/// Turns the labels as they were written into words. If they are numbers, 0 is ε, whatever its name.
pub(super) fn resolve(
    automaton: &mut Automaton,
    kind: LabelKind,
    table: Option<&WordTable>,
    text: &Text,
    warnings: &mut Warnings,
) -> Result<()> {
    let labels = std::mem::take(&mut automaton.words);
    let is_empty_name = |label: &str| match table.and_then(|table| table.words.get(&0)) {
        Some(name) => name == label,
        None => EMPTY_NAMES.contains(&label),
    };
    let mut meanings = Vec::with_capacity(labels.len());
    for label in labels.names() {
        let number = label.parse::<usize>().ok();
        let word = match (number.filter(|_| kind == LabelKind::Numbers), table) {
            (Some(0), _) => None,
            (Some(id), Some(table)) => hfst::word(table.symbol(id, text)?, text, warnings)?,
            _ if is_empty_name(label) => None,
            _ => hfst::word(label, text, warnings)?,
        };
        meanings.push(match word {
            Some(word) => automaton.words.intern(&word),
            None => WordId::EMPTY,
        });
    }
    let is_identity = meanings
        .iter()
        .enumerate()
        .all(|(at, word)| word.index() == at);
    if !is_identity {
        for arc in &mut automaton.arcs {
            arc.word = meanings[arc.word];
        }
    }
    Ok(())
}

/// What a file's labels are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LabelKind {
    Words,
    /// Numbers that stand for words.
    Numbers,
}

impl LabelKind {
    /// The kind of a file's `labels`. They are words if any is no number, or if the file's own table lists them all as
    /// words.
    pub fn of<'a>(
        mut labels: impl Iterator<Item = &'a str> + Clone,
        table: Option<&WordTable>,
    ) -> Self {
        if labels.clone().any(|label| label.parse::<usize>().is_err()) {
            return Self::Words;
        }
        let Some(table) = table.filter(|table| table.is_own) else {
            return Self::Numbers;
        };
        let words: HashSet<&str> = table.words.values().map(String::as_str).collect();
        if labels.all(|label| words.contains(label)) {
            Self::Words
        } else {
            Self::Numbers
        }
    }
}
