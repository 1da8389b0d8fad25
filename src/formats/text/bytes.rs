//! A file's bytes: decompressed, and within the limits of size.

use std::io::{self, Read};
use std::path::Path;

use super::limits;
use crate::error::{Error, Result, file_place, line_place, message};

pub(crate) const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
pub(crate) const NUMPY_MAGIC: &[u8] = b"\x93NUMPY";
pub(crate) const OPENFST_MAGIC: &[u8] = &[0xd6, 0xfd, 0xb2, 0x7e];
/// The number of bytes that are read between two checks of the limits. It is well below the limit on a line.
const CHUNK_BYTES: u64 = 1 << 20;

/// A file's bytes, decompressed if it is gzip. `-` is standard input.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let bytes = if path == Path::new("-") {
        read_limited(path, io::stdin().lock(), 0)?
    } else {
        let file = std::fs::File::open(path).map_err(|cause| Error::io(path, &cause))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        read_limited(path, file, size)?
    };
    if bytes.starts_with(GZIP_MAGIC) {
        read_limited(path, flate2::read::MultiGzDecoder::new(&bytes[..]), 0)
    } else {
        Ok(bytes)
    }
}

/// Reads in chunks, so that an endless or bloated stream is refused at its first overlong line.
fn read_limited(path: &Path, mut reader: impl Read, expected_size: u64) -> Result<Vec<u8>> {
    let unreadable = |cause: io::Error| match cause.kind() {
        io::ErrorKind::UnexpectedEof => {
            Error::unusable_file(path, "the compressed file is cut short")
        }
        _ => Error::io(path, &cause),
    };
    check_size(path, expected_size)?;
    let mut bytes = Vec::with_capacity(expected_size as usize + 1);
    let mut line_start = 0;
    loop {
        let chunk_start = bytes.len();
        let mut chunk = reader.by_ref().take(CHUNK_BYTES);
        if chunk.read_to_end(&mut bytes).map_err(unreadable)? == 0 {
            return Ok(bytes);
        }
        if let Some(at) = memchr::memrchr2(b'\n', b'\r', &bytes[chunk_start..]) {
            line_start = chunk_start + at;
        }
        if bytes.len() - line_start > limits::LINE_BYTES && !may_be_one_line(&bytes) {
            let line = memchr::memchr_iter(b'\n', &bytes).count() + 1;
            return Err(Error::too_large(
                message!(
                    "{}: line {line} is longer than the limit of {} MiB",
                    line_place(path, line),
                    limits::LINE_BYTES >> 20
                )
                .with_limit(limits::LINE_BYTES as f64, "bytes"),
            ));
        }
        check_size(path, bytes.len() as u64)?;
    }
}

fn check_size(path: &Path, size: u64) -> Result<()> {
    if size <= limits::FILE_BYTES {
        return Ok(());
    }
    Err(Error::too_large(
        message!(
            "{}: the file is larger than the limit of {} GiB",
            file_place(path),
            limits::FILE_BYTES >> 30
        )
        .with_limit(limits::FILE_BYTES as f64, "bytes"),
    ))
}

/// Whether the file is exempt from the limit on a line. NumPy's, ZIP and OpenFst's binary files have no lines, and JSON
/// may be all on one.
fn may_be_one_line(bytes: &[u8]) -> bool {
    [NUMPY_MAGIC, OPENFST_MAGIC, b"PK\x03\x04", b"{\"", b"[["]
        .iter()
        .any(|start| bytes.starts_with(start))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_line_is_refused() {
        let error = read_limited(Path::new("f"), io::repeat(b'a'), 0).unwrap_err();
        assert!(
            error
                .to_string()
                .starts_with("f:1: line 1 is longer than the limit")
        );
    }
}
