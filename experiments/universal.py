"""The universal methods against SGD and AdaGrad on the unit ball, as in Rodomanov et al."""

import os
from collections.abc import Mapping
from itertools import product
from pathlib import Path

from experiments.findings import Claim, Findings, seeds
from experiments.laboratory import Laboratory
from experiments.plot import Panel

UNIVERSAL, BASELINES = ("usgm", "usfgm", "unixgrad", "unisvrg"), ("sgd", "adagrad")
METHODS = {method: method for method in UNIVERSAL + BASELINES}
BATCH_SIZE, ITERATIONS, REPEATS = 32, 10_000, 3
CLOSE = 3e-3  # in F - F*
ROUNDING = 1e-12  # smaller errors are not told apart


def data_files(laboratory: Laboratory) -> dict[str, Path]:
    if folder := os.environ.get("UNISUM_DATA_DIR"):
        return {name: Path(folder, name) for name in ("mushrooms", "w8a", "ionosphere")}
    return {"generated-stand-in": laboratory.catalogue.hdf5("two-gaussians")}


def run(laboratory: Laboratory) -> Findings:
    repeats = laboratory.repeats or REPEATS
    findings = Findings(
        f"F - F* on the unit ball after {ITERATIONS:,} steps on batches of {BATCH_SIZE}, with each "
        f"method's defaults: {seeds(repeats)}. Errors below {ROUNDING:g} are shown as that.",
        ["problem", *METHODS],
    )
    options = ["--constraint", "l2-ball:1", "--l2", 0, "--batch-size", BATCH_SIZE]
    options += ["--iterations", ITERATIONS, "--repeats", repeats]
    errors = {}
    for loss, (name, data) in product(("squared", "logistic"), data_files(laboratory).items()):
        comparison = laboratory.compare(f"{name}-{loss}", data, METHODS, "--loss", loss, *options)
        problem, curves = f"{name}, {loss}", comparison.errors("iterations")
        errors[problem] = {method: max(curve.last, ROUNDING) for method, curve in curves.items()}
        findings.figures.append([problem, *(f"{error:.1e}" for error in errors[problem].values())])
        panel = Panel(problem, "steps", "F - F*", curves, y_limits=(1e-6, 1), bands=False)
        findings.panels.append(panel)
    findings.claims = [claim(method, errors) for claim in (close, level) for method in UNIVERSAL]
    return findings


def close(method: str, errors: Mapping[str, Mapping[str, float]]) -> Claim:
    worst = max(errors, key=lambda problem: errors[problem][method])
    error = errors[worst][method]
    statement = f"{method} ends within {CLOSE:g} of F* on every problem"
    return Claim(statement, error <= CLOSE, f"at worst {error:.1e}, on {worst}")


def level(method: str, errors: Mapping[str, Mapping[str, float]]) -> Claim:
    wins = {
        baseline: sum(ends[method] <= ends[baseline] for ends in errors.values())
        for baseline in BASELINES
    }
    evidence = ", ".join(f"{name} on {count} of {len(errors)}" for name, count in wins.items())
    statement = f"{method} ends as low as both baselines on every problem"
    return Claim(statement, min(wins.values()) == len(errors), evidence)
