"""The stochastic methods with their defaults and the intercept: errors, epochs' costs and ranks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import median

from bench import optimum
from bench.problems import Problem, relative_error
from bench.processes import ContenderError
from bench.program import ONE_CORE, RANKS, Layout, problem_options
from bench.report import Outcome, Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench

WORKLOADS = ("wordnet-topics", "imdb-bigrams", "a9a")
EPOCHS = 20
ERRORS = {"svrg": 1e-5, "saga": 1e-5, "sgd --batch-size 1024": 1e-2}
STEPS = [2.0**power for power in range(-6, 2)]
NEAR_THE_BEST = 2
UNIVERSAL_COST = 3
LARGE_BATCH, RANKS_GAIN = 8192, 1.3


class Runs:
    def __init__(self, bench: Workbench, problem: Problem) -> None:
        self.bench = bench
        self.problem = replace(problem, name=f"{problem.name}+1", intercept=True, optimum=None)
        self.rows = len(bench.catalogue.rows(problem.data).labels)
        self.least = optimum.find(bench, replace(self.problem, accuracy=1e-9))
        self.outcomes: list[Outcome] = []

    def run(self, method: str, layout: Layout = ONE_CORE) -> tuple[float, float, int]:
        """The seconds, the error and the steps."""
        options = [*problem_options(self.problem, self.rows), "--tol", 0, "--epochs", EPOCHS]
        data = self.bench.catalogue.hdf5(self.problem.data)
        fit = self.bench.program.train(data, *options, "--method", *method.split(), layout=layout)
        error = relative_error(fit.summary["objective"], self.least)
        return fit.solve_seconds, error, fit.summary["iterations"]

    def race(self, entries: Sequence[tuple[str, Layout]]) -> list[float]:
        """Records each entry, and returns its median seconds."""
        samples = interleave([partial(self.run, *entry) for entry in entries], self.bench.repeats)
        for (method, layout), runs in zip(entries, samples, strict=True):
            seconds = [run[0] for run in runs]
            self.outcomes.append(
                Outcome(method, layout.name, median(seconds), runs[0][1], samples=seconds)
            )
        return [median(run[0] for run in runs) for runs in samples]

    def default_batch(self) -> int:
        return round(EPOCHS * self.rows / self.run("sgd")[2])

    def best_on_grid(self, method: str) -> float:
        def error(step: float) -> float:
            try:
                return self.run(f"{method} --step {step}")[1]
            except ContenderError:  # it diverged
                return float("inf")

        return min(map(error, STEPS))


def accuracy(runs: Runs, method: str, bound: float) -> Verdict:
    """Where the conditioning rules the bound out, the best step on a grid stands in for it."""
    name, error = f"{runs.problem.data}, the error of {method}", runs.run(method)[1]
    if error <= bound:
        return Verdict(name, f"{error:.1e}", f"{bound:g}", error / bound, at_most=True)
    batch = "" if "--batch-size" in method else f" --batch-size {runs.default_batch()}"
    best = runs.best_on_grid(method + batch)
    against = f"{best:.1e} at the best step"
    return Verdict(name, f"{error:.1e}", against, error / best, NEAR_THE_BEST, at_most=True)


def measure(bench: Workbench, problem: Problem) -> Section:
    runs = Runs(bench, problem)
    verdicts = [accuracy(runs, method, bound) for method, bound in ERRORS.items()]
    large = f" --batch-size {LARGE_BATCH}"
    for batch in ("", large):
        for universal, plain in (("usgm", "sgd"), ("unisvrg", "svrg")):
            ours, theirs = runs.race([(universal + batch, ONE_CORE), (plain + batch, ONE_CORE)])
            name = f"{problem.data}, {universal} against {plain}{batch}"
            times = duration(ours), duration(theirs)
            verdicts.append(Verdict(name, *times, ours / theirs, UNIVERSAL_COST, at_most=True))
    for method in ("sgd" + large, "svrg" + large, "usgm" + large, "svrg"):
        shared, alone = runs.race([(method, RANKS), (method, ONE_CORE)])
        name = f"{problem.data}, {method} on {RANKS.name} against one core"
        times = duration(shared), duration(alone)
        verdicts.append(Verdict(name, *times, alone / shared, RANKS_GAIN))
    method = f"{EPOCHS} epochs with the intercept, set-up included. The error is (F - F*)/F*."
    return Section(f"{problem.data}, stochastic methods", method, verdicts, runs.outcomes)
