"""Problems whose very shape is drawn at random, so that no solver can be tuned to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from datasets.formats import Rows
from datasets.gaussian import correlated_columns
from datasets.one_hot import rows_of_keys

PREFIX = "random"
LOSSES = ("squared", "logistic", "poisson", "softmax")


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


@dataclass(frozen=True)
class Shape:
    """The data set `random-SEED-NUMBER`."""

    seed: tuple[int, int]
    layout: str  # dense, words or one-hot
    rows: int
    columns: int
    entries: int  # of a mean row
    correlation: float
    spread: float  # the deviation of the logarithm of a row's length
    loss: str
    classes: int

    @staticmethod
    def named(name: str) -> "Shape":
        _, seed, number = name.split("-")
        key = int(seed), int(number)
        random = np.random.default_rng(key)
        layout = str(random.choice(["dense", "words", "one-hot"], p=[0.5, 0.3, 0.2]))
        loss = LOSSES[key[1] % len(LOSSES)]
        classes = round(log_uniform(random, 3, 20)) if loss == "softmax" else 1
        values = log_uniform(random, 5e5, 2e7) / np.sqrt(classes)
        if layout == "dense":
            columns = entries = round(log_uniform(random, 10, min(20_000, values / 200)))
        else:
            values /= 4
            entries = round(log_uniform(random, *((10, 200) if layout == "words" else (4, 30))))
            columns = round(log_uniform(random, 10 * entries, 200_000))
        correlation = float(random.choice([0, 0.5, 0.9, 0.99]))
        spread = 0 if layout == "one-hot" else float(random.choice([0, 0.3, 1]))
        rows = round(values / entries)
        return Shape(key, layout, rows, columns, entries, correlation, spread, loss, classes)

    def describe(self) -> str:
        loss = f"{self.classes} classes" if self.loss == "softmax" else self.loss
        fill = "" if self.layout == "dense" else f", {self.entries} a row"
        size = f"{self.rows} x {self.columns} {self.layout}{fill}"
        return f"{size}, correlation {self.correlation:g}, spread {self.spread:g}, {loss}"

    def build(self) -> Rows:
        random = np.random.default_rng((*self.seed, 1))
        make = {"dense": self._dense, "words": self._words, "one-hot": self._one_hot}[self.layout]
        features = make(random)
        lengths = random.lognormal(0, self.spread, self.rows).astype(np.float32)
        features = sparse.diags(lengths) @ features
        if sparse.issparse(features):
            features.sort_indices()
        return Rows(features, self._labels(random, features))

    def _dense(self, random: np.random.Generator) -> Any:
        """Each column is correlated with the one before it, or all share a few factors."""
        if random.random() < 0.5:
            return correlated_columns(random, self.rows, self.columns, self.correlation)
        factors = min(10, self.columns // 3)
        loadings = random.standard_normal((factors, self.columns), np.float32)
        common = random.standard_normal((self.rows, factors), np.float32) @ loadings
        own = random.standard_normal((self.rows, self.columns), np.float32)
        shares = self.correlation / factors, 1 - self.correlation
        return (np.sqrt(shares[0]) * common + np.sqrt(shares[1]) * own).astype(np.float32)

    def _draws(self, random: np.random.Generator) -> Any:
        """Uniform numbers. Each nearly repeats the one before it, as often as the correlation."""
        draws = random.random((self.rows, self.entries))
        for at in range(1, self.entries):
            near = (draws[:, at - 1] + 0.02 * random.random(self.rows)) % 1
            follows = random.random(self.rows) < self.correlation
            draws[:, at] = np.where(follows, near, draws[:, at])
        return draws

    def _words(self, random: np.random.Generator) -> Any:
        """Words that follow Zipf's law, weighted by their rarity, in rows of length 1."""
        words = (self.columns ** self._draws(random)).astype(np.int64)
        matrix = rows_of_keys(words, self.columns)
        rarity = 1 + np.log(self.rows / np.bincount(matrix.indices)[matrix.indices])
        matrix.data[:] = rarity * (1 + np.log(random.geometric(0.7, matrix.nnz)))
        return sparse.diags(1 / np.sqrt(np.ravel(matrix.power(2).sum(axis=1)))) @ matrix

    def _one_hot(self, random: np.random.Generator) -> Any:
        shares = np.geomspace(3, self.columns, self.entries)
        sizes = 2 + (shares / shares.sum() * (self.columns - 2 * self.entries)).astype(np.int64)
        values = ((sizes + 1) ** self._draws(random)).astype(np.int64) - 1
        return rows_of_keys(values + np.cumsum(sizes) - sizes, self.columns)

    def _labels(self, random: np.random.Generator, features: Any) -> Any:
        """From a linear model that uses between a hundredth of the columns and all of them."""
        weights = random.standard_normal((self.columns, self.classes), np.float32)
        weights[10:] *= random.random((self.columns - 10, 1)) < log_uniform(random, 0.01, 1)
        scores = features @ weights
        scores = (scores - scores.mean(axis=0)) / scores.std() * log_uniform(random, 1, 4)
        if self.loss == "softmax":
            return np.argmax(scores + random.gumbel(size=scores.shape), axis=1).astype(np.int32)
        scores = scores.ravel()
        if self.loss == "squared":
            return scores + random.normal(1, 1, self.rows)
        if self.loss == "poisson":
            return random.poisson(np.exp(np.clip(scores / 3, -4, 4) + 0.5)).astype(np.float64)
        return np.where(random.random(self.rows) < expit(scores - 0.5), 1, -1).astype(np.int32)
