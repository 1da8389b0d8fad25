"""The keywords that the library declares. `write_options.py` writes this file; do not edit it."""

from collections.abc import Mapping, Sequence
from typing import Literal

from ._running import FilePath, Running

Format = Literal[
    "pcfg",
    "pfa",
    "nltk",
    "jsgf",
    "gr",
    "arpa",
    "fst",
    "fst-acceptor",
    "fst-transducer",
    "fst-backoff",
    "fsg",
    "pautomac",
    "slf",
    "kaldi",
    "mmf",
    "dot",
    "fst-binary",
    "fst-const",
    "k2",
    "weight-first",
    "bitpar",
    "berkeley",
    "openfst",
    "att",
    "fst-vector",
    "fst_acceptor",
    "fst_transducer",
    "fst_backoff",
    "fst_binary",
    "fst_const",
    "weight_first",
    "fst_vector",
]
MethodName = Literal[
    "ngram",
    "strongly-regular",
    "rtn",
    "unfold",
    "search",
    "strongly_regular",
]
CorrectorFeatures = Literal[
    "all",
    "generator",
]
Optimizer = Literal[
    "lbfgs",
    "cg",
    "conjugate-gradient",
    "conjugate_gradient",
]
Objective = Literal[
    "path",
    "ctc",
    "optional-blank",
    "ignored-blank",
    "hamming",
    "levenshtein",
    "g",
    "h",
    "optional_blank",
    "ignored_blank",
]
Search = Literal[
    "auto",
    "exact",
    "three-values",
    "three-values-beam",
    "a-star",
    "plain-beam",
    "beam",
    "astar",
    "three_values",
    "three_values_beam",
    "a_star",
    "plain_beam",
]
Terminals = Literal[
    "tags",
    "words",
]
PriorScheme = Literal[
    "abs",
    "prior",
    "da",
]


class Reading(Running, total=False):
    """The fields of the library's `ReadOptions`, and the keywords of the base class."""

    from_: Format | None
    """The format of the first model, if its name and content do not tell; `gramata help convert` lists the formats."""
    start: str | None
    """The start symbol of a grammar."""
    at: Mapping[str, float] | None
    """The values of the parameters in the weights of a .pcfg or .pfa file, such as p=0.4."""
    lexicon: FilePath | None
    """The lexicon of the first model, if that is a BitPar or Berkeley grammar."""
    symbols: FilePath | None
    """The word table for numeric labels."""
    ignore: str | Sequence[str] | None
    """Words that count as empty, such as a lattice's `<s>`, `</s>` and silences."""
    backoff: str | None
    """The label of back-off arcs in any automaton, such as `<eps>` for OpenGrm's. In OpenFst files the default is
    `#0`."""
    name: str | None
    """The one model to take from a file of many."""
    scale: float | None
    """Multiply every log weight of an automaton or lattice by this."""
    acoustic_scale: float | None
    """Multiply a lattice's acoustic scores by this."""
    lm_scale: float | None
    """Multiply a lattice's language-model scores by this."""
    word_penalty: float | None
    """Add this to the natural log weight of each word, before `scale`."""
    posteriors: bool
    """Weigh an SLF lattice by its links' posteriors, `p=`, and not by their scores."""


class ApproximateKeywords(Reading, total=False):
    """The fields of the library's `ApproximateOptions`, and the keywords of the base class."""

    method: MethodName | None
    """How to build the model; a parameter alone is enough to name its method."""
    order: int | None
    """For ngram: the most words in an n-gram."""
    depth: int | None
    """For unfold: the depth of nesting that is kept exactly."""
    states: int | None
    """Search for the best automaton with at most this number of states."""
    arcs: int | None
    """With `order`, the most n-grams to list; alone, search for the best automaton with at most this number of arcs."""
    unknown: float | None
    """With `order` or `arcs`: the share of each word's probability to leave for words and word orders outside the
    source."""
    steps: int | None
    """For the search: the number of rounds in which it splits and merges states. The default is `40`."""
    seed: int | None
    """For the search: the seed of its random choices. The default is `0`."""
    max_states: int | None
    """The most states that a construction may reach before it is stopped. The default is `100000`."""


class CompareKeywords(Reading, total=False):
    """The fields of the library's `CompareOptions`, and the keywords of the base class."""

    samples: int | None
    """The number of sentences to draw for estimates of entropy and KL, which ambiguous sources and models need."""
    seed: int | None
    """The seed of the drawn sentences. The default is `0`."""
    max_states: int | None
    """The most states that determinising an ambiguous source may take before its exact entropy is given up. The default
    is `100000`."""


class CorrectKeywords(Running, total=False):
    """The fields of the library's `CorrectOptions`, and the keywords of the base class."""

    plain: bool
    """Take the text as plain even if most lines have a tab."""


class CorrectorKeywords(Running, total=False):
    """The fields of the library's `CorrectorOptions`, and the keywords of the base class."""

    order: int | None
    """The order of the n-gram model of words that is estimated from the pairs. The default is `2`."""
    features: CorrectorFeatures | None
    """What the choice among candidates rests on. The default is `all`."""
    optimizer: Optimizer | None
    """How the weights are found. The default is `lbfgs`."""
    iterations: int | None
    """The most steps to take. By default 120."""
    l2: float | None
    """The penalty on the sum of the squared weights. By default 1."""


class CountsKeywords(Reading, total=False):
    """The fields of the library's `CountsOptions`, and the keywords of the base class."""

    exact: bool
    """Also give the source's own counts as fractions, or warn why they have none."""


class CrfKeywords(Running, total=False):
    """The fields of the library's `CrfOptions`, and the keywords of the base class."""

    optimizer: Optimizer | None
    """How the weights are found. The default is `lbfgs`."""
    iterations: int | None
    """The most steps to take. By default 30."""
    l2: float | None
    """The penalty on the sum of the squared weights. By default 0.03."""


class DecodeKeywords(Running, total=False):
    """The fields of the library's `DecodeOptions`, and the keywords of the base class."""

    regex: str | None
    """A pattern that the whole text must match; `(?<name>…)` captures, and `{vocabulary}` is any one word of the
    vocabulary."""
    single_word: bool
    """The text is exactly one word of the vocabulary."""
    open_vocabulary: bool
    """Let any spelling outside the vocabulary through, as the model's `<unk>`. A back-off model that has no `<unk>`
    weighs it as its rarest word."""
    unknown_penalty: float | None
    """Nats taken off for each character of a word outside the vocabulary. By default 1."""
    boost_weight: float | None
    """Nats added for each word of a boosted phrase that the text holds. By default 6."""
    lm_weight: float | None
    """The power to which the model's probabilities are raised. By default 0.9, or 1 for a pattern or a single word."""
    word_bonus: float | None
    """Nats added for each word. By default -0.5 with a model, -3.5 with a vocabulary alone, and 0 for a pattern or a
    single word."""
    blank_penalty: float | None
    """Nats taken off for each blank frame. By default 1 with a model and 0.5 with a vocabulary alone, but 0 if
    `lm_weight` or `word_bonus` is set. The default is also 0 for a pattern, for a single word, and for an objective
    other than path and ctc."""
    prior_weight: float | None
    """Divide by the network's own prior, which is taken to be character frequencies to this power."""
    segment: bool
    """Segment by the pattern's group `(?<word>…)`, list words for each segment, and rescore that confusion network.
    Without a pattern, words are runs of letters. It excludes `single_word`, `top`, `word_bonus`, `prior_weight`,
    `open_vocabulary` and `boost`."""
    objective: Objective | None
    """What makes a text the best. The default is `path`."""
    search: Search | None
    """How to find the best text. The default is `auto`."""
    top: int | None
    """The number of texts to list. The default is `1`."""
    beam: int | None
    """The number of hypotheses that a beam keeps at each frame. The default is `50`."""
    max_states: int | None
    """The most states that a pattern may have. The default is `100000`."""


class EvaluateKeywords(Running, total=False):
    """The fields of the library's `EvaluateOptions`, and the keywords of the base class."""

    hessian: bool
    """Also give the second derivatives."""


class FunctionalKeywords(Running, total=False):
    """The fields of the library's `FunctionalOptions`, and the keywords of the base class."""

    at: Mapping[str, float] | None
    """The parameters' values at the start; other parameters start at 0."""
    fixed: str | Sequence[str] | None
    """The parameters that keep their values at the start."""
    optimizer: Optimizer | None
    """How the parameters are found. The default is `lbfgs`."""
    iterations: int | None
    """The most steps to take. By default 500."""
    l2: float | None
    """The penalty on the sum of the squared parameters, which is taken off the value's logarithm. By default 0."""


class GenerateKeywords(Running, total=False):
    """The fields of the library's `GenerateOptions`, and the keywords of the base class."""

    kinds: int | None
    """For dyck: the number of kinds of bracket, by default 2."""
    depth: int | None
    """For dyck: the depth at which no bracket opens; by default there is none."""
    open: float | None
    """For dyck: the probability that a bracket opens, by default 0.5 with a depth and 0.4 without."""
    symbols: int | None
    """For hierarchy: the number of symbols at each level, by default 8."""
    nonterminals: int | None
    """For grammar: the number of nonterminals, by default 10."""
    states: int | None
    """For automaton: the number of states, by default 10."""
    words: int | None
    """For automaton and grammar: the number of words, by default 10."""
    rules: int | None
    """For hierarchy and grammar: the number of rules for each nonterminal, by default 4."""
    branching: int | None
    """For hierarchy: the number of symbols on a right side, by default 2."""
    levels: int | None
    """For hierarchy: the number of levels of rules, by default 3."""
    targets: int | None
    """For automaton: the most states that a word leads to from one state, by default 1."""
    mean_length: float | None
    """For automaton and grammar: the mean number of words in a sentence, by default 10."""
    seed: int | None
    """The seed of a random family, by default 0."""


class HmmKeywords(Running, total=False):
    """The fields of the library's `HmmOptions`, and the keywords of the base class."""

    states: int | None
    """Ignore any tags, and find this number of states by Baum-Welch. For a text with no tags, the default is 12."""
    iterations: int | None
    """The number of steps of Baum-Welch. The default is `50`."""
    seed: int | None
    """The seed of the random weights that Baum-Welch starts from. The default is `0`."""


class InduceKeywords(Running, total=False):
    """The fields of the library's `InduceOptions`, and the keywords of the base class."""

    terminals: Terminals | None
    """Whether the terminals are the parts of speech or the words. The default is `words`."""
    drop: str | Sequence[str] | None
    """Leave out the nodes with these labels, and all below them."""
    keep_function_tags: bool
    """Keep function tags and indices, as in `NP-SBJ-1`."""
    parent: bool
    """Mark each phrase with its parent's label, as in `NP^S`."""
    rare: int | None
    """Replace by `<unk>` each word that occurs no more often than this. The default is `0`."""


class InspectKeywords(Reading, total=False):
    """The fields of the library's `InspectOptions`, and the keywords of the base class."""

    exact: bool
    """Also give the figures that are rational as fractions."""
    rank: bool
    """Sort many models by entropy, the most uncertain first."""


class IntersectKeywords(Reading, total=False):
    """The fields of the library's `IntersectOptions`, and the keywords of the base class."""

    weighted: bool
    """Multiply in the automaton's weights; without this, every arc weighs 1."""


class NormalizeKeywords(Reading, total=False):
    """The fields of the library's `NormalizeOptions`, and the keywords of the base class."""

    exact: bool
    """Keep the weights as fractions, or fail and say why they have none."""
    locally: bool
    """First divide the weights by their sum for each left side, state or context, as counts need; this changes the
    ratios."""
    mean_length: float | None
    """Give every word one common factor, chosen so that sentences have this mean length."""


class PredictKeywords(Running, total=False):
    """The fields of the library's `PredictOptions`, and the keywords of the base class."""

    top: int | None
    """The number of likeliest next words to list at each position."""
    output: FilePath | None
    """Write every distribution to this .npy file: a row of 64-bit probabilities for each word and for each end."""
    write_labels: FilePath | None
    """Write the names of the distributions' columns to this file, one a line."""


class RunKeywords(Running, total=False):
    """The fields of the library's `RunOptions`, and the keywords of the base class."""

    output: FilePath | None
    """The folder to write. By default it is reports/NAME under the current folder, after the config's name."""
    shard: str | None
    """Compute only every Nth row, starting at the Ith; a later run with no shard merges the results. The rows are kept
    in the folder, and no report is written."""


class SampleKeywords(Reading, total=False):
    """The fields of the library's `SampleOptions`, and the keywords of the base class."""

    seed: int | None
    """The seed; the same seed gives the same sentences. The default is `0`."""
    length: int | range | tuple[int, int] | str | None
    """Draw only sentences of this length, or in this range of lengths, each as likely as it is among those."""
    trees: bool
    """Give the tree that each sentence was drawn by, in Penn brackets."""


class ScoreKeywords(Reading, total=False):
    """The fields of the library's `ScoreOptions`, and the keywords of the base class."""

    derivations: bool
    """Also count each sentence's derivations."""
    trees: bool
    """Also give each sentence's likeliest tree, in Penn brackets. An automaton's trees branch to the right, through its
    states."""


class SpotKeywords(Running, total=False):
    """The fields of the library's `SpotOptions`, and the keywords of the base class."""

    every: bool
    """List each occurrence in an utterance, and not only the best. Occurrences are listed while each leaves the best
    path at least a thousandth of its probability. The measures then count occurrences, and not utterances."""
    top: int | None
    """The number of best matches to keep; the measures count all matches."""
    prior: PriorScheme | None
    """How a language model counts in a keyword's score. The default is `abs`."""
    prior_weight: float | None
    """For the scheme da, the power of the character frequencies that a score is divided by. By default 0.5."""
    normalize: bool
    """Divide by the sum over the ten likeliest words on the same frames; otherwise the score is per frame."""
    objective: Objective | None
    """Whether a keyword's score comes from its best alignment or from all of them. The default is `path`."""
    separators: str | None
    """The characters, besides a space, that may stand next to a keyword. The default is `-()".,;:!?`."""
    separator_threshold: float | None
    """Reject a match if a separator beside it is less likely than this. The default is `0.001`."""


class TrainGrammarKeywords(Reading, total=False):
    """The fields of the library's `TrainGrammarOptions`, and the keywords of the base class."""

    iterations: int | None
    """The number of rounds of inside-outside. By default, training ends when a round gains under 1e-5 nats a word, or
    after 50."""
    prior: float | None
    """Add this to each rule's expected count, so that rules which the sentences never use stay possible. The default is
    `0`."""
