"""A rank's memory and time on models that are far wider than the keys that their rows use."""

import tempfile
from functools import partial

import numpy as np

from bench.problems import Problem
from bench.report import Section, Verdict, duration, size
from bench.timing import interleave
from bench.wide import Setting, crowded, median_run
from bench.workbench import Workbench

MOST_BYTES, MOST_TIME_RATIO, MOST_SHARE = 150e6, 1.3, 1 / 3


def busiest_rank_bytes(bench: Workbench, data: str, ranks: int) -> int:
    """The greatest peak of any rank, from loading to the saved model."""
    with tempfile.NamedTemporaryFile("r") as peaks:
        timer = ("time", "--append", "--format=%M", f"--output={peaks.name}")
        Setting(data).train(bench, crowded(ranks, *timer))
        return 1024 * max(map(int, peaks))


def measure(bench: Workbench, problem: Problem) -> Section:
    wide, dense, tenfold = (problem.data + suffix for suffix in ("", "-renumbered", "-tenfold"))
    used = [np.unique(bench.catalogue.rows(name).features.indices).size for name in (wide, tenfold)]
    section = Section(wide, f"The rows use {used[0]:,} keys, and those of {tenfold} {used[1]:,}.")
    add = section.verdicts.append

    peak = busiest_rank_bytes(bench, wide, 4)
    name = f"{wide}: the busiest of 4 ranks"
    add(Verdict(name, size(peak), size(MOST_BYTES), peak / MOST_BYTES, at_most=True))

    runs = [partial(Setting(data).train, bench, crowded(4)) for data in (wide, dense)]
    samples = interleave(runs, bench.repeats)
    for clock in ("solve", "total"):
        ours, other = (median_run(each, clock)["seconds"][clock] for each in samples)
        name = f"{wide}: {clock} time on 4 ranks against {dense}"
        cells = (duration(ours), duration(other))
        add(Verdict(name, *cells, ours / other, MOST_TIME_RATIO, at_most=True))

    eight, one = (busiest_rank_bytes(bench, tenfold, ranks) for ranks in (8, 1))
    name = f"{tenfold}: the busiest of 8 ranks against one"
    add(Verdict(name, size(eight), size(one), eight / one, MOST_SHARE, at_most=True))
    return section
