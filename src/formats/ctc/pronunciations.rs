//! A pronouncing lexicon: on each line a word, perhaps a probability, and the labels that spell it.
//!
//! It becomes a transducer from labels to words: a tree of the spellings, whose last arcs write the word.

use crate::error::{Error, Result, Warnings, message, option, some_of};
use crate::formats::text::Text;
use crate::model::labels::Labels;
use crate::model::speller::Rewrite;
use crate::numeric::Map;

/// The transducer's state between words.
const ROOT: u32 = 0;
/// The state after a word, which waits for the space. It is used only if the labels have a space that parts words.
const AFTER_WORD: u32 = 1;

pub(crate) struct Pronunciation<'a> {
    pub word: &'a str,
    /// The names of the labels that spell the word.
    pub spelling: Vec<&'a str>,
    pub ln_probability: f64,
}

/// Finds labels by what other files call them.
pub(super) struct LabelNames<'a> {
    labels: &'a Labels,
    columns: Map<&'a str, u32>,
}

impl<'a> LabelNames<'a> {
    pub fn new(labels: &'a Labels) -> Self {
        let mut columns = Map::default();
        for (name, column) in labels.names.iter().zip(0..) {
            if column != labels.blank {
                columns.entry(name.as_str()).or_insert(column);
            }
        }
        if let Some(space) = labels.space {
            for name in ["|", "<space>"] {
                columns.entry(name).or_insert(space);
            }
        }
        Self { labels, columns }
    }

    /// The column of the label with this name. Failing that, the name is tried in the labels' case, and then without
    /// the digit that marks a vowel's stress.
    pub fn column(&self, name: &str) -> Option<u32> {
        let find = |name: &str| {
            let folded = || self.columns.get(&*self.labels.fold(name));
            self.columns.get(name).or_else(folded).copied()
        };
        let unstressed = name.strip_suffix(['0', '1', '2']);
        find(name).or_else(|| find(unstressed.filter(|rest| !rest.is_empty())?))
    }
}

/// The entries of a word list, if most of its lines spell their word in labels. A count after each word is no spelling.
pub(crate) fn read<'a>(text: &'a Text, labels: &Labels) -> Option<Vec<Pronunciation<'a>>> {
    // A plain word list has no second field and may be long, so it is ruled out at once.
    memchr::memchr2(b' ', b'\t', text.content.as_bytes())?;
    let names = LabelNames::new(labels);
    let lines = text.lines().filter(|line| !line.text.starts_with(";;;"));
    let entries: Vec<Pronunciation> = lines.filter_map(|line| entry(line.text, &names)).collect();
    let is_count =
        |entry: &Pronunciation| matches!(entry.spelling[..], [only] if only.parse::<f64>().is_ok());
    let is_spelt = |entry: &&Pronunciation| {
        !entry.spelling.is_empty()
            && entry
                .spelling
                .iter()
                .all(|name| names.column(name).is_some())
    };
    let is_lexicon = 2 * entries.iter().filter(is_spelt).count() > entries.len()
        && !entries.iter().all(is_count);
    is_lexicon.then_some(entries)
}

fn entry<'a>(line: &'a str, names: &LabelNames) -> Option<Pronunciation<'a>> {
    let mut fields = line.split_ascii_whitespace();
    let word = without_variant(fields.next()?);
    let is_comment = |field: &str| field == "#" && names.column(field).is_none();
    let mut spelling: Vec<&str> = fields.take_while(|field| !is_comment(field)).collect();
    // Kaldi's `lexiconp.txt` has a probability, and the Montreal Forced Aligner's three more numbers after it.
    let number = |field: &&str| {
        field
            .parse::<f64>()
            .ok()
            .filter(|number| number.is_finite() && names.column(field).is_none())
    };
    let numbers: Vec<f64> = spelling.iter().map_while(number).collect();
    spelling.drain(..numbers.len());
    let probability = numbers
        .first()
        .filter(|&&number| number > 0.0 && number <= 1.0);
    Some(Pronunciation {
        word,
        spelling,
        ln_probability: probability.map_or(0.0, |probability| probability.ln()),
    })
}

/// The word without the number of its variant. CMUdict calls a word's second pronunciation `word(2)`.
fn without_variant(word: &str) -> &str {
    match word
        .strip_suffix(')')
        .and_then(|rest| rest.rsplit_once('('))
    {
        Some((plain, number)) if !plain.is_empty() && number.parse::<u32>().is_ok() => plain,
        _ => word,
    }
}

/// An entry with the columns of its labels.
struct Spelt<'a> {
    word: &'a str,
    columns: Vec<u32>,
    ln_probability: f64,
}

/// Returns labels that spell the entries' words as the entries say, and no other words, together with the words that
/// they can spell. If every word is spelt by just its own letters, the labels are returned unchanged.
pub(crate) fn compile<'a>(
    entries: &[Pronunciation<'a>],
    labels: &Labels,
    warnings: &mut Warnings,
) -> Result<(Labels, Vec<&'a str>)> {
    if labels.speller.is_some() {
        return Err(Error::invalid(message!(
            "a vocabulary that gives spellings cannot be used with {}",
            option("transducer")
        )));
    }
    // Among pieces of words, a space is a piece like any other, and the spellings say where it goes.
    let is_in_pieces = labels
        .spoken()
        .any(|(_, spelling)| spelling.len() > 1 && spelling.contains(&b' '));
    let separator = labels.space.filter(|_| !is_in_pieces);
    let spelt = resolve(entries, labels, separator, warnings)?;
    let words = spelt.iter().map(|entry| entry.word).collect();
    let is_own_letters = |entry: &Spelt| {
        entry.ln_probability == 0.0
            && labels.text(entry.columns.iter().copied()) == labels.fold(entry.word)
    };
    if labels.has_space() && labels.spell_uniquely() && spelt.iter().all(is_own_letters) {
        return Ok((labels.clone(), words));
    }
    Ok((tree(&spelt, labels, separator), words))
}

fn resolve<'a>(
    entries: &[Pronunciation<'a>],
    labels: &Labels,
    separator: Option<u32>,
    warnings: &mut Warnings,
) -> Result<Vec<Spelt<'a>>> {
    let names = LabelNames::new(labels);
    let mut spelt = Vec::new();
    let mut lost = Vec::new();
    for entry in entries {
        let columns: Option<Vec<u32>> = entry
            .spelling
            .iter()
            .map(|name| names.column(name))
            .collect();
        let Some(mut columns) = columns.filter(|columns| !columns.is_empty()) else {
            lost.push(entry.word);
            continue;
        };
        columns.retain(|&column| !labels.is_ignored_column(column));
        let is_letter = |&column: &u32| Some(column) != separator;
        if let Some(first) = columns.iter().position(is_letter)
            && let Some(last) = columns.iter().rposition(is_letter)
        {
            spelt.push(Spelt {
                word: entry.word,
                columns: columns[first..=last].to_vec(),
                ln_probability: entry.ln_probability,
            });
        }
    }
    if spelt.is_empty() {
        return Err(Error::EmptyLanguage(format!(
            "the labels can spell none of the words, such as {}",
            some_of(&lost)
        )));
    }
    if !lost.is_empty() {
        warnings.push(format!(
            "the labels lack a part of the spellings of {}",
            some_of(&lost)
        ));
    }
    Ok(spelt)
}

/// The labels with a transducer that is a tree of the entries' spellings. A state's children have higher numbers than
/// the state.
fn tree(entries: &[Spelt], labels: &Labels, separator: Option<u32>) -> Labels {
    let mut arcs = Vec::new();
    let mut stops = vec![0.0; 2];
    let mut arc = |from, to, label, written: String, ln| {
        arcs.push(Rewrite {
            from,
            to,
            label,
            written: written.into(),
            ln,
        });
    };
    if let Some(space) = separator {
        arc(ROOT, ROOT, space, " ".into(), 0.0);
        arc(AFTER_WORD, ROOT, space, " ".into(), 0.0);
    }
    let end = if separator.is_some() {
        AFTER_WORD
    } else {
        ROOT
    };
    let mut children = Map::<(u32, u32), u32>::default();
    // An entry that is given twice must not count twice in a sum.
    let mut seen = foldhash::HashSet::default();
    for entry in entries {
        let is_new = seen.insert((entry.word, &entry.columns));
        let Some((&last, before)) = entry.columns.split_last().filter(|_| is_new) else {
            continue;
        };
        let mut state = ROOT;
        for &label in before {
            let fresh = stops.len() as u32;
            let child = *children.entry((state, label)).or_insert(fresh);
            if child == fresh {
                stops.push(f64::NEG_INFINITY);
                arc(state, child, label, String::new(), 0.0);
            }
            state = child;
        }
        let word = if labels.is_ignored_word(entry.word) {
            ""
        } else {
            entry.word
        };
        arc(state, end, last, format!("{word} "), entry.ln_probability);
    }
    labels.rewritten(&arcs, stops)
}
