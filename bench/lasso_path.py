"""A fold's share of `tune` on a path of l1 penalties, against the peers' paths on as many rows."""

from functools import partial

from bench import floor, optimum, race, solve_time
from bench.calibration import Entry
from bench.ladder import Run, Search, Tolerances
from bench.problems import Problem
from bench.processes import ContenderError
from bench.program import ONE_CORE, RANKS, THREADS, Layout
from bench.report import Section
from bench.workbench import Workbench

TARGET = 2.0
FOLDS = 5


def measure(bench: Workbench, problem: Problem) -> Section:
    peers = solve_time.calibrate(bench, problem)
    least = optimum.find(bench, problem)
    whole = bench.catalogue.hdf5(problem.data.partition(".")[0])
    values = ",".join(map(str, problem.path))
    options = "--loss", problem.loss, "--penalty", "l1", "--values", values, "--folds", FOLDS

    # tune keeps no fold's weights, so each fit has to prove that it is accurate.
    def tune(layout: Layout, rung: int, cap: float) -> Run:
        proof = "--l2", 0, "--tol", problem.accuracy
        fit = bench.program.train(whole, *options, *proof, layout=layout, command="tune")
        if any(point["converged"] < FOLDS for point in fit.summary["path"]):
            raise ContenderError("unisum did not prove every fit")
        share = fit.solve_seconds / FOLDS
        return Run(rung, share, share, least)

    ours = []
    for layout in (THREADS, RANKS, ONE_CORE):
        search = Search(Tolerances.starting_at(problem.accuracy), least, problem.accuracy)
        search.runs.append(tune(layout, search.ladder.first, bench.cap))
        ours.append(Entry(f"unisum, {layout.name}", search, partial(tune, layout)))
    race.time_entries(bench, ours, peers)

    verdict = race.verdict(bench, problem.name, ours[:2], peers, TARGET)
    verdict.floor = floor.seconds(problem, bench.catalogue.rows(problem.data))
    method = f"{len(problem.path)} penalties on one of {FOLDS} folds, to {problem.accuracy:g}."
    verdicts = [verdict, *solve_time.speed_ups(bench, problem, ours)]
    outcomes = map(race.outcome, ours + sorted(peers, key=race.seconds))
    return Section(problem.name, method, verdicts, list(outcomes))
