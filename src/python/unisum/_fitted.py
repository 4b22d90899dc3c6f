"""A model as an estimator holds it: one that can be pickled, and asked about arrays and frames."""

import os
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from unisum import _core
from unisum._rows import Rows, Shifts


@dataclass(frozen=True)
class Fitted:
    model: _core.Model
    from_file: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the model's file, which every later release opens."""
        with tempfile.TemporaryDirectory() as folder:
            self.model.save(path := os.path.join(folder, "model.h5"))
            return unpickle, (Path(path).read_bytes(), self.from_file)

    def layer(self, number: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        intercept = self.model.intercept(number)
        return self.model.weights(number).reshape(len(intercept), -1), intercept

    def reads_as_table(self, frame: Any) -> bool:
        """Whether a frame needs what the command line does: matching by name, and coding."""
        names = self.model.feature_names
        if not (self.from_file and names and hasattr(frame, "to_csv")):
            return False
        return list(frame.columns) != names or bool(frame.isna().any(axis=None))

    def predict(
        self, rows: Any, shifts: Shifts, probabilities: bool, scores: bool, threads: int
    ) -> NDArray[np.float64]:
        """Takes Rows or a frame, and returns a row for each."""
        if isinstance(rows, Rows):
            rows.score_offsets, rows.exposures = shifts.columns(rows.count)
            values, count, _ = self.model.predict(rows, probabilities, scores, threads, ["", ""])
            return values.reshape(count, -1)
        with tempfile.TemporaryDirectory() as folder:
            rows.to_csv(path := os.path.join(folder, "X"), index=False, na_rep="NA")
            files = ["", ""]
            for number, column in enumerate(shifts.columns(len(rows))):
                if column is not None:
                    files[number] = os.path.join(folder, shifts._fields[number])
                    np.savetxt(files[number], column)
            try:
                values, count, doubts = self.model.predict(
                    path, probabilities, scores, threads, files
                )
            except ValueError as error:
                raise ValueError(str(error).replace(folder + os.sep, "")) from None
        for doubt in doubts:
            warnings.warn(doubt.replace(path, "X"), stacklevel=4)
        if count != len(rows):
            raise ValueError("X: some rows were taken for notes or blank; remove or complete them")
        return values.reshape(count, -1)


def unpickle(content: bytes, from_file: bool) -> Fitted:
    """Pickles name this function, so it keeps its place and its arguments."""
    with tempfile.TemporaryDirectory() as folder:
        Path(path := os.path.join(folder, "model.h5")).write_bytes(content)
        return Fitted(_core.Model.load(path), from_file)
