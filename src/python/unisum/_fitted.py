"""A model as an estimator holds it: one that can be pickled, and asked about arrays and frames."""

import os
import tempfile
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unisum import _core
from unisum._rows import Rows


@dataclass(frozen=True)
class Fitted:
    model: _core.Model
    takes_tables: bool = False  # Whether frames are matched by name and coded, as files are.

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the model's file, which every later release opens."""
        with tempfile.TemporaryDirectory() as folder:
            self.model.save(path := os.path.join(folder, "model.h5"))
            return unpickle, (Path(path).read_bytes(), self.takes_tables)

    def layer(self, number: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        intercept = self.model.intercept(number)
        return self.model.weights(number).reshape(len(intercept), -1), intercept

    @cached_property
    def feature_names(self) -> list[str]:
        return self.model.feature_names

    def predict(
        self, rows: Rows, probabilities: bool, scores: bool, threads: int
    ) -> NDArray[np.float64]:
        """Returns a row for each."""
        values, count, doubts = self.model.predict(rows, probabilities, scores, threads)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=4)
        return values.reshape(count, -1)


def unpickle(content: bytes, takes_tables: bool) -> Fitted:
    """Pickles name this function, so it keeps its place and its arguments."""
    with tempfile.TemporaryDirectory() as folder:
        Path(path := os.path.join(folder, "model.h5")).write_bytes(content)
        return Fitted(_core.Model.load(path), takes_tables)
