"""A step of a network of sparse rows, on two ranks against one core."""

from dataclasses import replace
from functools import partial
from statistics import median
from typing import NamedTuple

from bench.problems import Problem
from bench.program import ONE_CORE, RANKS, Layout
from bench.report import Outcome, Section, Verdict, duration
from bench.workbench import Workbench

WORKLOADS = ("imdb-bigrams", "wordnet-topics", "news20-tfidf")
HIDDEN = 16
FEW_STEPS, MORE_STEPS = 10, 210  # Their difference leaves out the set-up and the last check.


class Step(NamedTuple):
    seconds: float
    bytes: float


def time_step(bench: Workbench, problem: Problem, layout: Layout) -> Step:
    data = bench.catalogue.hdf5(problem.data)
    train = partial(bench.program.train, data, "--hidden", HIDDEN, "--tol", 0, layout=layout)
    few, more = train("--iterations", FEW_STEPS), train("--iterations", MORE_STEPS)
    traffic = more.summary["bytes_exchanged"] - few.summary["bytes_exchanged"]
    steps = MORE_STEPS - FEW_STEPS
    return Step((more.solve_seconds - few.solve_seconds) / steps, traffic / steps)


def measure(bench: Workbench, problem: Problem) -> Section:
    section = Section(
        f"{problem.data}, a step of a network",
        f"auto with a hidden layer of {HIDDEN}; the mean of steps {FEW_STEPS + 1} to {MORE_STEPS}.",
    )
    builds = {"unisum": bench}
    if bench.baseline:
        builds["baseline"] = replace(bench, program=bench.baseline)
    runs = {
        (name, layout.name): partial(time_step, build, problem, layout)
        for name, build in builds.items()
        for layout in (ONE_CORE, RANKS)
    }
    seconds = {}
    # A difference of two times is noisy however long they are, so none sits out a round.
    rounds = [{name: run() for name, run in runs.items()} for _ in range(bench.repeats)]
    for name in runs:
        steps = [each[name] for each in rounds]
        times = [step.seconds for step in steps]
        seconds[name] = median(times)
        note = f"{steps[0].bytes / 1e3:,.0f} kB a step"
        section.outcomes.append(Outcome(*name, seconds[name], note=note, samples=times))
    alone, shared = seconds["unisum", ONE_CORE.name], seconds["unisum", RANKS.name]
    title = f"{problem.data}: a network's step on {RANKS.name} against one core"
    section.verdicts.append(Verdict(title, duration(shared), duration(alone), alone / shared))
    return section
