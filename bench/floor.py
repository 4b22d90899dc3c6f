"""A time that no solver can beat: that of one gradient, at this machine's measured limits."""

import timeit
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse

from bench.problems import Problem
from datasets.formats import Rows


def least_seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=7))


@cache
def bytes_a_second() -> float:
    """Of a product with a matrix far larger than any cache, on all cores."""
    matrix = np.ones((100_000, 1024), np.float32)
    return matrix.nbytes / least_seconds(lambda: matrix @ matrix[0])


@cache
def multiply_adds_a_second() -> float:
    """Of a large product in single precision, on all cores."""
    size = 2048
    left, right = np.ones((2, size, size), np.float32)
    return size**3 / least_seconds(lambda: left @ right)


def seconds(problem: Problem, rows: Rows) -> float:
    """Values count for no byte if all are equal, one if they have 256 levels, and else four."""
    is_sparse = sparse.issparse(rows.features)
    values = rows.features.data if is_sparse else rows.features.ravel()
    levels = len(np.unique(values[:: 1 + values.size // 1_000_000]))
    size = (0 if levels == 1 else 1 if levels <= 256 else 4) + (4 if is_sparse else 0)
    products = 2 * values.size * problem.outputs(rows)
    return float(max(values.size * size / bytes_a_second(), products / multiply_adds_a_second()))
