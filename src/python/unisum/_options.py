"""Keyword arguments become the words of `unisum train`, whose parser then judges them."""

import os
from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np

from unisum._parameters import FLAGS


def spelled(name: str) -> str:
    return "--" + name.replace("_", "-")


def refuse_unknown(names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name in known:
            continue
        close = get_close_matches(name, known, n=1, cutoff=0.5)
        advice = f"did you mean {close[0]}?" if close else f"there are {', '.join(known)}"
        raise ValueError(f"unknown option {name}; {advice}")


def as_text(value: object) -> str:
    if isinstance(value, Mapping):
        return ",".join(sorted(f"{key}={item}" for key, item in value.items()))
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(map(str, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def as_words(options: Mapping[str, object]) -> list[str]:
    words = []
    for name, value in sorted(options.items()):
        if name in FLAGS and isinstance(value, bool | np.bool_):
            words += [spelled(name)] if value else []
        elif value is not None:
            words.append(f"{spelled(name)}={as_text(value)}")
    return words
