"""Runs a contender as a process of its own, under a cap, and measures it."""

import math
import os
import resource
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from typing import NamedTuple

# The targets are stated for two cores. The benchmark confines itself and its children to them.
CORES = 2


class ContenderError(Exception):
    """A contender failed. The report says so, and the benchmark goes on."""


class Finished(NamedTuple):
    output: str
    seconds: float
    processor_seconds: float
    peak_bytes: int


def confine() -> None:
    """Gives every contender the same cores, and its libraries' own choice of kernels."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    for name in list(os.environ):
        if name.startswith("OPENBLAS_") or name.endswith("_NUM_THREADS"):
            del os.environ[name]
    os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")


def last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]


def run(command: Sequence[object], cap: float | None) -> Finished | None:
    """None if the command was still running after `cap` seconds."""
    with tempfile.NamedTemporaryFile("r") as memory:
        # A direct child would start with this large process's peak; GNU time's does not.
        words = ["time", "--format=%M", f"--output={memory.name}", *map(str, command)]
        processor_start, start = children_seconds(), time.perf_counter()
        with subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
        ) as process:
            try:
                output, messages = process.communicate(timeout=cap)
            except subprocess.TimeoutExpired:
                return None
            finally:
                if process.returncode is None:
                    os.killpg(process.pid, signal.SIGTERM)
        seconds = time.perf_counter() - start
        if process.returncode == 128 + signal.SIGXCPU:
            return None
        if process.returncode != 0:
            raise ContenderError(last_line(messages) or f"exit code {process.returncode}")
        peak_bytes = 1024 * int(memory.read())
    return Finished(output, seconds, children_seconds() - processor_start, peak_bytes)


def run_serial(command: Sequence[object], cap: float) -> Finished | None:
    """Caps a single thread by its processor time, so that other load does not fail it."""
    return run(["prlimit", "--core=0", f"--cpu={math.ceil(cap)}:", *command], cap=None)


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
