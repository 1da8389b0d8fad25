"""How a result's JSON keys become its attributes.

A subclass of `Figures` lists its keys as annotations. Each is converted to its type when it is first read, so a large
result costs nothing until it is used.
"""

from __future__ import annotations

import html
import json
import types
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from . import _native
from ._arrays import Array

_INFINITIES = ("inf", "-inf")
_CONVERTERS: dict[type, dict[str, Callable[[Any], Any]]] = {}


def _converter(kind: Any) -> Callable[[Any], Any]:
    """A function that converts a JSON value other than null to the type `kind`."""
    arguments = typing.get_args(kind)
    origin = typing.get_origin(kind)
    if kind == Array:
        return lambda values: np.array(values, dtype=np.float64)
    if origin in (types.UnionType, typing.Union):
        options = [option for option in arguments if option is not type(None)]
        if len(options) == 1:
            return _converter(options[0])
        return lambda value: float(value) if value in _INFINITIES else value
    if origin is list:
        item = _converter(arguments[0])
        return lambda values: [None if value is None else item(value) for value in values]
    if origin is dict:
        item = _converter(arguments[1])
        return lambda values: {key: None if value is None else item(value) for key, value in values.items()}
    if origin is None and (kind in (float, Path) or issubclass(kind, Result)):
        return typing.cast("Callable[[Any], Any]", kind)
    return lambda value: value


def _converters(owner: type) -> dict[str, Callable[[Any], Any]]:
    if owner not in _CONVERTERS:
        hints = typing.get_type_hints(owner)
        _CONVERTERS[owner] = {name: _converter(kind) for name, kind in hints.items() if not name.startswith("_")}
    return _CONVERTERS[owner]


def _attribute(name: str) -> property:
    """The property for one JSON key. If the key is a Python keyword, `name` is the key with `_` after it."""

    def get(figures: Figures) -> Any:
        if name not in figures.__dict__:
            value = figures._value(name)
            figures.__dict__[name] = None if value is None else _converters(type(figures))[name](value)
        return figures.__dict__[name]

    def put(figures: Figures, value: Any) -> None:
        figures.__dict__[name] = value

    return property(get, put)


class Figures:
    """Something whose attributes are the JSON keys of a command. What is unknown is `None`."""

    _json: str | dict[str, Any] = "{}"

    def __init_subclass__(cls) -> None:
        for name in cls.__annotations__:
            if not name.startswith("_"):
                setattr(cls, name, _attribute(name))

    def to_dict(self) -> dict[str, Any]:
        """The figures as the program's JSON has them, in which infinity is "inf"."""
        if isinstance(self._json, str):
            self._json = dict(json.loads(self._json))
        return self._json

    def _value(self, name: str) -> Any:
        return self.to_dict().get(name.rstrip("_"))


class Result(Figures):
    """What a command finds. It prints as the program's table, and `to_pandas` gives its rows."""

    _tables: ClassVar[tuple[str, ...]] = ()
    """The attributes that are lists of rows. The first that is not `None` is the main table."""
    _only: ClassVar[str | None] = None
    """The name of a table. If it has just one row, that row's attributes can be read from the result itself."""

    def __init__(self, figures: _native.Shown | str | dict[str, Any]) -> None:
        self._shown: _native.Shown | None = None
        self._text: str | None = None
        self._html: str | None = None
        if isinstance(figures, _native.Shown):
            self._shown = figures
            self._html = figures.html
        else:
            self._json = figures

    def to_dict(self) -> dict[str, Any]:
        """The figures as the program's JSON has them, in which infinity is "inf"."""
        if self._shown is not None and isinstance(self._json, str):
            self._json = self._shown.json
        return super().to_dict()

    def to_pandas(self, table: str | None = None) -> Any:
        """A `pandas.DataFrame` of the main table, or of the attribute `table`. A result with no table gives one row.

        Each setting of a study's rows has a column of its own.
        """
        import pandas

        tables = (getattr(self, name) for name in ((table,) if table else self._tables))
        rows = next((rows for rows in tables if rows is not None), [self])
        frame = pandas.DataFrame([row._scalars() for row in rows])
        settings = [row.to_dict().get("settings") or {} for row in rows]
        for column in dict.fromkeys(column for own in settings for column in own):
            # An array of pandas keeps whole numbers and truth values as such where some are missing.
            values = pandas.array([own.get(column) for own in settings])
            frame[column] = frame[column].where(frame[column].notna(), values) if column in frame else values
        return frame

    def _own_value(self, name: str) -> Any:
        return super()._value(name) if self._shown is None else json.loads(self._shown.value(name.rstrip("_")))

    def _value(self, name: str) -> Any:
        if self._only is None or name in type(self).__annotations__:
            return self._own_value(name)
        rows = self._own_value(self._only)
        if len(rows) != 1:
            raise AttributeError(
                f"there are {len(rows)} {self._only}, and each has its own {name}: .{self._only}[0].{name}"
            )
        return rows[0].get(name.rstrip("_"))

    def _scalars(self) -> dict[str, Any]:
        present = (name for name in _converters(type(self)) if name.rstrip("_") in self.to_dict())
        values = {name.rstrip("_"): getattr(self, name) for name in present}
        return {key: value for key, value in values.items() if not isinstance(value, list | dict | np.ndarray | Result)}

    def __repr__(self) -> str:
        if self._only is not None:
            return f"{type(self).__name__}({getattr(self, self._only)!r})"
        known = (f"{key}={value!r}" for key, value in self._scalars().items() if value is not None)
        return f"{type(self).__name__}({', '.join(known)})"

    def __str__(self) -> str:
        if self._text is None and self._shown is not None:
            self._text = self._shown.text()
        return self._text or repr(self)

    def _repr_html_(self) -> str:
        return self._html or f"<pre>{html.escape(str(self))}</pre>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    def __getstate__(self) -> dict[str, Any]:
        text = self._text if self._shown is None else str(self)
        figures = self.to_dict()
        return {**self.__dict__, "_shown": None, "_text": text, "_json": figures}
