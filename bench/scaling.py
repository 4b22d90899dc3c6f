"""The time on a second core, and the epochs on up to 32 ranks."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import mean, median
from typing import Any

from bench.problems import Problem
from bench.processes import CORES, ContenderError
from bench.program import ONE_CORE, RANKS, THREADS
from bench.report import Outcome, Section, Verdict, duration
from bench.timing import interleave
from bench.wide import Setting, crowded, median_run, settings_of, solve_seconds
from bench.workbench import Workbench

LEAST_SPEED_UP = 1.5
MOST_EPOCH_RATIOS = {8: 1.5, 32: 3.0}  # by ranks, against two
BASELINE_PATIENCE = 1.5  # It is stopped once it has had so many times our time.


def epochs_of(summary: dict[str, Any]) -> float:
    if summary["status"] != "converged":
        raise ContenderError(f"unisum ended with the status {summary['status']}")
    return float(summary["epochs"])


def machine_speed_up(bench: Workbench, setting: Setting) -> float:
    """What the cores give to separate runs that share nothing, and so at most to any one run."""

    def side_by_side(runs: int) -> float:
        with ThreadPoolExecutor(runs) as pool:
            summaries = pool.map(lambda _: setting.train(bench, ONE_CORE), range(runs))
            return mean(map(solve_seconds, summaries))

    runs = [partial(side_by_side, count) for count in (1, CORES)]
    alone, together = map(median, interleave(runs, bench.repeats))
    return CORES * alone / together


def measure_setting(bench: Workbench, setting: Setting, section: Section) -> None:
    first_seconds: list[float] = []

    def on_one_core() -> dict[str, Any]:
        summary = setting.train(bench, ONE_CORE)
        first_seconds.append(solve_seconds(summary))
        return summary

    def baseline() -> dict[str, Any]:
        patience = ("--max-seconds", BASELINE_PATIENCE * max(first_seconds))
        return setting.train(bench, ONE_CORE, *patience, program=bench.baseline)

    runs: list[Callable[[], dict[str, Any]]] = [on_one_core]
    runs += [partial(setting.train, bench, layout) for layout in (THREADS, RANKS)]
    samples = interleave([*runs, baseline] if bench.baseline else runs, bench.repeats)
    one, threads, ranks, *earlier = map(median_run, samples)

    def compare(name: str, ours: dict[str, Any], other: dict[str, Any], target: float) -> None:
        times = (solve_seconds(ours), solve_seconds(other))
        verdict = Verdict(f"{setting}: {name}", duration(times[0]), duration(times[1]))
        verdict.ratio, verdict.target = times[1] / times[0], target
        verdict.is_bound = other["status"] != "converged"
        section.verdicts.append(verdict)

    compare(f"{THREADS.name} against one core", threads, one, LEAST_SPEED_UP)
    compare(f"{RANKS.name} against one core", ranks, one, LEAST_SPEED_UP)
    for summary in earlier:
        compare("one core against the baseline", one, summary, 1)

    epochs = {1: epochs_of(one), CORES: epochs_of(ranks)}
    for count, most in MOST_EPOCH_RATIOS.items():
        many = epochs[count] = epochs_of(setting.train(bench, crowded(count)))
        name = f"{setting}: epochs on {count} ranks and on {CORES}"
        cells = (f"{many:.0f}", f"{epochs[CORES]:.0f}")
        section.verdicts.append(Verdict(name, *cells, many / epochs[CORES], most, at_most=True))
    note = "epochs by ranks: " + ", ".join(f"{n}: {each:.0f}" for n, each in epochs.items())
    route = " then ".join(one["route"])
    section.outcomes.append(Outcome(str(setting), route, solve_seconds(one), note=note))
    section.epochs_by_ranks[str(setting)] = epochs


def measure(bench: Workbench, problem: Problem) -> Section:
    settings = settings_of(problem.data)
    ceiling = machine_speed_up(bench, settings[0])
    method = (
        "Solve times to a proven gap of 1e-6, as medians of interleaved runs. "
        f"{CORES} separate runs side by side got {ceiling:.2f} times the work done of one alone."
    )
    section = Section(f"{problem.data}, scaling", method)
    for setting in settings:
        measure_setting(bench, setting, section)
    return section
