"""Taggers, the text corrector and functional automata."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from . import _native
from ._calls import Call, spelt_out
from ._figures import Figures
from ._options import CorrectKeywords, CorrectorKeywords, CrfKeywords, EvaluateKeywords, FunctionalKeywords, HmmKeywords
from ._running import FilePath, Running
from .errors import InvalidError
from .model import Model
from .results import Correction, Evaluation, Tagging
from .sentences import train_grammar

if TYPE_CHECKING:
    from typing_extensions import Unpack

Tokens = Iterable[Sequence[str | Sequence[str]]] | FilePath
"""Sentences of words, or of rows such as `(word, tag)`; or a file of CoNLL-U, or with a token on each line."""
_Kind = TypeVar("_Kind", bound="_Stored")


class _Stored(Figures):
    """Something that has a file format of its own, in which it is also pickled."""

    _native_type: ClassVar[Any]

    def __init__(self, native: Any, figures: str | dict[str, Any] = "{}") -> None:
        self._native = native
        self._json = figures

    @classmethod
    def read(cls: type[_Kind], path: FilePath, **running: Unpack[Running]) -> _Kind:
        """Reads one from its file."""
        return cls(cls._native_type.read(Call(running), path))

    def write(self, output: FilePath, **running: Unpack[Running]) -> None:
        """Writes it whole or not at all."""
        self._native.write(Call(running), output)

    @classmethod
    def _of(cls: type[_Kind], call: Call, given: _Kind | FilePath) -> _Kind:
        return cls(cls._native_type.read(call, given)) if isinstance(given, str | os.PathLike) else given

    def _saved(self: _Kind, output: FilePath | None) -> _Kind:
        if output is not None:
            self.write(output)
        return self

    def __getstate__(self) -> tuple[bytes, str | dict[str, Any]]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "pickled")
            self.write(path)
            return path.read_bytes(), self._json

    def __setstate__(self, state: tuple[bytes, str | dict[str, Any]]) -> None:
        stored, self._json = state
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "pickled")
            path.write_bytes(stored)
            self._native = self._native_type.read(Call({"quiet": True}), path)


class Tagger(_Stored):
    """A CRF or an HMM. If it has just been trained, its attributes tell how that went."""

    _native_type: ClassVar[Any] = _native.Tagger
    tags: int | None
    states: int | None
    attributes: int | None
    iterations: int | None
    loss: float | None
    log_likelihood: float | None
    log_likelihoods: list[float] | None
    tokens: int | None
    skipped: int | None
    converged: bool | None

    def tag(self, data: Tokens, *, output: FilePath | None = None, **running: Unpack[Running]) -> Tagging:
        """As the function `tag`."""
        return Tagging(self._native.tag(Call(running), _rows(data), output))


def _rows(data: Tokens) -> FilePath | list[list[list[str]]]:
    if isinstance(data, str | os.PathLike):
        return data
    sentences = (sentence.split() if isinstance(sentence, str) else sentence for sentence in data)
    return [[[token] if isinstance(token, str) else list(token) for token in sentence] for sentence in sentences]


@spelt_out(CrfKeywords)
def train_crf(data: Tokens, *, output: FilePath | None = None, **keywords: Unpack[CrfKeywords]) -> Tagger:
    """Trains a linear-chain CRF. The last field of each token is its tag."""
    call = Call(keywords, CrfKeywords)
    return Tagger(*_native.Tagger.train_crf(call, _rows(data), call.options))._saved(output)


@spelt_out(HmmKeywords)
def train_hmm(data: Tokens, *, output: FilePath | None = None, **keywords: Unpack[HmmKeywords]) -> Tagger:
    """Trains an HMM from tags, or with a number of `states` from the words alone, by Baum-Welch."""
    call = Call(keywords, HmmKeywords)
    return Tagger(*_native.Tagger.train_hmm(call, _rows(data), call.options))._saved(output)


def tag(
    model: Tagger | FilePath, data: Tokens, *, output: FilePath | None = None, **running: Unpack[Running]
) -> Tagging:
    """The likeliest tags of some sentences, and their accuracy if the tokens have tags."""
    return Tagger._of(Call(running), model).tag(data, output=output, **running)


class Corrector(_Stored):
    """A corrector of noisy text. If it has just been trained, its attributes tell how that went."""

    _native_type: ClassVar[Any] = _native.Corrector
    pairs: int | None
    loss: float | None
    skipped: int | None
    converged: bool | None

    @spelt_out(CorrectKeywords)
    def correct(
        self, data: Iterable[str] | FilePath, *, output: FilePath | None = None, **keywords: Unpack[CorrectKeywords]
    ) -> Correction:
        """As the function `correct`."""
        lines = data if isinstance(data, str | os.PathLike) else list(data)
        call = Call(keywords, CorrectKeywords)
        return Correction(self._native.correct(call, lines, dict(call.options, output=output)))


@spelt_out(CorrectorKeywords)
def train_corrector(
    data: Iterable[tuple[str, str]] | FilePath,
    *,
    vocabulary: Iterable[str] | FilePath | None = None,
    model: Model | FilePath | Sequence[Model | FilePath] = (),
    output: FilePath | None = None,
    **keywords: Unpack[CorrectorKeywords],
) -> Corrector:
    """Trains a corrector on pairs of a noisy and a clean sentence, or on a file with a tab between the two.

    `vocabulary` has more clean words, and each back-off `model` of clean text is one more feature.
    """
    pairs = data if isinstance(data, str | os.PathLike) else [[(noisy, clean)] for noisy, clean in data]
    models = [model] if isinstance(model, Model | str | os.PathLike) else model
    call = Call(keywords, CorrectorKeywords)
    options = dict(
        call.options,
        vocabulary=vocabulary if vocabulary is None or isinstance(vocabulary, str | os.PathLike) else list(vocabulary),
        model=[given.to_text("arpa") for given in models if isinstance(given, Model)],
    )
    files = [given for given in models if not isinstance(given, Model)]
    return Corrector(*_native.Corrector.train(call, pairs, files, options))._saved(output)


@spelt_out(CorrectKeywords)
def correct(
    model: Corrector | FilePath,
    data: Iterable[str] | FilePath,
    *,
    output: FilePath | None = None,
    **keywords: Unpack[CorrectKeywords],
) -> Correction:
    """Corrects lines of text.

    Where a tab and the clean text follow each, it gives error rates too, unless it is `plain`.
    """
    return Corrector._of(Call(keywords, CorrectKeywords), model).correct(data, output=output, **keywords)


class Functional(_Stored):
    """An automaton whose weights are expressions over parameters. `derive` and training give it attributes."""

    _native_type: ClassVar[Any] = _native.Functional
    states: int | None
    arcs: int | None
    parameters: dict[str, float] | None
    value: float | str | None
    initial_value: float | str | None
    iterations: int | None
    converged: bool | None

    @staticmethod
    def parse(text: str, file_name: str = "function.fa", **running: Unpack[Running]) -> Functional:
        """Reads one from the text of a `.fa` file."""
        return Functional(_native.Functional.parse(Call(running), file_name, text))


@spelt_out(EvaluateKeywords)
def evaluate(
    automaton: Functional | FilePath, at: Mapping[str, float] | None = None, **keywords: Unpack[EvaluateKeywords]
) -> Evaluation:
    """The value of a functional automaton at a point, with its gradient and, if asked, its Hessian."""
    call = Call(keywords, EvaluateKeywords)
    return Evaluation(Functional._of(call, automaton)._native.evaluate(call, list((at or {}).items()), call.options))


def derive(
    automaton: Functional | FilePath, by: str, *, output: FilePath | None = None, **running: Unpack[Running]
) -> Functional:
    """The automaton of the derivative by one parameter."""
    call = Call(running)
    return Functional(*Functional._of(call, automaton)._native.derive(call, by))._saved(output)


@spelt_out(FunctionalKeywords)
def train_functional(
    automaton: Functional | FilePath,
    *,
    denominator: Functional | FilePath | None = None,
    output: FilePath | None = None,
    **keywords: Unpack[FunctionalKeywords],
) -> Functional:
    """Maximises a functional automaton, or its ratio to a `denominator`, over the parameters that are not `fixed`."""
    call = Call(keywords, FunctionalKeywords)
    below = None if denominator is None else Functional._of(call, denominator)._native
    return Functional(*Functional._of(call, automaton)._native.train(call, below, call.options))._saved(output)


_TRAINERS: dict[str, Callable[..., Any]] = {
    "grammar": train_grammar,
    "crf": train_crf,
    "hmm": train_hmm,
    "corrector": train_corrector,
    "functional": train_functional,
}


def train(kind: str, /, *arguments: Any, **keywords: Any) -> Any:
    """`train("crf", data)` is `train_crf(data)`, and so for "grammar", "hmm", "corrector" and "functional"."""
    if kind not in _TRAINERS:
        raise InvalidError(f"what is trained is one of {', '.join(_TRAINERS)}, not {kind!r}")
    return _TRAINERS[kind](*arguments, **keywords)
