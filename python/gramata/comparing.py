"""Two models: comparing, fitting, approximating and intersecting."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _native, _networks
from ._arrays import Labels, as_labels
from ._calls import Call, spelt_out
from ._options import ApproximateKeywords, CompareKeywords, Format, IntersectKeywords, Reading
from ._running import FilePath
from .errors import InvalidError
from .model import Fit, Model, ModelLike, as_models, is_path, saved
from .results import Comparisons, Inspection
from .sentences import Predictor, Text, as_sentences, sample

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A network that is a function is held against this number of sentences, unless `samples` gives another.
_USUAL_SAMPLES = 1000


class PreparedSource:
    """A source with its sums, its entropy and any sample. Pass it to `compare`, `fit` or `approximate` many times."""

    @spelt_out(CompareKeywords)
    def __init__(self, source: ModelLike, **keywords: Unpack[CompareKeywords]) -> None:
        call = Call(keywords, CompareKeywords)
        [self._model] = as_models(call, source)
        self._options = call.options
        self._native = _native.PreparedSource(call, self._model._native, self._options)

    @property
    def inspection(self) -> Inspection:
        """The source's own figures."""
        return Inspection(self._native.inspection())

    def __getstate__(self) -> dict[str, Any]:
        return dict(source=self._model, **self._options)

    def __setstate__(self, state: dict[str, Any]) -> None:
        PreparedSource.__init__(self, **state, quiet=True)


def _with_source(call: Call, source: ModelLike | PreparedSource, *others: ModelLike) -> list[Model]:
    return as_models(call, source._model if isinstance(source, PreparedSource) else source, *others)


def _is_network(given: Any) -> bool:
    if is_path(given):
        return _native.names_logits(given)
    return callable(given) or _networks.are_logits(given)


@spelt_out(CompareKeywords)
def compare(
    source: ModelLike | PreparedSource,
    /,
    *models: Any,
    text: Text | None = None,
    labels: Labels | None = None,
    batch_size: int = 64,
    **keywords: Unpack[CompareKeywords],
) -> Comparisons:
    """Coverage, cross-entropy, perplexity and KL of models against a source.

    One model's figures are attributes of the result, and its failure is raised. Of several models, a list of them or a
    dictionary by name, each has a row in `models`, and one that fails has its `error`. With `samples`, entropy and KL
    are also estimated from that many sentences, which ambiguous sources and models need.

    A network is given by its logits on a `text`: a `.npy` file, a matrix of all rows, a padded array with an axis of
    sentences, a list of matrices, or a function from a list of at most `batch_size` sentences to any of those. A
    sentence of n words has n + 1 rows. `labels` names the columns, by default as `Predictor.words` does. Without a
    `text`, a function gets `samples` sentences of the source, or 1,000.
    """
    call = Call(keywords, CompareKeywords)
    samples = keywords.get("samples")
    named, is_single = _named(models)
    networks = [given for _, given in named if _is_network(given)]
    source_model, *others = _with_source(call, source, *(given for _, given in named if not _is_network(given)))
    running = Call.running(keywords)
    if not networks and (text is not None or labels is not None):
        raise InvalidError("the options `text` and `labels` are for a network, and no model is one")
    if labels is None and any(hasattr(network, "columns") for network in networks):
        raise InvalidError("a table's columns need the option `labels`, such as `labels=list(table.columns)`")
    if text is None and networks:
        if not all(map(callable, networks)):
            raise InvalidError("logits need the option `text`, with the sentences that they predict")
        text = sample(source_model, samples or _USUAL_SAMPLES, seed=keywords.get("seed"), **running)
        call.options["samples"] = samples if others else None
    sentences = [] if text is None else as_sentences(call, text, source_model)
    columns = _columns(call, labels, source_model) if networks else []

    if not isinstance(source, PreparedSource):
        source = PreparedSource(source_model, **{**call.options, **running})
    elif any(call.options.get(option) is not None for option in ("samples", "max_states")):
        raise InvalidError("a prepared source has its own `samples` and `max_states`")
    candidates: list[Any] = []
    for name, given in named:
        if not _is_network(given):
            model = others.pop(0)
            candidates.append((model if name is None else model.named(name))._native)
        elif isinstance(given, str | os.PathLike):
            candidates.append((name or os.path.basename(given), given))
        elif callable(given):
            supplier = _networks.of_function(given, batch_size, len(columns))
            candidates.append((name or getattr(given, "__name__", type(given).__name__), supplier))
        else:
            candidates.append((name or "logits", _networks.of_arrays(given, sentences, len(columns))))
    shown = source._native.compare(call, candidates, sentences, columns, not is_single)
    return Comparisons(shown)


def _named(models: Sequence[Any]) -> tuple[list[tuple[str | None, Any]], bool]:
    """Each model with the name that the caller gave it, and whether there is just one that came by itself."""
    if not models:
        raise TypeError("there is no model to compare")
    if len(models) > 1:
        return [(None, model) for model in models], False
    [only] = models
    if isinstance(only, Mapping):
        return [(str(name), model) for name, model in only.items()], False
    if isinstance(only, list | tuple) and not _networks.are_logits(only):
        return [(None, model) for model in only], False
    return [(None, only)], True


def _columns(call: Call, labels: Labels | None, source: Model) -> list[str]:
    if labels is None:
        return Predictor(source, quiet=True).words
    if isinstance(labels, str | os.PathLike):
        return _native.read_labels(call, labels)
    return as_labels(labels)


@spelt_out(ApproximateKeywords)
def approximate(
    source: ModelLike | PreparedSource,
    *,
    output: FilePath | None = None,
    to: Format | None = None,
    **keywords: Unpack[ApproximateKeywords],
) -> Fit:
    """An unambiguous automaton that accepts all of the source's sentences, with the weights that minimise KL.

    `states` or `arcs` searches for the best of that size, in `steps` rounds. `order` gives the n-gram model, and with
    `arcs` a back-off model of at most that many n-grams. `depth` unfolds the grammar, and `method` may be "strongly-
    regular" or "rtn". `unknown` leaves that share for words outside the source. With `to="arpa"`, n-grams stay a back-
    off model.
    """
    call = Call(keywords, ApproximateKeywords)
    [model] = _with_source(call, source)
    options = dict(call.options, output=output, to=to)
    return Fit(*_native.approximate(call, (source if isinstance(source, PreparedSource) else model)._native, options))


def fit(
    source: ModelLike | PreparedSource,
    automaton: ModelLike,
    *,
    output: FilePath | None = None,
    to: Format | None = None,
    **reading: Unpack[Reading],
) -> Fit:
    """The same arcs or n-grams, with the weights that minimise KL from the source."""
    call = Call(reading, Reading)
    model, unfitted = _with_source(call, source, automaton)
    native = (source if isinstance(source, PreparedSource) else model)._native
    return Fit(*_native.fit(call, native, unfitted._native, dict(output=output, to=to)))


@spelt_out(IntersectKeywords)
def intersect(
    grammar: ModelLike,
    automaton: ModelLike,
    *,
    output: FilePath | None = None,
    to: Format | None = None,
    **keywords: Unpack[IntersectKeywords],
) -> Model:
    """The trimmed Bar-Hillel grammar. Unless it is `weighted`, arcs weigh 1."""
    call = Call(keywords, IntersectKeywords)
    one, other = as_models(call, grammar, automaton)
    return saved(call, Model(_native.intersect(call, one._native, other._native, call.options)), output, to)
