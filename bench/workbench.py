"""What every benchmark is given."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.program import Program
from datasets.catalogue import Catalogue


@dataclass(frozen=True)
class Workbench:
    program: Program
    catalogue: Catalogue
    repeats: int
    cap: float  # the seconds that a peer has to solve a problem
    batch_size: int | None = None  # in place of a benchmark's own, where it sets one
    peers: tuple[str, ...] = ("",)  # only those with one of these in their names run
    baseline: Program | None = None  # another build, to compare one core's time with
    seed: int = 0  # of the sweep's problems, and of network-link

    def admits(self, peer: str) -> bool:
        return any(part in peer for part in self.peers)

    def recall(self, *key: str) -> Any:
        """What an earlier run of the benchmark stored, or None."""
        path = self._note(key)
        return json.loads(path.read_text()) if path.exists() else None

    def remember(self, value: Any, *key: str) -> None:
        path = self._note(key)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(value))

    def _note(self, key: tuple[str, ...]) -> Path:
        return self.catalogue.folder.joinpath("calibration", *key[:-1], f"{key[-1]}.json")


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
