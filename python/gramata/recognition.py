"""A recogniser's output: CTC decoding and keyword spotting."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict

from . import _native
from ._arrays import Labels, as_array, as_labels, is_array, to_bytes
from ._calls import Call
from ._options import DecodeKeywords, SpotKeywords
from ._running import FilePath, Running
from .errors import InvalidError
from .model import ModelLike, as_models, is_path
from .results import DecodeResult, SpotResult

if TYPE_CHECKING:
    from typing_extensions import Unpack

Truth = Sequence[str] | Mapping[str, str] | FilePath
Lengths = Sequence[int] | FilePath | Any
_Array = tuple[str, bytes, int, str | None]


class _Sources(TypedDict, total=False):
    blank: str | int | None
    """The blank's label, or its column. By default it is found from the labels and the matrices."""
    ignore: str | Sequence[str] | None
    """Labels and words that count as empty."""
    transducer: FilePath | None
    """A transducer from labels to characters."""
    vocabulary: Sequence[str] | FilePath | None
    """The words that may occur; by default the model's. A file may give their spellings."""
    model: ModelLike | None
    """A language model: back-off, an automaton or a grammar."""
    start: str | None
    symbols: FilePath | None
    prior_text: FilePath | None
    """A text in which to count the frequencies of characters."""


class Spotting(_Sources, SpotKeywords, total=False):
    """The keywords of `spot`, which are its flags."""


class Decoding(_Sources, DecodeKeywords, total=False):
    """The keywords of `decode` and of a `Decoder`, which are its flags."""

    boost: Sequence[str] | FilePath | None
    """Words or phrases to add and to favour."""


def _is_one_matrix(matrices: Any) -> bool:
    if is_array(matrices):
        return len(matrices.shape) != 3
    return (
        isinstance(matrices, list | tuple)
        and len(matrices) > 0
        and isinstance(matrices[0], list | tuple)
        and as_array(matrices[0]).ndim == 1
    )


def _paths(matrices: Any) -> list[FilePath]:
    """The files, if that is what the matrices are."""
    if isinstance(matrices, str | os.PathLike):
        return [matrices]
    return list(matrices) if isinstance(matrices, list | tuple) and all(map(is_path, matrices)) else []


def _arrays(matrices: Any, lengths: Lengths | None, truth: Truth | None) -> list[_Array]:
    """Each matrix in memory with its name, which is its key or else its place."""
    if _is_one_matrix(matrices):
        matrices = [matrices]
    named: dict[Any, Any] = dict(matrices) if isinstance(matrices, Mapping) else dict(enumerate(matrices))
    if is_path(lengths):
        raise InvalidError("arrays need their `lengths` as numbers")
    ends = [None] * len(named) if lengths is None else [int(length) for length in as_array(lengths)]
    if isinstance(truth, Mapping):
        texts = [truth.get(name) for name in named if name in truth]
    else:
        texts = [None] * len(named) if truth is None or isinstance(truth, str | os.PathLike) else list(truth)
    if not len(named) == len(ends) == len(texts):
        raise InvalidError(f"`lengths` and `truth` need an entry for each of the {len(named)} matrices")
    arrays = []
    for (name, given), end, text in zip(named.items(), ends, texts, strict=True):
        matrix = as_array(given)
        if matrix.ndim != 2 or not 0 <= (end or 0) <= len(matrix):
            wanted = "frames by labels" if end is None else f"{end} frames or more, by labels"
            raise InvalidError(f"matrix {name} has the shape {matrix.shape}, but must be {wanted}")
        arrays.append((str(name), to_bytes(matrix[:end]), matrix.shape[1], text))
    return arrays


def _recognition(
    call: Call, matrices: Any, labels: Labels, lengths: Lengths | None, truth: Truth | None, keywords: Mapping[str, Any]
) -> _native.Recognition:
    sources: dict[str, Any] = {
        "labels": labels,
        "truth": truth,
        **{key: keywords.get(key) for key in _Sources.__optional_keys__},
    }
    files = {key: value for key, value in sources.items() if is_path(value)}
    files["ignore"] = sources["ignore"]
    files["blank"] = None if sources["blank"] is None else str(sources["blank"])
    given: dict[str, Any] = {}
    if not isinstance(labels, str | os.PathLike):
        given["labels"] = as_labels(labels)
    if sources["vocabulary"] is not None and "vocabulary" not in files:
        given["vocabulary"] = list(sources["vocabulary"])
    if sources["model"] is not None and "model" not in files:
        given["model"] = as_models(call, sources["model"])[0]._native
    paths = _paths(matrices)
    if not paths:
        return _native.Recognition(call, _arrays(matrices, lengths, truth), files, given)
    if not all(beside is None or is_path(beside) for beside in (lengths, truth)):
        raise InvalidError("files of matrices need their `lengths` and `truth` as files")
    return _native.Recognition(call, [], {**files, "matrices": paths, "lengths": lengths}, given)


class Decoder:
    """Labels and constraints that are ready for any number of matrices, from any thread.

    It is prepared when it first decodes, since the matrices show which column is the blank; `blank` settles that
    beforehand.
    """

    def __init__(self, labels: Labels, **decoding: Unpack[Decoding]) -> None:
        self._labels = labels
        self._keywords = {**Call(decoding, Decoding).options, **Call.running(decoding)}
        self._native: _native.Decoder | None = None

    def decode(
        self,
        matrices: Any,
        *,
        lengths: Lengths | None = None,
        truth: Truth | None = None,
        networks: FilePath | None = None,
        **running: Unpack[Running],
    ) -> DecodeResult:
        """As the function `decode`.

        Files are read with their labels, so each call on them prepares the decoder anew.
        """
        call = Call({**Call.running(self._keywords), **running})
        decoder = self._native
        batch: _native.Recognition | list[_Array]
        if decoder is None or _paths(matrices) or is_path(truth):
            batch = _recognition(call, matrices, self._labels, lengths, truth, self._keywords)
            decoder = self._native = _native.Decoder(call, batch, self._keywords)
        else:
            batch = _arrays(matrices, lengths, truth)
        return DecodeResult(decoder.decode(call, batch, networks, not _is_one_matrix(matrices)))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_native": None}


def decode(
    matrices: Any,
    labels: Labels,
    *,
    lengths: Lengths | None = None,
    truth: Truth | None = None,
    networks: FilePath | None = None,
    **decoding: Unpack[Decoding],
) -> DecodeResult:
    """The best text of CTC output, under a `regex`, a `vocabulary` or a `model`.

    A matrix is frames by labels, of probabilities, log probabilities or logits. `matrices` is one, a list or a
    dictionary of them, a padded batch with its `lengths`, or files. One matrix's figures are attributes of the result,
    and its failure is raised; in a batch, each has a row in `results`. With the `truth`, the result has error rates.
    """
    return Decoder(labels, **decoding).decode(matrices, lengths=lengths, truth=truth, networks=networks)


def spot(
    keywords: Sequence[str] | FilePath,
    matrices: Any,
    labels: Labels,
    *,
    lengths: Lengths | None = None,
    truth: Truth | None = None,
    **spotting: Unpack[Spotting],
) -> SpotResult:
    """Ranks the places where keywords may stand in matrices, which are as for `decode`."""
    call = Call(spotting, Spotting)
    inputs = _recognition(call, matrices, labels, lengths, truth, call.options)
    return SpotResult(inputs.spot(call, keywords, call.options))
