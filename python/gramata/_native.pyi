"""The native module. Only the package calls it: `call` is a `Call`, and an option that is `None` keeps its default."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, final

from typing_extensions import Self

from ._calls import Call
from ._running import FilePath

_Options: TypeAlias = Mapping[str, Any]
_Sentences: TypeAlias = list[list[str]]
_Rule: TypeAlias = tuple[str, list[tuple[str, bool]], float]
_Arc: TypeAlias = tuple[str, str, str | None, float]
_Array: TypeAlias = tuple[str, bytes, int, str | None]
_Tokens: TypeAlias = FilePath | list[list[list[str]]]
_Network: TypeAlias = tuple[str, FilePath | Callable[[_Sentences], bytes]]

__all__ = [
    "VERSION",
    "Corrector",
    "Decoder",
    "Functional",
    "Model",
    "Predictor",
    "Prefix",
    "PreparedSource",
    "Recognition",
    "Scorer",
    "Shown",
    "Tagger",
    "approximate",
    "counts",
    "declarations",
    "example",
    "fit",
    "generate",
    "induce",
    "inspect",
    "intersect",
    "main",
    "names_logits",
    "normalize",
    "panic",
    "read_labels",
    "read_sentences",
    "run",
    "sample",
    "train_grammar",
]

VERSION: str

def declarations() -> str: ...

@final
class Shown:
    """A result as JSON, as text, and perhaps as HTML."""

    @property
    def json(self) -> str: ...
    @property
    def html(self) -> str | None: ...
    def value(self, key: str) -> str: ...
    def text(self) -> str: ...

@final
class Model:
    """A grammar, an automaton, a back-off model or an HMM. A rule's symbols come with whether each is a word."""

    @staticmethod
    def read(call: Call, path: FilePath, reading: _Options, is_later: bool = False) -> Model: ...
    @staticmethod
    def read_all(call: Call, path: FilePath, reading: _Options) -> list[Model]: ...
    @staticmethod
    def parse(call: Call, name: str, text: str, reading: _Options) -> Model: ...
    @staticmethod
    def from_rules(call: Call, name: str, start: str, rules: list[_Rule], is_weighted: bool) -> Model: ...
    @staticmethod
    def from_arcs(
        call: Call, name: str, starts: list[tuple[str, float]], arcs: list[_Arc], finals: list[tuple[str, float]]
    ) -> Model: ...
    @staticmethod
    def from_tensors(call: Call, name: str, root: bytes, binary: bytes, lexical: bytes, words: list[str]) -> Model: ...
    @staticmethod
    def from_bytes(bytes: bytes) -> Model: ...
    def to_bytes(self) -> bytes: ...
    def named(self, name: str) -> Model: ...
    def to_text(self, call: Call, keywords: _Options) -> str: ...
    def write(self, call: Call, path: FilePath, keywords: _Options) -> str: ...
    def to_html(self) -> str: ...
    def size(self) -> str: ...
    def name(self) -> str: ...
    def kind(self) -> str: ...
    def vocabulary(self) -> list[str]: ...
    def start_symbol(self) -> str | None: ...
    def rules(self) -> list[_Rule]: ...
    def arcs(self) -> list[_Arc]: ...
    def starts(self) -> list[tuple[str, float]]: ...
    def finals(self) -> list[tuple[str, float]]: ...
    def ngrams(self) -> list[tuple[list[str], float, float]]: ...

@final
class PreparedSource:
    """A source with its sums, its entropy and any sample."""

    def __new__(cls, call: Call, source: Model, keywords: _Options) -> Self: ...
    def inspection(self) -> Shown: ...
    def compare(
        self, call: Call, models: list[Model | _Network], text: _Sentences, labels: list[str], goes_on: bool
    ) -> Shown: ...

@final
class Scorer:
    """A model that is ready to score sentences."""

    def __new__(cls, call: Call, model: Model, keywords: _Options) -> Self: ...
    def score(self, call: Call, sentences: _Sentences) -> Shown: ...

@final
class Predictor:
    """A source that is ready to tell the next word. Rows are the bytes of 64-bit floats."""

    def __new__(cls, call: Call, model: Model) -> Self: ...
    def words(self) -> list[str]: ...
    def start(self) -> Prefix: ...
    def rows(self, call: Call, sentence: list[str]) -> bytearray: ...
    def predict(self, call: Call, sentences: _Sentences, keywords: _Options) -> Shown: ...

@final
class Prefix:
    """Some words that a sentence can begin with."""

    def advance(self, word: str) -> float: ...
    def fork(self) -> Prefix: ...
    def probabilities(self) -> bytearray: ...
    def entropy_bits(self) -> float: ...
    def log2_probability(self) -> float: ...
    def words(self) -> list[str]: ...

@final
class Recognition:
    """Matrices with their labels and constraints. An array is its name, its bytes, its columns and its transcript."""

    def __new__(cls, call: Call, arrays: list[_Array], files: _Options, given: _Options) -> Self: ...
    def spot(self, call: Call, phrases: Sequence[str] | FilePath, keywords: _Options) -> Shown: ...

@final
class Decoder:
    """Labels and constraints that are ready for matrices."""

    def __new__(cls, call: Call, inputs: Recognition, keywords: _Options) -> Self: ...
    def decode(
        self, call: Call, batch: Recognition | list[_Array], networks: FilePath | None, goes_on: bool
    ) -> Shown: ...

@final
class Tagger:
    """A CRF or an HMM. Training also gives its figures, as JSON."""

    @staticmethod
    def train_crf(call: Call, data: _Tokens, keywords: _Options) -> tuple[Tagger, str]: ...
    @staticmethod
    def train_hmm(call: Call, data: _Tokens, keywords: _Options) -> tuple[Tagger, str]: ...
    @staticmethod
    def read(call: Call, path: FilePath) -> Tagger: ...
    def write(self, call: Call, path: FilePath) -> None: ...
    def tag(self, call: Call, data: _Tokens, output: FilePath | None) -> Shown: ...

@final
class Corrector:
    """A corrector of noisy text."""

    @staticmethod
    def train(
        call: Call, data: FilePath | list[list[tuple[str, str]]], models: list[FilePath], keywords: _Options
    ) -> tuple[Corrector, str]: ...
    @staticmethod
    def read(call: Call, path: FilePath) -> Corrector: ...
    def write(self, call: Call, path: FilePath) -> None: ...
    def correct(self, call: Call, data: FilePath | list[str], keywords: _Options) -> Shown: ...

@final
class Functional:
    """An automaton whose weights are expressions over parameters."""

    @staticmethod
    def read(call: Call, path: FilePath) -> Functional: ...
    @staticmethod
    def parse(call: Call, name: str, text: str) -> Functional: ...
    def write(self, call: Call, path: FilePath) -> None: ...
    def evaluate(self, call: Call, at: list[tuple[str, float]], keywords: _Options) -> Shown: ...
    def derive(self, call: Call, by: str) -> tuple[Functional, str]: ...
    def train(self, call: Call, denominator: Functional | None, keywords: _Options) -> tuple[Functional, str]: ...

def inspect(call: Call, models: list[Model], goes_on: bool, keywords: _Options) -> Shown:
    """The figures of models. Without `goes_on`, a failure is raised."""

def counts(call: Call, source: Model, model: Model | None, keywords: _Options) -> Shown:
    """Expected counts."""

def normalize(call: Call, model: Model, keywords: _Options) -> Model:
    """The proper, consistent model."""

def sample(call: Call, model: Model, keywords: _Options) -> tuple[list[str], list[str] | None]:
    """Sentences, and perhaps their trees."""

def induce(call: Call, paths: list[FilePath], texts: list[str], keywords: _Options) -> tuple[Model, str]:
    """A grammar from files of trees, or else from texts, with its figures as JSON."""

def train_grammar(call: Call, grammar: Model, sentences: _Sentences, keywords: _Options) -> tuple[Model, str]:
    """The trained grammar, with its figures as JSON."""

def approximate(call: Call, source: Model | PreparedSource, keywords: _Options) -> tuple[Model, str]:
    """The fitted model, with its figures as JSON."""

def fit(call: Call, source: Model | PreparedSource, model: Model, keywords: _Options) -> tuple[Model, str]:
    """The fitted model, with its figures as JSON."""

def intersect(call: Call, grammar: Model, automaton: Model, keywords: _Options) -> Model:
    """The Bar-Hillel grammar."""

def generate(call: Call, family: str, keywords: _Options) -> Model:
    """A source of a family."""

def run(
    call: Call, path: FilePath, text: str | None, models: list[tuple[str, Model]], keywords: _Options
) -> tuple[Shown, Path, Path | None, list[str]]:
    """An experiment's results, folder, page and failures. The config is the file `path`, unless `text` is given."""

def example(call: Call, folder: FilePath) -> tuple[list[Path], Path]:
    """The starter's files, and the config among them."""

def read_sentences(call: Call, path: FilePath, model: Model | None) -> _Sentences:
    """A file of sentences, split as the model's words need."""

def read_labels(call: Call, path: FilePath) -> list[str]:
    """The names of a network's columns."""

def names_logits(path: FilePath) -> bool:
    """Whether a file is named as logits are."""

def main(arguments: list[str]) -> int:
    """Runs the program, and returns its exit status."""

def panic(call: Call) -> None:
    """Panics, for the test of what then happens."""
