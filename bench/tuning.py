"""A cross-validated path and its refit, against scikit-learn's LogisticRegressionCV."""

import time
import warnings
from functools import partial
from statistics import median

import numpy as np
from sklearn.linear_model import LogisticRegressionCV

from bench.problems import Problem
from bench.processes import CORES
from bench.program import RANKS, THREADS, Layout
from bench.report import Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench

TARGET = 5.0
VALUES, FOLDS = 20, 5


def measure(bench: Workbench, problem: Problem) -> Section:
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)
    features = rows.features.astype(np.float64)

    def ours(layout: Layout) -> tuple[float, float]:
        options = "--path-length", VALUES, "--folds", FOLDS
        fit = bench.program.train(data, *options, layout=layout, command="tune")
        return fit.solve_seconds, fit.summary["best"]["loss"]["mean"]

    def theirs(jobs: int) -> tuple[float, float]:
        search = LogisticRegressionCV(Cs=VALUES, cv=FOLDS, scoring="neg_log_loss", n_jobs=jobs)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            start = time.perf_counter()
            search.fit(features, rows.labels)
            seconds = time.perf_counter() - start
        scores = search.scores_[1] if isinstance(search.scores_, dict) else search.scores_
        return seconds, -float(np.max(np.mean(scores, axis=0)))

    contenders = {
        **{layout.name: partial(ours, layout) for layout in (THREADS, RANKS)},
        **{f"n_jobs={jobs}": partial(theirs, jobs) for jobs in (1, CORES)},
    }
    samples = interleave(list(contenders.values()), bench.repeats)
    results = [
        (median(seconds for seconds, _ in runs), f"{name}, held-out loss {runs[0][1]:.4f}")
        for name, runs in zip(contenders, samples, strict=True)
    ]
    (our_time, our_note), (their_time, their_note) = min(results[:2]), min(results[2:])
    name = f"{problem.name}, tune"
    verdict = Verdict(
        name,
        f"{duration(our_time)} ({our_note})",
        f"{duration(their_time)} ({their_note})",
        their_time / our_time,
        TARGET,
    )
    method = f"{VALUES} values of l2, {FOLDS} folds and the refit, with default solvers."
    return Section(name, method, [verdict])
