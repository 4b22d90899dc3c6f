"""What the benchmarks of wide models on many ranks share."""

from dataclasses import dataclass
from typing import Any

import h5py

from bench.program import Layout, Program
from bench.workbench import Workbench

WORKLOADS = ("imdb-bigrams", "wordnet-topics", "news20-tfidf", "flights-wide", "clicks")


def crowded(ranks: int, *wrapper: object) -> Layout:
    """More ranks than cores, which shows epochs, bytes and memory but not speed."""
    launcher = ("mpirun", "--oversubscribe", "--bind-to", "none", "-n", ranks, *wrapper)
    return Layout(f"{ranks} ranks", ranks, 1, launcher)


@dataclass(frozen=True)
class Setting:
    """A classifier with the penalty l2 = 1 / (C n), solved to a proven gap of 1e-6."""

    data: str
    c: int = 1
    intercept: bool = True

    def __str__(self) -> str:
        return f"{self.data}, C = {self.c}{'' if self.intercept else ', no intercept'}"

    def train(
        self, bench: Workbench, layout: Layout, *more: object, program: Program | None = None
    ) -> dict[str, Any]:
        """Returns the summary."""
        path = bench.catalogue.hdf5(self.data)
        with h5py.File(path) as file:
            options: list[object] = ["--l2", 1 / (self.c * len(file["y"])), *more]
        options += [] if "--tol" in more else ["--tol", 1e-6]
        options += [] if self.intercept else ["--no-intercept"]
        chosen = program or bench.program
        return chosen.train(path, *options, layout=layout, reads_weights=False).summary


def settings_of(data: str) -> list[Setting]:
    return [Setting(data, c, intercept) for c in (1, 10) for intercept in (True, False)]


def median_run(summaries: list[dict[str, Any]], clock: str = "solve") -> dict[str, Any]:
    return sorted(summaries, key=lambda one: one["seconds"][clock])[len(summaries) // 2]


def solve_seconds(summary: dict[str, Any]) -> float:
    return float(summary["seconds"]["solve"])
