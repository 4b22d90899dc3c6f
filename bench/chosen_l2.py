"""What `--l2 auto` costs, against one fit."""

from functools import partial
from statistics import median

from bench.problems import Problem
from bench.program import RANKS, THREADS, Layout
from bench.report import Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench

MOST_FITS = 4.0
WORKLOADS = ("a9a", "fashion-parity", "wordnet-topics", "imdb-bigrams", "flights-wide")


def measure(bench: Workbench, problem: Problem) -> Section:
    data = bench.catalogue.hdf5(problem.data)

    def fit(layout: Layout, *options: object) -> tuple[float, float]:
        run = bench.program.train(data, *options, layout=layout, reads_weights=False)
        return run.solve_seconds, run.summary["l2"]

    def compare(layout: Layout) -> Verdict:
        chosen = fit(layout, "--l2", "auto")[1]
        contenders = [partial(fit, layout, *l2) for l2 in (("--l2", "auto"), (), ("--l2", chosen))]
        searching, default, given = (
            median(seconds for seconds, _ in runs) for runs in interleave(contenders, bench.repeats)
        )
        return Verdict(
            f"{problem.name}, --l2 auto on {layout.name}",
            f"{duration(searching)} (l2 = {chosen:g})",
            f"{duration(given)} at that l2, {duration(default)} at 1/n",
            searching / given,
            MOST_FITS,
            at_most=True,
        )

    method = "The search and the final fit, against one fit that is given the chosen penalty."
    return Section(f"{problem.name}, --l2 auto", method, [compare(THREADS), compare(RANKS)])
