"""Finds a solver's loosest sufficient stopping setting in few runs.

The settings form a ladder whose rungs count from 1, the loosest. The logarithm of the error falls
about evenly from rung to rung, so the errors seen so far point at the next rung to try.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from bench.problems import relative_error

MOST_RUNS = 9


class Run(NamedTuple):
    rung: int
    seconds: float  # by the clock
    busy: float  # what the clock would show on an idle machine, judged from processor time
    objective: float | None  # None for a run that was stopped at its cap
    peak_bytes: int = 0  # of a run that is a whole process


@dataclass(frozen=True)
class Iterations:
    """The finest stopping setting, and so the kindest to a peer: it never overshoots."""

    first: int = 2

    def value(self, rung: int) -> float:
        return rung

    def describe(self, rung: int) -> str:
        return f"{rung} iterations"

    def longest_stride(self, rung: int) -> int:
        return 3 * rung


@dataclass(frozen=True)
class Tolerances:
    """Four rungs to a decade, going down from `top`."""

    first: int
    top: float = 1.0

    @staticmethod
    def starting_at(tolerance: float) -> "Tolerances":
        return Tolerances(first=round(-4 * math.log10(tolerance)))

    def value(self, rung: int) -> float:
        return float(f"{self.top * 10 ** (-rung / 4):.2g}")

    def describe(self, rung: int) -> str:
        return f"tolerance {self.value(rung):g}"

    def longest_stride(self, rung: int) -> int:
        return 6


Ladder = Iterations | Tolerances


@dataclass
class Search:
    """The next rung depends on the runs alone, so a search resumes from stored runs."""

    ladder: Ladder
    optimum: float
    accuracy: float
    runs: list[Run] = field(default_factory=list)

    def error(self, run: Run) -> float:
        return math.inf if run.objective is None else relative_error(run.objective, self.optimum)

    def suffices(self, run: Run) -> bool:
        return self.error(run) <= self.accuracy

    @property
    def loosest(self) -> Run | None:
        return min(filter(self.suffices, self.runs), default=None)

    @property
    def closest(self) -> Run:
        return min(self.runs, key=self.error)

    def climb(self, run: Callable[[int], Run], patience: float, effort: float) -> None:
        """Stops early once the solver is known to need over `patience` seconds, and settles for
        any sufficient setting once the search has taken `effort` seconds."""
        while len(self.runs) < MOST_RUNS and (rung := self._next_rung(patience)):
            self.runs.append(run(rung))
            if self.loosest and sum(done.seconds for done in self.runs) > effort:
                break

    def _next_rung(self, patience: float) -> int | None:
        if not self.runs:
            return self.ladder.first
        # A run stopped at its cap may have been too strict, so it too sends the search down.
        above = min((r for r in self.runs if r.objective is None or self.suffices(r)), default=None)
        start = Run(0, 0.0, 0.0, self.optimum + abs(self.optimum))
        below = [start, *sorted(r for r in self.runs if above is None or r.rung < above.rung)]
        if below[-1].busy >= patience:
            return None
        return self._narrow(below[-1], above) if above else self._extend(below, patience)

    def _narrow(self, low: Run, high: Run) -> int | None:
        width = high.rung - low.rung
        if width == 1:
            return None
        if high.objective is None:
            # Far from the goal after a good part of its time, it will not get there in the rest.
            hopeless = self.error(low) > 1000 * self.accuracy and low.busy > high.busy / 4
            return None if hopeless else low.rung + width // 2
        if self.error(high) > 0.6 * self.accuracy or low.busy > 0.9 * high.busy:
            return None  # a looser setting could save a tenth of the time at most
        step = math.ceil(width * min(max(self._reach(low, high), 0.2), 0.9))
        return low.rung + min(step, width - 1)

    def _extend(self, runs: list[Run], patience: float) -> int | None:
        before, last = runs[-2:]
        has_trend = len(runs) > 3  # the first runs say little about the later rate
        if has_trend and self.error(last) > 0.9 * self.error(runs[-3]):
            return None  # stalled, as a rule on rounding errors
        rungs, seconds = last.rung - before.rung, max(last.busy - before.busy, 0.05 * last.busy)
        strides_left = self._reach(before, last) - 1
        if has_trend and last.busy > patience / 4 and strides_left * seconds > 3 * patience:
            return None  # hopeless: even at its present rate it needs several times as long
        affordable = (1.05 * patience - last.busy) / seconds
        step = min(
            rungs * min(1.1 * strides_left, affordable), self.ladder.longest_stride(last.rung)
        )
        return last.rung + math.ceil(step)

    def _reach(self, first: Run, second: Run) -> float:
        """Where the error will suffice, on a line with `first` at 0 and `second` at 1."""
        errors = [max(self.error(run), 1e-4 * self.accuracy) for run in (first, second)]
        fall = math.log(errors[0] / errors[1])
        return math.log(errors[0] / (0.8 * self.accuracy)) / fall if fall > 0 else math.inf
