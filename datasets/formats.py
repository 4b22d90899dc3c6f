"""Labelled rows, and the two file formats that the recipes write."""

from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from scipy import sparse


class Rows(NamedTuple):
    features: Any  # a dense array or a CSR matrix, in single precision
    labels: Any


class Transitions(NamedTuple):
    features: Any  # dense, as are the next
    rewards: Any
    next_features: Any


TRANSITION_ARRAYS = ("X", "y", "X_next")


def write_hdf5(rows: Rows | Transitions, path: Path) -> None:
    with h5py.File(path, "w") as file:
        if isinstance(rows, Transitions):
            file.update(zip(TRANSITION_ARRAYS, rows, strict=True))
            return
        file["y"] = rows.labels
        if sparse.issparse(rows.features):
            group = file.create_group("X")
            group.attrs["shape"] = rows.features.shape
            for part in ("data", "indices", "indptr"):
                group[part] = getattr(rows.features, part)
        else:
            file["X"] = rows.features


def read_hdf5(path: Path) -> Rows:
    with h5py.File(path) as file:
        stored = file["X"]
        if isinstance(stored, h5py.Group):
            parts = tuple(stored[part][:] for part in ("data", "indices", "indptr"))
            return Rows(sparse.csr_matrix(parts, shape=tuple(stored.attrs["shape"])), file["y"][:])
        return Rows(stored[:], file["y"][:])


def read_transitions(path: Path) -> Transitions:
    with h5py.File(path) as file:
        return Transitions(*(file[name][:] for name in TRANSITION_ARRAYS))


def write_libsvm(rows: Rows, path: Path) -> None:
    """Nine significant digits give back every single-precision value exactly."""
    with path.open("w") as file:
        for label, row in zip(rows.labels, sparse.csr_matrix(rows.features), strict=True):
            entries = np.column_stack([row.indices + 1, row.data]).ravel().tolist()
            file.write(("%.17g" + " %d:%.9g" * row.nnz + "\n") % (label, *entries))
