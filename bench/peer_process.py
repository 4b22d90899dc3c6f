"""A peer library in a process of its own, which loads the data once and then solves on request."""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from bench.ladder import Run
from bench.peers import ADAPTERS, Peer, import_path
from bench.problems import Problem
from bench.processes import CORES, ContenderError, last_line
from datasets.formats import read_hdf5

WARM_UP_ROWS, WARM_UP_COLUMNS = 300, 100


class PeerProcess:
    """Starts at the first run, and again after a run that had to be stopped."""

    def __init__(self, peer: Peer, precision: str, problem: Problem, data: Path) -> None:
        self._task = (peer, precision, problem, data)
        self._process: multiprocessing.context.SpawnProcess | None = None

    def run(self, rung: int, cap: float) -> Run:
        if self._process is None:
            self._pipe, far_end = multiprocessing.Pipe()
            context = multiprocessing.get_context("spawn")
            self._process = context.Process(target=serve, args=(far_end, *self._task), daemon=True)
            self._process.start()
            far_end.close()
        try:
            self._pipe.send((rung, cap))
            answer: Run | str = self._pipe.recv()
        except (EOFError, ConnectionError):
            self._process.join()
            code, self._process = self._process.exitcode, None
            if code == -signal.SIGPROF:
                return Run(rung, cap, cap, None)
            raise ContenderError(f"exit code {code}") from None
        if isinstance(answer, str):
            raise ContenderError(answer)
        return answer

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None


def serve(pipe: Connection, peer: Peer, precision: str, problem: Problem, data: Path) -> None:
    sys.path = import_path(peer.package)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # stdout is for the report
    warnings.simplefilter("ignore")  # each stop by a count would warn
    try:
        rows = read_hdf5(data)
        features, adapter = rows.features.astype(precision), ADAPTERS[peer.package]

        # Compilation and the start of thread pools stay outside the clock.
        few = np.linspace(0, len(rows.labels) - 1, WARM_UP_ROWS, dtype=int)
        fullest = np.sort(np.argsort(np.ravel((features[few] != 0).sum(axis=0)))[-WARM_UP_COLUMNS:])
        warm_up = adapter(problem, features[few][:, fullest].copy(), rows.labels[few], peer.solver)
        warm_up(peer.ladder.value(peer.ladder.first))

        fit = adapter(problem, features, rows.labels, peer.solver)
        while True:
            rung, cap = pipe.recv()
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
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {last_line(str(error))}")


def clocks() -> tuple[float, float, float]:
    return time.perf_counter(), time.thread_time(), time.process_time()
