"""Approximates probabilistic grammars by finite automata, and says exactly how many bits each loses.

>>> import gramata
>>> grammar = gramata.parse("S -> 'a' S 'b' [2/5] | 'c' [3/5]")
>>> bigram = gramata.approximate(grammar, order=2)
>>> round(gramata.compare(grammar, bigram).kl_bits, 4)
1.6183

Each command of the program is a function of the same name. Its flags are keyword arguments, and its JSON keys are
attributes of the result, whose classes are in `gramata.results`. Every function also takes the keywords of `Running`,
and one that reads a model's file those of `Reading`. Sentences are lists of words, and infinity is `math.inf`.
"""

from . import _native, results
from ._figures import Result
from ._options import Reading
from ._running import Running, Stage
from .analysis import convert, counts, example, generate, induce, inspect, normalize, run
from .comparing import PreparedSource, approximate, compare, fit, intersect
from .errors import (
    AmbiguousError,
    DivergentError,
    EmptyLanguageError,
    Error,
    FileError,
    FormatError,
    GramataWarning,
    InternalError,
    InvalidError,
    MissingFileError,
    NotConvergedError,
    TooLargeError,
)
from .learning import (
    Corrector,
    Functional,
    Tagger,
    correct,
    derive,
    evaluate,
    tag,
    train,
    train_corrector,
    train_crf,
    train_functional,
    train_hmm,
)
from .model import (
    Arc,
    Fit,
    InducedGrammar,
    Model,
    Ngram,
    Nonterminal,
    Rule,
    TrainedGrammar,
    Word,
    parse,
    read,
    read_all,
)
from .recognition import Decoder, Decoding, Spotting, decode, spot
from .sentences import Predictor, Prefix, Scorer, predict, read_sentences, sample, score, train_grammar

__version__ = _native.VERSION
__all__ = [
    "AmbiguousError",
    "Arc",
    "Corrector",
    "Decoder",
    "Decoding",
    "DivergentError",
    "EmptyLanguageError",
    "Error",
    "FileError",
    "Fit",
    "FormatError",
    "Functional",
    "GramataWarning",
    "InducedGrammar",
    "InternalError",
    "InvalidError",
    "MissingFileError",
    "Model",
    "Ngram",
    "Nonterminal",
    "NotConvergedError",
    "Predictor",
    "Prefix",
    "PreparedSource",
    "Reading",
    "Result",
    "Rule",
    "Running",
    "Scorer",
    "Spotting",
    "Stage",
    "Tagger",
    "TooLargeError",
    "TrainedGrammar",
    "Word",
    "approximate",
    "compare",
    "convert",
    "correct",
    "counts",
    "decode",
    "derive",
    "evaluate",
    "example",
    "fit",
    "generate",
    "induce",
    "inspect",
    "intersect",
    "normalize",
    "parse",
    "predict",
    "read",
    "read_all",
    "read_sentences",
    "results",
    "run",
    "sample",
    "score",
    "spot",
    "tag",
    "train",
    "train_corrector",
    "train_crf",
    "train_functional",
    "train_grammar",
    "train_hmm",
]
