"""Reads the JSON of `unisum compare`. A run that diverged counts as infinitely bad."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np


class Curve(NamedTuple):
    """The median of the repeats at each x, with the lowest and the highest."""

    x: Any
    median: Any
    low: Any
    high: Any

    @classmethod
    def of(cls, x: Sequence[float], samples: Any) -> "Curve":
        """`samples` has a row for each x, and a column for each repeat."""
        return cls(np.array(x), *(each(samples, axis=1) for each in (np.median, np.min, np.max)))

    def at(self, x: float) -> float:
        """The median at the last point that is not beyond x."""
        return float(self.median[self.x <= x][-1])

    @property
    def last(self) -> float:
        return float(self.median[-1])


@dataclass(frozen=True)
class Comparison:
    record: dict[str, Any]
    methods: Mapping[str, str]  # from a label to its entry in --methods

    @property
    def optimum(self) -> float:
        return float(self.record["reference"]["objective"])

    @property
    def first_error(self) -> float:
        """F - F* at the point where every run starts."""
        return float(self.record["start_objective"]) - self.optimum

    def errors(self, against: str) -> dict[str, Curve]:
        """F - F* along each method's runs, against "epochs" or "iterations"."""
        return {
            label: self._trace(label, "objective", against, self.optimum) for label in self.methods
        }

    def test_losses(self, against: str) -> dict[str, Curve]:
        return {label: self._trace(label, "test_loss", against) for label in self.methods}

    def errors_by_step(self) -> dict[str, Curve]:
        """Each method's final F - F* against its initial step."""
        return {label: self._by_step(self._runs(label)) for label in self.methods}

    def _runs(self, label: str) -> list[dict[str, Any]]:
        return [run for run in self.record["runs"] if run["method"] == self.methods[label]]

    def _trace(self, label: str, quantity: str, against: str, floor: float = 0) -> Curve:
        traces = [run["trace"] for run in self._runs(label)]
        x = max((trace[against] for trace in traces), key=len)
        samples = np.full((len(x), len(traces)), math.inf)  # a run that diverged ends early
        for repeat, trace in enumerate(traces):
            samples[: len(trace[quantity]), repeat] = list(map(number, trace[quantity]))
        return Curve.of(x, samples - floor)

    def _by_step(self, runs: list[dict[str, Any]]) -> Curve:
        errors: dict[float, list[float]] = {}
        for run in sorted(runs, key=lambda run: run["step"]):
            objective = math.inf if run["status"] == "diverged" else number(run["objective"])
            errors.setdefault(run["step"], []).append(objective - self.optimum)
        return Curve.of(list(errors), list(errors.values()))


def number(value: float | None) -> float:
    """JSON has null for what is not finite."""
    return math.inf if value is None else value
