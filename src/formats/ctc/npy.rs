//! NumPy's `.npy` files: their numbers, and rows that are read and written a few at a time, since they may be larger
//! than memory.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use npyz::half::f16;
use npyz::{NpyFile, NpyHeader, NpyReader, NpyWriter, Order, WriterBuilder};

use crate::error::{Error, Result, file_place, message};
use crate::formats::text::bytes::{GZIP_MAGIC, NUMPY_MAGIC};
use crate::numeric::memory;

const BUFFER_BYTES: usize = 1 << 16;
/// The most bytes in a header. Real ones take about a hundred, and the parser is slow on long, deeply nested ones.
const LONGEST_HEADER: usize = 1024;
/// The number of bytes before the header: the magic string, the version, and two bytes of the header's length.
const PREAMBLE: usize = 10;

type Stream = Box<dyn BufRead + Send>;
type Values<'a> = Box<dyn Iterator<Item = io::Result<f64>> + Send + 'a>;

/// What an array's numbers are stored as.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Floats,
    Integers,
}

/// Refuses a NumPy header that describes anything nested, before the parser sees it.
pub(super) fn require_plain_header(bytes: &[u8]) -> Result<(), String> {
    /// The most opening brackets in a header. A plain array needs two, for the dictionary and the shape.
    const MOST_BRACKETS: usize = 4;
    let length = bytes
        .iter()
        .skip(PREAMBLE)
        .take(LONGEST_HEADER)
        .position(|&byte| byte == b'\n')
        .ok_or("the NumPy header is damaged or cut short")?;
    let header = &bytes[PREAMBLE..][..length];
    let brackets = header.iter().filter(|byte| b"([{".contains(byte)).count();
    // From version 2 on, the length has two more bytes.
    let major_version = bytes[6];
    let is_long = major_version > 1 && !header.starts_with(&[0, 0]);
    if brackets > MOST_BRACKETS || is_long {
        return Err("the NumPy array is not a plain matrix of floats".into());
    }
    Ok(())
}

/// A type such as `'<f4'` without its quotes and its byte order.
pub(super) fn type_code(dtype: &str) -> &str {
    dtype.trim_matches('\'').get(1..).unwrap_or_default()
}

pub(super) fn shape_of(header: &NpyHeader) -> Vec<usize> {
    header.shape().iter().map(|&size| size as usize).collect()
}

/// An array's values in the order in which they are stored. `None` if they are no numbers of a usual type.
pub(super) fn numbers<'a, R: Read + Send + 'a>(file: NpyFile<R>) -> Option<(Kind, Values<'a>)> {
    let dtype = file.dtype().descr();
    let code = type_code(&dtype);
    let values = match code {
        "f2" => widened::<f16, R>(file, f64::from),
        "f4" => widened::<f32, R>(file, f64::from),
        "f8" => widened::<f64, R>(file, f64::from),
        "i2" => widened::<i16, R>(file, f64::from),
        "i4" => widened::<i32, R>(file, f64::from),
        "u4" => widened::<u32, R>(file, f64::from),
        "i8" => widened(file, |number: i64| number as f64),
        "u8" => widened(file, |number: u64| number as f64),
        _ => None,
    };
    let kind = if code.starts_with('f') {
        Kind::Floats
    } else {
        Kind::Integers
    };
    Some((kind, values?))
}

fn widened<'a, T, R>(file: NpyFile<R>, to_float: fn(T) -> f64) -> Option<Values<'a>>
where
    T: npyz::Deserialize + 'a,
    R: Read + 'a,
    NpyReader<T, R>: Send,
{
    let stored = file.data::<T>().ok()?;
    Some(Box::new(stored.map(move |value| value.map(to_float))))
}

/// Reorders values from Fortran's order, in which the first axis runs fastest, to C's, in which the last does.
pub(super) fn in_c_order(stored: Vec<f64>, shape: Vec<usize>) -> impl Iterator<Item = f64> {
    (0..stored.len()).map(move |mut index| {
        let mut position = 0;
        for &size in shape.iter().rev() {
            position = position * size + index % size;
            index /= size;
        }
        stored[position]
    })
}

pub(super) fn needs_floats(kind: &str) -> String {
    format!("the array holds {kind}, and floats are needed; save it with astype(\"float32\")")
}

/// An array of floats of any width, whose values come in C's order.
pub(crate) struct ArrayReader {
    path: PathBuf,
    pub shape: Vec<usize>,
    values: Values<'static>,
}

impl ArrayReader {
    /// Opens a `.npy` file, which may be compressed with gzip. An array in Fortran's order is read whole at once.
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |cause: io::Error| Error::io(path, &cause);
        let malformed = |cause: &str| Error::syntax(message!("{}: {cause}", file_place(path)));
        let mut stream = decompressed(path).map_err(failed)?;
        let mut head = Vec::new();
        let mut limited = stream.by_ref().take((PREAMBLE + LONGEST_HEADER) as u64);
        limited.read_to_end(&mut head).map_err(failed)?;
        if !head.starts_with(NUMPY_MAGIC) {
            return Err(malformed("it is no .npy file; write it with numpy.save"));
        }
        require_plain_header(&head).map_err(|cause| malformed(&cause))?;
        let file = NpyFile::new(io::Cursor::new(head).chain(stream))
            .map_err(|cause| malformed(&format!("its header is damaged: {cause}")))?;
        let shape = shape_of(&file);
        let order = file.order();
        let dtype = file.dtype().descr();
        let Some((Kind::Floats, values)) = numbers(file) else {
            return Err(malformed(&needs_floats(&dtype)));
        };
        let mut reader = Self {
            path: path.to_owned(),
            shape,
            values,
        };
        if order == Order::Fortran && reader.shape.len() > 1 {
            reader.transpose()?;
        }
        Ok(reader)
    }

    fn transpose(&mut self) -> Result<()> {
        let count: f64 = self.shape.iter().map(|&size| size as f64).product();
        memory::require(count * size_of::<f64>() as f64, || {
            format!(
                "{}, which is in Fortran's order and so is read whole,",
                self.path.display()
            )
        })?;
        let mut stored = Vec::new();
        self.read(count as usize, &mut stored)?;
        self.values = Box::new(in_c_order(stored, self.shape.clone()).map(Ok));
        Ok(())
    }

    /// Appends the array's next `count` values to `values`.
    pub fn read(&mut self, count: usize, values: &mut Vec<f64>) -> Result<()> {
        for _ in 0..count {
            match self.values.next() {
                Some(Ok(value)) => values.push(value),
                Some(Err(cause)) if cause.kind() != io::ErrorKind::UnexpectedEof => {
                    return Err(Error::io(&self.path, &cause));
                }
                _ => {
                    return Err(Error::syntax(message!(
                        "{}: the file is cut short",
                        file_place(&self.path)
                    )));
                }
            }
        }
        Ok(())
    }
}

fn decompressed(path: &Path) -> io::Result<Stream> {
    let buffered = |reader: Box<dyn Read + Send>| BufReader::with_capacity(BUFFER_BYTES, reader);
    let mut file = buffered(Box::new(std::fs::File::open(path)?));
    if file.fill_buf()?.starts_with(GZIP_MAGIC) {
        file = buffered(Box::new(flate2::bufread::MultiGzDecoder::new(file)));
    }
    Ok(Box::new(file))
}

/// Begins a matrix of 64-bit floats, whose values are then pushed in C's order.
pub(crate) fn begin_matrix<W: Write>(
    out: W,
    rows: usize,
    columns: usize,
) -> io::Result<NpyWriter<f64, W>> {
    npyz::WriteOptions::new()
        .default_dtype()
        .shape(&[rows as u64, columns as u64])
        .writer(out)
        .begin_nd()
}
