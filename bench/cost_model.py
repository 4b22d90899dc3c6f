"""The cost model of docs/clusters.md, beside measured bytes and rounds on oversubscribed ranks."""

from typing import Any, NamedTuple

import numpy as np

from bench.problems import Problem
from bench.report import Outcome, Section, Verdict
from bench.wide import Setting, crowded
from bench.workbench import Workbench

RANK_COUNTS = (2, 4, 8, 16, 32)
BATCH_SIZE, STEPS, EPOCHS = 1024, 40, 2
MOST_RANKS_THAT_SWAP = 4  # a batch of that size
MOST_DEVIATION = 0.1


class Cost(NamedTuple):
    bytes_sent: float  # by a rank, on average
    rounds: float


class Model:
    """For logistic rows of length 1 with C = 1, on ranks of one host that are all owners."""

    def __init__(self, features: Any, ranks: int) -> None:
        self.ranks, self.rows, self.entries = ranks, features.shape[0], features.nnz
        self.counts = np.bincount(features.indices)
        self.holders = ranks * (1 - (1 - 1 / ranks) ** self.counts)
        self.links = np.maximum(self.holders - 1, 0)
        energies = np.bincount(features.indices, features.data.astype(float) ** 2)
        self.loads = 1.5 * 2 ** np.floor(np.log2(np.maximum(energies, 1e-30))) / (4 + 1)

    def set_up_and_check(self) -> Cost:
        away = self.holders.sum() * (1 - 1 / self.ranks)
        return Cost((12 * away + (4 + 16) * self.links.sum()) / self.ranks, 2)

    def dual_epoch(self) -> Cost:
        needed = np.clip(2 * self.loads.max() * (self.ranks - 1), 64, 256)
        stages = 2 ** np.floor(np.log2(needed))
        shared = self.holders - self.ranks ** (1.0 - self.counts)
        for tolerable, entries_per_key in ((0.025, 32), (0.05, 32), (0.1, 8), (0.2, 1)):
            merges = np.clip(2 ** np.ceil(np.log2(self.loads / tolerable)), 1, stages)
            if (merges - 1) @ shared <= self.entries / entries_per_key:
                break
        return Cost(8 * (merges @ self.links) / self.ranks, 2 * stages)

    def minibatch_step(self) -> Cost:
        chances = 1 - (1 - self.counts / self.rows) ** (BATCH_SIZE / self.ranks)
        if self.ranks <= MOST_RANKS_THAT_SWAP:
            others = (self.ranks - 1) * (1 - (1 - 1 / self.ranks) ** np.maximum(self.counts - 1, 0))
            return Cost(12 * (chances @ others), 1)
        return Cost(20 * (chances @ (self.links / np.maximum(self.holders, 1))), 4)


def measured(bench: Workbench, data: str, ranks: int) -> list[Cost]:
    def cost(*options: object) -> Any:
        reports = Setting(data).train(bench, crowded(ranks), "--tol", 0, *options)["per_rank"]
        return np.mean([[each["bytes_sent"], each["rounds"]] for each in reports], axis=0)

    idle = cost("--method", "sdca", "--epochs", 0)
    dual = cost("--method", "sdca", "--epochs", EPOCHS)
    sgd = ("--method", "sgd", "--step", 1, "--batch-size", BATCH_SIZE, "--iterations")
    steps = cost(*sgd, 2 * STEPS) - cost(*sgd, STEPS)
    return [Cost(*idle), Cost(*(dual - idle) / EPOCHS), Cost(*steps / STEPS)]


def measure(bench: Workbench, problem: Problem) -> Section:
    features = bench.catalogue.rows(problem.data).features
    section = Section(f"{problem.data}, the cost model", "Bytes are those that a rank sends.")
    deviations = []
    for ranks in RANK_COUNTS:
        model = Model(features, ranks)
        predictions = {
            "set-up and a check": model.set_up_and_check(),
            "an epoch of dual steps": model.dual_epoch(),
            f"a step on {BATCH_SIZE} rows": model.minibatch_step(),
        }
        found = measured(bench, problem.data, ranks)
        for (name, predicted), cost in zip(predictions.items(), found, strict=True):
            deviations += [abs(a / b - 1) for a, b in zip(cost, predicted, strict=True)]
            note = (
                f"{cost.bytes_sent / 1e6:.3g} MB, model {predicted.bytes_sent / 1e6:.3g}; "
                f"{cost.rounds:g} rounds, model {predicted.rounds:g}"
            )
            section.outcomes.append(Outcome(f"{ranks} ranks", name, note=note))
    name = f"{problem.data}: the cost model's greatest deviation"
    section.verdicts.append(Verdict(name, "", "", max(deviations), MOST_DEVIATION, at_most=True))
    return section
