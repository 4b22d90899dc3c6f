"""Time to an accurate model on many problems of random shapes, against the best peer on each."""

from dataclasses import replace
from statistics import geometric_mean

import numpy as np

from bench import solve_time
from bench.problems import Problem
from bench.processes import ContenderError
from bench.program import problem_options
from bench.report import Outcome, Section, Verdict, duration
from bench.workbench import Workbench, progress
from datasets.formats import Rows
from datasets.random_shapes import PREFIX, Shape, log_uniform

PROBLEMS = 60
MEAN_TARGET = 3.0
# Below this a peer's time is mostly that of starting up.
NOTABLE_SECONDS = 0.05
# A peer has so many times unisum's time. If none needs less, the ratio counts as this, and no more.
MOST_RATIO = 10


def emptying_l1(loss: str, rows: Rows) -> float:
    """About the least l1 at which every weight is 0."""
    targets = rows.labels[:, None]
    if loss in ("logistic", "softmax"):
        targets = targets == np.unique(targets)
    return float(np.max(np.abs(rows.features.T @ (targets - targets.mean(axis=0)))) / len(targets))


def draw(bench: Workbench, number: int) -> Problem:
    """Two in five have l1. A third have no intercept, which lets more of the peers in."""
    name = f"{PREFIX}-{bench.seed}-{number}"
    loss = Shape.named(name).loss
    random = np.random.default_rng((bench.seed, number, 2))
    intercept = bool(random.random() < 2 / 3)
    if random.random() < 3 / 5:
        return Problem(name, name, loss, c=log_uniform(random, 0.01, 100), intercept=intercept)
    strength = log_uniform(random, 0.003, 0.3) * emptying_l1(loss, bench.catalogue.rows(name))
    return Problem(name, name, loss, "l1", strength=strength, intercept=intercept)


def describe(problem: Problem) -> str:
    penalty = f"l1 = {problem.strength:.2g}" if problem.strength else f"C = {problem.c:.2g}"
    intercept = "" if problem.intercept else ", no intercept"
    return f"{Shape.named(problem.data).describe()}, {penalty}{intercept}"


def hurried(bench: Workbench, problem: Problem) -> Workbench:
    """Most peers are slow on most problems, and waiting for them all would take hours."""
    data = bench.catalogue.hdf5(problem.data)
    options = problem_options(problem, Shape.named(problem.data).rows)
    seconds = bench.program.train(data, *options, "--tol", 10 * problem.accuracy).solve_seconds
    return replace(bench, cap=min(bench.cap, MOST_RATIO * seconds))


def calibrate(bench: Workbench) -> None:
    for number in range(PROBLEMS):
        problem = draw(bench, number)
        progress(f"{problem.name}: {describe(problem)}")
        try:
            solve_time.calibrate(hurried(bench, problem), problem)
        except ContenderError as failure:
            progress(f"  not calibrated: {failure}")


def measure(bench: Workbench) -> Section:
    method = f"Solve time to a relative error of 1e-06 on {PROBLEMS} problems of seed {bench.seed}."
    section = Section("sweep", method)
    ratios, notable = section.ratios, []
    for number in range(PROBLEMS):
        problem = draw(bench, number)
        progress(f"{problem.name}: {describe(problem)}")
        try:
            verdict = solve_time.against_peers(hurried(bench, problem), problem, target=1).verdict
        except ContenderError as failure:
            verdict = Verdict(problem.name, against=f"any peer: {failure}")
        ratio = min(verdict.ratio or 0, MOST_RATIO)
        note = f"{ratio:.2f} times as fast as {verdict.against}; {verdict.unisum}"
        section.outcomes.append(
            Outcome(problem.name, describe(problem), verdict.seconds, note=note)
        )
        ratios.append(ratio)
        if ratio * verdict.seconds > NOTABLE_SECONDS or ratio == 0:
            notable.append(ratio)
    mean = geometric_mean(ratios) if all(ratios) else 0
    worst = f"sweep, worst of the {len(notable)} that take a peer over {duration(NOTABLE_SECONDS)}"
    section.verdicts = [
        Verdict("sweep, geometric mean", ratio=mean, target=MEAN_TARGET),
        Verdict(worst, ratio=min(notable, default=None)),
    ]
    return section
