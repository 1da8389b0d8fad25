"""Arrays and the labels of their columns, on their way into the native module and out of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._running import FilePath
from .errors import InvalidError

Array = NDArray[np.float64]
Labels = Sequence[str] | Mapping[str, int] | FilePath
"""The names of columns: a list, a tokeniser's dictionary from names to column numbers, or a file."""


def is_array(given: object) -> bool:
    """Whether `given` is an array of NumPy, PyTorch, JAX or the like."""
    return hasattr(given, "__array__") and hasattr(given, "shape")


def as_array(given: Any) -> NDArray[Any]:
    """`given` as a NumPy array of real numbers, without a copy if it is one already."""
    if hasattr(given, "detach"):
        given = given.detach().cpu()
        # NumPy lacks some of PyTorch's narrow floats.
        given = given.float() if given.element_size() < 4 else given
    array = np.asarray(given)
    if not np.can_cast(array.dtype, np.longdouble):
        raise InvalidError(f"an array of real numbers is needed, not one of {array.dtype}")
    return array


def to_bytes(array: NDArray[Any]) -> bytes:
    return array.astype(np.float64, copy=False).tobytes(order="C")


def from_buffer(buffer: bytearray) -> Array:
    return np.frombuffer(buffer, dtype=np.float64)


def as_labels(labels: Iterable[str] | Mapping[str, int]) -> list[str]:
    labels = list(labels) if isinstance(labels, Iterator) else labels
    if isinstance(labels, set | frozenset) or not all(isinstance(label, str) for label in labels):
        raise InvalidError("labels are strings in the order of their columns, or a dictionary of their numbers")
    if not isinstance(labels, Mapping):
        return list(labels)
    if sorted(labels.values()) != list(range(len(labels))):
        raise InvalidError("the labels' numbers must run from 0 with no gap")
    return sorted(labels, key=labels.__getitem__)
