"""How time and memory grow with the rows: a whole data set against a tenth of it."""

from functools import partial
from statistics import median

from bench.problems import Problem
from bench.processes import ContenderError
from bench.program import Training, problem_options
from bench.report import Section, Verdict, duration, size
from bench.timing import interleave
from bench.workbench import Workbench

TIME_TARGET, MEMORY_TARGET = 12.0, 10.0
# Every route, on rows of each kind.
WORKLOADS = (
    "fashion-parity",
    "pixel-ridge",
    "pixel-lasso",
    "flights-poisson",
    "tall",
    "embeddings",
    "wordnet-topics",
    "clicks",
)


def measure(bench: Workbench, problem: Problem) -> Section:
    def train(data: str) -> Training:
        options = problem_options(problem, len(bench.catalogue.rows(data).labels))
        fit = bench.program.train(bench.catalogue.hdf5(data), *options, "--tol", problem.accuracy)
        if fit.summary["status"] != "converged":
            raise ContenderError(f"unisum did not converge on {data}")
        return fit

    sizes = (problem.data, f"{problem.data}.tenth")
    samples = interleave([partial(train, data) for data in sizes], bench.repeats)
    name = f"{problem.name}, 10 times the rows"
    verdicts = []
    for quantity, read, show, target in (
        ("time", lambda fit: fit.solve_seconds, duration, TIME_TARGET),
        ("peak memory", lambda fit: fit.process.peak_bytes, size, MEMORY_TARGET),
    ):
        whole, tenth = (median(map(read, fits)) for fits in samples)
        against = f"{show(tenth)} (a tenth)"
        verdicts.append(
            Verdict(f"{name}, {quantity}", show(whole), against, whole / tenth, target, True)
        )
    method = f"All rows against every tenth, each to a proven {problem.accuracy:g}."
    return Section(name, method, verdicts)
