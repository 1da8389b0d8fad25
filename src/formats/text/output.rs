//! Writing files. Each is written under a temporary name and then renamed, so it appears whole or not at all.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use crate::error::{Error, Result, file_place, message};

/// The size of the blocks in which output is written. It is the capacity of a pipe on Linux.
const BUFFER_BYTES: usize = 1 << 16;

/// The temporary files of this process that may exist.
static STAGED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn staged_files() -> MutexGuard<'static, Vec<PathBuf>> {
    STAGED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every file that is half written, and calls `end` before any other can be begun. It is for a program that is
/// about to end on a signal. `end` must not write through this library, which would wait for ever.
pub fn abandon_writing(end: impl FnOnce()) {
    let staged = staged_files();
    for path in staged.iter() {
        // Some have been renamed or removed already.
        _ = std::fs::remove_file(path);
    }
    end();
}

/// Writes through a temporary file beside `path`, so that a failure leaves the old file whole.
///
/// `-` is standard output, a name that ends in `.gz` is compressed, and missing folders are made.
///
/// # Errors
/// [`Error::Io`] if the file cannot be written.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    if path == Path::new("-") {
        return print(|out| out.write_all(bytes));
    }
    write_files([(path, bytes)])
}

/// Writes to standard output. It is no error if the reader has closed the pipe.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::with_capacity(BUFFER_BYTES, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io(Path::new("-"), &cause))
        }
        _ => Ok(()),
    }
}

/// As [`write_file`], for a file that may be larger than memory: `fill` writes it piece by piece.
pub(crate) fn write_with<T>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    if path == Path::new("-") {
        return fill_buffered(path, io::stdout().lock(), fill);
    }
    let (staged, filled) = stage(path, fill)?;
    put_in_place(staged)?;
    Ok(filled)
}

/// Writes all of the files, or if one cannot be written, none.
pub(crate) fn write_files<'a>(files: impl IntoIterator<Item = (&'a Path, &'a [u8])>) -> Result<()> {
    let mut staged = Vec::new();
    for (path, bytes) in files {
        if path == Path::new("-") {
            write_file(path, bytes)?;
        } else {
            let (file, ()) = stage(path, |out| {
                out.write_all(bytes)
                    .map_err(|cause| cannot_write(path, &cause))
            })?;
            staged.extend(file);
        }
    }
    put_in_place(staged)
}

fn put_in_place<'a>(staged: impl IntoIterator<Item = Staged<'a>>) -> Result<()> {
    // Holding the lock makes `abandon_writing` wait until all of the files are in place.
    let mut registered = staged_files();
    for Staged { path, file, target } in staged {
        registered.retain(|other| other != file.path());
        file.persist(target)
            .map_err(|failure| cannot_write(path, &failure.error))?;
    }
    Ok(())
}

pub(crate) fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    let message = message!("{}: cannot write: {}", file_place(path), cause.kind());
    Error::file(message.with_io_kind(cause.kind()))
}

/// A file that is written, and waits to be put in place.
struct Staged<'a> {
    /// The path that the caller gave.
    path: &'a Path,
    file: NamedTempFile,
    /// The file that is to be replaced: `path` with its links followed.
    target: PathBuf,
}

fn fill_buffered<T>(
    path: &Path,
    out: impl Write,
    fill: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    let mut out = io::BufWriter::with_capacity(BUFFER_BYTES, out);
    let filled = fill(&mut out)?;
    out.flush().map_err(|cause| cannot_write(path, &cause))?;
    Ok(filled)
}

/// Lets `fill` write a temporary file beside `path`, and returns that file with `fill`'s result. There is no such file
/// if `path` is a device or pipe, which is written directly.
fn stage<T>(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<(Option<Staged<'_>>, T)> {
    let failed = |cause: io::Error| cannot_write(path, &cause);
    // A link is followed, and a device or pipe is written to, not replaced.
    let target = std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = std::fs::metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        let device = std::fs::File::create(target).map_err(failed)?;
        return Ok((None, fill_buffered(path, device, fill)?));
    }
    let mut file = temporary_beside(&target).map_err(failed)?;
    let is_compressed = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let filled = if is_compressed {
        let mut encoder = flate2::write::GzEncoder::new(&mut file, flate2::Compression::default());
        let filled = fill_buffered(path, &mut encoder, fill)?;
        encoder.finish().map_err(failed)?;
        filled
    } else {
        fill_buffered(path, &mut file, fill)?
    };
    if let Some(old) = old {
        file.as_file()
            .set_permissions(old.permissions())
            .map_err(failed)?;
    }
    Ok((Some(Staged { path, file, target }), filled))
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    let folder = target
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder)?;
    let mut registered = staged_files();
    let file = tempfile::Builder::new()
        .prefix(".gramata")
        .make_in(folder, |name| std::fs::File::create_new(name))?;
    registered.push(file.path().to_owned());
    Ok(file)
}
