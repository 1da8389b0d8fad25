//! What can go wrong, and what is merely worth a warning.

mod message;
mod template;
mod warnings;

use std::cell::Cell;
use std::path::Path;
use std::{fmt, io};

pub use message::{Limit, Message, Wording};
pub(crate) use message::{file_place, line_place, option, set_option};
pub(crate) use template::{Argument, Template, message};
pub use warnings::Warnings;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

thread_local! {
    /// Whether this thread belongs to a job that asked for [`Error::Detailed`].
    static KEEPS_DETAILS: Cell<bool> = const { Cell::new(false) };
}

/// Makes the errors that arise on this thread keep their [`Message`].
pub(crate) fn keep_details_on_this_thread() {
    KEEPS_DETAILS.set(true);
}

/// Runs `work` so that the errors that arise on this thread keep their [`Message`], whatever the job asks for.
pub(crate) fn keeping_details<T>(work: impl FnOnce() -> T) -> T {
    let before = KEEPS_DETAILS.replace(true);
    let result = work();
    KEEPS_DETAILS.set(before);
    result
}

/// Why there is no answer. An infinite entropy or divergence is an answer, not an error.
///
/// Where a message, or a warning, says "the option `name`", it means that field of the call's options.
///
/// An error's file, line, options, limit and I/O kind are in its [`Error::message`]. The variants that hold only a
/// `String` have no room for them, so they are kept only in a job with
/// [`Job::detailed_errors`](crate::Job::detailed_errors).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    Io(String),
    /// A file is malformed. The message gives the file, the line, the offending text and the likely fix.
    Syntax(String),
    /// The input is well formed, but the job cannot be done with it.
    Invalid(String),
    /// The weights have no finite total. The string names the nonterminal or state where the sum diverges.
    Divergent(String),
    /// No sentence has a positive weight. The string says why.
    EmptyLanguage(String),
    /// An automaton has two paths for this sentence, and the job needs it to have one.
    Ambiguous(String),
    /// The job is past a limit of size or memory.
    TooLarge(String),
    /// An iteration used up its steps with this relative residual left.
    NotConverged(f64),
    /// The caller cancelled the job.
    Cancelled,
    /// An error of the kind `Io`, `Syntax`, `Invalid` or `TooLarge`, with its details. It arises only in a job with
    /// [`Job::detailed_errors`](crate::Job::detailed_errors).
    Detailed(ErrorKind, Box<Message>),
}

/// The variant of an [`Error`], without its contents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// See [`Error::Io`].
    Io,
    /// See [`Error::Syntax`].
    Syntax,
    /// See [`Error::Invalid`].
    Invalid,
    /// See [`Error::Divergent`].
    Divergent,
    /// See [`Error::EmptyLanguage`].
    EmptyLanguage,
    /// See [`Error::Ambiguous`].
    Ambiguous,
    /// See [`Error::TooLarge`].
    TooLarge,
    /// See [`Error::NotConverged`].
    NotConverged,
    /// See [`Error::Cancelled`].
    Cancelled,
}

impl Error {
    /// The kind of error, whether or not it is detailed.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Io(_) => ErrorKind::Io,
            Self::Syntax(_) => ErrorKind::Syntax,
            Self::Invalid(_) => ErrorKind::Invalid,
            Self::Divergent(_) => ErrorKind::Divergent,
            Self::EmptyLanguage(_) => ErrorKind::EmptyLanguage,
            Self::Ambiguous(_) => ErrorKind::Ambiguous,
            Self::TooLarge(_) => ErrorKind::TooLarge,
            Self::NotConverged(_) => ErrorKind::NotConverged,
            Self::Cancelled => ErrorKind::Cancelled,
            Self::Detailed(kind, _) => *kind,
        }
    }

    /// What the error says, with the details that it has kept.
    pub fn message(&self) -> Message {
        match self {
            Self::Io(text) | Self::Syntax(text) | Self::Invalid(text) | Self::TooLarge(text) => {
                text.as_str().into()
            }
            Self::Divergent(symbol) => message!(
                "the total weight diverges at {symbol}; lower the weights of the cycles through it, or if they are \
                 counts, `normalize` it with {}",
                option("locally")
            ),
            Self::EmptyLanguage(reason) => message!("empty language: {reason}"),
            Self::Ambiguous(sentence) => message!(
                "the automaton is ambiguous: \"{sentence}\" has two paths, and exact counts need one a sentence; \
                 `compare` with {} estimates KL, and `approximate` makes it deterministic",
                option("samples")
            ),
            Self::NotConverged(residual) => message!(
                "the iteration did not converge (relative residual {residual:.1e}); the model is at or very near \
                 criticality"
            ),
            Self::Cancelled => "the job was cancelled".into(),
            Self::Detailed(_, message) => Message::clone(message),
        }
    }

    /// The error for a `path` that the system could not read or write.
    pub(crate) fn io(path: &Path, cause: &io::Error) -> Self {
        Self::file(message!("{}: {cause}", file_place(path)).with_io_kind(cause.kind()))
    }

    /// The error for a `path` that cannot be read or written, for a reason of our own.
    pub(crate) fn unusable_file(path: &Path, reason: impl Argument) -> Self {
        Self::file(message!("{}: {}", file_place(path), reason))
    }

    /// An error of the kind `Io`.
    pub(crate) fn file(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Io, Self::Io, message.into())
    }

    pub(crate) fn syntax(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Syntax, Self::Syntax, message.into())
    }

    pub(crate) fn invalid(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::Invalid, Self::Invalid, message.into())
    }

    pub(crate) fn too_large(message: impl Into<Message>) -> Self {
        Self::new(ErrorKind::TooLarge, Self::TooLarge, message.into())
    }

    fn new(kind: ErrorKind, plain_variant: fn(String) -> Self, message: Message) -> Self {
        if KEEPS_DETAILS.get() {
            Self::Detailed(kind, Box::new(message))
        } else {
            plain_variant(message.text())
        }
    }

    /// The same error with the name of its `subject` before its message.
    pub(crate) fn about(self, subject: &str) -> Self {
        self.map_message(|cause| cause.about(subject))
    }

    /// An error of the same kind with a changed message. The kinds whose words are fixed stay as they are.
    pub(crate) fn map_message(self, change: impl FnOnce(Message) -> Message) -> Self {
        match self.kind() {
            ErrorKind::Io => Self::file(change(self.message())),
            ErrorKind::Syntax => Self::syntax(change(self.message())),
            ErrorKind::Invalid => Self::invalid(change(self.message())),
            ErrorKind::TooLarge => Self::too_large(change(self.message())),
            ErrorKind::Divergent
            | ErrorKind::EmptyLanguage
            | ErrorKind::Ambiguous
            | ErrorKind::NotConverged
            | ErrorKind::Cancelled => self,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message().text())
    }
}

impl std::error::Error for Error {}

/// The first few of `names` for a message, and how many more there are.
pub(crate) fn some_of<T: fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 5;
    let mut names = names.into_iter();
    let shown: Vec<String> = names
        .by_ref()
        .take(SHOWN)
        .map(|name| name.to_string())
        .collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
