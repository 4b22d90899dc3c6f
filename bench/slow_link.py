"""auto between two hosts on a 1 Gbit link, against two ranks that share memory. It needs root."""

from functools import partial
from pathlib import Path
from statistics import median

from bench.problems import Problem
from bench.program import RANKS, Layout, problem_options
from bench.report import Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench

MOST_RATIO = 2.0
TESTBED = Path(__file__).resolve().parents[1] / "tests" / "hosts" / "testbed"
MPIRUN = 'exec mpirun --hostfile "$UNISUM_HOSTFILE" "$@"'
LINKED = Layout("1 Gbit", 2, 1, (TESTBED, 2, "--rate", "1gbit", "sh", "-c", MPIRUN, "sh"))


def measure(bench: Workbench, problem: Problem) -> Section:
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)
    options = [*problem_options(problem, len(rows.labels)), "--tol", 1e-6]

    def seconds(layout: Layout) -> float:
        return bench.program.train(data, *options, layout=layout).solve_seconds

    runs = [partial(seconds, layout) for layout in (LINKED, RANKS)]
    linked, shared = map(median, interleave(runs, bench.repeats))
    name = f"{problem.name}, over a 1 Gbit link"
    verdict = Verdict(
        name, duration(linked), duration(shared), linked / shared, MOST_RATIO, at_most=True
    )
    return Section(name, "Two network namespaces, to a proven gap of 1e-6.", [verdict])
