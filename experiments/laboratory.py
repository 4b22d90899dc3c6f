"""What every experiment is given: the program, the data, and a folder for the results."""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from datasets.catalogue import Catalogue
from datasets.formats import Rows
from experiments.comparison import Comparison

# A small batch is too little work for a second thread, and one fixes the order of sums.
SHARED = ["--tol", 0, "--threads", 1, "--quiet"]


class ProgramError(Exception):
    """unisum failed. The other experiments go on."""


class Training(NamedTuple):
    summary: dict[str, Any]
    trace: list[dict[str, Any]]


@dataclass(frozen=True)
class Laboratory:
    program: Path
    catalogue: Catalogue
    folder: Path
    repeats: int | None = None  # in place of an experiment's own
    rcv1: Sequence[Path] | None = None  # the training file and the test file

    def compare(
        self,
        name: str,
        data: Path,
        methods: Mapping[str, str],
        *options: object,
        intercept: bool = False,
    ) -> Comparison:
        """Writes NAME.html and NAME.json. `methods` maps short labels to entries of --methods."""
        print(f"{self.folder.name}: {name}", file=sys.stderr, flush=True)
        listed = ["--methods", ",".join(methods.values())]
        report = ["--report", self.folder / f"{name}.html"]
        model = [] if intercept else ["--no-intercept"]
        output = self._run("compare", data, *listed, *options, *model, *SHARED, *report)
        (self.folder / f"{name}.json").write_text(output)
        return Comparison(json.loads(output), methods)

    def weights(self, name: str, data: Path, method: str, *options: object) -> Any:
        """Trains the model NAME.h5."""
        model = self.folder / f"{name}.h5"
        self._run(
            "train", data, "--method", method, *options, "--no-intercept", *SHARED, "-o", model
        )
        with h5py.File(model) as file:
            return file["weights"][0]

    def train(self, name: str, data: Path, *options: object) -> Training:
        """Writes NAME.json, and the trace as NAME.jsonl."""
        print(f"{self.folder.name}: {name}", file=sys.stderr, flush=True)
        trace = self.folder / f"{name}.jsonl"
        output = self._run("train", data, *options, "--tol", 0, "--quiet", "--trace", trace)
        (self.folder / f"{name}.json").write_text(output)
        return Training(json.loads(output), list(map(json.loads, trace.read_text().splitlines())))

    def row_count(self, data: Path) -> int:
        return int(json.loads(self._run("inspect", data))["rows"])

    def optimum(self, data: str, solve: Callable[[Rows], float]) -> float:
        """F* for one of the catalogue's data sets, kept beside it."""

        def write(path: Path) -> None:
            path.write_text(repr(solve(self.catalogue.rows(data))))

        return float(self.catalogue.file(f"{data}.{solve.__name__}.txt", write).read_text())

    def _run(self, *words: object) -> str:
        command = [str(word) for word in (self.program, *words, "--json")]
        finished = subprocess.run(command, capture_output=True, text=True)
        if finished.returncode != 0:
            raise ProgramError(finished.stderr.strip() or f"exit code {finished.returncode}")
        return finished.stdout
