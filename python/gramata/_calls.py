"""The Python side of a call: its keywords, its warnings and its progress."""

from __future__ import annotations

import inspect
import os
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from types import FrameType
from typing import Any, TypeVar, cast

from ._options import Reading
from ._running import Running, Stage
from .errors import GramataWarning, InvalidError

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Seconds before progress first shows, and between its changes: on one line that is redrawn, or in a log.
_ON_SCREEN = (1.0, 0.25)
_IN_LOG = (5.0, 20.0)
_MOST_THREADS = 1024
_PACKAGE = os.path.dirname(__file__)


def spelt_out(keywords: Any) -> Callable[[_Function], _Function]:
    """Makes a function's signature name the options among its `**` keywords, for `help` and for completion."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *named, others = signature.parameters.values()
        for name, annotation in keywords.__annotations__.items():
            if name in _option_names(keywords):
                default = False if annotation is bool else None
                named.append(
                    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
                )
        function.__dict__["__signature__"] = signature.replace(parameters=[*named, others])
        return function

    return decorate


def _option_names(keywords: Any) -> frozenset[str]:
    """The keys of a class of keywords that are a command's own: not about running, nor about reading a model."""
    allowed: frozenset[str] = keywords.__optional_keys__
    return allowed - (Reading if allowed >= Reading.__optional_keys__ else Running).__optional_keys__


class Call:
    """One call of a public function, which may enter the native module several times."""

    def __init__(self, keywords: Mapping[str, Any], allowed: Any = Running) -> None:
        """`allowed` is the class of the keywords that the function takes."""
        for keyword in keywords.keys() - allowed.__optional_keys__:
            raise TypeError(f"unexpected keyword argument {keyword!r}")
        self.threads: int | None = keywords.get("threads")
        if self.threads is not None and not 1 <= self.threads <= _MOST_THREADS:
            raise InvalidError(f"the option `threads` must be from 1 to {_MOST_THREADS}, not {self.threads}")
        limit = keywords.get("memory_limit")
        self.memory_limit = None if limit is None else max(int(limit), 0)
        own = _option_names(allowed)
        self.options = {key: value for key, value in keywords.items() if key in own}
        self.reading = {key: value for key, value in keywords.items() if key not in own | Running.__optional_keys__}
        self._quiet = keywords.get("quiet", False)
        self._listener = keywords.get("progress")
        self._began = time.monotonic()
        self._shown: float | None = None
        self._width = 0

    @staticmethod
    def running(keywords: Mapping[str, Any]) -> Running:
        """Those of a call's keywords that every function takes."""
        return cast(Running, {key: value for key, value in keywords.items() if key in Running.__optional_keys__})

    def warn(self, warning: GramataWarning) -> None:
        """Warns in the name of the first caller outside this package."""
        if self._quiet:
            return
        level = 1
        frame: FrameType | None = sys._getframe()
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE + os.sep):
            frame = frame.f_back
            level += 1
        warnings.warn(warning, stacklevel=level)

    def show_progress(self, stages: list[tuple[str, float, float | None]]) -> None:
        open_stages = [Stage(*stage) for stage in stages]
        if self._listener is not None:
            self._listener(open_stages)
        if self._listener is not None or self._quiet or not stages or sys.stderr is None:
            return
        redraws = "ipykernel" in sys.modules or sys.stderr.isatty()
        delay, interval = _ON_SCREEN if redraws else _IN_LOG
        now = time.monotonic()
        if now < (self._began + delay if self._shown is None else self._shown + interval):
            return
        self._shown = now
        line = "gramata: " + " > ".join(map(_describe, open_stages))
        if redraws:
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def clear_progress(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


def _describe(stage: Stage) -> str:
    if stage.seconds_left is None:
        return stage.stage
    return f"{stage.stage} ({stage.done:.0%}, about {stage.seconds_left:.0f} s left)"
