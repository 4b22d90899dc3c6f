"""A three-layer network on Fashion-MNIST: the methods with no step size against Adam."""

from statistics import median

import numpy as np

from datasets import fashion
from experiments.comparison import Curve
from experiments.findings import Claim, Findings, seeds
from experiments.laboratory import Laboratory
from experiments.plot import Panel

METHODS = ("auto", "adam", "usgm", "usfgm", "unixgrad", "adagrad", "sgd", "aprox")
HIDDEN, BATCH_SIZE, EPOCHS = "256,256", 256, 10
TARGETS = {"auto": 0.88, "adam": 0.88, "usgm": 0.87}  # in test accuracy
QUANTITIES = {"objective": "training loss", "test_loss": "test loss"}


def run(laboratory: Laboratory) -> Findings:
    repeats = laboratory.repeats or 1
    training, test = (fashion.SOURCE / f"{part}-images-idx3-ubyte.gz" for part in ("train", "t10k"))
    options = ["--test", test, "--hidden", HIDDEN, "--batch-size", BATCH_SIZE, "--epochs", EPOCHS]
    findings = Findings(
        f"Hidden layers of {HIDDEN} with ReLU on Fashion-MNIST, after {EPOCHS} epochs on batches "
        f"of {BATCH_SIZE}, with each method's defaults: {seeds(repeats)}.",
        ["method", *QUANTITIES.values(), "test accuracy"],
    )
    curves: dict[str, dict[str, Curve]] = {quantity: {} for quantity in QUANTITIES}
    for method in METHODS:
        runs = [
            laboratory.train(
                f"{method}-{seed}", training, *options, "--method", method, "--seed", seed
            )
            for seed in range(repeats)
        ]
        for quantity, by_method in curves.items():
            samples = [[record[quantity] for record in each.trace[1:]] for each in runs]
            epochs = [record["epochs"] for record in runs[0].trace[1:]]
            by_method[method] = Curve.of(epochs, np.transpose(samples))
        accuracy = median(each.summary["test"]["accuracy"] for each in runs)
        losses = (f"{by_method[method].last:.3f}" for by_method in curves.values())
        findings.figures.append([method, *losses, f"{accuracy:.1%}"])
        if target := TARGETS.get(method):
            statement = f"{method} reaches a test accuracy of {target:.0%}"
            findings.claims.append(Claim(statement, accuracy >= target, f"{accuracy:.2%}"))
    findings.panels = [
        Panel(name, "epochs", "loss", curves[quantity], "linear", "linear", (None, 0.8))
        for quantity, name in QUANTITIES.items()
    ]
    return findings
