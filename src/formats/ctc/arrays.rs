//! A network's output in NumPy's files: one array as `.npy`, or several as `.npz`.

use std::io::{Cursor, Read};
use std::path::Path;

use npyz::{NpyFile, Order};

use super::batch::{self, Array, Entry, Key};
use super::npy::{self, Kind, needs_floats, require_plain_header};
use crate::error::{Error, Message, Result, Warnings, file_place, message, option};
use crate::formats::text::{excerpt, limits};

pub(super) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// Parts of the names of arrays that describe the transcripts.
const NAMES_OF_TEXT: [&str; 5] = ["target", "label", "text", "transcript", "token"];
/// Parts of the names of arrays that number the utterances or their speakers.
const NAMES_OF_IDS: [&str; 4] = ["id", "index", "indices", "speaker"];
/// Parts of the names of arrays that describe the network's output, and not its input.
const NAMES_OF_OUTPUT: [&str; 5] = ["out", "enc", "logit", "prob", "emission"];

/// What an array holds.
pub(super) enum Contents {
    Floats(Array),
    Integers(Array),
    Strings(Vec<String>),
}

fn damaged(cause: impl ToString) -> String {
    format!(
        "the NumPy file is damaged or cut short ({})",
        excerpt(&cause.to_string(), 80)
    )
}

pub(super) fn contents(bytes: &[u8]) -> Result<Contents, String> {
    require_plain_header(bytes)?;
    let file = NpyFile::new(bytes).map_err(damaged)?;
    let count = file
        .shape()
        .iter()
        .fold(1, |count: u64, &size| count.saturating_mul(size));
    let item_bytes = file.dtype().num_bytes().unwrap_or(1).max(1) as u64;
    if count.saturating_mul(item_bytes) > bytes.len() as u64 {
        return Err(format!(
            "the NumPy file is cut short: it declares the shape {:?}",
            file.shape()
        ));
    }
    let dtype = file.dtype().descr();
    if npy::type_code(&dtype).starts_with('U') && count > 0 {
        return file.into_vec().map(Contents::Strings).map_err(damaged);
    }
    let shape = npy::shape_of(&file);
    let order = file.order();
    let (kind, stored) = npy::numbers(file).ok_or_else(|| needs_floats(&dtype))?;
    let mut values: Vec<f64> = stored.collect::<Result<_, _>>().map_err(damaged)?;
    if order == Order::Fortran {
        values = npy::in_c_order(values, shape.clone()).collect();
    }
    let array = Array { shape, values };
    Ok(match kind {
        Kind::Floats => Contents::Floats(array),
        Kind::Integers => Contents::Integers(array),
    })
}

/// The matrices of a `.npy` file.
pub(super) fn read_one(
    path: &Path,
    bytes: &[u8],
    lengths: Option<&[usize]>,
    warnings: &mut Warnings,
) -> Result<Vec<Entry>> {
    let warn = |doubt: Message| warnings.push(message!("{}: {}", file_place(path), doubt));
    let matrices = contents(bytes).and_then(|contents| match contents {
        Contents::Floats(array) => array.into_matrices(lengths, warn),
        Contents::Integers(_) => Err(needs_floats("integers")),
        Contents::Strings(_) => Err(needs_floats("strings")),
    });
    matrices
        .map(batch::numbered)
        .map_err(|cause| Error::unusable_file(path, cause))
}

/// One array of an archive.
struct Member {
    name: String,
    contents: Result<Contents, String>,
}

fn members(bytes: &[u8]) -> Result<Vec<Member>, Message> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut members = Vec::new();
    let mut room = limits::FILE_BYTES;
    for number in 0..archive.len() {
        let file = archive.by_index(number).map_err(damaged)?;
        let Some(name) = file.name().strip_suffix(".npy").map(String::from) else {
            continue;
        };
        let size = file.size();
        room = room.checked_sub(size).ok_or_else(|| {
            message!(
                "its arrays are larger than the limit of {} GiB",
                limits::FILE_BYTES >> 30
            )
            .with_limit(limits::FILE_BYTES as f64, "bytes")
        })?;
        let mut unpacked = Vec::new();
        // One byte more is asked for, since the checksum is tested only at the end.
        let outcome = file.take(size + 1).read_to_end(&mut unpacked);
        let contents = match outcome {
            Ok(length) if length as u64 == size => contents(&unpacked),
            Ok(_) => Err(damaged("an array is not as long as the archive says")),
            Err(cause) => Err(damaged(cause)),
        };
        members.push(Member { name, contents });
    }
    Ok(members)
}

/// Whether the name has one of these parts, in any case.
fn has_part(name: &str, parts: &[&str]) -> bool {
    let name = name.to_lowercase();
    parts.iter().any(|part| name.contains(part))
}

/// The arrays of an archive that may give each utterance's number of frames. They are those with `len` in their names,
/// or else, beside a batch, the only list of integers. An array that is named for the transcripts is never one.
fn arrays_of_lengths(members: &[Member], has_batch: bool) -> Vec<(&str, &Array)> {
    let mut named = Vec::new();
    let mut unnamed = Vec::new();
    for Member { name, contents } in members {
        let (Ok(Contents::Floats(array)) | Ok(Contents::Integers(array))) = contents else {
            continue;
        };
        if array.shape.len() > 1 || has_part(name, &NAMES_OF_TEXT) {
            continue;
        }
        let is_list_of_integers =
            matches!(contents, Ok(Contents::Integers(_))) && array.shape.len() == 1;
        if has_part(name, &["len"]) {
            named.push((name.as_str(), array));
        } else if is_list_of_integers && !has_part(name, &NAMES_OF_IDS) {
            unnamed.push((name.as_str(), array));
        }
    }
    if named
        .iter()
        .any(|(name, _)| has_part(name, &NAMES_OF_OUTPUT))
    {
        named.retain(|(name, _)| has_part(name, &NAMES_OF_OUTPUT));
    }
    if named.is_empty() && has_batch && unnamed.len() == 1 {
        return unnamed;
    }
    named
}

/// Each utterance's number of frames, if the archive gives it. Floats of which the greatest is 1 are shares of the
/// batch's frames, as SpeechBrain has them.
fn own_lengths(members: &[Member]) -> Result<Option<Vec<usize>>, Message> {
    let floats = || {
        members.iter().filter_map(|member| match &member.contents {
            Ok(Contents::Floats(array)) => Some((member.name.as_str(), array)),
            _ => None,
        })
    };
    let batch = floats()
        .map(|(_, array)| array)
        .find(|array| array.shape.len() > 2);
    let candidates = arrays_of_lengths(members, batch.is_some());
    let Some(&(name, lengths)) = candidates.first() else {
        return Ok(None);
    };
    if let Some((other, _)) = candidates
        .iter()
        .find(|(_, other)| other.values != lengths.values)
    {
        return Err(message!(
            "both {name} and {other} may be the numbers of frames; give the right ones with {}",
            option("lengths")
        ));
    }
    let greatest = lengths.values.iter().copied().fold(0.0, f64::max);
    let are_shares = greatest == 1.0 && floats().any(|(of_floats, _)| of_floats == name);
    let mut counts = lengths.values.clone();
    if let Some(batch) = batch.filter(|_| are_shares) {
        let utterances_come_first = batch.shape[0] == counts.len();
        let frames = batch.shape[usize::from(utterances_come_first)];
        for count in &mut counts {
            *count = (*count * frames as f64).round();
        }
    }
    match batch::lengths(&counts) {
        Ok(counts) => Ok(Some(counts)),
        Err(cause) => Err(message!(
            "{name}: {cause}; give the numbers of frames with {}",
            option("lengths")
        )),
    }
}

/// The matrices of a `.npz` file: its arrays of floats with more than one axis. A list of strings called `ids`, `keys` or
/// `names` names the utterances of a batch.
pub(super) fn read_archive(
    path: &Path,
    bytes: &[u8],
    lengths: Option<&[usize]>,
    warnings: &mut Warnings,
) -> Result<Vec<Entry>> {
    let members = members(bytes).map_err(|cause| Error::unusable_file(path, cause))?;
    let own = match lengths {
        Some(_) => None,
        None => own_lengths(&members).map_err(|cause| Error::unusable_file(path, cause))?,
    };
    let lengths = lengths.or(own.as_deref());
    let mut names = Vec::new();
    let mut arrays = Vec::new();
    for Member { name, contents } in members {
        match contents {
            Ok(Contents::Strings(strings)) if ["ids", "keys", "names"].contains(&name.as_str()) => {
                names = strings
            }
            Ok(Contents::Floats(array)) if array.shape.len() > 1 => arrays.push((name, Ok(array))),
            Err(cause) => arrays.push((name, Err(cause))),
            Ok(_) => {}
        }
    }
    if arrays.is_empty() {
        return Err(Error::unusable_file(
            path,
            "the archive has no matrix of floats; save the network's output with numpy.savez, not torch.save",
        ));
    }
    let is_alone = arrays.len() == 1;
    let mut entries = Vec::new();
    for (name, array) in arrays {
        let warn =
            |doubt: Message| warnings.push(message!("{}: {name}: {}", file_place(path), doubt));
        let own_entries = match array.and_then(|array| array.into_matrices(lengths, warn)) {
            Ok(matrices) => batch::numbered(matrices),
            Err(cause) => vec![Entry {
                key: Key::Alone,
                matrix: Err(Error::unusable_file(path, format_args!("{name}: {cause}"))),
            }],
        };
        let has_names = is_alone && names.len() == own_entries.len();
        for (number, mut entry) in own_entries.into_iter().enumerate() {
            if has_names {
                entry.key = Key::Named(names[number].clone());
            } else if !is_alone {
                entry.key = Key::Named(entry.key.name(&name));
            }
            entries.push(entry);
        }
    }
    Ok(entries)
}
