"""Trains a small LSTM on a grammar's sentences, and plots its exact loss over training beside n-grams and automata.

    python python/examples/lstm.py grammars/english.pcfg lstm

It needs PyTorch, and writes `lstm/report/training.png` with the rest of a report.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import torch

import gramata

CHECKPOINTS = [25, 50, 100, 200, 400, 800, 1600, 3200]
BATCH = 32
WIDTH = 96
TEST_SENTENCES = 2000
PADDING = -100

CONFIG = """\
title = "An LSTM against automata"
source = "{source}"
samples = 5000

[[model]]
name = "LSTM"
logits = {logits}
checkpoints = {checkpoints}
text = "test.txt"
labels = "labels.txt"

[[model]]
name = "bigram"
order = 2

[[model]]
name = "trigram"
order = 3

[[model]]
name = "search, 64 states"
states = 64
"""


class Network(torch.nn.Module):
    """An LSTM with a column for each of the grammar's words and for `</s>`, which is also its first input."""

    def __init__(self, words: list[str]) -> None:
        super().__init__()
        self.numbers = {word: number for number, word in enumerate(words)}
        self.embedding = torch.nn.Embedding(len(words), WIDTH)
        self.lstm = torch.nn.LSTM(WIDTH, WIDTH, batch_first=True)
        self.output = torch.nn.Linear(WIDTH, len(words))

    def targets(self, sentences: list[list[str]]) -> torch.Tensor:
        rows = [torch.tensor([self.numbers[word] for word in [*sentence, "</s>"]]) for sentence in sentences]
        return torch.nn.utils.rnn.pad_sequence(rows, batch_first=True, padding_value=PADDING)

    def forward(self, sentences: list[list[str]]) -> torch.Tensor:
        """Logits by sentence, position and word."""
        inputs = self.targets(sentences).roll(1, dims=1).clamp(min=0)
        inputs[:, 0] = self.numbers["</s>"]
        states, _ = self.lstm(self.embedding(inputs))
        return self.output(states)


def main(source: Path, folder: Path) -> None:
    grammar = gramata.read(source)
    words = gramata.Predictor(grammar).words
    training = gramata.sample(grammar, BATCH * CHECKPOINTS[-1], seed=1)
    test = gramata.sample(grammar, TEST_SENTENCES, seed=2, output=folder / "test.txt")
    (folder / "labels.txt").write_text("\n".join(words) + "\n", encoding="utf-8")

    torch.manual_seed(0)
    network = Network(words)
    optimizer = torch.optim.Adam(network.parameters(), lr=5e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.02, CHECKPOINTS[-1])
    for step in range(1, CHECKPOINTS[-1] + 1):
        batch = training[(step - 1) * BATCH : step * BATCH]
        loss = torch.nn.functional.cross_entropy(
            network(batch).transpose(1, 2), network.targets(batch), reduction="sum"
        )
        optimizer.zero_grad()
        torch.autograd.backward(loss / BATCH)
        optimizer.step()
        schedule.step()
        if step in CHECKPOINTS:
            with torch.no_grad():
                # `compare` takes any function from sentences to logits. The report needs the logits in a file.
                found = gramata.compare(grammar, network, text=test, labels=words)
                rows = [logits[: len(sentence) + 1] for sentence, logits in zip(test, network(test), strict=True)]
            np.save(folder / f"step{step}.npy", torch.cat(rows).numpy())
            print(f"step {step}: KL {found.kl_estimate_bits:.3f} ± {found.kl_standard_error_bits:.3f} bits a sentence")

    shutil.copy(source, folder)
    files = json.dumps([f"step{step}.npy" for step in CHECKPOINTS])
    config = folder / "lstm.toml"
    config.write_text(CONFIG.format(source=source.name, logits=files, checkpoints=CHECKPOINTS), encoding="utf-8")
    print(gramata.run(config, output=folder / "report"))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
