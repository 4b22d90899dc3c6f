"""The table of peer solvers, and which problems each can take."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from bench import adapters
from bench.ladder import Iterations, Ladder, Tolerances
from bench.problems import Problem
from datasets.formats import Rows

ADAPTERS: dict[str, Callable[[Problem, Any, Any, str], adapters.Fit]] = {
    "liblinear-official": adapters.liblinear,
    "liblinear-multicore": adapters.liblinear_multicore,
    "scikit-learn": adapters.scikit_learn,
    "cyanure": adapters.cyanure,
    "snapml": adapters.snap_ml,
    "skglm": adapters.skglm,
    "celer": adapters.celer,
    "glum": adapters.glum,
    "adelie": adapters.adelie,
    "glmnet": adapters.glmnet,
}
# These fit an intercept with no penalty on it.
FREE_INTERCEPT = ("scikit-learn", "skglm", "celer", "glum", "adelie", "glmnet")

LOGISTIC, SOFTMAX = ("logistic", "l2"), ("softmax", "l2")
HINGE, LASSO = ("hinge", "l2"), ("logistic", "l1")
RIDGE, SQUARED_L1, POISSON = ("squared", "l2"), ("squared", "l1"), ("poisson", "l2")
POISSON_L1, SOFTMAX_L1 = ("poisson", "l1"), ("softmax", "l1")
SCALAR_L1 = (SQUARED_L1, LASSO, POISSON_L1)
SINGLE, DOUBLE, EITHER = ("float32",), ("float64",), ("float32", "float64")
# Searches start loose: a run that has to be stopped costs much and tells little.
PRIMAL, DUAL = Tolerances(first=5), Tolerances(first=8, top=100)


@dataclass(frozen=True)
class Peer:
    package: str
    solver: str
    solves: tuple[tuple[str, str], ...]
    ladder: Ladder
    precisions: tuple[str, ...]
    most_weights: float = np.inf
    most_rank: float = np.inf  # the lesser of the rows and the columns

    @property
    def name(self) -> str:
        return f"{self.package} {self.solver}"

    def takes(self, problem: Problem, rows: Rows) -> bool:
        if problem.intercept and self.package not in FREE_INTERCEPT:
            return False
        if problem.path and self.solver not in ("path", "lasso_path"):
            return False
        if not problem.path and self.solver == "lasso_path":
            return False
        fits = problem.outputs(rows) * rows.features.shape[1] <= self.most_weights
        fits &= min(rows.features.shape) <= self.most_rank
        return fits and (problem.loss, problem.penalty) in self.solves


# The likely winners come first, because the best time so far limits the search for the rest.
PEERS = (
    Peer("scikit-learn", "cholesky", (RIDGE,), Iterations(1), EITHER, most_rank=5000),
    Peer("scikit-learn", "lsqr", (RIDGE,), Iterations(10), EITHER),
    Peer("scikit-learn", "sparse_cg", (RIDGE,), Iterations(10), EITHER),
    Peer("scikit-learn", "gram", (SQUARED_L1,), Tolerances(first=12), EITHER, 5000),
    Peer("adelie", "path", SCALAR_L1, Tolerances(first=24), EITHER),
    Peer("adelie", "cold", SCALAR_L1, Tolerances(first=24), EITHER),
    Peer("celer", "Lasso", (SQUARED_L1,), Tolerances(first=12), EITHER),
    Peer("skglm", "AndersonCD", (SQUARED_L1,), Tolerances(first=8), EITHER),
    Peer("glmnet", "path", (*SCALAR_L1, SOFTMAX_L1), Tolerances(first=24), DOUBLE),
    Peer("glmnet", "cold", (*SCALAR_L1, SOFTMAX_L1), Tolerances(first=24), DOUBLE),
    Peer("celer", "lasso_path", (SQUARED_L1,), Tolerances(first=16), EITHER),
    Peer("scikit-learn", "lasso_path", (SQUARED_L1,), Tolerances(first=16), EITHER),
    Peer("scikit-learn", "cd", (SQUARED_L1,), Tolerances(first=12), EITHER),
    Peer("glum", "irls-cd", SCALAR_L1, Iterations(1), EITHER, 5000),
    Peer("glum", "irls-ls", (POISSON, RIDGE), Iterations(1), EITHER, 5000),
    Peer("scikit-learn", "newton-cholesky", (POISSON,), Iterations(1), EITHER, 5000),
    Peer("scikit-learn", "newton-cholesky", (LOGISTIC, SOFTMAX), Iterations(1), EITHER, 10_000),
    Peer("liblinear-official", "-s 7", (LOGISTIC,), DUAL, DOUBLE),
    Peer("liblinear-multicore", "-s 3", (HINGE,), DUAL, DOUBLE),
    Peer("liblinear-official", "-s 3", (HINGE,), DUAL, DOUBLE),
    Peer("liblinear-multicore", "-s 6", (LASSO,), PRIMAL, DOUBLE),
    Peer("liblinear-official", "-s 6", (LASSO,), PRIMAL, DOUBLE),
    Peer("snapml", "dual", (LOGISTIC, HINGE), Iterations(4), SINGLE),
    Peer("liblinear-multicore", "-s 0", (LOGISTIC,), PRIMAL, DOUBLE),
    Peer("liblinear-official", "-s 0", (LOGISTIC,), PRIMAL, DOUBLE),
    Peer("scikit-learn", "newton-cg", (LOGISTIC, SOFTMAX), Tolerances(first=8), EITHER),
    Peer("scikit-learn", "lbfgs", (LOGISTIC, SOFTMAX, POISSON), Iterations(10), EITHER),
    Peer("cyanure", "auto", (LOGISTIC, SOFTMAX, LASSO), Iterations(), EITHER),
    Peer("scikit-learn", "saga", (LOGISTIC, SOFTMAX, LASSO, SOFTMAX_L1), Iterations(1), EITHER),
    Peer("snapml", "primal", (LOGISTIC, LASSO), Iterations(4), SINGLE),
    Peer("glum", "irls-ls", (LOGISTIC,), Iterations(1), EITHER, 2000),
    Peer("skglm", "ProxNewton", (LASSO,), Tolerances(first=16), DOUBLE),
)


def import_path(package: str) -> list[str]:
    """A package may have a folder of its own in the environment: the two of LIBLINEAR share a
    module name, and adelie needs an older NumPy."""
    return [str(Path(sys.prefix, package)), *sys.path]


def version(package: str) -> str | None:
    """None if the package is not installed."""
    if package == "glmnet":
        return version("rpy2") and r_package_version(package)
    found = metadata.distributions(name=package, path=import_path(package))
    return next((distribution.version for distribution in found), None)


@cache
def r_package_version(package: str) -> str | None:
    command = ["Rscript", "-e", f"cat(format(packageVersion('{package}')))"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
