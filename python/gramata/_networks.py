"""A network's logits, as arrays or as a function, on their way into the native module a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import as_array, is_array, to_bytes
from .errors import InvalidError

Batch = list[list[str]]
Supplier = Callable[[Batch], bytes]


def are_logits(given: object) -> bool:
    """Whether `given` is one array, or a list with a matrix for each sentence."""
    return is_array(given) or (isinstance(given, list | tuple) and len(given) > 0 and all(map(is_array, given)))


def _by_sentence(logits: Any, text: Batch, columns: int) -> list[NDArray[Any]]:
    """Each sentence's rows, from a matrix of all rows, a padded array, or a list of matrices."""
    logits = logits["logits"] if isinstance(logits, Mapping) and "logits" in logits else logits
    if isinstance(logits, tuple) and logits and len(getattr(logits[0], "shape", ())) == 3:
        raise InvalidError("the logits came in a tuple with something else; give the logits alone")
    needed = [len(sentence) + 1 for sentence in text]
    if is_array(logits) and len(logits.shape) == 2:
        if logits.shape[0] != sum(needed):
            raise InvalidError(
                f"the logits have {logits.shape[0]} rows, but the text needs {sum(needed)}: "
                "one for each word and each end"
            )
        matrices = np.split(as_array(logits), np.cumsum(needed)[:-1])
    elif not hasattr(logits, "__len__") or (is_array(logits) and len(logits.shape) != 3):
        raise InvalidError(
            "logits are a matrix of rows, a padded array with an axis of sentences, or a list of matrices"
        )
    elif len(logits) != len(text):
        raise InvalidError(f"the logits are those of {len(logits)} sentences, but the text has {len(text)}")
    elif is_array(logits):
        matrices = [padded[:rows] for padded, rows in zip(as_array(logits), needed, strict=True)]
    else:
        matrices = [as_array(matrix) for matrix in logits]
    for sentence, matrix, rows in zip(text, matrices, needed, strict=True):
        if matrix.shape != (rows, columns):
            raise InvalidError(
                f"the logits of {' '.join(sentence)!r} have the shape {matrix.shape}, but need {(rows, columns)}: "
                "a row for each word and for the end, and a column for each label"
            )
    return list(matrices)


def _joined(matrices: Sequence[NDArray[Any]]) -> bytes:
    return b"".join(map(to_bytes, matrices))


def of_arrays(logits: Any, text: Batch, columns: int) -> Supplier:
    matrices = iter(_by_sentence(logits, text, columns))
    return lambda batch: _joined([next(matrices) for _ in batch])


def of_function(function: Callable[[Batch], Any], batch_size: int, columns: int) -> Supplier:
    if batch_size < 1:
        raise InvalidError(f"the option `batch_size` must be at least 1, not {batch_size}")

    def supply(sentences: Batch) -> bytes:
        batches = (sentences[first : first + batch_size] for first in range(0, len(sentences), batch_size))
        return b"".join(_joined(_by_sentence(function([*map(list, batch)]), batch, columns)) for batch in batches)

    return supply
