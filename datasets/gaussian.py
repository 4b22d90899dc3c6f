"""Dense generated problems with correlated columns."""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from datasets.formats import Rows
from datasets.one_hot import logistic_labels


def correlated_columns(random: np.random.Generator, rows: int, columns: int, rho: float) -> Any:
    """Each has the variance 1, and the correlation rho with the one before it."""
    noise = random.standard_normal((rows, columns), np.float32)
    noise[:, 1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], noise).astype(np.float32)


def genes(rows: int = 1500, columns: int = 20_000, support: int = 60, seed: int = 0) -> Rows:
    """A few true Gaussian weights among many columns, and noise of deviation 2."""
    random = np.random.default_rng(seed)
    features = correlated_columns(random, rows, columns, rho=0.7)
    used = random.choice(columns, support, replace=False)
    signal = features[:, used] @ random.standard_normal(support)
    return Rows(features, signal + random.normal(0, 2, rows))


def tall(rows: int = 3_000_000, columns: int = 28, seed: int = 0) -> Rows:
    random = np.random.default_rng(seed)
    features = correlated_columns(random, rows, columns, rho=0.7)
    return Rows(features, logistic_labels(random, features, intercept=0))


def embeddings(rows: int = 30_000, columns: int = 384, classes: int = 100, seed: int = 0) -> Rows:
    """Classes with centres of deviation 0.3. Direction j is scaled by j^-0.5, and then rotated."""
    random = np.random.default_rng(seed)
    labels = random.integers(classes, size=rows, dtype=np.int32)
    centres = random.normal(0, 0.3, (classes, columns))
    points = centres[labels] + random.standard_normal((rows, columns))
    rotation, _ = np.linalg.qr(random.standard_normal((columns, columns)))
    scaled = points / np.sqrt(np.arange(1, columns + 1))
    return Rows((scaled @ rotation).astype(np.float32), labels)
