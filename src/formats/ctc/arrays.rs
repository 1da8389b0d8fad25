//! A network's output in NumPy's files: one array as `.npy`, or several as `.npz`.

use std::io::{Cursor, Read};
use std::path::Path;

use npyz::{NpyFile, Order};

use super::batch::{self, Array, Entry, Key};
use super::npy::{self, Kind, needs_floats, require_plain_header};
use crate::error::{Error, Message, Result, Warnings, file_place, message};
use crate::formats::text::{excerpt, limits};

pub(super) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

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

/// The array of an archive that gives each utterance's number of frames: the one with `len` in its name, or else, if
/// the archive has a batch, its only list of integers.
fn own_lengths(members: &[Member]) -> Option<&Array> {
    let mut lists = Vec::new();
    let mut has_batch = false;
    for Member { name, contents } in members {
        match contents {
            Ok(Contents::Floats(array) | Contents::Integers(array))
                if array.shape.len() < 2 && name.to_lowercase().contains("len") =>
            {
                // The lengths of the transcripts may be there too.
                let is_of_text = ["target", "label", "text"]
                    .iter()
                    .any(|part| name.contains(part));
                if !is_of_text {
                    return Some(array);
                }
            }
            Ok(Contents::Integers(array)) if array.shape.len() == 1 => lists.push(array),
            Ok(Contents::Floats(array)) => has_batch |= array.shape.len() > 2,
            _ => {}
        }
    }
    match lists[..] {
        [only] if has_batch => Some(only),
        _ => None,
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
    let own = own_lengths(&members).map(|array| batch::lengths(&array.values));
    let own = own
        .transpose()
        .map_err(|cause| Error::unusable_file(path, cause))?;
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
