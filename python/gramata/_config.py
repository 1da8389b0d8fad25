"""A config that is given as a dictionary, written as the TOML that the library reads and the page shows."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .model import Model


class ConfigText:
    """The TOML of a dictionary, with the models that its paths stand for. A key whose value is `None` is left out."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        self.models: dict[str, Model] = {}
        plain = {}
        tables = []
        for key, value in config.items():
            entries = [value] if isinstance(value, Mapping) and key in ("source", "model", "plot") else value
            if isinstance(entries, list | tuple) and entries and all(isinstance(one, Mapping) for one in entries):
                tables += [(key, entry) for entry in entries]
            else:
                plain[key] = value
        lines = self._pairs(plain)
        for key, entry in tables:
            lines += ["", f"[[{_key(key)}]]", *self._pairs(entry)]
        self.text = "\n".join(lines) + "\n"

    def _pairs(self, table: Mapping[str, Any]) -> list[str]:
        return [f"{_key(key)} = {self._value(value)}" for key, value in table.items() if value is not None]

    def _value(self, value: Any) -> str:
        if isinstance(value, Model):
            return _quoted(self._path_of(value))
        if isinstance(value, str | os.PathLike):
            return _quoted(os.fsdecode(value))
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, numbers.Integral):
            return str(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if isinstance(value, Mapping):
            return "{ " + ", ".join(self._pairs(value)) + " }"
        if isinstance(value, Iterable) and not isinstance(value, bytes | set | frozenset):
            return "[" + ", ".join(map(self._value, value)) + "]"
        raise TypeError(f"a config cannot hold {value!r}, which is a {type(value).__name__}")

    def _path_of(self, model: Model) -> str:
        """A path that ends in the model's name, and that no other model or file has."""
        path = f"in memory/{len(self.models) + 1}/" + re.sub(r"[/\\{}]", "_", model.name)
        self.models[path] = model
        return path


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _quoted(key)
