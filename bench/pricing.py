"""Poisson, Gamma and Tweedie fits to a million generated policies, against glum."""

import json
import sys
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bench import processes
from bench.processes import ContenderError
from bench.program import RANKS, THREADS, Layout
from bench.report import Outcome, Section, Verdict, duration, size
from bench.timing import interleave
from bench.workbench import Workbench, progress
from datasets.policies import OUTCOMES, policies

TARGET = 3.0
ROWS = 1_000_000
ACCURACY = 1e-6
# The default l2, and an l1 that leaves some of the weights 0.
PENALTIES = {"l2": 1 / ROWS, "l1": 1e-4}
TOLERANCES = [10.0**-power for power in range(-2, 9)]


class Family(NamedTuple):
    loss: str
    power: float
    label: str
    exposed: bool

    def mean_loss(self, labels: Any, scores: Any) -> float:
        a, b = 2 - self.power, self.power - 1
        rising = np.exp(a * scores) / a if a else scores
        falling = np.exp(-b * scores) / b if b else -scores
        return float(np.mean(rising + labels * falling))


FAMILIES = (
    Family("poisson", 1, "claims", True),
    Family("gamma", 2, "severity", False),
    Family("tweedie:1.5", 1.5, "cost", True),
)


class Fit(NamedTuple):
    seconds: float
    peak_bytes: int
    objective: float


def objective(frame: pd.DataFrame, family: Family, penalty: str, point: list[float]) -> float:
    """The weights follow the frame's columns and their categories, and end in the intercept."""
    weights, first = np.array(point[:-1]), 0
    scores = point[-1] + np.log(frame["years"].to_numpy()) * family.exposed
    for _, column in frame.drop(columns=list(OUTCOMES)).items():
        coded = column.dtype == "category"
        scores += weights[first:][column.cat.codes] if coded else weights[first] * column.to_numpy()
        first += len(column.cat.categories) if coded else 1
    norm = np.abs(weights).sum() if penalty == "l1" else weights @ weights / 2
    loss = family.mean_loss(frame[family.label].to_numpy(), scores)
    return float(loss + PENALTIES[penalty] * norm)


def race(bench: Workbench, table: Path, pickled: Path, family: Family, penalty: str) -> Section:
    frame = pd.read_pickle(pickled)
    unused = set(OUTCOMES) - {family.label} - ({"years"} if family.exposed else set())
    options = ["--loss", family.loss, "--label", family.label, f"--{penalty}", PENALTIES[penalty]]
    options += ["--ignore", ",".join(unused), *(["--exposure", "years"] * family.exposed)]

    def ours(layout: Layout, tol: float = ACCURACY) -> Fit:
        run = bench.program.train(table, *options, "--tol", tol, layout=layout)
        return Fit(run.solve_seconds, run.process.peak_bytes, run.summary["objective"])

    def theirs(tol: float) -> Fit:
        task = family._asdict() | {"penalty": penalty, "strength": PENALTIES[penalty], "tol": tol}
        command = [sys.executable, "-m", "bench.glum_process", pickled, json.dumps(task)]
        if (done := processes.run(command, bench.cap)) is None:
            raise ContenderError(f"glum was stopped after {bench.cap:g} s")
        fit = json.loads(done.output)
        value = objective(frame, family, penalty, fit["weights"])
        return Fit(fit["seconds"], done.peak_bytes, value)

    least = ours(THREADS, ACCURACY / 1000).objective

    def error(fit: Fit) -> float:
        return (fit.objective - least) / abs(least)

    tol = next((tol for tol in TOLERANCES if error(theirs(tol)) <= ACCURACY), TOLERANCES[-1])
    contenders = {
        f"unisum, {THREADS.name}": partial(ours, THREADS),
        f"unisum, {RANKS.name}": partial(ours, RANKS),
        f"glum, gradient_tol={tol:g}": partial(theirs, tol),
    }
    fits = interleave(list(contenders.values()), bench.repeats)
    seconds = [median(fit.seconds for fit in runs) for runs in fits]
    peak, their_peak = (
        max(fit.peak_bytes for fit in fits[0]),
        min(fit.peak_bytes for fit in fits[2]),
    )
    name = f"{family.loss} with {penalty}"
    verdicts = [
        Verdict(name, duration(seconds[0]), duration(seconds[2]), seconds[2] / seconds[0], TARGET),
        Verdict(
            f"{name}, peak memory", size(peak), size(their_peak), peak / their_peak, at_most=True
        ),
    ]
    outcomes = [
        Outcome(contender, name, time, error(runs[0]))
        for contender, time, runs in zip(contenders, seconds, fits, strict=True)
    ]
    return Section(name, "", verdicts, outcomes)


def measure(bench: Workbench) -> Section:
    pickled = bench.catalogue.file("policies.pickle", lambda path: policies(ROWS).to_pickle(path))
    table = bench.catalogue.file(
        "policies.csv", lambda path: pd.read_pickle(pickled).to_csv(path, index=False)
    )
    method = f"The time of the fit to a relative error of {ACCURACY:g}, and the process's peak."
    whole = Section("pricing", method, [])
    for family in FAMILIES:
        for penalty in PENALTIES:
            progress(f"  {family.loss} with {penalty}")
            part = race(bench, table, pickled, family, penalty)
            whole.verdicts += part.verdicts
            whole.outcomes += part.outcomes
    return whole
