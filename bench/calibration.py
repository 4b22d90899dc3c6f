"""The first stage: each peer's loosest sufficient setting, found once and then kept."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from bench.ladder import Run, Search
from bench.peer_process import PeerProcess
from bench.peers import PEERS, version
from bench.problems import Problem
from bench.processes import ContenderError
from bench.workbench import Workbench, progress

# A peer is out of the race once it is known to need this many times the best peer's time, but
# never within its first moments: single runs that short are too noisy to judge by.
MARGIN = 1.5
GRACE_SECONDS = 0.1
# Stopping a run costs a new process, which takes about so long to import its library.
LEAST_CAP = 2.0

# Above this error, rounding is not what holds a solver back, and double would only be slower.
BEYOND_ROUNDING = 1e-4


@dataclass
class Entry:
    """One contender in one race."""

    name: str
    search: Search
    run: Callable[[int, float], Run]  # takes a rung and a cap in seconds
    close: Callable[[], None] = lambda: None
    failure: str | None = None
    timed: list[Run] = field(default_factory=list)

    def calibrate(self, patience: float, effort: float = math.inf) -> None:
        def attempt(rung: int) -> Run:
            run = self.run(rung, max(1.25 * patience, LEAST_CAP))
            setting, error = self.search.ladder.describe(rung), self.search.error(run)
            progress(f"  {self.name}, {setting}: error {error:.1e} after {run.busy:.3g} s")
            return run

        try:
            self.search.climb(attempt, patience, effort)
        except ContenderError as error:
            self.failure = str(error)
            progress(f"  {self.name} failed: {error}")
        finally:
            self.close()
        if any(self.search.error(run) < -self.search.accuracy / 10 for run in self.search.runs):
            raise ContenderError(f"F* is wrong: {self.name} went below it")


def patience_among(bench: Workbench, peers: list[Entry]) -> float:
    """The seconds within which a peer is still a candidate for the fastest."""
    times = [MARGIN * peer.search.loosest.busy for peer in peers if peer.search.loosest]
    return max(GRACE_SECONDS, min([bench.cap, *times]))


def enter(bench: Workbench, problem: Problem, entry: Entry, rivals: list[Entry]) -> None:
    """Calibrates a peer, from its stored runs if it has any, and adds it to its rivals."""
    patience = patience_among(bench, rivals)
    stored = [Run(*run) for run in bench.recall(problem.name, entry.name) or []]
    # A run that was stopped says nothing once there is more time to give.
    entry.search.runs = [run for run in stored if run.objective or run.busy >= patience]
    try:
        entry.calibrate(patience)
    finally:
        bench.remember(entry.search.runs, problem.name, entry.name)
    rivals.append(entry)


def calibrate_libraries(bench: Workbench, problem: Problem, optimum: float) -> list[Entry]:
    rows = bench.catalogue.rows(problem.data)
    entries: list[Entry] = []
    for peer in (peer for peer in PEERS if peer.takes(problem, rows)):
        release = version(peer.package)
        for precision in peer.precisions:
            if not bench.admits(f"{peer.name} {precision}"):
                continue
            process = PeerProcess(peer, precision, problem, bench.catalogue.hdf5(problem.data))
            search = Search(peer.ladder, optimum, problem.accuracy)
            if release is None:
                entries.append(Entry(peer.name, search, process.run, failure="not installed"))
                break
            name = f"{peer.package} {release} {peer.solver} {precision}"
            enter(bench, problem, Entry(name, search, process.run, process.close), entries)
            if search.runs and search.error(search.closest) > BEYOND_ROUNDING:
                break
    return entries
