"""Models: from files, text, rules, NLTK and tensors, and back."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from . import _native
from ._arrays import as_array, as_labels, to_bytes
from ._calls import Call
from ._figures import Figures
from ._options import Format, Reading
from ._running import FilePath, Running
from .errors import InvalidError
from .results import Written

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Kind = TypeVar("_Kind", bound="Model")


class Word(str):
    """A symbol that is a terminal, even if a nonterminal has its name."""


class Nonterminal(str):
    """A symbol that is a nonterminal, even if it has no rule."""


class Rule(NamedTuple):
    """A rule of a grammar."""

    lhs: str
    rhs: tuple[str, ...]
    """The symbols of the right side. Each is a `Word` or a `Nonterminal`."""
    weight: float


class Arc(NamedTuple):
    """An arc of an automaton."""

    from_: str
    to: str
    word: str | None
    """The word that the arc reads, or `None` for an empty arc."""
    weight: float


class Ngram(NamedTuple):
    """An n-gram that a back-off model lists."""

    words: tuple[str, ...]
    ln_probability: float
    ln_backoff: float


class Model(Figures):
    """A grammar, an automaton, a back-off model or an HMM. It never changes.

    `read`, `parse` and the static methods here make one. Wherever a function takes a model, a file's path or an NLTK
    grammar will do too.
    """

    def __init__(self, native: _native.Model, figures: str | dict[str, Any] = "{}") -> None:
        if not isinstance(native, _native.Model):
            raise TypeError(
                "a model comes from `gramata.read`, `gramata.parse`, or a method such as `Model.from_rules`"
            )
        self._native = native
        self._json = figures

    @staticmethod
    def from_rules(rules: Iterable[Sequence[Any]], start: str | None = None, name: str = "grammar") -> Model:
        """A grammar from rules such as `("S", ["a", "S"], 0.4)`. Without any weights, it is uniform.

        A symbol is a nonterminal if it is some rule's left side, unless it is a `Word` or a `Nonterminal`. The start
        symbol is by default the first left side.
        """
        listed = [tuple(rule) for rule in rules]
        if {len(rule) for rule in listed} not in ({2}, {3}):
            raise InvalidError("each rule is (left side, right side, weight), or each is (left side, right side)")
        left_sides = {rule[0] for rule in listed}

        def is_word(symbol: str) -> bool:
            return isinstance(symbol, Word) or not (isinstance(symbol, Nonterminal) or symbol in left_sides)

        plain = []
        for lhs, rhs, *weight in listed:
            symbols = [(symbol, is_word(symbol)) for symbol in (rhs.split() if isinstance(rhs, str) else rhs)]
            plain.append((lhs, symbols, float(weight[0]) if weight else 1.0))
        return Model(_native.Model.from_rules(Call({}), name, start or listed[0][0], plain, len(listed[0]) == 3))

    @staticmethod
    def from_arcs(
        starts: str | Iterable[str] | Mapping[str, float],
        arcs: Iterable[tuple[str, str, str | None, float]],
        finals: str | Iterable[str] | Mapping[str, float],
        name: str = "automaton",
    ) -> Model:
        """An automaton from arcs such as `("p", "q", "a", 0.4)`.

        `starts` and `finals` are each one state, a list or set of states of weight 1, or a dictionary of weights.
        """

        def weighted(states: str | Iterable[str] | Mapping[str, float]) -> list[tuple[str, float]]:
            if isinstance(states, Mapping):
                return [(str(state), weight) for state, weight in states.items()]
            # A string is one state, and so is a tuple that an arc has for a state.
            if isinstance(states, str) or not isinstance(states, Iterable) or str(states) in named:
                return [(str(states), 1.0)]
            return [(state, 1.0) for state in sorted(set(map(str, states)))]

        plain = [(str(from_), str(to), word, weight) for from_, to, word, weight in arcs]
        named = {state for arc in plain for state in arc[:2]}
        return Model(_native.Model.from_arcs(Call({}), name, weighted(starts), plain, weighted(finals)))

    @staticmethod
    def from_tensors(
        root: Any,
        binary: Any,
        lexical: Any,
        words: Sequence[str] | Mapping[str, int] | None = None,
        name: str = "neural PCFG",
    ) -> Model:
        """A grammar from the rule tensors of a neural PCFG with N nonterminals, T preterminals and V words.

        `root` has the shape (N,), `binary` (N, N + T, N + T) with the nonterminals first, and `lexical` (T, V). They
        hold probabilities, or if any entry is negative, their natural logarithms. Without `words`, each word is named
        by its index.
        """
        tensors = [as_array(tensor) for tensor in (root, binary, lexical)]
        shapes = [tensor.shape for tensor in tensors]
        if [len(shape) for shape in shapes] != [1, 3, 2] or shapes[1][1] != shapes[1][2]:
            raise InvalidError(f"the shapes must be (N,), (N, N + T, N + T) and (T, V), not {shapes}")
        listed = [str(number) for number in range(shapes[2][1])] if words is None else as_labels(words)
        if len(listed) != shapes[2][1]:
            raise InvalidError(f"there are {len(listed)} words, but the lexical rules have {shapes[2][1]} columns")
        of_root, of_binary, of_lexical = map(to_bytes, tensors)
        return Model(_native.Model.from_tensors(Call({}), name, of_root, of_binary, of_lexical, listed))

    @staticmethod
    def from_nltk(grammar: Any, name: str = "grammar") -> Model:
        """A grammar from an `nltk.PCFG`, or without weights from an `nltk.CFG`."""
        import nltk

        def symbol(given: Any) -> str:
            return Nonterminal(given) if isinstance(given, nltk.Nonterminal) else Word(given)

        rules = []
        for rule in grammar.productions():
            weight = [rule.prob()] if hasattr(rule, "prob") else []
            rules.append((symbol(rule.lhs()), [symbol(part) for part in rule.rhs()], *weight))
        return Model.from_rules(rules, symbol(grammar.start()), name)

    def to_nltk(self) -> Any:
        """This grammar as an `nltk.PCFG`. NLTK takes only a proper one; `normalize` makes it so."""
        import nltk

        if self.start_symbol is None:
            raise InvalidError(f"{self.name} is not a grammar, and only a grammar can be converted to NLTK")
        productions = []
        for lhs, rhs, weight in self.rules:
            symbols = [str(part) if isinstance(part, Word) else nltk.Nonterminal(str(part)) for part in rhs]
            productions.append(nltk.ProbabilisticProduction(nltk.Nonterminal(lhs), symbols, prob=weight))
        try:
            return nltk.PCFG(nltk.Nonterminal(self.start_symbol), productions)
        except ValueError as cause:
            raise InvalidError(f"NLTK refuses {self.name}: {cause}; `normalize` it first") from cause

    def to_text(self, to: Format | None = None, **running: Unpack[Running]) -> str:
        """The model as text in a format, such as "pcfg", "jsgf", "arpa" or "fst"; by default in its native one."""
        return self._native.to_text(Call(running), {"to": to})

    def write(self, output: FilePath, to: Format | None = None, **running: Unpack[Running]) -> Written:
        """Writes the model whole or not at all, in the format `to`, or else in the one that the extension names."""
        return Written(self._native.write(Call(running), output, {"to": to}))

    def named(self: _Kind, name: str) -> _Kind:
        """A copy of this model that tables call `name`."""
        return type(self)(self._native.named(name), self._json)

    @property
    def name(self) -> str:
        """The model's name in tables."""
        return self._native.name()

    @property
    def kind(self) -> str:
        """One of "grammar", "automaton", "ngram" and "hmm"."""
        return self._native.kind()

    @property
    def size(self) -> Written:
        """The model's numbers of rules, states, arcs and n-grams."""
        return Written(self._native.size())

    @property
    def states(self) -> int | None:
        """The number of an automaton's states, or of a back-off model's contexts."""
        return self.size.states

    @property
    def nonterminals(self) -> int | None:
        """The number of a grammar's nonterminals."""
        return self.size.nonterminals

    @property
    def order(self) -> int | None:
        """The most words in a back-off model's n-grams."""
        return self.size.order

    @property
    def words(self) -> list[str]:
        """The model's terminals. Those of a back-off model include the markers `<s>` and `</s>`."""
        return self._native.vocabulary()

    @property
    def start_symbol(self) -> str | None:
        """A grammar's start symbol."""
        return self._native.start_symbol()

    @property
    def rules(self) -> list[Rule]:
        """A grammar's rules, in order."""
        return [
            Rule(lhs, tuple(Word(name) if is_word else Nonterminal(name) for name, is_word in rhs), weight)
            for lhs, rhs, weight in self._native.rules()
        ]

    @property
    def arcs(self) -> list[Arc]:
        """An automaton's arcs, in order."""
        return [Arc(*arc) for arc in self._native.arcs()]

    @property
    def starts(self) -> dict[str, float]:
        """An automaton's start states, with their weights."""
        return dict(self._native.starts())

    @property
    def finals(self) -> dict[str, float]:
        """An automaton's final states, with their weights."""
        return dict(self._native.finals())

    @property
    def ngrams(self) -> list[Ngram]:
        """The n-grams that a back-off model lists."""
        return [Ngram(tuple(words), *weights) for words, *weights in self._native.ngrams()]

    def __repr__(self) -> str:
        sizes = [
            f"{count} {unit}" for unit in ("rules", "states", "arcs") if (count := getattr(self.size, unit)) is not None
        ]
        return f"<gramata.Model {self.name!r}: {', '.join([self.kind, *sizes])}>"

    def _repr_html_(self) -> str:
        return self._native.to_html()

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), self._native.to_bytes(), self._json)


def _unpickled(kind: type[_Kind], stored: bytes, figures: str | dict[str, Any]) -> _Kind:
    return kind(_native.Model.from_bytes(stored), figures)


class Fit(Model):
    """A model with the weights that minimise KL from some source, and its figures against that source."""

    cross_entropy_bits: float | None
    coverage: float | None
    covered_cross_entropy_bits: float | None
    significant_digits: int | None
    unknown_share: float | None
    unknown_cost_bits: float | None


class TrainedGrammar(Model):
    """A grammar with the weights that it has learnt, and how the training went. Likelihoods are in nats."""

    sentences: int
    skipped: int
    iterations: int
    converged: bool
    log_likelihood: float
    log_likelihoods: list[float]
    initial_log_likelihood: float


class InducedGrammar(Model):
    """A grammar that was read off trees."""

    trees: int


class _NltkGrammar(Protocol):
    def productions(self) -> Any: ...


ModelLike = Model | FilePath | _NltkGrammar
# The reading options that apply only to the first model of a call.
_OF_THE_FIRST = ("from_", "start", "lexicon")


def is_path(given: object) -> bool:
    return isinstance(given, str | os.PathLike)


def as_models(call: Call, *given: ModelLike) -> list[Model]:
    """Each given model as a `Model`. A path is read with the call's reading options."""
    unused = [
        key
        for key, value in call.reading.items()
        if value is not None and not any(map(is_path, given[:1] if key in _OF_THE_FIRST else given))
    ]
    if unused:
        raise InvalidError(f"the option `{unused[0]}` is for reading a file; pass it to `read` or `parse`")
    models = []
    for position, model in enumerate(given):
        if isinstance(model, str | os.PathLike):
            models.append(Model(_native.Model.read(call, model, call.reading, is_later=position > 0)))
        elif isinstance(model, Model):
            models.append(model)
        elif hasattr(model, "productions"):
            models.append(Model.from_nltk(model))
        else:
            raise TypeError(f"a model, a file's path or an NLTK grammar is needed, not {type(model).__name__}")
    return models


def saved(call: Call, model: _Kind, output: FilePath | None, to: Format | None) -> _Kind:
    """Returns the model, after writing it to `output` if that is given."""
    if output is not None:
        model._native.write(call, output, {"to": to})
    return model


def read(path: FilePath, **reading: Unpack[Reading]) -> Model:
    """Reads a model in any format, which is told by its extension and then by its content."""
    call = Call(reading, Reading)
    return Model(_native.Model.read(call, path, call.reading))


def read_all(path: FilePath, **reading: Unpack[Reading]) -> list[Model]:
    """Reads every model of a file of many, such as an archive of lattices."""
    return every_model(Call(reading, Reading), path)


def every_model(call: Call, path: FilePath) -> list[Model]:
    return [Model(model) for model in _native.Model.read_all(call, path, call.reading)]


def parse(text: str, file_name: str = "model", **reading: Unpack[Reading]) -> Model:
    """Reads a model from text, as if that were a file of this name."""
    call = Call(reading, Reading)
    return Model(_native.Model.parse(call, file_name, text, call.reading))
