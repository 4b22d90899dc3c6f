"""From film reviews in a CSV file to a saved model, against scikit-learn and Vowpal Wabbit."""

import json
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import pandas as pd

from bench import processes
from bench.processes import ContenderError
from bench.program import RANKS, THREADS, Layout
from bench.report import Outcome, Section, Verdict, duration
from bench.text_process import write_for_vowpal_wabbit
from bench.timing import interleave
from bench.workbench import Workbench

TIMES_SCIKIT_LEARN = 10.0
MOST_POINTS_BEHIND = 0.5
HELD_OUT_EVERY = 5
WEAK_C = 100
WABBIT = ("-b 22", "-b 22 --ngram 2", "-b 22 --ngram 2 --passes 3")


class Result(NamedTuple):
    seconds: float
    accuracy: float
    loss: float


def split(folder: Path) -> tuple[int, float]:
    """In random order, which Vowpal Wabbit needs.

    Returns the number of training rows, and the seconds that their conversion for it takes.
    """
    if "UNISUM_DATA_DIR" not in os.environ:
        raise ContenderError("UNISUM_DATA_DIR is not set")
    rows = pd.read_csv(Path(os.environ["UNISUM_DATA_DIR"], "imdb-reviews.csv.xz"))
    test = rows[::HELD_OUT_EVERY]
    train = rows.drop(test.index).sample(frac=1, random_state=0)
    for name, part in (("test", test), ("train", train)):
        part.to_csv(folder / f"{name}.csv", index=False)
        start = time.perf_counter()
        write_for_vowpal_wabbit(pd.read_csv(folder / f"{name}.csv"), folder / f"{name}.vw")
    return len(train), time.perf_counter() - start


def measure(bench: Workbench) -> Section:
    def ours(layout: Layout, *options: object) -> Result:
        train = partial(bench.program.train, folder / "train.csv", "--text", "review", *options)
        test = train("--test", folder / "test.csv").summary["test"]
        return Result(train(layout=layout).process.seconds, test["accuracy"], test["log_loss"])

    def theirs(peer: str, setting: object) -> Result:
        done = processes.run(
            [sys.executable, "-m", "bench.text_process", peer, folder, setting], None
        )
        assert done is not None
        return Result(*json.loads(done.output))

    with tempfile.TemporaryDirectory() as name:
        rows, conversion = split(folder := Path(name))
        weak = 1 / (WEAK_C * rows)
        contenders = {
            ("unisum", ""): partial(ours, THREADS),
            ("unisum", "--l2 auto"): partial(ours, THREADS, "--l2", "auto"),
            ("unisum", f"C = {WEAK_C}"): partial(ours, THREADS, "--l2", weak),
            (f"unisum, {RANKS.name}", ""): partial(ours, RANKS),
            ("scikit-learn", ""): partial(theirs, "scikit-learn", 1),
            ("scikit-learn", f"C = {WEAK_C}"): partial(theirs, "scikit-learn", WEAK_C),
            **{("Vowpal Wabbit", way): partial(theirs, "Vowpal Wabbit", way) for way in WABBIT},
        }
        samples = interleave(list(contenders.values()), bench.repeats)
    results = {
        key: runs[0]._replace(seconds=median(run.seconds for run in runs))
        for key, runs in zip(contenders, samples, strict=True)
    }

    def race(measure: str, mine: Result, other: Result, target: float = 1) -> Verdict:
        times = duration(mine.seconds), duration(other.seconds)
        return Verdict(measure, *times, other.seconds / mine.seconds, target)

    plain, pipeline = results["unisum", ""], results["scikit-learn", ""]
    accuracies = f"{plain.accuracy:.2%}", f"{pipeline.accuracy:.2%}"
    behind = 100 * (pipeline.accuracy - plain.accuracy)
    verdicts = [
        race("against scikit-learn", plain, pipeline, TIMES_SCIKIT_LEARN),
        Verdict(
            "points behind scikit-learn", *accuracies, behind, MOST_POINTS_BEHIND, at_most=True
        ),
    ]
    for way in WABBIT:
        wabbit = results["Vowpal Wabbit", way]
        as_good = [
            one for (who, _), one in results.items() if who == "unisum" and one.loss <= wabbit.loss
        ]
        for source, more in (("the CSV file", conversion), ("its own format", 0)):
            name = f"against Vowpal Wabbit {way} from {source}, at no higher loss"
            other = wabbit._replace(seconds=wabbit.seconds + more)
            verdicts.append(race(name, min(as_good), other) if as_good else Verdict(name))
    outcomes = [
        Outcome(*key, one.seconds, note=f"accuracy {one.accuracy:.2%}, log loss {one.loss:.4f}")
        for key, one in results.items()
    ]
    method = "unisum's whole process; the peers' time leaves out Python's start and imports."
    return Section("raw-text", method, verdicts, outcomes)
