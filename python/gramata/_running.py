"""The keywords that every function takes."""

import os
from collections.abc import Callable
from typing import NamedTuple, TypedDict

FilePath = str | os.PathLike[str]


class Stage(NamedTuple):
    """How far one stage of a call has come."""

    stage: str
    done: float
    """From 0 to 1."""
    seconds_left: float | None


class Running(TypedDict, total=False):
    """The keywords that every function takes."""

    threads: int | None
    """By default one for each core."""
    quiet: bool
    """Give no warnings and show no progress."""
    memory_limit: float | None
    """Refuse any step that is estimated to need more bytes."""
    progress: Callable[[list[Stage]], object] | None
    """Gets the open stages, the outermost first, some times a second, in place of the usual display."""
