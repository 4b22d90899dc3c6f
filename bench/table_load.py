"""How fast one core loads a numeric CSV table, and how that grows with its size."""

import os
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from bench.problems import Problem
from bench.program import ONE_CORE, Training
from bench.report import Section, Verdict, duration, size
from bench.timing import interleave
from bench.workbench import Workbench

TARGET = 300.0  # MB/s
LINEAR = 12.0  # times, for ten times the rows
COLUMNS, BLOCK_ROWS, SMALL_BYTES = 50, 5000, 50e6


def write_table(path: Path, number_format: str, least_bytes: float) -> None:
    random = np.random.default_rng(0)
    values = random.normal(size=(BLOCK_ROWS, COLUMNS))
    rows = [",".join([*(number_format % x for x in row), str(int(row[0] > 0))]) for row in values]
    block = "\n".join(rows) + "\n"
    with path.open("w") as file:
        file.write(",".join([*(f"x{j}" for j in range(COLUMNS)), "y"]) + "\n")
        file.writelines([block] * round(least_bytes / len(block)))


def load_seconds(runs: list[Training]) -> float:
    return median(float(run.summary["seconds"]["load"]) for run in runs)


def measure(bench: Workbench, _: Problem) -> Section:
    verdicts = []
    for digits, number_format in (("6 decimals", "%.6f"), ("17 digits", "%.17g")):
        with tempfile.TemporaryDirectory() as folder:
            small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
            write_table(small, number_format, SMALL_BYTES)
            write_table(large, number_format, 10 * small.stat().st_size)
            os.sync()  # Writing back would compete with the timed runs.
            train = partial(bench.program.train, layout=ONE_CORE)
            options = "--method", "sgd", "--step", 0.1, "--iterations", 0
            few, many = interleave(
                [partial(train, path, *options) for path in (small, large)], bench.repeats
            )
            speed = large.stat().st_size / 1e6 / load_seconds(many)
        name, times = f"CSV with {digits}", (load_seconds(many), load_seconds(few))
        peaks = many[0].process.peak_bytes, few[0].process.peak_bytes
        verdicts += [
            Verdict(f"{name}, MB/s", f"{speed:.0f}", "", speed, TARGET),
            Verdict(
                f"{name}, time for 10 times the rows",
                duration(times[0]),
                duration(times[1]),
                times[0] / times[1],
                LINEAR,
                at_most=True,
            ),
            Verdict(
                f"{name}, memory for 10 times the rows",
                size(peaks[0]),
                size(peaks[1]),
                peaks[0] / peaks[1],
                10,
                at_most=True,
            ),
        ]
    return Section(
        "table-load", "The load time of `train`, on one core, from a cached file.", verdicts
    )
