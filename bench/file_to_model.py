"""LIBSVM text to a saved model, as whole processes, against LIBLINEAR's `train`."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from bench import optimum, processes, race
from bench.calibration import Entry, enter
from bench.ladder import Run, Search, Tolerances
from bench.peers import DUAL, PRIMAL
from bench.problems import Problem
from bench.program import THREADS, problem_options
from bench.report import Section, Verdict, size
from bench.workbench import Workbench
from datasets.formats import Rows

TARGET = 6.0


def train_version() -> str:
    query = ["dpkg-query", "--show", "--showformat=${Version}", "liblinear-tools"]
    return subprocess.run(query, capture_output=True, text=True).stdout or "of unknown version"


def train_entry(problem: Problem, rows: Rows, text: Path, solver: int, search: Search) -> Entry:
    def run(rung: int, cap: float) -> Run:
        with tempfile.NamedTemporaryFile("r") as model:
            options = ["-q", "-s", solver, "-c", 1, "-e", search.ladder.value(rung)]
            finished = processes.run_serial(["liblinear-train", *options, text, model.name], cap)
            if finished is None:
                return Run(rung, cap, cap, None)
            weights = np.array(model.read().partition("\nw\n")[2].split(), dtype=float)
        objective = problem.objective(rows, weights)
        return Run(
            rung, finished.seconds, finished.processor_seconds, objective, finished.peak_bytes
        )

    return Entry(f"liblinear-train {train_version()} -s {solver}", search, run)


def calibrate(bench: Workbench, problem: Problem) -> list[Entry]:
    least = optimum.find(bench, problem)
    rows, text = bench.catalogue.rows(problem.data), bench.catalogue.libsvm(problem.data)
    # The likely winner goes first: as a rule the dual solver, unless rows outnumber features.
    solvers = [(0, PRIMAL), (7, DUAL)]
    if rows.features.shape[0] < rows.features.shape[1]:
        solvers.reverse()
    peers: list[Entry] = []
    for solver, ladder in solvers:
        search = Search(ladder, least, problem.accuracy)
        entry = train_entry(problem, rows, text, solver, search)
        if bench.admits(entry.name):
            enter(bench, problem, entry, peers)
    return peers


def measure(bench: Workbench, problem: Problem) -> Section:
    peers = calibrate(bench, problem)
    rows, text = bench.catalogue.rows(problem.data), bench.catalogue.libsvm(problem.data)
    options = problem_options(problem, len(rows.labels))
    ladder = Tolerances.starting_at(30 * problem.accuracy)

    def run(rung: int, cap: float) -> Run:
        _, weights, process = bench.program.train(text, *options, "--tol", ladder.value(rung))
        objective = problem.objective(rows, weights)
        return Run(rung, process.seconds, process.seconds, objective, process.peak_bytes)

    search = Search(ladder, optimum.find(bench, problem), problem.accuracy)
    ours = Entry(f"unisum, {THREADS.name}", search, run)
    ours.calibrate(bench.program.cap)
    race.time_entries(bench, [ours], peers)

    name = f"{problem.name}, text to model"
    verdicts = [race.verdict(bench, name, [ours], peers, TARGET)]
    our_peaks = [run.peak_bytes for run in ours.timed]
    peaks = [run.peak_bytes for peer in peers for run in peer.search.runs if run.objective]
    if our_peaks and peaks:
        most, least = max(our_peaks), min(peaks)
        against = f"{size(least)} (liblinear-train)"
        verdicts.append(
            Verdict(f"{name}, peak memory", size(most), against, most / least, 1, at_most=True)
        )
    method = f"Whole processes, from a cached file to a relative error of {problem.accuracy:g}."
    return Section(name, method, verdicts, [race.outcome(entry) for entry in (ours, *peers)])
