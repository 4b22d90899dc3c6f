"""Penalties by feature: between Python's mappings and sequences, and the options' own words."""

import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from unisum._ranks import Ranks
from unisum._rows import Rows


def name_of(key: Any, rows: Rows, option: str) -> str:
    """Takes a name, or a place from 0."""
    if not isinstance(key, Integral):
        return str(key)
    if not 0 <= int(key) < rows.features:
        raise ValueError(f"{option}: there is no feature {key} among {rows.features}")
    return rows.feature_names[int(key)] if rows.feature_names else str(int(key) + 1)


def by_feature(values: Any, rows: Rows, option: str) -> Any:
    """Takes a mapping from names or places, or a value for each feature. Text is left as it is."""
    if values is None or isinstance(values, str):
        return values
    if not isinstance(values, Collection):
        raise ValueError(f"{option}: give a mapping, or a value for each feature")
    if not hasattr(values, "items") and len(values) != rows.features:
        raise ValueError(f"{option}: there are {len(values)} values for {rows.features} features")

    pairs = values.items() if hasattr(values, "items") else enumerate(values)
    named = {}
    for key, value in pairs:
        name = name_of(key, rows, option)
        if (quoted := '"' + name.replace('"', '""') + '"') in named:
            raise ValueError(f"{option}: {name!r} is named twice")
        named[quoted] = value
    return named or None


def bounds_by_feature(bounds: Any, rows: Rows) -> Any:
    """The same for pairs of a lower and an upper bound, either of which may be None."""
    named = by_feature(bounds, rows, "bounds")
    if not isinstance(named, Mapping):
        return named
    if any(np.shape(pair) != (2,) for pair in named.values()):
        raise ValueError("bounds: give each feature a pair, its lower and its upper bound")
    return {
        name: f"{-np.inf if low is None else low}:{np.inf if high is None else high}"
        for name, (low, high) in named.items()
    }


def labels_of(groups: Mapping[Any, Any], rows: Rows) -> list[Any]:
    """A feature that the mapping does not name is a group of its own."""
    given = {name_of(key, rows, "groups"): label for key, label in groups.items()}
    labels = [given.pop(name_of(j, rows, "groups"), object()) for j in range(rows.features)]
    if given:
        raise ValueError(f"groups: no feature is named {next(iter(given))!r}")
    return labels


@contextmanager
def groups_file(groups: Any, rows: Rows, ranks: Ranks) -> Iterator[Any]:
    """Collective. Takes a path, a label for each feature, or a mapping to labels."""
    if groups is None or isinstance(groups, str | os.PathLike):
        yield groups
        return
    with tempfile.TemporaryDirectory() as folder:
        with ranks.together():
            if isinstance(groups, Mapping):
                groups = labels_of(groups, rows)
            if len(groups) != rows.features:
                raise ValueError(
                    f"groups: there are {len(groups)} labels for {rows.features} features"
                )
            numbers: dict[Any, int] = {}
            lines = (f"{numbers.setdefault(label, len(numbers))}\n" for label in groups)
            (path := Path(folder, "groups")).write_text("".join(lines))
        yield ranks.coordinators(path)


def parameters_of(facts: Mapping[str, Any], has_names: bool) -> dict[str, Any]:
    """Those that a model was trained with, from what `unisum inspect` says of it."""
    names = facts.get("named_features", [])
    keys = names if has_names else [int(name) - facts["index_base"] for name in names]
    factors = dict(zip(keys, facts.get("named_penalty_factors", []), strict=True))
    pairs = zip(
        facts.get("named_lower_bounds", []), facts.get("named_upper_bounds", []), strict=True
    )
    bounds = dict(zip(keys, pairs, strict=True))
    return {
        "penalty_factors": {key: factor for key, factor in factors.items() if factor != 1} or None,
        "bounds": {key: pair for key, pair in bounds.items() if pair != (None, None)} or None,
        "group_l1": facts.get("group_l1"),
        "groups": facts.get("groups"),
    }
