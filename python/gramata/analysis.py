"""One model by itself, and experiments."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _native
from ._calls import Call, spelt_out
from ._config import ConfigText
from ._options import (
    CountsKeywords,
    Format,
    GenerateKeywords,
    InduceKeywords,
    InspectKeywords,
    NormalizeKeywords,
    Reading,
    RunKeywords,
)
from ._running import FilePath, Running
from .errors import GramataWarning, InvalidError
from .model import InducedGrammar, Model, ModelLike, as_models, every_model, saved
from .results import Counts, Example, Inspections, Report, Written

if TYPE_CHECKING:
    from typing_extensions import Unpack


@spelt_out(InspectKeywords)
def inspect(*models: ModelLike | Sequence[ModelLike], **keywords: Unpack[InspectKeywords]) -> Inspections:
    """A model's size, total mass, mean length and entropy; with `exact`, as fractions too where they are rational.

    Of several models, or a file of many, each has a row in `models`. `rank` puts the highest entropy first.
    """
    call = Call(keywords, InspectKeywords)
    listed: list[Any] = [model for given in models for model in (given if isinstance(given, list | tuple) else [given])]
    found: list[Model] = []
    for given in listed:
        found += every_model(call, given) if isinstance(given, str | os.PathLike) else as_models(call, given)
    natives = [model._native for model in found]
    return Inspections(_native.inspect(call, natives, len(found) != 1, call.options))


@spelt_out(CountsKeywords)
def counts(source: ModelLike, automaton: ModelLike | None = None, **keywords: Unpack[CountsKeywords]) -> Counts:
    """How often a sentence of the source is expected to use each of its rules or arcs, or those of an automaton."""
    call = Call(keywords, CountsKeywords)
    first, *others = as_models(call, source, *([] if automaton is None else [automaton]))
    return Counts(_native.counts(call, first._native, others[0]._native if others else None, call.options))


@spelt_out(NormalizeKeywords)
def normalize(
    model: ModelLike, *, output: FilePath | None = None, to: Format | None = None, **keywords: Unpack[NormalizeKeywords]
) -> Model:
    """A proper, consistent model in which derivations keep their ratios.

    `locally` first divides weights by their sum for each left side, state or context. `mean_length` first multiplies
    every word by the one factor that gives sentences that mean length.
    """
    call = Call(keywords, NormalizeKeywords)
    [improper] = as_models(call, model)
    proper = _native.normalize(call, improper._native, call.options)
    return saved(call, Model(proper), output, to)


def convert(model: ModelLike, output: FilePath, *, to: Format | None = None, **reading: Unpack[Reading]) -> Written:
    """Writes a model in the format that the file's extension names, or in `to`."""
    [given] = as_models(Call(reading, Reading), model)
    return given.write(output, to, **Call.running(reading))


@spelt_out(InduceKeywords)
def induce(
    *trees: Any, output: FilePath | None = None, to: Format | None = None, **keywords: Unpack[InduceKeywords]
) -> InducedGrammar:
    """The relative-frequency grammar of treebank files, or of trees as strings in brackets or as `nltk.Tree`.

    `terminals` is "words" or "tags". `drop` leaves out nodes with those labels, `parent` adds its parent's label to
    each phrase, and words that occur at most `rare` times become <unk>.
    """
    call = Call(keywords, InduceKeywords)
    listed = [tree for given in trees for tree in ([given] if _is_one_input(given) else given)]
    paths = [
        tree
        for tree in listed
        if isinstance(tree, os.PathLike) or (isinstance(tree, str) and not tree.lstrip().startswith("("))
    ]
    if 0 < len(paths) < len(listed):
        raise InvalidError("give either files or trees, not both")
    texts = [] if paths else ["\n".join(map(str, listed))]
    return saved(call, InducedGrammar(*_native.induce(call, paths, texts, call.options)), output, to)


def _is_one_input(given: object) -> bool:
    return isinstance(given, str) or hasattr(given, "label") or not isinstance(given, Iterable)


@spelt_out(GenerateKeywords)
def generate(
    family: Literal["dyck", "hierarchy", "automaton", "grammar"],
    *,
    output: FilePath | None = None,
    to: Format | None = None,
    **keywords: Unpack[GenerateKeywords],
) -> Model:
    """A Dyck language, or a random hierarchy, automaton or grammar. Each family refuses the others' keywords."""
    call = Call(keywords, GenerateKeywords)
    return saved(call, Model(_native.generate(call, family, call.options)), output, to)


@spelt_out(RunKeywords)
def run(config: FilePath | Mapping[str, Any], **keywords: Unpack[RunKeywords]) -> Report:
    """Runs an experiment, and writes its tables, plots and page to `output`, by default `reports/NAME`.

    `config` is a TOML file, or a dictionary with the same keys, whose NAME is "study". In a dictionary, paths are
    relative to the current folder, a `Model` may stand for a path, and a range or an array for a list.

    A model that fails becomes a row with its reason, and a warning. `shard="2/8"` does only that share of the rows.
    """
    call = Call(keywords, RunKeywords)
    if isinstance(config, Mapping):
        written = ConfigText(config)
        models = [(path, model._native) for path, model in written.models.items()]
        shown, folder, page, failures = _native.run(call, "study.toml", written.text, models, call.options)
    else:
        shown, folder, page, failures = _native.run(call, config, None, [], call.options)
    report = Report(shown)
    report.folder = Path(folder)
    report.page = None if page is None else Path(page)
    report.failures = failures
    for failure in failures:
        call.warn(GramataWarning(failure))
    return report


def example(folder: FilePath, **running: Unpack[Running]) -> Example:
    """Writes a starter experiment and its grammars to a folder."""
    files, config = _native.example(Call(running), folder)
    return Example({"files": [str(file) for file in files], "config": str(config)})
