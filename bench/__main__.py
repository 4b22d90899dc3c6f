"""Measures unisum against its peers, and prints the table."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bench import (
    checkpoint_cost,
    chosen_l2,
    cost_model,
    csaga,
    epoch_time,
    file_to_model,
    held_out,
    lasso_path,
    more_rows,
    network_epoch,
    network_link,
    network_ranks,
    parquet_load,
    peers,
    plot,
    pricing,
    processes,
    python_fit,
    raw_text,
    report,
    scaling,
    slow_link,
    solve_time,
    stalls,
    stochastic,
    sweep,
    table_load,
    tuning,
    wide,
    wide_memory,
)
from bench.problems import PROBLEMS
from bench.program import Program
from bench.report import Section, Verdict
from bench.workbench import Workbench, progress
from datasets.catalogue import Catalogue

BUILD = Path(__file__).resolve().parents[1] / "build"


class Benchmark(NamedTuple):
    problem: str | None  # None for one that draws its own
    measure: Callable[..., Section]  # both take the workbench, and the problem if there is one
    calibrate: Callable[..., object] | None = None


def solving(problem: str, target: float, on_one_core: bool = False) -> dict[str, Benchmark]:
    measure = partial(solve_time.measure, target=target, scaling=on_one_core)
    return {problem: Benchmark(problem, measure, solve_time.calibrate)}


BINARY = ("fashion-parity", "wordnet-topics")
BENCHMARKS = {
    **solving("fashion-parity", 12, on_one_core=True),
    **solving("fashion-softmax", 12, on_one_core=True),
    **solving("pixel-ridge", 2, on_one_core=True),
    **solving("pixel-lasso", 2, on_one_core=True),
    **solving("genes-lasso", 2, on_one_core=True),
    "genes-path": Benchmark("genes-path", lasso_path.measure, solve_time.calibrate),
    **solving("flights-poisson", 4, on_one_core=True),
    **solving("tall", 4, on_one_core=True),
    **solving("embeddings", 5, on_one_core=True),
    **solving("imdb-bigrams-c10", 4, on_one_core=True),
    **solving("news20-tfidf-c10", 4, on_one_core=True),
    **solving("flights-wide", 5, on_one_core=True),
    **solving("clicks", 4, on_one_core=True),
    **solving("wordnet-topics", 5),
    **solving("wordnet-hinge", 1.5),
    **solving("wordnet-l1", 1.5),
    **solving("news20", 1.5),
    **solving("a9a", 1.5),
    "sweep": Benchmark(None, sweep.measure, sweep.calibrate),
    **{f"text-{p}": Benchmark(p, file_to_model.measure, file_to_model.calibrate) for p in BINARY},
    **{f"held-out-{p}": Benchmark(p, held_out.measure, held_out.calibrate) for p in BINARY},
    **{f"rows-{p}": Benchmark(p, more_rows.measure) for p in more_rows.WORKLOADS},
    **{f"epoch-time-{p}": Benchmark(p, epoch_time.measure) for p in BINARY},
    **{f"stochastic-{p}": Benchmark(p, stochastic.measure) for p in stochastic.WORKLOADS},
    **{f"python-{p}": Benchmark(p, python_fit.measure) for p in BINARY},
    "pricing": Benchmark(None, pricing.measure),
    "table-load": Benchmark("a9a", table_load.measure),
    "parquet-load": Benchmark(None, parquet_load.measure),
    "raw-text": Benchmark(None, raw_text.measure),
    "tune": Benchmark("a9a", tuning.measure),
    **{f"l2-auto-{p}": Benchmark(p, chosen_l2.measure) for p in chosen_l2.WORKLOADS},
    "network-epoch": Benchmark("fashion-softmax", network_epoch.measure),
    "network-link": Benchmark("fashion-softmax", network_link.measure, network_link.calibrate),
    **{f"network-ranks-{p}": Benchmark(p, network_ranks.measure) for p in network_ranks.WORKLOADS},
    **{f"cluster-scaling-{p}": Benchmark(p, scaling.measure) for p in wide.WORKLOADS},
    **{f"cluster-link-{p}": Benchmark(p, slow_link.measure) for p in ("wordnet-topics", "clicks")},
    "cluster-memory": Benchmark("hashed", wide_memory.measure),
    "cluster-costs": Benchmark("wordnet-topics", cost_model.measure),
    "cluster-stalls": Benchmark("fashion-parity", stalls.measure),
    "csaga-steps": Benchmark(None, csaga.measure_steps),
    "csaga-threads": Benchmark(None, csaga.measure_threads),
    "checkpoints": Benchmark("wordnet-topics", checkpoint_cost.measure),
}


def named(name: str) -> list[str]:
    """The benchmark of that name, or the family whose names start with it."""
    family = [each for each in BENCHMARKS if each.startswith(f"{name}-")]
    return [name] if name in BENCHMARKS else family


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run", description=__doc__, epilog=f"Benchmarks: {', '.join(BENCHMARKS)}."
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="benchmarks, or families such as epoch-time [all]")
    add("--program", type=Path, default=BUILD / "unisum", help="[build/unisum]")
    add("--baseline", type=Path, help="another build, for cluster-scaling and network-ranks")
    add("--cache", type=Path, default=BUILD / "bench-cache", help="data sets and peers' settings")
    add("--output", type=Path, default=BUILD / "bench-results", help="table, JSON and plot")
    add("--repeats", type=int, default=3, help="timed runs of each contender [3]")
    add("--cap", type=float, default=90, help="seconds that a peer has for a problem [90]")
    add("--batch-size", type=int, help="unisum's rows a step in timed epochs [the workload's]")
    add("--peer", action="append", help="run only peers with this in their names; repeatable")
    add("--seed", type=int, default=0, help="of the sweep's problems, and of network-link [0]")
    add("--calibrate", action="store_true", help="only find the peers' settings")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if not named(name)]:
        parser.error(f"no benchmark is called {unknown[0]}; there are {', '.join(BENCHMARKS)}")
    if arguments.repeats < 1 or arguments.cap <= 0:
        parser.error("--repeats and --cap must be positive")
    if arguments.batch_size is not None and arguments.batch_size < 1:
        parser.error("--batch-size must be positive")
    if not arguments.program.is_file():
        parser.error(f"there is no {arguments.program}; launch/setup builds it")
    return arguments


def versions(program: Program) -> dict[str, str]:
    packages = (*peers.ADAPTERS, "vowpalwabbit", "torch", "numpy", "scipy")
    return {
        "unisum": program.version(),
        **{package: peers.version(package) or "not installed" for package in packages},
        "liblinear-tools": file_to_model.train_version(),
    }


def write_results(sections: list[Section], releases: dict[str, str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "results.md").write_text(report.as_markdown(sections, releases))
    (folder / "results.json").write_text(report.as_json(sections, releases))
    plot.draw(sections, folder / "error-against-time.svg")
    plot.draw_races(sections, folder / "workloads.svg")
    plot.draw_scaling(sections, folder / "epochs-against-ranks.svg")


def main() -> int:
    arguments = parse_arguments()
    processes.confine()
    # Proving a bound tight enough to serve as F* takes longer than getting close.
    program = Program(arguments.program.resolve(), 3 * arguments.cap)
    catalogue = Catalogue(arguments.cache)
    chosen = tuple(arguments.peer or [""])
    baseline = arguments.baseline and Program(arguments.baseline.resolve(), program.cap)
    limits = arguments.repeats, arguments.cap, arguments.batch_size
    bench = Workbench(program, catalogue, *limits, chosen, baseline, arguments.seed)
    sections, status, releases = [], 0, versions(program)
    for name in [each for family in arguments.names for each in named(family)] or BENCHMARKS:
        progress(name)
        problem, measure, calibrate = BENCHMARKS[name]
        subject = [PROBLEMS[problem]] if problem else []
        try:
            if not arguments.calibrate:
                sections.append(measure(bench, *subject))
            elif calibrate:
                calibrate(bench, *subject)
        except (processes.ContenderError, FileNotFoundError) as error:
            progress(f"  not measured: {error}")
            sections.append(Section(name, f"Not measured: {error}.", [Verdict(name)]))
            status = 1
        if not arguments.calibrate:  # After each, so that a run cut short keeps what it measured.
            write_results(sections, releases, arguments.output)
    if not arguments.calibrate:
        print(report.as_markdown(sections, releases), end="")
    return status


if __name__ == "__main__":
    raise SystemExit(main())
