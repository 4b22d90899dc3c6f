"""usgm with no option given, against SGD at its best on a grid of steps and schedules."""

from itertools import product

from experiments.findings import Claim, Findings, seeds
from experiments.laboratory import Laboratory
from experiments.plot import Panel
from experiments.universal import data_files

EPOCHS, REPEATS = 20, 3
STEPS = [2.0**power for power in range(-10, 6)]
SCHEDULES = {
    "constant": "sgd:average=none",
    "constant, mean": "sgd:average=linear",
    "decaying": "sgd:step-decay=0.5:average=none",
    "decaying, mean": "sgd:step-decay=0.5:average=linear",
}
BALL = ("--constraint", "l2-ball:1", "--l2", 0)
SETTINGS: dict[str, tuple[object, ...]] = {
    "default l2": (),
    "unit ball": BALL,
    "unit ball, no intercept": (*BALL, "--no-intercept"),
}
NEAR = 2  # as a ratio of errors


def run(laboratory: Laboratory) -> Findings:
    repeats = laboratory.repeats or REPEATS
    findings = Findings(
        f"F - F* of usgm after {EPOCHS} epochs, and in brackets its ratio to that of the best sgd: "
        f"{seeds(repeats)}. sgd tries its default, and the steps {STEPS[0]:.0e} to {STEPS[-1]:g} "
        "in factors of 2, constant or decaying as 1/sqrt(k), with or without the linear mean.",
        ["problem", *SETTINGS],
    )
    ratios: dict[str, list[float]] = {setting: [] for setting in SETTINGS}
    for loss, (name, data) in product(("squared", "logistic"), data_files(laboratory).items()):
        cells = [f"{name}, {loss}"]
        for number, (setting, problem) in enumerate(SETTINGS.items()):
            options = [*problem, "--loss", loss, "--epochs", EPOCHS, "--repeats", repeats]
            stem, methods = f"{name}-{loss}-{number}", {"usgm": "usgm", "sgd": "sgd"}
            defaults = laboratory.compare(stem, data, methods, *options, intercept=True)
            options += ["--steps", ",".join(map(repr, STEPS)), "--optimum", defaults.optimum]
            options += ["--check-every", 10**9]  # only the last point counts
            grid = laboratory.compare(f"{stem}-grid", data, SCHEDULES, *options, intercept=True)
            curves = defaults.errors("epochs")
            tuned = min(curve.median.min() for curve in grid.errors_by_step().values())
            ratios[setting].append(curves["usgm"].last / min(tuned, curves["sgd"].last))
            cells.append(f"{curves['usgm'].last:.1e} ({ratios[setting][-1]:.1f})")
            if number == 0:
                findings.panels.append(Panel(cells[0], "epochs", "F - F*", curves))
        findings.figures.append(cells)
    findings.claims = [near(setting, each) for setting, each in ratios.items()]
    return findings


def near(setting: str, ratios: list[float]) -> Claim:
    count = sum(ratio <= NEAR for ratio in ratios)
    statement = f"{setting}: usgm is within {NEAR} times the best sgd on all problems but one"
    return Claim(statement, count >= len(ratios) - 1, f"on {count} of {len(ratios)}")
