"""Interleaved repeats, so that a slow spell of the machine falls on every contender alike."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

Sample = TypeVar("Sample")

# Noise matters little to a long run, and it would take up most of the benchmark's time.
ENOUGH_SECONDS = 15.0


def interleave(contenders: Sequence[Callable[[], Sample]], repeats: int) -> list[list[Sample]]:
    """Each contender's samples. One that has had ENOUGH_SECONDS sits out the later rounds."""
    samples: list[list[Sample]] = [[] for _ in contenders]
    spent = [0.0 for _ in contenders]
    for _ in range(repeats):
        for index, contender in enumerate(contenders):
            if spent[index] < ENOUGH_SECONDS:
                start = time.perf_counter()
                samples[index].append(contender())
                spent[index] += time.perf_counter() - start
    return samples
