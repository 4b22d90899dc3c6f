"""Runs unisum as its users do."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from bench import processes
from bench.problems import Problem
from bench.processes import CORES, ContenderError, Finished


class Layout(NamedTuple):
    name: str
    ranks: int
    threads: int
    launcher: tuple[object, ...] = ()  # in place of a plain mpirun


THREADS = Layout(f"{CORES} threads", 1, CORES)
RANKS = Layout(f"{CORES} ranks", CORES, 1)
ONE_CORE = Layout("1 core", 1, 1)


class Training(NamedTuple):
    summary: dict[str, Any]
    weights: Any  # with the intercept last, if one was fitted
    process: Finished

    @property
    def solve_seconds(self) -> float:
        return float(self.summary["seconds"]["solve"])


@dataclass(frozen=True)
class Program:
    path: Path
    cap: float

    def version(self) -> str:
        return self._run([self.path, "--version"]).output.split()[-1]

    def train(
        self,
        data: Path,
        *options: object,
        layout: Layout = THREADS,
        command: str = "train",
        reads_weights: bool = True,
    ) -> Training:
        launcher = layout.launcher or (("mpirun", "-n", layout.ranks) if layout.ranks > 1 else ())
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "model.h5")
            words = [self.path, command, data, *options, "--threads", layout.threads]
            finished = self._run([*launcher, *words, "--json", "--quiet", "-o", model])
            with h5py.File(model) as file:
                # A network has none.
                weights = file["weights"][:] if reads_weights and "weights" in file else None
                if weights is not None and "--no-intercept" not in options:
                    weights = np.column_stack([weights, file["intercept"][:]])
            return Training(json.loads(finished.output), weights, finished)

    def _run(self, command: list[object]) -> Finished:
        finished = processes.run(command, self.cap)
        if finished is None:
            raise ContenderError(f"unisum was stopped after {self.cap:g} s")
        return finished


def problem_options(problem: Problem, rows: int) -> list[object]:
    """They state the problem and leave the solver to unisum."""
    intercept = [] if problem.intercept else ["--no-intercept"]
    penalty = f"--{problem.penalty}", problem.penalty_weight(rows)
    return ["--loss", problem.loss, *penalty, *intercept]
