"""A network's time to a test accuracy on two hosts with a 100 Mbit link. It needs root."""

import json
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from bench import peers, processes
from bench.problems import Problem
from bench.processes import ContenderError
from bench.program import Layout
from bench.report import Outcome, Section, Verdict, duration, size
from bench.slow_link import two_hosts
from bench.timing import interleave
from bench.wide import crowded, solve_seconds
from bench.workbench import Workbench, progress

ACCURACY, TARGET = 0.88, 5
HIDDEN, BATCH_SIZE = "256,256", 256
TEST_EVERY, MOST_STEPS = 50, 3000
CAP = 900  # Whole gradients take a third of a second a step.
LINK, NO_LINK = two_hosts("100mbit"), crowded(2)
# At rank 32 the link alone would take longer for a step than all of one takes at rank 16.
TORCH_RANKS, TORCH_STEPS = (2, 4, 8, 16), (1e-3, 2e-3, 4e-3)


class Exchange(NamedTuple):
    options: str
    steps_an_iteration: int = 1


SYNC, LOCAL = Exchange("--exchange sync"), Exchange("--exchange local", 50)
LOW_RANK = Exchange("--low-rank 4")


class Arrival(NamedTuple):
    seconds: float
    note: str


def files(bench: Workbench, problem: Problem) -> tuple[Path, Path]:
    return bench.catalogue.hdf5(problem.data), bench.catalogue.hdf5("fashion-test")


def train(
    bench: Workbench, problem: Problem, exchange: Exchange, layout: Layout, *more: object
) -> dict[str, Any]:
    data, test = files(bench, problem)
    options = ["--test", test, "--hidden", HIDDEN, "--batch-size", BATCH_SIZE, "--tol", 0]
    options += ["--seed", bench.seed, *exchange.options.split(), *more]
    return replace(bench.program, cap=CAP).train(data, *options, layout=layout).summary


def iterations_needed(bench: Workbench, problem: Problem, exchange: Exchange) -> int:
    """A run repeats bit for bit, and resumes so too. This one can therefore do without the link."""
    with tempfile.TemporaryDirectory() as folder:
        for steps in range(TEST_EVERY, MOST_STEPS + 1, TEST_EVERY):
            iterations = steps // exchange.steps_an_iteration
            budget = "--iterations", iterations, "--checkpoint", Path(folder, "run.h5"), "--resume"
            if train(bench, problem, exchange, NO_LINK, *budget)["test"]["accuracy"] >= ACCURACY:
                return iterations
    raise ContenderError(f"{exchange.options} did not reach the accuracy in {MOST_STEPS} steps")


def time_unisum(bench: Workbench, problem: Problem, exchange: Exchange, iterations: int) -> Arrival:
    summary = train(bench, problem, exchange, LINK, "--iterations", iterations)
    steps, accuracy = iterations * exchange.steps_an_iteration, summary["test"]["accuracy"]
    if accuracy < ACCURACY:
        raise ContenderError(f"{exchange.options} took other steps over the link")
    traffic = size(summary["bytes_exchanged"])
    return Arrival(solve_seconds(summary), f"{accuracy:.2%} after {steps} steps, {traffic}")


def run_torch(bench: Workbench, problem: Problem, layout: Layout, rank: int, step: float) -> Any:
    root = Path(__file__).resolve().parents[1]
    script = ["env", f"PYTHONPATH={root}", sys.executable, "-m", "bench.torch_powersgd"]
    with tempfile.TemporaryDirectory() as folder:
        options = [*files(bench, problem), "--hidden", HIDDEN, "--batch-size", BATCH_SIZE]
        options += ["--low-rank", rank, "--step", step, "--seed", bench.seed]
        options += ["--accuracy", ACCURACY, "--test-every", TEST_EVERY, "--iterations", MOST_STEPS]
        options += ["--store", Path(folder, "store")]
        options += ["--interface", "eth0" if layout == LINK else "lo"]
        finished = processes.run([*layout.launcher, *script, *options], CAP)
    if finished is None:
        raise ContenderError(f"PyTorch was stopped after {CAP} s")
    return json.loads(finished.output)


def time_torch(bench: Workbench, problem: Problem, rank: int, step: float) -> Arrival:
    run = run_torch(bench, problem, LINK, rank, step)
    return Arrival(run["seconds"], f"{run['accuracy']:.2%} after {run['iterations']} steps")


def calibrate(bench: Workbench, problem: Problem) -> list[tuple[int, float]]:
    """For each rank of PyTorch's factors, the learning rate that arrives in the fewest steps."""
    version = peers.version("torch")
    if version is None:
        raise ContenderError("torch is not installed")
    key = "network-link", f"torch-{version}"
    if bench.recall(*key) is None:
        settings = []
        for rank in TORCH_RANKS:
            progress(f"  PyTorch's learning rate at rank {rank}")
            runs = {step: run_torch(bench, problem, NO_LINK, rank, step) for step in TORCH_STEPS}
            _, best = min((run["iterations"], step) for step, run in runs.items())
            settings.append((rank, best))
        bench.remember(settings, *key)
    return [(rank, step) for rank, step in bench.recall(*key)]


def measure(bench: Workbench, problem: Problem) -> Section:
    section = Section(
        f"{problem.name}, a network over a 100 Mbit link",
        f"Hidden layers of {HIDDEN} and batches of {BATCH_SIZE} on two network namespaces, until "
        f"the test accuracy, taken every {TEST_EVERY} steps, is {ACCURACY:.0%}. unisum's time is "
        "seconds.solve. PyTorch runs DistributedDataParallel with its PowerSGD hook, and its time "
        "is that of its steps alone.",
    )
    contenders: dict[tuple[str, str], Callable[[], Arrival]] = {}
    for exchange in (LOCAL, LOW_RANK, SYNC) if bench.admits("sync") else (LOCAL, LOW_RANK):
        iterations = iterations_needed(bench, problem, exchange)
        run = partial(time_unisum, bench, problem, exchange, iterations)
        contenders["unisum", exchange.options] = run
    for rank, step in calibrate(bench, problem) if bench.admits("PyTorch") else ():
        run = partial(time_torch, bench, problem, rank, step)
        contenders["PyTorch", f"rank {rank}, learning rate {step:g}"] = run

    seconds = {}
    samples = interleave(list(contenders.values()), bench.repeats)
    for name, arrivals in zip(contenders, samples, strict=True):
        times = [arrival.seconds for arrival in arrivals]
        seconds[name] = median(times)
        section.outcomes.append(Outcome(*name, seconds[name], note=arrivals[0].note, samples=times))

    sync = seconds.get(("unisum", SYNC.options))
    torch = min((each for (who, _), each in seconds.items() if who == "PyTorch"), default=None)
    for exchange in (LOCAL, LOW_RANK):
        ours = seconds["unisum", exchange.options]
        for rival, theirs, target in ((SYNC.options, sync, TARGET), ("PyTorch", torch, 1)):
            if theirs is not None:
                title = f"a network over 100 Mbit, {exchange.options}"
                against = f"{rival} {duration(theirs)}"
                section.verdicts.append(
                    Verdict(title, duration(ours), against, theirs / ours, target)
                )
    return section
