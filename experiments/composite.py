"""What the two compositional experiments share: C-SAGA against full gradients, epoch for epoch."""

import math
from collections.abc import Mapping

import numpy as np

from experiments.comparison import Curve
from experiments.findings import Claim, beats

METHODS = {"gd": "gd", "agd": "agd", "csaga": "csaga"}
EPOCHS = 400
TARGET = 1e-6
ROUNDING = 1e-13  # a relative error below this is noise
HEADER = ["method", "error, epoch 20", "epoch 100", f"epochs to {TARGET:.0e}"]


def relative(errors: Mapping[str, Curve], scale: float) -> dict[str, Curve]:
    return {
        label: Curve(x, *(np.maximum(each / scale, ROUNDING) for each in values))
        for label, (x, *values) in errors.items()
    }


def epochs_to_target(error: Curve) -> float:
    return float(min(error.x[error.median <= TARGET], default=math.inf))


def figures(label: str, error: Curve) -> list[str]:
    epochs = epochs_to_target(error)
    reached = f"{epochs:.0f}" if math.isfinite(epochs) else f"> {EPOCHS}"
    shown = [error.at(20), error.at(100)]
    return [label, *(f"{e:.1e}" if e > ROUNDING else f"< {ROUNDING:.0e}" for e in shown), reached]


def claim(errors: Mapping[str, Curve], method: str) -> Claim:
    epochs = {label: epochs_to_target(errors[label]) for label in (method, "agd", "gd")}
    return beats(f"{method} reaches {TARGET:.0e} in the fewest epochs", method, epochs)
