"""A peer library in a process of its own, which loads the data once and then solves on request."""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections import defaultdict
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from bench.ladder import Run
from bench.peers import ADAPTERS, Peer, import_path
from bench.problems import Problem
from bench.processes import CORES, ContenderError, last_line
from datasets.formats import read_hdf5

WARM_UP_ROWS, WARM_UP_COLUMNS = 300, 100
WARM_UP_SECONDS = 120  # enough to compile any of them


class Worker(NamedTuple):
    process: multiprocessing.context.SpawnProcess
    pipe: Connection


# By package. Importing and compiling a library takes longer than most of its runs.
IDLE: dict[str, list[Worker]] = defaultdict(list)


def hire(package: str) -> Worker:
    if IDLE[package]:
        return IDLE[package].pop()
    pipe, far_end = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(
        target=serve, args=[far_end], daemon=True
    )
    with patch("sys.path", import_path(package)):  # the new process takes it over
        process.start()
    far_end.close()
    return Worker(process, pipe)


class PeerProcess:
    """Takes a process at the first run, and again after a run that failed or had to be stopped."""

    def __init__(self, peer: Peer, precision: str, problem: Problem, data: Path) -> None:
        self._package = peer.package
        self._task = (peer, precision, problem, data)
        self._worker: Worker | None = None

    def run(self, rung: int, cap: float) -> Run:
        if self._worker is None:
            self._worker = hire(self._package)
            self._worker.pipe.send(self._task)
        process, pipe = self._worker
        try:
            pipe.send((rung, cap))
            answer: Run | str = pipe.recv()
        except (EOFError, ConnectionError):
            process.join()
            self._worker = None
            if process.exitcode == -signal.SIGPROF:
                return Run(rung, cap, cap, None)
            raise ContenderError(f"exit code {process.exitcode}") from None
        if isinstance(answer, str):
            self._worker = None
            raise ContenderError(answer)
        return answer

    def close(self) -> None:
        if self._worker is not None:
            self._worker.pipe.send(None)
            IDLE[self._package].append(self._worker)
            self._worker = None


def serve(pipe: Connection) -> None:
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # stdout is for the report
    warnings.simplefilter("ignore")  # each stop by a count would warn
    try:
        while True:
            serve_task(pipe, *pipe.recv())
    except EOFError:
        pass
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {last_line(str(error))}")


def serve_task(pipe: Connection, peer: Peer, precision: str, problem: Problem, data: Path) -> None:
    rows = read_hdf5(data)
    features, adapter = rows.features.astype(precision), ADAPTERS[peer.package]

    # Compilation and the start of thread pools stay outside the clock.
    few = np.linspace(0, len(rows.labels) - 1, WARM_UP_ROWS, dtype=int)
    fullest = np.sort(np.argsort(np.ravel((features[few] != 0).sum(axis=0)))[-WARM_UP_COLUMNS:])
    signal.setitimer(signal.ITIMER_PROF, WARM_UP_SECONDS)
    with suppress(Exception):  # so few rows may lack a class; a real fault shows again below
        warm_up = adapter(problem, features[few][:, fullest].copy(), rows.labels[few], peer.solver)
        warm_up(peer.ladder.value(peer.ladder.first))

    fit = adapter(problem, features, rows.labels, peer.solver)
    for rung, cap in iter(pipe.recv, None):
        # The cap is on processor time, so that other load on the machine fails no peer.
        signal.setitimer(signal.ITIMER_PROF, CORES * cap)
        start = clocks()
        weights = fit(peer.ladder.value(rung))
        wall, this_thread, all_threads = np.subtract(clocks(), start).tolist()
        signal.setitimer(signal.ITIMER_PROF, 0)
        busy = max(this_thread, all_threads / CORES)
        objective = problem.objective(rows, weights)
        if not np.isfinite(objective):
            raise ArithmeticError("the weights are not finite")
        pipe.send(Run(rung, wall, busy, objective))


def clocks() -> tuple[float, float, float]:
    return time.perf_counter(), time.thread_time(), time.process_time()
