"""Text to model against Vowpal Wabbit. It does not minimise F, so held-out loss is the measure."""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from bench import processes
from bench.peers import version
from bench.problems import Problem
from bench.processes import ContenderError, Finished
from bench.program import problem_options
from bench.report import Outcome, Section, size
from bench.workbench import Workbench

PASSES = (1, 5)
VOWPAL_WABBIT = (sys.executable, "-m", "vowpalwabbit", "--quiet")


def vowpal_text(bench: Workbench, name: str) -> Path:
    """LIBSVM text with a bar after each label."""

    def write(path: Path) -> None:
        with bench.catalogue.libsvm(name).open() as source, path.open("w") as file:
            file.writelines(re.sub(r"^\S+", r"\g<0> |", line) for line in source)

    return bench.catalogue.file(f"{name}.vw", write)


def calibrate(bench: Workbench, problem: Problem) -> tuple[Path, Path]:
    """There is nothing to tune, only the training and test files to write."""
    return vowpal_text(bench, f"{problem.data}.rest"), vowpal_text(bench, f"{problem.data}.tenth")


def outcome(contender: str, setting: str, process: Finished, loss: float) -> Outcome:
    note = f"test loss {loss:.4f}, {size(process.peak_bytes)}"
    return Outcome(contender, setting, process.seconds, note=note)


def vowpal_wabbit(bench: Workbench, problem: Problem, passes: int) -> Outcome:
    name, setting = f"vowpalwabbit {version('vowpalwabbit')}", f"--passes {passes}"
    training, test = calibrate(bench, problem)
    rows = bench.catalogue.rows(f"{problem.data}.tenth")
    with tempfile.TemporaryDirectory() as folder:
        model, cache, scores = (Path(folder, file) for file in ("model", "cache", "scores"))
        bits = rows.features.shape[1].bit_length()  # so that no two features share a weight
        options: list[object] = ["--loss_function", "logistic", "--noconstant", "-b", bits]
        if passes > 1:
            options += ["--passes", passes, "--cache_file", cache, "--holdout_off"]
        try:
            process = processes.run(
                [*VOWPAL_WABBIT, *options, "-d", training, "-f", model], bench.cap
            )
            if process is None:
                return Outcome(name, setting, bench.cap, note="stopped unfinished")
            processes.run([*VOWPAL_WABBIT, "-t", "-i", model, "-d", test, "-p", scores], bench.cap)
        except ContenderError as error:
            return Outcome(name, setting, note=str(error))
        loss = np.mean(np.logaddexp(0, -rows.labels * np.loadtxt(scores)))
    return outcome(name, setting, process, loss)


def measure(bench: Workbench, problem: Problem) -> Section:
    test = bench.catalogue.rows(f"{problem.data}.tenth")
    text = bench.catalogue.libsvm(f"{problem.data}.rest")
    _, weights, process = bench.program.train(text, *problem_options(problem, 9 * len(test.labels)))
    # The last features may occur in the held-out rows alone.
    weights = np.pad(weights, ((0, 0), (0, test.features.shape[1] - weights.shape[1])))
    outcomes = [outcome("unisum", "default", process, problem.mean_loss(test, weights))]
    outcomes += [vowpal_wabbit(bench, problem, passes) for passes in PASSES]
    method = "One whole process each, on nine rows in ten, shuffled; logistic loss on the others."
    return Section(f"{problem.name}, held-out loss", method, outcomes=outcomes)
