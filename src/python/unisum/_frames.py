"""Data frames, which reach the core's reader of tables through Arrow's C stream interface."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from unisum import _core
from unisum._penalties import name_of
from unisum._rows import Rows

# The parameters that only a table's columns can serve.
TABLE_OPTIONS = ("text", "cross", "bins", "categorical", "hash_bits", "ignore")
ATTRIBUTES = ("label", "weight", "offset", "exposure")
NUMBER_FORMATS = frozenset("bcCsSiIlLefg")


def is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc") and data.ndim == 2


def is_frame(data: Any) -> bool:
    is_table = len(getattr(data, "shape", (0, 0))) == 2
    return is_pandas(data) or (hasattr(data, "__arrow_c_stream__") and is_table)


def columns_of_matrix(frame: Any) -> list[str] | None:
    """The names, if the frame is as good as an array: all numbers, and none missing."""
    if is_pandas(frame):
        numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
        return (
            list(map(str, frame.columns)) if numeric and not frame.isna().any(axis=None) else None
        )
    if not hasattr(frame, "__array__"):  # It may be a stream that can be read only once.
        return None
    names, formats = _core.describe(frame.__arrow_c_stream__())
    if not NUMBER_FORMATS.issuperset(formats):
        return None
    return None if np.isnan(np.asarray(frame, dtype=float)).any() else names


def plain_column(column: Any) -> Any:
    """Without those of pandas' own types that Arrow lacks, or would take for something else."""
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.to_timestamp()
    if isinstance(column.dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    if isinstance(column.dtype, pd.CategoricalDtype):
        return (
            column.cat.rename_categories(str) if column.cat.categories.dtype.kind == "O" else column
        )
    if column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed"):
        has_vectors = column.map(pd.api.types.is_list_like).any()
        return column if has_vectors else column.map(str, na_action="ignore")
    return column


def stream_of(frame: Any) -> Any:
    if not is_pandas(frame):
        return frame.__arrow_c_stream__()
    frame = frame.reset_index(drop=True).rename(columns=str)
    for place in range(frame.shape[1]):
        frame.isetitem(place, plain_column(frame.iloc[:, place]))
    try:
        return frame.__arrow_c_stream__()
    except (AttributeError, ImportError, TypeError, ValueError):
        return stream_without_pyarrow(frame)


def stream_without_pyarrow(frame: Any) -> Any:
    """pandas exports through pyarrow, which may be absent, and refuses names that recur."""
    import nanoarrow

    arrays = []
    for _, column in frame.items():
        if column.dtype.kind in "iufm":
            column = column.dt.total_seconds() if column.dtype.kind == "m" else column
            values = np.ascontiguousarray(column.to_numpy(dtype=float, na_value=np.nan))
            arrays.append(nanoarrow.c_array(values))
        else:
            cells = zip(column, column.isna(), strict=True)
            texts = [None if missing else str(cell) for cell, missing in cells]
            arrays.append(nanoarrow.c_array(texts, nanoarrow.large_string()))
    pairs = zip(frame.columns, arrays, strict=True)
    schema = nanoarrow.struct([nanoarrow.Schema(array.schema, name=name) for name, array in pairs])
    table = nanoarrow.c_array_from_buffers(schema, len(frame), [None], children=arrays)
    return nanoarrow.c_array_stream(table).__arrow_c_stream__()


@dataclass
class FrameRows(Rows):
    """As `Frame` in dataset.h. Its features are the columns, before they are coded."""

    stream: Any = None
    attribute_names: list[str] = field(default_factory=list)
    categories: list[int] = field(default_factory=list)  # The columns that pandas declares so.

    @staticmethod
    def of_frame(frame: Any, count: int, **attributes: Any) -> "FrameRows":
        """An attribute takes its series' name, so that the model finds it in a file."""
        stream = stream_of(frame)
        names, _ = _core.describe(stream)
        rows = FrameRows(count, len(names), np.empty(0), feature_names=names, stream=stream)
        for attribute in ATTRIBUTES:
            name = getattr(attributes.get(attribute), "name", None)
            name = name if isinstance(name, str) and name.strip() else attribute
            while name.lower() in {taken.lower() for taken in names + rows.attribute_names}:
                name += "_"
            rows.attribute_names.append(name)
        if is_pandas(frame):
            rows.categories = [j for j, dtype in enumerate(frame.dtypes) if dtype == "category"]
        return rows

    def spelled(self, key: Any) -> str:
        """A column by its name, or by its place from 0, as an item of an option."""
        name = name_of(key, self, "the columns")
        awkward = name in self.feature_names and ("," in name or ":" in name)
        return str(self.feature_names.index(name) + 1) if awkward else name

    def table_options(self, given: Mapping[str, Any]) -> dict[str, object]:
        """Text is left as it is, for the command line's parser."""

        def items(value: Any) -> list[str]:
            if value is None or isinstance(value, str):
                return [value] if value else []
            if isinstance(value, Integral):
                return [self.spelled(value)]
            if isinstance(value, Mapping):
                return [f"{self.spelled(key)}:{count}" for key, count in value.items()]
            return [
                ":".join(map(self.spelled, item)) if np.ndim(item) else self.spelled(item)
                for item in value
            ]

        options = {name: items(given[name]) for name in TABLE_OPTIONS if name != "hash_bits"}
        texts = ",".join(options["text"]).split(",")
        options["categorical"] += [
            name for name in map(self.spelled, self.categories) if name not in texts
        ]
        return {name: value or None for name, value in options.items()}
