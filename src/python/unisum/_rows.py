"""Arrays in the layout that the core borrows."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass
class Rows:
    """As `Arrays` in dataset.h."""

    count: int
    features: int
    values: NDArray[Any]
    offsets: NDArray[np.int64] | None = None
    indices: NDArray[np.uint32] | None = None
    labels: NDArray[np.float64] | None = None
    weights: NDArray[np.float64] | None = None
    feature_names: list[str] = field(default_factory=list)
    class_names: list[str] = field(default_factory=list)
    score_offsets: NDArray[np.float64] | None = None
    exposures: NDArray[np.float64] | None = None

    @staticmethod
    def of(matrix: Any) -> "Rows":
        """Takes an array or a CSR matrix of float64, float32 or uint8."""
        count, features = matrix.shape
        if isinstance(matrix, np.ndarray):
            return Rows(count, features, packed(matrix))
        if matrix.dtype == np.uint8:
            matrix = matrix.astype(np.float32)
        if not matrix.has_canonical_format:
            matrix = matrix.copy()
            matrix.sum_duplicates()
        values, indices = packed(matrix.data[: matrix.nnz]), matrix.indices[: matrix.nnz]
        offsets = packed(matrix.indptr, np.int64)
        return Rows(count, features, values, offsets, packed(indices, np.int32).view(np.uint32))

    def column(self, values: Any, name: str) -> NDArray[np.float64]:
        return one_for_each(self.count, values, name)


class Shifts(NamedTuple):
    """What rows add to their scores, as the caller gave it."""

    offset: Any = None
    exposure: Any = None

    def columns(self, count: int) -> list[NDArray[np.float64] | None]:
        return [
            None if values is None else one_for_each(count, values, f"{name}s")
            for name, values in zip(self._fields, self, strict=True)
        ]


def one_for_each(count: int, values: Any, name: str) -> NDArray[np.float64]:
    column = packed(values, np.float64)
    if column.ndim != 1:
        raise ValueError(f"the {name} have the shape {column.shape}; give one for each row")
    if len(column) != count:
        raise ValueError(f"there are {len(column)} {name} for {count} rows")
    return column


def packed(array: Any, dtype: type | None = None) -> NDArray[Any]:
    """The array itself if it is aligned, row by row and of that type; else a copy."""
    result: NDArray[Any] = np.require(np.asarray(array), dtype, requirements=["C", "A"])
    return result
