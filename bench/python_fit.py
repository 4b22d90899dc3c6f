"""The whole of `fit` in Python, against the solve time of the command line."""

import sys
import time
from pathlib import Path
from statistics import median

from bench.problems import Problem
from bench.processes import CORES, ContenderError
from bench.program import problem_options
from bench.report import Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench

TARGET = 1.15
TOLERANCE = 1e-6


def measure(bench: Workbench, problem: Problem) -> Section:
    sys.path.append(str(Path(bench.program.path.parent, "python")))
    try:
        from unisum import Classifier
    except ImportError as error:
        raise ContenderError("the Python package is not built; launch/test builds it") from error
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)
    options = *problem_options(problem, len(rows.labels)), "--tol", TOLERANCE

    def in_python() -> float:
        classifier = Classifier(fit_intercept=False, tol=TOLERANCE, threads=CORES)
        start = time.perf_counter()
        classifier.fit(rows.features, rows.labels)
        return time.perf_counter() - start

    contenders = [in_python, lambda: bench.program.train(data, *options).solve_seconds]
    ours, theirs = map(median, interleave(contenders, 3 * bench.repeats))
    name = f"{problem.name}, fit in Python"
    verdict = Verdict(name, duration(ours), duration(theirs), ours / theirs, TARGET, at_most=True)
    return Section(name, f"Single-precision arrays, to a proven {TOLERANCE:g}.", [verdict])
