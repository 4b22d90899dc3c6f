"""Reruns the experiments behind the methods, and says which of their claims hold."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from datasets.catalogue import Catalogue
from experiments import (
    network,
    plot,
    policy,
    portfolio,
    robust_regression,
    sparse_hinge,
    sparse_text,
    universal,
    untuned,
)
from experiments.findings import Findings
from experiments.laboratory import Laboratory, ProgramError

BUILD = Path(__file__).resolve().parents[1] / "build"

EXPERIMENTS: dict[str, Callable[[Laboratory], Findings]] = {
    "sparse-text": sparse_text.run,
    "universal": universal.run,
    "untuned": untuned.run,
    "robust-regression": robust_regression.run,
    "sparse-hinge": sparse_hinge.run,
    "portfolio": portfolio.run,
    "policy": policy.run,
    "network": network.run,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="launch/experiments",
        description=__doc__,
        epilog=f"Experiments: {', '.join(EXPERIMENTS)}.",
    )
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="the experiments to run [all]")
    add("--program", type=Path, default=BUILD / "unisum", help="[build/unisum]")
    add("--cache", type=Path, default=BUILD / "bench-cache", help="data sets and their optima")
    add("--output", type=Path, default=BUILD / "experiments", help="reports, JSON and plots")
    add("--repeats", type=int, help="seeds for each method and step [the experiment's own]")
    add("--rcv1", type=Path, nargs=2, metavar=("TRAIN", "TEST"), help="data for sparse-text")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in EXPERIMENTS]:
        parser.error(f"no experiment is called {unknown[0]}; there are {', '.join(EXPERIMENTS)}")
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be positive")
    if missing := [path for path in arguments.rcv1 or () if not path.is_file()]:
        parser.error(f"--rcv1: there is no {missing[0]}")
    if not arguments.program.is_file():
        parser.error(f"there is no {arguments.program}; launch/setup builds it")
    return arguments


def main() -> int:
    """A claim that does not hold is a result. Only an experiment that cannot run is a failure."""
    arguments = parse_arguments()
    program, catalogue = arguments.program.resolve(), Catalogue(arguments.cache)
    status = 0
    for name in arguments.names or EXPERIMENTS:
        folder = arguments.output / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            laboratory = Laboratory(program, catalogue, folder, arguments.repeats, arguments.rcv1)
            findings = EXPERIMENTS[name](laboratory)
        except (ProgramError, OSError) as error:
            print(f"{name} did not run: {error}", file=sys.stderr)
            status = 1
            continue
        plot.draw(findings.panels, folder / f"{name}.svg")
        text = f"### {name}\n\n{findings.as_markdown()}"
        (folder / "findings.md").write_text(text)
        print(text, flush=True)
    print(f"The reports, JSON and plots are in {arguments.output}", file=sys.stderr)
    return status


if __name__ == "__main__":
    raise SystemExit(main())
