"""One model and text: drawing it, scoring it, predicting it and learning from it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Array, from_buffer
from ._calls import Call, spelt_out
from ._options import Format, PredictKeywords, Reading, SampleKeywords, ScoreKeywords, TrainGrammarKeywords
from ._running import FilePath, Running
from .errors import MissingFileError
from .model import Model, ModelLike, TrainedGrammar, as_models, saved
from .results import Predictions, Samples, Scores

if TYPE_CHECKING:
    from typing_extensions import Unpack

Sentence = Sequence[str] | str
"""A list of words, or a string with spaces between them."""
Text = Iterable[Sentence] | FilePath
"""Sentences, or the path of a file of them."""


def as_words(sentence: Sentence) -> list[str]:
    words = sentence.split() if isinstance(sentence, str) else list(sentence)
    if words and not isinstance(words[0], str):
        raise TypeError(f"a sentence is a list of words as strings, and {words[0]!r} is none")
    return words


def as_sentences(call: Call, text: Text, model: Model | None) -> list[list[str]]:
    if isinstance(text, str) and " " in text and not os.path.exists(text):
        raise MissingFileError(f"{text}: there is no such file; sentences go in a list, even if there is just one")
    if isinstance(text, str | os.PathLike):
        return _native.read_sentences(call, text, None if model is None else model._native)
    return [as_words(sentence) for sentence in text]


def read_sentences(path: FilePath, **running: Unpack[Running]) -> list[list[str]]:
    """Reads a file with a sentence on each line, or a PAutomaC sample."""
    return as_sentences(Call(running), path, None)


@spelt_out(SampleKeywords)
def sample(
    model: ModelLike, samples: int | None = None, *, output: FilePath | None = None, **keywords: Unpack[SampleKeywords]
) -> Samples:
    """Draws `samples` sentences, 10 by default, from a model's weights divided by their total.

    With `length` they are drawn exactly from the distribution given that length. A pair, or "5..10", has both of its
    ends. With `trees`, the result has those too.
    """
    call = Call(keywords, SampleKeywords)
    [source] = as_models(call, model)
    options = dict(call.options, samples=samples, output=output)
    sentences, their_trees = _native.sample(call, source._native, options)
    drawn = Samples(sentence.split(" ") if sentence else [] for sentence in sentences)
    drawn.trees = their_trees
    return drawn


class Scorer:
    """A model that is ready to score any number of sentences, from any thread. Its weights count as written."""

    @spelt_out(ScoreKeywords)
    def __init__(self, model: ModelLike, **keywords: Unpack[ScoreKeywords]) -> None:
        call = Call(keywords, ScoreKeywords)
        [self._model] = as_models(call, model)
        self._options = call.options
        self._native = _native.Scorer(call, self._model._native, self._options)

    def score(self, sentences: Text, **running: Unpack[Running]) -> Scores:
        """As the function `score`."""
        call = Call(running)
        return Scores(self._native.score(call, as_sentences(call, sentences, self._model)))

    def __getstate__(self) -> dict[str, Any]:
        return dict(model=self._model, **self._options)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Scorer.__init__(self, **state, quiet=True)


@spelt_out(ScoreKeywords)
def score(model: ModelLike, sentences: Text, **keywords: Unpack[ScoreKeywords]) -> Scores:
    """The probability of each sentence, summed over its derivations; if asked, their number and the likeliest tree."""
    return Scorer(model, **keywords).score(sentences, **Call.running(keywords))


class Predictor:
    """The exact distribution of the next word after any prefix, from any thread.

    The model's weights are divided by their total. It may be any grammar, automaton or back-off model.
    """

    def __init__(self, model: ModelLike, **reading: Unpack[Reading]) -> None:
        call = Call(reading, Reading)
        [self._model] = as_models(call, model)
        self._native = _native.Predictor(call, self._model._native)
        self._words = self._native.words()

    @property
    def words(self) -> list[str]:
        """The columns of every distribution: the words that sentences can have, and last "</s>" for the end."""
        return self._words

    def rows(self, sentence: Sentence) -> Array:
        """A row of probabilities before each word, and one before the end.

        They are NaN once it has left the language.
        """
        rows = self._native.rows(Call({"threads": 1}), as_words(sentence))
        return from_buffer(rows).reshape(-1, len(self._words))

    def next(self, prefix: Sentence = ()) -> Array:
        """The probabilities after a prefix. If no sentence begins so, it raises `InvalidError`."""
        return self.start(prefix).probabilities

    def start(self, prefix: Sentence = ()) -> Prefix:
        """A prefix that goes on word by word."""
        started = Prefix(self, self._native.start())
        for word in as_words(prefix):
            started.advance(word)
        return started

    @spelt_out(PredictKeywords)
    def predict(self, sentences: Text, **keywords: Unpack[PredictKeywords]) -> Predictions:
        """As the function `predict`."""
        call = Call(keywords, PredictKeywords)
        return Predictions(self._native.predict(call, as_sentences(call, sentences, self._model), call.options))

    def __getstate__(self) -> Model:
        return self._model

    def __setstate__(self, model: Model) -> None:
        Predictor.__init__(self, model, quiet=True)


class Prefix:
    """Some words that a sentence can begin with. `Predictor.start` makes one. It is for one thread at a time."""

    def __init__(self, predictor: Predictor, native: _native.Prefix) -> None:
        self._predictor = predictor
        self._native = native

    def advance(self, word: str) -> float:
        """Reads a word, and returns its surprisal in bits.

        An impossible one raises `InvalidError`, and changes nothing.
        """
        return self._native.advance(word)

    def fork(self) -> Prefix:
        """A copy that shares the work so far, and goes on by itself."""
        return Prefix(self._predictor, self._native.fork())

    @property
    def probabilities(self) -> Array:
        """Of each of the predictor's words coming next."""
        return from_buffer(self._native.probabilities())

    @property
    def entropy_bits(self) -> float:
        """The entropy of that distribution."""
        return self._native.entropy_bits()

    @property
    def log2_probability(self) -> float:
        """Of the probability that a sentence begins with these words."""
        return self._native.log2_probability()

    @property
    def words(self) -> list[str]:
        """The words so far."""
        return self._native.words()

    def __repr__(self) -> str:
        return f"<gramata.Prefix {' '.join(self.words)!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Predictor.start, (self._predictor, self.words)


class _PredictKeywords(PredictKeywords, Reading):
    """The function `predict` also reads its model."""


@spelt_out(_PredictKeywords)
def predict(model: ModelLike, sentences: Text, **keywords: Unpack[_PredictKeywords]) -> Predictions:
    """The exact surprisal and entropy at each word and end of some sentences, and the `top` likeliest next words.

    `output` streams every distribution to a `.npy` file, and `write_labels` writes the names of its columns.
    """
    call = Call(keywords, _PredictKeywords)
    [source] = as_models(call, model)
    running = Call.running(keywords)
    return Predictor(source, **running).predict(sentences, **{**call.options, **running})


@spelt_out(TrainGrammarKeywords)
def train_grammar(
    grammar: ModelLike,
    sentences: Text,
    *,
    output: FilePath | None = None,
    to: Format | None = None,
    **keywords: Unpack[TrainGrammarKeywords],
) -> TrainedGrammar:
    """Learns a grammar's weights from plain sentences by inside-outside, starting from its own.

    Without `iterations`, it ends when a round gains under 1e-5 nats a word, or after 50. `prior` is added to each
    count.
    """
    call = Call(keywords, TrainGrammarKeywords)
    [model] = as_models(call, grammar)
    text = as_sentences(call, sentences, model)
    trained = _native.train_grammar(call, model._native, text, call.options)
    return saved(call, TrainedGrammar(*trained), output, to)
