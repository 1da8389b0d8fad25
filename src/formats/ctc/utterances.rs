//! A set of matrices with their labels and transcripts.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::batch::{Entry, Key};
use super::label_columns::Fit;
use super::label_list::LabelList;
use super::{labels, matrix};
use crate::error::{Error, Message, Result, Warnings, file_place, message, option, some_of};
use crate::formats::text::Text;
use crate::model::frames::{Matrix, Utterance};
use crate::model::labels::Labels;
use crate::numeric::Map;

/// A matrix, or why it cannot be used, and where it comes from.
struct Found<'a> {
    path: &'a Path,
    entry: Entry,
}

fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Path::new(name.trim_end_matches(".gz"))
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

/// Where the labels come from.
#[derive(Clone, Copy)]
pub(crate) enum LabelSource<'a> {
    File(&'a Path),
    Names(&'a [String]),
}

impl LabelSource<'_> {
    fn list(self, warnings: &mut Warnings) -> Result<LabelList> {
        match self {
            Self::File(path) => LabelList::read(path, warnings),
            Self::Names(names) => Ok(LabelList::of(names)),
        }
    }

    /// The words with which a message about the labels begins: their file and a colon, or nothing.
    fn place(self) -> Message {
        match self {
            Self::File(path) => message!("{}: ", file_place(path)),
            Self::Names(_) => Message::default(),
        }
    }
}

/// Reads every matrix of the files in order, appends the `given` ones, and finds their labels. A matrix that cannot be
/// read, or does not fit the labels, becomes an utterance with an error; if all do, the first error is returned.
/// `lengths` is a file with the number of frames in each utterance, and goes with a single file of matrices.
pub(crate) fn read(
    paths: &[PathBuf],
    given: Vec<Utterance>,
    label_source: LabelSource,
    blank: Option<&str>,
    lengths: Option<&Path>,
    warnings: &mut Warnings,
) -> Result<(Vec<Utterance>, Labels)> {
    let list = label_source.list(warnings)?;
    if lengths.is_some() && paths.len() > 1 {
        return Err(Error::invalid(message!(
            "{} is for one file; save each of several batches as .npz, with an array called lengths",
            option("lengths")
        )));
    }
    let lengths = lengths
        .map(|path| matrix::read_lengths(path, warnings))
        .transpose()?;
    let mut all = Vec::new();
    for path in paths {
        match matrix::read_all(path, lengths.as_deref(), warnings) {
            Ok(entries) => all.extend(entries.into_iter().map(|entry| Found { path, entry })),
            Err(error) => {
                let entry = Entry {
                    key: Key::Alone,
                    matrix: Err(error),
                };
                all.push(Found { path, entry });
            }
        }
    }
    let mut utterances = Vec::new();
    let mut places = Vec::new();
    for (name, Found { path, entry }) in names(&all).into_iter().zip(all) {
        places.push(file_place(path));
        utterances.push(match entry.matrix {
            Ok(matrix) => Utterance::new(name, matrix),
            Err(error) => Utterance::unreadable(name, error),
        });
    }
    places.extend(
        given
            .iter()
            .map(|utterance| Message::from(utterance.name.clone())),
    );
    utterances.extend(given);
    let columns = usual_columns(&utterances, &list);
    for (utterance, place) in utterances.iter_mut().zip(places) {
        if utterance.error.is_none() && Some(utterance.matrix.labels) != columns {
            utterance.error = Some(misfit(&place, &utterance.matrix, columns, &list));
        }
    }
    let Some(columns) = columns else {
        let first = utterances.into_iter().find_map(|utterance| utterance.error);
        return Err(first.unwrap_or(Error::invalid("there is no matrix to read")));
    };
    let readable = utterances
        .iter()
        .filter(|utterance| utterance.error.is_none());
    let matrices: Vec<&Matrix> = readable.map(|utterance| &utterance.matrix).collect();
    let labels = labels::resolve(&list, columns, blank, &matrices, warnings).map_err(|error| {
        // A transposed matrix may pass for another toolkit's layout and then fail here, so the error names that cause
        // too.
        let is_transposed = matrices.iter().all(|matrix| rows_would_fit(matrix, &list));
        let hint = if is_transposed && columns > list.names.len() + 1 {
            "; its rows would fit, so it may be transposed"
        } else {
            ""
        };
        Error::invalid(message!(
            "{}{}{hint}",
            label_source.place(),
            error.message()
        ))
    })?;
    Ok((utterances, labels))
}

/// The commonest number of columns among the matrices that the labels fit. A tie goes to the first.
fn usual_columns(all: &[Utterance], list: &LabelList) -> Option<usize> {
    let mut counts = IndexMap::<usize, usize>::new();
    for utterance in all.iter().filter(|utterance| utterance.error.is_none()) {
        *counts.entry(utterance.matrix.labels).or_default() += 1;
    }
    counts.retain(|&columns, _| Fit::new(list, columns).is_some());
    let commonest = counts.into_iter().rev().max_by_key(|&(_, count)| count);
    commonest.map(|(columns, _)| columns)
}

fn rows_would_fit(matrix: &Matrix, list: &LabelList) -> bool {
    (list.names.len()..=list.names.len() + 1).contains(&matrix.frames())
}

fn misfit(place: &Message, matrix: &Matrix, columns: Option<usize>, list: &LabelList) -> Error {
    let expected = match columns {
        Some(columns) => format!("the others have {columns}"),
        None => format!("there are {} labels", list.names.len()),
    };
    let hint = if rows_would_fit(matrix, list) {
        "its rows would fit, so it may be transposed"
    } else {
        "are they this network's labels?"
    };
    Error::invalid(message!(
        "{}: the matrix has {} columns, but {expected}; {hint}",
        place,
        matrix.labels
    ))
}

/// A name for each matrix: its key, or else its file's stem. Transcripts and the files written for an utterance go by
/// name, so where two files would give the same name, it includes the whole path, with `_` for `/`.
fn names(all: &[Found]) -> Vec<String> {
    let short = |found: &Found| found.entry.key.name(&stem(found.path));
    let mut files = Map::<String, foldhash::HashSet<&Path>>::default();
    for found in all {
        files.entry(short(found)).or_default().insert(found.path);
    }
    let name = |found: &Found| {
        if files[&short(found)].len() == 1 {
            return short(found);
        }
        let path = found.path.to_string_lossy();
        let path = path
            .trim_start_matches(['.', '/'])
            .replace(['/', '\\'], "_");
        match &found.entry.key {
            Key::Named(key) => format!("{path}_{key}"),
            key => key.name(&path),
        }
    };
    all.iter().map(name).collect()
}

/// Gives each utterance its transcript, from lines of name, tab, text. Further columns are ignored. Only an utterance
/// that could not be read may lack one.
pub(crate) fn add_truths(
    path: &Path,
    utterances: &mut [Utterance],
    warnings: &mut Warnings,
) -> Result<()> {
    let text = Text::read_table(path, warnings)?;
    let rows = text.statements().map(|line| {
        line.text
            .split_once('\t')
            .or_else(|| line.text.split_once([' ', ',', ';']))
            .unwrap_or((line.text, ""))
    });
    let table: Map<String, &str> = rows
        .flat_map(|(key, rest)| {
            [stem(Path::new(key)), key.trim().to_owned()]
                .map(|key| (key, rest.split('\t').next().unwrap_or_default()))
        })
        .collect();
    let readable = utterances
        .iter()
        .filter(|utterance| utterance.error.is_none());
    let names = readable.map(|utterance| &utterance.name);
    let missing = some_of(names.filter(|&name| !table.contains_key(name)));
    if !missing.is_empty() {
        return Err(text.error(format_args!(
            "there is no line for {missing}; a line is the file's stem, a tab, and the text"
        )));
    }
    for utterance in utterances {
        utterance.truth = table.get(&utterance.name).map(|&truth| truth.into());
    }
    Ok(())
}
