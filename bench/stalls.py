"""sgd's time to an error with each exchange, when one worker of two stalls half the time."""

import sys
from functools import partial
from pathlib import Path
from statistics import median

from bench.problems import Problem
from bench.program import Layout, problem_options
from bench.report import Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench

TARGET = 1.3
BATCH_SIZE = 256
STEP = 0.01  # short enough for old gradients
EPOCHS = 40  # sync's error after so many is the one to reach
STALLER = Path(__file__).with_name("stall_rank.py")
STALLING = Layout("a stalling worker", 2, 1, ("mpirun", "-n", 2, sys.executable, "-I", STALLER))


def measure(bench: Workbench, problem: Problem) -> Section:
    same_step = ("--step", STEP, "--average", "linear")
    verdicts = [
        race(bench, problem, "at one step size", *same_step),
        race(bench, problem, "at their default steps"),
    ]
    method = f"sgd on batches of {BATCH_SIZE}, to the error of {EPOCHS} sync epochs."
    return Section(f"{problem.name}, a stalling worker", method, verdicts)


def race(bench: Workbench, problem: Problem, setting: str, *steps: object) -> Verdict:
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)
    options = problem_options(problem, len(rows.labels))
    options += ["--method", "sgd", "--batch-size", BATCH_SIZE, "--tol", 0, *steps]

    def run(exchange: str, epochs: int) -> tuple[float, float]:
        budget = ["--exchange", exchange, "--epochs", epochs]
        fit = bench.program.train(data, *options, *budget, layout=STALLING)
        return fit.solve_seconds, fit.summary["objective"]

    _, goal = run("sync", EPOCHS)

    def seconds_to_goal(exchange: str) -> float:
        epochs = EPOCHS
        while epochs < 4 * EPOCHS:
            seconds, objective = run(exchange, epochs)
            if objective <= goal:
                return seconds
            epochs += 1 + (epochs - EPOCHS) // 4  # finely where the two are close
        return float("inf")

    runs = [partial(seconds_to_goal, exchange) for exchange in ("async", "sync")]
    free, bound = map(median, interleave(runs, bench.repeats))
    name = f"{problem.name}, async against sync with a stalling worker, {setting}"
    return Verdict(name, duration(free), duration(bound), bound / free, TARGET)
