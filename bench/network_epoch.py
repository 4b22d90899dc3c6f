"""The time of one epoch of a fully connected network, against PyTorch's on the same cores."""

import json
import sys
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from bench import peers, processes
from bench.problems import Problem
from bench.processes import ContenderError
from bench.program import RANKS, THREADS, Layout
from bench.report import Outcome, Section, Verdict, duration
from bench.workbench import Workbench

TARGET = 1.3
HIDDEN, BATCH_SIZE = "256,256", 256
STEPS = {"adam": 1e-3, "sgd": 0.05}
EPOCHS = 5  # The first is left out, with the set-up.


class Timing(NamedTuple):
    seconds: float
    loss: float


def time_unisum(bench: Workbench, data: Path, options: list[object], layout: Layout) -> Timing:
    train = partial(bench.program.train, data, *options, "--tol", 0, layout=layout)
    shorter, longer = train("--epochs", 1), train("--epochs", EPOCHS)
    seconds = (longer.solve_seconds - shorter.solve_seconds) / (EPOCHS - 1)
    return Timing(seconds, longer.summary["objective"])


def time_torch(
    bench: Workbench, data: Path, options: list[object], layout: Layout
) -> dict[str, Timing]:
    """For each of its implementations of the optimiser."""
    torchrun = ["-m", "torch.distributed.run", "--master-addr=127.0.0.1"]
    launcher = [*torchrun, f"--nproc-per-node={layout.ranks}"] if layout.ranks > 1 else []
    script = [sys.executable, *launcher, "-m", "bench.torch_network", data, *options]
    cap = bench.program.cap
    finished = processes.run([*script, "--threads", layout.threads, "--epochs", EPOCHS], cap)
    if finished is None:
        raise ContenderError(f"PyTorch was stopped after {cap:g} s")
    return {
        variant: Timing(mean(run["seconds"][1:]), run["loss"])
        for variant, run in json.loads(finished.output).items()
    }


def outcome(contender: str, setting: str, timings: list[Timing]) -> Outcome:
    seconds = [timing.seconds for timing in timings]
    note = f"loss {timings[0].loss:.3f}"
    return Outcome(contender, setting, median(seconds), note=note, samples=seconds)


def measure(bench: Workbench, problem: Problem) -> Section:
    if peers.version("torch") is None:
        raise ContenderError("torch is not installed")
    data, batch_size = bench.catalogue.hdf5(problem.data), bench.batch_size or BATCH_SIZE
    section = Section(
        f"{problem.name}, one epoch of a network",
        f"Hidden layers of {HIDDEN}, ReLU, batches of {batch_size} and the same constant step. The "
        f"time is the mean of epochs 2 to {EPOCHS}, and the loss is that on the training rows "
        "after them. On two ranks PyTorch runs DistributedDataParallel over gloo.",
    )
    for (method, step), layout in product(STEPS.items(), (THREADS, RANKS)):
        options: list[object] = ["--hidden", HIDDEN, "--batch-size", batch_size]
        options += ["--method", method, "--step", step]
        rounds = [
            (time_unisum(bench, data, options, layout), time_torch(bench, data, options, layout))
            for _ in range(bench.repeats)
        ]
        ours = outcome(f"unisum {method}", layout.name, [timing for timing, _ in rounds])
        theirs = [
            outcome(
                f"PyTorch {method}",
                f"{layout.name}, {variant}",
                [each[variant] for _, each in rounds],
            )
            for variant in rounds[0][1]
        ]
        section.outcomes += [ours, *theirs]
        our_seconds, their_seconds = (
            median(ours.samples),
            min(median(each.samples) for each in theirs),
        )
        section.verdicts.append(
            Verdict(
                f"a network's epoch of {method}, {layout.name}",
                duration(our_seconds),
                f"PyTorch {duration(their_seconds)}",
                their_seconds / our_seconds if our_seconds > 0 else None,
                TARGET,
            )
        )
    return section
