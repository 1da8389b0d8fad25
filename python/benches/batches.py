"""Times batches through Python beside the native program, in one run.

    cargo build --release && python python/benches/batches.py target/release/gramata

The program reads its files and prints JSON, which nothing parses. Python reads the same model, takes the sentences as
lists, and reads one figure. The last column is the further time that it takes to make Python objects of all the rows.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import gramata

RUNS = 7
GRAMMAR = Path(__file__).resolve().parents[2] / "grammars/english.pcfg"


class Job(NamedTuple):
    arguments: list[str | Path]
    call: Callable[[], gramata.Result]
    figure: str

    def in_python(self) -> object:
        return getattr(self.call(), self.figure)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main(program: str, folder: Path) -> None:
    text, trigram = folder / "text.txt", folder / "trigram.arpa"
    sentences = gramata.sample(GRAMMAR, 30_000, output=text)
    gramata.approximate(GRAMMAR, order=3, output=trigram)
    jobs = {
        "score, a grammar": Job(["score", GRAMMAR, text], partial(gramata.score, GRAMMAR, sentences), "perplexity"),
        "score, a trigram": Job(["score", trigram, text], partial(gramata.score, trigram, sentences), "perplexity"),
        "predict": Job(["predict", GRAMMAR, text], partial(gramata.predict, GRAMMAR, sentences), "mean_entropy_bits"),
        "compare": Job(
            ["compare", GRAMMAR, trigram, "--samples", "10000"],
            partial(gramata.compare, GRAMMAR, trigram, samples=10_000, quiet=True),
            "kl_estimate_bits",
        ),
    }
    print("| Job | Program, seconds | Python, seconds | Ratio | All rows, seconds more |\n|---|--:|--:|--:|--:|")
    for name, job in jobs.items():
        in_program = partial(subprocess.run, [program, *job.arguments, "--json"], check=True, capture_output=True)
        times = [(seconds(in_program), seconds(job.in_python), seconds(job.call().to_dict)) for _ in range(RUNS)]
        theirs, ours, rows = (statistics.median(column) for column in zip(*times, strict=True))
        print(f"| {name} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.2f} | {rows:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
