"""The second stage: times the calibrated contenders, and says how each fared."""

import math
from dataclasses import replace
from functools import partial
from statistics import median

from bench.calibration import Entry, patience_among
from bench.report import Outcome, Verdict, duration
from bench.timing import ENOUGH_SECONDS, interleave
from bench.workbench import Workbench


def time_entries(bench: Workbench, ours: list[Entry], peers: list[Entry]) -> None:
    """Leaves out the peers that cannot be the fastest, and those too slow to run again."""
    limit = min(patience_among(bench, peers), ENOUGH_SECONDS)
    runs = [(entry, run) for entry in ours if (run := entry.search.loosest)]
    for entry, run in runs:  # Ours were calibrated just now, by the clock.
        entry.timed = [run] if run.seconds > ENOUGH_SECONDS else []
    runs = [(entry, run) for entry, run in runs if not entry.timed]
    runs += [(peer, run) for peer in peers if (run := peer.search.loosest) and run.busy <= limit]
    try:
        repeats = [partial(entry.run, run.rung, bench.cap) for entry, run in runs]
        for (entry, _), timed in zip(runs, interleave(repeats, bench.repeats), strict=True):
            entry.timed = timed
    finally:
        for entry, _ in runs:
            entry.close()


def seconds(entry: Entry) -> float:
    """The time to solve the problem, or infinity."""
    if entry.timed:
        return median(run.seconds for run in entry.timed)
    return entry.search.loosest.busy if entry.search.loosest else math.inf


def strict_seconds(entry: Entry) -> float:
    """For unisum, whose every repeat must be accurate. A peer's may fall short by chance."""
    return seconds(entry) if all(map(entry.search.suffices, entry.timed)) else math.inf


def verdict(
    bench: Workbench, measure: str, ours: list[Entry], peers: list[Entry], target: float
) -> Verdict:
    best = min(ours, key=strict_seconds)
    if strict_seconds(best) == math.inf:
        return Verdict(measure, "did not get there", "", 0.0, target)
    result = Verdict(measure, target=target, seconds=seconds(best))
    result.unisum = f"{duration(result.seconds)} ({best.name.removeprefix('unisum, ')})"
    if not any(peer.search.runs for peer in peers):
        return replace(result, against="no peer ran")
    rival = min(peers, key=seconds)
    if seconds(rival) > bench.cap:  # A peer that was stopped at the cap may be the faster.
        against = f"no peer within {duration(bench.cap)}"
        return replace(result, against=against, ratio=bench.cap / result.seconds, is_bound=True)
    against = f"{duration(seconds(rival))} ({rival.name.removeprefix('unisum, ')})"
    return replace(result, against=against, ratio=seconds(rival) / result.seconds)


def outcome(entry: Entry) -> Outcome:
    search = entry.search
    if not search.runs:
        return Outcome(entry.name, note=entry.failure or "")
    run = search.loosest or search.closest
    result = Outcome(entry.name, search.ladder.describe(run.rung), run.busy)
    result.curve = sorted((r.busy, search.error(r)) for r in search.runs if r.objective)
    result.error = search.error(run) if run.objective else None
    if entry.timed:
        result.seconds, result.samples = seconds(entry), [run.seconds for run in entry.timed]
        result.note = f"median of {len(entry.timed)}" if len(entry.timed) > 1 else "one run"
        if misses := sum(not search.suffices(run) for run in entry.timed):
            result.note += f", of which {misses} fell short"
    elif search.loosest:
        result.note = "one calibration run, by processor time"
    else:
        result.note = entry.failure or "did not get there; its closest run"
        if stopped := [run.busy for run in search.runs if run.objective is None]:
            cut = f"stopped unfinished after {duration(max(stopped))}"
            result.note = f"{result.note}; a stricter one was {cut}" if run.objective else cut
    return result
