"""Generated problems. The same seed gives the same rows, whatever the noise."""

from typing import Any

import numpy as np
from scipy import sparse

from datasets.formats import Rows


def signs(random: np.random.Generator, count: int) -> Any:
    return random.choice(np.array([-1, 1], np.int32), count)


def robust_regression(
    noise: float, rows: int = 500, features: int = 3000, support: int = 20, seed: int = 0
) -> Rows:
    """b = A x* + noise N(0, I), for a Gaussian A and a sparse x* on the simplex (Asi and Duchi)."""
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((rows, features), np.float32)
    solution = np.zeros(features)
    solution[random.choice(features, support, replace=False)] = random.dirichlet(np.ones(support))
    return Rows(matrix, matrix @ solution + noise * random.standard_normal(rows))


def sparse_hinge(flip: float, rows: int = 5000, features: int = 1000, seed: int = 0) -> Rows:
    """Entry (i, j) is +-1 with probability 1/j, and b = sign(A x*) for x* in {-1, 1}^features.

    Each label is then flipped with probability `flip` (Asi and Duchi).
    """
    random = np.random.default_rng(seed)
    present = random.random((rows, features)) < 1 / np.arange(1, features + 1)
    matrix = sparse.csr_matrix(present, dtype=np.float32)
    matrix.data *= signs(random, matrix.nnz)
    solution = signs(random, features).astype(float)
    solution[0] *= 1.5  # Every row has the first feature. It breaks ties, so x* still separates.
    labels = np.sign(matrix @ solution).astype(np.int32)
    return Rows(matrix, np.where(random.random(rows) < flip, -labels, labels))


def chain_quadratic(features: int = 1000) -> Rows:
    """Nesterov's worst case as least squares: the residuals are x_1 - 1, x_j - x_(j-1) and -x_d.

    From 0, each gradient reaches one more coordinate. With no penalty and no intercept,
    x*_j = 1 - j/(d + 1) and F* = 1/(2 (d + 1)^2).
    """
    shape = (features + 1, features)
    differences = sparse.diags([1.0, -1.0], [0, -1], shape, format="csr", dtype=np.float32)
    labels = np.zeros(features + 1)
    labels[0] = 1
    return Rows(differences, labels)


def two_gaussians(rows: int = 5000, features: int = 100, seed: int = 0) -> Rows:
    """Classes -1 and 1, drawn from N(-m, I) and N(m, I) with |m| = 1, so that they overlap."""
    random = np.random.default_rng(seed)
    labels = signs(random, rows)
    points = random.standard_normal((rows, features)) + labels[:, None] / np.sqrt(features)
    return Rows(points.astype(np.float32), labels)
