"""auto on two hosts with a 1 Gbit link between them, against one core. It needs root."""

from functools import partial
from pathlib import Path

from bench.problems import Problem
from bench.program import ONE_CORE, Layout
from bench.report import Section, Verdict, duration, size
from bench.timing import interleave
from bench.wide import median_run, settings_of, solve_seconds
from bench.workbench import Workbench

TESTBED = Path(__file__).resolve().parents[1] / "tests" / "hosts" / "testbed"
MPIRUN = 'exec mpirun --hostfile "$UNISUM_HOSTFILE" "$@"'


def two_hosts(rate: str) -> Layout:
    return Layout(rate, 2, 1, (TESTBED, 2, "--rate", rate, "sh", "-c", MPIRUN, "sh"))


def measure(bench: Workbench, problem: Problem) -> Section:
    method = "Two network namespaces, to a proven gap of 1e-6. The bytes are those that one sends."
    section = Section(f"{problem.data}, over a 1 Gbit link", method)
    for setting in settings_of(problem.data):
        runs = [partial(setting.train, bench, layout) for layout in (two_hosts("1gbit"), ONE_CORE)]
        linked, alone = map(median_run, interleave(runs, bench.repeats))
        ours = f"{duration(solve_seconds(linked))}, {size(linked['per_rank'][1]['bytes_sent'])}"
        name = f"{setting}: a 1 Gbit link against one core"
        ratio = solve_seconds(alone) / solve_seconds(linked)
        section.verdicts.append(Verdict(name, ours, duration(solve_seconds(alone)), ratio))
    return section
