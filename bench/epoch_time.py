"""The time of one epoch of SGD and of SAGA, against scikit-learn's."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any, NamedTuple

from bench import adapters, optimum
from bench.peers import EITHER
from bench.problems import Problem, relative_error
from bench.program import ONE_CORE, THREADS, Layout, problem_options
from bench.report import Outcome, Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench

TARGET = 2.0
BATCH_SIZES = {"fashion-parity": 256, "wordnet-topics": 64}
# Their difference in time leaves out the set-up, and the first epoch, which fills SAGA's table.
FEW_EPOCHS, MORE_EPOCHS = 2, 8

PEER_METHODS: dict[str, Callable[[Problem, Any, Any], adapters.Fit]] = {
    "sgd": adapters.scikit_learn_sgd,
    "saga": partial(adapters.scikit_learn, solver="saga"),
}


class Contender(NamedTuple):
    name: str
    setting: str
    train: Callable[[int], tuple[float, Any]]  # from epochs to seconds and weights

    def time_an_epoch(self) -> tuple[float, Any]:
        shorter, _ = self.train(FEW_EPOCHS)
        longer, weights = self.train(MORE_EPOCHS)
        return (longer - shorter) / (MORE_EPOCHS - FEW_EPOCHS), weights


def measure(bench: Workbench, problem: Problem) -> Section:
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)
    least = optimum.find(bench, problem)
    batch_size = bench.batch_size or BATCH_SIZES[problem.name]

    def unisum(method: str, layout: Layout) -> Contender:
        options = problem_options(problem, len(rows.labels))
        options += ["--method", method, "--batch-size", batch_size, "--tol", 0]
        if method == "sgd":
            options += ["--average", "none"]  # as the peer

        def train(epochs: int) -> tuple[float, Any]:
            fit = bench.program.train(data, *options, "--epochs", epochs, layout=layout)
            return fit.solve_seconds, fit.weights

        return Contender(f"unisum {method}", f"batch {batch_size}, {layout.name}", train)

    def peer(method: str, precision: str) -> Contender:
        fit = PEER_METHODS[method](problem, rows.features.astype(precision), rows.labels)

        def train(epochs: int) -> tuple[float, Any]:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # each stop by a count would warn
                start = time.perf_counter()
                weights = fit(epochs)
                return time.perf_counter() - start, weights

        return Contender(f"scikit-learn {method}", precision, train)

    def outcome(contender: Contender, samples: list[tuple[float, Any]]) -> Outcome:
        seconds, weights = zip(*samples, strict=True)
        error = relative_error(problem.objective(rows, weights[0]), least)
        return Outcome(
            contender.name, contender.setting, median(seconds), error, samples=[*seconds]
        )

    section = Section(
        f"{problem.name}, one epoch",
        f"The difference in time between {MORE_EPOCHS} epochs and {FEW_EPOCHS}, for each epoch, "
        f"with default steps. The error is (F - F*)/F* after {MORE_EPOCHS} epochs.",
    )
    for method in PEER_METHODS:
        ours = [unisum(method, layout) for layout in (ONE_CORE, THREADS)]
        contenders = [*ours, *(peer(method, precision) for precision in EITHER)]
        samples = interleave([each.time_an_epoch for each in contenders], bench.repeats)
        outcomes = list(map(outcome, contenders, samples))
        name = f"{problem.name}, an epoch of {method}"
        section.verdicts.append(verdict(name, outcomes[: len(ours)], outcomes[len(ours) :]))
        section.outcomes += outcomes
    return section


def verdict(name: str, ours: list[Outcome], theirs: list[Outcome]) -> Verdict:
    """Each side's fastest. The errors stand beside the times, as a large batch may gain little."""

    def fastest(outcomes: list[Outcome]) -> tuple[float, str]:
        return min(
            (each.seconds, f"{duration(each.seconds)} ({each.setting}; error {each.error:.1e})")
            for each in outcomes
            if each.seconds is not None
        )

    (our_seconds, our_text), (their_seconds, their_text) = fastest(ours), fastest(theirs)
    # Noise can make a difference of two times negative.
    ratio = their_seconds / our_seconds if min(our_seconds, their_seconds) > 0 else None
    return Verdict(name, our_text, f"scikit-learn {their_text}", ratio, TARGET)
