"""What checkpoints cost. The program times them itself: the gap between two runs would be noise."""

import tempfile
from pathlib import Path

from bench.problems import Problem
from bench.program import RANKS, problem_options
from bench.report import Section, Verdict, duration
from bench.workbench import Workbench

MOST_SHARE = 0.02
MOST_SECONDS = 0.3
RUN_SECONDS = 40  # enough for a periodic checkpoint as well as the last


def measure(bench: Workbench, problem: Problem) -> Section:
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)

    def run(*options: object) -> tuple[float, int, float]:
        with tempfile.TemporaryDirectory() as folder:
            saving = ["--checkpoint", Path(folder, "run.h5"), "--tol", 0]
            stated = problem_options(problem, len(rows.labels))
            fit = bench.program.train(data, *stated, *saving, *options, layout=RANKS)
        checkpoints = fit.summary["checkpoints"]
        return checkpoints["seconds"], checkpoints["count"], fit.solve_seconds

    spent, _, total = run("--method", "sdca", "--max-seconds", RUN_SECONDS)
    share = Verdict(
        f"{problem.name}, per cent of a run spent on checkpoints",
        duration(spent),
        duration(total),
        100 * spent / total,
        100 * MOST_SHARE,
        at_most=True,
    )
    spent, count, _ = run("--checkpoint-every", 1, "--iterations", 8)
    each = spent / count
    name = f"{problem.name}, one checkpoint"
    one = Verdict(name, duration(each), duration(MOST_SECONDS), each / MOST_SECONDS, at_most=True)
    method = "Two ranks. Both figures include fingerprinting the data, which is done once a run."
    return Section(f"{problem.name}, checkpoints", method, [share, one])
