"""The cost model of docs/clusters.md, beside measured bytes and epochs on oversubscribed ranks."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from bench.problems import Problem
from bench.program import Layout, problem_options
from bench.report import Outcome, Section, Verdict
from bench.workbench import Workbench

RANK_COUNTS = (2, 4, 8, 16, 32)
MOST_EPOCH_RATIO, AT_RANKS = 3.0, 16
BATCH_SIZE, STEPS = 1024, 40


def distinct_keys(features: Any, rows: float) -> float:
    """The expected number of features that so many random rows use."""
    shares = np.bincount(features.indices, minlength=features.shape[1]) / features.shape[0]
    return float(np.sum(1 - (1 - shares) ** rows))


def local_bytes(features: Any, ranks: int, epochs: float, checks: int) -> float:
    """What one worker sends in a run of the local exchange on one host."""
    width = features.shape[1]
    affordable = features.nnz / ranks / 10
    merges = int(np.clip(affordable / width, 1, 3 * ranks))
    eased = ranks > 2
    stages, busy = (
        (np.clip(ranks, 12, 64), width / 16) if eased else (6, max(affordable, width) / 30)
    )
    each_epoch = merges * (width + (stages // merges - 1) * busy)
    return float(8 * (epochs * each_epoch + (checks + 1) * width))


def measure(bench: Workbench, problem: Problem) -> Section:
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)

    def train(ranks: int, *options: object) -> dict[str, Any]:
        launcher = ("mpirun", "--oversubscribe", "--bind-to", "none", "-n", ranks)
        stated = problem_options(problem, len(rows.labels))
        layout = Layout("", ranks, 1, launcher)
        return bench.program.train(data, *stated, *options, layout=layout).summary

    def sent(summary: dict[str, Any]) -> float:
        return float(np.mean([rank["bytes_sent"] for rank in summary["per_rank"][1:]]))

    def sync_step(ranks: int) -> str:
        options = ["--method", "sgd", "--batch-size", BATCH_SIZE, "--tol", 0, "--iterations", STEPS]
        # The one check at the end sends a whole gradient.
        measured = (sent(train(ranks, *options)) - 8 * rows.features.shape[1]) / STEPS
        predicted = 12 * distinct_keys(rows.features, BATCH_SIZE / ranks)
        return f"sync, kB a step: {measured / 1e3:.1f}, model {predicted / 1e3:.1f}"

    section = Section(f"{problem.name}, many ranks", "Bytes are those that one worker sends.")
    epochs = {1: train(1, "--tol", 1e-6)["epochs"]}
    for ranks in RANK_COUNTS:
        with tempfile.TemporaryDirectory() as folder:
            trace = Path(folder, "trace")
            summary = train(ranks, "--tol", 1e-6, "--trace", trace)
            checks = len(trace.read_text().splitlines())
        epochs[ranks] = summary["epochs"]
        predicted = local_bytes(rows.features, ranks, epochs[ranks], checks)
        local = f"local, MB in all: {sent(summary) / 1e6:.0f}, model {predicted / 1e6:.0f}"
        setting = f"{epochs[ranks]:g} epochs to 1e-6"
        note = f"{local}; {sync_step(ranks)}"
        section.outcomes.append(Outcome(f"{ranks} ranks", setting, note=note))
    many, one = epochs[AT_RANKS], epochs[1]
    name = f"{problem.name}, epochs on {AT_RANKS} ranks and on one"
    section.verdicts.append(
        Verdict(name, f"{many:g}", f"{one:g}", many / one, MOST_EPOCH_RATIO, at_most=True)
    )
    return section
