"""What a run gives back."""

import json
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unisum import _core
from unisum._ranks import Ranks


@dataclass(frozen=True, eq=False)
class Result:
    """The same on every rank."""

    __module__ = "unisum"

    x: NDArray[np.float64]
    status: str  # "converged" or "budget"
    message: str  # why the run fell short of its tolerance; else empty
    objective: float
    gap: float | None  # a proven bound on F - F*, where one exists
    history: list[dict[str, Any]] = field(repr=False)  # the lines of --trace
    summary: dict[str, Any] = field(repr=False)  # the object of --json


def conclude(run: _core.Run, ranks: Ranks) -> tuple[_core.Model, Result]:
    summary = json.loads(run.summary)
    if summary["status"] == "interrupted":
        raise KeyboardInterrupt
    if run.model is None:
        raise RuntimeError(run.message)
    history, doubts = ranks.coordinators((run.history, run.warnings))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return run.model, Result(
        x=run.model.weights(0),
        status=summary["status"],
        message=run.message,
        objective=summary["objective"],
        gap=summary["gap"],
        history=[json.loads(record) for record in history],
        summary=summary,
    )
