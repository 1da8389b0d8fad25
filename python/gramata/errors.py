"""What can go wrong, and what is merely worth a warning. An infinite divergence is an answer, not an error."""

from collections.abc import Sequence
from pathlib import Path


class _Details:
    """What an error or a warning speaks of, where it does."""

    path: Path | None = None
    """The file."""
    line: int | None = None
    """The line of that file, counted from 1."""
    options: Sequence[str] = ()
    """The keywords that it blames or advises."""
    limit: float | None = None
    """The limit of size or memory that was passed."""
    limit_unit: str | None = None
    """What the limit counts, such as "bytes" or "states"."""


class Error(_Details, Exception):
    """Why there is no answer. Its `path`, `line`, `options`, `limit` and `limit_unit` say what it is about."""


class FileError(Error, OSError):
    """A file could not be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file, or the folder for one, does not exist."""


class FormatError(Error, ValueError):
    """A file or a text is malformed. The message gives the line and the likely fix."""


class InvalidError(Error, ValueError):
    """The input is well formed, but the job cannot be done with it."""


class DivergentError(Error):
    """The weights have no finite total."""


class EmptyLanguageError(Error):
    """No sentence has a positive weight."""


class AmbiguousError(Error):
    """An automaton has two paths for a sentence, and the job needs it to have one."""


class TooLargeError(Error):
    """The job is past a limit of size or memory."""


class NotConvergedError(Error):
    """An iteration used up its steps."""


class InternalError(Error):
    """A fault in gramata itself. The interpreter and its other objects are unharmed."""


class GramataWarning(_Details, UserWarning):
    """A repair or a doubt that was met along the way. It has the same details as an `Error`."""
