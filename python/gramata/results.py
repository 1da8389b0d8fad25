"""What the commands find. Attributes are the program's JSON keys; entropies are in bits, and infinity is `math.inf`."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any, ClassVar

from ._arrays import Array
from ._figures import Result


class ExactFigures(Result):
    """Figures as fractions, such as "7/3", where they are rational."""

    total_mass: str | None
    expected_sentence_length: str | None
    expected_derivation_length: str | None


class Inspection(Result):
    """The figures of one model."""

    name: str
    kind: str
    rules: int | None
    nonterminals: int | None
    terminals: int | None
    states: int | None
    arcs: int | None
    order: int | None
    ngrams: list[int] | None
    proper: bool | None
    consistent: bool | None
    self_embedding: bool | None
    deterministic: bool | None
    unambiguous: bool | None
    left_to_right: bool | None
    total_mass: float | None
    ln_total_mass: float | None
    spectral_radius: float | None
    expected_sentence_length: float | None
    expected_derivation_length: float | None
    derivational_entropy_bits: float | None
    state_entropy_bits: float | None
    derivational_entropy_lower_bits: float | None
    derivational_entropy_upper_bits: float | None
    derivational_entropy_standard_error_bits: float | None
    best_path: str | None
    best_path_probability: float | None
    best_path_ln_probability: float | None
    entropy_bits: float | None
    significant_digits: int | None
    entropy_estimate_bits: float | None
    entropy_standard_error_bits: float | None
    exact: ExactFigures | None
    notes: list[str]
    length_probabilities: Array | None
    """The probability of each sentence length, from 0. Only a report's source has it."""


class Inspections(Inspection):
    """The figures of several models. If there is just one model, its figures are also attributes of this result."""

    _tables: ClassVar[tuple[str, ...]] = ("models",)
    _only: ClassVar[str | None] = "models"
    models: list[Inspection]


class Written(Result):
    """The kind and size of a model, such as one that was written to a file."""

    kind: str
    rules: int | None
    nonterminals: int | None
    order: int | None
    ngrams: list[int] | None
    states: int | None
    arcs: int | None


class Count(Result):
    """How often a rule, an arc, a start or final state, or an n-gram is expected in a sentence."""

    rule: str | None
    from_: str | None
    to: str | None
    word: str | None
    state: str | None
    ngram: str | None
    weight: float | None
    count: float
    exact: str | None


class Counts(Result):
    """Expected counts, in the order of the model's file."""

    _tables: ClassVar[tuple[str, ...]] = ("rules", "ngrams", "arcs")
    coverage: float | None
    rules: list[Count] | None
    ngrams: list[Count] | None
    starts: list[Count] | None
    arcs: list[Count] | None
    finals: list[Count] | None


class PositionLoss(Result):
    """A model's loss at one position, over the sentences that reach it."""

    sentences: int
    kl_bits: float
    standard_error_bits: float | None


class SentenceLoss(Result):
    """A network's loss along one sentence."""

    kl_bits: float
    word_kl_bits: Array


class Comparison(Result):
    """One model against a source, in bits a sentence."""

    name: str
    states: int | None
    arcs: int | None
    deterministic: bool | None
    coverage: float | None
    cross_entropy_bits: float | None
    covered_cross_entropy_bits: float | None
    perplexity: float | None
    kl_bits: float | None
    """The exact KL divergence. It is known if the entropy of the source's sentences is, or if it is infinite."""
    kl_lower_bound_bits: float | None
    kl_estimate_bits: float | None
    kl_standard_error_bits: float | None
    rejected_example: str | None
    residual: float | None
    multiplications: int | None
    significant_digits: int | None
    error: str | None
    kl_per_word_bits: float | None
    kl_per_word_standard_error_bits: float | None
    lost_mass: float | None
    positions: list[PositionLoss] | None
    sentences: list[SentenceLoss] | None


class Comparisons(Comparison):
    """Models against one source. If there is just one model, its figures are also attributes of this result."""

    _tables: ClassVar[tuple[str, ...]] = ("models",)
    _only: ClassVar[str | None] = "models"
    source: Inspection
    models: list[Comparison]


class SentenceScore(Result):
    """The score of one sentence."""

    text: str
    log2_probability: float
    derivations: int | float | str | None
    """The number of the sentence's derivations. A number past the range of floats is a string."""
    path_entropy_bits: float | None
    tree: str | None
    tree_log2_probability: float | None


class Scores(Result):
    """The scores of some sentences."""

    _tables: ClassVar[tuple[str, ...]] = ("sentences",)
    accepted: int
    perplexity: float
    covered_perplexity: float | None
    sentences: list[SentenceScore]


class SentencePrediction(Result):
    """The predictions along one sentence.

    Entry i is conditioned on the first i words. Entries are NaN once no sentence of the source begins with those words.
    """

    text: str
    rejected_at: int | None
    rejected_word: str | None
    surprisal_bits: Array
    entropy_bits: Array
    next: list[dict[str, float]] | None


class Predictions(Result):
    """What a source expects at each position of some sentences."""

    words: list[str]
    accepted: int
    mean_entropy_bits: float | None
    sentences: list[SentencePrediction]

    def to_pandas(self, table: str | None = None) -> Any:
        """A `pandas.DataFrame` with a row for each word and each end, or for each of the `"sentences"`."""
        if table is not None:
            return super().to_pandas(table)
        import pandas

        rows = []
        for number, sentence in enumerate(self.sentences):
            words = [*filter(None, sentence.text.split(" ")), self.words[-1]]
            for position, word in enumerate(words):
                rows.append(
                    (number, position, word, sentence.surprisal_bits[position], sentence.entropy_bits[position])
                )
        return pandas.DataFrame(rows, columns=["sentence", "position", "word", "surprisal_bits", "entropy_bits"])


class Samples(list[list[str]]):
    """Sentences that were drawn: a list of lists of words."""

    trees: list[str] | None = None
    """The sentences' trees in the Penn Treebank's brackets, if trees were asked for."""

    @property
    def samples(self) -> int:
        """The number of sentences."""
        return len(self)

    @property
    def sentences(self) -> list[list[str]]:
        """The sentences, which are this list itself."""
        return self


class Span(Result):
    """A part of a decoded text, with its first frame and the one after its last."""

    text: str
    frames: list[int]
    ln_probability: float
    probability: float
    confidence: float


class Alternative(Result):
    """One of the best texts."""

    text: str
    ln_probability: float
    score: float


class Decoded(Result):
    """The text of one matrix. In a batch, one that failed has only its `name` and its `error`."""

    _tables: ClassVar[tuple[str, ...]] = ("words",)
    name: str
    text: str | None
    ln_probability: float | None
    score: float | None
    exact: bool | None
    words: list[Span] | None
    captures: dict[str, Span] | None
    alternatives: list[Alternative] | None
    error: str | None


class DecodeResult(Decoded):
    """The texts of matrices, and their errors if the truth was given.

    If there is just one matrix, its figures are also attributes of this result.
    """

    _tables: ClassVar[tuple[str, ...]] = ("results",)
    _only: ClassVar[str | None] = "results"
    results: list[Decoded]
    word_error_rate: float | None
    character_error_rate: float | None


class KeywordMatch(Result):
    """A keyword in a matrix."""

    keyword: str
    name: str
    frames: list[int]
    ln_probability: float
    score: float
    relevant: bool | None


class SpotResult(Result):
    """Matches, the best first, and the quality of that ranking if the truth was given."""

    _tables: ClassVar[tuple[str, ...]] = ("matches",)
    matches: list[KeywordMatch]
    average_precision: float | None
    mean_average_precision: float | None
    ndcg: float | None
    mean_ndcg: float | None
    failures: list[str] | None


class Evaluation(Result):
    """A functional automaton at a point. A number past the range of floats is a string."""

    value: float | str
    gradient: dict[str, float | str]
    hessian: dict[str, dict[str, float | str]] | None
    best_path: str | None
    best_path_value: float | None


class Tagging(Result):
    """The tags of some sentences, and their accuracy if the text had tags."""

    tokens: int
    accuracy: float | None
    tags: list[list[str]]


class Correction(Result):
    """Corrected lines, and their errors if the text had the clean side too."""

    accuracy: float | None
    word_error_rate: float | None
    character_error_rate: float | None
    bleu: float | None
    uncorrected_word_error_rate: float | None
    skipped: int | None
    lines: list[str]


class Contrast(Result):
    """A word's probability of coming next, under the source and under the model."""

    word: str
    source: float
    model: float


class PrefixLoss(Result):
    """A prefix's exact term of KL: its probability times the divergence of the next word's distribution."""

    _tables: ClassVar[tuple[str, ...]] = ("next",)
    prefix: str
    probability: float
    kl_bits: float
    weighted_kl_bits: float
    alike: int
    next: list[Contrast]


class RejectedSentence(Result):
    """A sentence of the model that the source rejects, split at the first word that the source does not allow."""

    prefix: str
    word: str
    rest: str
    is_cut: bool


class OwnSentences(Result):
    """A sample of a model's sentences, and how many of them the source rejects."""

    _tables: ClassVar[tuple[str, ...]] = ("examples",)
    drawn: int
    rejected: int
    words_followed: int
    examples: list[RejectedSentence]


class StateSummary(Result):
    """The typical prefixes and next words of a state, in an automaton that the search found."""

    state: str
    visits: float
    prefixes: list[str]
    last_words: list[str]
    next: dict[str, float]


class Explanation(Result):
    """Where a model's loss against its source comes from: by prefix, by position and by state."""

    _tables: ClassVar[tuple[str, ...]] = ("prefixes",)
    prefixes_examined: int
    examined_kl_bits: float
    prefixes: list[PrefixLoss]
    positions: list[PositionLoss]
    own_sentences: OwnSentences
    states: list[StateSummary]


Settings = dict[str, str | int | float | bool | None]
"""The values of a config's keys for one row, by the names of their columns."""


class ReportedModel(Comparison):
    """A model's row in a report."""

    refit_gain_bits: float | None
    worst_arcs: list[dict[str, float | str]] | None
    length_probabilities: Array | None
    unknown_cost_bits: float | None
    checkpoint: float | None
    file: str | None
    """Where the model was written, within the report's folder."""
    explanation: Explanation | None
    kl: float | None
    """The best KL that is known."""
    kl_kind: str | None
    """Whether `kl` is "exact", an "estimate" or a "lower bound"."""
    kl_per_word: float | None
    """`kl` over the source's mean length plus one."""
    caveats: str | None
    """The warnings about the row and its source."""
    settings: Settings | None


class ReportedSource(Inspection):
    """A source's entry in a report."""

    error: str | None
    settings: Settings


class Summary(Result):
    """The rows of one source and model, summed up over their seeds."""

    settings: Settings
    runs: int
    """The number of rows for which KL is known."""
    failures: int
    kl_mean_bits: float | None
    kl_deviation_bits: float | None
    """The standard deviation over the runs, if there are several."""
    kl_kind: str | None
    kl_standard_error_bits: float | None
    """The error that the mean has from being estimated, which is not that of the seeds."""
    caveats: str | None


class Report(Result):
    """What an experiment found. `to_dict` has all of `results.json`, whose keys depend on the kind of experiment."""

    _tables: ClassVar[tuple[str, ...]] = ("models",)
    format_version: int
    title: str
    source: Inspection | None
    """The source of a comparison, if it has only one."""
    sources: list[ReportedSource] | None
    models: list[ReportedModel] | None
    summary: list[Summary] | None
    warnings: list[str]
    folder: Path
    page: Path | None
    """The report's HTML page, or `None` after a shard, which writes no page."""
    failures: list[str]

    def _repr_html_(self) -> str:
        if self.page is None or not self.page.exists():
            return super()._repr_html_()
        page = html.escape(self.page.read_text(encoding="utf-8"))
        return f'<iframe sandbox="allow-scripts" srcdoc="{page}" style="width: 100%; height: 40em; border: 0"></iframe>'


class Example(Result):
    """The files of a starter experiment."""

    files: list[Path]
    config: Path
