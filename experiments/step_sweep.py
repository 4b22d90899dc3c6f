"""Asi and Duchi's experiment: the models and geometries of aprox over decades of initial step.

For one row of the absolute or hinge loss, the bundle and proximal steps equal the truncated one,
so two models stand for all four.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from datasets.formats import Rows
from experiments.comparison import Curve
from experiments.findings import Claim, Findings, beats, seeds
from experiments.laboratory import Laboratory
from experiments.plot import Panel

MODELS = ("linear", "truncated")
STEPS = [10.0**power for power in range(-3, 6)]
DECAY = 0.6
# A step works if it lowers F by this share of what the geometry's best model and step do.
WORKING_SHARE = 0.9
ROBUST_DECADES = 4


@dataclass(frozen=True)
class StepSweep:
    problem: Sequence[str]  # the options that state it
    data: Mapping[str, str]  # from a case's title to its name in the catalogue
    optimum: Callable[[Rows], float]
    geometry: str  # the one that should beat the Euclidean
    iterations: int
    repeats: int
    target_error: float  # for the reports' steps to a target

    def run(self, laboratory: Laboratory) -> Findings:
        repeats = laboratory.repeats or self.repeats
        findings = Findings(
            f"F - F* at the last point after {self.iterations:,} steps of one row: "
            f"{seeds(repeats)}. An initial step A works if it lowers F by "
            f"{WORKING_SHARE:.0%} of what the best model and step in that geometry do.",
            ["case", "method", "best F - F*", "at A", f"at A = {STEPS[-1]:g}", "works for A"],
        )
        geometries = ("euclidean", self.geometry)
        methods = {f"{m}, {g}": entry(m, g) for g in geometries for m in MODELS}
        options = [*self.problem, "--l2", 0, "--batch-size", 1, "--average", "none"]
        options += ["--steps", ",".join(f"{step:g}" for step in STEPS)]
        options += ["--iterations", self.iterations, "--check-every", self.iterations // 20]
        options += ["--repeats", repeats, "--target-error", self.target_error]
        for case, name in self.data.items():
            data, least = laboratory.catalogue.hdf5(name), laboratory.optimum(name, self.optimum)
            comparison = laboratory.compare(name, data, methods, *options, "--optimum", least)
            record(findings, case, comparison.errors_by_step(), comparison.first_error, geometries)
        return findings


def entry(model: str, geometry: str) -> str:
    """AdaGrad's matrix shortens the steps by itself."""
    decay = "" if geometry == "adagrad" else f":step-decay={DECAY}"
    return f"aprox:aprox-model={model}:geometry={geometry}{decay}"


def record(
    findings: Findings,
    case: str,
    curves: Mapping[str, Curve],
    first_error: float,
    geometries: Sequence[str],
) -> None:
    """Adds one case's figures, claims and panel. The last geometry is the favourite."""
    best = {}
    for geometry in geometries:
        models = {model: curves[f"{model}, {geometry}"] for model in MODELS}
        best[geometry] = min(curve.median.min() for curve in models.values())
        bar = first_error - WORKING_SHARE * (first_error - best[geometry])
        working = {model: longest_run_below(bar, curve) for model, curve in models.items()}
        findings.claims.append(only_truncated_is_robust(f"{case}, {geometry}", working))
        for model, curve in models.items():
            findings.figures.append([case, f"{model}, {geometry}", *cells(curve, working[model])])
    findings.claims.append(beats(f"{case}: {geometries[-1]} wins", geometries[-1], best))
    limits = (None, 30 * first_error)  # long linear steps go far above the start
    findings.panels.append(Panel(case, "initial step A", "F - F*", curves, y_limits=limits))


def longest_run_below(bar: float, curve: Curve) -> list[float]:
    """The most neighbouring steps whose errors are all at most `bar`."""
    runs = groupby(zip(curve.x, curve.median, strict=True), key=lambda point: point[1] <= bar)
    return max(([step for step, _ in run] for below, run in runs if below), key=len, default=[])


def decades(steps: Sequence[float]) -> float:
    return round(math.log10(steps[-1] / steps[0]), 2) if steps else 0


def span(steps: Sequence[float]) -> str:
    return " to ".join(f"{step:g}" for step in sorted({*steps[:1], *steps[-1:]})) or "none"


def only_truncated_is_robust(case: str, working: Mapping[str, Sequence[float]]) -> Claim:
    return Claim(
        f"{case}: truncated works over {ROBUST_DECADES} decades or more, and linear does not",
        decades(working["truncated"]) >= ROBUST_DECADES > decades(working["linear"]),
        ", ".join(f"{model} {span(steps)}" for model, steps in working.items()),
    )


def cells(curve: Curve, working: Sequence[float]) -> list[str]:
    best = (curve.median <= 1.001 * curve.median.min()).argmax()  # the first of those that tie
    last = f"{curve.last:.3g}" if math.isfinite(curve.last) else "diverged"
    return [f"{curve.median[best]:.3g}", f"{curve.x[best]:g}", last, span(working)]
