"""Time to an accurate model from data in memory: against the peers, and against one core."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bench import floor, optimum, race
from bench.calibration import Entry, calibrate_libraries
from bench.ladder import Run, Search, Tolerances
from bench.problems import Problem, relative_error
from bench.processes import ContenderError
from bench.program import ONE_CORE, RANKS, THREADS, Layout, problem_options
from bench.report import Outcome, Section, Verdict
from bench.timing import ENOUGH_SECONDS
from bench.workbench import Workbench

SECOND_CORE_TARGET = 1.6


def calibrate(bench: Workbench, problem: Problem) -> list[Entry]:
    return calibrate_libraries(bench, problem, optimum.find(bench, problem))


class Race(NamedTuple):
    verdict: Verdict
    ours: list[Entry]  # on threads, on ranks, and perhaps on one core
    peers: list[Entry]


def against_peers(bench: Workbench, problem: Problem, target: float, scaling: bool = False) -> Race:
    peers = calibrate(bench, problem)
    least = optimum.find(bench, problem)
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)
    options = problem_options(problem, len(rows.labels))

    def calibrated(layout: Layout, ladder: Tolerances) -> Entry:
        def run(rung: int, cap: float) -> Run:
            fit = bench.program.train(data, *options, "--tol", ladder.value(rung), layout=layout)
            objective = problem.objective(rows, fit.weights)
            return Run(rung, fit.solve_seconds, fit.solve_seconds, objective)

        entry = Entry(f"unisum, {layout.name}", Search(ladder, least, problem.accuracy), run)
        entry.calibrate(bench.program.cap, effort=2 * ENOUGH_SECONDS)
        return entry

    # A proven bound lags the true error, so a tolerance well above the accuracy tends to do.
    ladder = Tolerances.starting_at(30 * problem.accuracy)
    threads = calibrated(THREADS, ladder)
    if threads.search.loosest:
        ladder = Tolerances(first=threads.search.loosest.rung)
    ranks = calibrated(RANKS, ladder)
    one_core = [calibrated(ONE_CORE, ladder)] if scaling else []
    ours = [threads, ranks, *one_core]
    race.time_entries(bench, ours, peers)
    return Race(race.verdict(bench, problem.name, [threads, ranks], peers, target), ours, peers)


def speed_ups(bench: Workbench, problem: Problem, ours: list[Entry]) -> list[Verdict]:
    """Of threads and of ranks, over one core."""
    return [
        race.verdict(bench, f"{problem.name}, {layout.name}", [entry], ours[2:], SECOND_CORE_TARGET)
        for layout, entry in zip((THREADS, RANKS), ours, strict=False)
    ]


def measure(bench: Workbench, problem: Problem, target: float, scaling: bool = False) -> Section:
    verdict, ours, peers = against_peers(bench, problem, target, scaling)
    threads, ranks, *_ = ours
    least = optimum.find(bench, problem)
    verdict.floor = floor.seconds(problem, bench.catalogue.rows(problem.data))
    method = f"Solve time to a relative error of {problem.accuracy:g}; F* = {least:.10g}."
    section = Section(problem.name, method, [verdict], accuracy=problem.accuracy)
    if scaling:
        section.verdicts += speed_ups(bench, problem, ours)

    layout = THREADS if race.seconds(threads) <= race.seconds(ranks) else RANKS
    section.outcomes = [
        *(replace(race.outcome(entry), curve=[]) for entry in ours),
        own_proof(bench, problem, layout, least),
        *map(race.outcome, sorted(peers, key=race.seconds)),
    ]
    return section


def own_proof(bench: Workbench, problem: Problem, layout: Layout, least: float) -> Outcome:
    """The time until unisum itself knows that it is accurate. Its trace is the plot's curve."""
    rows, data = bench.catalogue.rows(problem.data), bench.catalogue.hdf5(problem.data)
    options = [*problem_options(problem, len(rows.labels)), "--tol", problem.accuracy]
    name, setting = f"unisum, {layout.name}, to its own proof", f"tolerance {problem.accuracy:g}"
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.jsonl")
        try:
            fit = bench.program.train(data, *options, "--trace", trace, layout=layout)
        except ContenderError as failure:
            return Outcome(name, setting, note=str(failure))
        checks = map(json.loads, trace.read_text().splitlines())
    proven = fit.summary["status"] == "converged" and fit.summary["gap"] is not None
    return Outcome(
        name,
        setting,
        fit.solve_seconds,
        error=relative_error(problem.objective(rows, fit.weights), least),
        note="one run" if proven else "ended without a proof",
        curve=[(check["seconds"], relative_error(check["objective"], least)) for check in checks],
    )
