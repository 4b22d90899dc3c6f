"""The problems to solve, and the one judge of every contender's weights."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from datasets.formats import Rows

LOSSES: dict[str, Callable[[Any, Any], Any]] = {
    "logistic": lambda y, z: np.logaddexp(0, -y * z),
    "hinge": lambda y, z: np.maximum(0, 1 - y * z),
    "squared": lambda y, z: (z - y) ** 2 / 2,
    "poisson": lambda y, z: np.exp(z) - y * z,
}


@dataclass(frozen=True)
class Problem:
    """An intercept shuts out the peers that penalise it, so a problem that they win has none."""

    name: str
    data: str
    loss: str = "logistic"
    penalty: str = "l2"
    c: float = 1  # the penalty weighs 1 / (c n),
    strength: float | None = None  # or else so much
    intercept: bool = False  # if so, it is the last of each output's weights
    accuracy: float = 1e-6  # the relative error |F - F*| / |F*| that counts as solved
    optimum: float | None = None  # F*, where independent solvers have agreed on it
    # If there are any, each of these strengths is solved for in turn. F is then the sum of their
    # objectives, and the weights have a row for each.
    path: tuple[float, ...] = ()

    def stages(self) -> list["Problem"]:
        return [
            replace(self, name=f"{self.name}/{number}", strength=strength, path=())
            for number, strength in enumerate(self.path)
        ]

    def penalty_weight(self, rows: int) -> float:
        return self.strength or 1 / (self.c * rows)

    def outputs(self, rows: Rows) -> int:
        return len(np.unique(rows.labels)) if self.loss == "softmax" else 1

    def split(self, weights: Any) -> tuple[Any, Any]:
        """The weights, with a row for each output and in double, and the intercept."""
        table = np.atleast_2d(weights).astype(np.float64)
        return (table[:, :-1], table[:, -1]) if self.intercept else (table, 0)

    def mean_loss(self, rows: Rows, weights: Any) -> float:
        slopes, intercept = self.split(weights)
        scores = rows.features @ slopes.T + intercept
        if self.loss == "softmax":
            _, classes = np.unique(rows.labels, return_inverse=True)
            true_scores = scores[np.arange(len(scores)), classes]
            return float(np.mean(logsumexp(scores, axis=1) - true_scores))
        return float(np.mean(LOSSES[self.loss](rows.labels, scores.ravel())))

    def objective(self, rows: Rows, weights: Any) -> float:
        if self.path:
            stages = zip(self.stages(), weights, strict=True)
            return sum(stage.objective(rows, own) for stage, own in stages)
        sizes = np.abs(self.split(weights)[0])
        penalty = float(np.sum(sizes) if self.penalty == "l1" else np.sum(sizes**2) / 2)
        return self.mean_loss(rows, weights) + self.penalty_weight(len(rows.labels)) * penalty


def relative_error(objective: float, optimum: float) -> float:
    return (objective - optimum) / abs(optimum)


# glmnet's range for wide data: from where every weight is 0 to a hundredth of that.
GENES_PATH = tuple(np.geomspace(3, 0.03, 100).tolist())

PROBLEMS = {
    problem.name: problem
    for problem in (
        Problem("a9a", "a9a", optimum=0.323379582465),
        Problem("wordnet-topics", "wordnet-topics", optimum=0.248914142223),
        Problem("wordnet-hinge", "wordnet-topics", loss="hinge", accuracy=1e-4),
        Problem("wordnet-l1", "wordnet-topics", penalty="l1", optimum=0.27073382478),
        Problem("fashion-parity", "fashion-parity", optimum=0.090495652422),
        Problem("news20", "news20", loss="softmax"),
        Problem("imdb-bigrams", "imdb-bigrams"),
        Problem("news20-tfidf", "news20-tfidf", loss="softmax"),
        Problem("imdb-bigrams-c10", "imdb-bigrams", c=10),
        Problem("news20-tfidf-c10", "news20-tfidf", loss="softmax", c=10, intercept=True),
        Problem("pixel-ridge", "pixel-regression", "squared", intercept=True),
        Problem("pixel-lasso", "pixel-regression", "squared", "l1", strength=0.005, intercept=True),
        Problem("genes-lasso", "genes", "squared", "l1", strength=0.05, intercept=True),
        Problem("genes-path", "genes.fold", "squared", "l1", intercept=True, path=GENES_PATH),
        Problem("flights-poisson", "flights", "poisson", intercept=True),
        Problem("tall", "tall", intercept=True),
        Problem("embeddings", "embeddings", "softmax", intercept=True),
        Problem("flights-wide", "flights-wide"),
        Problem("clicks", "clicks"),
        Problem("hashed", "hashed"),
        Problem("fashion-softmax", "fashion-softmax", loss="softmax", optimum=0.365667839),
    )
}
