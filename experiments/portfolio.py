"""C-SAGA on a mean-variance portfolio, with one level and with two, after Zhang and Xiao."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from experiments import composite, optima
from experiments.findings import Findings, seeds
from experiments.laboratory import Laboratory
from experiments.plot import Panel

RETURNS = "25_Portfolios_5x5_Daily.CSV"
STAND_IN = "generated-returns"
RISK_AVERSION = 0.2
TWO_LEVELS = "csaga, two levels"


def find_returns(laboratory: Laboratory) -> tuple[Path, Any]:
    if "UNISUM_DATA_DIR" not in os.environ:
        return laboratory.catalogue.hdf5(STAND_IN), laboratory.catalogue.rows(STAND_IN).features
    path = Path(os.environ["UNISUM_DATA_DIR"], RETURNS)
    return path, np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]


def run(laboratory: Laboratory) -> Findings:
    data, returns = find_returns(laboratory)
    optimum = optima.mean_variance(returns, RISK_AVERSION)
    repeats = laboratory.repeats or 3
    options = ["--problem", "mean-variance", "--risk-aversion", RISK_AVERSION]
    options += [f"--optimum={optimum!r}", "--epochs", composite.EPOCHS, "--repeats", repeats]
    one = laboratory.compare("one-level", data, composite.METHODS, *options)
    two = laboratory.compare("two-levels", data, {TWO_LEVELS: "csaga"}, *options, "--levels", 2)
    errors = composite.relative(one.errors("epochs") | two.errors("epochs"), abs(optimum))
    return Findings(
        f"Risk aversion {RISK_AVERSION} on the {len(returns):,} rows of {data.name}. The error is "
        f"(F - F*)/|F*|, with F* = {optimum:.12g}. Default steps and batches, {seeds(repeats)}.",
        composite.HEADER,
        [composite.figures(label, error) for label, error in errors.items()],
        [composite.claim(errors, "csaga"), composite.claim(errors, TWO_LEVELS)],
        [Panel(data.name, "epochs", "(F - F*)/|F*|", errors, x_scale="linear")],
    )
