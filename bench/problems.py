"""The problems to solve, and the one judge of every contender's weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import logsumexp

from datasets.formats import Rows


@dataclass(frozen=True)
class Problem:
    """The penalty weighs 1/n, and there is no intercept: the peers treat it in different ways."""

    name: str
    data: str
    loss: str = "logistic"
    penalty: str = "l2"
    accuracy: float = 1e-6  # the relative error (F - F*)/F* that counts as solved
    optimum: float | None = None  # F*, where independent solvers have agreed on it

    def mean_loss(self, rows: Rows, weights: Any) -> float:
        """The weights have a row for each output, and the sums are taken in double."""
        scores = rows.features @ np.atleast_2d(weights).astype(np.float64).T
        if self.loss == "softmax":
            _, classes = np.unique(rows.labels, return_inverse=True)
            true_scores = scores[np.arange(len(scores)), classes]
            return float(np.mean(logsumexp(scores, axis=1) - true_scores))
        margins = rows.labels * scores.ravel()
        if self.loss == "hinge":
            return float(np.mean(np.maximum(0, 1 - margins)))
        return float(np.mean(np.logaddexp(0, -margins)))

    def objective(self, rows: Rows, weights: Any) -> float:
        sizes = np.abs(weights, dtype=np.float64)
        penalty = np.sum(sizes) if self.penalty == "l1" else np.sum(sizes**2) / 2
        return self.mean_loss(rows, weights) + float(penalty) / len(rows.labels)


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
        Problem("flights-wide", "flights-wide"),
        Problem("clicks", "clicks"),
        Problem("hashed", "hashed"),
        Problem("fashion-softmax", "fashion-softmax", loss="softmax", optimum=0.365667839),
    )
}
